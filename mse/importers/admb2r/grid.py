"""The matrices and series of an .rdat file, put on the assessment's years and ages."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mse.core import input_limits
from mse.core.arrays import Floats
from mse.readers.r import RValue

_ROUNDING = 1e-5  # of a ratio of printed values


@dataclass(frozen=True)
class Grid:
    years: range
    ages: range

    @classmethod
    def of(cls, fit: RValue) -> Self:
        """The years of N.age from `styr` to `endyr`. It may have the survivors of one more."""
        numbers, first, last = fit["N.age"], fit["parms"]["styr"].integer(), fit["parms"]["endyr"].integer()
        numbers.numbers(None, None)
        years, ages = (numbers.integer_labels(axis) for axis in (0, 1))
        years = years[(years >= first) & (years <= last)]
        for labels, what, most in ((years, "years", input_limits.YEARS), (ages, "ages", input_limits.AGES)):
            if not 2 <= len(labels) <= most or (np.diff(labels) != 1).any():
                raise numbers.error(f"needs from 2 to {most:,} {what}, one after another. Check the file.")
        if years[-1] != last:
            raise numbers.error(f"ends in {years[-1]}, and parms$endyr is {last}. Check the file.")
        return cls(range(years[0], years[-1] + 1), range(ages[0], ages[-1] + 1))

    def matrix(self, part: RValue) -> Floats:
        """(year, age), with NaN in the years that it lacks."""
        values = part.numbers(None, len(self.ages))
        if len(values) == len(self.years):  # ADMB2R numbers some matrices' rows from 1
            return values
        return self.by_year(part.integer_labels(0), values)

    def by_year(self, years: np.ndarray, values: Floats) -> Floats:
        """From a value or a row for each of `years`."""
        placed, inside = np.full((len(self.years), *values.shape[1:]), np.nan), np.isin(years, self.years)
        placed[years[inside].astype(int) - self.years[0]] = values[inside]
        return placed


def steady(values: Floats) -> Floats:
    """A ratio of two (year, age) matrices, with one value at each age where only rounding changes it."""
    values = np.where(np.isfinite(values), values, np.nan)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    return np.where(high - low <= _ROUNDING * high, high, values)
