"""Our conversions give what pyarrow's own do."""

import numpy as np
import pyarrow as pa
import pytest

from mse.results import arrow

GAPS = np.where(np.arange(21) % 4 == 1, np.nan, np.arange(21.0))


@pytest.mark.parametrize(
    "values",
    [
        GAPS,
        GAPS[::2],
        GAPS.reshape(3, 7).T,
        GAPS.astype(np.float32),
        np.full(9, np.nan),
        np.broadcast_to(np.inf, 9),
        np.arange(9, dtype=np.int32),
        np.arange(9, dtype=np.int64),
        np.arange(9) > 4,
    ],
)
def test_numbers_there_and_back(values):
    array = arrow.from_numbers(values)
    assert array.equals(pa.array(values.reshape(-1), from_pandas=True))
    for chunks in ([array], [array[3:]], [array[5:], array[:0], array[1:4]], []):
        column = pa.chunked_array(chunks, array.type)
        np.testing.assert_array_equal(arrow.to_floats(column), column.to_numpy().astype(float), strict=True)


@pytest.mark.parametrize("text", ["flétan", ""])
def test_a_repeated_name(text):
    assert arrow.repeated(text, 3).equals(pa.array([text] * 3).dictionary_encode())
