"""Where each series lies in a table: down a column, along a row, or on the rows that bear its name."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from operator import attrgetter

import numpy as np

from mse.core.arrays import Integers
from mse.core.errors import InputError, Place, suggest
from mse.core.inputs import warn
from mse.readers.notation.footnotes import unmarked
from mse.readers.notation.names import as_year, fold, meaning
from mse.readers.notation.numerals import is_missing
from mse.readers.notation.units import split_unit
from mse.readers.series.key_columns import matching, row_names, without_totals
from mse.readers.series.years import year_column, years_across, years_down
from mse.readers.tables.rows import is_blank
from mse.readers.tables.table import Table

# Under a fleet's or survey's name, these say only that the column holds its values.
_VALUES = ("value", "catch", "landings", "index", "estimate", "mean", "prises", "debarquements", "indice")
_ERRORS = re.compile(r"\b(?:s\.?[ed]|c\.?[vi]|[lu]c[il]|n|lower|upper|var|variance|error|erreur)\b")


@dataclass(frozen=True, eq=False)
class SeriesCells:
    """The cells of one series: the year, row and column of each."""

    label: str
    place: Place
    years: Integers
    rows: Integers
    columns: Integers
    column: int | None = None  # if it has one of its own
    group: str = ""  # the heading above its column or its row
    sections: tuple[str, ...] = ()  # every heading above its row
    alone: bool = False  # the table's only value column, whose header need not name it

    @property
    def full_label(self) -> str:
        return f"{self.group} {self.label}".strip()


@dataclass(frozen=True)
class LocatedSeries:
    table: Table
    each: list[SeriesCells]
    keys: list[int]  # the columns that give each row's year and name

    def find(self, name: str) -> SeriesCells | None:
        for label, form in product((attrgetter("label"), attrgetter("full_label")), (str, fold, meaning)):
            found = [each for each in self.each if form(label(each)) == form(name)]
            if len(found) > 1:
                mend = "Remove or rename one."
                if found[0].group != found[1].group:
                    mend = f"It is under '{found[0].group}' and under '{found[1].group}'. {mend}"
                raise InputError(f"'{name}' stands twice. {mend}", found[1].place)
            if found:
                return found[0]
        return self._under(name)

    def _under(self, name: str) -> SeriesCells | None:
        """The one series of values under this heading, beside any of their errors."""
        under = [each for each in self.each if meaning(each.group) == meaning(name)]
        plain = [each for each in under if meaning(each.label) in _VALUES]
        others = [each for each in under if not _ERRORS.search(meaning(each.label))]
        if len(found := plain or others) != 1:
            return None
        if not plain:
            warn(
                f"'{found[0].label}', under '{found[0].group}', was taken for the values of '{name}'.",
                found[0].place,
            )
        return found[0]

    def choose(self, names: Sequence[str]) -> dict[str, SeriesCells]:
        chosen: dict[str, SeriesCells] = {}
        for name in names:
            found = self.find(name) or next(
                (each for each in self.each if each.alone and len(names) == 1), None
            )
            if found is None or found in chosen.values():
                spare = [each.full_label for each in self.each if each.label not in names]
                mend = suggest(name, spare) if spare else "Add them."
                if mend.startswith("Choose"):
                    mend = (
                        f"The table has{mend.partition(':')[2]} Use the same name in the table and the model."
                    )
                two_rows = any(each.group and not each.sections for each in self.each)
                where = " under this header of two rows" if two_rows else ""
                raise InputError(f"there are no values for '{name}'{where}. {mend}", self.table.place())
            chosen[name] = found
        return chosen


def locate_series(table: Table, names: Sequence[str], where: Mapping[str, str] = {}) -> LocatedSeries:
    """`names` are those that are looked for, which tell a long table's column of names from others.

    `where` keeps only the rows with the given labels.
    """
    year, keys, kept = year_column(table), [table.column(name) for name in where], matching(table, where)
    if year is None or (not any(map(as_year, table.text(year))) and any(map(as_year, table.header))):
        return _along_rows(table, names, keys, kept)
    columns = [
        i for i in range(len(table.header)) if i not in (year, row_names(table), *keys, *table.unit_columns)
    ]
    rows = np.array(without_totals(table, year, kept), dtype=np.int64)
    years = years_down(table, year, rows.tolist())
    wanted = {meaning(name) for name in names}
    named = [i for i in columns if meaning(table.header[i]) in wanted]
    wide = any(table.holds_numbers(i) or table.is_empty(i) for i in named)
    if wide or (label := _label_column(table, columns, names)) is None:
        valued = [i for i in columns if table.holds_numbers(i) or i in named]
        parts = [i for i in columns if meaning(table.header[i]) != "total"] or columns
        located = [
            SeriesCells(
                table.header[i] or f"column {i + 1}",
                table.place(None, i),
                years,
                rows,
                np.full(len(rows), i),
                i,
                table.cells.headings[i].group,
                alone=parts == [i],
            )
            for i in valued
        ]
        return LocatedSeries(table, located, [year, *keys])
    value = _value_column(table, [i for i in columns if i != label])
    located = [
        SeriesCells(text, table.place(rows[at[0]], label), years[at], rows[at], np.full(len(at), value))
        for text, at in _by_label(table, label, rows, names).items()
    ]
    return LocatedSeries(table, located, [year, label, *keys])


def _by_label(table: Table, column: int, rows: Integers, names: Sequence[str]) -> dict[str, list[int]]:
    """Each label's positions among `rows`. Labels that differ only by a flag or unit are one, unless `names` do."""
    labels = table.text(column)
    bare = all(split_unit(name)[0] == unmarked(name) == name for name in names)
    forms: list[Callable[[str], str]] = [meaning, fold, str] if bare else [fold, str]
    form = next(form for form in forms if len(set(map(form, names))) == len(set(names)))
    groups: dict[str, list[int]] = {}
    for position, row in enumerate(rows):
        if not labels[row]:
            raise InputError(
                "the cell is empty. Say on every row whose value it is, also where cells were merged.",
                table.place(row, column),
            )
        groups.setdefault(form(labels[row]), []).append(position)
    return {labels[rows[at[0]]]: at for at in groups.values()}


