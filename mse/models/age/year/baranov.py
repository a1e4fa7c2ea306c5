"""Baranov's catch equation: target = F sum(N s k w (1 - exp(-Z)) / Z), with Z = M + sum(F s delta) over the fleets."""

from typing import Any

from mse.core.arrays import Floats
from mse.core.jit import inlined
from mse.core.lane_access import age_loop, load, row
from mse.core.lanes import any_positive, at_least, at_most, decay, decayed, fill, fma, if_less
from mse.models.age.year.algebra import dot, eliminate, multiply
from mse.models.age.year.arguments import Biology, Fleets, Now, Scratch, Search, Targets

TINY = 1e-300
_LAST_STEP = 5e-7  # relative. What Newton's method leaves after such a step is about its square
_BOLD_STEPS, _NEWTON_STEPS, _MOST_STEPS = 8, 60, 5000
_LEAST_PIVOT = 1e-4


@inlined
def baranov(
    numbers: Floats, biology: Biology, fleets: Fleets, targets: Targets, scratch: Scratch, search: Search,
    now: Now, region: int, areas: range,
) -> Any:  # fmt: skip
    """Newton's method solves F = min(limit, target / sum(...)) for all fleets together.

    A lane that has converged stops moving, so that its result does not depend on the others. Returns 1 in any
    lane that has not, else 0.
    """
    rates, limits, steps = row(scratch.rates, ()), row(scratch.limits, ()), row(search.steps, ())
    _per_unit_rate(fleets, targets, search, now, areas)
    _first_guess(numbers, biology, targets, scratch, search, now, region, areas)
    unsettled = fill(0.0)
    for iteration in range(_MOST_STEPS + 1):
        _mortality(numbers, biology, scratch, search, now, areas)
        _residuals(targets, scratch, search, now, region, areas, iteration < _BOLD_STEPS)
        if not any_positive(_excess(scratch, search, 0.0)):  # as when every rate is given
            return fill(0.0)
        # Newton's steps can circle round the cap. The plain iteration is slower, and always converges.
        newton = iteration < _NEWTON_STEPS
        unsettled = _excess(scratch, search, _LAST_STEP if newton else _LAST_STEP**2)
        if newton:
            _newton_step(scratch, search, areas)
        for fleet in range(len(scratch.rates)):
            steps[fleet] = at_most(at_least(steps[fleet], 0.0 - rates[fleet]), limits[fleet] - rates[fleet])
        unsettled = at_least(unsettled, _excess(scratch, search, _LAST_STEP))
        if iteration == _MOST_STEPS or not any_positive(unsettled):
            break
        for fleet in range(len(scratch.rates)):
            rates[fleet] = if_less(
                0.0, unsettled, at_most(rates[fleet] + steps[fleet], limits[fleet]), rates[fleet]
            )
    _take_last_step(scratch, search, areas)
    return if_less(0.0, unsettled, 1.0, 0.0)


@inlined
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
    deaths: Any, counted: Any, spread: Any, selectivity: Any, dying: Any, weight: Any, ages: int
) -> None:
    for age in range(ages):
        selected = spread * selectivity[age]
        deaths[age], counted[age] = selected * dying[age], selected * weight[age]


@inlined
def _first_guess(
    numbers: Floats, biology: Biology, targets: Targets, scratch: Scratch, search: Search, now: Now, region: int,
    areas: range,
) -> None:  # fmt: skip
    """Each fleet's harvest rate at mid-season, raised for the fish that all of them remove."""
    _, _, morphs, ages, _ = numbers.shape
    rates, limits, removed = row(scratch.rates, ()), row(scratch.limits, ()), fill(0.0)
    for area in areas:
        for morph in range(morphs):
            alive, mean = row(numbers, (now.tile, area, morph)), biology.half_survival[now, area, morph]
            multiply(row(scratch.exposed, (area, morph)), alive, mean, ages)
    exposed = row(scratch.exposed, areas.start)
    for fleet in range(len(scratch.rates)):
        counted, deaths = row(search.counted, (fleet, areas.start)), row(search.deaths, (fleet, areas.start))
        available, killed = fill(TINY), fill(0.0)
        for fish in range(_fish_in(scratch, areas)):
            caught = exposed[fish] * counted[fish]
            available, killed = available + caught, fma(caught, deaths[fish], killed)
        wanted = load(targets.catch, (now.season, region, fleet, now.tile)) / available
        rates[fleet] = at_most(wanted, limits[fleet])
        removed += rates[fleet] * (killed / available)
    removed = at_most(removed, 1.0)
    for fleet in range(len(scratch.rates)):  # -log(1 - U) / U, nearly
        rates[fleet] = at_most(rates[fleet] * (1.0 + removed * (0.5 + removed * (1 / 3))), limits[fleet])


@inlined
def _mortality(
    numbers: Floats, biology: Biology, scratch: Scratch, search: Search, now: Now, areas: range
) -> None:
    """At the present rates."""
    _, _, morphs, ages, _ = numbers.shape
    rates, fishing = row(scratch.rates, ()), row(scratch.fishing, areas.start)
    for fish in range(_fish_in(scratch, areas)):
        fishing[fish] = _over_fleets(rates, search, areas.start, fish)
    for area in areas:
        for morph in range(morphs):
            at, alive = (area, morph), row(numbers, (now.tile, area, morph))
            _die(
                row(scratch.survival, at), row(scratch.exposed, at), row(search.slope, at),
                alive, biology.natural_mortality[now, area, morph], row(scratch.fishing, at), ages,
            )  # fmt: skip


