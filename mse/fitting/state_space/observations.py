"""A fleet's or survey's tables as the sources of the likelihood, each with its data."""

from typing import Any

import numpy as np

from mse.assessment.state_space import sources
from mse.assessment.state_space.parameters import DISTANCE, LOG, SD
from mse.core.arrays import Flags
from mse.core.inputs import warn
from mse.fitting.state_space import spec as specs
from mse.fitting.state_space.tables import ByAge, ByYear, read_like, warn_of_zeros, years_of
from mse.fitting.state_space.values import AGE, BOTH, YEAR, Values
from mse.models.quantities import evaluator as ranges

WithData = tuple[sources.Source, sources.Observed]
_BOUND_SD = 0.02  # of DFO Research Document 2022/022, equation 33


def sources_of(
    values: Values, name: str, spec: specs.GearSpec, by_age: ByAge | None, total: ByYear | None
) -> list[WithData]:
    found = []
    if spec.total and total:
        found.append(_total(values, name, spec, spec.total, total))
    if spec.at_age and by_age:
        found.append(_at_age(values, name, spec.at_age, by_age))
    if spec.composition and by_age:
        found.append(_composition(values, name, spec.composition, by_age))
    return found


def _noise(
    values: Values,
    name: str,
    spec: specs.ByAgeSpec,
    ages: slice,
    needed: Flags,
    sd: float,
) -> dict[str, Any]:
    """The SD and the correlation of data that have a column for each of `ages`."""
    cells, gaps = np.zeros(values.shape, bool), np.zeros(len(values.ages), bool)
    cells[:, ages], gaps[ages.start : ages.stop - 1] = needed, True
    written = spec.sd if needed.any() or "sd" in spec.model_fields_set else 1
    parameter = values.effects.declare(f"{name}.sd", written, spec.place("sd"), SD, sd, by=BOTH, needed=cells)
    noise = {"sd": parameter.at_ages(ages)}
    if spec.age_correlation != 0:
        rho = values.parameter(name, spec, "age_correlation", DISTANCE, 0.4, by=AGE, needed=gaps)
        noise["age_correlation"] = rho.at_ages(ages)
    return noise


def _at_age(values: Values, gear: str, spec: specs.AtAgeSpec, table: ByAge) -> WithData:
    name, numbers, limit = f"{gear}.at_age", table.values, None
    weights: dict[str, Any] = {"sd_factor": np.ones(numbers.shape)}
    if spec.precision:
        weights["sd_factor"] = (
            np.nan_to_num(read_like(spec.precision, table, values.years, values.ages), nan=1.0) ** -0.5
        )
    if spec.variance:
        variance = read_like(spec.variance, table, values.years, values.ages)
        weights = {"sd_factor": 1.0 * np.isnan(variance), "known_sd": np.sqrt(np.nan_to_num(variance))}
    if spec.detection_limit is None:
        warn_of_zeros(gear, spec, numbers, values.years, " To use zeros, give a 'detection_limit'.")
    else:
        limit = values.known(spec, "detection_limit", ranges.POSITIVE)[:, table.ages]
        weights["censored"], numbers = numbers == 0, np.where(numbers == 0, limit, numbers)
    data = sources.observed(np.log(np.where(numbers > 0, numbers, np.nan)), table.last_row, **weights)
    noise = _noise(values, name, spec, table.ages, data.used & (data.sd_factor > 0), 0.4)
    source = sources.AtAge(
        name=name, gear=gear, ages=table.ages, plus_group=spec.plus_group, detection_limit=limit, **noise
    )
    return source, data


def _total(
    values: Values, gear: str, owner: specs.GearSpec, spec: specs.TotalSpec, table: ByYear
) -> WithData:
    name, columns, known = f"{gear}.total", table.columns, {}
    warn_of_zeros(gear, spec, columns["value"], values.years)
    seen = columns["value"] > 0
    usable = {key: np.where(seen, numbers, 1.0) for key, numbers in columns.items()}
    default: Any = _BOUND_SD if spec.bounds else specs.ESTIMATE
    if spec.sd_column or spec.cv_column:
        sd = usable["sd_column"] if spec.sd_column else np.sqrt(np.log1p(usable["cv_column"] ** 2))
        known, default = {"sd_factor": 0.0, "known_sd": sd}, 1
    if spec.bounds:
        known["detail"] = np.log([usable["lower"], usable["upper"]])
    weight = {"numbers": np.ones(values.shape), "ssb": values.weight * values.maturity}.get(spec.measures)
    if weight is None:
        weight = values.known(owner, "weight", otherwise=values.weight, sampled=seen[:, 0])
    source = (sources.BoundedTotal if spec.bounds else sources.Total)(
        name=name, gear=gear, ages=slice(0, len(values.ages)), measures=spec.measures,
        weight=weight,
        sd=values.parameter(name, spec, "sd", SD, 0.3, default, by=YEAR, needed=seen),
        bias_correction=spec.bias_correction,
    )  # fmt: skip
    return source, sources.observed(np.where(seen, np.log(usable["value"]), np.nan), table.last_row, **known)


def _composition(values: Values, gear: str, spec: specs.CompositionSpec, table: ByAge) -> WithData:
    name, ages = f"{gear}.composition", table.ages
    numbers = np.where((table.values > 0).any(axis=1, keepdims=True), table.values, np.nan)
    if ages.stop - ages.start < 2:
        raise spec.error("a composition needs at least two ages.", "ages")
    if (partial := np.isnan(numbers) & ~np.isnan(numbers).all(axis=1, keepdims=True)).any():
        raise spec.error(
            f"{spec.file.name} lacks some ages in {years_of(partial, values.years)}. Write 0 where none were seen, "
            "or leave the whole year empty.",
            "file",
        )
    common: dict[str, Any] = {"name": name, "gear": gear, "ages": ages, "plus_group": spec.plus_group}
    younger, sampled = slice(ages.start, ages.stop - 1), ~np.isnan(numbers[:, :-1])
    if spec.likelihood == "continuation_ratio":
        ratios = sources.ContinuationRatios(**common, **_noise(values, name, spec, younger, sampled, 0.4))
        return ratios, ratios.observe(numbers, table.last_row)
    common["pools_zeros"] = spec.zeros == "pool"
    size = values.known(spec, "sample_size", by=YEAR, sampled=sampled[:, 0])[:, :1]
    if (lacking := sampled[:, :1] & (size == 0)).any():
        raise spec.error(
            f"this is 0 in {years_of(lacking, values.years)}, which have data. Correct it.", "sample_size"
        )
    source: sources.Proportions
    if spec.likelihood == "dirichlet":
        phi = values.parameter(name, spec, "concentration", LOG, 20.0, by=YEAR, needed=sampled[:, :1])
        source = sources.Dirichlet(**common, sd=phi)
    else:
        noise = _noise(values, name, spec, younger, sampled, 0.6 * np.sqrt(size[sampled[:, 0]].mean()))
        # The oldest age has no log ratio, but its column needs a value.
        columns = np.minimum(np.arange(ages.stop - ages.start), ages.stop - ages.start - 2)
        source = sources.LogisticNormal(
            **common, **{key: each.at_ages(columns) for key, each in noise.items()}
        )
    if (single := (numbers > 0).sum(axis=1, keepdims=True) == 1).any():
        warn(
            f"{gear} has only one age in {years_of(single, values.years)}, so that is left out.",
            spec.place(),
        )
    return source, source.observe(numbers, table.last_row, np.where(size > 0, size, 1.0))
