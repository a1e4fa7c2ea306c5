"""The parts of a model that a value may be written for: seasons, areas and growth groups."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from mse.core.errors import InputError, Place

SEASON, AREA, GROWTH_GROUP = DIVISIONS = ("season", "area", "growth_group")
GROWTH, FUTURE_YEAR = "growth", "future year"

# For each division, the names that stand for the part, its own first. Also the share of the year's `GROWTH` that
# has passed, and the `FUTURE_YEAR`, counted from 0.
Part = Mapping[str, Any]


class NotGiven(InputError):
    """The value is not written for this part of a `division`."""

    division: str

    def of(self, division: str) -> Self:
        self.division = division
        return self


@dataclass(frozen=True)
class Where:
    """The part that a value is wanted for. It notes what was asked of it, so that parts alike can share a value."""

    part: Part = field(default_factory=dict)
    asked: set[str] = field(default_factory=set)

    def get(self, key: str) -> Any:
        self.asked.add(key)
        return self.part.get(key)

    def without(self, *keys: str) -> "Where":
        return Where({key: each for key, each in self.part.items() if key not in keys}, self.asked)

    def in_future_year(self, step: int) -> "Where":
        return Where({**self.part, FUTURE_YEAR: step}, self.asked)

    def is_like(self, other: Part) -> bool:
        return all(self.part.get(key) == other.get(key) for key in self.asked)

    def choose(self, division: str, written: Collection[str], place: Place) -> str:
        """Which of the `written` names stands for this part."""
        names, words = self.get(division), in_words(division)
        for name in names or ():
            if name in written:
                return str(name)
        cause = (
            f"there is no value for {words} {names[0]}. Give every {words} one."
            if names
            else (f"this value cannot vary by {words}. Give one for all of them.")
        )
        raise NotGiven(cause, place).of(division)


def in_words(division: str) -> str:
    return division.replace("_", " ")
