"""Decide whether a table's decimal mark is a point or a comma, from the numbers that only one can explain."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from mse.core.errors import Place
from mse.core.inputs import warn
from mse.readers.notation.numerals import Cell, parse, show, split_figure
from mse.readers.tables.layout import Cells

HOW_TO_SETTLE = """Give the decimal mark beside 'file:', as decimal: "," or decimal: "."."""


class DecimalMarks:
    def __init__(self, cells: Cells, place: Callable[[int, int], Place]) -> None:
        self._cells = cells
        self._place = place
        self._known: dict[int, str | None] = {}

    def of(self, column: int) -> str | None:
        """The mark that settles a cell such as 1,234 or 1.234 in this column, or None if nothing does."""
        if column not in self._known:
            self._known[column] = self._find(column)
        return self._known[column]

    def _find(self, column: int) -> str | None:
        cells = self._cells.columns[column]
        text = joined(cells)
        if "," not in text and "." not in text:
            return "."
        if own := _proven(cells):
            return self._settled(own, text)
        mark = self._settled(self._table_wide, text)
        # Beside 950, 1.060 may well be 1060, and only other columns or convention said otherwise. So warn.
        if mark and re.search(r"(?m)^ *[1-9]\d\d? *$", text):
            rows = (row for row, cell in enumerate(cells) if _reads_both_ways(cell) and mark in str(cell))
            if (row := next(rows, None)) is not None:
                self._warn_of_reading(row, column, mark)
        return mark

    def _settled(self, marks: set[str], text: str) -> str | None:
        if marks == {","} and re.search(r"\d\.\d", text):
            # Decimal commas elsewhere do not prove that 1.234 is over a thousand; 1.234,5 does.
            return "," if re.search(r"\d\.\d{3}[,.]\d", text) else None
        if marks:
            return next(iter(marks)) if len(marks) == 1 else None
        return self._by_convention if "," in text or self._cells.separator in (";", None) else "."

    @cached_property
    def _table_wide(self) -> set[str]:
        return set().union(*map(_proven, self._cells.columns))

    @cached_property
    def _by_convention(self) -> str | None:
        """With nothing proven, whole numbers below 1000 in the column are the sign of a thousands separator.

        So the point is taken, with a warning, for "1,234" with that sign in a comma-separated file,
        and for 1.234 without it in a file with semicolons, or as text in a workbook.
        """
        found = []
        for column, cells in enumerate(self._cells.columns):
            row = next((row for row, cell in enumerate(cells) if _reads_both_ways(cell)), None)
            if row is not None:
                grouped = any(re.fullmatch(r"[1-9]\d{0,2}", show(cell)) for cell in cells)
                found.append((row, column, show(cells[row]), grouped))
        if self._cells.separator == ",":
            found = [(row, i, text, grouped) for row, i, text, grouped in found if "," in text and grouped]
        elif any("," in text or grouped for _, _, text, grouped in found):
            return None
        if not found:
            return None
        self._warn_of_reading(*found[0][:2], ".")
        return "."

    def _warn_of_reading(self, row: int, column: int, mark: str) -> None:
        text = show(self._cells.columns[column][row])
        warn(
            f"'{text}' was read as {_readings(text)[mark == ',']:g}, and others like it in the same way. "
            + HOW_TO_SETTLE,
            self._place(row, column),
        )


def joined(cells: Sequence[Cell]) -> str:
    """A column's text cells, one to a line."""
    if isinstance(cells, np.ndarray):
        return ""
    return "\n".join([cell for cell in cells if isinstance(cell, str)])


def _reads_both_ways(cell: Cell) -> bool:
    return isinstance(cell, str) and len(set(_readings(cell)) - {None}) == 2


def _readings(cell: str) -> tuple[float | None, float | None]:
    """Under a decimal point, and under a decimal comma."""
    point, comma = parse(cell, "."), parse(cell, ",")
    if point is None and comma is None:
        figure = split_figure(cell, letters=True)[0]
        return parse(figure, "."), parse(figure, ",")
    return point, comma


def _proven(cells: Sequence[Cell]) -> set[str]:
    """The marks that some cell proves, by being a number under that mark alone."""
    text, marks = joined(cells), set[str]()
    possible = ("," in text) + ("." in text)
    for cell in cells:
        if len(marks) == possible:
            break
        if isinstance(cell, str) and ("," in cell or "." in cell):
            point, comma = _readings(cell)
            if (point is None) != (comma is None):
                marks.add("," if point is None else ".")
    return marks
