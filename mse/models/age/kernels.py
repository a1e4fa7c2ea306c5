"""One year of the age-structured model. History, projection and equilibrium all use it.

`catch` describes the arrays of the fleets, and `mse.core.tiles` the layouts.
"""

from typing import Any

from mse.core.arrays import Flags, Floats, Integers
from mse.core.jit import kernel
from mse.core.lanes import at_least, at_most, decay, fill, if_less, load, log, prefetch, store
from mse.models.age.catch import (
    DISCARDS,
    ESCAPEMENT,
    F_AT_AGE,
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
    numbers: Floats, recruits: Floats, targets: Floats, target_types: Integers, out: Floats,
    at_age: Floats, by_fleet: Floats, natural_mortality: Floats, half_year_survival: Floats,
    selectivity: Floats, selectivity_slots: Integers, per_fish_caught: Floats,
    weights: Floats, weight_slots: Integers, natural_survival: Floats, survival_slots: Integers, timing: Floats,
    sex_shares: Floats, after_fishing: Flags, f_ages: Integers, f_is_multiplier: bool, equation: int,
    full_selection: Floats, cap: float,
) -> None:  # fmt: skip
    """Add `recruits` (tile, lane), fish, measure, and leave next year's `numbers` without their recruits.

    N[a + 1] = N[a] exp(-M[a]) (survival from fishing), and the last age is a plus group.
    Each row of `out`, (row, tile, lane), from SSB to the last survey is sum(N weights natural_survival). If it is
    measured `after_fishing`, the catch taken before its `timing` in the year is removed too.
    """
    tiles, _, sexes, ages, _ = numbers.shape
    fleets = len(target_types)
    first_fleet_row = SSB + len(after_fishing)
    continuous = equation == BARANOV
    for tile in range(tiles):
        store(out, (RECRUITS, tile), load(recruits, (tile,)))
        for sex in range(sexes):
            store(numbers, (tile, 0, sex, 0), load(recruits, (tile,)) * load(sex_shares, (tile, 0, sex, 0)))
        unsolved = fill(0.0)
        if continuous:
            unsolved = baranov(
                tile, numbers, natural_mortality, selectivity, selectivity_slots, per_fish_caught,
                targets, target_types, full_selection, cap, at_age, by_fleet,
            )  # fmt: skip
        elif equation == PULSE:
            pulse(
                tile, numbers, half_year_survival, selectivity, selectivity_slots, per_fish_caught,
                targets, target_types, full_selection, cap, at_age, by_fleet,
            )  # fmt: skip
        else:
            pope(
                tile, numbers, half_year_survival, selectivity, selectivity_slots, per_fish_caught,
                targets, target_types, full_selection, cap, at_age, by_fleet,
            )  # fmt: skip
        store(out, (UNSOLVED, tile), unsolved)

        for row in range(len(after_fishing)):
            total, weight, survival = fill(0.0), weight_slots[tile, row], survival_slots[tile, row]
            if row == EGGS - SSB and weight == weight_slots[tile, 0]:  # eggs are SSB, as they usually are
                total = load(out, (SSB, tile))
            elif natural_survival.shape[2] == 1 and not after_fishing[row]:  # the same survival at every age
                next_slot = weight_slots[min(tile + 1, tiles - 1), row]
                for sex in range(sexes):
                    part = fill(0.0)
                    for age in range(ages):
                        prefetch(weights, (next_slot, sex, age))
                        part += load(numbers, (tile, 0, sex, age)) * load(weights, (weight, sex, age))
                    total += part * load(natural_survival, (survival, sex, 0))
            else:
                for sex in range(sexes):
                    for age in range(ages):
                        per_fish = load(weights, (weight, sex, age))
                        per_fish *= load(natural_survival, (survival, sex, age))
                        if after_fishing[row]:
                            when = load(timing, (tile, row, sex, age))
                            if continuous:
                                per_fish *= decay(when * load(at_age, (tile, F_AT_AGE, sex, age)))
                            else:
                                escapement = load(at_age, (tile, ESCAPEMENT, sex, age))
                                per_fish *= if_less(0.5, when, escapement, 1.0)
                        total += load(numbers, (tile, 0, sex, age)) * per_fish
            store(out, (SSB + row, tile), total)

        landings, discards, shortfall = fill(0.0), fill(0.0), fill(0.0)
        for fleet in range(fleets):
            for column in range(RATE + 1):
                store(out, (first_fleet_row + column * fleets + fleet, tile), load(by_fleet, (column, fleet)))
            landed, discarded = load(by_fleet, (LANDINGS, fleet)), load(by_fleet, (DISCARDS, fleet))
            landings += landed
            discards += discarded
            target = load(targets, (fleet, tile))
            taken = landed if target_types[fleet] == LANDINGS else landed + discarded
            if target_types[fleet] == RATE:  # what that rate would have taken, had the cap not cut it
                target *= taken / at_least(load(by_fleet, (RATE, fleet)), 1e-300)
            shortfall += if_less(_SHORT * target, target - taken, target - taken, 0.0)
        store(out, (TOTAL_LANDINGS, tile), landings)
        store(out, (TOTAL_DISCARDS, tile), discards)
        store(out, (SHORTFALL, tile), shortfall)

        f = (
            _f_multiplier(fleets, continuous, by_fleet)
            if f_is_multiplier
            else _fishing_mortality(tile, f_ages, continuous, at_age)
        )
        store(out, (F, tile), f)
        for sex in range(sexes):
            younger = fill(0.0)
            for age in range(ages):
                at = (tile, 0, sex, age)
                survivors = load(numbers, at) * load(at_age, (tile, SURVIVAL, sex, age))
                store(numbers, at, younger)
                younger = survivors
            store(numbers, (tile, 0, sex, ages - 1), load(numbers, (tile, 0, sex, ages - 1)) + younger)


