"""One year of the age-structured model. History, projection and equilibrium all use it.

Arrays by fish are (tile, row, sex, age, lane); `catch` describes those of the fleets.
"""

from mse.core.arrays import Flags, Floats, Integers
from mse.core.jit import kernel
from mse.models.age.catch import DISCARDS, FISHED, FISHING, LANDINGS, RATE, REMOVALS, SURVIVAL, baranov, pulse
from mse.models.lanes import at_least, at_most, decay, fill, if_less, load, log, lookup, store

PULSE, POPE, BARANOV = range(3)

# Rows of `out`. After them come a row for each survey, then each fleet's landings, discards and rate.
RECRUITS, TOTAL_LANDINGS, TOTAL_DISCARDS, SHORTFALL, F, SSB, EGGS, BIOMASS, LEGAL, SURVEYS = range(10)

_SHORT = 1e-9  # a catch this close to its target, relatively, has met it


@kernel
def advance(
    numbers: Floats, recruits: Floats, targets: Floats, kinds: Integers, out: Floats, work: Floats, fleets: Floats,
    mortality: Floats, half: Floats, selectivity: Floats, landed: Floats, discarded: Floats, dead: Floats,
    stock: Floats, stock_decay: Floats, stock_time: Floats,
    surveys: Floats, survey_decay: Floats, survey_time: Floats,
    sex_shares: Floats, fished_first: Flags, f_ages: Integers, equation: int, cap: float,
) -> None:  # fmt: skip
    """Add `recruits` (tile, lane), fish, measure, and leave next year's `numbers` without their recruits.

    N[a + 1] = N[a] exp(-M[a]) (survival from fishing), and the last age is a plus group.
    `out` is (row, tile, lane). F is the mean over the positions `f_ages` and the sexes or, if there are none,
    the largest at any age; for mid-year catches it is -log(survival from fishing).
    """
    tiles, _, sexes, ages, _ = numbers.shape
    count = len(kinds)
    by_fleet = SURVEYS + surveys.shape[1]
    continuous = equation == BARANOV
    for tile in range(tiles):
        store(out, (RECRUITS, tile), load(recruits, (tile,)))
        for sex in range(sexes):
            store(numbers, (tile, 0, sex, 0), load(recruits, (tile,)) * lookup(sex_shares, (tile, 0, sex, 0)))
        if continuous:
            baranov(
                tile,
                numbers,
                mortality,
                selectivity,
                landed,
                discarded,
                dead,
                targets,
                kinds,
                cap,
                work,
                fleets,
            )
        else:
            in_turn = equation == PULSE
            pulse(
                tile,
                numbers,
                half,
                selectivity,
                landed,
                discarded,
                dead,
                targets,
                kinds,
                cap,
                in_turn,
                work,
                fleets,
            )
        _measure(tile, numbers, stock, stock_decay, stock_time, fished_first, continuous, work, out, SSB)
        _measure(
            tile, numbers, surveys, survey_decay, survey_time, fished_first, continuous, work, out, SURVEYS
        )

        landings, discards, shortfall = fill(0.0), fill(0.0), fill(0.0)
        for fleet in range(count):
            for column in range(RATE + 1):
                store(out, (by_fleet + column * count + fleet, tile), load(fleets, (column, fleet)))
            kept, lost = load(fleets, (LANDINGS, fleet)), load(fleets, (DISCARDS, fleet))
            landings += kept
            discards += lost
            if kinds[fleet] != RATE:
                target = load(targets, (fleet, tile))
                missing = target - (kept + lost if kinds[fleet] == REMOVALS else kept)
                shortfall += if_less(_SHORT * target, missing, missing, 0.0)
        store(out, (TOTAL_LANDINGS, tile), landings)
        store(out, (TOTAL_DISCARDS, tile), discards)
        store(out, (SHORTFALL, tile), shortfall)

        highest, lowest, total = fill(0.0), fill(1.0), fill(0.0)
        for sex in range(sexes):
            younger = fill(0.0)
            for age in range(ages):
                at = (tile, 0, sex, age)
                if continuous:
                    highest = at_least(highest, load(work, (tile, FISHING, sex, age)))
                else:
                    left = load(work, (tile, FISHED, sex, age))
                    lowest = at_most(lowest, left)
                    store(work, (tile, SURVIVAL, sex, age), lookup(half, at) * lookup(half, at) * left)
                survivors = load(numbers, at) * load(work, (tile, SURVIVAL, sex, age))
                store(numbers, at, younger + survivors if age == ages - 1 else younger)
                younger = survivors
            for age in f_ages:
                if continuous:
                    total += load(work, (tile, FISHING, sex, age))
                else:
                    total -= log(load(work, (tile, FISHED, sex, age)))
        if len(f_ages):
            store(out, (F, tile), total / (sexes * len(f_ages)))
        else:
            store(out, (F, tile), highest if continuous else 0.0 - log(lowest))


@kernel
def _measure(
    tile: int, numbers: Floats, weights: Floats, natural: Floats, time: Floats, fished_first: Flags,
    continuous: bool, work: Floats, out: Floats, first_row: int,
) -> None:  # fmt: skip
    """sum(N weights), after the `natural` survival and the fishing that come before `time` in the year."""
    sexes, ages = numbers.shape[2:4]
    for row in range(weights.shape[1]):
        total, after_fishing = fill(0.0), fished_first[first_row + row]
        for sex in range(sexes):
            for age in range(ages):
                at = (tile, row, sex, age)
                part = load(numbers, (tile, 0, sex, age)) * lookup(weights, at) * lookup(natural, at)
                if after_fishing and continuous:
                    part *= decay(lookup(time, at) * load(work, (tile, FISHING, sex, age)))
                elif after_fishing:
                    part *= if_less(0.5, lookup(time, at), load(work, (tile, FISHED, sex, age)), 1.0)
                total += part
        store(out, (first_row + row, tile), total)


@kernel
def settle(numbers: Floats, sex_shares: Floats, work: Floats) -> None:
    """Set `numbers` to the equilibrium of one recruit a year, under the survival in `work`."""
    tiles, _, sexes, ages, _ = numbers.shape
    for tile in range(tiles):
        for sex in range(sexes):
            alive = lookup(sex_shares, (tile, 0, sex, 0))
            for age in range(ages):
                survival = load(work, (tile, SURVIVAL, sex, age))
                store(numbers, (tile, 0, sex, age), alive / (1.0 - survival) if age == ages - 1 else alive)
                alive *= survival
