"""Tables by age, and perhaps by draw, year and sex."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, Place
from mse.readers.formats import is_text, read_unpacked
from mse.readers.lowestoft import Lowestoft, is_lowestoft, parse_lowestoft
from mse.readers.notation.names import as_age, as_sex, as_year, is_summary, meaning
from mse.readers.notation.units import WantedUnit
from mse.readers.series.key_columns import (
    first_repeat,
    in_runs,
    matching,
    note_unused,
    note_unused_years,
    row_names,
    span_of,
    without_totals,
)
from mse.readers.series.stated_units import UnitContext
from mse.readers.series.unit_conversion import convert, read_amounts
from mse.readers.series.units_in_notes import stated_in
from mse.readers.series.years import year_column, years_across, years_down
from mse.readers.tables.exclusions import entry_matches
from mse.readers.tables.layout import check_size
from mse.readers.tables.table import Table, TableSource, parse_table, read_table
from mse.readers.text import decode

_AXES = ("draw", "year", "sex", "age")
_SEXES = ("male", "female", "all")


@dataclass(frozen=True)
class _Entries:
    """A table's values one by one, with the keys that it has. A sex is its position in `_SEXES`."""

    keys: dict[str, Integers]
    values: Callable[[Integers, WantedUnit | None], Floats]  # only the entries in use need be numbers
    place: Callable[[int], Place]
    has_plus_group: bool = False  # whether an age is written as one, as in 6+


def read_at_age(
    source: TableSource,
    column: str | None,
    *,
    draws: int,
    years: range,
    sexes: Sequence[str],
    ages: range,
    where: Mapping[str, str] = {},
    unit: WantedUnit | None = None,
    gaps: bool = False,
) -> Floats:
    """Values by (draw, year, sex, age), of size 1 on each axis that the table does not have.

    `column` names the values of a long table, and `where` keeps the rows with the given labels. With `gaps`,
    a value that is marked as missing is NaN.
    """
    entries = _entries(source, column, where)
    wanted = {
        "draw": range(1, draws + 1),
        "year": years,
        "sex": [_SEXES.index(sex) for sex in sexes],
        "age": ages,
    }
    keys = dict(entries.keys)
    if "sex" in keys and (keys["sex"] == _SEXES.index("all")).all():
        del keys["sex"]
    count = len(next(iter(entries.keys.values()), [0]))
    used = np.flatnonzero(np.isin(keys["year"], years)) if "year" in keys else np.arange(count)
    shape = tuple(len(wanted[axis]) if axis in keys else 1 for axis in _AXES)
    check_size(int(np.prod(shape)), source.file)
    cells = np.zeros(len(used), dtype=np.int64)
    for axis, size in zip(_AXES, shape, strict=True):
        if axis in keys:
            cells = cells * size + _positions(entries, axis, used, np.array(wanted[axis]))

    def describe(cell: int) -> str:
        at = zip(_AXES, np.unravel_index(cell, shape), strict=True)
        return ", ".join(_label(axis, wanted[axis][int(i)]) for axis, i in at if axis in keys)

    if repeat := first_repeat(cells):
        first, second = (entries.place(used[i]) for i in repeat)
        raise InputError(
            f"{describe(cells[repeat[0]])} stands twice; the first is at {first}. Keep one.", second
        )
    values = entries.values(used, unit)
    if not gaps and (empty := np.flatnonzero(np.isnan(values))).size:
        raise InputError("a missing value is not allowed here. Give a number.", entries.place(used[empty[0]]))
    result = np.full(shape, np.nan)
    result.flat[cells] = values
    if (absent := np.flatnonzero(np.bincount(cells, minlength=result.size) == 0)).size:
        for axis in ("year", "age", "draw"):
            if axis in keys and (lacking := set(wanted[axis]) - set(keys[axis].tolist())):
                raise InputError(
                    f"there are no values for {axis} {in_runs(lacking)}. "
                    f"The model needs every {axis} of {in_runs(wanted[axis])}.",
                    Place(source.file),
                )
        raise InputError(f"there is no value for {describe(absent[0])}. Add it.", Place(source.file))
    if "year" in keys:
        note_unused_years(source, keys["year"], years)
    return result


def read_extent(source: TableSource, column: str | None = None) -> tuple[range | None, range | None]:
    """A table's own years and ages, first to last; None for those that it does not have."""
    keys = _entries(source, column, {}).keys
    years, ages = (
        span_of(keys[axis], f"{axis}s", Place(source.file)) if axis in keys else None
        for axis in ("year", "age")
    )
    return years, ages


