"""The rows and columns that the user leaves out, with `ignore`."""

import re
from collections.abc import Sequence
from dataclasses import replace

from mse.core.errors import InputError, Place, suggest
from mse.readers.notation.names import as_years, fold, meaning
from mse.readers.notation.numerals import as_number, show
from mse.readers.tables.layout import Cells
from mse.readers.tables.rows import is_corner


def entry_matches(entry: str, label: str, by_end: bool = False) -> bool:
    """Whether an entry of `ignore` stands for this header or label. It may be a span of years, as 1950-1969."""
    if (span := re.fullmatch(r"(\d{4})(?: ?[-–] ?(\d{4}))?", entry)) and (years := as_years(label)):
        return int(span[1]) <= years[by_end] <= int(span[2] or span[1]) or entry == label
    return fold(entry) in (fold(label), meaning(label))


def without_ignored(cells: Cells, ignore: Sequence[str], by_end: bool, place: Place) -> Cells:
    """`by_end` is whether a fishing year goes by the year in which it ends."""
    if not ignore:
        return cells
    # Rows go by their year or their label, never by a value.
    labels = [
        [show(cell) for cell in column]
        for i, (heading, column) in enumerate(zip(cells.headings, cells.columns, strict=True))
        if is_corner(heading.name)
        or (i == 0 and not heading.name)
        or all(as_number(cell) is None for cell in set(column))
    ]
    present = {label for column in labels for label in column}
    headers = [(each.name or f"column {i + 1}", each.group) for i, each in enumerate(cells.headings)]
    columns, rows = set[int](), set[int]()
    for entry in ignore:
        by_name, by_group = (
            {i for i, each in enumerate(tier) if entry_matches(entry, each, by_end)}
            for tier in zip(*headers, strict=True)
        )
        if own := by_name or by_group:
            columns |= own
        elif matched := {label for label in present if entry_matches(entry, label, by_end)}:
            rows |= {row for column in labels for row, label in enumerate(column) if label in matched}
        else:
            choices = [*(name for name, _ in headers), *sorted(present - {""})]
            raise InputError(f"the table has no column or row '{entry}'. {suggest(entry, choices)}", place)
    kept = [i for i in range(len(headers)) if i not in columns]
    left = [row for row in range(len(cells.lines)) if row not in rows]
    if not kept or not left:
        raise InputError("this leaves nothing of the table. Ignore less.", place)
    return replace(
        cells,
        headings=[cells.headings[i] for i in kept],
        lines=[cells.lines[row] for row in left],
        columns=[[cells.columns[i][row] for row in left] for i in kept],
        merged={(line, kept.index(column)) for line, column in cells.merged if column in kept},
    )
