"""What yearly tables and tables by age share: key columns, totals, repeated and absent keys."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from mse.core import limits
from mse.core.arrays import Integers
from mse.core.errors import InputError, Place
from mse.readers.names import as_year, fold, meaning
from mse.readers.tables import Table

_ROW_NAME_HEADERS = ("", "x", "...1", "unnamed: 0")
_MOST_RUNS = 6


def row_names(table: Table) -> int | None:
    """The column of row names that R or pandas wrote, or under a corner label such as Year/Age."""
    corner = fold(table.header[0])
    both_ways = {meaning(word) for word in re.split(r"[/\\]", corner)} == {"year", "age"}
    return 0 if (both_ways or corner in _ROW_NAME_HEADERS) and len(table.header) > 1 else None


def year_column(table: Table) -> int | None:
    """The column called year, or else row names that are years."""
    column = table.find("year")
    if column is None and row_names(table) == 0 and all(as_year(label) for label in table.text(0)):
        return 0
    return column


def without_totals(table: Table, column: int, rows: Iterable[int]) -> list[int]:
    """The rows that are not labelled Total in `column`."""
    labels = table.text(column)
    totals = {label for label in set(labels) if meaning(label) == "total"}
    return [row for row in rows if labels[row] not in totals]


def first_repeat(keys: Integers) -> tuple[int, int] | None:
    """The positions of the first key that stands twice."""
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    later = np.flatnonzero(first[inverse] != np.arange(len(keys)))
    return (int(first[inverse[later[0]]]), int(later[0])) if later.size else None


def span_of(values: Sequence[int] | Integers, what: str, place: Place) -> range:
    """From a file's first year or age to its last."""
    if not len(values):
        raise InputError(f"the table has no {what}.", place)
    first, last = int(min(values)), int(max(values))
    most = limits.AGES if what == "ages" else limits.YEARS
    if last - first >= most:
        raise InputError(
            f"the {what} run from {first} to {last}, and the limit is {most}. Look for a slip.", place
        )
    return range(first, last + 1)


def in_runs(values: Iterable[int]) -> str:
    """Such as `1970-1975, 1980`."""
    runs: list[list[int]] = []
    for value in sorted(set(values)):
        if runs and value == runs[-1][1] + 1:
            runs[-1][1] = value
        else:
            runs.append([value, value])
    shown = [str(first) if first == last else f"{first}-{last}" for first, last in runs[:_MOST_RUNS]]
    return ", ".join(shown) + (", ..." if len(runs) > _MOST_RUNS else "")
