"""Find the table in a file's rows: the header under any title, and the data under it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median_low

from mse.core.errors import InputError, Place
from mse.core.inputs import warn
from mse.readers.names import fold, is_key, is_unit
from mse.readers.numerals import Cell, as_number, is_missing, show

Row = tuple[int, Sequence[Cell]]  # a line number and its cells

SAMPLE_ROWS = 60
_SAMPLE_COLUMNS = 40
MOST_CELLS = 20_000_000


@dataclass
class Cells:
    """A rectangle of cells by column. A column without a header, such as R's row names, is called ""."""

    header: list[str]
    header_line: int | None
    lines: Sequence[int]
    columns: Sequence[Sequence[Cell]]
    separator: str | None = None


def check_size(cells: int, path: Path) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"the table has more than {MOST_CELLS:,} cells, which is the limit. "
            "Keep only the rows and columns that the model needs.",
            Place(path),
        )


def is_blank(cells: Sequence[Cell]) -> bool:
    return not any(cell.strip() if isinstance(cell, str) else True for cell in cells)


def _filled(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if not isinstance(cell, str) or cell.strip()]


def _count(cells: Sequence[Cell]) -> tuple[int, int]:
    """How many numbers and how many words a row begins with."""
    given = [cell for cell in _filled(cells)[:_SAMPLE_COLUMNS] if not is_missing(cell)]
    numbers = sum(as_number(cell) is not None for cell in given)
    return numbers, len(given) - numbers


def has_key(cells: Sequence[Cell]) -> bool:
    return any(isinstance(cell, str) and is_key(cell) for cell in _filled(cells)[:_SAMPLE_COLUMNS])


def _gives_units(cells: Sequence[Cell]) -> bool:
    return all(isinstance(cell, str) and is_unit(cell) for cell in _filled(cells))


def counts_up(cells: Sequence[Cell]) -> bool:
    """Whether the cells are ages or years in order, perhaps after a label."""
    numbers = [as_number(show(cell).rstrip("+")) for cell in _filled(cells)]
    run = numbers[1:] if numbers and numbers[0] is None else numbers
    return len(run) > 1 and all(a is not None and a % 1 == 0 and b == a + 1 for a, b in pairwise(run))


def find_header(rows: Sequence[Row]) -> int | None:
    """The header's position among the first rows, none of which is blank."""
    sample = [cells for _, cells in rows[:SAMPLE_ROWS]]
    body = [(cells, *_count(cells)) for cells in sample[-7:]]
    body = [row for row in body if row[1]]
    if not body:
        return next((i for i, cells in enumerate(sample) if len(cells) >= len(sample[-1])), None)
    usual_words = median_low(words for _, _, words in body)
    width = median_low(len(_filled(cells)) for cells, _, _ in body)

    def is_data(cells: Sequence[Cell]) -> bool:
        numbers, words = _count(cells)
        slip = numbers > 1  # one mistyped number does not make a header
        alone = width > 1 and len(_filled(cells)) == 1
        return numbers > 0 and words <= usual_words + slip and not alone and not has_key(cells)

    first = next((i for i, cells in enumerate(sample) if is_data(cells)), len(sample))
    if first > 1 and _gives_units(sample[first - 1]) and len(_filled(sample[first - 2])) > 1:
        first -= 1
    wide = [i for i in range(first) if len(_filled(sample[i])) >= max(width - 1, min(width, 2))]
    if keyed := [i for i in range(first) if has_key(sample[i]) and len(_filled(sample[i])) >= min(width, 2)]:
        return keyed[-1]
    if not wide and first < len(sample) and counts_up(sample[first]):
        return first
    if not wide and first and width == 2:  # R's row names beside one column
        return first - 1
    wordy = [i for i in wide if not _count(sample[i])[0]]
    return (wordy or wide)[-1] if wide else None


def arrange(rows: Sequence[Row], path: Path, *, row_names: bool = False) -> Cells:
    """`rows` as a table. With `row_names`, the header has no cell above the first column."""
    start = find_header(rows)
    if start is None:
        cause = "there is no header. Put the columns' names in the first row."
        raise InputError(cause if rows else "the file is empty.", Place(path, rows[0][0] if rows else None))
    header_line, written = rows[start]
    header = [""] * row_names + [show(cell) for cell in written]
    body = [row for row in rows[start + 1 :] if not _repeats(row[1], written)]
    body = _without_notes(body[1:] if body and _gives_units(body[0][1]) else body, header, path)
    if not body:
        raise InputError("there are no rows under the header.", Place(path, header_line))
    named = max(i for i, name in enumerate(header, 1) if name)
    for line, cells in body:
        if len(cells) < named or not is_blank(cells[len(header) :]):
            raise InputError(_ragged(len(cells), len(header)), Place(path, line))
    width = len(header)
    padded = (cells if len(cells) == width else [*cells, *[""] * width][:width] for _, cells in body)
    columns = zip(header, zip(*padded, strict=True), strict=True)
    kept = [(name, cells) for name, cells in columns if name or not is_blank(cells)]
    return Cells([name for name, _ in kept], header_line, [line for line, _ in body], [c for _, c in kept])


def _ragged(found: int, wanted: int) -> str:
    mend = (
        "Check that the file is whole, and write NA for a missing value."
        if found < wanted
        else "Put a value that holds the separator, such as 1,5 or 1 234, in quotes."
    )
    return f"this row has {found} cell(s), and the header has {wanted}. {mend}"


def _repeats(cells: Sequence[Cell], header: Sequence[Cell]) -> bool:
    # Data rows are told from the header by their last cell, nearly always, which keeps large tables fast.
    return len(cells) == len(header) and all(
        a == b or fold(show(a)) == fold(show(b)) for a, b in zip(cells[::-1], header[::-1], strict=True)
    )


def _without_notes(body: list[Row], header: list[str], path: Path) -> list[Row]:
    """Leave out lone sentences, such as a source, under a table."""
    while len(body) > 1 and len(_filled(header)) > 1:
        line, cells = body[-1]
        text = _filled(cells)
        if len(text) > 1 or show(text[0])[:1].isdigit() or as_number(text[0]) is not None:
            break
        warn(f"'{show(text[0])[:60]}' was taken for a note and left out.", Place(path, line))
        body.pop()
    return body
