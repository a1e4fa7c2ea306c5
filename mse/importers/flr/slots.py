"""The tables of an FLStock, for the iterations that are imported and on the years and ages of its numbers."""

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.importers.flr.quant import Quant
from mse.readers.r import RValue

_BY_AGE = ("stock.n", "harvest", "m", "mat", "stock.wt", "m.spwn", "harvest.spwn")
_CATCHES = ("catch", "landings", "discards")


class Slots:
    """Each table is (part, iteration, year, age), with one iteration if the slot has only one."""

    def __init__(self, stock: RValue) -> None:
        self.stock = stock
        names = [*_BY_AGE, *(f"{catch}.{kind}" for catch in _CATCHES for kind in ("n", "wt"))]
        self.quants = {name: Quant(stock.slot(name)) for name in names}
        numbers = self.quants["stock.n"]
        if numbers.dimension in ("len", "length"):
            raise stock.error(
                "this stock is by length, and a model needs ages. Slice it into ages in R first."
            )
        if numbers.seasons > 1:
            raise stock.error(
                f"this stock has {numbers.seasons} seasons, and only yearly ones are imported. In R, join the "
                "seasons with simplify()."
            )
        self.years, self.ages, self.parts = numbers.years, numbers.ages, len(numbers.cells)
        self.iterations = max(quant.cells.shape[1] for quant in self.quants.values())
        for quant in self.quants.values():
            parts, iterations = quant.cells.shape[:2]
            alike = (quant.years, quant.ages, parts, quant.seasons) == (self.years, self.ages, self.parts, 1)
            if not alike or iterations not in (1, self.iterations):
                raise quant.value.error(
                    "does not have the dimensions of the other slots. Check the stock with validObject()."
                )
        self.chosen: Integers = np.arange(self.iterations)
        self.mislabelled: set[str] = set()  # weights that have the size of the stock's, but another unit

    def __getitem__(self, name: str) -> Floats:
        cells = self.quants[name].cells
        return cells[:, self.chosen] if cells.shape[1] > 1 else cells.copy()

    def converted(self, name: str) -> Floats:
        """A catch's numbers or weights in the unit of the stock's, where both state one."""
        own, numbers, weight = (self.quants[each] for each in (name, "stock.n", "stock.wt"))
        unit, wanted = (
            (own.count, numbers.count) if name.endswith(".n") else (own.kilograms, weight.kilograms)
        )
        values, factor = self[name], unit / wanted if unit and wanted else 1.0
        if name.endswith(".wt") and factor != 1:  # FLR does not check its units, so they may be mere labels
            sizes = values / self["stock.wt"]
            sizes = np.log(sizes[(sizes > 0) & np.isfinite(sizes)])
            if sizes.size and abs(np.median(sizes)) < abs(np.median(sizes) + np.log(factor)):
                self.mislabelled.add(name)
                return values
        return values * factor

    def failed(self) -> Integers:
        """The iterations that lack numbers or F which most others have, as those of failed fits do."""
        gaps = np.isnan(self["stock.n"]) | np.isnan(self["harvest"])
        usual = gaps.mean(axis=1, keepdims=True) > 0.5
        return np.flatnonzero((gaps & ~usual).any(axis=(0, 2, 3)) | gaps.all(axis=(0, 2, 3)))
