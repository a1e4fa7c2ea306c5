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
_SAME = {"gender": "sex", "year": "yr"}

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
        values = np.column_stack([self.numbers(str(age), undefined=undefined) for age in ages])
        for row in np.flatnonzero((values < -1e-9).any(axis=1)).tolist():
            raise self.error("a value at age is negative. Check the fit and the file.", row)
        return np.asarray(np.maximum(values, 0))


class Report:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._lines = read_text(path).split("\n")
        version = re.search(r"V(\d\.\d\d)[\w.]*", " ".join(self._lines[:2]))
        if version is None:
            raise self.error("this does not begin as a Stock Synthesis report does. Name the run's folder.")
        if version[1] not in ("3.24", "3.30"):
            raise self.error(f"this is from version {version[1]}. Run the model in version 3.24 or 3.30.")
        self.version = version[0][1:]
        if self._lines[-1].strip():
            raise self.error(f"the file ends in the middle of a line. {CHECK_FILE}")
        self._starts: dict[str, list[int]] = {}
        for index, line in enumerate(self._lines):
            if line[:1].isalpha():
                self._starts.setdefault(line.split(None, 1)[0].lower(), []).append(index)
        if len(self._starts.get("time_series", ())) > 1:
            raise self.error("the file holds several reports. Keep one.")

    def error(self, cause: str) -> InputError:
        return InputError(cause, Place(self.path))

    def lines(self, title: str) -> list[Line]:
        """From the title to the next empty line; none if there is no such section. `title` may end in *."""
        name = title.lower()
        if name.endswith("*"):
            name = next((each for each in self._starts if each.startswith(name[:-1])), name)
        found: list[Line] = []
        for index in range(self._starts.get(name, [len(self._lines)])[0], len(self._lines)):
            if not (words := self._lines[index].split()):
                break
            found.append((index + 1, words))
        return found

    def setting(self, title: str, pattern: str) -> list[str] | None:
        """The words after the first line of a section that starts with `pattern`."""
        for _, words in self.lines(title):
            if match := re.match(pattern + r"\S*", text := " ".join(words), re.IGNORECASE):
                return text[match.end() :].split()
        return None

    def optional_table(self, title: str, *columns: str) -> Rows | None:
        """The table whose header has these columns, down to the first remark or the section's end."""
        lines = self.lines(title)
        for position, (_, words) in enumerate(lines):
            header = [_SAME.get(word.lower(), word.lower()) for word in words]
            if set(columns) <= set(header) and not header[0].startswith("#"):
                body = lines[position + 1 :]
                end = next((i for i, (_, row) in enumerate(body) if row[0].startswith("#")), len(body))
                return Rows(self.path, title.rstrip("*"), header, body[:end])
        return None

    def table(self, title: str, *columns: str) -> Rows:
        rows = self.optional_table(title, *columns)
        if not rows:
            raise self.error(f"there is no table {title.rstrip('*')}, or it is empty. {_DETAILED}")
        return rows


def as_number(word: str) -> float:
    """NaN unless it is a finite number of a size that a model could have."""
    try:
        value = float(word)
    except ValueError:
        return math.nan
    return value if abs(value) < 1e100 and "_" not in word else math.nan
