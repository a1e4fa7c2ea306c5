"""Yearly values by fleet or survey: landings, indices, TACs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mse.core import limits
from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, Place, suggest
from mse.core.inputs import warn
from mse.readers.keys import first_repeat, in_runs, row_names, span_of, without_totals, year_column
from mse.readers.names import as_year, fold, meaning, unit_of
from mse.readers.tables import Table, TableSource, read_table

_TOTAL_TOLERANCE = 0.005


@dataclass(frozen=True)
class Series:
    years: Integers
    values: dict[str, Floats]


@dataclass(frozen=True)
class _Strand:
    """One name's cells, wherever the layout put them."""

    label: str
    place: Place
    years: Integers
    cells: list[tuple[int, int]]  # row and column
    alone: bool = False  # the table's only value column, whose header need not name it


def read_series(
    source: TableSource,
    names: Sequence[str],
    years: range | None,
    *,
    gaps: bool = False,
    strict_columns: bool = False,
    positive: bool = False,
    signed: bool = False,
    later: bool = False,
) -> Series:
    """The values of `names` in `years`, or in the file's own first to last year.

    With `gaps`, absent values are NaN; without, they are errors. Negative values need `signed`;
    `positive` refuses zero too. `strict_columns` refuses a series that is none of `names`, except a total.
    With `later`, the series go on to the last year that has a value, and may have gaps after `years`.
    """
    table = read_table(source)
    strands = _strands(table, names)
    chosen = _choose(table, strands, names)
    others = [strand for strand in strands if not any(strand is each for each in chosen.values())]
    written = [int(year) for strand in chosen.values() for year in strand.years]
    if years is None:
        years = span_of(written, "years", Place(table.path))

    def read(span: range, needed: range) -> dict[str, Floats]:
        found = {}
        for name, strand in chosen.items():
            found[name], place = _spread(table, strand, span)
            _check(found[name], name, span, place, needed=needed, positive=positive, signed=signed)
        return found

    asked, values = years, read(years, range(0) if gaps else years)
    if later and (more := [year for year in written if 0 <= year - years.stop < limits.YEARS]):
        try:
            values, years = read(longer := range(years.start, max(more) + 1), range(0)), longer
        except InputError as error:
            warn(f"no value after {years[-1]} is used, because {error.cause}", error.place)
    if outside := [year for year in written if year not in years]:
        warn(f"{in_runs(outside)} left out, as the years in use are {in_runs(asked)}.", Place(table.path))
    if strict_columns and len(units := {unit_of(s.label) for s in chosen.values()} - {None}) > 1:
        warn(
            f"the headers give different units ({', '.join(sorted(map(str, units)))}). None is converted.",
            table.place(),
        )
    for strand in others if strict_columns else ():
        if meaning(strand.label) != "total":
            raise InputError(
                f"'{strand.label}' is none of {', '.join(names)}, so its values would be lost. "
                "Add it to the model, add it to another one's values, or remove it.",
                strand.place,
            )
        _check_total(table, strand, years, list(values.values()))
    filled = (np.flatnonzero(~np.isnan(each)).max(initial=0) + 1 for each in values.values())
    count = max([len(asked), *filled])
    return Series(
        np.array(years[:count], dtype=np.int64), {name: each[:count] for name, each in values.items()}
    )


def _strands(table: Table, names: Sequence[str]) -> list[_Strand]:
    year = year_column(table)
    columns = [i for i in range(len(table.header)) if i not in (year, row_names(table))]
    if year is None or (not table.holds_numbers(year) and any(map(as_year, table.header))):
        return _years_across(table, names)
    rows = without_totals(table, year, range(len(table)))
    years = table.whole_numbers(year, rows)
    label = (
        None if any(table.find(name) is not None for name in names) else _label_column(table, columns, names)
    )
    if label is None:
        parts = [i for i in columns if meaning(table.header[i]) != "total"] or columns
        return [
            _Strand(
                table.header[i] or f"column {i + 1}",
                table.place(None, i),
                years,
                [(row, i) for row in rows],
                parts == [i],
            )
            for i in columns
            if table.holds_numbers(i) or any(meaning(name) == meaning(table.header[i]) for name in names)
        ]
    value = _value_column(table, [i for i in columns if i != label])
    labels = table.text(label)
    form = fold if len({fold(name) for name in names}) == len(names) else str
    groups: dict[str, list[int]] = {}
    for position, row in enumerate(rows):
        if not labels[row]:
            raise InputError(
                "the cell is empty. Say on every row whose value it is.", table.place(row, label)
            )
        groups.setdefault(form(labels[row]), []).append(position)
    return [
        _Strand(
            labels[rows[group[0]]],
            table.place(rows[group[0]], label),
            years[group],
            [(rows[position], value) for position in group],
        )
        for group in groups.values()
    ]


