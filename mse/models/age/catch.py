"""Catch equations, for one tile of replicates.

    numbers             (tile, 1, sex, age, lane), at the start of the year
    natural_mortality   likewise: M, per year
    half_year_survival  likewise: exp(-M / 2)
    selectivity         (slot, sex, age, lane): share of the fish that the gear catches at a rate of 1
    selectivity_slots   (tile, fleet)
    per_fish_caught     (tile, fleet, sex, age, 3, lane): weight landed, weight of dead discards, and deaths
    targets             (fleet, tile, lane)
    target_types        (fleet,): LANDINGS, REMOVALS or RATE
    full_selection      (tile, fleet, 1, 1, lane). `cap` limits the rate times this

Each equation fills `by_fleet`, (column, fleet, lane), and the rows SURVIVAL and ESCAPEMENT or F_AT_AGE of
`at_age`, (tile, row, sex, age, lane).
"""

from typing import Any

from mse.core.arrays import Floats, Integers
from mse.core.jit import kernel
from mse.core.lanes import (
    any_positive,
    at_least,
    at_most,
    decay,
    fill,
    if_less,
    load,
    load_triple,
    prefetch,
    store,
)

LANDINGS, REMOVALS, RATE = range(3)  # types of target
# Columns of `by_fleet`: LANDINGS, DISCARDS and RATE, then Baranov's scratch, which also borrows the first.
DISCARDS, _SENSITIVITY = REMOVALS, LANDINGS
_LIMIT, _STEP, _JACOBIAN = range(3, 6)

# Rows of `at_age`: survival from fishing, total F (Baranov only), survival from all causes, and scratch.
ESCAPEMENT, F_AT_AGE, SURVIVAL, _EXPOSED, _SLOPE, _FLEET_ROWS = range(6)
_HARVEST_RATE, _KILLED = _EXPOSED, _SLOPE  # the same scratch rows, as the mid-year equations use them

_TINY = 1e-300
_TOLERANCE = 1e-13
_BOLD_STEPS, _NEWTON_STEPS, _MOST_STEPS = 8, 60, 5000
_LEAST_PIVOT = 1e-4


def at_age_rows(fleets: int) -> int:
    return _FLEET_ROWS + 2 * fleets


def by_fleet_columns(fleets: int) -> int:
    return _JACOBIAN + fleets


@kernel
def _harvest(
    fleet: int, target_type: int, target: Any, landings: Any, discards: Any, limit: Any, by_fleet: Floats
) -> Any:
    """The harvest rate that takes `target` from what a rate of 1 would land and discard."""
    if target_type != RATE:
        target /= at_least(landings + discards if target_type == REMOVALS else landings, _TINY)
    rate = at_most(target, limit)
    store(by_fleet, (LANDINGS, fleet), rate * landings)
    store(by_fleet, (DISCARDS, fleet), rate * discards)
    store(by_fleet, (RATE, fleet), rate)
    return rate


@kernel
def pulse(
    tile: int, numbers: Floats, half_year_survival: Floats, selectivity: Floats, selectivity_slots: Integers,
    per_fish_caught: Floats, targets: Floats, target_types: Integers, full_selection: Floats, cap: float,
    at_age: Floats, by_fleet: Floats,
) -> None:  # fmt: skip
    """Mid-year catches, each on what the last fleet left: u = target / sum(N sel w), then N *= 1 - u sel deaths."""
    sexes, ages = numbers.shape[2:4]
    rate, next_tile = fill(0.0), min(tile + 1, len(numbers) - 1)
    for fleet in range(len(target_types)):
        landings, discards = fill(0.0), fill(0.0)
        peak, slot = load(full_selection, (tile, fleet, 0, 0)), selectivity_slots[tile, fleet]
        next_slot = selectivity_slots[next_tile, fleet]
        for sex in range(sexes):
            for age in range(ages):
                prefetch(selectivity, (next_slot, sex, age))
                if fleet:  # the last fleet's catch is removed in the same pass
                    exposed = load(at_age, (tile, _EXPOSED, sex, age))
                    killed = load(at_age, (tile, _KILLED, sex, age))
                    escapement = load(at_age, (tile, ESCAPEMENT, sex, age)) * (1.0 - rate * killed)
                else:
                    at = (tile, 0, sex, age)
                    exposed = load(numbers, at) * load(half_year_survival, at)
                    escapement = fill(1.0)
                    store(at_age, (tile, _EXPOSED, sex, age), exposed)
                selected = load(selectivity, (slot, sex, age))
                landed, discarded, deaths = load_triple(per_fish_caught, (tile, fleet, sex, age))
                caught, killed = exposed * selected * escapement, selected * deaths
                landings += caught * landed
                discards += caught * discarded
                peak = at_least(peak, killed)
                store(at_age, (tile, ESCAPEMENT, sex, age), escapement)
                store(at_age, (tile, _KILLED, sex, age), killed)
        target = load(targets, (fleet, tile))
        rate = _harvest(fleet, target_types[fleet], target, landings, discards, cap / peak, by_fleet)
    for sex in range(sexes):
        for age in range(ages):
            killed = load(at_age, (tile, _KILLED, sex, age))
            escapement = load(at_age, (tile, ESCAPEMENT, sex, age)) * (1.0 - rate * killed)
            half_year = load(half_year_survival, (tile, 0, sex, age))
            prefetch(numbers, (next_tile, 0, sex, age))
            store(at_age, (tile, ESCAPEMENT, sex, age), escapement)
            store(at_age, (tile, SURVIVAL, sex, age), half_year * half_year * escapement)


