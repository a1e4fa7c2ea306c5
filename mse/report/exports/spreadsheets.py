"""Excel and CSV. Numbers keep every digit, and the tables of one kind are stacked so that they can be filtered."""

import csv
import io
import math
from collections.abc import Iterator
from typing import NamedTuple

from mse.core.csv_text import shield
from mse.report.exports.contents import Contents
from mse.report.language import printable
from mse.report.tables import Table

_SHADES = {
    "s1": "EEF5FA",
    "s2": "D9E9F4",
    "s3": "BEDAEC",
    "s4": "9DC6E2",
    "better": "D9E9F4",
    "worse": "FBE3CF",
}
_LONGEST_CELL = 32_767  # Excel's limit


class _Entry(NamedTuple):
    value: str | float
    decimals: int = 0
    style: str = ""


def _records(contents: Contents, table: Table) -> Iterator[dict[tuple[int, str], _Entry]]:
    """Each row by heading. The number keeps a user's metric apart from our heading of the same name."""
    _ = contents.words
    for row in table.rows:
        record = {(0, _("Operating model")): _Entry(table.scope)} if table.scope else {}
        if any(each.area for each in contents.tables if each.key == table.key):
            record[0, _("Area")] = _Entry(table.area or _("All areas"))
        if table.baseline is not None:
            record[0, _("Baseline")] = _Entry(table.baseline)
        for number, (column, cell) in enumerate(zip(table.columns, row.cells, strict=True)):
            if cell.value is None:
                text = f"{cell.text} ({cell.remark})" if cell.remark and number else cell.text
                # A sliding limit differs by model, so it goes with the verdict and not in the heading.
                record[1 + bool(column.hint), column.label] = _Entry(
                    f"{text}; {column.unit}" if column.unit else text
                )
            else:
                record[3, column.heading] = _Entry(cell.value, column.decimals or 0, cell.style)
                if table.intervals and column.metric:
                    heading = _("{name}: ± (95%)", name=column.label)
                    record[4, heading] = _Entry(cell.error, column.decimals or 0)
        if row.procedure is not None:
            record[0, _("Notes")] = _Entry(row.cells[0].remark)
        yield record


def _stacks(contents: Contents) -> Iterator[tuple[Table, list[str], list[list[_Entry]]]]:
    for key in dict.fromkeys(table.key for table in contents.tables):
        alike = [table for table in contents.tables if table.key == key]
        records = [record for table in alike for record in _records(contents, table)]
        headings = list(dict.fromkeys(heading for record in records for heading in record))
        rows = [[record.get(heading, _Entry("")) for heading in headings] for record in records]
        yield alike[0], [text for _, text in headings], rows


def delimited(contents: Contents) -> dict[str, bytes]:
    """With a byte-order mark, and semicolons where the decimal mark is a comma, as Excel expects."""
    mark, files = contents.words.decimal_mark, {}

    def text(value: str | float) -> str:
        if isinstance(value, str):
            return shield(printable(value))
        return "" if math.isnan(value) else repr(value).replace(".", mark)

    for table, headings, rows in _stacks(contents):
        buffer = io.StringIO()
        lines = [map(text, headings), *((text(entry.value) for entry in row) for row in rows)]
        csv.writer(buffer, delimiter=";" if mark == "," else ",").writerows(lines)
        files[f"{table.key}.csv"] = buffer.getvalue().encode("utf-8-sig")
    return files


def excel(contents: Contents) -> dict[str, bytes]:
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    _, book = contents.words, Workbook()
    book.remove(book.active)
    fills = {style: PatternFill("solid", start_color=colour) for style, colour in _SHADES.items()}
    names = {
        "differences": _("Differences"),
        "factor-effects": _("Procedure factors"),
        "model-effects": _("Model factors"),
    }
    sheets = [
        (names.get(table.key, table.title), headings, rows) for table, headings, rows in _stacks(contents)
    ]
    if contents.warnings:
        sheets.append((_("Warnings"), [_("Warnings")], [[_Entry(text)] for text in contents.warnings]))
    for name, headings, rows in sheets:
        sheet = book.create_sheet(name)
        for number, row in enumerate([[*map(_Entry, headings)], *rows], 1):
            for column, (value, decimals, style) in enumerate(row, 1):
                cell = sheet.cell(number, column)
                if isinstance(value, str):
                    cell.value = printable(value)[:_LONGEST_CELL] or None
                    cell.data_type = "s" if value else "n"  # never a formula, nor an error code
                    if value != shield(value):
                        cell.quotePrefix = True  # nor once the user edits it
                    if len(value) > 70:
                        cell.alignment = Alignment(wrap_text=True, vertical="top")
                elif not math.isnan(value):
                    cell.value, cell.number_format = value, "#,##0" + ("." + "0" * decimals) * (decimals > 0)
                    if style in fills:
                        cell.fill = fills[style]
        for column, cell in enumerate(sheet[1]):
            cell.font, cell.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="top")
            texts = [len(value) for row in rows if isinstance(value := row[column].value, str)]
            longest_word = max(map(len, headings[column].split()), default=0)
            sheet.column_dimensions[get_column_letter(column + 1)].width = min(
                max(*texts, longest_word, 9) + 4, 80
            )
        sheet.freeze_panes, sheet.auto_filter.ref = "A2", sheet.dimensions
    buffer = io.BytesIO()
    book.save(buffer)
    return {"tables.xlsx": buffer.getvalue()}
