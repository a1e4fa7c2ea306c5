"""The memory layout that kernels read: replicates in groups (tiles) of `WIDTH`. The last axis (lane) is within one."""

import math
from collections.abc import Sequence

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.lanes import WIDTH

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

    Any axis but the last has size 1 where no row varies along it.
    """
    replicates, years, sexes, ages = np.broadcast_shapes((1, 1, 1, 1), *(row.shape for row in rows))
    tiled = aligned(years, max(replicates // WIDTH, 1), len(rows), sexes, ages, WIDTH)
    for position, row in enumerate(rows):
        tiled[:, :, position] = _in_lanes(row)
    return tiled


def tile_in_slots(rows: Sequence[Floats], tiles: int) -> tuple[Floats, Integers]:
    """As `tile`, but to (year, slot, sex, age, lane), with the slot of each (tile, row).

    A row that replicates share, or that is another row too, is stored once. Memory traffic is what limits a kernel.
    """
    distinct = {id(row): _in_lanes(row) for row in rows}
    years, sexes, ages = np.broadcast_shapes(*(row.shape[1:] for row in rows))
    stored = aligned(years, sum(each.shape[1] for each in distinct.values()), sexes, ages, WIDTH)
    slots, first = {}, 0
    for key, each in distinct.items():
        stored[:, first : first + each.shape[1]] = each
        slots[key] = first + np.arange(tiles) % each.shape[1]
        first += each.shape[1]
    return stored, np.stack([slots[id(row)] for row in rows], axis=1)


def tile_triples(rows: Sequence[Sequence[Floats]]) -> Floats:
    """As (year, tile, row, sex, age, 3, lane), for `lanes.load_triple`. Here the last axis too may have size 1."""
    replicates, years, sexes, ages = np.broadcast_shapes(*(each.shape for row in rows for each in row))
    tiled = aligned(years, max(replicates // WIDTH, 1), len(rows), sexes, ages, 3, min(replicates, WIDTH))
    for position, row in enumerate(rows):
        for part, each in enumerate(row):
            tiled[:, :, position, :, :, part] = _in_lanes(each)
    return tiled


def _in_lanes(values: Floats) -> Floats:
    """(year, tile, sex, age, lane)"""
    return values.reshape(-1, min(len(values), WIDTH), *values.shape[1:]).transpose(2, 0, 3, 4, 1)


def untile(tiled: Floats) -> Floats:
    """From (tile, sex, age, lane) to (replicate, sex, age)."""
    return np.moveaxis(tiled, -1, 1).reshape(-1, *tiled.shape[1:-1])
