"""The one reader that every table goes through."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, Place, suggest
from mse.core.spec import File, Name, Spec
from mse.readers.formats import PARQUET, ZIP, read_unpacked
from mse.readers.notation import numerals
from mse.readers.notation.footnotes import may_be_a_power, unmarked
from mse.readers.notation.names import fold, meaning
from mse.readers.notation.numerals import Cell
from mse.readers.notation.units import Unit, as_unit, split_unit
from mse.readers.tables.decimal_marks import HOW_TO_SETTLE, DecimalMarks, joined
from mse.readers.tables.delimited import split_text
from mse.readers.tables.exclusions import without_ignored
from mse.readers.tables.flagged_cells import marked_cells, note_marks
from mse.readers.tables.layout import Cells
from mse.readers.tables.parquet import split_parquet
from mse.readers.tables.workbook import split_workbook
from mse.readers.text import decode
from mse.readers.yaml import parse_yaml

_PLAIN = {mark: re.compile(rf"[0-9eE+\-{mark} \n]*") for mark in ".,"}
_LARGEST_WHOLE = 1e15
_OF_UNITS = re.compile(r"(?:.*[\W_])?unite?s?(?:[\W_].*)?|uom|mea?sure|")


class FileOptions(Spec):
    """What a file cannot always say about itself."""

    sheet: Name | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    missing: list[Name] = []
    ignore: list[Name] = []

    def missing_numbers(self) -> list[float]:
        return [number for code in self.missing if (number := numerals.as_number(code)) is not None]


class TableOptions(FileOptions):
    """For any table but one of draws."""

    unit: Name | None = None
    convert_to: Name | None = None
    fishing_year: Literal["start", "end"] | None = None


class TableSource(TableOptions):
    shorthand: ClassVar[str | None] = "file"

    file: File

    @classmethod
    def of_option(cls, written: str, place: Place) -> Self:
        """On the command line: a path, or a mapping as in a model's YAML."""
        is_mapping = written.startswith("{") and "file:" in written.replace('"', "")
        return cls.parse(parse_yaml(written, str(place)) if is_mapping else {"file": written}, place)


