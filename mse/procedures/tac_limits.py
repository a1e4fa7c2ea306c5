"""Limits on a rule's TAC, which `TacLimits.apply` applies, and what happens in place of the rule."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.core.arrays import Flags, Floats
from mse.core.exchange import Observations
from mse.core.inputs import warn
from mse.core.spec import Count, Name, NonNegative, Positive, Proportion, Spec, by_shape
from mse.procedures import kernels
from mse.procedures.context import Details, StockEstimate
from mse.procedures.control_points import Curve, Points

if TYPE_CHECKING:
    Sliding = float | Points
else:
    Sliding = by_shape(number=NonNegative, items=Points)

_UNLIMITED = np.array([np.inf])
_SUSPECT_RISE = 5


class MaxChange(Spec):
    up: Sliding | None = None
    down: Sliding | None = None
    free_below: NonNegative = 0.0

    @model_validator(mode="after")
    def _limits_something(self) -> Self:
        if self.up is None and self.down is None:
            raise self.error("give 'up', 'down' or both.")
        if isinstance(self.up, float) and self.up >= _SUSPECT_RISE:
            warn(
                f"this allows a rise of {self.up:.0%}. For {self.up:g}%, write {self.up / 100:g}.",
                self.place("up"),
            )
        return self


class MinChange(Spec):
    """There is no bare form: 0.2 could be a fraction, or kilotonnes."""

    one_of = ("amount", "fraction")

    amount: NonNegative | None = None
    fraction: Proportion | None = None
    only: Literal["up", "down"] | None = None

    def apply(self, tac: Floats, last: Floats) -> Floats:
        size = last * self.fraction if self.fraction is not None else self.amount or 0.0
        small = (np.abs(tac - last) <= size) & (tac != 0)  # a closure is never too small to make
        if self.only is not None:
            small &= tac > last if self.only == "up" else tac < last
        return np.where(small, last, tac)


class PhaseIn(Spec):
    shorthand = "years"

    years: Count
    multiplier: Positive | None = None

    def apply(self, tac: Floats, observations: Observations) -> Floats:
        """The rule's weight is 1/years in its first year, and 1 in the last."""
        first = observations.state["first_decision"]
        weight = (observations.year - first + 1) / self.years
        if weight >= 1:
            return tac
        before = observations.tacs[:, first - 1 - observations.year]
        start: Floats = before if self.multiplier is None else self.multiplier * tac
        return np.asarray(weight * tac + (1 - weight) * start)


class FallbackSpec(Spec):
    one_of = ("tac", "times_last_tac")

    tac: NonNegative | None = None
    times_last_tac: NonNegative | None = None


if TYPE_CHECKING:
    Fallback = Literal["last_tac"] | FallbackSpec
    Change = float | Points | MaxChange
else:
    Fallback = by_shape(keys=FallbackSpec, text=Literal["last_tac"])
    Change = by_shape(number=NonNegative, items=Points, keys=MaxChange)


def fall_back(fallback: Fallback | None, observations: Observations) -> Floats | float:
    if not isinstance(fallback, FallbackSpec):
        return observations.last_tac
    if fallback.tac is not None:
        return fallback.tac
    return observations.last_tac * (fallback.times_last_tac or 0.0)


class Exceptional(Spec):
    survey: Name
    years: Count = 1
    below: Positive | None = None
    above: Positive | None = None
    then: Fallback | None = None

    @model_validator(mode="after")
    def _has_bounds(self) -> Self:
        if self.below is None and self.above is None:
            raise self.error("give 'below', 'above' or both, in the units of the index.")
        if (self.below or 0) >= (self.above or np.inf):
            raise self.error("every index would be exceptional. Make 'below' less than 'above'.", "below")
        return self

    def triggered(self, observations: Observations) -> Flags:
        mean = kernels.recent_mean(observations.indices[self.survey], self.years, 0)
        return (mean < (self.below or 0)) | (mean > (self.above or np.inf))


class LimitsSpec(Spec):
    phase_in: PhaseIn | None = None
    min_change: MinChange | None = None
    max_change: Change | None = None
    min_tac: Annotated[NonNegative | None, Field(description="the floor")] = None
    max_tac: Annotated[NonNegative | None, Field(description="the cap")] = None

    @model_validator(mode="after")
    def _floor_is_under_cap(self) -> Self:
        if self.max_tac is not None and (self.min_tac or 0) > self.max_tac:
            raise self.error("the floor is above the cap. Make min_tac no more than max_tac.", "min_tac")
        return self


class TacLimits:
    def __init__(self, spec: LimitsSpec, fixed: Mapping[str, float]) -> None:
        self._spec, change = spec, spec.max_change
        down = up = None
        self._free_below = 0.0
        if isinstance(change, MaxChange):
            down = None if change.down is None else Curve(change, "down", "fall", fixed)
            up = None if change.up is None else Curve(change, "up", "rise", fixed)
            self._free_below = change.free_below
        elif change is not None:
            down = up = Curve(spec, "max_change", "fall", fixed)
        self._down_name = "change_limit" if down is up else "change_limit_down"
        self._up_name = "change_limit" if down is up else "change_limit_up"
        curves = {self._down_name: down, self._up_name: up}
        self.curves = {name: curve for name, curve in curves.items() if curve is not None}
        self._sliding = [name for name, curve in self.curves.items() if not curve.flat]
        self.details: tuple[str, ...] = ()
        for key in LimitsSpec.model_fields:
            if key == "max_change":
                self.details += tuple(self._sliding)
            if getattr(spec, key) is not None:
                self.details += (f"tac_after_{key}",)

    def apply(
        self, tac: Floats, observations: Observations, estimate: StockEstimate, details: Details
    ) -> Floats:
        """NaN passes through each limit, so a failure stays visible."""
        spec = self._spec
        if spec.phase_in is not None:
            tac = details["tac_after_phase_in"] = spec.phase_in.apply(tac, observations)
        if spec.min_change is not None:
            tac = details["tac_after_min_change"] = spec.min_change.apply(tac, observations.last_tac)
        if spec.max_change is not None:
            tac = details["tac_after_max_change"] = self.max_change(tac, observations.tacs, estimate, details)
        if spec.min_tac is not None:
            tac = details["tac_after_min_tac"] = np.maximum(tac, spec.min_tac or 0.0)
        if spec.max_tac is not None:
            tac = details["tac_after_max_tac"] = np.minimum(tac, spec.max_tac or 0.0)
        return tac

    def max_change(self, wanted: Floats, past: Floats, estimate: StockEstimate, details: Details) -> Floats:
        """Of a TAC or an effort, from the last of its `past` values, (replicate, year)."""
        limits = {name: curve(estimate.status, estimate.reference) for name, curve in self.curves.items()}
        for name in self._sliding:
            details[name] = limits[name]
        down, up = limits.get(self._down_name, _UNLIMITED), limits.get(self._up_name, _UNLIMITED)
        return kernels.limit_change(wanted, past, down, up, self._free_below)
