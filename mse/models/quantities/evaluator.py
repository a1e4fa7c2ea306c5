"""Turns a quantity into an array of shape (draw, year, sex, age), with size 1 where it does not vary."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.special import ndtr

from mse.core.arrays import Integers
from mse.core.document import locate
from mse.core.errors import InputError, Place, unknown
from mse.core.spec import Spec
from mse.models.quantities.parts import DIVISIONS, GROWTH, NotGiven, Part, Where, in_words
from mse.readers.notation.units import WantedUnit

Array = Any  # of NumPy, or of JAX in a fit
DIMENSIONS = ("draw", "year", "sex", "age")
BY_YEAR, NOT_BY_YEAR = ("draw", "year"), ("draw", "sex", "age")
_CHUNK = 512
Result = TypeVar("Result")


def in_chunks(draws: Integers) -> Iterator[Integers]:
    """As many draws as are evaluated at once."""
    return (draws[start : start + _CHUNK] for start in range(0, len(draws), _CHUNK))


class Maths(NamedTuple):
    """The array library to compute with, so that a fit can differentiate the same curves."""

    xp: Any
    normal_cdf: Callable[[Array], Array]

    def __reduce__(self) -> Any:
        """By name, since a module cannot be pickled."""
        return "NUMPY" if self is NUMPY else (Maths, tuple(self))


NUMPY = Maths(np, ndtr)


class Axes(NamedTuple):
    draws: int
    years: range
    sexes: tuple[str, ...] = ("all",)
    ages: range = range(1)
    # In a model without ages the last axis is its patches, or its areas; `ages` then counts them.
    last: str = "age"
    labels: tuple[str, ...] = ()
    areas: tuple[str, ...] = ()  # of each label

    @property
    def dimensions(self) -> tuple[str, ...]:
        return (*DIMENSIONS[:3], self.last)


class Bounds(NamedTuple):
    low: float = -math.inf
    high: float = math.inf
    open_low: bool = False
    open_high: bool = False

    def holds(self, values: Array) -> Array:
        above = values > self.low if self.open_low else values >= self.low
        below = values < self.high if self.open_high else values <= self.high
        return above & below & np.isfinite(values)

    def __str__(self) -> str:
        low = f"{'greater than' if self.open_low else 'at least'} {self.low:g}"
        high = f"{'less than' if self.open_high else 'at most'} {self.high:g}"
        parts = [text for text, end in ((low, self.low), (high, self.high)) if math.isfinite(end)]
        return " and ".join(parts) or "a finite number"


ANY = Bounds()
POSITIVE = Bounds(0, open_low=True)
NON_NEGATIVE = Bounds(0)
PROPORTION = Bounds(0, 1)
CORRELATION = Bounds(-1, 1, open_low=True, open_high=True)


@dataclass(frozen=True)
class Evaluator:
    """Evaluates quantities for the draws in `rows` (all of them, if None)."""

    axes: Axes
    columns: Mapping[str, Array]
    rows: Integers | None = None
    tables: dict[str, Array] = field(default_factory=dict)  # read once; they travel with the model
    variables: Mapping[str, Array] = field(default_factory=dict)  # what curves are of, besides age
    maths: Maths = NUMPY
    checking: bool = False
    heights: bool = False  # count each curve that rises to 1 as 1, to find a selectivity's asymptote
    units: Mapping[str, WantedUnit] = field(default_factory=dict)  # of the keys that have one
    unit: WantedUnit | None = None  # of the quantity at hand, for any table that states its own
    divisions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # the names of the model's parts
    where: Where = field(default_factory=Where)
    asked_for: Mapping[str, frozenset[str]] = field(
        default_factory=dict
    )  # what each of `variables` may vary by

    def at(self, part: Part) -> "Evaluator":
        return replace(self, where=Where(part))

    def in_each(self, parts: Iterable[Part], evaluate: Callable[["Evaluator"], Result]) -> list[Result]:
        """Parts that differ only in what `evaluate` does not ask about get the very same result."""
        known: list[tuple[Where, Result]] = []
        results = []
        for part in parts:
            if not (same := [result for where, result in known if where.is_like(part)]):
                own = self.at(part)
                same.append(evaluate(own))
                known.append((own.where, same[0]))
            results.append(same[0])
        return results

    def noting(self, spec: Spec, key: str) -> tuple[Array, set[str]]:
        """A quantity, and which of `where` it varies by."""
        own = self.at(self.where.part)
        values = own.get(spec, key)
        self.where.asked.update(own.where.asked)
        return values, own.where.asked

    def amount(self, spec: Spec, key: str, among: Sequence[Part], by: tuple[str, ...] = DIMENSIONS) -> Array:
        """This part's own catch or numbers. One value for all the parts `among` would be counted in each."""
        own = self.at(self.where.part)
        values = own.get(spec, key, NON_NEGATIVE, by=by)
        for division in DIVISIONS:
            several = len({part.get(division) for part in among}) > 1
            if several and division not in own.where.asked and values.any():
                raise NotGiven(
                    f"give '{key}' for each {in_words(division)}. Write {{{division}s: {{NAME: ..., ...}}}}, or use a "
                    f"table with a column '{division}'.",
                    spec.place(key),
                ).of(division)
        return values

    def get(self, spec: Spec, key: str, bounds: Bounds = ANY, *, by: tuple[str, ...] = DIMENSIONS) -> Array:
        """The quantity under `key`, which must lie within `bounds` and may vary only `by` these."""
        own = self if key in self.axes.sexes else self.in_unit(self.units.get(key))
        return own.checked(getattr(spec, key), f"'{key}'", spec.place(key), bounds, by)

    def in_unit(self, unit: WantedUnit | None) -> "Evaluator":
        return self if unit == self.unit else replace(self, unit=unit)

    def checked(self, quantity: Any, name: str, place: Place, bounds: Bounds, by: tuple[str, ...]) -> Array:
        with np.errstate(all="ignore"):
            values = self(quantity, place)
        names = dict(zip(DIMENSIONS, self.axes.dimensions, strict=True))
        for dimension, size in zip(DIMENSIONS, values.shape, strict=True):
            if size > 1 and dimension not in by:
                allowed = " and ".join(names[each] for each in by)
                raise InputError(f"{name} cannot vary by {names[dimension]}; only by {allowed}.", place)
        if self.checking and not (inside := bounds.holds(values)).all():
            index = tuple(np.argwhere(~inside)[0])
            source = f"column '{quantity}' gives" if isinstance(quantity, str) else "it is"
            where = self._describe(index, values.shape)
            raise InputError(f"{name} must be {bounds}, but {source} {values[index]:.6g}{where}.", place)
        return values

    def number(self, spec: Spec, key: str, bounds: Bounds = ANY) -> Array:
        """A quantity with one value for each draw: shape (draw,), or (1,) if they all share it."""
        return self.get(spec, key, bounds, by=("draw",)).reshape(-1)

    def __call__(self, quantity: Any, place: Place) -> Array:
        if isinstance(quantity, str):
            return self.column(quantity, place).reshape(-1, 1, 1, 1)
        if self.heights and getattr(quantity, "rises_to_one", False):
            quantity = 1.0
        if isinstance(quantity, Spec):
            return quantity.evaluate(self)  # type: ignore[attr-defined]
        if not isinstance(quantity, list):
            return self.maths.xp.full((1, 1, 1, 1), float(quantity))
        if len(quantity) != len(ages := self.axes.labels or self.axes.ages):
            which = f"{'' if self.axes.labels else 'ages '}{ages[0]} to {ages[-1]}"
            raise InputError(
                f"a list gives one value for each {self.axes.last}, so it needs {len(ages)} ({which}), "
                f"not {len(quantity)}.",
                place,
            )
        return self.join([self(item, place) for item in quantity], "age")

    def join(self, parts: list[Array], dimension: str) -> Array:
        """One array from a part for each position along `dimension`."""
        xp, axis = self.maths.xp, DIMENSIONS.index(dimension)
        picked = [
            part if part.shape[axis] == 1 else xp.take(part, xp.asarray([position]), axis=axis)
            for position, part in enumerate(parts)
        ]
        return xp.concatenate(xp.broadcast_arrays(*picked), axis=axis)

    def column(self, name: str, place: Place) -> Array:
        if name not in self.columns:
            raise self._missing_column(name, place if place.line else locate(name))
        return self.select(self.columns[name])

    def read_once(self, key: str, read: Callable[[], Array]) -> Array:
        if key not in self.tables:
            self.tables[key] = read()
        return self.tables[key]

    def select(self, values: Array) -> Array:
        """The wanted draws of an array whose first axis holds all of them, or has size 1."""
        return values if self.rows is None or len(values) == 1 else values[self.rows]

    def variable(self, name: str, place: Place) -> Array:
        if name == "seasonal_age":
            if (growth := self.where.get(GROWTH)) is None:
                raise InputError("there are no seasons here. Make this a curve of 'age'.", place)
            return self.variable("age", place) + growth
        if name == "age" == self.axes.last:
            return self.maths.xp.asarray(np.array(self.axes.ages, float)).reshape(1, 1, 1, -1)
        if name not in self.variables:
            raise InputError(f"this curve is of {name}, which the model does not define before it.", place)
        self.where.asked.update(self.asked_for.get(name, ()))
        return self.variables[name]

    def knowing(self, **variables: Array) -> "Evaluator":
        asked = dict.fromkeys(variables, frozenset(self.where.asked))
        return replace(self, variables={**self.variables, **variables}, asked_for={**self.asked_for, **asked})

    def during(self, years: range) -> "Evaluator":
        """For other years than the history's; curves can then be of age only."""
        return replace(self, axes=self.axes._replace(years=years), variables={})

    def _missing_column(self, name: str, place: Place) -> InputError:
        if re.fullmatch(r"[-\d\s.,%]+", name):
            return InputError(f"'{name}' is not a number. Use a decimal point and no separators.", place)
        if not self.columns:
            return InputError(f"'{name}' names a column of the draws, but the model has no 'draws'.", place)
        if any(column.startswith(name + "[") for column in self.columns):
            return InputError(f"'{name}' is a vector in the draws. Write {{draws: {name}, by: year}}.", place)
        return unknown("draws column", name, self.columns, place)

    def _describe(self, index: tuple[int, ...], shape: tuple[int, ...]) -> str:
        draws = range(1, self.axes.draws + 1) if self.rows is None else self.rows + 1
        labels = (draws, self.axes.years, self.axes.sexes, self.axes.labels or self.axes.ages)
        parts = [
            f"{name} {labels[axis][index[axis]]}"
            for axis, name in enumerate(self.axes.dimensions)
            if shape[axis] > 1
        ]
        parts += [names[0] for key in DIVISIONS if key in self.where.asked and (names := self.where.get(key))]
        return f" ({', '.join(parts)})" if parts else ""
