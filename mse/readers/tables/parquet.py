"""Tables in Parquet files."""

from pathlib import Path
from typing import Any

import numpy as np

from mse.core import input_limits
from mse.core.errors import InputError, Place
from mse.readers.formats import blaming_file, too_large
from mse.readers.notation.numerals import Cell
from mse.readers.tables.header import Heading
from mse.readers.tables.layout import Cells, check_size


def split_parquet(content: bytes, path: Path) -> Cells:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with blaming_file("Parquet", path):
        metadata = pq.ParquetFile(pa.BufferReader(content)).metadata
        groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
        # A damaged column's own metadata aborts the process when asked for, so only the rows are counted.
        check_size(sum(abs(group.num_rows) for group in groups) * metadata.num_columns, path)
        if lists := [column.path for column in metadata.schema if column.max_repetition_level]:
            raise InputError(
                "each cell holds a list. Give each element a column.", Place(path, None, lists[0])
            )
        if sum(group.total_byte_size for group in groups) > input_limits.DATA_FILE_BYTES:
            raise too_large(input_limits.DATA_FILE_BYTES, path)
        # Text stays a dictionary, so that one long value in every row is held once.
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=metadata.schema.names)
        table = file.read(use_threads=False)
        table.validate(full=True)
        header = ["" if name.startswith("__index_level_") else name.strip() for name in table.column_names]
        columns = [_parquet_column(column.combine_chunks()) for column in table.columns]
        # pandas stores an index of consecutive years as a range, and not as a column.
        for index in (table.schema.pandas_metadata or {}).get("index_columns", ()):
            if isinstance(index, dict) and index["name"]:
                years = range(index["start"], index["stop"], index["step"])
                if len(years) == table.num_rows:
                    header, columns = [str(index["name"]), *header], [np.array(years, float), *columns]
    if not table.num_rows or not columns:
        raise InputError("the table has no rows.", Place(path))
    return Cells([Heading(name) for name in header], None, range(1, table.num_rows + 1), columns)


def _parquet_column(column: Any) -> Any:
    import pyarrow as pa

    kind = column.type
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    if pa.types.is_dictionary(kind):
        labels = [_cell(label) for label in column.dictionary.to_pylist()]
        return ["" if index is None else labels[index] for index in column.indices.to_pylist()]
    return [_cell(value) for value in column.to_pylist()]


def _cell(value: Any) -> Cell:
    if type(value) in (int, float):
        return float(value)
    return "" if value is None else str(value)
