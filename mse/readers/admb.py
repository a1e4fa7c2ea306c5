"""Named arrays in an AD Model Builder report or parameter file."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, counted, suggest
from mse.readers.text import read_text

# The last forms are how C runtimes print what is not finite.
_NUMBER = re.compile(r"[+-]?(?:\d|\.\d|(?:nan|inf|na)(?:\(ind\))?$)", re.IGNORECASE)


@dataclass
class NamedRows:
    """The rows of numbers under one name, each with its line."""

    name: str
    line: int
    rows: list[tuple[int, str]] = field(default_factory=list)

    def values(self, path: Path) -> list[Floats]:
        return [numbers(text, Place(path, line, self.name)) for line, text in self.rows]


@dataclass(frozen=True)
class AdmbReport:
    path: Path
    blocks: list[NamedRows]

    def array(self, name: str, place: Place | None, occurrence: int | None = None) -> Floats:
        """One row as a vector and several as a matrix. `occurrence`, from 1, chooses among equal names."""
        found = [block for block in self.blocks if block.name == name]
        if not found:
            choices = (block.name for block in self.blocks)
            raise InputError(f"{self.path.name} has no array '{name}'. {suggest(name, choices)}", place)
        lines = ", ".join(str(block.line) for block in found)
        if occurrence is not None:
            if not 1 <= occurrence <= len(found):
                raise InputError(
                    f"'{name}' stands {counted(len(found), 'time')} in {self.path.name}, at line {lines}. "
                    f"Give an occurrence from 1 to {len(found)}.",
                    place,
                )
            found = [found[occurrence - 1]]
        first, *others = (self._rectangle(block) for block in found)
        if not all(np.array_equal(first, other) for other in others):
            raise InputError(
                f"'{name}' stands in {self.path.name} with different values at lines {lines}. "
                "Choose one with 'occurrence:', counting from 1.",
                place,
            )
        return first

    def _rectangle(self, block: NamedRows) -> Floats:
        rows = block.values(self.path)
        for (line, _), row in zip(block.rows, rows, strict=True):
            if len(row) != len(rows[0]):
                raise InputError(
                    f"this row has {counted(len(row), 'value')}, and the first has {len(rows[0])}. "
                    "Check that the file is whole; a ragged array cannot be used.",
                    Place(self.path, line, block.name),
                )
        return rows[0] if len(rows) == 1 else np.array(rows)


def numbers(text: str, place: Place) -> Floats:
    """A line of finite numbers."""
    values = []
    for word in text.split():
        try:
            values.append(float(word))
        except ValueError:
            values.append(np.nan)
    row = np.array(values)
    if (bad := np.flatnonzero(~np.isfinite(row))).size:
        word = text.split()[bad[0]][:60]
        raise InputError(
            f"value {bad[0] + 1}, '{word}', is not a finite number. Check the fit and the file.", place
        )
    return row


def _is_spoilt_row(line: str, blocks: list[NamedRows]) -> bool:
    """A matrix row whose first value is a word would otherwise pass for a name, and cut the matrix short."""
    if not blocks or not blocks[-1].rows or blocks[-1].rows[0][0] == blocks[-1].line:
        return False
    first, *rest = line.split()
    alike = len(rest) + 1 == len(blocks[-1].rows[-1][1].split())
    return bool(rest) and alike and first[0] != "#" and all(map(_NUMBER.match, rest))


def read_rep(path: Path, place: Place | None) -> AdmbReport:
    """Reads names written as `# name`, `# name:` or bare, with the numbers under or beside them."""
    blocks: list[NamedRows] = []
    for number, line in enumerate(read_text(path, place).split("\n"), 1):
        words = line.split(None, 1)
        if not words:
            continue
        if _NUMBER.match(words[0]) or _is_spoilt_row(line, blocks):
            if blocks:
                blocks[-1].rows.append((number, re.split(r"\s#", line)[0]))
            continue
        if words[0].startswith("##") and blocks and not blocks[-1].rows:
            continue  # a remark between a name and its numbers
        block = NamedRows(line.strip().lstrip("#$").strip().rstrip(":"), number)
        if len(words) == 2 and words[0][0] != "#" and all(map(_NUMBER.match, words[1].split())):
            block = NamedRows(words[0].rstrip(":"), number, [(number, words[1])])
        blocks.append(block)
    blocks = [block for block in blocks if block.rows]
    if not blocks:
        raise InputError("there are no named arrays here. Check that it is an ADMB report file.", Place(path))
    return AdmbReport(path, blocks)
