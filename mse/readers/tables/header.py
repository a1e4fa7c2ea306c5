"""Find a table's header, which may have several rows: groups above the names, and units under them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile
from statistics import median_low

from mse.readers.notation.footnotes import is_mark, unmarked
from mse.readers.notation.names import as_age, as_year, is_unit, meaning
from mse.readers.notation.numerals import Cell, as_number, is_missing, show
from mse.readers.notation.units import Unit, as_unit
from mse.readers.tables.rows import (
    Merged,
    Row,
    count,
    counts_up,
    filled,
    gives_units,
    has_key,
    is_corner,
    lists_years,
)

SAMPLE_ROWS = 60


@dataclass(frozen=True)
class Heading:
    """What stands over one column. One without a name, such as R's row names, is called ""."""

    name: str
    group: str = ""  # what stands above the name, over this column and perhaps others
    unit: str = ""  # its cell in a row of units


def find_header(rows: Sequence[Row]) -> int | None:
    """The position of the header's main row among the first rows, none of which is blank."""
    sample = [cells for _, cells in rows[:SAMPLE_ROWS]]
    body = [(cells, *count(cells)) for cells in sample[-7:]]
    body = [row for row in body if row[1]]
    if not body:
        return next((i for i, cells in enumerate(sample) if len(cells) >= len(sample[-1])), None)
    usual_words = median_low(words for _, _, words in body)
    width = median_low(len(filled(cells)) for cells, _, _ in body)

    def is_data(cells: Sequence[Cell]) -> bool:
        numbers, words = count(cells)
        slip = numbers > 1  # one mistyped number does not make a header
        alone = width > 1 and len(filled(cells)) == 1
        return (
            numbers > 0
            and words <= usual_words + slip
            and not (alone or has_key(cells) or gives_units(cells))
        )

    first = next((i for i, cells in enumerate(sample) if is_data(cells)), len(sample))
    if first > 1 and gives_units(sample[first - 1]) and len(filled(sample[first - 2])) > 1:
        first -= 1
    wide = [i for i in range(first) if len(filled(sample[i])) >= max(width - 1, min(width, 2))]
    if keyed := [i for i in range(first) if has_key(sample[i]) and len(filled(sample[i])) >= min(width, 2)]:
        return keyed[-1]
    if not wide and first < len(sample) and (counts_up(sample[first]) or lists_years(sample[first])):
        return first
    if not wide and first and width == 2:  # R's row names beside one column
        return first - 1
    if not wide:  # a title may have figures, such as a conversion factor
        above = takewhile(lambda i: as_number(filled(sample[i])[0]) is None, range(len(sample) - 1))
        return next((i for i in above if has_key(sample[i][:1]) and not count(sample[i])[0]), None)
    return ([i for i in wide if not count(sample[i])[0]] or wide)[-1]


def header_rows(rows: Sequence[Row], main: int, *, aligned: bool) -> range:
    """The header's rows. Cells separated by spaces are not `aligned`, and then only units can follow `main`."""
    first, last = main, main
    while last + 2 < len(rows) and (
        gives_units(rows[last + 1][1]) or (aligned and _continues_header(rows[last + 1][1], rows[main][1]))
    ):
        last += 1
    left = min(_indent(cells) for _, cells in rows[main : last + 2])
    while aligned and first and _is_row_of_groups(rows[first - 1][1], left):
        first -= 1
    return range(first, last + 1)


def speaks_for_all(text: str) -> bool:
    """Such as `Unit: kt`, which is about the whole table in whichever column it stands."""
    return re.match(r"(?:unit[eé]?s? ?[:=]|(?:all|values|figures|[ie]n) )", text, re.IGNORECASE) is not None


def _indent(cells: Sequence[Cell]) -> int:
    return next(i for i, cell in enumerate(cells) if filled([cell]))


def _labels_only(cells: Sequence[Cell]) -> bool:
    """Words, or else years or ages."""
    if not count(cells)[0]:
        return not any(map(is_missing, filled(cells)))
    return lists_years(cells) or (
        counts_up(filled(cells)[:2])
        and all(as_age(show(cell)) is not None or not count([cell])[0] for cell in cells)
    )


