"""What a procedure asks of the fleets besides the TAC: sizes to release, and shares."""

from collections.abc import Mapping
from functools import cached_property
from typing import Self

from pydantic import StrictBool, model_validator

from mse.core.errors import InputError, Place
from mse.core.spec import Name, NonNegative, Positive, Proportion, Spec

SHARE_TOLERANCE = 0.01  # published shares are rounded


def check_share_total(total: float, place: Place) -> None:
    if not abs(total - 1) <= SHARE_TOLERANCE + 1e-12:
        raise InputError(
            f"the fleets' shares sum to {total:.6g}. Make them sum to 1 (within {SHARE_TOLERANCE}).", place
        )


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


class FishingRules(SizeRules):
    """Size rules for every fleet, exceptions by fleet, and shares of the TAC."""

    fleets: dict[Name, SizeRules] | None = None
    shares: dict[Name, NonNegative] | None = None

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
