"""Tables by patch or area, and perhaps by draw and year."""

from collections.abc import Mapping, Sequence

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, Place, unknown
from mse.models.quantities.evaluator import Axes
from mse.readers.notation.footnotes import unmarked
from mse.readers.notation.names import fold, meaning
from mse.readers.notation.units import WantedUnit
from mse.readers.series.key_columns import (
    first_repeat,
    matching,
    note_unused,
    note_unused_years,
    row_names,
    without_totals,
)
from mse.readers.series.stated_units import UnitContext
from mse.readers.series.unit_conversion import read_amounts
from mse.readers.series.years import year_column, years_down
from mse.readers.tables.layout import check_size
from mse.readers.tables.table import Table, TableSource, read_table

_MISSING = "a missing value is not allowed here. Give a number."


def read_by_patch(
    source: TableSource, column: str | None, where: Mapping[str, str], axes: Axes, unit: WantedUnit | None
) -> Floats:
    """Values by (draw, year, 1, patch). An area's value holds in each of its patches.

    The table is long, with any of `draw`, `year` and `patch` or `area`, or has a column for each patch or area.
    """
    table = read_table(source)
    rows, chosen_by = matching(table, where), [table.column(name) for name in where]
    levels = {axes.last: axes.labels, "area": axes.areas}
    found = {"draw": table.find("draw"), "year": year_column(table)}
    found |= {level: table.find(level) for level in levels}
    keys = {name: position for name, position in found.items() if position is not None}
    for position in keys.values():
        rows = without_totals(table, position, rows)
    if "year" in keys:
        years = years_down(table, keys["year"], rows)
        note_unused_years(source, years, axes.years)
        rows = [row for row, year in zip(rows, years, strict=True) if year in axes.years]
    taken = {*keys.values(), row_names(table), *chosen_by}
    rest = [
        position
        for position, header in enumerate(table.header)
        if position not in taken and meaning(header) != "total" and table.holds_numbers(position)
    ]

    level = next((level for level in levels if level in keys), None)
    across = None if level or column else _across(table, rest, levels)
    if across is None:
        if column is None and len(rest) != 1:
            names = ", ".join(table.header[position] for position in rest) or "none"
            raise InputError(
                f"give a column for each {' or '.join(levels)}, or say which column holds the values, with "
                f"'column:'. There are: {names}.",
                table.place(),
            )
        columns = [table.column(column or rest[0])]
        labels = levels[level] if level else ("",)
    else:
        labels, columns = across
    distinct = list(dict.fromkeys(labels))

    wanted: dict[str, Sequence[object]] = {"draw": range(1, axes.draws + 1), "year": axes.years}
    wanted = {name: values if name in keys else [""] for name, values in wanted.items()}
    wanted[level or ""] = distinct if level else [""]
    shape = tuple(map(len, wanted.values()))
    check_size(int(np.prod(shape)) * len(columns), source.file)
    cells = np.zeros(len(rows), np.int64)
    for name, values in wanted.items():
        if name in keys:
            cells = cells * len(values) + _positions(table, name, keys[name], rows, values)

    def describe(cell: int) -> str:
        at = zip(wanted.items(), np.unravel_index(cell, shape), strict=True)
        return (
            ", ".join(f"{name} {values[int(i)]}" for (name, values), i in at if name in keys) or "the value"
        )

    if repeat := first_repeat(cells):
        raise InputError(
            f"{describe(cells[repeat[0]])} stands twice; the first is at {table.place(rows[repeat[0]])}. Keep one.",
            table.place(rows[repeat[1]]),
        )
    if len(cells) < np.prod(shape):
        absent = int(np.setdiff1d(np.arange(np.prod(shape)), cells)[0])
        raise InputError(f"there is no row for {describe(absent)}. Add it.", Place(source.file))
    note_unused(table, range(len(table.header)) if column else {*taken, *columns})
    at_rows, at_columns = np.repeat(rows, len(columns)), np.tile(columns, len(rows))
    amounts, _ = read_amounts(
        table, at_rows, at_columns, UnitContext(unit, labels=[*chosen_by, *keys.values()])
    )
    for empty in np.flatnonzero(np.isnan(amounts)):
        raise InputError(_MISSING, table.place(int(at_rows[empty]), int(at_columns[empty])))
    result = np.empty((len(cells), len(columns)))
    result[cells] = amounts.reshape(result.shape)
    return result.reshape(*shape[:2], 1, -1)[..., [distinct.index(label) for label in labels]]


def read_numbers(table: Table, column: int | str, rows: Sequence[int]) -> Floats:
    values = table.numbers(column, rows)
    if np.isnan(values).any():
        place = table.place(rows[int(np.isnan(values).argmax())], column)
        raise InputError(_MISSING, place)
    return values


def _across(
    table: Table, rest: list[int], levels: Mapping[str, tuple[str, ...]]
) -> tuple[tuple[str, ...], list[int]] | None:
    """The labels that head the columns, and each one's column."""
    for level, labels in levels.items():
        columns = {label: table.find(label) for label in labels if label}
        if not any(position in rest for position in columns.values()):
            continue
        present = [position for position in columns.values() if position is not None]
        for label, position in columns.items():
            if position is None:
                raise InputError(f"there is no column for {level} {label}. Add it.", table.place())
        for position in rest:
            if position not in present:
                raise unknown(level, table.header[position], labels, table.place(None, position))
        return labels, present
    return None


def _positions(table: Table, name: str, column: int, rows: list[int], wanted: Sequence[object]) -> Integers:
    if name in ("draw", "year"):
        numbers = years_down(table, column, rows) if name == "year" else table.whole_numbers(column, rows)
        written = [str(number) for number in numbers]
    else:
        text = table.text(column)
        written = [text[row] for row in rows]
    known = {fold(str(label)): position for position, label in enumerate(wanted)}
    written = [label if fold(label) in known else unmarked(label) for label in written]
    for row, label in zip(rows, written, strict=True):
        if fold(label) not in known:
            raise unknown(name, label, wanted, table.place(row, column))
    return np.array([known[fold(label)] for label in written], np.int64)
