"""Split text into cells, whichever separator it has."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, takewhile
from pathlib import Path

import numpy as np

from mse.core.errors import InputError, Place
from mse.readers.notation.numerals import show
from mse.readers.tables.header import SAMPLE_ROWS, find_header, header_rows
from mse.readers.tables.layout import Cells, Remark, arrange, before_notes, check_size
from mse.readers.tables.rows import Row, counts_up, has_key, is_blank

# Commas come after tabs and semicolons, beside which they are decimal marks.
# Two spaces part aligned columns whose numbers hold single spaces.
_SEPARATORS = ("\t", ";", ",", "|", " ", "  ")
# A spreadsheet's #N/A or #DIV/0! is a cell. A ruled line counts as a comment.
_COMMENT = re.compile(r"sep=|#(?!N/A\b|[A-Z/0]+[!?])|[ |+:]*[-=_`]{3}[-=_` \t|+:]*$")
_LONGEST_LINE = 20_000_000
_MOST_COMMENTS = 100
_LARGE = 50_000  # characters
_WORDS = {
    " ": re.compile(r'"([^"]*)"|([^ \t]+)'),
    "  ": re.compile(r'"([^"]*)"|([^ \t]+(?: [^ \t]+)*)'),
}


def split_text(text: str, path: Path, decimal: str | None) -> Cells:
    check_size(max(text.count(mark) for mark in "\t;,|\n"), path)
    lines = text.split("\n")
    if (longest := max(map(len, lines))) > _LONGEST_LINE:
        raise InputError(
            f"a line has {longest:,} characters, and the limit is {_LONGEST_LINE:,}. Is it a table?",
            Place(path),
        )
    separator, row_names, header = _choose(lines, path)
    if header is None and (uncommented := _header_from_comment(lines)):
        choice = _choose(uncommented, path)
        if choice[2] is not None:
            lines, (separator, row_names, header) = uncommented, choice
    large = len(text) > _LARGE and decimal != "," and not row_names
    table = _all_numbers(lines, separator, header, path) if large and header else None
    if table is None:
        rows, cells = [], 0
        for row in _rows(lines, separator, path):
            cells += len(row[1])
            check_size(cells, path)
            rows.append(row)
        table = arrange(rows, path, row_names=row_names, aligned=separator not in _WORDS)
    table.separator = separator
    comments = (
        Remark(number, line.lstrip("# ")) for number, line in enumerate(lines, 1) if line.startswith("#")
    )
    table.remarks += islice(comments, _MOST_COMMENTS)
    return table


def _header_from_comment(lines: list[str]) -> list[str] | None:
    """The lines, with the # taken off the last comment above the data: NumPy and ADMB put headers there."""
    top = list(takewhile(lambda line: line.startswith("#") or not line.strip(), lines))
    last = max((i for i, line in enumerate(top) if line.strip("# \t")), default=None)
    return None if last is None else [*lines[:last], lines[last].lstrip("#"), *lines[last + 1 :]]


def _all_numbers(lines: list[str], separator: str, header: Row, path: Path) -> Cells | None:
    """The fast, small way to read a table of plain numbers. None if it is anything else."""
    start, names = header
    kept = [i for i in range(start, len(lines)) if lines[i].strip() and not _COMMENT.match(lines[i])]
    body = [lines[i] for i in kept]
    check_size(len(body) * len(names), path)
    plain = re.compile(rf"[0-9eE+\-. {separator}]*")
    if not body or separator in (";", "  ") or not all(map(plain.fullmatch, body)):
        return None
    try:
        values = np.loadtxt(body, delimiter=None if separator == " " else separator, ndmin=2)
    except ValueError:
        return None
    table = arrange(_sample(lines, separator, path), path, aligned=separator not in _WORDS)
    if not values.shape[1] == len(names) == len(table.headings) or table.lines[0] != kept[0] + 1:
        return None
    return replace(table, lines=[i + 1 for i in kept], columns=list(values.T))


def _sample(lines: Sequence[str], separator: str, path: Path) -> list[Row]:
    return list(islice(_rows(lines, separator, path), SAMPLE_ROWS))


def _rows(lines: Sequence[str], separator: str, path: Path) -> Iterator[Row]:
    """The rows that are neither blank nor comments."""
    kept = ("" if _COMMENT.match(line) else line for line in lines)
    split = _words if separator in _WORDS else _fields
    return (row for row in split(kept, separator, path) if not is_blank(row[1]))


def _words(lines: Iterable[str], separator: str, path: Path) -> Iterator[Row]:
    for number, line in enumerate(lines, 1):
        if separator == " " and line.isascii() and '"' not in line:
            yield number, line.split()
        else:
            yield number, [quoted or bare for quoted, bare in _WORDS[separator].findall(line)]


def _fields(lines: Iterable[str], separator: str, path: Path) -> Iterator[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            "a cell is far too long. Look for a quotation mark that is not closed.", Place(path, number)
        ) from None


def _choose(lines: Sequence[str], path: Path) -> tuple[str, bool, Row | None]:
    """The separator under which the first rows fit best, whether they have row names, and their header."""
    best = -1.0
    choice: tuple[str, bool, Row | None] = (",", False, None)
    for separator in _SEPARATORS:
        try:
            rows = before_notes(_sample(lines, separator, path))
        except InputError:
            continue
        if sum(len(cells) > 1 for _, cells in rows) * 2 < len(rows) or not rows:
            continue
        start = find_header(rows)
        fit, row_names = 0.0, False
        if start is not None and (body := rows[header_rows(rows, start, aligned=False).stop :]):
            header = rows[start][1]
            row_names = _has_row_names(header, body, separator, lines[rows[start][0] - 1])
            width = len(header) + row_names
            fit = sum(len(cells) >= width and is_blank(cells[width:]) for _, cells in body) / len(body)
        if fit > best:
            best, choice = fit, (separator, row_names, None if start is None else rows[start])
        if fit == 1:
            break
    return choice


def _has_row_names(header: Sequence[str | float], body: Sequence[Row], separator: str, line: str) -> bool:
    """R's write.table gives row names no header cell. A stray separator must not pass for that."""
    if any(len(cells) != len(header) + 1 or is_blank(cells[-1:]) for _, cells in body):
        return False
    names = [show(cells[0]) for _, cells in body]
    quoted = line.lstrip().startswith('"')
    numbered = names == [str(i + 1) for i in range(len(names))]
    if separator == "," or len(header) == 1:
        marked = quoted and numbered
    else:
        marked = quoted or numbered or (counts_up(names) and not has_key(header))
    return len(set(names)) == len(names) and (marked or counts_up(header))
