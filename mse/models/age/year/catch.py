"""A season's catch, region by region. Each catch equation leaves its rates and `fishing` in `scratch`."""

from mse.core.arrays import Floats
from mse.core.jit import inlined, inlined_as_source
from mse.core.lane_access import age_loop, load, row, store
from mse.core.lanes import any_positive, at_least, at_most, fill, fma, if_less
from mse.models.age.year import mid_season
from mse.models.age.year.arguments import (
    BARANOV,
    POPE,
    TINY,
    Biology,
    Fleets,
    Now,
    Outputs,
    Row,
    Scratch,
    Search,
    Targets,
    Value,
)
from mse.models.age.year.baranov import baranov

_SHORT = 1e-9  # a catch this close to its target, relatively, has met it


@inlined_as_source
def take_catch(
    numbers: Floats, biology: Biology, fleets: Fleets, targets: Targets, out: Outputs, scratch: Scratch,
    search: Search, now: Now,
) -> None:  # fmt: skip
    """Find the rates that meet the targets. The fish are not removed until `survive`."""
    unsolved = load(out.unsolved, (now.year, now.tile)) if now.season else fill(0.0)
    for region in range(len(targets.regions) - 1):
        areas = range(targets.regions[region], targets.regions[region + 1])
        _limit_rates(fleets, targets, scratch, now, region, areas)
        if fleets.equation == BARANOV:
            unsolved += baranov(numbers, biology, fleets, targets, scratch, search, now, region, areas)
        else:
            mid_season.start(numbers, biology, scratch, now, areas)
        for fleet in range(len(scratch.rates)):
            available = _catch_per_unit_rate(fleets, targets, out, scratch, now, fleet, areas)
            if fleets.equation != BARANOV:
                mid_season.harvest(available, fleets, targets, scratch, now, region, fleet, areas)
        if fleets.equation == POPE:
            mid_season.cut_together(fleets.cap, scratch, areas)
        _record_catch(targets, out, scratch, now, region, areas)
    store(out.unsolved, (now.year, now.tile), unsolved)


@inlined
def _limit_rates(
    fleets: Fleets, targets: Targets, scratch: Scratch, now: Now, region: int, areas: range
) -> None:
    """F <= the target's own rate, and F x full selection <= the cap in every area."""
    for fleet in range(len(scratch.limits)):
        limit, peak = load(targets.rate, (now.season, region, fleet, now.tile)), fill(TINY)
        for area in areas:
            spread = load(targets.spread, (now.season, area, fleet, now.tile))
            full = load(fleets.full_selection, (now.year, now.season, area, fleet, now.tile))
            peak = at_least(peak, spread * full)
        row(scratch.limits, ())[fleet] = at_most(limit, fleets.cap / peak) if targets.capped[fleet] else limit


@inlined_as_source
def _catch_per_unit_rate(
    fleets: Fleets, targets: Targets, out: Outputs, scratch: Scratch, now: Now, fleet: int, areas: range
) -> Value:
    """Y / F = sum(X s k w) in each area, and the same of dead discards. Returns what counts towards the target."""
    _, morphs, ages, _ = scratch.exposed.shape
    counted = fill(0.0)
    for area in areas:
        spread = load(targets.spread, (now.season, area, fleet, now.tile))
        landings, discards = fill(0.0), fill(0.0)
        for morph in range(morphs if any_positive(spread) else 0):
            at = (now, fleet, area, morph)
            exposed, selectivity = row(scratch.exposed, (area, morph)), fleets.selectivity[at]
            landings, discards = _add_catch(
                exposed, selectivity, fleets.landed[at], fleets.discarded[at], landings, discards, ages
            )
            for age in range(ages if out.selected.size else 0):  # for compositions
                caught = exposed[age] * selectivity[age]
                store(out.selected, (now.season, fleet, area, morph, age, now.tile), caught)
        row(scratch.landings, fleet)[area] = spread * landings
        row(scratch.discards, fleet)[area] = spread * discards
        counted += spread * (landings + discards if targets.counts_discards[fleet] else landings)
    return counted


@age_loop
def _add_catch(
    exposed: Row, selectivity: Row, landed: Row, discarded: Row, landings: Value, discards: Value, ages: int
) -> tuple[Value, Value]:
    for age in range(ages):
        caught = exposed[age] * selectivity[age]
        landings, discards = fma(caught, landed[age], landings), fma(caught, discarded[age], discards)
    return landings, discards


@inlined
def _record_catch(
    targets: Targets, out: Outputs, scratch: Scratch, now: Now, region: int, areas: range
) -> None:
    """A fleet's shortfall is what it would have caught but for the cap. Its areas share that as they do its rate."""
    year, tile, season = now
    for area in areas if season == 0 else range(0):
        store(out.shortfall, (year, area, tile), fill(0.0))
    for fleet in range(len(scratch.rates)):
        rate, available, spreads = row(scratch.rates, ())[fleet], fill(0.0), fill(TINY)
        for area in areas:
            at = (year, season, area, fleet, tile)
            landings, discards = row(scratch.landings, fleet)[area], row(scratch.discards, fleet)[area]
            spread = load(targets.spread, at[1:])
            store(out.rates, at, rate * spread)
            store(out.landings, at, rate * landings)
            store(out.dead_discards, at, rate * discards)
            available += landings + discards if targets.counts_discards[fleet] else landings
            spreads += spread
        own = (season, region, fleet, tile)
        wanted = at_most(load(targets.catch, own), load(targets.rate, own) * available)
        missing = wanted - rate * available
        missing = if_less(_SHORT * wanted, missing, missing, 0.0)
        for area in areas if any_positive(missing) else range(0):
            share = load(targets.spread, (season, area, fleet, tile)) / spreads
            total = fma(missing, share, load(out.shortfall, (year, area, tile)))
            store(out.shortfall, (year, area, tile), total)