def _label_column(table: Table, columns: Sequence[int], names: Sequence[str]) -> int | None:
    """The column of a long table that says which series each row belongs to."""
    wanted = {meaning(name) for name in names}
    titled = [i for i in columns if meaning(table.header[i]) in ("fleet", "survey")]
    worded = [i for i in columns if not table.holds_numbers(i)]
    holding = (i for i in titled + worded if wanted & {meaning(label) for label in set(table.text(i))})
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


def _along_rows(table: Table, names: Sequence[str], keys: list[int], kept: list[int]) -> LocatedSeries:
    across = years_across(table, range(len(table.header)))
    rest = [i for i in range(len(table.header)) if i not in (*across, *keys, *table.unit_columns)]
    if not across or not rest:
        table.column("year")  # raises, with the nearest header
    label = _label_column(table, rest, names)
    label = next((i for i in rest if not table.holds_numbers(i)), rest[0]) if label is None else label
    years, columns = np.array(list(across.values())), np.array(list(across))
    located, sections, wanted = [], list[str](), {meaning(name) for name in names}
    for row in kept:
        text, cells = table.text(label)[row], [table.cells.columns[i][row] for i in across]
        if all(map(is_missing, cells)) and meaning(text) not in wanted:
            if is_blank(cells):
                sections.append(text)
            continue
        rows = np.full(len(years), row)
        located.append(
            SeriesCells(
                text or f"line {table.lines[row]}",
                table.place(row, label),
                years,
                rows,
                columns,
                group="".join(sections[-1:]),
                sections=tuple(sections),
            )
        )
    return LocatedSeries(table, located, [label, *keys])
