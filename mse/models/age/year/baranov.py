"""Baranov's catch equation: target = F sum(N s k w (1 - exp(-Z)) / Z), with Z = M + sum(F s delta) over the fleets."""

from mse.core.arrays import Floats
from mse.core.jit import inlined, inlined_as_source
from mse.core.lane_access import age_loop, load, row
from mse.core.lanes import any_positive, at_least, at_most, decay, decayed, fill, fma, if_less
from mse.models.age.year import newton
from mse.models.age.year.arguments import (
    Biology,
    Fleets,
    Now,
    Row,
    Scratch,
    Search,
    Targets,
    Value,
    fish_in,
)

_LAST_STEP = 5e-7  # relative. What Newton's method leaves after such a step is about its square
_BOLD_STEPS, _NEWTON_STEPS, _MOST_STEPS = 8, 60, 5000


@inlined_as_source
def baranov(
    numbers: Floats, biology: Biology, fleets: Fleets, targets: Targets, scratch: Scratch, search: Search,
    now: Now, region: int, areas: range,
) -> Value:  # fmt: skip
    """Newton's method solves F = min(limit, target / sum(...)) for all fleets together.

    A lane that has settled stops moving, so that its result does not depend on the others. Returns 1 in any lane
    that has not, else 0.
    """
    rates, limits = row(scratch.rates, ()), row(scratch.limits, ())
    steps, last_steps = row(search.steps, ()), row(search.last_steps, ())
    _per_unit_rate(fleets, targets, search, now, areas)
    newton.first_guess(numbers, biology, targets, scratch, search, now, region, areas)
    unsettled = fill(1.0)
    for iteration in range(_MOST_STEPS + 1):
        _mortality(numbers, biology, scratch, search, now, areas)
        newton.residuals(targets, scratch, search, now, region, areas, iteration < _BOLD_STEPS)
        if not any_positive(newton.excess(scratch, search, 0.0)):  # as when every rate is given
            return fill(0.0)
        # Newton's steps can circle round the cap. The plain iteration is slower, and always converges.
        excess = newton.excess(scratch, search, _LAST_STEP if iteration < _NEWTON_STEPS else _LAST_STEP**2)
        if iteration < _NEWTON_STEPS:
            newton.step(scratch, search, areas)
        for fleet in range(len(scratch.rates)):
            steps[fleet] = at_most(at_least(steps[fleet], 0.0 - rates[fleet]), limits[fleet] - rates[fleet])
            last_steps[fleet] = if_less(0.0, unsettled, steps[fleet], last_steps[fleet])
        unsettled = at_most(
            unsettled, if_less(0.0, excess + newton.excess(scratch, search, _LAST_STEP), 1.0, 0.0)
        )
        if iteration == _MOST_STEPS or not any_positive(unsettled):
            break
        for fleet in range(len(scratch.rates)):
            moved = at_most(rates[fleet] + steps[fleet], limits[fleet])
            rates[fleet] = if_less(0.0, unsettled, moved, rates[fleet])
    _take_last_step(scratch, search, areas)
    return unsettled


@inlined_as_source
def _per_unit_rate(fleets: Fleets, targets: Targets, search: Search, now: Now, areas: range) -> None:
    """Each fleet's deaths, s delta, and what counts towards its target, s k w with or without dead discards."""
    count, _, morphs, ages, _ = search.deaths.shape
    for fleet in range(count):
        for area in areas:
            spread = load(targets.spread, (now.season, area, fleet, now.tile))
            for morph in range(morphs):
                at, own = (now, fleet, area, morph), (fleet, area, morph)
                deaths, counted = row(search.deaths, own), row(search.counted, own)
                weight = fleets.removed[at] if targets.counts_discards[fleet] else fleets.landed[at]
                _select(deaths, counted, spread, fleets.selectivity[at], fleets.deaths[at], weight, ages)


@age_loop
def _select(
    deaths: Row, counted: Row, spread: Row, selectivity: Row, dying: Row, weight: Row, ages: int
) -> None:
    for age in range(ages):
        selected = spread * selectivity[age]
        deaths[age], counted[age] = selected * dying[age], selected * weight[age]


@inlined
def _mortality(
    numbers: Floats, biology: Biology, scratch: Scratch, search: Search, now: Now, areas: range
) -> None:
    """F at age, survival and the exposed numbers, at the present rates."""
    _, _, morphs, ages, _ = numbers.shape
    rates, fishing = row(scratch.rates, ()), row(scratch.fishing, areas.start)
    for fish in range(fish_in(scratch, areas)):
        fishing[fish] = _over_fleets(rates, search, areas.start, fish)
    for area in areas:
        for morph in range(morphs):
            at, alive = (area, morph), row(numbers, (now.tile, area, morph))
            _die(
                row(scratch.survival, at), row(scratch.exposed, at), row(search.slope, at),
                alive, biology.natural_mortality[now, area, morph], row(scratch.fishing, at), ages,
            )  # fmt: skip


@age_loop
def _die(survival: Row, exposed: Row, slope: Row, alive: Row, natural: Row, fishing: Row, ages: int) -> None:
    """exp(-Z), and X = N (1 - exp(-Z)) / Z with its slope."""
    for age in range(ages):
        z = natural[age] + fishing[age]
        surviving, inverse = decay(z), 1.0 / z
        mean = decayed(z) * inverse
        survival[age], exposed[age] = surviving, alive[age] * mean
        slope[age] = alive[age] * (mean - surviving) * inverse


@inlined
def _take_last_step(scratch: Scratch, search: Search, areas: range) -> None:
    """It is so small that F, exp(-Z) and X can follow it in straight lines."""
    rates, steps, first = row(scratch.rates, ()), row(search.last_steps, ()), areas.start
    fishing, survival = row(scratch.fishing, first), row(scratch.survival, first)
    exposed, slope = row(scratch.exposed, first), row(search.slope, first)
    for fleet in range(len(scratch.rates)):
        rates[fleet] += steps[fleet]
    for fish in range(fish_in(scratch, areas)):
        more = _over_fleets(steps, search, first, fish)
        fishing[fish] += more
        survival[fish] *= 1.0 - more
        exposed[fish] -= more * slope[fish]


@inlined
def _over_fleets(rates: Row, search: Search, first_area: int, fish: int) -> Value:
    """F = sum(rate s delta)"""
    total = rates[0] * row(search.deaths, (0, first_area))[fish] if len(search.deaths) else fill(0.0)
    for fleet in range(1, len(search.deaths)):
        total = fma(rates[fleet], row(search.deaths, (fleet, first_area))[fish], total)
    return total
