"""A WHAM fit's data and estimates, in the same form whichever version saved them.

Version 1 has one stock. Version 2 gives most arrays first axes of stocks and regions, and puts fleets
before years where version 1 has them after. Only the years of the assessment are returned, not projected ones.
"""

import re
from functools import cached_property

import numpy as np

from mse.core import input_limits
from mse.core.arrays import Floats, Integers
from mse.core.errors import counted
from mse.readers.r import RValue


def is_fit(value: RValue) -> bool:
    """A fit has no class."""
    report = value.get("rep") if value.kind == "list" else None
    return report is not None and all(name in report for name in ("NAA", "FAA", "SSB"))


class WhamFit:
    def __init__(self, value: RValue) -> None:
        self.value, self.report = value, value["rep"]
        self.inputs = (
            value.get("input") or value["env"]
        )  # early versions leave them in TMB's environment alone
        self.data = self.inputs["data"]
        self.version = 2 if len(self.report["NAA"].shape) == 4 else 1
        stocks, regions = self.report["NAA"].shape[:2] if self.version == 2 else (1, 1)
        if (stocks, regions) != (1, 1):
            raise value.error(
                f"this fit has {counted(stocks, 'stock')} in {counted(regions, 'region')}, and only one stock in one "
                "region can be imported. Fit the stock alone, or write the model with areas yourself."
            )
        length, self.age_count = self.data["n_years_model"].integer(), self.data["n_ages"].integer()
        if not (2 <= length <= input_limits.YEARS and 2 <= self.age_count <= input_limits.AGES):
            raise self.data.error(
                f"needs 2 to {input_limits.YEARS:,} years and 2 to {input_limits.AGES} ages. Check the fit."
            )
        labels = value.get("years") or self.inputs["years"]
        years = labels.integers(None)[:length]
        if len(years) < length or (np.diff(years) != 1).any():
            raise labels.error(f"must be {length} years in a row. Check the fit.")
        self.years = range(years[0], years[-1] + 1)

    @property
    def first_age(self) -> int | None:
        """From the labels, if they are ages in a row."""
        labels = self.value.get("ages.lab") or self.inputs.get("ages.lab")
        texts = [text.rstrip("+ ") for text in labels.texts()] if labels and labels.size else ["1"]
        if not all(re.fullmatch("[0-9]{1,2}", text) for text in texts):
            return None
        return int(texts[0]) if (np.diff([int(text) for text in texts]) == 1).all() else None

    def setting(self, name: str) -> int:
        """An option of the one stock; 0 if this version does not have it."""
        return self.data[name].integer() if name in self.data else 0

    def names(self, what: str, count: int) -> list[str]:
        given = self.inputs.get(f"{what}_names")
        names = dict(enumerate(given.texts() if given else []))
        return [names.get(at, "").strip() or f"{what}_{at + 1}" for at in range(count)]

    def _history(self, values: Floats, source: RValue, axis: int = 0) -> Floats:
        if values.shape[axis] < len(self.years):
            raise source.error(
                f"has fewer than the fit's {len(self.years)} years. Check that the fit is whole."
            )
        return values.take(range(len(self.years)), axis)

    def with_projection(self, source: RValue) -> Floats:
        """The stock's (year, age), without any axes of stocks and regions."""
        values = source.numbers(*[1] * (len(source.shape) - 2), None, self.age_count)
        return values.reshape(-1, self.age_count)

    def by_age(self, source: RValue) -> Floats:
        return self._history(self.with_projection(source), source)

    def by_year(self, source: RValue, columns: int = 1) -> Floats:
        """(year, column), where the columns are fleets, indices or the one stock."""
        values = (
            source.numbers()[:, None] if len(source.shape) == columns == 1 else source.numbers(None, columns)
        )
        return self._history(values, source)

    @property
    def fishing(self) -> Floats:
        """F by (fleet, year, age)."""
        f = self.fleets_first(self.report["FAA"].numbers(None, None, self.age_count))
        if not len(f):
            raise self.report["FAA"].error("has no fleet. Check that the fit is whole.")
        return f

    def fleets_first(self, values: Floats) -> Floats:
        """From the shape in which F is reported."""
        return self._history(values if self.version == 2 else values.swapaxes(0, 1), self.report["FAA"], 1)

    @cached_property
    def _weights(self) -> Floats:
        source = self.report.get("pred_waa") or self.data["waa"]  # the former where growth is estimated
        return self._history(source.numbers(None, None, self.age_count), source, 1)

    def weights(self, whose: str, count: int) -> Floats:
        """(fleet, index or stock, year, age)."""
        source = self.data[f"waa_pointer_{whose}"]
        return self._weights[self.positions(source, len(self._weights), count)]

    @staticmethod
    def positions(source: RValue, most: int, count: int | None = None) -> Integers:
        """R's positions, counted from 0."""
        positions = source.integers().ravel() - 1
        if (
            len(positions) != (count or max(source.size, 1))
            or not ((positions >= 0) & (positions < most)).all()
        ):
            raise source.error(
                f"must hold {count or 'some'} of the numbers 1 to {most}. Check that the fit is whole."
            )
        return positions

    def parameter(self, name: str, least: int) -> Floats:
        """Its elements in R's order, of which there must be `least`."""
        source = self.value["parList"][name]
        if source.size < least:
            raise source.error(f"has fewer than {counted(least, 'value')}. Check that the fit is whole.")
        return source.numbers().ravel("F")

    @cached_property
    def seasons(self) -> Floats:
        """Their lengths, as shares of the year."""
        return self.data["fracyr_seasons"].numbers(None) if "fracyr_seasons" in self.data else np.ones(1)

    def season_starts(self, name: str, count: int) -> Floats:
        """The time of year at which the season of spawning, or of each index, starts."""
        if len(self.seasons) == 1:
            return np.zeros(count)
        starts = np.cumsum(self.seasons) - self.seasons
        return starts[self.positions(self.data[name], len(starts), count)]
