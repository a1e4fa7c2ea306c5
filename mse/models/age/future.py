"""A block's biology and gear in each projected year: from tables, from resampled years and from random processes."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import numpy as np

from mse.core.arrays import Floats
from mse.core.spec import Span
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

    bare = spec.model_copy(update={"processes": Processes()})  # without the covariates' past effects on M
    each_year = [{group: each[:, step] for group, each in drawn.items()} for step in range(len(projected))]

    def by_year(evaluate: Callable[[AgeSpec, Evaluator], Yearly], own: Evaluator) -> Yearly:
        years: list[Yearly] = []
        for step, chosen in enumerate(each_year if tabled or drawn else [{}]):
            if step < max(tabled, 1):
                past = evaluate(bare, replace(own, where=own.where.in_future_year(step)))
            years.append(averaged(past, windows, spec.years.first, chosen))
        return joined(years)

    def schedule(own: Evaluator) -> Schedule:
        found = by_year(evaluate_schedule, own)
        if (mortality := processes.natural_mortality) is None:
            return found
        last = _last_mortality_error(bare, own, windows) if mortality.errors else None
        factor = _mortality_factor(mortality, own, streams, projected, last)
        return replace(found, natural_mortality=found.natural_mortality * factor)

    schedules = parameters.in_each_part(schedule, LONG_RUN)
    for fleet, errors in processes.selectivity.items():
        walk = LogErrors.of(errors, f"selectivity of {fleet}", parameters.evaluator, streams).walk(projected)
        schedules = _drifted(schedules, fleet, np.exp(walk))
    distribution = parameters.in_each_part(lambda own: by_year(evaluate_distribution, own), LONG_RUN)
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


def _last_mortality_error(spec: AgeSpec, evaluator: Evaluator, windows: dict[str, Span]) -> Floats | None:
    """A constant M has none."""
    past = evaluate_schedule(spec, evaluator)
    if past.natural_mortality.shape[1] == 1:
        return None
    usual = averaged(past, windows, spec.years.first).natural_mortality
    return np.asarray(np.log(past.natural_mortality[:, -1:] / usual))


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
