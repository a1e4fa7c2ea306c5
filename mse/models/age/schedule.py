"""Biology and gear in one season, area and growth group.

Arrays are (draw, year, sex, age), with size 1 where they do not vary. The code works with NumPy or JAX arrays, so
that a fit and the simulator share it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.core.inputs import warn
from mse.core.rules import SizeRules
from mse.core.spec import Spec
from mse.models.age.spec import AgeSpec, Fleet, SurveySpec
from mse.models.quantities import Array, Bounds, Evaluator, Maths
from mse.models.quantities.evaluator import NON_NEGATIVE, POSITIVE, PROPORTION

_MOST_EFFECT = 10
_NEARLY = 0.8  # of a curve's height


@dataclass(frozen=True)
class FleetGear:
    selectivity: Array
    height: Array  # what the selectivity's formula rises towards, (draw, year, 1, 1)
    weight: Array
    discard_weight: Array
    retention: Array  # before any size limit
    minimum_size: Array | None
    release_deaths: Array  # for each fish released


@dataclass(frozen=True)
class SurveyGear:
    selectivity: Array
    weight: Array  # what one fish adds to the index
    timing: Array


class PerFishCaught(NamedTuple):
    kept: Array  # probability of retention
    landed: Array  # weight
    discarded: Array  # weight that dies after release
    deaths: Array  # by retention or after release


@dataclass(frozen=True, eq=False)
class Schedule:
    maths: Maths
    natural_mortality: Array
    weight: Array
    spawning: Array  # what one fish adds to SSB; 0 for males
    spawning_time: Array  # share of M before spawning
    spawning_time_fishing: Array
    length: Array | None
    length_sd: Array | None
    legal_size: Array | None
    fleets: dict[str, FleetGear]
    surveys: dict[str, SurveyGear]
    least_full_selection: float  # 1 where F comes from the harvest rate, which the cap must then limit too

    def eggs(self, exponent: Array | None) -> Array:
        """Egg production of one fish: maturity * weight**exponent."""
        if exponent is None:
            return self.spawning
        return self.spawning * self.maths.xp.where(self.weight > 0, self.weight, 1.0) ** (exponent - 1)

    def reaching(self, size: Array | float | None) -> Array | float:
        """P(length >= size), with normal lengths at age. A size of 0 or None is no limit."""
        if size is None:
            return 1.0
        assert self.length is not None
        return self.maths.xp.where(
            size > 0, self.maths.normal_cdf((self.length - size) / self.length_sd), 1.0
        )

    def legal_weight(self, rules: SizeRules | None = None) -> Array:
        """What one fish adds to the legal biomass. Voluntary release does not change it."""
        if rules and rules.full_retention:
            return self.weight
        return self.weight * self._within(self.legal_size, rules)

    def kept(self, fleet: str, rules: SizeRules | None = None, floor: float | None = None) -> Array:
        """P(a fish that is caught is kept, and has at least the length `floor`)."""
        gear = self.fleets[fleet]
        if rules and rules.full_retention:
            return self.maths.xp.ones((1, 1, 1, 1)) * self.reaching(floor)
        kept = self._within(gear.minimum_size, rules, floor)
        if rules and (large := rules.release_large):
            kept = kept - large.rate * self._within(gear.minimum_size, rules, max(large.above, floor or 0))
        return gear.retention * kept

    def per_fish_caught(self, fleet: str, rules: SizeRules | None = None) -> PerFishCaught:
        gear, kept = self.fleets[fleet], self.kept(fleet, rules)
        dead_discards = (1 - kept) * gear.release_deaths
        return PerFishCaught(
            kept, kept * gear.weight, dead_discards * gear.discard_weight, kept + dead_discards
        )

    def full_selection(self, fleet: str) -> Array:
        """The selectivity at which the cap on fishing applies, (draw, year, 1, 1), so that rescaling changes nothing.

        It is the peak over sexes and ages, or the height of a curve that some age nearly reaches.
        """
        xp, gear = self.maths.xp, self.fleets[fleet]
        peak = gear.selectivity.max(axis=(2, 3), keepdims=True)
        full = xp.where(peak >= _NEARLY * gear.height, xp.maximum(gear.height, peak), peak)
        return xp.maximum(xp.where(full > 0, full, 1.0), self.least_full_selection)

    def peak_effect(self, fleet: str, rules: SizeRules | None = None) -> Array:
        """Full selection, or more where a released fish counts as more than one death."""
        kills = self.fleets[fleet].selectivity * self.per_fish_caught(fleet, rules).deaths
        return self.maths.xp.maximum(self.full_selection(fleet), kills.max(axis=(2, 3), keepdims=True))

    def _within(self, minimum: Array | None, rules: SizeRules | None, floor: float | None = None) -> Array:
        """P(length is legal, and at least `floor`). The rules' minimum size replaces the standing one."""
        xp = self.maths.xp
        if rules and rules.minimum_size is not None:
            minimum = rules.minimum_size
        if floor is not None:
            minimum = floor if minimum is None else xp.maximum(minimum, floor)
        if rules is None or rules.maximum_size is None:
            return self.reaching(minimum)
        return xp.maximum(self.reaching(minimum) - self.reaching(rules.maximum_size), 0.0)


