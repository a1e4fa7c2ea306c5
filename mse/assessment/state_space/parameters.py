"""The fixed effects: how a fit file says what is estimated, and each parameter's values by year and age."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from mse.core.arrays import Flags, Floats, Integers
from mse.core.document import locate
from mse.core.errors import InputError, Place, suggest
from mse.core.spec import Name, Positive, Span, Spec, Whole, as_span

Array = Any  # of NumPy, or of JAX
HELD = -1
RANGE_HINT = "Add it. A range of ages is written as 2-6."
_WORDS = ("estimate", "by_age", "by_year")
_KEYS = ("blocks", "shared", "as_in")


class Link(NamedTuple):
    """Between a parameter and the unbounded number that is estimated, which stays within `limits`."""

    free: Callable[[Array], Array]
    natural: Callable[[Any, Array], Array]
    allows: Callable[[float], bool]
    allowed: str
    limits: tuple[float, float] = (-math.inf, math.inf)


LOG = Link(np.log, lambda xp, x: xp.exp(x), lambda value: value > 0, "above 0")
# Under this limit the states' Hessian loses its accuracy, and the likelihood has long stopped changing.
SD = LOG._replace(limits=(-10.0, math.inf))
PROPORTION = Link(
    special.logit,
    lambda xp, x: 1 / (1 + xp.exp(-x)),
    lambda value: 0 <= value <= 1,
    "from 0 to 1",
    (-25.0, 20.0),
)
CORRELATION = Link(
    np.arctanh, lambda xp, x: xp.tanh(x), lambda value: -1 < value < 1, "between -1 and 1", (-7.0, 7.0)
)
# A correlation that halves with each unit of the distance between two ages.
DISTANCE = Link(
    lambda value: np.log(-np.log2(value)),
    lambda xp, x: xp.exp(-math.log(2) * xp.exp(x)),
    lambda value: 0 <= value < 1,
    "at least 0 and under 1",
    (-14.0, 4.0),
)


def linear(unit: float) -> Link:
    """For a parameter whose plausible size is `unit`."""
    return Link(lambda value: value / unit, lambda xp, x: x * unit, math.isfinite, "a finite number")


@dataclass(frozen=True)
class Parameter:
    """Its arrays have size 1 along an axis on which it is constant."""

    link: Link
    index: Integers  # into the vector of fixed effects, or HELD
    known: Floats  # the held value, or else a factor on the estimate

    @property
    def is_zero(self) -> bool:
        return not self.known.any()

    @property
    def is_one(self) -> bool:
        return bool((self.index == HELD).all() and (self.known == 1).all())

    def at_ages(self, ages: Any) -> "Parameter":
        """`ages` is a slice or an array of positions."""
        if self.index.shape[1] == 1:
            return self
        return replace(self, index=self.index[:, ages], known=self.known[:, ages])

    def start_at(self, theta: Floats, values: Any) -> None:
        """Set each fixed effect to the mean of its `values`, on the link's scale. NaN has no say."""
        with np.errstate(all="ignore"):
            index, free = np.broadcast_arrays(self.index, self.link.free(values / self.known))
        for each in np.unique(index[(index != HELD) & np.isfinite(free)]):
            theta[each] = free[(index == each) & np.isfinite(free)].mean()


class Maths(NamedTuple):
    xp: Any
    log_normal_cdf: Callable[[Array], Array]
    log_gamma: Callable[[Array], Array]


NUMPY = Maths(np, special.log_ndtr, special.gammaln)


class Point:
    """One vector of fixed effects. Called with a parameter, it gives that parameter's values."""

    def __init__(self, theta: Array, maths: Maths = NUMPY) -> None:
        self.theta, self.maths, self.xp = theta, maths, maths.xp

    def __call__(self, parameter: Parameter) -> Array:
        if (held := parameter.index == HELD).all():
            return parameter.known
        estimated = parameter.link.natural(self.xp, self.theta)[
            np.where(held, parameter.index.max(), parameter.index)
        ]
        return parameter.known * self.xp.where(held, 1.0, estimated)


class FixedEffect(NamedTuple):
    name: str
    link: Link
    start: float  # on the link's scale
    place: Place


class _Shared(Spec):
    shared: Name


