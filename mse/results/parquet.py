"""Blocks of arrays as Parquet files, and back."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from mse.core.arrays import Floats
from mse.results import arrow, layout

LABELS = ("operating_model", "procedure")


def _options(names: Iterable[str]) -> dict[str, Any]:
    # Simulated doubles do not compress, and trying takes longer than simulating them.
    keys = [name for name in names if name in (*LABELS, "replicate", "year")]
    return {"compression": "none", "use_dictionary": keys, "write_statistics": keys, "store_schema": False}


class BlockFile:
    """A Parquet file in memory for consecutive replicates, with a row for each year if `years` are given."""

    def __init__(self, first: int, count: int, years: range | None = None) -> None:
        replicates = np.arange(first + 1, first + count + 1, dtype=np.int32)
        self._keys = {"replicate": replicates}
        if years is not None:
            self._keys = {
                "replicate": replicates.repeat(len(years)),
                "year": np.tile(np.array(years, np.int32), count),
            }
        self._rows = len(self._keys["replicate"])
        self._tables: list[pa.Table] = []
        self._text = 0  # bytes of the names that the file repeats

    @classmethod
    def like(cls, table: pa.Table) -> "BlockFile":
        """An empty one for the replicates of a table that has a row for each."""
        return cls(table["replicate"][0].as_py() - 1, table.num_rows)

    def add(self, labels: Sequence[str], columns: Mapping[str, Any]) -> None:
        """One row group. A column that is None, and any NaN, is stored as missing."""
        arrays = {key: arrow.repeated(text, self._rows) for key, text in zip(LABELS, labels, strict=False)}
        for name, values in {**self._keys, **columns}.items():
            arrays[name] = (
                pa.nulls(self._rows, pa.float64()) if values is None else arrow.from_numbers(values)
            )
        self._text += sum(len(text.encode()) for text in (*labels, *columns))
        self._tables.append(pa.table(arrays))

    def encode(self) -> pa.Buffer | None:
        if not self._tables:
            return None
        table = pa.concat_tables(self._tables, promote_options="default")
        # Room for every value and each column's headers, set aside at once: a growing buffer is copied as it grows.
        room = table.num_columns * (9 * table.num_rows + 1000 * len(self._tables)) + 10 * self._text + 100_000
        memory = pa.py_buffer(np.empty(room, np.uint8))
        sink = pa.FixedSizeBufferWriter(memory)
        pq.write_table(table, sink, row_group_size=self._rows, **_options(table.column_names))
        return memory.slice(0, sink.tell())


def rewrite_by_procedure(
    path: Path, model: str, columns: Callable[[str, pa.Table], Mapping[str, Floats]]
) -> pa.Buffer | None:
    """A block of the `replicates` dataset, with the `columns` made from each procedure's name and old rows."""
    with pq.ParquetFile(path) as file:
        tables = [file.read_row_group(group) for group in range(file.num_row_groups)]
    if not tables:
        return None
    rewritten = BlockFile.like(tables[0])
    for table in tables:
        procedure = table["procedure"][0].as_py()
        rewritten.add((model, procedure), columns(procedure, table))
    return rewritten.encode()


def dataset_files(folder: Path, model: int | None = None) -> list[Path]:
    """In the order of model, group of procedures and replicate. A user's own files are passed over."""
    found = folder.glob("*.parquet" if model is None else f"m{model:05}-*.parquet")
    return sorted(path for path in found if re.fullmatch(layout.BLOCK, path.stem) and path.is_file())


def dataset_bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in dataset_files(folder))


def read_files(
    files: Iterable[Path], columns: Sequence[str] | None = None, procedures: Sequence[str] | None = None
) -> pa.Table | None:
    """Those of `columns` that the files have, in the row groups of `procedures`."""
    tables = []
    for path in files:
        with pq.ParquetFile(path, read_dictionary=None) as file:
            names = file.schema_arrow.names
            groups = range(file.num_row_groups)
            if procedures is not None and "procedure" in names:
                groups = [group for group in groups if _procedure_of(file, group) in procedures]  # type: ignore[assignment]
            wanted = None if columns is None else [name for name in columns if name in names]
            tables.append(file.read_row_groups(groups, columns=wanted, use_threads=False))
    return pa.concat_tables(tables, promote_options="default") if tables else None


def _procedure_of(file: pq.ParquetFile, group: int) -> str:
    statistics = file.metadata.row_group(group).column(LABELS.index("procedure")).statistics
    if statistics is not None and statistics.has_min_max:
        return str(statistics.min)
    return str(file.read_row_group(group, columns=["procedure"])["procedure"][0].as_py())


def floats(table: pa.Table, name: str) -> Floats:
    """A column with NaN for its missing values; all NaN if the table lacks it."""
    if name not in table.column_names:
        return np.full(table.num_rows, np.nan)
    return arrow.to_floats(table[name])


def conform(path: Path, schema: pa.Schema, without: Sequence[str]) -> pa.Buffer | None:
    """The file with exactly these columns and none of these procedures' rows; None if it is so already."""
    with pq.ParquetFile(path) as file:
        groups = range(file.num_row_groups)
        dropped = [
            group
            for group in groups
            if without and "procedure" in schema.names and _procedure_of(file, group) in without
        ]
        if not dropped and file.schema_arrow.names == schema.names:
            return None
        sink = pa.BufferOutputStream()
        with pq.ParquetWriter(sink, schema, **_options(schema.names)) as writer:
            for table in (file.read_row_group(group) for group in groups if group not in dropped):
                columns = [
                    table[field.name]
                    if field.name in table.column_names
                    else pa.nulls(table.num_rows, field.type)
                    for field in schema
                ]
                writer.write_table(pa.table(columns, schema=schema), row_group_size=table.num_rows)
    return sink.getvalue()


def common_schema(files: Iterable[Path]) -> pa.Schema:
    fields = {field.name: field for path in files for field in pq.read_schema(path)}
    return pa.schema(list(fields.values()))
