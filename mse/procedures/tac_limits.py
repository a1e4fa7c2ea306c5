"""Limits on a rule's TAC, and what happens in place of the rule."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse.core.arrays import Flags, Floats
from mse.core.exchange import Observations
from mse.core.inputs import warn
from mse.core.spec import Count, Name, NonNegative, Positive, Proportion, Spec, by_shape
from mse.procedures import kernels
from mse.procedures.context import Details
from mse.procedures.control_points import Curve, Points
from mse.procedures.estimators import Estimate

if TYPE_CHECKING:
    Sliding = float | Points
else:
    Sliding = by_shape(number=NonNegative, items=Points)

_UNLIMITED = np.array([np.inf])
_NO_ESTIMATE = Estimate(np.empty(0), np.empty(0), {})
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


class PhaseIn(Spec):
    shorthand = "years"

    years: Count
    multiplier: Positive | None = None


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


ORDER = tuple(LimitsSpec.model_fields)
_Step = Callable[[Floats, Observations, Estimate, Details], Floats]


class Limits:
    """Applies those that are given, in `ORDER`. NaN passes through each, so a failure stays visible."""

    def __init__(self, spec: LimitsSpec, fixed: Mapping[str, float]) -> None:
        self._spec, change = spec, spec.max_change
        self._down = self._up = None
        self._free = 0.0
        if isinstance(change, MaxChange):
            self._down = None if change.down is None else Curve(change, "down", "fall", fixed)
            self._up = None if change.up is None else Curve(change, "up", "rise", fixed)
            self._free = change.free_below
        elif change is not None:
            self._down = self._up = Curve(spec, "max_change", "fall", fixed)
        names = ["change_limit"] * 2 if self._down is self._up else ["change_limit_down", "change_limit_up"]
        pairs = zip(names, (self._down, self._up), strict=True)
        self.curves = {name: curve for name, curve in pairs if curve is not None}
        self._sliding = [name for name, curve in self.curves.items() if not curve.flat]
        self._names = names
        self._steps: dict[str, _Step] = {
            f"tac_after_{key}": getattr(self, f"_{key}") for key in ORDER if getattr(spec, key) is not None
        }
        self.details: tuple[str, ...] = ()
        for step in self._steps:
            self.details += (*self._sliding, step) if step == "tac_after_max_change" else (step,)

    def __call__(
        self, tac: Floats, observations: Observations, estimate: Estimate | None, details: Details
    ) -> Floats:
        for name, step in self._steps.items():
            tac = details[name] = step(tac, observations, estimate or _NO_ESTIMATE, details)
        return tac

    def _phase_in(self, tac: Floats, observations: Observations, *_: object) -> Floats:
        """The rule's weight is 1/years in its first year, and whole in the last."""
        phase, first = self._spec.phase_in, observations.state["first_decision"]
        assert phase is not None
        weight = (observations.year - first + 1) / phase.years
        if weight >= 1:
            return tac
        before = observations.tacs[:, first - 1 - observations.year]
        start: Floats = before if phase.multiplier is None else phase.multiplier * tac
        return np.asarray(weight * tac + (1 - weight) * start)

    def _min_change(self, tac: Floats, observations: Observations, *_: object) -> Floats:
        smallest, last = self._spec.min_change, observations.last_tac
        assert smallest is not None
        size = last * smallest.fraction if smallest.fraction is not None else smallest.amount or 0.0
        small = (np.abs(tac - last) <= size) & (tac != 0)  # a closure is never too small to make
        if smallest.only is not None:
            small &= tac > last if smallest.only == "up" else tac < last
        return np.where(small, last, tac)

    def _max_change(
        self, tac: Floats, observations: Observations, estimate: Estimate, details: Details
    ) -> Floats:
        limits = {name: curve(estimate.status, estimate.reference) for name, curve in self.curves.items()}
        for name in self._sliding:
            details[name] = limits[name]
        down, up = limits.get(self._names[0], _UNLIMITED), limits.get(self._names[1], _UNLIMITED)
        return kernels.limit_change(tac, observations.tacs, down, up, self._free)

    def _min_tac(self, tac: Floats, *_: object) -> Floats:
        return np.maximum(tac, self._spec.min_tac or 0.0)

    def _max_tac(self, tac: Floats, *_: object) -> Floats:
        return np.minimum(tac, self._spec.max_tac or 0.0)
