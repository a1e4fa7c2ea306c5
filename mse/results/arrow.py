"""numpy arrays as Arrow arrays, and back, by way of their memory.

`pyarrow.array` and `to_numpy` import pandas, which takes longer than a small run's simulation.
"""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mse.core.arrays import Floats


def from_numbers(values: NDArray[Any]) -> pa.Array:
    """Flat, and with NaN as missing."""
    flat = values.ravel()
    if flat.dtype not in (np.float64, np.int64, np.int32):
        return pa.array(flat, from_pandas=True)
    present = pa.py_buffer(np.packbits(~np.isnan(flat), bitorder="little")) if np.isnan(flat.min()) else None
    return pa.Array.from_buffers(pa.from_numpy_dtype(flat.dtype), len(flat), [present, pa.py_buffer(flat)])


def repeated(text: str, count: int) -> pa.DictionaryArray:
    content = text.encode()
    ends = np.array([0, len(content)], np.int32)
    word = pa.StringArray.from_buffers(1, pa.py_buffer(ends), pa.py_buffer(content))
    return pa.DictionaryArray.from_arrays(from_numbers(np.zeros(count, np.int32)), word)


def to_floats(column: pa.ChunkedArray) -> Floats:
    """With NaN for what is missing."""
    if not len(column):
        return np.empty(0)
    array = pa.concat_arrays(column.chunks)  # a copy, so its values start where its buffers do
    kind = {pa.float64(): "f8", pa.int64(): "i8", pa.int32(): "i4"}.get(array.type)
    if kind is None:
        return np.asarray(column.to_numpy(), float)
    present, content = array.buffers()
    values = np.asarray(np.frombuffer(content, kind, len(array)), float)
    if array.null_count:
        bits = np.unpackbits(np.frombuffer(present, np.uint8), count=len(array), bitorder="little")
        return np.where(bits, values, np.nan)
    return values
