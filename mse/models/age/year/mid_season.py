"""Catches at mid-season: by one fleet after another (pulse), or by all together (Pope)."""

from mse.core.arrays import Floats
from mse.core.jit import inlined
from mse.core.lane_access import age_loop, load, row
from mse.core.lanes import any_positive, at_least, at_most, fill, fma
from mse.models.age.year.algebra import multiply
from mse.models.age.year.arguments import (
    PULSE,
    TINY,
    Biology,
    Fleets,
    Now,
    Row,
    Scratch,
    Targets,
    Value,
    fish_in,
)


@inlined
def start(numbers: Floats, biology: Biology, scratch: Scratch, now: Now, areas: range) -> None:
    """X = N exp(-M / 2), and no fish has been caught yet."""
    _, morphs, ages, _ = scratch.exposed.shape
    for area in areas:
        for morph in range(morphs):
            alive, half = row(numbers, (now.tile, area, morph)), biology.half_survival[now, area, morph]
            multiply(row(scratch.exposed, (area, morph)), alive, half, ages)
            escapement = row(scratch.fishing, (area, morph))
            for age in range(ages):
                escapement[age] = fill(1.0)


@inlined
def harvest(
    available: Value, fleets: Fleets, targets: Targets, scratch: Scratch, now: Now, region: int, fleet: int,
    areas: range,
) -> None:  # fmt: skip
    """U = target / sum(X s k w), up to the fleet's limit. `available` is that sum."""
    _, morphs, ages, _ = scratch.exposed.shape
    rates, limits = row(scratch.rates, ()), row(scratch.limits, ())
    target = load(targets.catch, (now.season, region, fleet, now.tile))
    rates[fleet] = at_most(target / at_least(available, TINY), limits[fleet])
    for area in areas:
        rate = rates[fleet] * load(targets.spread, (now.season, area, fleet, now.tile))
        for morph in range(morphs if any_positive(rate) else 0):
            at, escapement = (now, fleet, area, morph), row(scratch.fishing, (area, morph))
            if fleets.equation == PULSE:
                exposed = row(scratch.exposed, (area, morph))
                _take_in_turn(exposed, escapement, rate, fleets.selectivity[at], fleets.deaths[at], ages)
            else:
                _take_together(escapement, rate, fleets.selectivity[at], fleets.deaths[at], ages)


@age_loop
def _take_in_turn(
    exposed: Row, escapement: Row, rate: Value, selectivity: Row, deaths: Row, ages: int
) -> None:
    """Pulse: exp(-F) = product(1 - U s delta), and the next fleet fishes what is left."""
    for age in range(ages):
        left = fma(0.0 - rate, selectivity[age] * deaths[age], 1.0)
        exposed[age] *= left
        escapement[age] *= left


@age_loop
def _take_together(escapement: Row, rate: Value, selectivity: Row, deaths: Row, ages: int) -> None:
    """Pope: exp(-F) = 1 - sum(U s delta)."""
    for age in range(ages):
        escapement[age] = fma(0.0 - rate, selectivity[age] * deaths[age], escapement[age])


@inlined
def cut_together(cap: float, scratch: Scratch, areas: range) -> None:
    """Fleets that together would take more than the cap of some age are all cut in the same proportion."""
    escapement, highest = row(scratch.fishing, areas.start), fill(cap)
    for fish in range(fish_in(scratch, areas)):
        highest = at_least(highest, 1.0 - escapement[fish])
    cut, rates = cap / highest, row(scratch.rates, ())
    for fish in range(fish_in(scratch, areas)):
        escapement[fish] = 1.0 - cut * (1.0 - escapement[fish])
    for fleet in range(len(scratch.rates)):
        rates[fleet] *= cut
