"""Yearly values by fleet or survey: landings, indices, TACs."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.core import input_limits
from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, Place
from mse.core.inputs import warn
from mse.readers.notation.names import meaning
from mse.readers.notation.units import Unit, WantedUnit
from mse.readers.series.key_columns import first_repeat, in_runs, note_unused, note_unused_years, span_of
from mse.readers.series.positions import LocatedSeries, SeriesCells, locate_series
from mse.readers.series.stated_units import UnitContext
from mse.readers.series.unit_conversion import read_amounts
from mse.readers.series.years import fishing_year_advice
from mse.readers.tables.table import Table, TableSource, read_table

_TOTAL_TOLERANCE = 0.005


@dataclass(frozen=True)
class YearlySeries:
    years: Integers
    values: dict[str, Floats]
    units: dict[str, Unit | None]  # as the table states them, of those that were not converted


class _YearlyValues(NamedTuple):
    values: Floats  # one for each year
    unit: Unit | None
    place: Callable[[int], Place]  # of each position


def read_series(
    source: TableSource,
    names: Sequence[str],
    years: range | None,
    *,
    unit: WantedUnit | Mapping[str, WantedUnit] | None = None,
    gaps: bool = False,
    strict_columns: bool = False,
    positive: bool = False,
    signed: bool = False,
    later: bool = False,
    where: Mapping[str, str] = {},
) -> YearlySeries:
    """The values of `names` in `years`, or in the file's own first to last year, in `unit` or each name's own.

    With `gaps`, absent values are NaN; without, they are errors. Negative values need `signed`;
    `positive` refuses zero too. `strict_columns` refuses a series that is none of `names`, except a total.
    With `later`, the series go on to the last year that has a value, and may have gaps after `years`.
    `where` keeps only the rows with the given labels.
    """
    table = read_table(source)
    located = locate_series(table, names, where)
    chosen = located.choose(names)
    written = np.concatenate([series.years for series in chosen.values()])
    if years is None:
        years = span_of(written, "years", Place(table.path))

    def read_one(name: str, series: SeriesCells, span: range) -> _YearlyValues:
        wanted = unit.get(name) if isinstance(unit, Mapping) else unit
        return _yearly_values(located, series, span, name, wanted)

    def read(span: range, needed: range) -> dict[str, _YearlyValues]:
        found = {name: read_one(name, series, span) for name, series in chosen.items()}
        for name, each in found.items():
            _check_complete(table, each, name, needed)
            _check_signs(each, span, positive=positive, signed=signed)
        return found

    asked, found = years, read(years, range(0) if gaps else years)
    if later and (more := [year for year in written.tolist() if 0 <= year - years.stop < input_limits.YEARS]):
        try:
            longer = range(years.start, max(more) + 1)
            found, years = read(longer, range(0)), longer
        except InputError as error:
            warn(f"no value after {years[-1]} is used, because {error.cause}", error.place)
    values, used = {name: each.values for name, each in found.items()}, [*chosen.values()]
    for series in located.each if strict_columns else ():
        # A column under a fleet's name, such as its CV, is no other fleet.
        if series in used or meaning(series.group) in map(meaning, names):
            continue
        if meaning(series.label) != "total":
            raise InputError(
                f"'{series.label}' is none of {', '.join(names)}, so its values would be lost. Add it to the "
                "model, add it to another one's values, or leave it out with 'ignore:' beside 'file:'.",
                series.place,
            )
        with suppress(InputError):  # a total that cannot be compared is merely not used
            _check_total(read_one("total", series, years), years, list(values.values()))
            used.append(series)
    left = [each.label for each in located.each if each not in used and each.column is None]
    note_unused(table, {*located.keys, *(int(i) for each in used for i in set(each.columns))}, left)
    note_unused_years(source, written, years)
    filled = (np.flatnonzero(~np.isnan(each)).max(initial=0) + 1 for each in values.values())
    count = max([len(asked), *filled])
    return YearlySeries(
        np.array(years[:count], dtype=np.int64),
        {name: each[:count] for name, each in values.items()},
        {name: each.unit for name, each in found.items()},
    )


def _yearly_values(
    located: LocatedSeries, series: SeriesCells, years: range, name: str, wanted: WantedUnit | None
) -> _YearlyValues:
    table = located.table

    def place(cell: int) -> Place:
        return table.place(int(series.rows[cell]), int(series.columns[cell]))

    if repeat := first_repeat(series.years):
        raise InputError(
            f"the year {series.years[repeat[0]]} stands twice; the first is at {place(repeat[0])}. Keep one.",
            place(repeat[1]),
        )
    inside = np.flatnonzero((series.years >= years.start) & (series.years < years.stop))
    cells = dict(zip((series.years[inside] - years.start).tolist(), inside.tolist(), strict=True))
    context = UnitContext(
        wanted,
        name,
        others=[each.label for each in located.each if each is not series],
        labels=located.keys,
        sections=series.sections,
    )
    values = np.full(len(years), np.nan)
    values[list(cells)], unit = read_amounts(table, series.rows[inside], series.columns[inside], context)
    return _YearlyValues(values, unit, lambda at: place(cells[at]) if at in cells else Place(table.path))


def _check_complete(table: Table, series: _YearlyValues, name: str, needed: range) -> None:
    if (absent := np.flatnonzero(np.isnan(series.values[: len(needed)]))).size:
        labels = [*table.header, *(table.text(i)[0] for i in range(len(table.header)))]
        advice = fishing_year_advice(table, labels)
        raise InputError(
            f"'{name}' has no value for {in_runs(needed[i] for i in absent)}, and a missing value is not "
            f"allowed here. Give one for every year of {in_runs(needed)}; write 0 if there was none."
            + (f" Note that {advice}" if advice else ""),
            series.place(int(absent[0])),
        )


def _check_signs(series: _YearlyValues, years: range, *, positive: bool, signed: bool) -> None:
    values = series.values
    low = np.flatnonzero(values <= 0 if positive else (values < 0) & (not signed))
    if low.size:
        value = values[low[0]]
        raise InputError(
            f"{value:g} in {years[low[0]]} is {'negative' if value else 'not above zero'}. Correct it, or, "
            f"if it marks a missing value, declare that with 'missing: [{value:g}]' beside 'file:'.",
            series.place(int(low[0])),
        )


def _check_total(total: _YearlyValues, years: range, parts: list[Floats]) -> None:
    """A printed total may differ from the sum by the rounding of each figure."""
    written, _, place = total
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