@age_loop
def _die(survival: Any, exposed: Any, slope: Any, alive: Any, natural: Any, fishing: Any, ages: int) -> None:
    """exp(-Z), and X = N (1 - exp(-Z)) / Z with its slope."""
    for age in range(ages):
        z = natural[age] + fishing[age]
        surviving, inverse = decay(z), 1.0 / z
        mean = decayed(z) * inverse
        survival[age], exposed[age] = surviving, alive[age] * mean
        slope[age] = alive[age] * (mean - surviving) * inverse


@inlined
def _residuals(
    targets: Targets, scratch: Scratch, search: Search, now: Now, region: int, areas: range, bold: bool
) -> None:
    """Put in `search.steps` the changes that would meet the targets if X stayed as it is."""
    rates, limits = row(scratch.rates, ()), row(scratch.limits, ())
    exposed, count = row(scratch.exposed, areas.start), _fish_in(scratch, areas)
    for fleet in range(len(scratch.rates)):
        available = TINY + dot(exposed, row(search.counted, (fleet, areas.start)), count)
        wanted = at_most(
            load(targets.catch, (now.season, region, fleet, now.tile)) / available, limits[fleet]
        )
        # Slopes at the wanted rate converge fastest. Those at the present rate always give a sound step.
        reach = wanted if bold else at_most(wanted, rates[fleet])
        row(search.sensitivity, ())[fleet] = if_less(wanted, limits[fleet], reach / available, 0.0)
        row(search.steps, ())[fleet] = wanted - rates[fleet]


@inlined
def _excess(scratch: Scratch, search: Search, tolerance: float) -> Any:
    """Above 0 in the lanes where some fleet's step is more than this share of its rate."""
    excess = fill(0.0)
    for fleet in range(len(scratch.rates)):
        step = row(search.steps, ())[fleet]
        excess = at_least(excess, at_least(step, 0.0 - step) - tolerance * row(scratch.rates, ())[fleet])
    return excess


@inlined
def _take_last_step(scratch: Scratch, search: Search, areas: range) -> None:
    """It is so small that F, exp(-Z) and X can follow it in straight lines."""
    rates, steps, first = row(scratch.rates, ()), row(search.steps, ()), areas.start
    fishing, survival, exposed = (
        row(scratch.fishing, first),
        row(scratch.survival, first),
        row(scratch.exposed, first),
    )
    for fleet in range(len(scratch.rates)):
        rates[fleet] += steps[fleet]
    for fish in range(_fish_in(scratch, areas)):
        more = _over_fleets(steps, search, first, fish)
        fishing[fish] += more
        survival[fish] *= 1.0 - more
        exposed[fish] -= more * row(search.slope, first)[fish]


@inlined
def _over_fleets(rates: Any, search: Search, first_area: int, fish: int) -> Any:
    """F = sum(rate s delta)"""
    total = rates[0] * row(search.deaths, (0, first_area))[fish] if len(search.deaths) else fill(0.0)
    for fleet in range(1, len(search.deaths)):
        total = fma(rates[fleet], row(search.deaths, (fleet, first_area))[fish], total)
    return total


@inlined
def _fish_in(scratch: Scratch, areas: range) -> int:
    return int(len(areas) * scratch.exposed.shape[1] * scratch.exposed.shape[2])


@inlined
def _newton_step(scratch: Scratch, search: Search, areas: range) -> None:
    """Replace the residuals in `search.steps` by Newton's step, through Gauss-Jordan elimination."""
    fleets, steps, first = len(search.steps), row(search.steps, ()), areas.start
    for fleet in range(fleets):
        jacobian, sensitivity = row(search.jacobian, fleet), row(search.sensitivity, ())[fleet]
        counted, slope = row(search.counted, (fleet, first)), row(search.slope, first)
        for one in range(0, fleets, 2):  # two columns at a time, which halves the reading
            other = min(one + 1, fleets - 1)
            deaths, other_deaths = row(search.deaths, (one, first)), row(search.deaths, (other, first))
            total, other_total = fill(0.0), fill(0.0)
            for fish in range(_fish_in(scratch, areas)):
                lost = counted[fish] * slope[fish]
                total, other_total = (
                    fma(lost, deaths[fish], total),
                    fma(lost, other_deaths[fish], other_total),
                )
            jacobian[one], jacobian[other] = 0.0 - sensitivity * total, 0.0 - sensitivity * other_total
        jacobian[fleet] += 1.0
    for pivot in range(fleets):
        # A pivot near zero means that the stock cannot supply the catch. That fleet leaves the system, for the cap.
        size = row(search.jacobian, pivot)[pivot]
        eliminate(search.jacobian, steps, pivot, if_less(size, _LEAST_PIVOT, 0.0, 1.0 / size))
        steps[pivot] = if_less(size, _LEAST_PIVOT, row(scratch.limits, ())[pivot], steps[pivot])
