"""The history and the equilibrium at MSY, for one set of parameters."""

from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Flags
from mse.fitting.bayesian.year import CatchTargets, Mortality, PerUnitRate, State, solve_rates, total
from mse.fitting.jax_maths import TINY, Array, jax, jnp, xp
from mse.models.age.conditions import Conditions
from mse.models.age.parameters import Parameters
from mse.models.age.recruitment import PerRecruit
from mse.models.age.schedule import Schedule

AT_MSY = {"Bmsy": "ssb", "Umsy": "exploitation_rate", "Fmsy": "f", "biomass_at_msy": "biomass"}

_SAME_YEAR_PASSES = 12  # each fit checks its SSB against the simulator's
_LEAST_SLOPE = 0.05
_MSY_STEPS = 20
_STENCIL = 1e-3 * np.array([-1.0, 0.0, 1.0])  # in log fishing intensity
_LONGEST_STEP = 0.6


def _is_zero(values: Array) -> bool:
    return isinstance(values, np.ndarray) and not values.any()


def _peak_effects(schedule: Schedule) -> Array:
    """(year, fleet)"""
    return xp.stack(
        xp.broadcast_arrays(*(schedule.peak_effect(name)[0, :, 0, 0] for name in schedule.fleets)), axis=1
    )


def unfished_per_recruit(conditions: Conditions) -> PerRecruit:
    schedule, xp = conditions.schedule, conditions.evaluator.maths.xp
    mortality = schedule.natural_mortality * xp.ones((1, 1, 1, len(conditions.spec.ages.values)))
    alive = conditions.sex_shares * xp.exp(mortality - xp.cumsum(mortality, axis=3))
    alive = xp.concatenate([alive[..., :-1], alive[..., -1:] / -xp.expm1(-mortality[..., -1:])], axis=3)
    spawners = alive * xp.exp(-schedule.spawning_time * mortality)
    eggs = total(spawners * schedule.eggs(conditions.egg_exponent))[:, 0]
    return PerRecruit(alive, total(spawners * schedule.spawning).T, total(alive * schedule.weight).T, eggs)


class History(NamedTuple):
    state: State
    log_taken: Array  # log(catch taken / catch asked) by (year, fleet): 0 unless the cap binds
    shifts: Array  # by year, what turns a deviation from R0 into one from the curve