class Table:
    """Cells under a header. Columns are given by name or position, and rows by position from 0."""

    def __init__(self, path: Path, cells: Cells, options: FileOptions) -> None:
        self.path = path
        self.options = options if isinstance(options, TableOptions) else TableOptions()
        self.cells = cells = without_ignored(
            cells, options.ignore, self.options.fishing_year == "end", options.place("ignore")
        )
        self.header = [heading.name for heading in cells.headings]
        self.lines = cells.lines
        self._decimal = options.decimal
        self._decimals = DecimalMarks(cells, self.place)
        self._codes = {fold(code) for code in options.missing}
        self._coded = options.missing_numbers()
        self._texts: dict[int, list[str]] = {}
        self._labelled: dict[int, bool] = {}
        self._marks_noted = False
        if marked_cells(cells, letters=False):
            self._note_marks()

    def __len__(self) -> int:
        return len(self.lines)

    def place(self, row: int | None = None, column: str | int | None = None) -> Place:
        """A cell's place; without a row, the header's."""
        if isinstance(column, int):
            column = self.header[column] or str(column + 1)
        line = self.cells.header_line if row is None else self.lines[row]
        return cell_place(self.path, line, column, numbered=self.cells.header_line is not None)

    def find(self, name: str) -> int | None:
        """The column that is spelled most like `name`, apart from case, accents, units and language."""
        for form in (str, fold, meaning):
            wanted = form(name)
            found = [i for i, header in enumerate(self.header) if form(header) == wanted]
            if len(found) > 1:
                raise InputError(
                    f"columns {found[0] + 1} and {found[1] + 1} both stand for '{name}'. {self.keep_one(*found[:2])}",
                    self.place(),
                )
            if found:
                return found[0]
        return None

    def keep_one(self, first: int, second: int) -> str:
        """How to mend two columns of one name."""
        groups = [self.cells.headings[column].group for column in (first, second)]
        if groups[0] == groups[1]:
            return "Keep one."
        return (
            f"The header has two rows, and they stand under '{groups[0]}' and '{groups[1]}'. "
            "Leave one group out with 'ignore:' beside 'file:'."
        )

    def column(self, name: str | int) -> int:
        found = name if isinstance(name, int) else self.find(name)
        if found is None:
            choices = filter(None, self.header)
            raise InputError(f"there is no column '{name}'. {suggest(name, choices)}", self.place())
        return found

    def text(self, column: str | int) -> list[str]:
        if (column := self.column(column)) not in self._texts:
            self._texts[column] = [numerals.show(cell) for cell in self.cells.columns[column]]
        return self._texts[column]

    def holds_numbers(self, column: int) -> bool:
        return any(numerals.as_number(cell) is not None for cell in self.cells.columns[column])

    def is_empty(self, column: int) -> bool:
        return all(map(numerals.is_missing, self.cells.columns[column]))

    @cached_property
    def unit_columns(self) -> list[int]:
        """The columns of units, by both header and cells: not a `Management unit`, nor a port called LB."""

        def holds_units(column: int) -> bool:
            units = [
                as_unit(unmarked(text)) for text in set(self.text(column)) if not numerals.is_missing(text)
            ]
            if self.header[column]:
                return any(units)
            # Without a header, a g is more likely a footnote mark.
            return bool(units) and all(unit and unit.measures and unit.text != "g" for unit in units)

        return [
            i for i, name in enumerate(self.header) if _OF_UNITS.fullmatch(meaning(name)) and holds_units(i)
        ]

    def labels_state_units(self, column: int) -> bool:
        if column not in self._labelled:
            self._labelled[column] = any(split_unit(unmarked(text))[1] for text in set(self.text(column)))
        return self._labelled[column]

    def numbers(self, column: str | int, rows: Iterable[int] | None = None) -> Floats:
        """A column's values in `rows`, with NaN where one is missing."""
        values, units = self.figures(column := self.column(column), rows)
        for row, unit in units.items():
            raise InputError(
                f"the unit {unit} stands in this cell. Write the number alone.", self.place(row, column)
            )
        return values

    def figures(self, column: int, rows: Iterable[int] | None = None) -> tuple[Floats, dict[int, Unit]]:
        """A column's values in `rows`, and by row any unit written in the cell itself."""
        chosen = range(len(self)) if rows is None else list(rows)
        for row in chosen if self.cells.merged else ():
            if (self.lines[row], column) in self.cells.merged:
                raise InputError(
                    "this cell is merged with others, so its number could be each one's or their sum. "
                    "Give each cell its own.",
                    self.place(row, column),
                )
        return self._read(column, chosen)

    def whole_numbers(self, column: str | int, rows: Iterable[int] | None = None) -> Integers:
        """A column of keys such as draws, none of which may be missing."""
        column = self.column(column)
        chosen = range(len(self)) if rows is None else list(rows)
        values, _ = self._read(column, chosen)
        bad = ~((values == np.round(values)) & (np.abs(values) < _LARGEST_WHOLE))
        if bad.any():
            row = chosen[int(bad.argmax())]
            if found := self.text(column)[row]:
                cause = f"'{found}' is not a whole number. Every row needs a whole number here."
            else:
                cause = (
                    "the cell is empty. Every row needs a whole number here, also where cells were merged."
                )
            raise InputError(cause, self.place(row, column))
        return values.astype(np.int64)

    def _note_marks(self) -> None:
        if not self._marks_noted:
            self._marks_noted = True
            note_marks(self.cells, self.path)

    def _read(self, column: int, rows: Sequence[int]) -> tuple[Floats, dict[int, Unit]]:
        cells, units = self.cells.columns[column], dict[int, Unit]()
        if rows != range(len(self)):
            cells = cells[list(rows)] if isinstance(cells, np.ndarray) else [cells[row] for row in rows]
        mark = self._decimal or self._decimals.of(column)
        if (values := _plain(cells, mark)) is None:
            each = zip(cells, rows, strict=True)
            values = np.array(
                [self._number(cell, mark, row, column, units) for cell, row in each], dtype=float
            )
        if self._coded:
            values[np.isin(values, self._coded)] = np.nan
        if np.isinf(values).any():
            row = rows[int(np.isinf(values).argmax())]
            raise InputError("the value is infinite. Write a finite number.", self.place(row, column))
        return values, units

    def _number(self, cell: Cell, mark: str | None, row: int, column: int, units: dict[int, Unit]) -> float:
        if not isinstance(cell, str):
            return cell
        if mark and not self._codes and (number := numerals.parse(cell, mark)) is not None:
            return number
        if any(numerals.is_missing(text) or fold(text) in self._codes for text in (cell, unmarked(cell))):
            return np.nan
        shown, (figure, unit) = cell.strip()[:60], numerals.split_figure(cell, letters=True)
        readings = sorted({number for each in ".," if (number := numerals.parse(figure, each)) is not None})
        if may_be_a_power(cell):
            raise InputError(
                f"'{shown}' could be a power of ten or have a footnote mark. Write the number plainly.",
                self.place(row, column),
            )
        number = numerals.parse(figure, mark) if mark else readings[0] if len(readings) == 1 else None
        if number is not None:
            if unit is not None:
                units[row] = unit
            elif figure != cell.strip():
                self._note_marks()
            return number
        if not readings:
            cause = (
                f"'{shown}' is not a number. Correct it, or list it under 'missing:' if it marks no value."
            )
        elif mark:
            cause = f"'{shown}' is not a number when the decimal mark is '{mark}'. Use one mark throughout."
        else:
            cause = f"'{shown}' could be {readings[0]:g} or {readings[1]:g}. {HOW_TO_SETTLE}"
        raise InputError(cause, self.place(row, column))


