"""The form in which each format hands over its draws."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, Place
from mse.readers.notation.units import Unit

_ELEMENT = re.compile(r"(.+?) ?\[([^\[\]]+)\]")


@dataclass(frozen=True)
class Chain:
    """One run of draws from one file."""

    path: Path
    names: list[str]
    values: Floats  # (name, draw)
    positions: Integers  # of each draw in the file, from 1
    counted_in: str = "line"  # what the positions count: line, row or draw
    faults: dict[str, InputError] = field(default_factory=dict)  # why a column could not be read
    units: dict[str, Unit] = field(default_factory=dict)  # the units of weight or length that the file gives

    @classmethod
    def numbered(cls, path: Path, names: list[str], values: Floats, counted_in: str = "draw") -> Self:
        return cls(path, names, values, np.arange(1, values.shape[1] + 1), counted_in)

    def __len__(self) -> int:
        return len(self.positions)

    def keep(self, draws: slice | Integers) -> Self:
        return replace(self, values=self.values[:, draws], positions=self.positions[draws])


def draw_place(path: Path, counted_in: str, position: int, column: str) -> Place:
    if counted_in == "line":
        return Place(path, position, f"column {column}")
    return Place(path, None, f"{counted_in} {position}, column {column}")


def split_element(name: str) -> tuple[str, str] | None:
    """`x[2, 3]` as `x` and `2,3`."""
    match = _ELEMENT.fullmatch(name)
    return (match[1], ",".join(part.strip() for part in match[2].split(","))) if match else None


def element(name: str, *indices: object) -> str:
    """An element of `name`, which may be an element itself."""
    parts = split_element(name)
    stem, outer = (parts[0], [parts[1]]) if parts else (name, [])
    every = [*outer, *map(str, indices)]
    return f"{stem}[{','.join(every)}]" if every else stem


def number_repeats(names: Sequence[str]) -> list[str]:
    """ADMB gives all of a vector's elements its name; they are numbered here from 1."""
    total, seen = Counter(names), Counter[str]()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(element(name, seen[name]) if total[name] > 1 else name)
    return numbered
