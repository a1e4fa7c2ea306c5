"""Tables in Excel workbooks and Parquet files."""

import io
import warnings
import zipfile
from collections.abc import Container, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mse.core import limits
from mse.core.errors import InputError, Place, unknown
from mse.readers.layout import Cells, Row, arrange, check_size, is_blank
from mse.readers.names import fold
from mse.readers.numerals import Cell, as_number

_WORKBOOK_BYTES = 100_000_000  # unpacked; about two million cells
_EXCEL_ROWS = 1_048_576
_FORMULA = "\0formula"


@contextmanager
def blaming_file(kind: str, path: Path) -> Iterator[None]:
    """Libraries raise nearly any exception on a damaged file; each becomes one message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"cannot be read as {kind} ({reason}). Check that it is whole, or save it again.", Place(path)
        ) from None


def _check_unpacked(size: int, limit: int, path: Path) -> None:
    if size > limit:
        raise InputError(
            f"the file unpacks to {size / 1e6:,.0f} MB, and the limit is "
            f"{limit / 1e6:,.0f} MB. Keep only what the model needs.",
            Place(path),
        )


def split_workbook(content: bytes, path: Path, sheet: str | None, place: Place) -> Cells:
    import openpyxl

    with blaming_file("an Excel workbook", path):
        parts = zipfile.ZipFile(io.BytesIO(content)).infolist()
        _check_unpacked(sum(part.file_size for part in parts), _WORKBOOK_BYTES, path)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
        sheets = {page.title: page for page in book.worksheets}
        if sheet is None:
            used = [name for name, page in sheets.items() if _holds_table(page, path)]
            if len(used) > 1:
                raise InputError(
                    f"{path.name} has several sheets: {', '.join(used)}. In place of the path, write "
                    f"{{file: {path.name}, sheet: {used[0]}}}.",
                    place,
                )
            sheet = (
                used
                or [name for name, page in sheets.items() if next(_sheet_rows(page, path), None)]
                or [*sheets]
            )[0]
        name = next((name for name in sheets if fold(name) == fold(sheet)), None)
        if name is None:
            raise unknown("sheet", sheet, sheets, place)
        rows = list(_sheet_rows(sheets[name], path))
        if formulas := {
            (line, i) for line, cells in rows for i, cell in enumerate(cells) if cell == _FORMULA
        }:
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            rows = list(_sheet_rows(book[name], path, formulas))
    width = max((len(cells) for _, cells in rows), default=0)
    check_size(width * len(rows), path)
    return arrange([(line, [*cells, *[""] * (width - len(cells))]) for line, cells in rows], path)


def _holds_table(sheet: Any, path: Path) -> bool:
    """A sheet of notes has no number beside another cell."""
    rows = ([cell for cell in cells if cell != ""] for _, cells in _sheet_rows(sheet, path))
    return any(
        len(row) > 1 and any(cell == _FORMULA or as_number(cell) is not None for cell in row) for row in rows
    )


def _sheet_rows(sheet: Any, path: Path, formulas: Container[tuple[int, int]] = ()) -> Iterator[Row]:
    """With `formulas`, the sheet holds their stored results, which only a spreadsheet program writes."""
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    count = 0
    for line, values in enumerate(sheet.iter_rows(), 1):
        if line > _EXCEL_ROWS:
            raise ValueError("more rows than a sheet can have")
        count += len(values)
        check_size(count, path)
        cells = [_FORMULA if cell.data_type == "f" else _cell(cell.value) for cell in values]
        for i, cell in enumerate(values):
            if (line, i) in formulas and cell.value is None and cell.data_type == "n":
                raise InputError(
                    "this formula has no stored result. Open the workbook in Excel and save it.",
                    Place(path, line, f"column {i + 1}"),
                )
        if not is_blank(cells):
            yield line, cells


def _cell(value: Any) -> Cell:
    if type(value) in (int, float):
        return float(value)
    return "" if value is None else str(value)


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
        _check_unpacked(sum(group.total_byte_size for group in groups), limits.DATA_FILE_BYTES, path)
        # Text stays a dictionary, so that one long value in every row is held once.
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=metadata.schema.names)
        table = file.read(use_threads=False)
        table.validate(full=True)
        header = ["" if name.startswith("__index_level_") else name.strip() for name in table.column_names]
        columns = [_parquet_column(column.combine_chunks()) for column in table.columns]
    if not table.num_rows or not columns:
        raise InputError("the table has no rows.", Place(path))
    return Cells(header, None, range(1, table.num_rows + 1), columns)


def _parquet_column(column: Any) -> Any:
    import pyarrow as pa

    kind = column.type
    if pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind):
        return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    if pa.types.is_dictionary(kind):
        labels = [_cell(label) for label in column.dictionary.to_pylist()]
        return ["" if index is None else labels[index] for index in column.indices.to_pylist()]
    return [_cell(value) for value in column.to_pylist()]
