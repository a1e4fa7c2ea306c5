"""A part of an R object. Asking it for what it does not hold gives an error that names it, as in fit$pl$logN."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, Place, counted, suggest
from mse.readers.r.stored import Kind, Plain, Stored, as_text

_MEND = "Check that the object is whole, as its program made it."
_MOST_DIMENSIONS = 32
_KINDS = {"list": "a list", "other": "a function or another object without data"}


@dataclass(frozen=True, eq=False)
class RValue:
    """Lists, data frames and environments have parts. A slot of an S4 object is an attribute."""

    stored: Stored
    file: Path
    path: str

    @property
    def place(self) -> Place:
        return Place(self.file, key=self.path)

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.place)

    @property
    def kind(self) -> Kind:
        return self.stored.kind

    @property
    def size(self) -> int:
        """R's length()."""
        return len(self.stored.content)

    def attribute(self, name: str) -> "RValue | None":
        found = self.stored.attributes.get(name)
        return (
            None if found is None or found.kind == "NULL" else RValue(found, self.file, f"{self.path}@{name}")
        )

    def slot(self, name: str) -> "RValue":
        """An attribute that must be there."""
        if (found := self.attribute(name)) is None:
            raise self.error(f"has no slot or attribute '{name}'. {_MEND}")
        return found

    def slots(self) -> list["RValue"]:
        return [found for name in self.stored.attributes if (found := self.attribute(name))]

    @property
    def classes(self) -> list[str]:
        found = self.attribute("class")
        return found.texts() if found else []

    @cached_property
    def names(self) -> list[str]:
        """One for each part or element; "" where it has none."""
        found = self.attribute("names")
        if found is None and self.attribute("dimnames") and len(self.shape) == 1:
            return self.labels(0)
        # ADMB2R can write fewer names than parts, and R then leaves the last ones without.
        names = found.texts() if found else []
        if len(names) > self.size:
            raise self.error(f"has {counted(len(names), 'name')} for {counted(self.size, 'part')}. {_MEND}")
        return names + [""] * (self.size - len(names))

    def __contains__(self, name: str) -> bool:
        return self.get(name) is not None

    def get(self, name: str) -> "RValue | None":
        """The first part or element of this name, unless it is NULL or there is none."""
        found = self[self.names.index(name)] if name in self.names else None
        return found if found and found.kind != "NULL" else None

    def __getitem__(self, key: str | int) -> "RValue":
        """A part by its name, or by its position from 0."""
        if isinstance(key, str):
            if (found := self.get(key)) is None:
                others = [name for name in self.names if name and name != key]
                raise self.error(f"has no part '{key}'. {suggest(key, others) if others else _MEND}")
            return found
        if not 0 <= key < self.size:
            raise self.error(f"has {counted(self.size, 'part')}, and part {key + 1} is needed. {_MEND}")
        name, content = self.names[key], self.stored.content
        plain = re.fullmatch(r"[\w.]+", name)
        path = self.path + (f"${name}" if plain else f"$`{name}`" if name else f"[[{key + 1}]]")
        if self.kind == "list":
            return RValue(content[key], self.file, path)
        levels = {name: part for name, part in self.stored.attributes.items() if name == "levels"}
        return RValue(Plain(self.kind, content[key : key + 1], levels), self.file, path)

    def parts(self) -> list["RValue"]:
        self._require("list")
        return [self[position] for position in range(self.size)]

    def items(self) -> list[tuple[str, "RValue"]]:
        return list(zip(self.names, self.parts(), strict=True))

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """R's dim(), or the length of a vector or a list."""
        if (dim := self.attribute("dim")) is None:
            return (self.size,)
        shape = tuple(dim._whole(dim._flat()).tolist())
        sound = 0 < len(shape) <= _MOST_DIMENSIONS and min(shape) >= 0 and math.prod(shape) == self.size
        if not sound or math.prod(filter(None, shape)) > 2**40:
            raise self.error(
                f"has {counted(self.size, 'value')}, which do not fill {_by(shape[:9])}. {_MEND}"
            )
        return shape

    def labels(self, axis: int = 0) -> list[str]:
        """The names along an axis of an array, of a vector's elements, or of a data frame's rows and columns."""
        if "data.frame" in self.classes:
            return self.names if axis else self._row_names()
        dimnames = self.attribute("dimnames")
        if dimnames is None and axis == 0 and len(self.shape) == 1 and any(self.names):
            return self.names
        if dimnames is None or axis >= min(dimnames.size, len(self.shape)) or dimnames[axis].kind == "NULL":
            raise self.error(f"has no names along dimension {axis + 1}. {_MEND}")
        if len(labels := dimnames[axis].texts()) != self.shape[axis]:
            raise self.error(
                f"is {_by(self.shape)}, with {len(labels)} names along dimension {axis + 1}. {_MEND}"
            )
        return labels

    def integer_labels(self, axis: int = 0) -> Integers:
        """Labels that are years or ages."""
        labels = self.labels(axis)
        for label in labels:
            if not re.fullmatch(r"\s*-?[0-9]{1,9}(\.0*)?\s*", label):
                raise self.error(
                    f"has the name '{label}' along dimension {axis + 1}, where a whole number is needed."
                )
        return np.array([float(label) for label in labels]).astype(np.int64)

    def _row_names(self) -> list[str]:
        rows = self.slot("row.names")
        if (
            rows.kind == "numbers" and rows.size == 2 and np.isnan(rows.numbers(2)[0])
        ):  # R's short form of 1:n
            return [str(row + 1) for row in range(self[0].size)]
        return rows.texts()

    def numbers(self, *shape: int | None) -> Floats:
        """A new array, indexed as in R but from 0, with NaN for NA. A data frame gives (row, column).

        With a `shape`, in which None is any length, the array must have it.
        """
        if self.kind == "list" and "data.frame" in self.classes and self.size:
            values = np.column_stack([column.numbers(self[0].size) for column in self.parts()])
        else:
            values = self._flat().reshape(self.shape, order="F")
        if shape:
            self._require_shape(values.shape, shape)
        return values

    def block(self, size: int, chosen: Integers) -> Floats:
        """Some rows, and the same columns, of a square matrix that may be too large to copy."""
        self._require("numbers")
        self._require_shape(self.shape, (size, size))
        return _copied(np.reshape(self.stored.content, self.shape, order="F")[np.ix_(chosen, chosen)])

    def integers(self, *shape: int | None) -> Integers:
        return self._whole(self.numbers(*shape))

    def number(self) -> float:
        """A single number, which may be NaN."""
        self._require_one()
        return float(self._flat()[0])

    def integer(self) -> int:
        return int(self._whole(np.array(self.number())))

    def texts(self) -> list[str]:
        """Strings, a factor's labels, or numbers as text. NA is ""."""
        levels = self.attribute("levels")
        if self.kind == "numbers" and levels:
            levels._require("text")
            labels = dict(enumerate(levels.stored.content, 1))
            return [labels.get(code) or "" for code in self.stored.content]
        if self.kind != "numbers":
            self._require("text")
        return [as_text(each) or "" for each in self.stored.content]

    def text(self) -> str:
        self._require_one()
        return self.texts()[0]

    def _flat(self) -> Floats:
        self._require("numbers")
        if self.attribute("levels"):
            raise self.error(f"is a factor, where numbers are needed. {_MEND}")
        return _copied(self.stored.content)

    def _whole(self, values: Floats) -> Integers:
        if (wrong := ~(np.abs(values) < 2**53) | (values != np.round(values))).any():
            raise self.error(f"holds {values[wrong][0]:g}, where a whole number is needed. {_MEND}")
        return values.astype(np.int64)

    def _require(self, kind: Kind) -> None:
        if self.kind != kind:
            raise self.error(
                f"is {_KINDS.get(self.kind, self.kind)}, and should be {_KINDS.get(kind, kind)}. {_MEND}"
            )

    def _require_shape(self, shape: Sequence[int], wanted: Sequence[int | None]) -> None:
        if len(shape) != len(wanted) or any(n not in (None, m) for n, m in zip(wanted, shape, strict=True)):
            raise self.error(f"has the shape {_by(shape)}, where {_by(wanted)} is needed. {_MEND}")

    def _require_one(self) -> None:
        if self.size != 1:
            raise self.error(f"has {counted(self.size, 'value')}, where one is needed. {_MEND}")


def _copied(values: object) -> Floats:
    copy = np.array(values, float)
    copy[np.isnan(copy)] = np.nan  # R's NA is a signalling NaN, on which arithmetic warns
    return copy


def _by(shape: Sequence[int | None]) -> str:
    return " x ".join("any" if length is None else str(length) for length in shape)