def read_own_table(
    source: TableSource, column: str | None, where: Mapping[str, str], unit: WantedUnit | None = None
) -> tuple[Floats, range, range, bool]:
    """Observations by (year, age), NaN where there is none; its years; its ages; and whether one is written as 6+."""
    entries, place = _entries(source, column, where), Place(source.file)
    keys = entries.keys
    if not {"year", "age"} <= keys.keys() or not len(keys["year"]):
        raise InputError(
            "this must be a table by year and age, such as a row a year and a column an age.", place
        )
    years, ages = (span_of(keys[axis], f"{axis}s", place) for axis in ("year", "age"))
    cells = (keys["year"] - years[0]) * len(ages) + keys["age"] - ages[0]
    if repeat := first_repeat(cells):
        raise InputError(
            f"year {keys['year'][repeat[0]]}, age {keys['age'][repeat[0]]} stands twice; the first is at "
            f"{entries.place(repeat[0])}. Keep one, or choose rows with 'where:'.",
            entries.place(repeat[1]),
        )
    values = np.full((len(years), len(ages)), np.nan)
    values.flat[cells] = entries.values(np.arange(len(cells)), unit)
    return values, years, ages, entries.has_plus_group


def read_years(source: TableSource, column: str | None, where: Mapping[str, str]) -> list[int]:
    """The years that a table has rows or columns for."""
    return sorted(set(_entries(source, column, where).keys.get("year", np.zeros(0, np.int64)).tolist()))


def read_labels(source: TableSource, names: Sequence[str], where: Mapping[str, str]) -> list[dict[str, str]]:
    """The combinations of labels in those of the columns `names` that the table has, in the rows of `where`."""
    content = read_unpacked(source.file, source.place("file"))
    if is_text(content) and is_lowestoft(decode(content, source.file, source.encoding)):
        return []
    table = parse_table(content, source.file, source)
    found = {name: table.find(name) for name in names}
    # A column called season may hold the years.
    columns = {name: i for name, i in found.items() if i is not None and i != year_column(table)}
    rows = matching(table, where)
    for i in (*columns.values(), year_column(table)):
        rows = rows if i is None else without_totals(table, i, rows)
    labels = dict.fromkeys(tuple(table.text(i)[row] for i in columns.values()) for row in rows)
    return [dict(zip(columns, each, strict=True)) for each in labels if each]


def columns_of_values(source: TableSource, keys: Sequence[str]) -> list[str]:
    """The names of the columns of numbers, apart from the year, a total and `keys`."""
    table = read_table(source)
    taken = {year_column(table), row_names(table), *table.unit_columns, *map(table.find, keys)}
    return [
        name
        for i, name in enumerate(table.header)
        if i not in taken and meaning(name) != "total" and table.holds_numbers(i)
    ]


def _label(axis: str, key: int) -> str:
    return f"{axis} {_SEXES[key] if axis == 'sex' else key}"


def _positions(entries: _Entries, axis: str, used: Integers, wanted: Integers) -> Integers:
    keys = entries.keys[axis][used]
    if (extra := np.flatnonzero(~np.isin(keys, wanted))).size:
        known = " and ".join(_SEXES[i] for i in wanted) if axis == "sex" else in_runs(wanted.tolist())
        raise InputError(
            f"{_label(axis, keys[extra[0]])} is not in the model, which has {axis} {known}. "
            "Make the table and the model agree.",
            entries.place(used[extra[0]]),
        )
    order = np.argsort(wanted)
    return order[np.searchsorted(wanted[order], keys)]


def _entries(source: TableSource, column: str | None, where: Mapping[str, str]) -> _Entries:
    content = read_unpacked(source.file, source.place("file"))
    if is_text(content) and is_lowestoft(text := decode(content, source.file, source.encoding)):
        if column or where:
            raise source.error(
                f"{source.file.name} is a Lowestoft file, which has no columns to choose from."
            )
        return _from_lowestoft(parse_lowestoft(text, source.file), text.partition("\n")[0], source)
    return _from_table(parse_table(content, source.file, source), column, where)


def _from_lowestoft(file: Lowestoft, title: str, source: TableSource) -> _Entries:
    rows, columns = np.indices(file.values.shape).reshape(2, -1)
    keys = {}
    if file.values.shape[0] == len(file.years):
        ignored = [any(entry_matches(entry, str(year)) for entry in source.ignore) for year in file.years]
        rows, columns = (each[~np.array(ignored)[rows]] for each in (rows, columns))
        keys["year"] = rows + file.years[0]
    if file.values.shape[1] == len(file.ages):
        keys["age"] = columns + file.ages[0]
    written = np.where(np.isin(file.values, source.missing_numbers()), np.nan, file.values)[rows, columns]

    def values(used: Integers, wanted: WantedUnit | None) -> Floats:
        remarks = list(stated_in(title, Place(source.file, 1), wanted, title=True))
        return convert(
            written[used], [(np.arange(len(used)), None)], remarks, UnitContext(wanted), source, source.file
        )[0]

    def place(entry: int) -> Place:
        return Place(source.file, None, ", ".join(_label(axis, keys[axis][entry]) for axis in keys))

    return _Entries(keys, values, place)


