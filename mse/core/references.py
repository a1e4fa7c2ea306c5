"""Reference points and named values, as metrics and rules compare with them."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mse.core.multiples import Multiple

Value = TypeVar("Value")
Named = Mapping[str, Multiple]  # each a number, or a multiple of a reference point and never of another name

_AMOUNT = re.compile(r"(Bmsy|MSY|B0|equilibrium_B0|carrying_capacity)(_|$)|.*_at_msy")
_RATE_AT_MSY = re.compile(r"[FU]msy(_|$)")
_DYNAMIC = "dynamic_B0"


@dataclass(frozen=True)
class References(Mapping[str, Any]):
    """A reference point that does not exist protects nobody.

    Where a stock cannot replace itself, an amount at MSY is infinite, and so out of reach, and a rate at MSY is 0.
    Its dynamic B0 is out of reach too, since that would follow it down to nothing.
    """

    points: Mapping[str, Any]  # numbers, or arrays whose first axis is the replicate
    named: Named = field(default_factory=dict)

    def __iter__(self) -> Iterator[str]:
        return iter([*self.points, *self.named])

    def __len__(self) -> int:
        return len(self.points) + len(self.named)

    def __getitem__(self, name: str) -> Any:
        if name in self.named:
            return self.named[name].value(self)
        values = self.points[name]
        if _AMOUNT.match(name):
            return np.where(values > 0, values, np.inf)
        if name.startswith(_DYNAMIC):
            viable = self.points["Bmsy" + name.removeprefix(_DYNAMIC)] > 0
            return np.where(viable, values.T, np.inf).T
        return np.nan_to_num(values) if _RATE_AT_MSY.match(name) else values


class Places(NamedTuple):
    """A model's areas, and which of its yearly values they have of their own."""

    areas: Sequence[str]
    tac_areas: Sequence[str]
    variables: Collection[str]

    def has(self, variable: str, area: str) -> bool:
        """What is not one of the model's variables is a procedure's detail, which each TAC area has."""
        if variable in self.variables:
            return name_in(variable, area) in self.variables
        return area in self.tac_areas


def shared_areas(models: Sequence[Places]) -> list[str]:
    return [area for area in models[0].areas if all(area in each.areas for each in models)] if models else []


def named_values(named: Named, points: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are numbers or multiples of these points, with the points just as they are."""
    return {name: level.value(points) for name, level in named.items() if level.of in (None, *points)}


def base_of(name: str, named: Named) -> str | None:
    """The reference point behind a name; None for a plain number."""
    return named[name].of if name in named else name


def spelled_out(level: Multiple, named: Named) -> Multiple:
    """As a number, or a multiple of a reference point."""
    base = named.get(level.of or "", Multiple(1.0, level.of))
    return Multiple(level.times * base.times, base.of)


def name_in(name: str, area: str | None) -> str:
    return name if area is None else f"{name}_{area}"


def in_area(values: Mapping[str, Value], area: str | None) -> dict[str, Value]:
    """An area's own, without its name."""
    suffix = name_in("", area or None)
    return {name.removesuffix(suffix): each for name, each in values.items() if name.endswith(suffix)}


def named_in_area(named: Named, area: str | None) -> Named:
    suffix = name_in("", area or None)
    return {
        name: level._replace(of=level.of and level.of.removesuffix(suffix))
        for name, level in in_area(named, area).items()
    }


def in_every_area(names: Iterable[str], areas: Iterable[str]) -> list[str]:
    """Those that each area has its own of, without the area. All of them, if there are no areas."""
    every = dict.fromkeys(names)
    first, *others = [in_area(every, area) for area in areas] or [every]
    return [name for name in first if all(name in other for other in others)]


def only_of_total(names: Collection[str], areas: Iterable[str]) -> list[str]:
    """Those that some area lacks its own of."""
    shared = set(in_every_area(names, areas))
    return [name for name in names if name not in shared]
