"""The pieces of Newton's method for the rates in Baranov's equation."""

from mse.core.arrays import Floats
from mse.core.jit import inlined
from mse.core.lane_access import load, row
from mse.core.lanes import at_least, at_most, fill, fma, if_less
from mse.models.age.year.algebra import dot, eliminate, multiply
from mse.models.age.year.arguments import (
    TINY,
    Biology,
    Now,
    Scratch,
    Search,
    Targets,
    Value,
    fish_in,
)

_LEAST_PIVOT = 1e-4


@inlined
def first_guess(
    numbers: Floats, biology: Biology, targets: Targets, scratch: Scratch, search: Search, now: Now, region: int,
    areas: range,
) -> None:  # fmt: skip
    """Each fleet's harvest rate at mid-season, raised for the fish that all of them remove."""
    _, _, morphs, ages, _ = numbers.shape
    rates, limits, removed = row(scratch.rates, ()), row(scratch.limits, ()), fill(0.0)
    for area in areas:
        for morph in range(morphs):
            alive, half = row(numbers, (now.tile, area, morph)), biology.half_survival[now, area, morph]
            multiply(row(scratch.exposed, (area, morph)), alive, half, ages)
    exposed = row(scratch.exposed, areas.start)
    for fleet in range(len(scratch.rates)):
        counted, deaths = row(search.counted, (fleet, areas.start)), row(search.deaths, (fleet, areas.start))
        available, killed = fill(TINY), fill(0.0)
        for fish in range(fish_in(scratch, areas)):
            caught = exposed[fish] * counted[fish]
            available, killed = available + caught, fma(caught, deaths[fish], killed)
        wanted = load(targets.catch, (now.season, region, fleet, now.tile)) / available
        rates[fleet] = at_most(wanted, limits[fleet])
        removed += rates[fleet] * (killed / available)
    removed = at_most(removed, 1.0)
    for fleet in range(len(scratch.rates)):  # -log(1 - U) / U, nearly
        rates[fleet] = at_most(rates[fleet] * (1.0 + removed * (0.5 + removed * (1 / 3))), limits[fleet])


@inlined
def residuals(
    targets: Targets, scratch: Scratch, search: Search, now: Now, region: int, areas: range, bold: bool
) -> None:
    """Put in `search.steps` the changes that would meet the targets if X stayed as it is."""
    rates, limits = row(scratch.rates, ()), row(scratch.limits, ())
    exposed, count = row(scratch.exposed, areas.start), fish_in(scratch, areas)
    for fleet in range(len(scratch.rates)):
        available = TINY + dot(exposed, row(search.counted, (fleet, areas.start)), count)
        target = load(targets.catch, (now.season, region, fleet, now.tile))
        wanted = at_most(target / available, limits[fleet])
        # Slopes at the wanted rate converge fastest. Those at the present rate always give a sound step.
        reach = wanted if bold else at_most(wanted, rates[fleet])
        row(search.sensitivity, ())[fleet] = if_less(wanted, limits[fleet], reach / available, 0.0)
        row(search.steps, ())[fleet] = wanted - rates[fleet]


@inlined
def excess(scratch: Scratch, search: Search, tolerance: float) -> Value:
    """Above 0 in the lanes where some fleet's step is more than this share of its rate."""
    rates, steps, largest = row(scratch.rates, ()), row(search.steps, ()), fill(0.0)
    for fleet in range(len(scratch.rates)):
        largest = at_least(largest, at_least(steps[fleet], 0.0 - steps[fleet]) - tolerance * rates[fleet])
    return largest


@inlined
def step(scratch: Scratch, search: Search, areas: range) -> None:
    """Replace the residuals in `search.steps` by Newton's step, through Gauss-Jordan elimination."""
    fleets, steps, first = len(search.steps), row(search.steps, ()), areas.start
    for fleet in range(fleets):
        jacobian, sensitivity = row(search.jacobian, fleet), row(search.sensitivity, ())[fleet]
        counted, slope = row(search.counted, (fleet, first)), row(search.slope, first)
        for one in range(0, fleets, 2):  # two columns at a time, which halves the reading
            other = min(one + 1, fleets - 1)
            deaths, other_deaths = row(search.deaths, (one, first)), row(search.deaths, (other, first))
            total, other_total = fill(0.0), fill(0.0)
            for fish in range(fish_in(scratch, areas)):
                lost = counted[fish] * slope[fish]
                total = fma(lost, deaths[fish], total)
                other_total = fma(lost, other_deaths[fish], other_total)
            jacobian[one], jacobian[other] = 0.0 - sensitivity * total, 0.0 - sensitivity * other_total
        jacobian[fleet] += 1.0
    for pivot in range(fleets):
        # A pivot near zero means that the stock cannot supply the catch. That fleet leaves the system, for the cap.
        size = row(search.jacobian, pivot)[pivot]
        eliminate(search.jacobian, steps, pivot, if_less(size, _LEAST_PIVOT, 0.0, 1.0 / size))
        steps[pivot] = if_less(size, _LEAST_PIVOT, row(scratch.limits, ())[pivot], steps[pivot])
