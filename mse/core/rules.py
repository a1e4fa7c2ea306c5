"""What a procedure asks of the fleets besides the TAC: sizes to release, shares and closures."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, StrictBool, model_validator

from mse.core.errors import InputError, Place
from mse.core.spec import Name, NonNegative, Positive, Proportion, Spec, by_shape

SHARE_TOLERANCE = 0.01  # published shares are rounded


def check_share_total(total: float, place: Place, what: str = "the fleets' shares") -> None:
    if not abs(total - 1) <= SHARE_TOLERANCE + 1e-12:
        raise InputError(f"{what} sum to {total:.6g}. Make them sum to 1 (within {SHARE_TOLERANCE}).", place)


class LargeRelease(Spec):
    """Voluntary release: a share `rate` of the fish of length `above` or more."""

    above: Positive
    rate: Proportion


class SizeRules(Spec):
    minimum_size: NonNegative | None = None
    maximum_size: Positive | None = None
    release_large: LargeRelease | None = None
    full_retention: StrictBool | None = None

    def given(self) -> list[str]:
        return [key for key in SizeRules.model_fields if getattr(self, key) is not None]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.maximum_size is not None and self.maximum_size <= (self.minimum_size or 0):
            raise self.error("the maximum size must be greater than the minimum size.", "maximum_size")
        if self.full_retention and len(self.given()) > 1:
            raise self.error(
                "with full retention no fish is released. Remove the size rules.", "full_retention"
            )
        return self


Names = Annotated[list[Name], Field(min_length=1)]


class Closure(Spec):
    """No fishing in these areas in these seasons. Without one of the lists, in all of them."""

    areas: Names | None = None
    seasons: Names | None = None
    effort_moves: StrictBool | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.areas is None and self.seasons is None:
            raise self.error("give the 'areas' to close, the 'seasons', or both.")
        if self.effort_moves is None:
            raise self.error(
                "add 'effort_moves: true' if the fleets make up for the closure where they may still fish, or "
                "'false' if they do not."
            )
        return self


if TYPE_CHECKING:
    Closed = Closure | list[Closure]
else:
    Closed = by_shape(keys=Closure, items=list[Closure])


class FishingRules(SizeRules):
    """Size rules for every fleet, exceptions by fleet, shares of the TAC, and closures."""

    fleets: dict[Name, SizeRules] | None = None
    shares: dict[Name, NonNegative] | None = None
    closed: Closed | None = None
    _closes_own_areas: bool = False

    @property
    def closures(self) -> list[Closure]:
        return [self.closed] if isinstance(self.closed, Closure) else self.closed or []

    @property
    def closes_own_areas(self) -> bool:
        """Whether the closures were written for one TAC area, and so must lie within it."""
        return self._closes_own_areas

    def in_area(self, area: str | None) -> "FishingRules":
        """Those of one TAC area."""
        return self

    @model_validator(mode="after")
    def _closures_agree(self) -> Self:
        if len({closure.effort_moves for closure in self.closures}) > 1:
            raise self.error("give all these closures the same 'effort_moves'.", "closed")
        return self

    @model_validator(mode="after")
    def _shares_are_whole(self) -> Self:
        if self.shares is not None:
            check_share_total(sum(self.shares.values()), self.place("shares"))
        for fleet in self.fleets or {}:
            self.for_fleet(fleet)
        return self

    def for_fleet(self, fleet: str) -> SizeRules:
        """The general rules, with the fleet's own in their place where it has any."""
        own = (self.fleets or {}).get(fleet)
        if own is None:
            return self
        if own.full_retention or self.full_retention:
            return own if own.given() else self
        chosen: Mapping[str, object] = {
            key: getattr(rules, key) for rules in (self, own) for key in rules.given()
        }
        return SizeRules.parse(chosen, self.place("fleets", fleet))

    @cached_property
    def signature(self) -> str:
        """Equal for rules that have the same effect, so that a model prepares each set once."""
        return self.model_dump_json(include=set(FishingRules.model_fields), exclude_none=True)