def _label_column(table: Table, columns: Sequence[int], names: Sequence[str]) -> int | None:
    """The column of a long table that says which series each row belongs to."""
    wanted = {fold(name) for name in names}
    titled = [i for i in columns if meaning(table.header[i]) in ("fleet", "survey")]
    worded = [i for i in columns if not table.holds_numbers(i)]
    holding = (i for i in titled + worded if wanted & {fold(label) for label in set(table.text(i))})
    return next(holding, titled[0] if titled and len(columns) > 1 else None)


def _value_column(table: Table, columns: Sequence[int]) -> int:
    if (value := table.find("value")) is not None:
        return value
    numeric = [i for i in columns if table.holds_numbers(i)]
    if len(numeric) != 1:
        found = ", ".join(table.header[i] for i in numeric) or "none"
        raise InputError(
            f"a long table needs one column of values, and this has: {found}. Call the right one 'value'.",
            table.place(),
        )
    return numeric[0]


def _years_across(table: Table, names: Sequence[str]) -> list[_Strand]:
    across = {i: year for i, header in enumerate(table.header) if (year := as_year(header)) is not None}
    rest = [i for i in range(len(table.header)) if i not in across]
    if not across or not rest:
        table.column("year")  # raises, with the nearest header
    label = _label_column(table, rest, names)
    label = rest[0] if label is None else label
    years = np.array(list(across.values()))
    return [
        _Strand(text, table.place(row, label), years, [(row, i) for i in across])
        for row, text in enumerate(table.text(label))
    ]


def _choose(table: Table, strands: list[_Strand], names: Sequence[str]) -> dict[str, _Strand]:
    chosen: dict[str, _Strand] = {}
    for name in names:
        matches = ([s for s in strands if form(s.label) == form(name)] for form in (str, fold, meaning))
        found = next(filter(None, matches), [])
        if not found and len(names) == 1:
            found = [strand for strand in strands if strand.alone]
        if len(found) > 1:
            raise InputError(f"'{name}' stands twice. Remove or rename one.", found[1].place)
        if not found or any(found[0] is strand for strand in chosen.values()):
            spare = [strand.label for strand in strands if strand.label not in names]
            mend = suggest(name, spare) if spare else "Add them."
            raise InputError(f"there are no values for '{name}'. {mend}", table.place())
        chosen[name] = found[0]
    return chosen


def _spread(table: Table, strand: _Strand, years: range) -> tuple[Floats, Callable[[int], Place | None]]:
    """A value for each of `years`, and the place of each position that was written."""
    if repeat := first_repeat(strand.years):
        first, second = (table.place(*strand.cells[i]) for i in repeat)
        raise InputError(
            f"the year {strand.years[repeat[0]]} stands twice; the first is at {first}. Keep one.", second
        )
    cells = {
        years.index(int(year)): cell
        for year, cell in zip(strand.years, strand.cells, strict=True)
        if int(year) in years
    }
    values = np.full(len(years), np.nan)
    for column in sorted({column for _, column in cells.values()}):
        rows = {position: row for position, (row, i) in cells.items() if i == column}
        values[list(rows)] = table.numbers(column, rows.values())
    return values, lambda position: table.place(*cells[position]) if position in cells else Place(table.path)


def _check(
    values: Floats,
    name: str,
    years: range,
    place: Callable[[int], Place | None],
    *,
    needed: range,
    positive: bool,
    signed: bool,
) -> None:
    absent = np.flatnonzero(np.isnan(values[: len(needed)]))
    if absent.size:
        raise InputError(
            f"'{name}' has no value for {in_runs(years[i] for i in absent)}, and a missing value is not "
            f"allowed here. Give one for every year of {in_runs(needed)}; write 0 if there was none.",
            place(int(absent[0])),
        )
    low = np.flatnonzero(values <= 0 if positive else (values < 0) & (not signed))
    if low.size:
        value = values[low[0]]
        raise InputError(
            f"{value:g} in {years[low[0]]} is {'negative' if value else 'not above zero'}. Correct it, or, "
            f"if it marks a missing value, declare that with 'missing: [{value:g}]' beside 'file:'.",
            place(int(low[0])),
        )


def _check_total(table: Table, total: _Strand, years: range, parts: list[Floats]) -> None:
    """A printed total may differ from the sum by the rounding of each figure."""
    written, place = _spread(table, total, years)
    summed = np.nansum(parts, axis=0)
    figures = np.nan_to_num([*parts, written])
    decimals = next((n for n in range(6) if np.allclose(figures, figures.round(n), rtol=1e-12, atol=0)), 6)
    allowed = np.maximum(len(figures) * 0.5 * 10.0**-decimals, _TOTAL_TOLERANCE * np.abs(summed))
    if (wrong := np.flatnonzero(np.abs(written - summed) > allowed)).size:
        first = int(wrong[0])
        warn(
            f"the total is not the sum of the others in {in_runs(years[i] for i in wrong)}: "
            f"{written[first]:g} against {summed[first]:g} in {years[first]}. "
            "The total is not used; look for a slip or a missing fleet.",
            place(first),
        )
