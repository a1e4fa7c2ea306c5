"""Tables of yearly samples by age or length."""

import re
from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError
from mse.readers.notation.footnotes import unmarked
from mse.readers.notation.names import as_sex, fold, meaning
from mse.readers.series.key_columns import first_repeat, note_unused, row_names, without_totals
from mse.readers.series.years import year_column, years_down
from mse.readers.tables.table import Table, TableSource, read_table

_BIN = re.compile(r"(?:x|a|age|l|length)?[ ._]?(\d+(?:[.,]\d+)?)(?:\.| ?\+| ?plus)?")


@dataclass(frozen=True)
class Samples:
    years: Integers
    bins: Floats  # ages, or the lower edges of length bins, rising
    values: Floats  # (sample, bin); NaN is missing
    sizes: Floats | None  # fish measured


def read_samples(source: TableSource, sex: str | None, most: float = np.inf) -> Samples:
    """A row per year and a column per bin, with optional columns `sex` and `n`. Empty rows are skipped.

    `sex` keeps that sex's rows; None means that the table may not be split by sex.
    """
    table = read_table(source)
    year = year_column(table)
    year = table.column("year") if year is None else year
    size, sexes = table.find("n"), table.find("sex")
    rows = without_totals(table, year, range(len(table)))
    if sexes is not None:
        rows = _of_sex(table, sexes, rows, sex)
    bins = _bins(table, {year, size, sexes, row_names(table)})
    note_unused(table, {year, size, sexes, *bins.values()})
    values = np.column_stack([table.numbers(column, rows) for column in bins.values()])
    if (wrong := np.argwhere((values < 0) | (values > most))).size:
        row, column = wrong[0]
        raise InputError(
            f"{values[row, column]:g} is {'negative' if values[row, column] < 0 else f'above {most:g}'}. "
            "Correct it, or, if it marks a missing value, list it under 'missing:' beside 'file:'.",
            table.place(rows[row], list(bins.values())[column]),
        )
    filled = np.flatnonzero(np.nansum(values, axis=1) > 0)
    rows = [rows[i] for i in filled]
    years = years_down(table, year, rows)
    if repeat := first_repeat(years):
        raise InputError(
            f"the year {years[repeat[0]]} stands twice; the first is at {table.place(rows[repeat[0]])}. "
            "Add the two samples together, or keep one.",
            table.place(rows[repeat[1]], year),
        )
    sizes = None if size is None else table.numbers(size, rows)
    if sizes is not None and not (sizes > 0).all():
        row = rows[int((~(sizes > 0)).argmax())]
        raise InputError(
            "a sample's size must be above 0. Give it, or remove the column.", table.place(row, size)
        )
    return Samples(years, np.array(list(bins)), values[filled], sizes)


def _of_sex(table: Table, column: int, rows: list[int], sex: str | None) -> list[int]:
    labels = table.text(column)
    for row in rows:
        if as_sex(labels[row]) is None:
            raise InputError(
                f"'{labels[row][:60]}' is not a sex. Write male, female or all.", table.place(row, column)
            )
    kept = [row for row in rows if as_sex(labels[row]) == (sex or "all")]
    if not kept:
        mend = "Choose a sex that the table has with 'sex:'." if sex else "These data are not split by sex."
        raise InputError(f"no row has the sex '{sex or 'all'}'. {mend}", table.place(None, column))
    return kept


def _bins(table: Table, taken: set[int | None]) -> dict[float, int]:
    """Each bin's column, in rising order."""
    bins: dict[float, int] = {}
    for column, header in enumerate(table.header):
        edge = _edge(header)
        if column in taken or meaning(header) == "total" or not (table.holds_numbers(column) or edge):
            continue
        if edge is None or float(edge) in bins:
            raise InputError(
                "beside year, sex and n, each column is headed by its own age or by the lower edge of its "
                "length bin. Rename or remove this one.",
                table.place(None, column),
            )
        bins[float(edge)] = column
    if len(bins) < 2:
        raise InputError("give a column for each age or length bin, and at least two.", table.place())
    return dict(sorted(bins.items()))


def _edge(header: str) -> str | None:
    match = _BIN.fullmatch(fold(unmarked(header)))
    return match[1].replace(",", ".") if match else None
