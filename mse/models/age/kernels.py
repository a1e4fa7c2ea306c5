"""One year of the age-structured model. History, projection and equilibrium all use it.

`catch` describes the arrays of the fleets, and `mse.core.tiles` the layouts.
"""

from typing import Any

from mse.core.arrays import Flags, Floats, Integers
from mse.core.jit import kernel
from mse.core.lanes import at_least, at_most, decay, fill, if_less, load, log, prefetch, store
from mse.models.age.catch import (
    DISCARDS,
    FISHED,
    FISHING,
    LANDINGS,
    RATE,
    SURVIVAL,
    baranov,
    pope,
    pulse,
)

PULSE, POPE, BARANOV = range(3)

# Rows of `out`. After them come a row for each survey, then each fleet's landings, discards and rate.
RECRUITS, TOTAL_LANDINGS, TOTAL_DISCARDS, SHORTFALL, UNSOLVED, F = range(6)
SSB, EGGS, BIOMASS, LEGAL, SURVEYS = range(6, 11)

_SHORT = 1e-9  # a catch this close to its target, relatively, has met it


@kernel
def advance(
    numbers: Floats, recruits: Floats, targets: Floats, kinds: Integers, out: Floats, work: Floats, fleets: Floats,
    mortality: Floats, half: Floats, selectivity: Floats, gears: Integers, fates: Floats,
    weights: Floats, weight_slots: Integers, natural: Floats, natural_slots: Integers, time: Floats,
    sex_shares: Floats, fished_first: Flags, f_ages: Integers, f_is_multiplier: bool, equation: int,
    full: Floats, cap: float,
) -> None:  # fmt: skip
    """Add `recruits` (tile, lane), fish, measure, and leave next year's `numbers` without their recruits.

    N[a + 1] = N[a] exp(-M[a]) (survival from fishing), and the last age is a plus group.
    Each row of `out`, (row, tile, lane), from SSB to the last survey is sum(N weights), after the `natural`
    survival and, if `fished_first`, the fishing that come before its `time` in the year.
    """
    tiles, _, sexes, ages, _ = numbers.shape
    count = len(kinds)
    by_fleet = SSB + len(fished_first)
    continuous = equation == BARANOV
    for tile in range(tiles):
        store(out, (RECRUITS, tile), load(recruits, (tile,)))
        for sex in range(sexes):
            store(numbers, (tile, 0, sex, 0), load(recruits, (tile,)) * load(sex_shares, (tile, 0, sex, 0)))
        unsolved = fill(0.0)
        if continuous:
            unsolved = baranov(
                tile, numbers, mortality, selectivity, gears, fates, targets, kinds, full, cap, work, fleets
            )
        elif equation == PULSE:
            pulse(tile, numbers, half, selectivity, gears, fates, targets, kinds, full, cap, work, fleets)
        else:
            pope(tile, numbers, half, selectivity, gears, fates, targets, kinds, full, cap, work, fleets)
        store(out, (UNSOLVED, tile), unsolved)

        for row in range(len(fished_first)):
            total, weight, survival = fill(0.0), weight_slots[tile, row], natural_slots[tile, row]
            if row == EGGS - SSB and weight == weight_slots[tile, 0]:  # eggs are SSB, as they usually are
                total = load(out, (SSB, tile))
            elif natural.shape[2] == 1 and not fished_first[row]:  # survival is the same at every age
                following = weight_slots[min(tile + 1, tiles - 1), row]
                for sex in range(sexes):
                    part = fill(0.0)
                    for age in range(ages):
                        prefetch(weights, (following, sex, age))
                        part += load(numbers, (tile, 0, sex, age)) * load(weights, (weight, sex, age))
                    total += part * load(natural, (survival, sex, 0))
            else:
                for sex in range(sexes):
                    for age in range(ages):
                        each = load(weights, (weight, sex, age)) * load(natural, (survival, sex, age))
                        if fished_first[row]:
                            when = load(time, (tile, row, sex, age))
                            if continuous:
                                each *= decay(when * load(work, (tile, FISHING, sex, age)))
                            else:
                                each *= if_less(0.5, when, load(work, (tile, FISHED, sex, age)), 1.0)
                        total += load(numbers, (tile, 0, sex, age)) * each
            store(out, (SSB + row, tile), total)

        landings, discards, shortfall = fill(0.0), fill(0.0), fill(0.0)
        for fleet in range(count):
            for column in range(RATE + 1):
                store(out, (by_fleet + column * count + fleet, tile), load(fleets, (column, fleet)))
            kept, lost = load(fleets, (LANDINGS, fleet)), load(fleets, (DISCARDS, fleet))
            landings += kept
            discards += lost
            target, taken = load(targets, (fleet, tile)), kept if kinds[fleet] == LANDINGS else kept + lost
            if kinds[fleet] == RATE:  # what that rate would have taken, had the cap not cut it
                target *= taken / at_least(load(fleets, (RATE, fleet)), 1e-300)
            shortfall += if_less(_SHORT * target, target - taken, target - taken, 0.0)
        store(out, (TOTAL_LANDINGS, tile), landings)
        store(out, (TOTAL_DISCARDS, tile), discards)
        store(out, (SHORTFALL, tile), shortfall)

        f = (
            _multiplier(count, continuous, fleets)
            if f_is_multiplier
            else _fishing_mortality(tile, f_ages, continuous, work)
        )
        store(out, (F, tile), f)
        for sex in range(sexes):
            younger = fill(0.0)
            for age in range(ages):
                at = (tile, 0, sex, age)
                survivors = load(numbers, at) * load(work, (tile, SURVIVAL, sex, age))
                store(numbers, at, younger)
                younger = survivors
            store(numbers, (tile, 0, sex, ages - 1), load(numbers, (tile, 0, sex, ages - 1)) + younger)


