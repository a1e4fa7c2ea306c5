"""Catch equations, for one tile of replicates.

    numbers       (tile, 1, sex, age, lane), at the start of the year
    mortality     likewise: M, per year; `half` is exp(-M / 2)
    selectivity   (slot, sex, age, lane): share of the fish that the gear catches at a rate of 1
    gears         (tile, fleet): the slot of each
    fates         (tile, fleet, sex, age, fate, lane): for each fish caught, the weight landed, the weight
                  of dead discards, and the deaths
    targets       (fleet, tile, lane); `kinds` says what each fleet's target is
    full          (tile, fleet, 1, 1, lane): full selection. `cap` limits the rate times this

Each equation fills `fleets`, (column, fleet, lane), and the rows SURVIVAL and FISHED or FISHING of `work`.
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
    lookup,
    prefetch,
    store,
)

LANDINGS, REMOVALS, RATE = range(3)  # kinds of target; the first three columns of `fleets` follow
DISCARDS = REMOVALS
_LIMIT, _STEP, _JACOBIAN = range(3, 6)

# Rows of `work`: survival from fishing, total F (Baranov only), survival from all causes, and scratch.
FISHED, FISHING, SURVIVAL, _EXPOSED, _SLOPE, _GEAR = range(6)

_TINY = 1e-300
_TOLERANCE = 1e-13
_BOLD_STEPS, _NEWTON_STEPS, _MOST_STEPS = 8, 60, 5000
_LEAST_PIVOT = 1e-4


def work_rows(fleets: int) -> int:
    return _GEAR + 2 * fleets


def fleet_columns(fleets: int) -> int:
    return _JACOBIAN + fleets


@kernel
def _take(fleet: int, kind: int, target: Any, kept: Any, lost: Any, limit: Any, fleets: Floats) -> Any:
    """The harvest rate that takes `target` from what a rate of 1 would land and discard."""
    if kind != RATE:
        target /= at_least(kept + lost if kind == REMOVALS else kept, _TINY)
    rate = at_most(target, limit)
    store(fleets, (LANDINGS, fleet), rate * kept)
    store(fleets, (DISCARDS, fleet), rate * lost)
    store(fleets, (RATE, fleet), rate)
    return rate


@kernel
def pulse(
    tile: int, numbers: Floats, half: Floats, selectivity: Floats, gears: Integers, fates: Floats,
    targets: Floats, kinds: Integers, full: Floats, cap: float, work: Floats, fleets: Floats,
) -> None:  # fmt: skip
    """Mid-year catches, each on what the last fleet left: u = target / sum(N sel w), then N *= 1 - u sel deaths."""
    sexes, ages = numbers.shape[2:4]
    rate, following = fill(0.0), min(tile + 1, len(numbers) - 1)
    for fleet in range(len(kinds)):
        kept, lost, peak, gear = fill(0.0), fill(0.0), load(full, (tile, fleet, 0, 0)), gears[tile, fleet]
        next_gear = gears[following, fleet]
        for sex in range(sexes):
            for age in range(ages):
                prefetch(selectivity, (next_gear, sex, age))
                if fleet:  # the last fleet's catch is removed in the same pass
                    exposed, killed = (
                        load(work, (tile, _EXPOSED, sex, age)),
                        load(work, (tile, _SLOPE, sex, age)),
                    )
                    left = load(work, (tile, FISHED, sex, age)) * (1.0 - rate * killed)
                else:
                    exposed, left = (
                        load(numbers, (tile, 0, sex, age)) * load(half, (tile, 0, sex, age)),
                        fill(1.0),
                    )
                    store(work, (tile, _EXPOSED, sex, age), exposed)
                selected = load(selectivity, (gear, sex, age))
                landed, discarded, dead = lookup(fates, (tile, fleet, sex, age))
                caught, killed = exposed * selected * left, selected * dead
                kept += caught * landed
                lost += caught * discarded
                peak = at_least(peak, killed)
                store(work, (tile, FISHED, sex, age), left)
                store(work, (tile, _SLOPE, sex, age), killed)
        rate = _take(fleet, kinds[fleet], load(targets, (fleet, tile)), kept, lost, cap / peak, fleets)
    for sex in range(sexes):
        for age in range(ages):
            left = load(work, (tile, FISHED, sex, age)) * (1.0 - rate * load(work, (tile, _SLOPE, sex, age)))
            natural = load(half, (tile, 0, sex, age))
            prefetch(numbers, (following, 0, sex, age))
            store(work, (tile, FISHED, sex, age), left)
            store(work, (tile, SURVIVAL, sex, age), natural * natural * left)


@kernel
def pope(
    tile: int, numbers: Floats, half: Floats, selectivity: Floats, gears: Integers, fates: Floats,
    targets: Floats, kinds: Integers, full: Floats, cap: float, work: Floats, fleets: Floats,
) -> None:  # fmt: skip
    """Mid-year catches of all fleets together: u = target / sum(N sel w), then N *= 1 - sum(u sel deaths)."""
    sexes, ages = numbers.shape[2:4]
    most = fill(cap)
    for fleet in range(len(kinds)):
        kept, lost, peak, gear = fill(0.0), fill(0.0), load(full, (tile, fleet, 0, 0)), gears[tile, fleet]
        for sex in range(sexes):
            for age in range(ages):
                selected = load(selectivity, (gear, sex, age))
                landed, discarded, dead = lookup(fates, (tile, fleet, sex, age))
                caught = load(numbers, (tile, 0, sex, age)) * load(half, (tile, 0, sex, age)) * selected
                kept += caught * landed
                lost += caught * discarded
                peak = at_least(peak, selected * dead)
                store(work, (tile, _SLOPE, sex, age), selected * dead)
        rate = _take(fleet, kinds[fleet], load(targets, (fleet, tile)), kept, lost, cap / peak, fleets)
        for sex in range(sexes):
            for age in range(ages):
                taken = rate * load(work, (tile, _SLOPE, sex, age))
                if fleet:
                    taken += load(work, (tile, _EXPOSED, sex, age))
                store(work, (tile, _EXPOSED, sex, age), taken)
                most = at_least(most, taken)
    cut = cap / most  # if together they would take more than the cap from some age, all are cut alike
    for column in range(RATE + 1):
        for fleet in range(len(kinds)):
            store(fleets, (column, fleet), cut * load(fleets, (column, fleet)))
    for sex in range(sexes):
        for age in range(ages):
            left, natural = (
                1.0 - cut * load(work, (tile, _EXPOSED, sex, age)),
                load(half, (tile, 0, sex, age)),
            )
            store(work, (tile, FISHED, sex, age), left)
            store(work, (tile, SURVIVAL, sex, age), natural * natural * left)


@kernel
def baranov(
    tile: int, numbers: Floats, mortality: Floats, selectivity: Floats, gears: Integers, fates: Floats,
    targets: Floats, kinds: Integers, full: Floats, cap: float, work: Floats, fleets: Floats,
) -> Any:  # fmt: skip
    """Catches through the year: target = F sum(N sel w (1 - exp(-Z)) / Z), with Z = M + sum(F sel dead).

    Newton's method solves F = min(cap, target / sum(...)) for all fleets together. A lane that has converged
    stops moving, so that its result does not depend on the others. Returns 1 in any lane that has not, else 0.
    """
    sexes, ages = numbers.shape[2:4]
    count = len(kinds)
    kills, takes = _GEAR, _GEAR + count
    for fleet in range(count):
        peak = load(full, (tile, fleet, 0, 0))
        for sex in range(sexes):
            for age in range(ages):
                selected = load(selectivity, (gears[tile, fleet], sex, age))
                weight, discarded, dead = lookup(fates, (tile, fleet, sex, age))
                if kinds[fleet] == REMOVALS:
                    weight += discarded
                store(work, (tile, kills + fleet, sex, age), selected * dead)
                store(work, (tile, takes + fleet, sex, age), selected * weight)
                peak = at_least(peak, selected * dead)
        given = kinds[fleet] == RATE
        store(fleets, (RATE, fleet), load(targets, (fleet, tile)) if given else fill(0.0))
        store(fleets, (_LIMIT, fleet), load(targets, (fleet, tile)) if given else cap / peak)

    unsettled = fill(0.0)
    for iteration in range(_MOST_STEPS + 1):
        for sex in range(sexes):
            for age in range(ages):
                fishing = fill(0.0)
                for fleet in range(count):
                    fishing += load(fleets, (RATE, fleet)) * load(work, (tile, kills + fleet, sex, age))
                total = fishing + load(mortality, (tile, 0, sex, age))
                survival, inverse = decay(total), 1.0 / total
                alive, mean = load(numbers, (tile, 0, sex, age)), (1.0 - survival) * inverse
                store(work, (tile, FISHING, sex, age), fishing)
                store(work, (tile, SURVIVAL, sex, age), survival)
                store(work, (tile, _EXPOSED, sex, age), alive * mean)
                store(work, (tile, _SLOPE, sex, age), alive * (mean - survival) * inverse)
        unsettled = fill(0.0)
        for fleet in range(count):
            rate, limit = load(fleets, (RATE, fleet)), load(fleets, (_LIMIT, fleet))
            wanted, sensitivity = limit, fill(0.0)
            if kinds[fleet] != RATE:
                available = fill(_TINY)
                for sex in range(sexes):
                    for age in range(ages):
                        exposed = load(work, (tile, _EXPOSED, sex, age))
                        available += exposed * load(work, (tile, takes + fleet, sex, age))
                wanted = at_most(load(targets, (fleet, tile)) / available, limit)
                # Slopes at the wanted rate converge fastest. Those at the present rate always give a sound step.
                reach = wanted if iteration < _BOLD_STEPS else at_most(wanted, rate)
                sensitivity = if_less(wanted, limit, reach / available, 0.0)
            store(fleets, (_STEP, fleet), wanted - rate)
            store(fleets, (LANDINGS, fleet), sensitivity)  # this column is free until the end
            unsettled = at_least(unsettled, at_least(wanted - rate, rate - wanted) - _TOLERANCE * wanted)
        if iteration == _MOST_STEPS or not any_positive(unsettled):
            break
        # Newton's steps can circle round the cap. The plain iteration is slower, and always converges.
        if iteration < _NEWTON_STEPS:
            _newton_step(tile, count, work, fleets)
        for fleet in range(count):
            rate = load(fleets, (RATE, fleet))
            moved = at_most(at_least(rate + load(fleets, (_STEP, fleet)), 0.0), load(fleets, (_LIMIT, fleet)))
            store(fleets, (RATE, fleet), if_less(0.0, unsettled, moved, rate))

    for fleet in range(count):
        kept, lost = fill(0.0), fill(0.0)
        for sex in range(sexes):
            for age in range(ages):
                caught = load(work, (tile, _EXPOSED, sex, age)) * load(
                    selectivity, (gears[tile, fleet], sex, age)
                )
                landed, discarded, _ = lookup(fates, (tile, fleet, sex, age))
                kept += caught * landed
                lost += caught * discarded
        store(fleets, (LANDINGS, fleet), load(fleets, (RATE, fleet)) * kept)
        store(fleets, (DISCARDS, fleet), load(fleets, (RATE, fleet)) * lost)
    return if_less(0.0, unsettled, 1.0, 0.0)


@kernel
def _newton_step(tile: int, count: int, work: Floats, fleets: Floats) -> None:
    """Replace the residuals in column _STEP by Newton's step, through Gauss-Jordan elimination."""
    sexes, ages = work.shape[2:4]
    for fleet in range(count):
        for other in range(count):
            slope = fill(0.0)
            for sex in range(sexes):
                for age in range(ages):
                    both = load(work, (tile, _GEAR + count + fleet, sex, age)) * load(
                        work, (tile, _GEAR + other, sex, age)
                    )
                    slope += both * load(work, (tile, _SLOPE, sex, age))
            identity = 1.0 if fleet == other else 0.0
            store(fleets, (_JACOBIAN + other, fleet), identity - slope * load(fleets, (LANDINGS, fleet)))
    for pivot in range(count):
        # A pivot near zero means that the stock cannot supply the catch. That fleet leaves the system, for the cap.
        size = load(fleets, (_JACOBIAN + pivot, pivot))
        scale = if_less(size, _LEAST_PIVOT, 0.0, 1.0 / size)
        for column in range(_STEP, _JACOBIAN + count):
            store(fleets, (column, pivot), scale * load(fleets, (column, pivot)))
        for fleet in range(count):
            factor = load(fleets, (_JACOBIAN + pivot, fleet))
            for column in range(_STEP, _JACOBIAN + count if fleet != pivot else 0):
                store(
                    fleets,
                    (column, fleet),
                    load(fleets, (column, fleet)) - factor * load(fleets, (column, pivot)),
                )
        step = if_less(size, _LEAST_PIVOT, load(fleets, (_LIMIT, pivot)), load(fleets, (_STEP, pivot)))
        store(fleets, (_STEP, pivot), step)