@kernel
def _f_multiplier(fleets: int, continuous: bool, by_fleet: Floats) -> Any:
    """The F of a fish with a selectivity of 1 in every fleet. Under mid-year catches there is only one fleet."""
    total = fill(0.0)
    for fleet in range(fleets):
        total += load(by_fleet, (RATE, fleet))
    return total if continuous else 0.0 - log(1.0 - total)


@kernel
def _fishing_mortality(tile: int, f_ages: Integers, continuous: bool, at_age: Floats) -> Any:
    """The mean over the sexes and the positions `f_ages` or, if there are none, the largest at any age.

    For mid-year catches it is -log(survival from fishing).
    """
    sexes, ages = at_age.shape[2:4]
    if len(f_ages):
        total = fill(0.0)
        for sex in range(sexes):
            for age in f_ages:
                at = (tile, F_AT_AGE if continuous else ESCAPEMENT, sex, age)
                total += load(at_age, at) if continuous else 0.0 - log(load(at_age, at))
        return total / (sexes * len(f_ages))
    extreme = fill(0.0 if continuous else 1.0)
    for sex in range(sexes):
        for age in range(ages):
            if continuous:
                extreme = at_least(extreme, load(at_age, (tile, F_AT_AGE, sex, age)))
            else:
                extreme = at_most(extreme, load(at_age, (tile, ESCAPEMENT, sex, age)))
    return extreme if continuous else 0.0 - log(extreme)


@kernel
def equilibrium_numbers(numbers: Floats, sex_shares: Floats, at_age: Floats) -> None:
    """Set `numbers` to the equilibrium of one recruit a year, under the survival in `at_age`."""
    tiles, _, sexes, ages, _ = numbers.shape
    for tile in range(tiles):
        for sex in range(sexes):
            alive = load(sex_shares, (tile, 0, sex, 0))
            for age in range(ages):
                survival = load(at_age, (tile, SURVIVAL, sex, age))
                store(numbers, (tile, 0, sex, age), alive / (1.0 - survival) if age == ages - 1 else alive)
                alive *= survival
