"""A block's biology and gear in each projected year: from tables, from resampled years and from random processes."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import numpy as np

from mse.core.arrays import Floats
from mse.core.streams import Streams
from mse.models.age.conditions import Conditions
from mse.models.age.distribution import evaluate_distribution
from mse.models.age.errors_and_shifts import LogErrors, shift_multipliers
from mse.models.age.over_years import Yearly, averaged, joined
from mse.models.age.parameters import LONG_RUN, Parameters
from mse.models.age.process_spec import Mortality, Processes
from mse.models.age.schedule import Schedule, evaluate_schedule
from mse.models.age.spec import AgeSpec
from mse.models.age.structure import Position
from mse.models.covariates import resampled_years
from mse.models.quantities import Evaluator
from mse.models.quantities.evaluator import NOT_BY_YEAR
from mse.models.quantities.forms import InFuture, forms_in
from mse.models.quantities.parts import FUTURE_YEAR, Where

_TINY = np.finfo(float).tiny


def tabled_years(spec: AgeSpec) -> int:
    """How many projected years the model's `future` values cover."""
    return max((len(each.years.values) for each in forms_in(spec, InFuture)), default=0)


def projected_conditions(parameters: Parameters, streams: Streams, projected: range) -> Conditions:
    conditions, spec = parameters.projection, parameters.specs.projection
    windows, processes, tabled = parameters.projection_windows, spec.processes, tabled_years(spec)
    resampled = parameters.specs.history.projection.windows("resample")
    drawn = {
        group: resampled_years("years of biology and gear", len(window.values), streams, projected)
        for group, window in resampled
        if window and not streams.deterministic
    }
    if not (tabled or drawn or processes.natural_mortality or processes.selectivity):
        return conditions

    def by_year(evaluate: Callable[[AgeSpec, Evaluator], Yearly], spec: AgeSpec, own: Evaluator) -> Yearly:
        years: list[Yearly] = []
        for step in range(len(projected) if tabled or drawn else 1):
            if step < max(tabled, 1):
                yearly = evaluate(
                    spec, replace(own, where=Where({**own.where.part, FUTURE_YEAR: step}, own.where.asked))
                )
            chosen = {group: each[:, step] for group, each in drawn.items()}
            years.append(
                averaged(yearly, windows, spec.years.first, chosen)
                if drawn or step < max(tabled, 1)
                else years[-1]
            )
        return joined(years)

    def schedule(own: Evaluator) -> Schedule:
        bare = spec.model_copy(update={"processes": Processes()})
        found = by_year(evaluate_schedule, bare, own)
        if processes.natural_mortality is not None:
            past = evaluate_schedule(bare, own) if processes.natural_mortality.errors else None
            usual = past and averaged(past, windows, spec.years.first).natural_mortality
            # A constant M has no last error.
            last = (
                np.log(past.natural_mortality[:, -1:] / usual)
                if past and past.natural_mortality.shape[1] > 1
                else None
            )
            factor = _mortality_factor(processes.natural_mortality, own, streams, projected, last)
            found = replace(found, natural_mortality=found.natural_mortality * factor)
        return found

    schedules = parameters.in_each_part(schedule, LONG_RUN)
    for fleet, errors in processes.selectivity.items():
        walk = LogErrors.of(errors, f"selectivity of {fleet}", parameters.evaluator, streams).walk(projected)
        schedules = _drifted(schedules, fleet, np.exp(walk))
    distribution = parameters.in_each_part(lambda own: by_year(evaluate_distribution, spec, own), LONG_RUN)
    return replace(conditions, schedules=schedules, distribution=distribution)


def _drifted(schedules: dict[Position, Schedule], fleet: str, factor: Floats) -> dict[Position, Schedule]:
    """Only the pattern drifts: the TAC sets the level of F, and the cap on F must keep its meaning."""
    before = {each: each.fleets[fleet].selectivity for each in schedules.values()}
    after = {each: values * factor for each, values in before.items()}
    peak, new_peak = (
        reduce(np.maximum, (values.max(axis=(2, 3), keepdims=True) for values in each.values()))
        for each in (before, after)
    )
    changed = {}
    for each, values in after.items():
        gear = replace(each.fleets[fleet], selectivity=values * (peak / np.maximum(new_peak, _TINY)))
        changed[each] = replace(each, fleets={**each.fleets, fleet: gear})
    return {at: changed[each] for at, each in schedules.items()}


def _mortality_factor(
    spec: Mortality, evaluator: Evaluator, streams: Streams, projected: range, last_error: Floats | None
) -> Floats:
    factor = np.ones((1, 1, 1, 1))
    for name, covariate in spec.covariates.items():
        effect = covariate.lagged_effect(covariate.series(name, evaluator, streams, projected), evaluator)
        factor = factor * np.exp(effect[:, len(evaluator.axes.years) :])
    if spec.shift is not None:
        factor = factor * shift_multipliers(
            spec.shift, "M regime", evaluator, streams, projected, NOT_BY_YEAR
        )
    if spec.errors is not None:
        errors = LogErrors.of(spec.errors, "M", evaluator, streams)
        logs = errors.walk(projected) if spec.errors.random_walk else errors.stationary(projected, last_error)
        factor = factor * np.exp(logs)
    return factor