class _AsIn(Spec):
    as_in: Whole
    times: Positive = 1.0


@dataclass
class FixedEffects:
    """Collects those of a model as its parameters are declared."""

    years: range
    ages: range
    each: list[FixedEffect] = field(default_factory=list)
    shared: dict[str, int] = field(default_factory=dict)

    def declare(
        self,
        name: str,
        written: Any,
        place: Place,
        link: Link,
        start: float,
        *,
        by: tuple[str, ...] = (),
        needed: Any = True,
    ) -> Parameter:
        """It may vary `by` year and age, and is `needed` where that mask is true."""
        shape = (len(self.years), len(self.ages))
        table = _Table(self, name, link, start, by, np.broadcast_to(needed, shape))
        table.fill(written, place, np.ones(shape, bool), ())
        table.follow_links()
        index, known = table.index, table.known
        for axis, dimension in enumerate(("year", "age")):
            first = [np.take(each, [0], axis) for each in (index, known)]
            if dimension not in by or ((index == first[0]).all() and (known == first[1]).all()):
                index, known = first
        return Parameter(link, index, known)


def age_groups(written: list[Any], place: Place, ages: range) -> list[tuple[Span, Place]]:
    """Groups such as 1 and 3-6, which lie among `ages` and do not overlap."""
    groups: list[tuple[Span, Place]] = []
    for position, each in enumerate(written):
        here = getattr(written, "places", {}).get(position, place)
        try:
            group = as_span(int(each) if isinstance(each, str) and each.isdecimal() else each)
        except ValueError:
            raise InputError(
                f"'{each}' is not a group of ages, such as 2 or 3-6. To hold values by age, write them as in "
                "{1: 0.4, 2-6: 0.2}.",
                here,
            ) from None
        if group.first not in ages or group.last not in ages:
            raise InputError(f"the model's ages are {ages[0]}-{ages[-1]}, not {group}. Correct it.", here)
        if twice := [age for other, _ in groups for age in other.values if age in group.values]:
            raise InputError(f"age {twice[0]} is in two groups. Keep it in one.", here)
        groups.append((group, here))
    return groups