def _plain(cells: Sequence[Cell], mark: str | None) -> Floats | None:
    """The fast way, for cells of nothing but ordinary numbers."""
    if isinstance(cells, np.ndarray):
        return cells.astype(float)
    if mark and _PLAIN[mark].fullmatch(joined(cells)):
        with suppress(ValueError, AttributeError):
            texts: Any = cells
            return np.array(cells if mark == "." else [t.replace(",", ".") for t in texts], dtype=float)
    return None


def cell_place(path: Path, line: int | None, column: str | None, *, numbered: bool = True) -> Place:
    """A file without lines is placed by its rows."""
    key = None if column is None else f"column {column}"
    if numbered or line is None:
        return Place(path, line, key)
    return Place(path, None, ", ".join(filter(None, (f"row {line}", key))))


def read_table(source: TableSource) -> Table:
    return parse_table(read_unpacked(source.file, source.place("file")), source.file, source)


_parsed: ContextVar[dict[tuple[Path, str], Table] | None] = ContextVar("parsed_tables", default=None)


@contextmanager
def parsing_once() -> Iterator[None]:
    """Inside the block each file is parsed once. A model asks for one table again for each season, area and group."""
    token = _parsed.set({})
    try:
        yield
    finally:
        _parsed.reset(token)


def parse_table(content: bytes, path: Path, options: FileOptions) -> Table:
    if (known := _parsed.get()) is None:
        return _parse(content, path, options)
    if (key := (path, f"{options.place()} {options.model_dump_json()}")) not in known:
        known[key] = _parse(content, path, options)
    return known[key]


def _parse(content: bytes, path: Path, options: FileOptions) -> Table:
    if content.startswith(ZIP):
        cells = split_workbook(content, path, options.sheet, options.place("sheet"))
    elif options.sheet is not None:
        raise options.error(
            f"{path.name} is not an .xlsx workbook, so it has no sheets. Remove this.", "sheet"
        )
    elif content.startswith(PARQUET):
        cells = split_parquet(content, path)
    else:
        cells = split_text(decode(content, path, options.encoding), path, options.decimal)
    return Table(path, cells, options)
