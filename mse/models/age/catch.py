"""Catch equations, for one tile of replicates.

Arrays by fish are (tile, row, sex, age, lane), where the row is the fleet:

    numbers       at the start of the year
    mortality     M, per year; `half` is exp(-M / 2)
    selectivity   share of the fish that the gear catches at a rate of 1
    landed        weight landed for each fish caught
    discarded     weight of dead discards for each fish caught
    dead          deaths for each fish caught

`targets` is (fleet, tile, lane) and `kinds` says what each fleet's target is. Each equation fills `fleets`,
(column, fleet, lane), and the rows FISHED and FISHING of `work`.
"""

from mse.core.arrays import Floats, Integers
from mse.core.jit import kernel
from mse.models.lanes import any_positive, at_least, at_most, decay, fill, if_less, load, lookup, store

LANDINGS, REMOVALS, RATE = range(3)  # kinds of target; the first three columns of `fleets` follow
DISCARDS = REMOVALS
_LIMIT, _STEP, _JACOBIAN = range(3, 6)

# Rows of `work`: survival from fishing, total F (Baranov only), survival from all causes, and scratch.
FISHED, FISHING, SURVIVAL, _EXPOSED, _SLOPE, _GEAR = range(6)

_TINY = 1e-300
_TOLERANCE = 1e-13
_NEWTON_STEPS = 15
_MOST_STEPS = 5000


def work_rows(fleets: int) -> int:
    return _GEAR + 2 * fleets


def fleet_columns(fleets: int) -> int:
    return _JACOBIAN + fleets


@kernel
def pulse(
    tile: int, numbers: Floats, half: Floats, selectivity: Floats, landed: Floats, discarded: Floats,
    dead: Floats, targets: Floats, kinds: Integers, cap: float, in_turn: bool, work: Floats, fleets: Floats,
) -> None:  # fmt: skip
    """Mid-year catches: u = target / sum(N sel w), then N *= 1 - u sel dead.

    Fleets fish `in_turn`, each on what the last one left, or together (Pope's equation).
    """
    sexes, ages = numbers.shape[2:4]
    for sex in range(sexes):
        for age in range(ages):
            at = (tile, 0, sex, age)
            store(work, (tile, _EXPOSED, sex, age), load(numbers, at) * lookup(half, at))
            store(work, (tile, FISHED, sex, age), fill(1.0))
    lowest = fill(1.0)
    for fleet in range(len(kinds)):
        kept, lost, peak = fill(0.0), fill(0.0), fill(1.0)
        for sex in range(sexes):
            for age in range(ages):
                at = (tile, fleet, sex, age)
                selected = lookup(selectivity, at)
                caught = load(work, (tile, _EXPOSED, sex, age)) * selected
                if in_turn:
                    caught *= load(work, (tile, FISHED, sex, age))
                kept += caught * lookup(landed, at)
                lost += caught * lookup(discarded, at)
                killed = selected * lookup(dead, at)
                store(work, (tile, _SLOPE, sex, age), killed)
                peak = at_least(peak, killed)
        rate = load(targets, (fleet, tile))
        if kinds[fleet] != RATE:
            rate /= at_least(kept + lost if kinds[fleet] == REMOVALS else kept, _TINY)
        rate = at_most(rate, cap / peak)
        store(fleets, (LANDINGS, fleet), rate * kept)
        store(fleets, (DISCARDS, fleet), rate * lost)
        store(fleets, (RATE, fleet), rate)
        for sex in range(sexes):
            for age in range(ages):
                left = load(work, (tile, FISHED, sex, age))
                killed = rate * load(work, (tile, _SLOPE, sex, age))
                left -= killed * left if in_turn else killed
                store(work, (tile, FISHED, sex, age), left)
                lowest = at_most(lowest, left)
    if in_turn or not any_positive(1.0 - lowest - cap):
        return
    # Together the fleets would take more than the cap from some age, so all are cut alike.
    cut = at_most(cap / at_least(1.0 - lowest, _TINY), 1.0)
    for column in (LANDINGS, DISCARDS, RATE):
        for fleet in range(len(kinds)):
            store(fleets, (column, fleet), cut * load(fleets, (column, fleet)))
    for sex in range(sexes):
        for age in range(ages):
            left = load(work, (tile, FISHED, sex, age))
            store(work, (tile, FISHED, sex, age), if_less(cut, 1.0, 1.0 - cut * (1.0 - left), left))


@kernel
def baranov(
    tile: int, numbers: Floats, mortality: Floats, selectivity: Floats, landed: Floats, discarded: Floats,
    dead: Floats, targets: Floats, kinds: Integers, cap: float, work: Floats, fleets: Floats,
) -> None:  # fmt: skip
    """Catches through the year: target = F sum(N sel w (1 - exp(-Z)) / Z), with Z = M + sum(F sel dead).

    Newton's method solves F = min(cap, target / sum(...)) for all fleets together. A lane that has converged
    stops moving, so that its result does not depend on the others.
    """
    sexes, ages = numbers.shape[2:4]
    count = len(kinds)
    kills, takes = _GEAR, _GEAR + count
    for fleet in range(count):
        peak = fill(1.0)
        for sex in range(sexes):
            for age in range(ages):
                at = (tile, fleet, sex, age)
                selected, weight = lookup(selectivity, at), lookup(landed, at)
                if kinds[fleet] == REMOVALS:
                    weight += lookup(discarded, at)
                store(work, (tile, kills + fleet, sex, age), selected * lookup(dead, at))
                store(work, (tile, takes + fleet, sex, age), selected * weight)
                peak = at_least(peak, selected * lookup(dead, at))
        given = kinds[fleet] == RATE
        store(fleets, (RATE, fleet), load(targets, (fleet, tile)) if given else fill(0.0))
        store(fleets, (_LIMIT, fleet), load(targets, (fleet, tile)) if given else cap / peak)

    for iteration in range(_MOST_STEPS + 1):
        for sex in range(sexes):
            for age in range(ages):
                fishing = fill(0.0)
                for fleet in range(count):
                    fishing += load(fleets, (RATE, fleet)) * load(work, (tile, kills + fleet, sex, age))
                total = fishing + lookup(mortality, (tile, 0, sex, age))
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
                sensitivity = if_less(wanted, limit, wanted / available, 0.0)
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
                at = (tile, fleet, sex, age)
                caught = load(work, (tile, _EXPOSED, sex, age)) * lookup(selectivity, at)
                kept += caught * lookup(landed, at)
                lost += caught * lookup(discarded, at)
        store(fleets, (LANDINGS, fleet), load(fleets, (RATE, fleet)) * kept)
        store(fleets, (DISCARDS, fleet), load(fleets, (RATE, fleet)) * lost)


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
        # A pivot near zero means that the stock cannot supply the catch: the long step ends at the cap.
        scale = 1.0 / at_least(load(fleets, (_JACOBIAN + pivot, pivot)), 1e-4)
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