class _Table:
    """One parameter while it is read."""

    def __init__(
        self, effects: FixedEffects, name: str, link: Link, start: float, by: tuple[str, ...], needed: Flags
    ) -> None:
        self.effects, self.name, self.link, self.start, self.by = effects, name, link, start, by
        self.needed = needed
        self.index, self.known = np.full(needed.shape, HELD), np.full(needed.shape, float(start))
        self.year, self.age = np.meshgrid(effects.years, effects.ages, indexing="ij")
        self.links: list[tuple[_AsIn, Flags]] = []

    def fill(self, written: Any, place: Place, cells: Flags, labels: tuple[str, ...]) -> None:
        if type(written) in (int, float):
            if not (math.isfinite(written) and self.link.allows(written)):
                raise InputError(f"must be {self.link.allowed}, not {written:g}.", place)
            self.known[cells] = written
        elif isinstance(written, str) and written in _WORDS:
            self._word(written, place, cells, labels)
        elif isinstance(written, list):
            self._groups(dict.fromkeys(range(len(written)), "estimate"), written, place, cells, labels)
        elif not isinstance(written, dict) or not written:
            hint = suggest(written, _WORDS) if isinstance(written, str) else ""
            hint = hint if hint.startswith("Did") else "Or list groups of ages, as in [1, 2-6]."
            raise InputError(f"write a number, or one of {', '.join(_WORDS)}. {hint}", place)
        elif "shared" in written:
            self._share(_Shared.parse(written, place), place, cells)
        elif "as_in" in written:
            self._require("year", place)
            self.links.append((_AsIn.parse(written, place), cells))
        elif list(written) == ["blocks"]:
            self._blocks(written["blocks"], locate(written, "blocks"), cells, labels)
        elif odd := [key for key in written if not key[:1].isdecimal()]:
            cause = f"give groups of ages as keys, or one key of {', '.join(_KEYS)}; not '{odd[0]}' here."
            raise InputError(cause, locate(written, odd[0]))
        else:
            self._groups(written, list(written), place, cells, labels)

    def _require(self, dimension: str, place: Place) -> None:
        if dimension not in self.by:
            raise InputError(f"this cannot differ by {dimension}. Write estimate, or a number.", place)

    def _estimate(self, name: str, place: Place, cells: Flags) -> None:
        self.index[cells], self.known[cells] = len(self.effects.each), 1.0
        self.effects.each.append(FixedEffect(name, self.link, float(self.link.free(self.start)), place))

    def _word(self, word: str, place: Place, cells: Flags, labels: tuple[str, ...]) -> None:
        if word == "estimate":
            self._estimate(self.name + f" ({', '.join(labels)})" * bool(labels), place, cells)
            return
        dimension = word.removeprefix("by_")
        self._require(dimension, place)
        keys, prefix = (self.age, "age ") if dimension == "age" else (self.year, "")
        others = tuple(label for label in labels if label.startswith("age") != (dimension == "age"))
        for key in np.unique(keys[cells & self.needed]):
            self._word("estimate", place, cells & (keys == key), (*others, f"{prefix}{key}"))

    def _groups(
        self, entries: dict[Any, Any], keys: list[Any], place: Place, cells: Flags, labels: tuple[str, ...]
    ) -> None:
        self._require("age", place)
        left = cells & self.needed
        for (group, here), (key, entry) in zip(
            age_groups(keys, place, self.effects.ages), entries.items(), strict=True
        ):
            inside = (self.age >= group.first) & (self.age <= group.last)
            label = f"age{'s' * (group.last > group.first)} {group}"
            self.fill(entry, getattr(entries, "places", {}).get(key, here), cells & inside, (*labels, label))
            left = left & ~inside
        if left.any():
            raise InputError(
                f"age {self.age[left].min()} is in no group. {RANGE_HINT}",
                place,
            )

    def _blocks(self, blocks: Any, place: Place, cells: Flags, labels: tuple[str, ...]) -> None:
        self._require("year", place)
        if not isinstance(blocks, dict) or not blocks or not all(key.isdecimal() for key in blocks):
            raise InputError("give each block under its first year, as in {1990: 1, 2005: estimate}.", place)
        keys = sorted(blocks, key=int)
        if (early := cells & self.needed & (self.year < int(keys[0]))).any():
            raise InputError(f"the first block must begin by {self.year[early].min()}.", place)
        for key, end in zip(keys, [*map(int, keys[1:]), math.inf], strict=True):
            if int(key) > self.effects.years[-1]:
                raise InputError(
                    f"the model ends in {self.effects.years[-1]}. Remove this.", locate(blocks, key)
                )
            inside = cells & (self.year >= int(key)) & (self.year < end)
            self.fill(blocks[key], locate(blocks, key), inside, (*labels, f"from {key}"))

    def _share(self, spec: _Shared, place: Place, cells: Flags) -> None:
        effects = self.effects
        if spec.shared not in effects.shared:
            effects.shared[spec.shared] = len(effects.each)
            self._estimate(spec.shared, place, cells)
        first = effects.each[effects.shared[spec.shared]]
        if first.link != self.link:
            raise InputError(
                f"'{spec.shared}' is another kind of parameter at {first.place}. Give this one its own name.",
                place,
            )
        self.index[cells], self.known[cells] = effects.shared[spec.shared], 1.0

    def follow_links(self) -> None:
        linked = np.any([cells for _, cells in self.links], axis=0)
        for spec, cells in self.links:
            if spec.as_in not in self.effects.years:
                raise spec.error(f"{spec.as_in} is not one of the model's years. Correct it.", "as_in")
            if spec.times != 1 and self.link not in (LOG, SD):
                raise spec.error(
                    "only a parameter with no upper limit can be multiplied. Remove this.", "times"
                )
            row = self.effects.years.index(spec.as_in)
            wanted = (cells & self.needed).any(axis=0)
            unset = (self.index[row] == HELD) & ~self.needed[row] & (self.known[row] == self.start)
            if (lacking := wanted & (linked[row] | unset)).any():
                age = self.age[row][lacking][0]
                raise spec.error(
                    f"age {age} has no value of its own in {spec.as_in}. Name a year that has.", "as_in"
                )
            self.index = np.where(cells, self.index[row], self.index)
            self.known = np.where(cells, self.known[row] * spec.times, self.known)
