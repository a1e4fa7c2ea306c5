"""Tables by age, and perhaps by draw, year and sex."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, Place, suggest
from mse.core.inputs import read_bytes
from mse.readers.keys import first_repeat, in_runs, row_names, span_of, without_totals, year_column
from mse.readers.layout import check_size
from mse.readers.lowestoft import Lowestoft, is_lowestoft, parse_lowestoft
from mse.readers.names import as_age, as_sex, as_year, fold, meaning
from mse.readers.tables import Table, TableSource, is_text, parse_table
from mse.readers.text import decode

_AXES = ("draw", "year", "sex", "age")
_SEXES = ("male", "female", "all")


@dataclass(frozen=True)
class _Entries:
    """A table's values one by one, with the keys that it has. A sex is its position in `_SEXES`."""

    keys: dict[str, Integers]
    values: Callable[[Integers], Floats]  # only the entries in use need be numbers
    place: Callable[[int], Place]


def read_at_age(
    source: TableSource,
    column: str | None,
    *,
    draws: int,
    years: range,
    sexes: Sequence[str],
    ages: range,
    where: Mapping[str, str] = {},
) -> Floats:
    """Values by (draw, year, sex, age), of size 1 on each axis that the table does not have.

    `column` names the values of a long table, and `where` keeps the rows with the given labels.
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
    values = entries.values(used)
    if (empty := np.flatnonzero(np.isnan(values))).size:
        raise InputError("a missing value is not allowed here. Give a number.", entries.place(used[empty[0]]))
    result = np.full(shape, np.nan)
    result.flat[cells] = values
    if (absent := np.flatnonzero(np.isnan(result))).size:
        for axis in ("year", "age", "draw"):
            if axis in keys and (lacking := set(wanted[axis]) - set(keys[axis].tolist())):
                raise InputError(
                    f"there are no values for {axis} {in_runs(lacking)}. "
                    f"The model needs every {axis} of {in_runs(wanted[axis])}.",
                    Place(source.file),
                )
        raise InputError(f"there is no value for {describe(absent[0])}. Add it.", Place(source.file))
    return result


def read_extent(source: TableSource, column: str | None = None) -> tuple[range | None, range | None]:
    """A table's own years and ages, first to last; None for those that it does not have."""
    keys = _entries(source, column, {}).keys
    years, ages = (
        span_of(keys[axis], f"{axis}s", Place(source.file)) if axis in keys else None
        for axis in ("year", "age")
    )
    return years, ages


def read_years(source: TableSource, column: str | None, where: Mapping[str, str]) -> list[int]:
    """Those that a table has rows or columns for."""
    return sorted(set(_entries(source, column, where).keys.get("year", np.zeros(0, np.int64)).tolist()))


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
    content = read_bytes(source.file, source.place("file"))
    if is_text(content) and is_lowestoft(text := decode(content, source.file, source.encoding)):
        if column or where:
            raise source.error(
                f"{source.file.name} is a Lowestoft file, which has no columns to choose from."
            )
        return _from_lowestoft(parse_lowestoft(text, source.file), source)
    return _from_table(parse_table(content, source.file, source), column, where)


def _from_lowestoft(file: Lowestoft, source: TableSource) -> _Entries:
    rows, columns = np.indices(file.values.shape).reshape(2, -1)
    keys = {}
    if file.values.shape[0] == len(file.years):
        keys["year"] = rows + file.years[0]
    if file.values.shape[1] == len(file.ages):
        keys["age"] = columns + file.ages[0]
    values = np.where(np.isin(file.values, source.missing_numbers()), np.nan, file.values).ravel()

    def place(entry: int) -> Place:
        return Place(source.file, None, ", ".join(_label(axis, keys[axis][entry]) for axis in keys))

    return _Entries(keys, lambda used: values[used], place)


def _from_table(table: Table, column: str | None, where: Mapping[str, str]) -> _Entries:
    rows = _matching(table, where)
    found = {axis: year_column(table) if axis == "year" else table.find(axis) for axis in _AXES}
    key_columns = {axis: i for axis, i in found.items() if i is not None}
    taken = {*key_columns.values(), *(table.column(name) for name in where), row_names(table)}
    rest = [i for i, name in enumerate(table.header) if i not in taken and meaning(name) != "total"]
    axis, across = (None, {table.column(column): 0}) if column else _value_columns(table, rest, key_columns)
    if "age" not in (axis, *key_columns) and axis == "year" and row_names(table) == 0:
        key_columns["age"] = 0
    for i in key_columns.values():
        rows = without_totals(table, i, rows)
    keys = {name: np.tile(_keys(table, name, i, rows), len(across)) for name, i in key_columns.items()}
    if axis:
        keys[axis] = np.repeat(list(across.values()), len(rows))
    if not keys and len(rows) > 1:
        raise InputError(
            "there are several rows, but no column age, year, sex or draw. Add one.", table.place()
        )
    entry_rows = np.tile(np.array(rows, dtype=np.int64), len(across))
    entry_columns = np.repeat(list(across), len(rows))

    def values(used: Integers) -> Floats:
        parts = [table.numbers(i, entry_rows[used[entry_columns[used] == i]].tolist()) for i in across]
        return np.concatenate(parts)

    return _Entries(keys, values, lambda entry: table.place(entry_rows[entry], int(entry_columns[entry])))


def _matching(table: Table, where: Mapping[str, str]) -> list[int]:
    rows = list(range(len(table)))
    for name, label in where.items():
        labels = table.text(name)
        present = dict.fromkeys(labels[row] for row in rows)
        same = {each for each in present if fold(each) == fold(label)}
        if not same:
            raise InputError(f"no row has '{label}'. {suggest(label, present)}", table.place(None, name))
        rows = [row for row in rows if labels[row] in same]
    return rows


def _value_columns(
    table: Table, rest: list[int], keys: Mapping[str, int]
) -> tuple[str | None, dict[int, int]]:
    """The axis that runs across the header, if any, and each value column's key on it."""
    numeric = [i for i in rest if table.holds_numbers(i)]
    for axis, read in (("year", as_year), ("age", as_age), ("sex", _sex_in_full)):
        across = {i: key for i in rest if (key := read(table.header[i])) is not None}
        if across and axis not in keys and (axis != "sex" or len(across) > 1):
            if stray := [i for i in numeric if i not in across]:
                raise InputError(
                    f"the other columns each stand for one {axis}, and this does not. Rename or remove it.",
                    table.place(None, stray[0]),
                )
            return axis, across
    if len(numeric) != 1:
        found = ", ".join(table.header[i] for i in numeric) or "none"
        raise InputError(
            f"say which column holds the values, with 'column:'. There are: {found}.", table.place()
        )
    return None, {numeric[0]: 0}


def _sex(label: str) -> int | None:
    sex = as_sex(label)
    return None if sex is None else _SEXES.index(sex)


def _sex_in_full(header: str) -> int | None:
    """As headers, M and F are mortalities."""
    return _sex(header) if len(header) > 1 else None


def _keys(table: Table, axis: str, column: int, rows: list[int]) -> Integers:
    if axis in ("draw", "year"):
        return table.whole_numbers(column, rows)
    labels = table.text(column)
    read = _sex if axis == "sex" else as_age
    keys = {label: read(label) for label in set(labels)}
    for row in rows:
        if keys[labels[row]] is None:
            mend = "a sex. Write male, female or all." if axis == "sex" else "an age. Write a whole number."
            raise InputError(f"'{labels[row][:60]}' is not {mend}", table.place(row, column))
    return np.array([keys[labels[row]] for row in rows], dtype=np.int64)