@kernel
def pope(
    tile: int, numbers: Floats, half_year_survival: Floats, selectivity: Floats, selectivity_slots: Integers,
    per_fish_caught: Floats, targets: Floats, target_types: Integers, full_selection: Floats, cap: float,
    at_age: Floats, by_fleet: Floats,
) -> None:  # fmt: skip
    """Mid-year catches of all fleets together: u = target / sum(N sel w), then N *= 1 - sum(u sel deaths)."""
    sexes, ages = numbers.shape[2:4]
    highest = fill(cap)
    for fleet in range(len(target_types)):
        landings, discards = fill(0.0), fill(0.0)
        peak, slot = load(full_selection, (tile, fleet, 0, 0)), selectivity_slots[tile, fleet]
        for sex in range(sexes):
            for age in range(ages):
                selected = load(selectivity, (slot, sex, age))
                landed, discarded, deaths = load_triple(per_fish_caught, (tile, fleet, sex, age))
                at = (tile, 0, sex, age)
                caught = load(numbers, at) * load(half_year_survival, at) * selected
                landings += caught * landed
                discards += caught * discarded
                peak = at_least(peak, selected * deaths)
                store(at_age, (tile, _KILLED, sex, age), selected * deaths)
        target = load(targets, (fleet, tile))
        rate = _harvest(fleet, target_types[fleet], target, landings, discards, cap / peak, by_fleet)
        for sex in range(sexes):
            for age in range(ages):
                harvest_rate = rate * load(at_age, (tile, _KILLED, sex, age))
                if fleet:
                    harvest_rate += load(at_age, (tile, _HARVEST_RATE, sex, age))
                store(at_age, (tile, _HARVEST_RATE, sex, age), harvest_rate)
                highest = at_least(highest, harvest_rate)
    cut = cap / highest  # if together they would take more than the cap from some age, all are cut alike
    for column in range(RATE + 1):
        for fleet in range(len(target_types)):
            store(by_fleet, (column, fleet), cut * load(by_fleet, (column, fleet)))
    for sex in range(sexes):
        for age in range(ages):
            escapement = 1.0 - cut * load(at_age, (tile, _HARVEST_RATE, sex, age))
            half_year = load(half_year_survival, (tile, 0, sex, age))
            store(at_age, (tile, ESCAPEMENT, sex, age), escapement)
            store(at_age, (tile, SURVIVAL, sex, age), half_year * half_year * escapement)


