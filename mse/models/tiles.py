"""The memory layout that kernels read: replicates in tiles of `WIDTH`, with the lane as the last axis."""

import math
from collections.abc import Sequence

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.models.lanes import WIDTH

_CACHE_LINE = 64


def pad(draws: Integers) -> Integers:
    """Repeat the last draw until the tiles are full."""
    return np.pad(draws, (0, -len(draws) % WIDTH), mode="edge")


def aligned(*shape: int) -> Floats:
    """An empty array that starts on a cache line, so that no vector load straddles two."""
    size = math.prod(shape)
    memory = np.empty(size + _CACHE_LINE // 8)
    start = -memory.ctypes.data % _CACHE_LINE // 8
    return memory[start : start + size].reshape(shape)


def tile(rows: Sequence[Floats]) -> Floats:
    """From arrays of (replicate, year, sex, age) to one of (year, tile, row, sex, age, lane).

    An axis has size 1 where no row varies along it.
    """
    replicates, years, sexes, ages = np.broadcast_shapes((1, 1, 1, 1), *(row.shape for row in rows))
    tiled = aligned(years, max(replicates // WIDTH, 1), len(rows), sexes, ages, min(replicates, WIDTH))
    for position, row in enumerate(rows):
        lanes = row.reshape(-1, min(len(row), WIDTH), *row.shape[1:])
        tiled[:, :, position] = lanes.transpose(2, 0, 3, 4, 1)
    return tiled


def untile(tiled: Floats) -> Floats:
    """From (tile, sex, age, lane) to (replicate, sex, age)."""
    return np.moveaxis(tiled, -1, 1).reshape(-1, *tiled.shape[1:-1])
