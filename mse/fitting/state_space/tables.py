"""A fleet's or survey's tables, read onto the model's years and ages and checked."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.errors import counted
from mse.core.inputs import warn
from mse.core.spec import Span
from mse.fitting.state_space.spec import ByAgeSpec, DataSpec, GearSpec, TotalSpec
from mse.readers.notation.units import WantedUnit
from mse.readers.series.by_age import read_own_table
from mse.readers.series.by_year import read_series
from mse.readers.series.key_columns import in_runs

_NUMBERS = WantedUnit("thousands", "numbers", converts=False)


class ByAge(NamedTuple):
    values: Floats  # (year, own age); NaN where there is none
    ages: slice  # positions among the model's
    last_row: int


class ByYear(NamedTuple):
    columns: dict[str, Floats]  # (year, 1), under "value" and the keys that name further columns
    last_row: int


class Tables(NamedTuple):
    """One gear's."""

    by_age: ByAge | None
    total: ByYear | None

    def has_data(self, ages: int) -> Flags:
        """By year and age. A total has data at every age."""
        found = []
        if self.by_age:
            after = ages - self.by_age.ages.stop
            found.append(np.pad(self.by_age.values >= 0, ((0, 0), (self.by_age.ages.start, after))))
        if self.total:
            found.append(np.repeat(self.total.columns["value"] > 0, ages, axis=1))
        return np.asarray(np.any(found, axis=0))


def read_tables(name: str, gear: GearSpec, years: range, ages: range, unit: WantedUnit) -> Tables:
    by_age = gear.at_age or gear.composition
    return Tables(
        _read_by_age(name, by_age, years, ages) if by_age else None,
        _read_total(name, gear.total, years, unit) if gear.total else None,
    )


def read_like(spec: DataSpec, like: ByAge, years: range, ages: range) -> Floats:
    """A table of weights for the values of `like`."""
    values, own_years, own_ages, _ = read_own_table(spec, spec.column, spec.where)
    placed = _placed(values, own_years, own_ages, years, ages[like.ages])
    _require(spec, ~(placed <= 0) | ~(like.values > 0), placed, years, ages[like.ages], "above zero")
    return np.where(placed > 0, placed, np.nan)


def _placed(values: Floats, own_years: range, own_ages: range, years: range, ages: range) -> Floats:
    padded = np.pad(values, (0, 1), constant_values=np.nan)
    rows, columns = (
        [own.index(key) if key in own else -1 for key in wanted]
        for own, wanted in ((own_years, years), (own_ages, ages))
    )
    return np.asarray(padded[np.ix_(rows, columns)])


def _require(spec: DataSpec, good: Flags, values: Floats, years: range, ages: range, rule: str) -> None:
    for row, column in np.argwhere(~good)[:1]:
        raise spec.error(
            f"{spec.file.name} has {values[row, column]:g} at age {ages[column]} in {years[row]}, and values must be "
            f"{rule}. If that marks a missing value, add 'missing: [{values[row, column]:g}]' beside 'file:'.",
            "file",
        )


def _read_by_age(name: str, spec: ByAgeSpec, years: range, ages: range) -> ByAge:
    values, own_years, own_ages, ends_in_plus = read_own_table(spec, spec.column, spec.where, _NUMBERS)
    filled = np.array(own_ages)[~np.isnan(values).all(axis=0)]
    if not filled.size:
        raise spec.error(f"{spec.file.name} has no values for {name}. Check the table.", "file")
    written = Span(int(filled[0]), int(filled[-1]))
    used = spec.ages or written
    if not Span(ages[0], ages[-1]).covers(used):
        raise spec.error(
            f"these data have ages {used}, and the model has {ages[0]}-{ages[-1]}. Choose some with 'ages'. If the "
            "older ones belong in a plus group, first add them up in the table.",
            "ages" if spec.ages else "file",
        )
    if not written.covers(used):
        raise spec.error(f"{spec.file.name} has values only at ages {written}. Choose among them.", "ages")
    if written.last > used.last and (used.last == ages[-1] or spec.plus_group):
        warn(
            f"the last age, {used.last}, is a plus group, but the older fish in {spec.file.name} are not added to "
            "it. If they should be, add them in the table.",
            spec.place("ages"),
        )
    if ends_in_plus and own_ages[-1] == used.last < ages[-1] and "plus_group" not in spec.model_fields_set:
        raise spec.error(
            f"{spec.file.name} ends in a plus group, {used.last}+, and the model has older ages. Add "
            "'plus_group: true'.",
            "file",
        )
    placed = _placed(values, own_years, own_ages, years, used.values)
    _require(spec, ~(placed < 0), placed, years, used.values, "zero or more")
    _check_overlap(name, spec, np.array(own_years)[(values > 0).any(axis=1)].tolist(), years)
    if not (placed > 0).any():
        raise spec.error(f"{name} has no value above zero at ages {used}. Check the table.", "file")
    first = used.first - ages[0]
    return ByAge(placed, slice(first, first + len(used.values)), min(own_years[-1], years[-1]) - years[0])


def _check_overlap(name: str, spec: DataSpec, with_data: list[int], years: range) -> None:
    outside = [year for year in with_data if year not in years]
    if outside == with_data:
        found = f"its data are from {in_runs(with_data)}" if with_data else "it has no value above zero"
        raise spec.error(
            f"{name} has no data in the model's years, {years[0]}-{years[-1]}: {found}. Correct the years, or remove "
            "it.",
            "file",
        )
    if outside:
        warn(
            f"the data of {name} from {in_runs(outside)} are outside the model's years, and are not used.",
            spec.place(),
        )


def _read_total(name: str, spec: TotalSpec, years: range, unit: WantedUnit) -> ByYear:
    named = {
        "value": spec.column or (spec.bounds[0] if spec.bounds else name),
        "sd_column": spec.sd_column,
        "cv_column": spec.cv_column,
    }
    named |= dict(zip(("lower", "upper"), spec.bounds or (), strict=False))
    headers = {key: header for key, header in named.items() if header}
    units = {headers[key]: unit for key in ("value", "lower", "upper") if key in headers}
    series = read_series(
        spec, list(dict.fromkeys(headers.values())), None, unit=units, gaps=True, where=spec.where
    )
    own_years = range(series.years[0], series.years[-1] + 1)
    _check_overlap(name, spec, series.years[series.values[headers["value"]] > 0].tolist(), years)
    columns = {
        key: _placed(series.values[header][:, None], own_years, range(1), years, range(1))
        for key, header in headers.items()
    }
    seen = columns["value"] > 0
    for key, values in columns.items():
        if (lacking := seen & ~(values > 0)).any():
            raise spec.error(
                f"'{headers[key]}' needs a value above zero in {years_of(lacking, years)}. Add it to the table.",
                "file",
            )
    if spec.bounds and (crossed := seen & ~(columns["lower"] < columns["upper"])).any():
        raise spec.error(
            f"the lower bound is not under the upper in {years_of(crossed, years)}. Correct it.", "bounds"
        )
    return ByYear(columns, min(own_years[-1], years[-1]) - years[0])


def years_of(cells: Flags, years: range) -> str:
    return in_runs(np.array(years)[cells.any(axis=1)].tolist())


def warn_of_zeros(name: str, spec: DataSpec, values: Floats, years: range, remedy: str = "") -> None:
    if (zeros := values == 0).any():
        warn(
            f"{counted(int(zeros.sum()), 'zero')} of {name}, in {years_of(zeros, years)}, cannot be lognormal and "
            f"{'is' if zeros.sum() == 1 else 'are'} left out.{remedy}",
            spec.place(),
        )
