"""A block's future under the model's random processes. It is drawn once, and serves every procedure."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.inputs import warn
from mse.core.streams import Streams
from mse.models.age.conditions import Conditions, Regime
from mse.models.age.errors_and_shifts import LogErrors, shift_multipliers
from mse.models.age.process_spec import Mortality, Processes
from mse.models.age.schedule import choose_windows, evaluate_schedule
from mse.models.covariates import resampled_years
from mse.models.quantities.evaluator import CORRELATION, NON_NEGATIVE, NOT_BY_YEAR

_TINY = np.finfo(float).tiny


class UnreportedFleet(NamedTuple):
    """Its catch is `times_tac` TACs plus `catch`, both (year, replicate)."""

    position: int
    times_tac: Floats
    catch: Floats


def recruitment_multipliers(conditions: Conditions, streams: Streams, years: range, past: Floats) -> Floats:
    """Multipliers of the curve's recruits, (year, replicate), following those of the `past` years."""
    spec, evaluator = conditions.specs.projection.recruitment, conditions.evaluator
    if spec.resample is not None:
        first = spec.resample.first - evaluator.axes.years[0]
        pool = past[first : first + len(spec.resample.values)]
        if streams.deterministic:
            return np.asarray(sum(pool) / len(pool) * np.ones((len(years), 1)))
        return pool[
            resampled_years("recruitment years", len(pool), streams, years).T, np.arange(streams.count)
        ]
    logs = np.log(np.maximum(past[-2:], _TINY))
    if spec.random_walk:
        step = (logs[1] - logs[0]).reshape(-1, 1, 1, 1) if len(logs) == 2 else None
        walk = LogErrors.of(spec, "recruitment", evaluator, streams).walk(years, step)
        return np.asarray(past[-1] * np.exp(walk[:, :, 0, 0]).T)
    sd = evaluator.number(spec, "sd", NON_NEGATIVE)
    rho = evaluator.number(spec, "autocorrelation", CORRELATION)
    correct = bool(spec.bias_correction)
    previous = logs[-1] if _is_estimated(conditions, years.start - 1) else None
    if previous is not None and correct and np.any(rho) and not previous.any():
        warn(
            f"the recruitment deviation of {years.start - 1} is exactly 0, and random recruitment continues from it "
            "as from an estimate. If it was not estimated, give the first such year as 'random_from'.",
            spec.place("deviations"),
        )
    return streams.lognormal("recruitment", years, sd, rho, bias_correction=correct, previous=previous).T


def _is_estimated(conditions: Conditions, year: int) -> bool:
    """Whether the model says anything of that year's recruits. If not, their deviation may have been any."""
    spec = conditions.specs.history
    deviations = spec.recruitment.deviations not in (None, 0)
    return deviations or spec.history.recruits is not None or year in conditions.given_numbers


def recruitment_shift(conditions: Conditions, streams: Streams, projected: range) -> Floats | None:
    """(projected year, replicate)"""
    if (spec := conditions.specs.projection.recruitment.shift) is None:
        return None
    shift = shift_multipliers(spec, "recruitment regime", conditions.evaluator, streams, projected, ("draw",))
    return shift[:, :, 0, 0].T


def assessment_errors(conditions: Conditions, streams: Streams) -> Floats | None:
    """Log errors of the last year's given numbers, (replicate, 1, sex, age)."""
    given = conditions.specs.history.history.numbers
    if given is None or given.uncertainty is None:
        return None
    log_errors = LogErrors.of(given.uncertainty, "last numbers", conditions.evaluator, streams)
    return log_errors.stationary(range(given.years.last, given.years.last + 1))


def survival_multipliers(
    conditions: Conditions, streams: Streams, projected: range, estimated: Floats | None
) -> Floats | None:
    """Multipliers of the numbers at the start of each projected year and the next, (replicate, year, sex, age).

    `estimated` are the last log errors that the given numbers imply.
    """
    spec, evaluator = conditions.specs.history.processes.survival, conditions.evaluator
    if spec is None:
        return None
    previous = estimated if spec.last is None else evaluator.get(spec, "last", by=NOT_BY_YEAR)
    known = int(projected.start in conditions.given_numbers)
    years = range(projected.start + known, projected.stop + 1)
    errors = LogErrors.of(spec, "survival", evaluator, streams).stationary(years, previous)
    return np.exp(np.pad(errors, ((0, 0), (known, 0), (0, 0), (0, 0))))


def projected_regime(conditions: Conditions, streams: Streams, projected: range) -> Regime:
    """The projection's conditions, with M and selectivity by replicate and year where they move."""
    regime, processes = conditions.projection, conditions.specs.history.processes
    schedule = regime.schedule
    if processes.natural_mortality is not None:
        mortality = _mortality(processes.natural_mortality, conditions, streams, projected)
        schedule = replace(schedule, natural_mortality=mortality)
    for fleet, spec in processes.selectivity.items():
        gear = schedule.fleets[fleet]
        walk = LogErrors.of(spec, f"selectivity of {fleet}", conditions.evaluator, streams).walk(projected)
        drifted = gear.selectivity * np.exp(walk)
        # Only the pattern drifts: the TAC sets the level of F, and the cap on F must keep its meaning.
        peak, new_peak = (each.max(axis=(2, 3), keepdims=True) for each in (gear.selectivity, drifted))
        gear = replace(gear, selectivity=drifted * (peak / np.maximum(new_peak, _TINY)))
        schedule = replace(schedule, fleets={**schedule.fleets, fleet: gear})
    return regime._replace(schedule=schedule)


def unreported_fleets(conditions: Conditions, streams: Streams, projected: range) -> list[UnreportedFleet]:
    fleets, number = [], conditions.evaluator.number
    for position, (name, fleet) in enumerate(conditions.specs.projection.fleets.items()):
        if (spec := fleet.unreported) is not None:
            sd, rho = number(spec, "sd", NON_NEGATIVE), number(spec, "autocorrelation", CORRELATION)
            errors = streams.lognormal(f"catch of {name}", projected, sd, rho).T
            sizes = (errors * number(spec, key, NON_NEGATIVE) for key in ("times_tac", "catch"))
            fleets.append(UnreportedFleet(position, *sizes))
    return fleets


def _mortality(spec: Mortality, conditions: Conditions, streams: Streams, projected: range) -> Floats:
    evaluator, history = conditions.evaluator, conditions.specs.history
    yearly = evaluate_schedule(
        conditions.specs.projection.model_copy(update={"processes": Processes()}), evaluator
    )
    windows = choose_windows(history.projection.windows(), otherwise=history.years.last)
    mortality = base = yearly.averaged(windows, history.years.first).natural_mortality
    for name, covariate in spec.covariates.items():
        effect = covariate.lagged_effect(covariate.series(name, evaluator, streams, projected), evaluator)
        mortality = mortality * np.exp(effect[:, len(history.years.values) :])
    if spec.shift is not None:
        mortality = mortality * shift_multipliers(
            spec.shift, "M regime", evaluator, streams, projected, NOT_BY_YEAR
        )
    if spec.errors is not None:
        log_errors, past = LogErrors.of(spec.errors, "M", evaluator, streams), yearly.natural_mortality
        last = np.log(past[:, -1:] / base) if past.shape[1] > 1 else None  # a constant M has no last error
        errors = (
            log_errors.walk(projected) if spec.errors.random_walk else log_errors.stationary(projected, last)
        )
        mortality = mortality * np.exp(errors)
    return np.asarray(mortality)