@kernel
def _multiplier(count: int, continuous: bool, fleets: Floats) -> Any:
    """The F of a fish with a selectivity of 1 in every fleet. Under mid-year catches there is only one fleet."""
    total = fill(0.0)
    for fleet in range(count):
        total += load(fleets, (RATE, fleet))
    return total if continuous else 0.0 - log(1.0 - total)


@kernel
def _fishing_mortality(tile: int, f_ages: Integers, continuous: bool, work: Floats) -> Any:
    """The mean over the sexes and the positions `f_ages` or, if there are none, the largest at any age.

    For mid-year catches it is -log(survival from fishing).
    """
    sexes, ages = work.shape[2:4]
    if len(f_ages):
        total = fill(0.0)
        for sex in range(sexes):
            for age in f_ages:
                at = (tile, FISHING if continuous else FISHED, sex, age)
                total += load(work, at) if continuous else 0.0 - log(load(work, at))
        return total / (sexes * len(f_ages))
    extreme = fill(0.0 if continuous else 1.0)
    for sex in range(sexes):
        for age in range(ages):
            if continuous:
                extreme = at_least(extreme, load(work, (tile, FISHING, sex, age)))
            else:
                extreme = at_most(extreme, load(work, (tile, FISHED, sex, age)))
    return extreme if continuous else 0.0 - log(extreme)


@kernel
def settle(numbers: Floats, sex_shares: Floats, work: Floats) -> None:
    """Set `numbers` to the equilibrium of one recruit a year, under the survival in `work`."""
    tiles, _, sexes, ages, _ = numbers.shape
    for tile in range(tiles):
        for sex in range(sexes):
            alive = load(sex_shares, (tile, 0, sex, 0))
            for age in range(ages):
                survival = load(work, (tile, SURVIVAL, sex, age))
                store(numbers, (tile, 0, sex, age), alive / (1.0 - survival) if age == ages - 1 else alive)
                alive *= survival