@kernel
def baranov(
    tile: int, numbers: Floats, natural_mortality: Floats, selectivity: Floats, selectivity_slots: Integers,
    per_fish_caught: Floats, targets: Floats, target_types: Integers, full_selection: Floats, cap: float,
    at_age: Floats, by_fleet: Floats,
) -> Any:  # fmt: skip
    """Catches through the year: target = F sum(N sel w (1 - exp(-Z)) / Z), with Z = M + sum(F sel deaths).

    Newton's method solves F = min(cap, target / sum(...)) for all fleets together. A lane that has converged
    stops moving, so that its result does not depend on the others. Returns 1 in any lane that has not, else 0.
    """
    sexes, ages = numbers.shape[2:4]
    fleets = len(target_types)
    deaths_row, weight_row = _FLEET_ROWS, _FLEET_ROWS + fleets
    for fleet in range(fleets):
        peak = load(full_selection, (tile, fleet, 0, 0))
        for sex in range(sexes):
            for age in range(ages):
                selected = load(selectivity, (selectivity_slots[tile, fleet], sex, age))
                weight, discarded, deaths = load_triple(per_fish_caught, (tile, fleet, sex, age))
                if target_types[fleet] == REMOVALS:
                    weight += discarded
                store(at_age, (tile, deaths_row + fleet, sex, age), selected * deaths)
                store(at_age, (tile, weight_row + fleet, sex, age), selected * weight)
                peak = at_least(peak, selected * deaths)
        given = target_types[fleet] == RATE
        store(by_fleet, (RATE, fleet), load(targets, (fleet, tile)) if given else fill(0.0))
        store(by_fleet, (_LIMIT, fleet), load(targets, (fleet, tile)) if given else cap / peak)

    unsettled = fill(0.0)
    for iteration in range(_MOST_STEPS + 1):
        for sex in range(sexes):
            for age in range(ages):
                fishing = fill(0.0)
                for fleet in range(fleets):
                    deaths = load(at_age, (tile, deaths_row + fleet, sex, age))
                    fishing += load(by_fleet, (RATE, fleet)) * deaths
                z = fishing + load(natural_mortality, (tile, 0, sex, age))
                survival, inverse = decay(z), 1.0 / z
                alive, mean = load(numbers, (tile, 0, sex, age)), (1.0 - survival) * inverse
                store(at_age, (tile, F_AT_AGE, sex, age), fishing)
                store(at_age, (tile, SURVIVAL, sex, age), survival)
                store(at_age, (tile, _EXPOSED, sex, age), alive * mean)
                store(at_age, (tile, _SLOPE, sex, age), alive * (mean - survival) * inverse)
        unsettled = fill(0.0)
        for fleet in range(fleets):
            rate, limit = load(by_fleet, (RATE, fleet)), load(by_fleet, (_LIMIT, fleet))
            wanted, sensitivity = limit, fill(0.0)
            if target_types[fleet] != RATE:
                available = fill(_TINY)
                for sex in range(sexes):
                    for age in range(ages):
                        exposed = load(at_age, (tile, _EXPOSED, sex, age))
                        available += exposed * load(at_age, (tile, weight_row + fleet, sex, age))
                wanted = at_most(load(targets, (fleet, tile)) / available, limit)
                # Slopes at the wanted rate converge fastest. Those at the present rate always give a sound step.
                reach = wanted if iteration < _BOLD_STEPS else at_most(wanted, rate)
                sensitivity = if_less(wanted, limit, reach / available, 0.0)
            store(by_fleet, (_STEP, fleet), wanted - rate)
            store(by_fleet, (_SENSITIVITY, fleet), sensitivity)
            unsettled = at_least(unsettled, at_least(wanted - rate, rate - wanted) - _TOLERANCE * wanted)
        if iteration == _MOST_STEPS or not any_positive(unsettled):
            break
        # Newton's steps can circle round the cap. The plain iteration is slower, and always converges.
        if iteration < _NEWTON_STEPS:
            _newton_step(tile, fleets, at_age, by_fleet)
        for fleet in range(fleets):
            rate, limit = load(by_fleet, (RATE, fleet)), load(by_fleet, (_LIMIT, fleet))
            moved = at_most(at_least(rate + load(by_fleet, (_STEP, fleet)), 0.0), limit)
            store(by_fleet, (RATE, fleet), if_less(0.0, unsettled, moved, rate))

    for fleet in range(fleets):
        landings, discards = fill(0.0), fill(0.0)
        for sex in range(sexes):
            for age in range(ages):
                selected = load(selectivity, (selectivity_slots[tile, fleet], sex, age))
                caught = load(at_age, (tile, _EXPOSED, sex, age)) * selected
                landed, discarded, _ = load_triple(per_fish_caught, (tile, fleet, sex, age))
                landings += caught * landed
                discards += caught * discarded
        store(by_fleet, (LANDINGS, fleet), load(by_fleet, (RATE, fleet)) * landings)
        store(by_fleet, (DISCARDS, fleet), load(by_fleet, (RATE, fleet)) * discards)
    return if_less(0.0, unsettled, 1.0, 0.0)


@kernel
def _newton_step(tile: int, fleets: int, at_age: Floats, by_fleet: Floats) -> None:
    """Replace the residuals in column _STEP by Newton's step, through Gauss-Jordan elimination."""
    sexes, ages = at_age.shape[2:4]
    for fleet in range(fleets):
        for other in range(fleets):
            slope = fill(0.0)
            for sex in range(sexes):
                for age in range(ages):
                    weight = load(at_age, (tile, _FLEET_ROWS + fleets + fleet, sex, age))
                    deaths = load(at_age, (tile, _FLEET_ROWS + other, sex, age))
                    slope += weight * deaths * load(at_age, (tile, _SLOPE, sex, age))
            identity, sensitivity = 1.0 if fleet == other else 0.0, load(by_fleet, (_SENSITIVITY, fleet))
            store(by_fleet, (_JACOBIAN + other, fleet), identity - slope * sensitivity)
    for pivot in range(fleets):
        # A pivot near zero means that the stock cannot supply the catch. That fleet leaves the system, for the cap.
        size = load(by_fleet, (_JACOBIAN + pivot, pivot))
        scale = if_less(size, _LEAST_PIVOT, 0.0, 1.0 / size)
        for column in range(_STEP, _JACOBIAN + fleets):
            store(by_fleet, (column, pivot), scale * load(by_fleet, (column, pivot)))
        for fleet in range(fleets):
            factor = load(by_fleet, (_JACOBIAN + pivot, fleet))
            for column in range(_STEP, _JACOBIAN + fleets if fleet != pivot else 0):
                reduced = load(by_fleet, (column, fleet)) - factor * load(by_fleet, (column, pivot))
                store(by_fleet, (column, fleet), reduced)
        step = if_less(size, _LEAST_PIVOT, load(by_fleet, (_LIMIT, pivot)), load(by_fleet, (_STEP, pivot)))
        store(by_fleet, (_STEP, pivot), step)
