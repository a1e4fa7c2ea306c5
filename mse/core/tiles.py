"""The memory layout that kernels read: replicates in groups (tiles) of `WIDTH`. The last axis (lane) is within one."""

import math
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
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


def aligned_together(**shapes: tuple[int, ...]) -> dict[str, Floats]:
    """Several such arrays, each of whole tiles, for the cost of making one."""
    ends = list(accumulate(map(math.prod, shapes.values()), initial=0))
    memory = aligned(ends[-1])
    return {
        name: memory[ends[i] : ends[i + 1]].reshape(shape) for i, (name, shape) in enumerate(shapes.items())
    }


class Packed(NamedTuple):
    """Parameters that each keep their own shape, so that what does not vary takes no room and no memory traffic."""

    values: Floats
    layout: Integers  # for each index: where its values start, the steps by year, tile and age, and its lanes

    @property
    def by_age(self) -> Flags:
        """For each index, whether it varies by age."""
        return np.asarray(self.layout[..., 3] > 0)


def pack(shape: Sequence[int], sexes: int, parameter: Callable[..., Floats]) -> Packed:
    """`parameter(*index)` is (replicate, year, sex, age) for each index of `shape`. Sex joins the last index.

    An array that serves several indices is stored once.
    """
    arrays = {index: parameter(*index) for index in np.ndindex(*shape)}
    distinct = {id(array): array for array in arrays.values()}
    sizes = [-(-array.size // WIDTH) * WIDTH for array in distinct.values()]
    values, entries, start = aligned(sum(sizes)), {}, 0
    for (key, array), size in zip(distinct.items(), sizes, strict=True):
        source = _in_lanes(array)
        stored = values[start : start + array.size].reshape(source.shape)
        stored[...] = source
        year, tile, sex, age, _ = np.array(stored.strides) // stored.itemsize * np.greater(source.shape, 1)
        entries[key] = [
            (start + each * sex, year, tile, age, min(len(array), WIDTH)) for each in range(sexes)
        ]
        start += size
    layout = np.array([entries[id(array)] for array in arrays.values()], np.int64)
    return Packed(values, layout.reshape(*shape[:-1], shape[-1] * sexes, 5))


def _in_lanes(values: Floats) -> Floats:
    """(year, tile, sex, age, lane)"""
    assert len(values) == 1 or len(values) % WIDTH == 0, "pad the draws"
    return values.reshape(-1, min(len(values), WIDTH), *values.shape[1:]).transpose(2, 0, 3, 4, 1)


def tile(values: Floats) -> Floats:
    """A view of (replicate, ...) as (tile, ..., lane). A single replicate stands for all."""
    return np.moveaxis(values.reshape(-1, min(len(values), WIDTH), *values.shape[1:]), 1, -1)


def untile(tiled: Floats) -> Floats:
    """From (tile, ..., lane) to (replicate, ...)."""
    return np.moveaxis(tiled, -1, 1).copy().reshape(-1, *tiled.shape[1:-1])
