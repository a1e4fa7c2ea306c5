"""Find the table in a file's rows: the header under any title, the data under it, and any notes under those."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice, product
from pathlib import Path
from statistics import mode
from typing import NamedTuple

from mse.core.errors import InputError, Place, counted
from mse.core.inputs import warn
from mse.readers.notation.footnotes import starts_with_mark, starts_with_sign, unmarked
from mse.readers.notation.names import as_year, fold
from mse.readers.notation.numerals import Cell, as_number, is_missing, show
from mse.readers.notation.units import Unit
from mse.readers.tables.header import SAMPLE_ROWS, Heading, find_header, header_rows, headings, speaks_for_all
from mse.readers.tables.rows import SAMPLE_COLUMNS, Merged, Row, as_text, count, filled, gives_units, is_blank

MOST_CELLS = 20_000_000
_WORD = re.compile(r"[^\W\d]{2}|\bt\b")
_FIGURE_FIRST = re.compile(r"(?!(?:19|20)\d\d [a-z])[<>~(]? ?\d")
_MOST_NOTES = 500  # lines
_NOTE = re.compile(r"(?:sources?|notes?|nb|n\.b\.?|remarques?) ?:", re.IGNORECASE)


class Remark(NamedTuple):
    line: int | None
    text: str
    title: bool = False  # False for a comment or a note


@dataclass
class Cells:
    """A rectangle of cells by column, and the words around it."""

    headings: list[Heading]
    header_line: int | None
    lines: Sequence[int]
    columns: Sequence[Sequence[Cell]]
    separator: str | None = None
    remarks: list[Remark] = field(default_factory=list)
    merged: set[tuple[int, int]] = field(default_factory=set)  # line and column of each shared number
    scaled: bool = False  # whether a sheet shows some numbers in thousands, and holds them whole


def check_size(cells: int, path: Path) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"the table has more than {MOST_CELLS:,} cells, which is the limit. "
            "Keep only the rows and columns that the model needs.",
            Place(path),
        )


def before_notes(rows: Sequence[Row]) -> Sequence[Row]:
    """The rows without the sources and footnotes that follow the last row of figures."""
    if len(rows) < 3 or (_figures(rows[-1][1]) > 1 and not _WORD.search(as_text(rows[-1][1]))):
        return rows
    several = (cells for _, cells in reversed(rows[-_MOST_NOTES:]) if len(filled(cells)) > 1)
    widths = [len(cells) for cells in islice((each for each in several if _figures(each) > 1), SAMPLE_ROWS)]
    widths = widths or [
        len(cells) for _, cells in rows[-SAMPLE_ROWS:] if len(filled(cells)) > 1 and _figures(cells)
    ]
    if not widths:
        return rows
    width, end = mode(widths), len(rows)
    for position in range(len(rows) - 1, 1, -1):
        cells = rows[position][1]
        note = _is_note(cells, width)
        if (note and end == position + 1) or _NOTE.match(as_text(cells)):  # all that follows Notes: is notes
            end = position
        elif not note and (_figures(cells) > 1 or end - position > _MOST_NOTES):
            break
    return rows[:end]


def _figures(cells: Sequence[Cell]) -> int:
    """How many cells hold a number or a year, under any flag."""
    texts = [unmarked(show(cell), letters=True) for cell in filled(cells)[:SAMPLE_COLUMNS]]
    return sum(as_number(text) is not None or as_year(text) is not None for text in texts)


def _is_note(cells: Sequence[Cell], width: int) -> bool:
    first, *others = filled(cells)
    start, fits = show(first), len(cells) == width
    if _NOTE.match(start) or (starts_with_sign(start) and not (fits and others and _figures(cells))):
        return True
    figured = [_FIGURE_FIRST.match(show(cell)) for cell in others]
    spoilt_row = others and ((start[0].isdigit() and figured[0]) or (fits and all(figured)))
    if spoilt_row or not _WORD.search(as_text(cells)) or (as_year(start) and fits):
        return False
    figures = _figures(others)
    if not figures and not any(map(is_missing, others)):
        return not fits or not _figures([first]) or (starts_with_mark(start) and len(others) < 2)
    # A sentence with figures in it, cut up by the separator.
    return not fits and len(others) + starts_with_mark(start) > 2 * figures


def arrange(
    rows: Sequence[Row],
    path: Path,
    *,
    row_names: bool = False,
    aligned: bool = True,
    merged: Sequence[Merged] = (),
) -> Cells:
    """`rows` as a table. With `row_names`, the header has no cell above the first column."""
    table = list(before_notes(rows))
    main = find_header(table)
    if main is None:
        cause = "there is no header. Put the columns' names in the first row."
        raise InputError(cause if rows else "the file is empty.", Place(path, rows[0][0] if rows else None))
    own = header_rows(table, main, aligned=aligned and not row_names)
    titles, top, notes = table[: own.start], table[own.start : own.stop], rows[len(table) :]
    if notes and not filled(notes[0][1][:1]) and gives_units(notes[0][1]):
        top, notes = [*top, notes[0]], notes[1:]
    body = [row for row in table[own.stop :] if not any(_repeats(row[1], cells) for _, cells in top)]
    header_line = table[main][0]
    if not body:
        raise InputError("there are no rows under the header.", Place(path, header_line))
    joint = "; " if aligned else " "
    remarks = [Remark(line, as_text(cells, joint), line < header_line) for line, cells in (*titles, *notes)]
    for (line, text, title), (_, cells) in zip(remarks, (*titles, *notes), strict=True):
        if not title:
            warn(f"'{text[:60]}' was taken for a note and left out.", Place(path, line))
        elif count(cells)[0] >= count(cells)[1] and len(filled(cells)) > 1:
            warn(f"'{text[:60]}' stands above the header, and was left out.", Place(path, line))
    for line, cells in top if not aligned else ():
        if len(cells) < len(table[main][1]) - 1 and any(Unit.of(show(cell)).measures for cell in cells):
            raise InputError(
                "spaces do not show which columns these units belong to. Give each one a unit.",
                Place(path, line),
            )
    header = [Heading("")] * row_names + headings(top, main - own.start, merged)
    named, width = max((i for i, each in enumerate(header, 1) if each.name), default=0), len(header)
    for line, cells in body:
        if len(cells) < named or not is_blank(cells[width:]):
            raise InputError(_ragged(len(cells), width), Place(path, line))
    padded = [cells if len(cells) == width else [*cells, *[""] * width][:width] for _, cells in body]
    lines = [line for line, _ in body]
    shared = _fill_down(padded, lines, merged)
    columns = list(zip(*padded, strict=True))
    kept = [i for i in range(width) if header[i].name or not is_blank(columns[i])]
    empty = [header[i].name for i in kept if is_blank(columns[i])]
    return Cells(
        [header[i] for i in kept],
        header_line,
        lines,
        [columns[i] for i in kept],
        remarks=remarks + [Remark(header_line, name) for name in empty if speaks_for_all(name)],
        merged={(line, kept.index(column)) for line, column in shared if column in kept},
    )


def _fill_down(
    body: list[Sequence[Cell]], lines: list[int], merged: Sequence[Merged]
) -> set[tuple[int, int]]:
    """Give a merged year or name to each of its rows. Returns the line and column of cells that share a number."""
    rows, shared = {line: row for row, line in enumerate(lines)}, set()
    for each in merged:
        if (first := rows.get(each.lines[0])) is None or (column := each.columns[0]) >= len(body[first]):
            continue
        last = first
        while last + 1 < len(lines) and lines[last + 1] in each.lines:
            last += 1
            body[last] = [*body[last][:column], body[first][column], *body[last][column + 1 :]]
        if count([body[first][column]])[0] and (last > first or len(each.columns) > 1):
            shared |= set(product(lines[first : last + 1], each.columns[: len(body[first])]))
    return shared


def _ragged(found: int, wanted: int) -> str:
    mend = (
        "Check that the file is whole, and write NA for a missing value."
        if found < wanted
        else "Put a value that holds the separator, such as 1,5 or 1 234, in quotes. Join a flag to its "
        "figure, or give it a column with a header."
    )
    return f"this row has {counted(found, 'cell')}, and the header has {wanted}. {mend}"


def _repeats(cells: Sequence[Cell], header: Sequence[Cell]) -> bool:
    # Data rows are told from the header by their last cell, nearly always, which keeps large tables fast.
    same = len(cells) == len(header) and all(
        a == b or fold(show(a)) == fold(show(b)) for a, b in zip(cells[::-1], header[::-1], strict=True)
    )
    return same and count(header)[0] < len(header)  # under ages alone, 1, 2, 3 may be data
