"""The parts of a model that a value may be written for: seasons, areas and growth groups."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from mse.core.errors import InputError, Place

SEASON, AREA, GROWTH_GROUP = DIVISIONS = ("season", "area", "growth_group")
GROWTH, FUTURE_YEAR = "growth", "future year"

# For each division, the names that stand for the part, its own first. Also the share of the year's `GROWTH` that
# has passed, and the `FUTURE_YEAR`, counted from 0.
Part = Mapping[str, Any]


class NotGiven(InputError):
    """The value is not written for this part."""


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

    def is_like(self, other: Part) -> bool:
        return all(self.part.get(key) == other.get(key) for key in self.asked)

    def choose(self, division: str, written: Collection[str], place: Place) -> str:
        """Which of the `written` names stands for this part."""
        if not (names := self.get(division)):
            raise NotGiven(
                f"this value cannot vary by {in_words(division)}. Give one for all of them.", place
            )
        for name in names:
            if name in written:
                return str(name)
        raise NotGiven(f"there is no value for {names[0]}. Give every {in_words(division)} one.", place)


def in_words(division: str) -> str:
    return division.replace("_", " ")
