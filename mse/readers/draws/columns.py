"""Named columns of draws: looking them up, and deriving one from another."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, suggest
from mse.readers.draws.chain import draw_place, element, split_element
from mse.readers.draws.source import Derived
from mse.readers.notation.names import fold
from mse.readers.notation.units import Unit

# Stan's and R's x.2.3 or x.2.3., and the x_1971 of Stock Synthesis and iSCAM.
_OTHER_SPELLINGS = re.compile(r"(.+?)(?:\.(\d+(?:\.\d+)*)\.?|_(\d{4}))")


@dataclass(frozen=True)
class Column:
    values: Floats
    written: str  # its name in the file
    rows: list[tuple[Path, str, int]]  # each draw's file and position in it; shared by a file's columns
    fault: InputError | None = None
    unit: Unit | None = None

    def place(self, row: int) -> Place:
        return draw_place(*self.rows[row], self.written)


class Columns(Mapping[str, Floats]):
    """Values by name. Letter case matters only between names that differ by nothing else.

    Samplers write columns that no model uses, so a bad value is an error when its column is asked for.
    """

    def __init__(self, columns: dict[str, Column]) -> None:
        self._columns = columns
        self._spellings: dict[str, list[str]] = {}
        for name in columns:
            self._spellings.setdefault(fold(name), []).append(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def __contains__(self, name: object) -> bool:
        return name in self._columns or len(self._spellings.get(fold(str(name)), ())) == 1

    def __getitem__(self, name: str) -> Floats:
        column = self.column(name)
        if (bad := np.flatnonzero(~np.isfinite(column.values))).size:
            cause = f"'{name}' is missing or not finite in this draw. Correct it, or remove the draw."
            raise column.fault or InputError(cause, column.place(int(bad[0])))
        return column.values

    def column(self, name: str) -> Column:
        if name not in self:
            raise KeyError(name)
        return self._columns[name if name in self._columns else self._spellings[fold(name)][0]]

    def elements(self, stem: str) -> dict[str, str]:
        """The names of a vector's elements by index, such as {"1971": "rec_dev[1971]"}; empty if none."""
        indexed = [(name, *parts) for name in self._columns if (parts := split_element(name))]
        for form in (str, fold):
            found = [(index, name) for name, own, index in indexed if form(own) == form(stem)]
            if found and len(dict(found)) == len(found):
                return dict(found)
        return {}

    def with_derived(self, recipes: Mapping[str, Derived]) -> "Columns":
        """Each recipe reads the file's own columns, and replaces any column or vector of its name."""
        columns = dict(self._columns)
        for name in recipes:
            for old in self.elements(name).values():
                columns.pop(old, None)
        made: dict[str, Column] = {}
        for name, recipe in recipes.items():
            for index, old in self._sources(recipe).items():
                new = element(name, index) if index else element(name)
                if new in made:
                    raise recipe.error(f"'{new}' is defined twice. Keep one.")
                column = self.column(old)
                unit = column.unit if recipe.scale == 1 and recipe.transform is None else None
                made[new] = replace(column, values=_transformed(column.values, recipe), unit=unit)
        return Columns(columns | made)

    def _sources(self, recipe: Derived) -> dict[str, str]:
        """The columns that a recipe reads, by their index in the result; "" for a single column."""
        sources: dict[str, str] = {}
        for stem in [recipe.column] if isinstance(recipe.column, str) else recipe.column:
            found = {"": stem} if stem in self else self.elements(stem) or self._numbered(stem)
            if not found:
                stems = (parts[0] if (parts := split_element(name)) else name for name in self)
                raise recipe.error(f"the draws have no column '{stem}'. {suggest(stem, stems)}", "column")
            if sources and ("" in found or "" in sources or found.keys() & sources.keys()):
                raise recipe.error("only vectors with different indices can be joined.", "column")
            sources |= found
        if recipe.first is None:
            return sources
        if not all(re.fullmatch(r"-?[0-9]{1,9}", index) for index in sources):
            raise recipe.error("this renumbers a vector with one whole-number index. Remove it.", "first")
        offset = recipe.first - min(map(int, sources))
        return {str(int(index) + offset): name for index, name in sources.items()}

    def _numbered(self, stem: str) -> dict[str, str]:
        """ssb1, ssb2, ...: taken for a vector only when a recipe asks for ssb."""
        matches = (re.fullmatch(re.escape(stem) + r"_?([0-9]{1,9})", name) for name in self)
        return {str(int(match[1])): match[0] for match in matches if match}


def with_brackets(columns: dict[str, Column]) -> dict[str, Column]:
    """Elements in another spelling are also named in brackets. F0.1 may be no element, so both stay."""
    both = dict(columns)
    for name, column in columns.items():
        if match := _OTHER_SPELLINGS.fullmatch(name):
            both.setdefault(element(match[1], *(match[2] or match[3]).split(".")), column)
    return both


def _transformed(values: Floats, recipe: Derived) -> Floats:
    sound = np.isfinite(values)
    with np.errstate(all="ignore"):  # an overflow is reported when the column is used
        if recipe.transform == "exp":
            values = np.exp(values)
        elif recipe.transform == "invlogit":
            values = 1 / (1 + np.exp(-values))
        return np.where(sound, recipe.shift + recipe.scale * values, np.nan)
