"""Report.sso as titled sections, and their tables by column name."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, counted
from mse.readers.text import read_text

CHECK_FILE = "Check that the file is whole and unedited."
_DETAILED = "Use the whole Report.sso of a run with detailed output, which is set in starter.ss."
_NOT_A_NUMBER = re.compile(r"[+-]?(nan(\(ind\))?|1\.#(ind|qnan)0*)", re.IGNORECASE)
# The spellings of different versions, in lower case.
_SAME = {
    "gender": "sex",
    "year": "yr",
    "birthseason": "birthseas",
    "submorph": "platoon",
    "yr.s": "time",
    "yr.frac": "time",
    "int_age": "age",
}
_OLDEST = "3.24"
_LARGEST = 1e100
_LONGEST_PREAMBLE = 1000  # lines

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Rows:
    """Some rows of a section's table. Column names are in lower case."""

    path: Path
    title: str
    header: list[str]
    lines: list[Line]

    def __len__(self) -> int:
        return len(self.lines)

    def error(self, cause: str, row: int | None = None) -> InputError:
        return InputError(cause, Place(self.path, None if row is None else self.lines[row][0], self.title))

    def text(self, name: str) -> list[str]:
        if name not in self.header:
            raise self.error(f"there is no column '{name}'. {CHECK_FILE}")
        column = self.header.index(name)
        for row, (_, words) in enumerate(self.lines):
            if len(words) <= column:
                raise self.error(f"this row ends before column '{name}'. {CHECK_FILE}", row)
        return [words[column] for _, words in self.lines]

    def numbers(self, name: str, *, undefined: bool = False) -> Floats:
        """With `undefined`, a printed NaN is read as one."""
        values = np.empty(len(self))
        for row, word in enumerate(self.text(name)):
            values[row] = as_number(word)
            if math.isnan(values[row]) and not (undefined and _NOT_A_NUMBER.fullmatch(word)):
                cause = f"'{word[:60]}' in column '{name}' is not a number. Check the fit and the file."
                raise self.error(cause, row)
        return values

    def integers(self, name: str) -> list[int]:
        values = self.numbers(name)
        for row in np.flatnonzero((values % 1 != 0) | (np.abs(values) > 1e6)).tolist():
            raise self.error(f"column '{name}' needs a whole number. {CHECK_FILE}", row)
        return [int(value) for value in values]

    def where(self, name: str, *labels: object) -> "Rows":
        wanted = {str(label).lower() for label in labels}
        pairs = zip(self.lines, self.text(name), strict=True)
        return replace(self, lines=[line for line, word in pairs if word.lower() in wanted])

    def keeping(self, test: Callable[[list[str]], bool]) -> "Rows":
        return replace(self, lines=[(number, words) for number, words in self.lines if test(words)])

    def rectangular(self, width: int | None = None) -> "Rows":
        """Refuses a row whose values would stand under the wrong names."""
        width = width or len(self.header)
        for row, (_, words) in enumerate(self.lines):
            if len(words) != width:
                raise self.error(
                    f"this row has {counted(len(words), 'value')}, where {width} are due. {CHECK_FILE}", row
                )
        return self

    def at_age(self, ages: range, *, undefined: bool = False) -> Floats:
        """(row, age)"""
        values = self._sound_block(ages)
        if values is None:
            values = np.column_stack([self.numbers(str(age), undefined=undefined) for age in ages])
        for row in np.flatnonzero((values < -1e-9).any(axis=1)).tolist():
            raise self.error("a value at age is negative. Check the fit and the file.", row)
        return np.asarray(np.maximum(values, 0))

    def _sound_block(self, ages: range) -> Floats | None:
        """All at once, which is many times faster, if they are the last columns and hold nothing odd."""
        if self.header[-len(ages) :] != list(map(str, ages)):
            return None
        cells = [words[len(self.header) - len(ages) :] for _, words in self.lines]
        try:
            values = np.array(cells, float).reshape(len(self), len(ages))
        except ValueError:
            return None
        return values if (np.abs(values) < _LARGEST).all() else None


