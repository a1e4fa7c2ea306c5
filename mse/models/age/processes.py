"""A block's random recruitment, survival and unreported catch. They are drawn once, and serve every procedure."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.inputs import warn
from mse.core.streams import Streams
from mse.models.age.errors_and_shifts import LogErrors, shift_multipliers
from mse.models.age.parameters import Parameters
from mse.models.covariates import resampled_years
from mse.models.quantities.evaluator import CORRELATION, NON_NEGATIVE, NOT_BY_YEAR
from mse.models.quantities.parts import AREA

_TINY = np.finfo(float).tiny


class UnreportedFleet(NamedTuple):
    """Its catch is `times_tac` TACs plus `catch`, unless it has an `f`. Each is (year, replicate)."""

    position: int
    tac_area: int
    times_tac: Floats
    catch: Floats
    f: Floats | None


def recruitment_multipliers(parameters: Parameters, streams: Streams, years: range, past: Floats) -> Floats:
    """Multipliers of the curve's recruits, (year, replicate), following those of the `past` years."""
    spec, evaluator = parameters.specs.projection.recruitment, parameters.evaluator
    if spec.resample is not None:
        first = spec.resample.first - evaluator.axes.years[0]
        pool = past[first : first + len(spec.resample.values)]
        if streams.deterministic:
            return np.asarray(sum(pool) / len(pool) * np.ones((len(years), 1)))
        chosen = pool[
            resampled_years("recruitment years", len(pool), streams, years).T, np.arange(streams.count)
        ]
        if spec.smoothing is None:
            return chosen
        width = (
            _silverman(np.log(np.maximum(pool, _TINY))) if spec.smoothing == "silverman" else spec.smoothing
        )
        return np.asarray(chosen * np.exp(width * streams.normal("recruitment smoothing", years).T))
    logs = np.log(np.maximum(past[-2:], _TINY))
    if spec.random_walk:
        step = (logs[1] - logs[0]).reshape(-1, 1, 1, 1) if len(logs) == 2 else None
        walk = LogErrors.of(spec, "recruitment", evaluator, streams).walk(years, step)
        return np.asarray(past[-1] * np.exp(walk[:, :, 0, 0]).T)
    sd = evaluator.number(spec, "sd", NON_NEGATIVE)
    rho = evaluator.number(spec, "autocorrelation", CORRELATION)
    correct = bool(spec.bias_correction)
    previous = logs[-1] if _is_estimated(parameters, years.start - 1) else None
    if previous is not None and correct and np.any(rho) and not previous.any():
        warn(
            f"the recruitment deviation of {years.start - 1} is exactly 0, and random recruitment continues from it "
            "as from an estimate. If it was not estimated, give the first such year as 'random_from'.",
            spec.place("deviations"),
        )
    return streams.lognormal("recruitment", years, sd, rho, bias_correction=correct, previous=previous).T


def _silverman(values: Floats) -> Floats:
    """The usual width of a normal kernel for each replicate's values, (year, replicate)."""
    by_replicate = np.ascontiguousarray(values.T)
    low, high = np.quantile(by_replicate, (0.25, 0.75), axis=1)
    sd = by_replicate.std(axis=1, ddof=1)
    return np.asarray(
        0.9 * np.where(high > low, np.minimum(sd, (high - low) / 1.34), sd) * len(values) ** -0.2
    )


def _is_estimated(parameters: Parameters, year: int) -> bool:
    """Whether the model says anything of that year's recruits. If not, their deviation may have been any."""
    spec = parameters.specs.history
    deviations = spec.recruitment.deviations not in (None, 0)
    return deviations or spec.history.recruits is not None or year in parameters.given_numbers


def recruitment_shift(parameters: Parameters, streams: Streams, projected: range) -> Floats | None:
    """(projected year, replicate)"""
    if (spec := parameters.specs.projection.recruitment.shift) is None:
        return None
    shift = shift_multipliers(spec, "recruitment regime", parameters.evaluator, streams, projected, ("draw",))
    return shift[:, :, 0, 0].T


def assessment_errors(parameters: Parameters, streams: Streams) -> Floats | None:
    """Log errors of the last year's given numbers, (replicate, 1, sex, age)."""
    given = parameters.specs.history.history.numbers
    if given is None or given.uncertainty is None:
        return None
    log_errors = LogErrors.of(given.uncertainty, "last numbers", parameters.evaluator, streams)
    return log_errors.stationary(range(given.years.last, given.years.last + 1))


def survival_multipliers(
    parameters: Parameters, streams: Streams, projected: range, estimated: Floats | None
) -> Floats | None:
    """Multipliers of the numbers at the start of each projected year and the next, (replicate, year, sex, age).

    `estimated` are the last log errors that the given numbers imply.
    """
    spec, evaluator = parameters.specs.history.processes.survival, parameters.evaluator
    if spec is None:
        return None
    previous = estimated if spec.last is None else evaluator.get(spec, "last", by=NOT_BY_YEAR)
    known = int(projected.start in parameters.given_numbers)
    years = range(projected.start + known, projected.stop + 1)
    errors = LogErrors.of(spec, "survival", evaluator, streams).stationary(years, previous)
    return np.exp(np.pad(errors, ((0, 0), (known, 0), (0, 0), (0, 0))))


def unreported_fleets(parameters: Parameters, streams: Streams, projected: range) -> list[UnreportedFleet]:
    """One for each TAC area that such a fleet works in. It has the same errors in them all."""
    found, structure, number = [], parameters.structure, parameters.evaluator.number
    for position, (name, fleet) in enumerate(parameters.specs.projection.fleets.items()):
        if (spec := fleet.unreported) is None:
            continue
        sd, rho = number(spec, "sd", NON_NEGATIVE), number(spec, "autocorrelation", CORRELATION)
        errors = streams.lognormal(f"catch of {name}", projected, sd, rho).T
        parts = {
            region: {AREA: (area,) if area else ()}
            for region, (area, areas) in enumerate(structure.tac_areas.items())
            if structure.worked(fleet.areas, areas)
        }
        for region, part in parts.items():
            catch = (
                parameters.evaluator.at(part)
                .amount(spec, "catch", list(parts.values()), ("draw",))
                .reshape(-1)
            )
            times_tac = parameters.projection.shares[region, position]
            f = None if spec.f is None else errors * number(spec, "f", NON_NEGATIVE)
            found.append(UnreportedFleet(position, region, errors * times_tac, errors * catch, f))
    return found
