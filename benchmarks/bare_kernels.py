"""The limit on the closed loop: the dynamics alone, with no history, random numbers, procedure, survey or record.

Each kernel takes one tile of replicates through all its years, so that its values stay in the nearest cache.
"""

import time
from collections.abc import Callable

import numba
import numpy as np

from mse.core.arrays import Floats
from mse.core.lane_access import row
from mse.core.lanes import WIDTH, at_most, decay, fill, fma
from mse.core.tiles import aligned

YEARS, TILES = 28, 250
_compiled = numba.njit(error_model="numpy", _nrt=False)


@_compiled
def mid_year(
    numbers: Floats, half_survival: Floats, spawning: Floats, fleets: Floats, totals: Floats
) -> None:
    """`fleets` is (fleet, 3, sex, age, lane): selectivity times the weight landed, the weight discarded and deaths."""
    tiles, sexes, ages, _ = numbers.shape
    half, eggs, total = row(half_survival, ()), row(spawning, ()), row(totals, ())
    for tile in range(tiles):
        alive = row(numbers, tile)
        for _ in range(YEARS):
            ssb = fill(0.0)
            for fish in range(sexes * ages):
                ssb = fma(alive[fish], eggs[fish], ssb)
                alive[fish] *= half[fish]
            for fleet in range(len(fleets)):
                landed, discarded, deaths = (
                    row(fleets, (fleet, 0)),
                    row(fleets, (fleet, 1)),
                    row(fleets, (fleet, 2)),
                )
                landings, discards = fill(0.0), fill(0.0)
                for fish in range(sexes * ages):
                    landings, discards = (
                        fma(alive[fish], landed[fish], landings),
                        fma(alive[fish], discarded[fish], discards),
                    )
                rate = at_most(0.02 * ssb / landings, 0.95)
                total[0] += rate * discards
                for fish in range(sexes * ages):
                    alive[fish] *= fma(0.0 - rate, deaths[fish], 1.0)
            for sex in range(sexes):
                younger = 2.0 * ssb / (1.0 + ssb)
                for fish in range(sex * ages, (sex + 1) * ages):
                    alive[fish], younger = younger, alive[fish] * half[fish]
                alive[(sex + 1) * ages - 1] += younger


@_compiled
def baranov(
    numbers: Floats, mortality: Floats, weights: Floats, selectivity: Floats, survivals: Floats
) -> None:
    """One sex and one fleet: three Newton steps from the mid-year rate."""
    tiles, _, ages, _ = numbers.shape
    natural, weight, selected, survival = (
        row(mortality, ()),
        row(weights, ()),
        row(selectivity, ()),
        row(survivals, ()),
    )
    for tile in range(tiles):
        alive = row(numbers, tile)
        for _ in range(YEARS):
            ssb, available = fill(0.0), fill(0.0)
            for age in range(ages):
                biomass = alive[age] * weight[age]
                ssb, available = ssb + biomass, fma(biomass, selected[age], available)
            tac = 0.05 * ssb
            rate = tac / available
            for _ in range(3):
                catch, slope = fill(0.0), fill(0.0)
                for age in range(ages):
                    f = rate * selected[age]
                    inverse, left = 1.0 / (natural[age] + f), decay(natural[age] + f)
                    mean, vulnerable = (1.0 - left) * inverse, alive[age] * weight[age] * selected[age]
                    catch = fma(vulnerable, mean, catch)
                    slope = fma(vulnerable, mean - f * (mean - left) * inverse, slope)
                    survival[age] = left
                rate += (tac - rate * catch) / slope
            younger = 2.0 * ssb / (1.0 + ssb)
            for age in range(ages):
                alive[age], younger = younger, alive[age] * survival[age]
            alive[ages - 1] += younger


def _values(low: float, high: float, *shape: int) -> Floats:
    values = aligned(*shape, WIDTH)
    values[...] = np.random.default_rng(1).uniform(low, high, values.shape)
    return values


def _speed(kernel: Callable[..., None], numbers: Floats, *others: Floats) -> float:
    start = time.perf_counter()
    kernel(numbers, *others)
    seconds = time.perf_counter() - start
    assert np.isfinite(numbers).all() and numbers.min() > 1e-30
    return TILES * WIDTH * YEARS / seconds


def halibut_speed() -> float:
    """Replicate-years a second."""
    fish = (2, 30)
    shared = (
        _values(0.9, 0.95, *fish),
        _values(0.5, 1, *fish),
        _values(0.2, 1, 4, 3, *fish),
        _values(0, 0, 1),
    )
    return _speed(mid_year, _values(1, 2, TILES, *fish), *shared)


def one_fleet_speed() -> float:
    shared = (_values(0.1, 0.2, 31), _values(0.5, 1, 31), _values(0.2, 1, 31), _values(0, 0, 31))
    return _speed(baranov, _values(1, 2, TILES, 1, 31), *shared)


if __name__ == "__main__":
    import sys

    for line in sys.stdin:  # for `closed_loop`
        print({"halibut": halibut_speed, "one fleet": one_fleet_speed}[line.strip()](), flush=True)