class Report:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines = read_text(path).split("\n")
        version = re.search(r"V(\d\.\d\d)[\w.]*", " ".join(self._lines[:2]))
        if version is None:
            raise self.error("this does not begin as a Stock Synthesis report does. Name the run's folder.")
        if version[1] < _OLDEST:
            raise self.error(
                f"this is from version {version[1]}. Run the model in version {_OLDEST} or later."
            )
        self.version = version[0][1:]
        if self._lines[-1].strip():
            raise self.error(f"the file ends in the middle of a line. {CHECK_FILE}")
        self._starts: dict[str, list[int]] = {}
        for index, line in enumerate(self._lines):
            if line[:2].lstrip()[:1].isalpha():  # one version puts a blank before each title
                self._starts.setdefault(line.split(None, 1)[0].lower(), []).append(index)
        if sum(bool(self._header_in(self._from(each), "era")) for each in self._places("TIME_SERIES")) > 1:
            raise self.error("the file holds several reports. Keep one.")

    def error(self, cause: str) -> InputError:
        return InputError(cause, Place(self.path))

    def lines(self, title: str) -> list[Line]:
        """A section, from its title on; none if there is no such section. `title` may end in *."""
        return max(map(self._from, self._places(title)[:3]), key=lambda lines: len(lines) > 1, default=[])

    def setting(self, title: str, pattern: str) -> list[str] | None:
        """The words after the first line of a section that starts with `pattern`."""
        for _, words in self.lines(title):
            if match := re.match(pattern + r"\S*", text := " ".join(words), re.IGNORECASE):
                return text[match.end() :].split()
        return None

    def optional_table(self, title: str, *columns: str) -> Rows | None:
        """The table whose header has these columns, down to the first remark or the section's end."""
        for start in self._places(title):
            if lines := self._header_in(self._from(start), *columns):
                end = next((i for i, (_, row) in enumerate(lines) if row[0].startswith("#")), len(lines))
                return Rows(self.path, title.rstrip("*"), _names(lines[0][1]), lines[1:end])
        return None

    def table(self, title: str, *columns: str) -> Rows:
        rows, name = self.optional_table(title, *columns), title.rstrip("*")
        if rows:
            return rows
        if not (places := self._places(title)):
            raise self.error(f"there is no table {name}. {_DETAILED}")
        cause = (
            f"this table is empty. {_DETAILED}"
            if rows is not None
            else f"this table has no header with the columns {', '.join(columns)}, so its layout in version "
            f"{self.version} is not one that can be read. {CHECK_FILE}"
        )
        raise InputError(cause, Place(self.path, places[0] + 1, name))

    def _places(self, title: str) -> list[int]:
        """The positions of the lines that begin with it."""
        name = title.lower()
        names = [each for each in self._starts if each.startswith(name[:-1])] if name[-1] == "*" else [name]
        return sorted(index for each in names for index in self._starts.get(each, ()))

    def _from(self, start: int) -> list[Line]:
        """Down to an empty line, unless a number follows that: a title is a word."""
        found: list[Line] = []
        for index in range(start, len(self._lines) - 1):
            if words := self._lines[index].split():
                found.append((index + 1, words))
            elif not self._lines[index + 1].lstrip()[:1].isdecimal():
                break
        return found

    @staticmethod
    def _header_in(lines: list[Line], *columns: str) -> list[Line]:
        """From the first line that has these columns."""
        for position, (_, words) in enumerate(lines[:_LONGEST_PREAMBLE]):
            if set(columns) <= set(_names(words)) and not words[0].startswith("#"):
                return lines[position:]
        return []


def _names(header: list[str]) -> list[str]:
    return [_SAME.get(word.lower(), word.lower()) for word in header]


def as_number(word: str) -> float:
    """NaN unless it is a finite number of a size that a model could have."""
    try:
        value = float(word)
    except ValueError:
        return math.nan
    return value if abs(value) < _LARGEST and "_" not in word else math.nan
