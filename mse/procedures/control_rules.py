"""Control rules: from an estimate, an index or the calendar to a TAC before limits (see `tac_limits`).

To add one, write a class with its YAML keys as fields and a `tac` method, and give it a field in `RuleSpec`.
`rule.py` has the classes to derive it from, and CONTRIBUTING.md an example.
"""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mse.core.arrays import Floats
from mse.core.exchange import Observations
from mse.core.multiples import Level
from mse.core.spec import NonNegative, Spec
from mse.procedures.context import Context, Details, StockEstimate
from mse.procedures.control_points import Curve, Points
from mse.procedures.index_rules import IndexRatio, IndexSlope, IndexTarget
from mse.procedures.rule import ControlRule


def _year(value: Any) -> int:
    if not str(value).isdecimal():
        raise ValueError(f"write years and amounts, such as {{2025: 4000}}; '{value}' is not a year")
    return int(value)


ByYear = Annotated[dict[Annotated[int, BeforeValidator(_year)], NonNegative], Field(min_length=1)]


class CatchSchedule(ControlRule):
    """Each catch holds from its year until the next one's."""

    def __init__(self, spec: "RuleSpec", fixed: Mapping[str, float]) -> None:
        self._spec = spec
        self._catches = spec.catch_schedule or {0: spec.constant_catch or 0.0}

    def check(self, context: Context, first_decision: int) -> None:
        if min(self._catches) > first_decision:
            raise self._spec.error(
                f"the schedule has no catch for {first_decision}. Add one.", "catch_schedule"
            )

    def tac(self, observations: Observations, estimate: StockEstimate, details: Details) -> Floats:
        since = max(year for year in self._catches if year <= observations.year)
        return np.full(observations.replicates, self._catches[since])


class ControlPointRule(ControlRule):
    """Reads a target off its control points at the estimated stock status. A constant has one point."""

    needs_estimate = True
    gives: ClassVar[str]  # what the target is

    def __init__(self, spec: "RuleSpec", fixed: Mapping[str, float]) -> None:
        self._curve = Curve(spec, spec.choice(), self.gives, fixed)

    @property
    def curve(self) -> Curve:
        return self._curve

    def target(self, observations: Observations, estimate: StockEstimate) -> Floats:
        level = self._curve(estimate.status, estimate.reference)
        return np.full(observations.replicates, level) if self._curve.flat else level


class TargetF(ControlPointRule):
    gives = "f"
    details = ("target_f",)

    def tac(self, observations: Observations, estimate: StockEstimate, details: Details) -> Floats:
        f = details["target_f"] = self.target(observations, estimate)
        if self._curve.level_names and estimate.tac_at is not None:  # the model's own F, such as Fmsy
            return estimate.tac_at("f", f)
        return -np.expm1(-f) * estimate.biomass


class TargetHarvestRate(ControlPointRule):
    gives = "harvest_rate"
    details = ("target_harvest_rate",)

    def tac(self, observations: Observations, estimate: StockEstimate, details: Details) -> Floats:
        rate = details["target_harvest_rate"] = self.target(observations, estimate)
        if self._curve.level_names and estimate.tac_at is not None:  # the model's own rate, such as Umsy
            return estimate.tac_at("exploitation_rate", rate)
        return rate * estimate.biomass


class TargetTac(ControlPointRule):
    gives = "tac"

    def tac(self, observations: Observations, estimate: StockEstimate, details: Details) -> Floats:
        return self.target(observations, estimate)


class TargetEffort(TargetTac):
    gives = "effort"
    sets_effort = True


class ConstantEffort(TargetEffort):
    needs_estimate = False


class RuleSpec(Spec):
    # These are written as a bare number or table, so each names the class that applies it.
    constant_catch: Annotated[NonNegative | None, CatchSchedule] = None
    catch_schedule: Annotated[ByYear | None, CatchSchedule] = None
    constant_f: Annotated[Level | None, TargetF] = None
    f_at_biomass: Annotated[Points | None, TargetF] = None
    constant_harvest_rate: Annotated[Level | None, TargetHarvestRate] = None
    harvest_rate_at_biomass: Annotated[Points | None, TargetHarvestRate] = None
    tac_at_biomass: Annotated[Points | None, TargetTac] = None
    constant_effort: Annotated[NonNegative | None, ConstantEffort] = None
    effort_at_biomass: Annotated[Points | None, TargetEffort] = None
    # These have keys of their own, and are their own rules.
    index_slope: IndexSlope | None = None
    index_target: IndexTarget | None = None
    index_ratio: IndexRatio | None = None

    @property
    def needs_estimate(self) -> bool:
        return bool(self._rule_class().needs_estimate)

    @property
    def sets_effort(self) -> bool:
        return bool(self._rule_class().sets_effort)

    def build(self, fixed: Mapping[str, float]) -> ControlRule:
        """`fixed` are the reference points that are the same in every replicate and year."""
        written = getattr(self, self.choice())
        return written if isinstance(written, ControlRule) else self._rule_class()(self, fixed)

    def _rule_class(self) -> Any:
        written = getattr(self, key := self.choice())
        return type(written) if isinstance(written, ControlRule) else RuleSpec.model_fields[key].metadata[0]

    @model_validator(mode="wrap")
    @classmethod
    def _plugin_is_misplaced(cls, value: Any, handler: Any) -> Any:
        if isinstance(value, dict) and "python" in value:
            raise ValueError("a plug-in stands in place of 'rule'. Move 'python' and 'with' up one level")
        return handler(value)


RuleSpec.one_of = tuple(RuleSpec.model_fields)