def _from_table(table: Table, column: str | None, where: Mapping[str, str]) -> _Entries:
    rows, chosen_by = matching(table, where), [table.column(name) for name in where]
    found = {axis: year_column(table) if axis == "year" else table.find(axis) for axis in _AXES}
    down = {axis: i for axis, i in found.items() if i is not None}
    taken = {*down.values(), *chosen_by, *table.unit_columns, row_names(table)}
    rest = [i for i, name in enumerate(table.header) if i not in taken and meaning(name) != "total"]
    columns, across = ([table.column(column)], {}) if column else _value_columns(table, rest, down)
    if "age" not in (*across, *down) and "year" in across and row_names(table) == 0:
        down["age"] = 0
    for i in down.values():
        rows = without_totals(table, i, rows)
    keys = {axis: np.tile(_keys(table, axis, i, rows), len(columns)) for axis, i in down.items()}
    keys |= {axis: np.repeat(each, len(rows)) for axis, each in across.items()}
    if not keys and len(rows) > 1:
        raise InputError(
            "there are several rows, but no column age, year, sex or draw. Add one.", table.place()
        )
    note_unused(table, range(len(table.header)) if column else {*down.values(), *chosen_by, *columns})
    entry_rows = np.tile(np.array(rows, dtype=np.int64), len(columns))
    entry_columns = np.repeat(columns, len(rows))

    def values(used: Integers, wanted: WantedUnit | None) -> Floats:
        return read_amounts(
            table,
            entry_rows[used],
            entry_columns[used],
            UnitContext(wanted, labels=[*chosen_by, *down.values()]),
        )[0]

    def place(entry: int) -> Place:
        return table.place(entry_rows[entry], int(entry_columns[entry]))

    ages = (
        [table.text(down["age"])[row] for row in rows]
        if "age" in down
        else [table.header[i] for i in columns]
    )
    return _Entries(keys, values, place, any(label.rstrip().endswith("+") for label in ages))


def _value_columns(
    table: Table, rest: list[int], down: Mapping[str, int]
) -> tuple[list[int], dict[str, list[int]]]:
    """The columns of values, and each one's key on any axis that runs across the header."""
    numeric = [i for i in rest if table.holds_numbers(i)]
    for axis, read in _HEADERS.items():
        if axis in down:
            continue
        keys = {i: key for i in rest if (key := read(table.header[i])) is not None}
        if keys and (axis != "sex" or len(keys) > 1):
            keys = years_across(table, rest) if axis == "year" else keys
            if stray := [i for i in numeric if i not in keys and not is_summary(table.header[i])]:
                raise InputError(
                    f"the other columns each stand for one {axis}, and this does not. If it says what each row "
                    "is, call it year, age, sex or draw. If not, correct it or list it under 'ignore:'.",
                    table.place(None, stray[0]),
                )
            return list(keys), {axis: list(keys.values())} | _of_groups(table, list(keys), {axis, *down})
    if not numeric and len(rest) == 1:
        return rest, {}  # reading it will name the cell that is at fault
    if len(numeric) != 1:
        found = ", ".join(table.header[i] or f"column {i + 1}" for i in numeric) or "none"
        raise InputError(
            f"say which column holds the values, with 'column:'. There are: {found}.", table.place()
        )
    return numeric, {}


def _of_groups(table: Table, columns: list[int], known: set[str]) -> dict[str, list[int]]:
    """A second axis in the header's upper row, such as female and male over two runs of ages."""
    groups = [table.cells.headings[i].group for i in columns]
    if len(set(groups)) < 2:
        return {}
    for axis, read in _HEADERS.items():
        keys = [key for group in groups if (key := read(group)) is not None]
        if axis not in known and len(keys) == len(groups):
            return {axis: keys}
    for first, second in combinations(columns, 2):
        if table.header[first] == table.header[second]:
            cause = f"'{table.header[first]}' stands twice. {table.keep_one(first, second)}"
            raise InputError(cause, table.place(None, second))
    return {}


def _sex(label: str) -> int | None:
    sex = as_sex(label)
    return None if sex is None else _SEXES.index(sex)


def _sex_in_full(header: str) -> int | None:
    """As headers, M and F are mortalities."""
    return _sex(header) if len(header) > 1 else None


_HEADERS: dict[str, Callable[[str], int | None]] = {"year": as_year, "age": as_age, "sex": _sex_in_full}


def _keys(table: Table, axis: str, column: int, rows: list[int]) -> Integers:
    if axis == "year":
        return years_down(table, column, rows)
    if axis == "draw":
        return table.whole_numbers(column, rows)
    labels = table.text(column)
    read = _sex if axis == "sex" else as_age
    keys = {label: read(label) for label in set(labels)}
    for row in rows:
        if keys[labels[row]] is None:
            mend = "a sex. Write male, female or all." if axis == "sex" else "an age. Write a whole number."
            raise InputError(f"'{labels[row][:60]}' is not {mend}", table.place(row, column))
    return np.array([keys[labels[row]] for row in rows], dtype=np.int64)