def _continues_header(cells: Sequence[Cell], header: Sequence[Cell]) -> bool:
    if len(filled(cells)) == 1 and has_key(cells[:1]):
        return True  # pandas puts the name of its index here
    spans = len(filled(cells)) >= len(filled(header))
    return _indent(cells) > _indent(header) and _labels_only(cells) and (spans or not count(cells)[0])


def _is_row_of_groups(cells: Sequence[Cell], left: int) -> bool:
    """Whether a row above the header is part of it. Unlike a title, it has at most a key in the first column."""
    corner = show(cells[left]) if left < len(cells) else ""
    if len(filled(cells)) == 1 and speaks_for_all(show(filled(cells)[0])):
        return False
    if gives_units(cells) and _indent(cells) + len(filled(cells)) > left + 1:
        return True
    return _indent(cells) >= left and (not corner or is_corner(corner)) and _labels_only(cells[left + 1 :])


def headings(rows: Sequence[Row], main: int, merged: Sequence[Merged]) -> list[Heading]:
    """The heading of each column, from the header's rows. `main` is the position of its main one."""
    width = max(len(cells) for _, cells in rows)
    of_units = [position != main and gives_units(cells) for position, (_, cells) in enumerate(rows)]
    tiers = []
    for (_, cells), units in zip(rows, of_units, strict=True):
        texts = [show(cell) for cell in cells]
        # A row of units that is a cell short leaves out the years', where spaces cannot show an empty cell.
        shift = units and len(texts) == width - 1 and Unit.of(texts[0]).measures
        tiers.append(([""] * shift + texts + [""] * width)[:width])
    if len(tiers) == 1:
        return [Heading(name) for name in tiers[0]]
    for position, (line, _) in enumerate(rows):
        spans = [each.columns for each in merged if line == each.lines[0] and len(each.columns) > 1]
        if not of_units[position] and all(of_units[position + 1 :]):
            spans = []  # this is the row of names, and a name has one column
        below = [tiers[i] for i in range(position + 1, len(rows)) if not (of_units[i] or of_units[position])]
        _spread_groups(
            tiers[position], spans, [next(filter(None, column), "") for column in zip(*below, strict=True)]
        )
    return [_heading(list(zip(column, of_units, strict=True))) for column in zip(*tiers, strict=True)]


def _spread_groups(tier: list[str], spans: Sequence[range], below: Sequence[str]) -> None:
    """A group covers its merged cells. A text file cannot merge, so there it covers the names up to the next."""
    first = next((i for i, name in enumerate(below) if name), 0)
    for column in range(1, len(tier)):
        group = tier[column - 1]
        if spans:
            covered = any(column in span[1:] for span in spans)
        elif covered := first < column < len(below) and bool(below[column]):
            # Neither Year in the corner nor Landings over landings is a group.
            in_corner = column == first + 1 and is_corner(group)
            covered = not in_corner and meaning(group) != meaning(below[column - 1])
        if covered and not tier[column]:
            tier[column] = group


def _heading(cells: list[tuple[str, bool]]) -> Heading:
    """From a column's cells, top down, each with whether its row is one of units."""
    cells = [(text, units) for text, units in cells if text and not (units and is_missing(text))]
    flags = [text for text, _ in cells[1:] if is_mark(text) and not as_unit(text)]
    cells = [each for each in cells if each[0] not in flags]

    def states_unit(text: str, in_row_of_units: bool) -> bool:
        bracketed = text[0] in "([" and is_unit(text)
        return in_row_of_units or bracketed or Unit.of(unmarked(text)).measures

    names = [text for text, units in cells if not states_unit(text, units)]
    units = [text for text, units in cells if states_unit(text, units)]
    if not names:
        names, units = units[:1], units[1:]
    name = names.pop() if names else ""
    if flags:  # a year keeps its own flag; other names get *, since they are read with few kinds of mark
        name += f" {flags[0]}" if as_year(name) else "*"
    return Heading(
        name,
        " ".join(dict.fromkeys(text for text in names if text != name)),
        " ".join(dict.fromkeys(each.strip("()[]") if len(units) > 1 else each for each in units)),
    )
