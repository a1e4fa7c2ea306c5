"""Array types, and small operations on arrays."""

from collections.abc import Iterable
from functools import reduce
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

Element = TypeVar("Element", bound=np.generic)


def read_only(array: NDArray[Element]) -> NDArray[Element]:
    view = array.view()
    view.flags.writeable = False
    return view


def dense(values: object) -> Floats:
    """A copy in the one layout that kernels are compiled for."""
    return np.array(values, float, order="C")


def add_up(arrays: Iterable[Floats]) -> Floats:
    """One by one: NumPy's own order of summation depends on the shape."""
    return np.asarray(reduce(np.add, arrays))


def one_year_older(survivors: Floats) -> Floats:
    """Next year's numbers from the second age on. Age is the last axis, and ends in a plus group."""
    older = survivors[..., :-1].copy()
    older[..., -1] += survivors[..., -1]
    return older


def ratio(values: Floats, divisor: Floats, otherwise: float = 0.0) -> Floats:
    """`otherwise` where the divisor is not above 0."""
    result = np.full(np.broadcast(values, divisor).shape, otherwise)
    return np.asarray(np.divide(values, divisor, out=result, where=divisor > 0))
