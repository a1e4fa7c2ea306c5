"""Ageing error: the chance that a fish of each true age is read as each age."""

from typing import Annotated

import numpy as np
from pydantic import Field

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.core.spec import Proportion, Range, Spec
from mse.readers.notation.names import as_age
from mse.readers.tables.table import TableSource, read_table

_LARGEST_ERROR = 10  # years
_Decay = Annotated[Proportion, Field(gt=0)]


class Geometric(Spec):
    """Errors for some true ages: geometric from 0 upwards, and from -1 downwards."""

    ages: Range
    p_left: _Decay
    p_right: _Decay
    share_right: Proportion

    def chances(self, errors: Floats) -> Floats:
        steps = np.where(errors >= 0, errors, -errors - 1)
        right = self.share_right * self.p_right * (1 - self.p_right) ** steps
        left = (1 - self.share_right) * self.p_left * (1 - self.p_left) ** steps
        return np.where(errors >= 0, right, left)


class AgeingError(Spec):
    one_of = ("geometric", "matrix")

    geometric: list[Geometric] | None = None
    matrix: TableSource | None = None

    def chances(self, ages: range) -> Floats:
        """(true age, age read); each row sums to 1."""
        return _read_matrix(self.matrix, ages) if self.matrix else _geometric(self.geometric or [], ages)


def _geometric(parts: list[Geometric], ages: range) -> Floats:
    """Appendix F of Cox and others (2023). As in their section 2.7, errors cancel in the plus group."""
    matrix = np.eye(len(ages))
    errors = np.arange(-_LARGEST_ERROR - 1, _LARGEST_ERROR + 1)
    given: set[int] = set()
    for part in parts:
        if repeated := given & set(part.ages.values):
            raise part.error(f"age {min(repeated)} is given twice. Make the ranges separate.", "ages")
        given |= set(part.ages.values)
        chances = part.chances(errors.astype(float))
        for true in (ages.index(age) for age in part.ages.values if age in ages[:-1]):
            read = np.clip(true + errors, 0, len(ages) - 1)
            matrix[true] = np.bincount(read, chances, len(ages)) / chances.sum()
    return matrix


def _read_matrix(source: TableSource, ages: range) -> Floats:
    table = read_table(source)
    if any(list(map(as_age, labels)) != list(ages) for labels in (table.header[1:], table.text(0))):
        raise InputError(
            f"the matrix needs a row for each true age from {ages[0]} to {ages[-1]}, with that age in the "
            "first column, and then a column for each age as read, in order.",
            table.place(),
        )
    matrix = np.column_stack([table.numbers(column + 1) for column in range(len(ages))])
    wrong = ~((matrix >= 0).all(axis=1) & (np.abs(matrix.sum(axis=1) - 1) < 0.01))
    if wrong.any():
        raise InputError(
            "a row holds one true age's chances, which are 0 or more and sum to 1. "
            "Fill any empty cell, and transpose the matrix if its columns are the true ages.",
            table.place(int(wrong.argmax())),
        )
    return np.asarray(matrix / matrix.sum(axis=1, keepdims=True))
