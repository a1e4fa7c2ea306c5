"""A file's rows of cells, and what can be told from one row alone."""

import re
from collections.abc import Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

from mse.readers.notation.footnotes import unmarked
from mse.readers.notation.names import as_year, is_key, is_unit, is_year_heading, meaning
from mse.readers.notation.numerals import Cell, as_number, is_missing, show
from mse.readers.notation.units import split_unit

Row = tuple[int, Sequence[Cell]]  # a line number and its cells

SAMPLE_COLUMNS = 40
_LIKELY_YEARS = range(1800, 2200)


class Merged(NamedTuple):
    """Cells of a sheet that show one value, which the first of them holds."""

    lines: range
    columns: range


def is_blank(cells: Sequence[Cell]) -> bool:
    return not any(cell.strip() if isinstance(cell, str) else True for cell in cells)


def filled(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if not isinstance(cell, str) or cell.strip()]


def as_text(cells: Sequence[Cell], joint: str = " ") -> str:
    """A title or a note, put together again where a separator cut it."""
    return joint.join(map(show, filled(cells)))


def count(cells: Sequence[Cell]) -> tuple[int, int]:
    """How many numbers and how many words a row begins with."""
    given = [cell for cell in filled(cells)[:SAMPLE_COLUMNS] if not is_missing(cell)]
    numbers = sum(as_number(cell) is not None for cell in given)
    return numbers, len(given) - numbers


_DIVISIONS = ("season", "area", "growth_group")


def has_key(cells: Sequence[Cell]) -> bool:
    """Whether a row names a key column. `Fishing year` counts only at the start of words, ages or years."""
    given = filled(cells)[:SAMPLE_COLUMNS]
    if any(isinstance(cell, str) and is_key(cell) for cell in given):
        return True
    if len(divisions := list(takewhile(lambda cell: meaning(show(cell)) in _DIVISIONS, given))) > 1:
        return len(given) > len(divisions)
    return bool(given) and is_corner(show(given[0])) and (not count(given)[0] or counts_up(given[:3]))


def is_corner(text: str) -> bool:
    """Whether this can head a table's first column."""
    return is_key(text) or (
        is_year_heading(text) and len(re.sub(r"\(.*\)", "", text).split()) < 4 and not split_unit(text)[1]
    )


def gives_units(cells: Sequence[Cell]) -> bool:
    """Whether this is a row of units. `Year` alone is a header."""
    given = [show(cell) for cell in filled(cells) if not is_missing(cell) or show(cell) == "-"]
    return bool(given) and all(map(is_unit, given)) and not (len(given) == 1 and has_key(given))


def counts_up(cells: Sequence[Cell]) -> bool:
    """Whether the cells are ages or years in order, perhaps after a label."""
    numbers = [as_number(split_unit(unmarked(show(cell)))[0].rstrip("+")) for cell in filled(cells)]
    run = numbers[1:] if numbers and numbers[0] is None else numbers
    return len(run) > 1 and all(a is not None and a % 1 == 0 and b == a + 1 for a, b in pairwise(run))


def lists_years(cells: Sequence[Cell]) -> bool:
    """Whether nearly all of a row's numbers are years, rising or falling, as those of a survey that misses some."""
    labels = [show(cell) for cell in filled(cells)]
    years = [year for year in map(as_year, labels) if year and year in _LIKELY_YEARS]
    others = sum(as_number(label) is not None and as_year(label) not in years for label in labels)
    return len(years) > max(1, 3 * others) and years in (sorted(set(years)), sorted(set(years), reverse=True))
