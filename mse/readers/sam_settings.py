"""The .cfg file that SAM's saveConf() writes: each setting is a line `$name`, with its values under it."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, Place, counted
from mse.readers.text import read_text

_MISSING = ("NA", "NaN", "")
_NUMBER = re.compile(r"[+-]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|Inf)")
_LARGEST = 10**6


@dataclass(frozen=True)
class Setting:
    place: Place
    rows: list[list[str]]

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.place)

    @property
    def words(self) -> list[str]:
        return [word for row in self.rows for word in row]

    def numbers(self) -> Floats:
        """All in one row, with NaN for NA."""
        for word in self.words:
            if word not in _MISSING and not _NUMBER.fullmatch(word):
                raise self.error(f"'{word[:60]}' is not a number. Correct it.")
        return np.array([np.nan if word in _MISSING else float(word) for word in self.words])

    def codes(self, *counts: int) -> Integers:
        """Whole numbers, with -1 for NA. If there are `counts`, it must have as many as one of them."""
        values = self.numbers()
        values[np.isnan(values)] = -1
        if (np.abs(values) > _LARGEST).any() or (values % 1).any():
            raise self.error("must hold whole numbers of up to six digits. Correct it.")
        if counts and len(values) not in counts:
            raise self.error(f"has {counted(len(values), 'value')}, and needs {counts[0]}. Correct it.")
        return values.astype(np.int64)

    def code(self) -> int:
        return int(self.codes(1)[0])

    def matrix(
        self, height: int, rows: str, width: int, columns: str = "age from minAge to maxAge"
    ) -> Integers:
        """`rows` and `columns` say what there is one for."""
        if len(self.rows) != height:
            raise self.error(
                f"has {counted(len(self.rows), 'row')}, and needs {height}: one for each {rows}."
            )
        for number, row in enumerate(self.rows, 1):
            if len(row) != width:
                raise self.error(
                    f"row {number} has {counted(len(row), 'value')}, and needs {width}: one for each {columns}."
                )
        return self.codes().reshape(height, width)


@dataclass(frozen=True)
class SamSettings:
    place: Place
    by_name: dict[str, Setting]

    def __getitem__(self, name: str) -> Setting:
        if name not in self.by_name:
            raise InputError(
                f"there is no setting {name}. Check that the settings are whole, as SAM saved them.",
                self.place,
            )
        return self.by_name[name]

    def optional(self, name: str) -> Setting:
        """Empty if it is newer than the SAM that saved these."""
        return self.by_name.get(name) or Setting(self.place, [])


def read_sam_settings(path: Path) -> SamSettings:
    found: dict[str, Setting] = {}
    rows: list[list[str]] | None = None
    for number, line in enumerate(read_text(path).split("\n"), 1):
        words = [word.strip("\"'") for word in line.partition("#")[0].split()]
        if words and words[0].startswith("$"):
            name, rows = words.pop(0)[1:], []
            if name in found:
                raise InputError(
                    f"{name} is also set on line {found[name].place.line}. Remove one.", Place(path, number)
                )
            found[name] = Setting(Place(path, number, name), rows)
        if words and rows is None:
            raise InputError(
                "expected the name of a setting, such as $minAge. The file must be as saveConf() writes it: that "
                "of the older SAM, for ADMB, cannot be read.",
                Place(path, number),
            )
        if words and rows is not None:
            rows.append(words)
    return SamSettings(Place(path), found)
