"""One year of the surplus-production model, and its equilibrium. Both work in biomass, not density."""

import math

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.jit import kernel

SSB, BIOMASS, LANDINGS, SHORTFALL = range(4)  # rows of `out`
ROWS = 4

_SHORT = 1e-9  # a catch this close to its target, relatively, has met it


@kernel
def advance(
    before: Floats, growth: Floats, crowding: Floats, area_of: Integers, shares: Floats, targets: Floats,
    cap: float, after: Floats, out: Floats,
) -> None:  # fmt: skip
    """grown = before exp(growth - crowding before), then after = grown - catch.

    Arrays by patch are (replicate, patch). `targets` is (area, replicate) and `out` (row, area, replicate).
    An area's target is spread by `shares` or, if there are none, by biomass. No patch gives more than `cap`
    of its biomass, and what it cannot give is not taken elsewhere.
    """
    out[...] = 0.0
    for replicate in range(len(before)):
        for patch, area in enumerate(area_of):
            at = (replicate, patch)
            after[at] = before[at] * math.exp(growth[at] - crowding[at] * before[at])
            out[BIOMASS, area, replicate] += after[at]
        for patch, area in enumerate(area_of):
            grown, total = after[replicate, patch], out[BIOMASS, area, replicate]
            share = shares[replicate, patch] if len(shares) else grown / total if total > 0 else 0.0
            catch = min(share * targets[area, replicate], cap * grown)
            after[replicate, patch] = grown - catch
            out[SSB, area, replicate] += grown - catch
            out[LANDINGS, area, replicate] += catch
        for area in range(len(targets)):
            missing = targets[area, replicate] - out[LANDINGS, area, replicate]
            if missing > _SHORT * targets[area, replicate]:
                out[SHORTFALL, area, replicate] = missing


@kernel
def equilibrium(
    productivity: Floats, crowding: Floats, area_of: Integers, most_f: float, out: Floats
) -> None:
    """Each area's carrying capacity, Bmsy and MSY, (3, area, case), from arrays of (case, patch).

    Under one F, a patch settles at max(productivity - F, 0) / crowding and yields exp(F) - 1 times that. Yield
    can have several peaks, since weak patches drop out as F rises: each set of survivors is tried.
    """
    out[...] = 0.0
    areas = out.shape[1]
    capacity, weight = np.empty(areas), np.empty(areas)
    for case in range(len(productivity)):
        capacity[:], weight[:] = 0.0, 0.0
        for patch in np.argsort(-productivity[case]):
            if productivity[case, patch] <= 0:
                break
            area = area_of[patch]
            capacity[area] += productivity[case, patch] / crowding[case, patch]
            weight[area] += 1 / crowding[case, patch]
            f = min(_best_f(capacity[area] / weight[area]), most_f)
            ssb = capacity[area] - f * weight[area]
            if math.expm1(f) * ssb > out[2, area, case]:
                out[1, area, case], out[2, area, case] = ssb, math.expm1(f) * ssb
        out[0, :, case] = capacity


@kernel
def _best_f(productivity: float) -> float:
    """Solves F + 1 - exp(-F) = productivity. Newton's steps rise to it from below."""
    f = max(productivity / 2, productivity - 1)
    for _ in range(5):
        survival = math.exp(-f)
        f -= (f + 1 - survival - productivity) / (1 + survival)
    return f
