"""Reference points as metrics see them, where a model's areas are parts of one stock."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mse.core.references import References, name_in


def parts_of_one_stock(point_names: Collection[str]) -> list[str]:
    """The areas that share a stock-recruit curve, and so have a share of its R0. A spatial stock's have none."""
    return [
        name.removeprefix("R0_") for name in point_names if name.startswith("R0_") and "R0" in point_names
    ]


@dataclass(frozen=True)
class AreaReferences(References):
    """An area without spawners or without fishing has no such reference point, and is not failing for that."""

    names: Collection[str] = ()  # of the points that have one value for each draw

    @cached_property
    def _suffixes(self) -> list[str]:
        return [name_in("", area) for area in parts_of_one_stock(self.names)]

    def absent(self, name: str) -> Any:
        """For each draw: whether this is an area's point, and is 0 although the whole stock's is not."""
        for suffix in filter(name.endswith, self._suffixes):
            whole = name.removesuffix(suffix).replace("dynamic_B0", "Bmsy")
            if whole in self.names and whole + suffix in self.names:
                return (self.points[whole + suffix] == 0) & (self.points[whole] > 0)
        return False

    def __getitem__(self, name: str) -> Any:
        values, absent = super().__getitem__(name), self.absent(name)
        return np.where(absent, np.nan, values.T).T if np.any(absent) else values