def replay(parameters: Parameters, centred: Flags) -> History:
    """In the `centred` years the deviations are taken from R0, not from the stock-recruit curve.

    With known catches, a small change in an early year grows through each generation's recruits, and the
    posterior of the deviations is a thin, bent ridge. That of the recruits themselves is nearly normal.
    Each shift depends only on earlier recruits, so the change of variables has a Jacobian of 1.
    """
    conditions = parameters.history
    spec, schedule, curve = conditions.spec, conditions.schedule, conditions.stock_recruit
    equation, years, lag = spec.fishing.equation, len(spec.years.values), spec.ages.first
    per_rate = PerUnitRate.of(conditions)
    target_types = np.array([target.kind for target in parameters.past_fishing.values()])
    given = target_types == "f"
    catches = CatchTargets(
        per_rate.kills,
        per_rate.landed + per_rate.discarded * (target_types == "removals")[:, None, None],
        xp.stack(
            [target.values[0, 0, 0] * np.ones(years) for target in parameters.past_fishing.values()], axis=1
        ),
        spec.fishing.cap / _peak_effects(schedule),
    )
    start = {spec.years.first: parameters.unfished_numbers, **parameters.given_numbers}[spec.years.first][
        0, 0
    ]
    eggs = schedule.eggs(conditions.egg_exponent)[0] / curve.eggs0[0]
    eggs = eggs * xp.exp(-schedule.spawning_time[0] * schedule.natural_mortality[0])
    after_fishing = not _is_zero(schedule.spawning_time_fishing)
    recruits_affect_eggs = lag == 0 and (after_fishing or not _is_zero(schedule.spawning[..., 0]))
    yearly = {
        "first": np.arange(years) == 0,
        "centred": centred & (np.arange(years) > 0) & (not recruits_affect_eggs),
        "catches": catches,
        "natural": schedule.natural_mortality[0],
        "eggs": eggs,
        "spawning_time": schedule.spawning_time_fishing[0],
        "multiplier": xp.exp(parameters.deviations[0]),
        "known": None if parameters.given_recruits is None else parameters.given_recruits[0],
    }
    if spec.years.first in parameters.given_numbers:  # they include the first recruits
        for key, first in (("multiplier", 1.0), ("known", start[:, 0].sum())):
            yearly[key] = None if yearly[key] is None else xp.where(yearly["first"], first, yearly[key])

    def fish(older: Array, recruits: Array, year: dict[str, Any]) -> tuple[Array, Array, Array, Array]:
        numbers = jnp.concatenate([recruits * conditions.sex_shares[0, 0], older], axis=1)
        rates = solve_rates(equation, spec.fishing.cap, given, numbers, year["natural"], year["catches"])
        mortality = Mortality(equation, year["natural"], year["catches"].kills, rates)
        spawners = numbers * mortality.surviving(0.0, year["spawning_time"]) if after_fishing else numbers
        return numbers, rates, numbers * mortality.surviving(), total(spawners * year["eggs"])

    def same_year_recruits(older: Array, year: dict[str, Any]) -> Array:
        """Recruits of age 0 come from this year's eggs, which they may change themselves."""
        if not recruits_affect_eggs:
            return curve.recruits(total(older * year["eggs"][:, 1:]))[0]

        def secant(_: Array, carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
            """In logs. The slope is held once it is mere rounding, and kept out of the gradient."""
            logs, old, old_gap, slope = carry
            recruits = jnp.exp(logs) * year["multiplier"]
            gap = logs - jnp.log(curve.recruits(fish(older, recruits, year)[-1])[0] + TINY)
            moved = jnp.abs(logs - old) > 1e-7
            slope = jnp.where(moved, (gap - old_gap) / jnp.where(moved, logs - old, 1.0), slope)
            slope = jax.lax.stop_gradient(jnp.maximum(slope, _LEAST_SLOPE))
            return logs - jnp.clip(gap / slope, -3.0, 3.0), logs, gap, slope

        first = jnp.log(curve.most_recruits()[0])
        return jnp.exp(
            jax.lax.fori_loop(0, _SAME_YEAR_PASSES, secant, (first, first, 0 * first, 1 + 0 * first))[0]
        )

    def step(carry: tuple[Array, Array], year: dict[str, Any]) -> tuple[Any, Any]:
        older, depletions = carry  # of the last `lag` years, oldest first
        recruits, shift = year["known"], jnp.zeros(())
        if recruits is None:
            expected = curve.recruits(depletions[0])[0] if lag else same_year_recruits(older, year)
            base = jnp.where(year["centred"], curve.r0[0], expected)
            recruits = jnp.where(year["first"], start[:, 0].sum(), base) * year["multiplier"]
            shift = jnp.log((base + TINY) / (expected + TINY))
        numbers, rates, survivors, depletion = fish(older, recruits, year)
        older = jnp.concatenate([survivors[:, :-2], survivors[:, -2:].sum(axis=1, keepdims=True)], axis=1)
        depletions = jnp.where(year["first"], depletion, jnp.append(depletions[1:], depletion))
        return (older, depletions), (numbers, rates, shift)

    yearly = jax.tree.map(lambda values: xp.broadcast_to(values, (years, *values.shape[1:])), yearly)
    _, (numbers, rates, shifts) = jax.lax.scan(step, (start[:, 1:], np.ones(max(lag, 1))), yearly)
    state = State(conditions, per_rate, numbers, rates)
    taken = xp.where(given, rates, state.catch(catches.weights))
    return History(state, xp.log((taken + TINY) / (catches.targets + TINY)), shifts)


def at_msy(parameters: Parameters) -> tuple[State, Array]:
    """The equilibrium at MSY, and MSY.

    Each pass brings the fleets' catches nearer to their shares, and takes a Newton step towards the peak
    of yield from three close intensities. The passes are differentiated like any other arithmetic.
    """
    conditions = parameters.equilibrium
    spec, schedule, curve = conditions.spec, conditions.schedule, conditions.stock_recruit
    per_rate, natural = PerUnitRate.of(conditions), schedule.natural_mortality[0]
    maximise = parameters.specs.history.reference_points.maximise or spec.fishing.tac_on
    weights = {"landings": per_rate.landed, "removals": per_rate.landed + per_rate.discarded}
    shares = (conditions.shares[0] if parameters.effort is None else parameters.effort)[:, 0]
    ages = np.arange(len(spec.ages.values))
    younger, last = 1.0 * (ages[:, None] < ages), ages == ages[-1]
    highest, peaks = np.log(spec.fishing.cap), _peak_effects(schedule)
    shares = shares if parameters.effort is None else shares * peaks[0]

    def equilibrium(log_intensity: Array, pattern: Array) -> tuple[State, Array]:
        """One recruit a year, and the recruits that replace themselves."""
        rates = jnp.exp(log_intensity)[:, None] * pattern / peaks
        mortality = Mortality(spec.fishing.equation, natural, per_rate.kills, rates)
        deaths = natural + mortality.fishing
        alive = (
            conditions.sex_shares[0] * jnp.exp(-deaths @ younger) / jnp.where(last, -jnp.expm1(-deaths), 1.0)
        )
        state = State(conditions, per_rate, alive, rates)
        return state, curve.equilibrium(total(state.spawners * schedule.eggs(conditions.egg_exponent)[0]))

    def improve(_: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        centre, pattern = carry
        state, recruits = equilibrium(centre + _STENCIL, pattern)
        low, middle, high = recruits * state.catch(weights[maximise]).sum(axis=1)
        slope, bend = (high - low) / (2 * _STENCIL[2]), (2 * middle - high - low) / _STENCIL[2] ** 2
        step = slope / jnp.maximum(bend, jnp.abs(slope) / _LONGEST_STEP + TINY)
        if parameters.effort is None:
            pattern = shares * peaks / (total(state.exposed * weights[spec.fishing.tac_on]) + TINY)
            pattern = pattern / pattern.max(axis=1, keepdims=True)
        return jnp.minimum(centre + jnp.where(low > 0, step, -_LONGEST_STEP), highest), pattern

    start = (xp.minimum(xp.log(natural.mean() / 2), highest), shares / shares.max() * np.ones((3, 1)))
    centre, pattern = jax.lax.fori_loop(0, _MSY_STEPS, improve, start)
    state, recruits = equilibrium(centre[None], pattern[1:2])
    state = State(conditions, per_rate, state.numbers * recruits, state.rates)
    return state, state.catch(weights[maximise]).sum()
