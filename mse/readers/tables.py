"""The one reader that every table goes through."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, Place, suggest
from mse.core.inputs import read_bytes
from mse.core.spec import File, Name, Spec
from mse.readers import numerals
from mse.readers.binary import split_parquet, split_workbook
from mse.readers.delimited import split_text
from mse.readers.layout import Cells
from mse.readers.marks import HOW_TO_SETTLE, Marks, joined
from mse.readers.names import fold, meaning
from mse.readers.numerals import Cell
from mse.readers.text import decode

_PLAIN = {mark: re.compile(rf"[0-9eE+\-{mark} \n]*") for mark in ".,"}
_LARGEST_WHOLE = 1e15


class TableOptions(Spec):
    """What a file cannot always say about itself."""

    sheet: Name | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    missing: list[Name] = []

    def missing_numbers(self) -> list[float]:
        return [number for code in self.missing if (number := numerals.as_number(code)) is not None]


class TableSource(TableOptions):
    shorthand: ClassVar[str | None] = "file"

    file: File


class Table:
    """Cells under a header. Columns are given by name or position, and rows by position from 0."""

    def __init__(self, path: Path, cells: Cells, options: TableOptions) -> None:
        self.path = path
        self.header = cells.header
        self.lines = cells.lines
        self._cells = cells
        self._decimal = options.decimal
        self._marks = Marks(cells, self.place)
        self._codes = {fold(code) for code in options.missing}
        self._coded = options.missing_numbers()

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int | None = None, column: str | int | None = None) -> Place:
        """A cell's place; without a row, the header's."""
        if isinstance(column, int):
            column = self.header[column] or str(column + 1)
        line = self._cells.header_line if row is None else self.lines[row]
        return cell_place(self.path, line, column, numbered=self._cells.header_line is not None)

    def find(self, name: str) -> int | None:
        """The column that is spelled most like `name`, apart from case, accents, units and language."""
        for form in (str, fold, meaning):
            wanted = form(name)
            found = [i for i, header in enumerate(self.header) if form(header) == wanted]
            if len(found) > 1:
                raise InputError(
                    f"columns {found[0] + 1} and {found[1] + 1} both stand for '{name}'. Keep one.",
                    self.place(),
                )
            if found:
                return found[0]
        return None

    def column(self, name: str | int) -> int:
        found = name if isinstance(name, int) else self.find(name)
        if found is None:
            choices = filter(None, self.header)
            raise InputError(f"there is no column '{name}'. {suggest(name, choices)}", self.place())
        return found

    def text(self, column: str | int) -> list[str]:
        return [numerals.show(cell) for cell in self._cells.columns[self.column(column)]]

    def holds_numbers(self, column: int) -> bool:
        return any(numerals.as_number(cell) is not None for cell in self._cells.columns[column])

    def numbers(self, column: str | int, rows: Iterable[int] | None = None) -> Floats:
        """A column's values in `rows`, with NaN where one is missing."""
        column = self.column(column)
        cells = self._cells.columns[column]
        chosen = range(len(self)) if rows is None else list(rows)
        mark = self._decimal or self._marks.of(column)
        values = self._plain(column, mark)
        if values is None:
            values = np.array([self._number(cells[row], mark, row, column) for row in chosen], dtype=float)
        elif rows is not None:
            values = values[list(chosen)]
        if self._coded:
            values[np.isin(values, self._coded)] = np.nan
        if np.isinf(values).any():
            row = chosen[int(np.isinf(values).argmax())]
            raise InputError("the value is infinite. Write a finite number.", self.place(row, column))
        return values

    def whole_numbers(self, column: str | int, rows: Iterable[int] | None = None) -> Integers:
        """A column of keys such as years, none of which may be missing."""
        column = self.column(column)
        chosen = range(len(self)) if rows is None else list(rows)
        values = self.numbers(column, chosen)
        bad = ~((values == np.round(values)) & (np.abs(values) < _LARGEST_WHOLE))
        if bad.any():
            row = chosen[int(bad.argmax())]
            found = self.text(column)[row]
            cause = f"'{found}' is not a whole number." if found else "the cell is empty."
            raise InputError(f"{cause} Every row needs a whole number here.", self.place(row, column))
        return values.astype(np.int64)

    def _plain(self, column: int, mark: str | None) -> Floats | None:
        """The fast way, for a column of nothing but ordinary numbers."""
        cells = self._cells.columns[column]
        if isinstance(cells, np.ndarray):
            return cells.astype(float)
        text = joined(cells)
        if mark and _PLAIN[mark].fullmatch(text):
            with suppress(ValueError, AttributeError):
                texts: Any = cells
                return np.array(cells if mark == "." else [t.replace(",", ".") for t in texts], dtype=float)
        return None

    def _number(self, cell: Cell, mark: str | None, row: int, column: int) -> float:
        if not isinstance(cell, str):
            return cell
        if numerals.is_missing(cell) or (self._codes and fold(cell) in self._codes):
            return np.nan
        if mark and (number := numerals.parse(cell, mark)) is not None:
            return number
        readings = sorted({number for each in ".," if (number := numerals.parse(cell, each)) is not None})
        if mark is None and len(readings) == 1:
            return readings[0]
        shown = cell.strip()[:60]
        if not readings:
            cause = (
                f"'{shown}' is not a number. Correct it, or list it under 'missing:' if it marks no value."
            )
        elif mark:
            cause = f"'{shown}' is not a number when the decimal mark is '{mark}'. Use one mark throughout."
        else:
            cause = f"'{shown}' could be {readings[0]:g} or {readings[1]:g}. {HOW_TO_SETTLE}"
        raise InputError(cause, self.place(row, column))


def cell_place(path: Path, line: int | None, column: str | None, *, numbered: bool = True) -> Place:
    """A file without lines is placed by its rows."""
    key = None if column is None else f"column {column}"
    if numbered or line is None:
        return Place(path, line, key)
    return Place(path, None, ", ".join(filter(None, (f"row {line}", key))))


def read_table(source: TableSource) -> Table:
    return parse_table(read_bytes(source.file, source.place("file")), source.file, source)


def is_text(content: bytes) -> bool:
    return not content.startswith((b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"))


def parse_table(content: bytes, path: Path, options: TableOptions) -> Table:
    """The format is told by the content, whatever the file is called."""
    if content.startswith(b"PK\x03\x04"):
        cells = split_workbook(content, path, options.sheet, options.place("sheet"))
    elif options.sheet is not None:
        raise options.error(
            f"{path.name} is not an .xlsx workbook, so it has no sheets. Remove this.", "sheet"
        )
    elif content.startswith(b"PAR1"):
        cells = split_parquet(content, path)
    elif not is_text(content):
        raise InputError("this is an old or locked Excel file. Save it as .xlsx or CSV.", Place(path))
    else:
        cells = split_text(decode(content, path, options.encoding), path, options.decimal)
    return Table(path, cells, options)
