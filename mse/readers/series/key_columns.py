"""What yearly tables and tables by age share: key columns, totals, repeated keys and what is left unused."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from mse.core import input_limits
from mse.core.arrays import Integers
from mse.core.errors import InputError, Place, first_few, suggest
from mse.core.inputs import warn, warn_unused
from mse.readers.notation.footnotes import unmarked
from mse.readers.notation.names import fold, is_summary, meaning
from mse.readers.tables.table import Table, TableSource

_ROW_NAME_HEADERS = ("", "x", "...1", "unnamed: 0")
_MOST_RUNS = 6
_MOST_NAMED = 30
_IF_MEANT = ". If that is as it should be, say so with 'ignore:' beside 'file:'."


def row_names(table: Table) -> int | None:
    """The column of row names that R or pandas wrote, or under a corner label such as Year/Age."""
    corner = fold(table.header[0])
    both_ways = {meaning(word) for word in re.split(r"[/\\]", corner)} == {"year", "age"}
    return 0 if (both_ways or corner in _ROW_NAME_HEADERS) and len(table.header) > 1 else None


def without_totals(table: Table, column: int, rows: Iterable[int]) -> list[int]:
    """The rows that are not labelled Total or Mean in `column`."""
    labels, rows = table.text(column), list(rows)
    summaries = set(filter(is_summary, set(labels)))
    for label in dict.fromkeys(labels[row] for row in rows if labels[row] in summaries) if summaries else ():
        warn(f"'{label}' was taken for a summary and left out.", table.place(labels.index(label), column))
    return [row for row in rows if labels[row] not in summaries]


def matching(table: Table, where: Mapping[str, str]) -> list[int]:
    """The rows that have the given label in each of these columns, flagged or not."""
    rows = list(range(len(table)))
    for name, label in where.items():
        labels = table.text(name)
        present = dict.fromkeys(labels[row] for row in rows)
        same = {each for each in present if fold(label) in (fold(each), fold(unmarked(each)))}
        same = same or {each for each in present if meaning(each) == fold(label)}
        if not same:
            raise InputError(f"no row has '{label}'. {suggest(label, present)}", table.place(None, name))
        rows = [row for row in rows if labels[row] in same]
    return rows


def note_unused(table: Table, used: Collection[int | None], labels: Iterable[str] = ()) -> None:
    """Name the columns that are not among those `used`, and the `labels` of rows that were left."""
    heeded = {*used, *table.unit_columns, row_names(table)}
    columns = [
        " ".join(filter(None, (heading.group * (table.header.count(heading.name) > 1), heading.name)))
        or f"column {i + 1}"
        for i, heading in enumerate(table.cells.headings)
        if i not in heeded and not table.is_empty(i)
    ]

    def describe(parts: list[str]) -> str:
        quoted = [f"'{part[:40]}'" for part in parts]
        return f"nothing uses {first_few(quoted, _MOST_NAMED)}{_IF_MEANT}"

    warn_unused((table.path, table.options.sheet), [*columns, *labels], describe, Place(table.path))


def note_unused_years(source: TableSource, written: Integers, used: range) -> None:
    left = [year for year in np.unique(written).tolist() if year not in used]
    warn_unused(
        (source.file, source.sheet, "years"),
        left,
        lambda years: f"{in_runs(years)} left out, as the model does not use those years{_IF_MEANT}",
        Place(source.file),
    )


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
    most = input_limits.AGES if what == "ages" else input_limits.YEARS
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
