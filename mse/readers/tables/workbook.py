"""Tables in Excel workbooks."""

import io
import re
import zipfile
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mse.core.errors import InputError, Place, unknown
from mse.readers.formats import blaming_file, too_large
from mse.readers.notation.footnotes import raised
from mse.readers.notation.names import fold
from mse.readers.notation.numerals import Cell, as_number, split_figure
from mse.readers.tables.layout import Cells, Remark, arrange, check_size
from mse.readers.tables.rows import Merged, Row, is_blank

_WORKBOOK_BYTES = 100_000_000  # unpacked; about two million cells
_FORMULA = "\0formula"
_OTHER_ZIPS = {
    "content.xml": "an OpenDocument file. Save it as .xlsx or CSV.",
    "xl/workbook.bin": "a binary workbook (.xlsb). Save it as .xlsx or CSV.",
    "word/document.xml": "a Word document. Copy its table to a workbook.",
}


def split_workbook(content: bytes, path: Path, sheet: str | None, place: Place) -> Cells:
    with blaming_file("an Excel workbook", path):
        _check_archive(content, path)
        sheets = _sheets(content, path)
        name = _only_table(sheets, path, place) if sheet is None else sheet
        chosen = next((each for title, each in sheets.items() if fold(title) == fold(name)), None)
        if chosen is None:
            raise unknown("sheet", name, sheets, place)
        rows = list(chosen.rows())
        if formulas := {
            (line, i) for line, cells in rows for i, cell in enumerate(cells) if cell == _FORMULA
        }:
            rows = list(chosen.rows(formulas))
    width = max((len(cells) for _, cells in rows), default=0)
    check_size(width * len(rows), path)
    rows = [(line, [*cells, *[""] * (width - len(cells))]) for line, cells in rows]
    cells = arrange(rows, path, merged=chosen.merged)
    cells.remarks.append(Remark(None, name))
    cells.scaled = chosen.scaled
    return cells


def _check_archive(content: bytes, path: Path) -> None:
    parts = {part.filename: part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()}
    if sum(parts.values()) > _WORKBOOK_BYTES:
        raise too_large(_WORKBOOK_BYTES, path)
    for part, cause in _OTHER_ZIPS.items():
        if part in parts:
            raise InputError(f"this is {cause}", Place(path))
    if "[Content_Types].xml" not in parts:
        raise InputError("this is a zip archive. Unpack it, and name the file in it.", Place(path))


def _sheets(content: bytes, path: Path) -> dict[str, "_Sheet"]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, rich_text=True)
    return {page.title: _Sheet(page, path) for page in book.worksheets}


def _only_table(sheets: dict[str, "_Sheet"], path: Path, place: Place) -> str:
    used = [name for name, sheet in sheets.items() if sheet.holds_table()]
    if len(used) > 1:
        raise InputError(
            f"{path.name} has several sheets: {', '.join(used)}. In place of the path, write "
            f"{{file: {path.name}, sheet: {used[0]}}}.",
            place,
        )
    return (used or [name for name, sheet in sheets.items() if next(sheet.rows(), None)] or [*sheets])[0]


class _Style(NamedTuple):
    raised: bool = False
    unit: str = ""  # that its number format writes after the figure
    divisor: int = 1  # by which that format divides the figure


class _Sheet:
    def __init__(self, page: Any, path: Path) -> None:
        self._page, self._path = page, path
        self._styles = {0: _Style()}
        self.merged: list[Merged] = []
        self.scaled = False

    def holds_table(self) -> bool:
        """A sheet of notes has no number beside another cell."""
        rows = ([cell for cell in cells if cell != ""] for _, cells in self.rows())
        return any(
            len(row) > 1 and any(cell == _FORMULA or as_number(cell) is not None for cell in row)
            for row in rows
        )

    def rows(self, formulas: Container[tuple[int, int]] = ()) -> Iterator[Row]:
        """With `formulas`, their stored results, which only a spreadsheet program writes."""
        # openpyxl's streaming mode drops superscripts and merged cells, and its other mode fills the memory
        # on a sheet that is formatted to its last row. The parser under both has neither fault.
        from openpyxl.worksheet._reader import WorkSheetParser

        page, book, size = self._page, self._page.parent, 0
        with page._get_source() as source:
            parser = WorkSheetParser(
                source, page._shared_strings, bool(formulas), book.epoch, book._date_formats, rich_text=True
            )
            for line, written in parser.parse():
                width = max((each["column"] for each in written), default=0)
                check_size(size := size + width, self._path)
                cells: list[Cell] = [""] * width
                for each in written:
                    empty = each["value"] is None and each["data_type"] == "n"
                    if empty and (line, each["column"] - 1) in formulas:
                        raise InputError(
                            "this formula has no stored result. Open the workbook in Excel and save it.",
                            Place(self._path, line, f"column {each['column']}"),
                        )
                    cells[each["column"] - 1] = self._cell(each)
                if not is_blank(cells):
                    yield line, cells
        self.merged = [
            Merged(range(each.min_row, each.max_row + 1), range(each.min_col - 1, each.max_col))
            for each in (parser.merged_cells.mergeCell if parser.merged_cells else ())
        ]

    def _cell(self, written: dict[str, Any]) -> Cell:
        value = written["value"]
        if written["data_type"] == "f":
            return _FORMULA
        if value is None:
            return ""
        style = self._style(written)
        if style.raised and not isinstance(value, list):
            return raised(str(value))
        if type(value) in (int, float):
            self.scaled |= style.divisor > 1 and not style.unit
            # An exponent keeps the point from being taken for a thousands separator.
            return f"{value / style.divisor:.17e} {style.unit}" if style.unit else float(value)
        if isinstance(value, list | tuple):
            return _rich_text(value)
        return str(value).removesuffix(" 00:00:00")

    def _style(self, written: dict[str, Any]) -> _Style:
        if (number := written["style_id"] or 0) not in self._styles:
            from openpyxl.cell.read_only import ReadOnlyCell

            cell = ReadOnlyCell(self._page, **written)
            after = re.sub(r'^[^"]*(?:[0#]|General)|["\\]|_.', "", cell.number_format.partition(";")[0])
            words = after.lstrip(",")
            unit = words.strip() if split_figure(f"1 {words}")[1] else ""
            divisor = 1000 ** (len(after) - len(words))
            self._styles[number] = _Style(cell.font.vertAlign == "superscript", unit, divisor)
        return self._styles[number]


def _rich_text(runs: Any) -> str:
    """A raised run is a footnote mark. So are digits in smaller or lowered type straight after a figure."""
    text, size = "", None
    for run in runs:
        words, font = getattr(run, "text", run), getattr(run, "font", None)
        position, own = (font.vertAlign, font.sz) if font else (None, None)
        set_apart = position == "subscript" or (own is not None and own < (size or 10))
        mark = position == "superscript" or (set_apart and words.isdigit() and as_number(text) is not None)
        text += raised(words) if mark else words
        size = size or own
    return text
