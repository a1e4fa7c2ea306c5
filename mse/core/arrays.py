"""Array types, and the views that users' code is given."""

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
