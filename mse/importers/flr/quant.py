"""An FLQuant: FLR's array by age, year, unit, season, area and iteration, with a unit of measure."""

import re
from functools import cached_property

import numpy as np

from mse.core import input_limits
from mse.core.arrays import Floats
from mse.readers.r import RValue

_COUNTS = {"thousands": 1e3, "thousand": 1e3, "millions": 1e6, "million": 1e6, "billions": 1e9}
_KILOGRAMS = {"g": 1e-3, "gr": 1e-3, "grams": 1e-3, "kg": 1.0, "t": 1e3, "tonnes": 1e3, "kt": 1e6}


class Quant:
    def __init__(self, value: RValue) -> None:
        self.value = value
        cells = value.numbers(*[None] * 6)
        if not cells.size:
            raise value.error("is empty. Check the object with validObject().")
        ages, years, units, self.seasons, areas, iterations = cells.shape
        # (part, iteration, year, age) in the first season, where a part is a unit in an area
        self.cells: Floats = (
            cells[:, :, :, 0].reshape(ages, years, units * areas, iterations).transpose(2, 3, 1, 0)
        )

    @cached_property
    def ages(self) -> range:
        return self._run(0, "ages", input_limits.AGES)

    @cached_property
    def years(self) -> range:
        return self._run(1, "years", input_limits.YEARS)

    def _run(self, axis: int, what: str, most: int) -> range:
        labels = self.value.integer_labels(axis)
        if len(labels) > most or (np.diff(labels) != 1).any():
            raise self.value.error(f"needs {what} that follow one another, and at most {most:,} of them.")
        return range(labels[0], labels[-1] + 1)

    @property
    def dimension(self) -> str:
        """What the first axis counts: usually age."""
        return "".join(self.value.slot("dimnames").names[:1])

    @property
    def unit(self) -> str:
        """Empty where FLR has its "NA"."""
        given = self.value.attribute("units")
        text = given.text().strip().lower() if given and given.size else ""
        return "" if text == "na" else text

    @property
    def count(self) -> float | None:
        """How many fish 1 stands for, if the unit says."""
        unit = self.unit.replace(" ", "").replace("10^", "1e")
        return float(unit) if re.fullmatch(r"10{0,12}|1e\+?0?[0-9]", unit) else _COUNTS.get(unit)

    @property
    def kilograms(self) -> float | None:
        return _KILOGRAMS.get(self.unit)


def relabelled(values: Floats, own: range, wanted: range) -> Floats:
    """With its first axis moved from its `own` years or ages to the `wanted` ones. NaN for those that it lacks."""
    padded = np.concatenate([values, np.full_like(values[:1], np.nan)])
    return padded[[own.index(label) if label in own else -1 for label in wanted]]


def range_entry(owner: RValue, name: str) -> float:
    """One of the numbers in an FLR object's `range`, or NaN."""
    found = owner.slot("range").get(name)
    return found.number() if found and np.isfinite(found.number()) else np.nan