def evaluate_schedule(spec: AgeSpec, evaluator: Evaluator) -> Schedule:
    """The schedules through the years of the history."""
    xp = evaluator.maths.xp
    length = _optional(evaluator, spec, "length", POSITIVE)
    if length is not None:
        evaluator = evaluator.knowing(length=length)
    weight = evaluator.get(spec, "weight", NON_NEGATIVE)
    evaluator = evaluator.knowing(weight=weight)
    length_sd = _optional(evaluator, spec, "length_sd", POSITIVE)
    if length is not None and spec.length_cv is not None:
        length_sd = length * evaluator.get(spec, "length_cv", POSITIVE)
    if spec.fecundity is None:
        spawning = weight * evaluator.get(spec, "maturity", PROPORTION)
    else:
        spawning = evaluator.get(spec, "fecundity", NON_NEGATIVE)
    spawning = spawning * xp.asarray([float(sex != "male") for sex in spec.sex_names]).reshape(1, 1, -1, 1)
    spawning_time = evaluator.get(spec, "spawning_time", PROPORTION)
    scale = evaluator.get(spec.fishing, "release_mortality_scale", NON_NEGATIVE)
    return Schedule(
        maths=evaluator.maths,
        least_full_selection=float(spec.fishing.f_is_multiplier and spec.fishing.equation != "baranov"),
        natural_mortality=_natural_mortality(spec, evaluator),
        weight=weight,
        spawning=spawning,
        spawning_time=spawning_time,
        spawning_time_fishing=_optional(evaluator, spec, "spawning_time_fishing", PROPORTION, spawning_time),
        length=length,
        length_sd=length_sd,
        legal_size=_optional(evaluator, spec, "legal_size", NON_NEGATIVE),
        fleets={name: _fleet_gear(fleet, evaluator, weight, scale) for name, fleet in spec.fleets.items()},
        surveys={
            name: _survey_gear(survey, evaluator, weight, spawning) for name, survey in spec.surveys.items()
        },
    )


def _natural_mortality(spec: AgeSpec, evaluator: Evaluator) -> Array:
    mortality, process = evaluator.get(spec, "natural_mortality", POSITIVE), spec.processes.natural_mortality
    for covariate in process.covariates.values() if process else ():
        effect = covariate.lagged_effect(covariate.past(evaluator), evaluator)
        if evaluator.checking and np.abs(effect).max() > _MOST_EFFECT:
            raise covariate.error(
                f"this changes log M by {np.abs(effect).max():.3g}. Check the covariate's units, or 'standardise' it.",
                "effect",
            )
        mortality = mortality * evaluator.maths.xp.exp(effect)
    return mortality


def _optional(evaluator: Evaluator, spec: Spec, key: str, bounds: Bounds, otherwise: Array = None) -> Array:
    return otherwise if getattr(spec, key) is None else evaluator.get(spec, key, bounds)


def _fleet_gear(fleet: Fleet, evaluator: Evaluator, stock_weight: Array, scale: Array) -> FleetGear:
    xp, release = evaluator.maths.xp, fleet.release_mortality
    retention = evaluator.get(fleet, "retention", PROPORTION)
    if release is None:
        if evaluator.checking and (fleet.minimum_size is not None or np.any(retention < 1)):
            raise fleet.error(
                "this fleet releases fish. Add 'release_mortality: {proportion: ...}' or '{rate: ...}'."
            )
        deaths = xp.zeros((1, 1, 1, 1))
    elif release.rate is not None:
        deaths = -xp.expm1(-scale * evaluator.get(release, "rate", NON_NEGATIVE))
    else:
        deaths = scale * evaluator.get(release, "proportion", NON_NEGATIVE)
        if evaluator.checking and deaths.max() > 1:
            warn(
                f"a released fish counts as {deaths.max():.3g} deaths. If the figure is an instantaneous rate, "
                "write it under 'rate'.",
                release.place("proportion"),
            )
    weight = _optional(evaluator, fleet, "weight", NON_NEGATIVE, stock_weight)
    heights = replace(evaluator, heights=True, checking=False)
    return FleetGear(
        selectivity=evaluator.get(fleet, "selectivity", NON_NEGATIVE),
        height=heights.get(fleet, "selectivity").max(axis=(2, 3), keepdims=True),
        weight=weight,
        discard_weight=_optional(evaluator, fleet, "discard_weight", NON_NEGATIVE, weight),
        retention=retention,
        minimum_size=_optional(evaluator, fleet, "minimum_size", NON_NEGATIVE),
        release_deaths=deaths,
    )


def _survey_gear(survey: SurveySpec, evaluator: Evaluator, weight: Array, spawning: Array) -> SurveyGear:
    per_fish = {"biomass": weight, "ssb": spawning, "numbers": evaluator.maths.xp.ones((1, 1, 1, 1))}
    return SurveyGear(
        selectivity=evaluator.get(survey, "selectivity", NON_NEGATIVE),
        weight=_optional(evaluator, survey, "weight", NON_NEGATIVE, per_fish[survey.measures]),
        timing=evaluator.get(survey, "timing", PROPORTION),
    )
