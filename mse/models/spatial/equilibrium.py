"""Reference points of each area and of the whole stock, for any productivity."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.models.spatial import kernels
from mse.models.spatial.patches import Patches, PatchMap

_TINY = np.finfo(float).tiny


def with_total(values: Floats, map: PatchMap) -> dict[str | None, Floats]:
    """From (area, ...) to each area's values, with the total under None."""
    return {None: np.asarray(sum(values)), **dict(zip(map.areas, values, strict=True))}


def harvest_rate(catch: Floats, before: Floats) -> Floats:
    return catch / np.maximum(before, _TINY)


def reference_points(patches: Patches, productivity: Floats) -> dict[str | None, dict[str, Floats]]:
    """By area and name, (draw, year), from `productivity` by (draw, year, patch)."""
    productivity, crowding = np.broadcast_arrays(productivity, patches.crowding)
    *cases, count = productivity.shape
    out = np.empty((3, len(patches.map.areas), math.prod(cases)))
    productivity, crowding = (np.array(each).reshape(-1, count) for each in (productivity, crowding))
    kernels.equilibrium(
        productivity, crowding, patches.map.area_of, -math.log1p(-patches.spec.fishing.max_rate), out
    )
    points = {}
    for area, (capacity, ssb, catch) in with_total(out.swapaxes(0, 1), patches.map).items():
        rate = harvest_rate(catch, ssb + catch)
        values = {
            "B0": capacity,
            "MSY": catch,
            "Bmsy": ssb,
            "Umsy": rate,
            "Fmsy": -np.log1p(-rate),
            "biomass_at_msy": ssb + catch,
        }
        points[area] = {name: each.reshape(cases) for name, each in values.items()}
    return points


def yield_curve(patches: Patches, points: int = 60) -> dict[str, list[float]]:
    """Medians over draws, with one F in all areas, until the median draw has collapsed."""
    productivity = patches.reference_productivity
    end = min(float(np.median(productivity.max(axis=2))), -math.log1p(-patches.spec.fishing.max_rate))
    rates = np.linspace(0, max(end, 0.0), points)
    ssb = np.median((np.maximum(productivity - rates[:, None], 0) / patches.crowding).sum(axis=2), axis=0)
    return {"f": rates.tolist(), "ssb": ssb.tolist(), "catch": (np.expm1(rates) * ssb).tolist()}
