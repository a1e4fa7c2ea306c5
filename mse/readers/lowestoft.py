"""ICES Lowestoft (VPA suite) files: a title, two codes, the years, the ages, a layout code, then values."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, counted
from mse.core.inputs import warn
from mse.readers.notation.numerals import is_missing, parse
from mse.readers.series.key_columns import span_of

_PAIR = r"[ \t]*(\d{1,4})[ \t,]+(\d{1,4})(?![\d./–])[ \t,]*(?:[^\d\s,.+-].*)?\n\s*"
_HEAD = re.compile(rf".*\n\s*{_PAIR}{_PAIR}{_PAIR}(\d)[ \t,]*(?:[^\d\s,.+-].*)?\n")
# For each layout code, whether values differ by year and by age.
_LAYOUTS = {1: (True, True), 2: (False, True), 3: (False, False), 5: (True, False)}


@dataclass(frozen=True)
class Lowestoft:
    years: range
    ages: range
    values: Floats  # (year, age), of size 1 on an axis along which the file gives one value; NaN if missing


def is_lowestoft(text: str) -> bool:
    return _HEAD.match(text[:5000]) is not None


def parse_lowestoft(text: str, path: Path) -> Lowestoft:
    head = _HEAD.match(text[:5000])
    if head is None:
        raise InputError(
            "a Lowestoft file begins with five lines: a title, two codes, the first and last year, "
            "the first and last age, and a layout code. Check that it is the right file.",
            Place(path),
        )
    first_year, last_year, first_age, last_age, layout = map(int, head.groups()[2:])
    start = head[0].count("\n")
    if first_year > last_year or first_age > last_age:
        raise InputError("the first year or age comes after the last. Correct lines 3 and 4.", Place(path))
    if layout not in _LAYOUTS:
        raise InputError(f"the layout code is {layout}. It must be 1, 2, 3 or 5.", Place(path, start))
    years = span_of([first_year, last_year], "years", Place(path, 3))
    ages = span_of([first_age, last_age], "ages", Place(path, 4))
    by_year, by_age = _LAYOUTS[layout]
    height, width = len(years) if by_year else 1, len(ages) if by_age else 1
    lines = enumerate(text[head.end() :].split("\n"), start + 1)
    rows = [
        (number, row) for number, line in lines if (row := line.partition("#")[0]).replace(",", " ").strip()
    ]
    values = read_rows(rows, width, years, path, "the ages and layout code above")
    if len(rows) != height:
        raise InputError(
            f"the file has {counted(len(rows), 'row')}, and the years {first_year}-{last_year} with layout code "
            f"{layout} need {height}. Check that the file is whole and that its years are right.",
            Place(path),
        )
    return Lowestoft(years, ages, values)


def read_rows(lines: list[tuple[int, str]], width: int, years: range, path: Path, wanted_by: str) -> Floats:
    """The first `width` values of each numbered line. Like SAM and FLCore, this leaves out any that follow."""
    rows, longer = [], []
    for year, (number, line) in enumerate(lines, years.start):
        words, place = line.replace(",", " ").split(), Place(path, number)
        # Decimal commas and a column of years also make a row too long, and would shift its values.
        shifted = words[:1] == [str(year)] or ("." not in line and re.search(r"\d,\d", line) is not None)
        if len(words) < width or (len(words) > width and shifted):
            raise InputError(
                f"this row has {counted(len(words), 'value')}, and {wanted_by} need {width}. "
                "Write one row a year, with decimal points and without the year.",
                place,
            )
        longer += [place] * (len(words) > width)
        rows.append([_value(word, position, place) for position, word in enumerate(words[:width], 1)])
    if longer:
        which = (
            "every row from here"
            if len(longer) == len(rows)
            else f"{len(longer)} of {len(rows)} rows from here"
        )
        warn(
            f"there are more values in {which} than the {width} that {wanted_by} need. Those at the end of a row "
            "were left out: check that they are the extra ones.",
            longer[0],
        )
    return np.array(rows)


def _value(word: str, position: int, place: Place) -> float:
    if is_missing(word):
        return np.nan
    value = parse(word, ".")
    if value is None or not np.isfinite(value):
        raise InputError(f"value {position}, '{word[:60]}', is not a number. Correct it.", place)
    return value
