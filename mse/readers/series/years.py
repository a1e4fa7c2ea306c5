"""A table's years, down a column or across its header."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from mse.core.arrays import Integers
from mse.core.errors import InputError, Place
from mse.core.inputs import warn
from mse.readers.notation.names import as_year, as_years, is_summary, is_year_heading
from mse.readers.notation.numerals import as_number
from mse.readers.series.key_columns import row_names
from mse.readers.tables.rows import gives_units
from mse.readers.tables.table import Table

_LAST_YEAR = 9999
_NEARLY_A_YEAR = re.compile(r"\W*(?:x|y|year|fy)?[ ._]?(?:[12][0-9O]{3}|\d\d[/-]\d\d\b)", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}\b.*|[A-Za-zéû]{3,5}\.?[- ]\d\d")


def year_column(table: Table) -> int | None:
    """The column called year, or else seasons or row names that are years."""
    if (column := table.find("year")) is not None:
        return column
    for column, name in enumerate(table.header):
        if is_year_heading(name) and any(map(as_year, set(table.text(column)))):
            return column
    if row_names(table) == 0:
        labels = [label for label in set(table.text(0)) if not is_summary(label)]
        return 0 if labels and all(as_year(each) or _NEARLY_A_YEAR.match(each) for each in labels) else None
    return None


def years_down(table: Table, column: int, rows: Iterable[int]) -> Integers:
    rows, labels = list(rows), table.text(column)
    years: dict[str, int] = {}
    for row in rows:
        if (label := labels[row]) in years:
            continue
        if not label and gives_units([each[row] for each in table.cells.columns]):
            raise InputError(
                "a row of units stands among the values. Put it under the header.", table.place(row)
            )
        plain = not label or (as_years(label) is None and as_number(label) is not None)
        place = table.place(row, column)
        years[label] = int(table.whole_numbers(column, [row])[0]) if plain else _year(table, label, place)
        if years[label] > _LAST_YEAR:
            raise _not_a_year(label, place)
    _note_fishing_years(table, list(years))
    return np.array([years[labels[row]] for row in rows], dtype=np.int64)


def years_across(table: Table, columns: Iterable[int]) -> dict[int, int]:
    """The year of each of these columns that has one. If any has, none may be merely like a year."""
    header = {i: table.header[i] for i in columns}
    if not any(map(as_year, header.values())):
        return {}
    like = {i: label for i, label in header.items() if _NEARLY_A_YEAR.match(label) or as_year(label)}
    _note_fishing_years(table, list(like.values()))
    return {i: _year(table, label, table.place(None, i)) for i, label in like.items()}


def _year(table: Table, label: str, place: Place) -> int:
    if (years := as_years(label)) is None:
        raise _not_a_year(label, place)
    return years[table.options.fishing_year == "end"]


def fishing_year_advice(table: Table, labels: Sequence[str]) -> str:
    """How the first fishing year among the labels was read, unless the user has said how."""
    for label in labels if table.options.fishing_year is None else ():
        if (years := as_years(label)) and years[0] != years[1]:
            return (
                f"the fishing year '{label}' was read as {years[0]}, and the others likewise. If the model "
                f"calls it {years[1]}, write 'fishing_year: end' beside 'file:'."
            )
    return ""


def _note_fishing_years(table: Table, labels: Sequence[str]) -> None:
    if advice := fishing_year_advice(table, labels):
        warn(advice, Place(table.path))


def _not_a_year(label: str, place: Place) -> InputError:
    if _DATE.fullmatch(label):
        cause = (
            "is a date, which is what a spreadsheet makes of a fishing year such as 2000/01. Write the year."
        )
    elif re.fullmatch(r"\d{5,6}", label):
        cause = "is not a year. Remove any footnote number that has run into it."
    elif re.fullmatch(r"\d\d[/-]\d\d", label):
        cause = "is a fishing year without its century. Write it as 2000/01."
    elif re.fullmatch(r"\d{4} ?[-–/] ?\d{2,4}", label):
        cause = "is neither one year nor a fishing year such as 2000/01. Give each year its own value."
    else:
        cause = (
            "is not a year. Write 2000, or 2000/01 for a fishing year, or leave this out with 'ignore:' "
            "beside 'file:'."
        )
    return InputError(f"'{label[:60]}' {cause}", place)
