"""Control rules: from an estimate, an index or the calendar to a TAC before limits."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mse.core.arrays import Floats
from mse.core.exchange import Observations
from mse.core.multiples import Level
from mse.core.spec import NonNegative, Spec
from mse.procedures.context import Context, Details
from mse.procedures.control_points import Curve, Points
from mse.procedures.estimators import Estimate
from mse.procedures.index_rules import IndexRatio, IndexRule, IndexSlope, IndexTarget
from mse.procedures.indices import weights_of


def _year(value: Any) -> int:
    if not str(value).isdecimal():
        raise ValueError(f"write years and amounts, such as {{2025: 4000}}; '{value}' is not a year")
    return int(value)


ByYear = Annotated[dict[Annotated[int, BeforeValidator(_year)], NonNegative], Field(min_length=1)]

_GIVES = {
    "constant_f": "f",
    "f_at_biomass": "f",
    "constant_harvest_rate": "harvest_rate",
    "harvest_rate_at_biomass": "harvest_rate",
    "tac_at_biomass": "tac",
}


class RuleSpec(Spec):
    one_of = ("constant_catch", "catch_schedule", *_GIVES, "index_slope", "index_target", "index_ratio")

    constant_catch: NonNegative | None = None
    catch_schedule: ByYear | None = None
    constant_f: Level | None = None
    f_at_biomass: Points | None = None
    constant_harvest_rate: Level | None = None
    harvest_rate_at_biomass: Points | None = None
    tac_at_biomass: Points | None = None
    index_slope: IndexSlope | None = None
    index_target: IndexTarget | None = None
    index_ratio: IndexRatio | None = None

    @property
    def needs_estimate(self) -> bool:
        return self.choice() in _GIVES

    @model_validator(mode="wrap")
    @classmethod
    def _plugin_is_misplaced(cls, value: Any, handler: Any) -> Any:
        if isinstance(value, dict) and "python" in value:
            raise ValueError("a plug-in stands in place of 'rule'. Move 'python' and 'with' up one level")
        return handler(value)


class Rule:
    def __init__(self, spec: RuleSpec, fixed: Mapping[str, float]) -> None:
        self._spec, key = spec, spec.choice()
        written = getattr(spec, key)
        self.gives = _GIVES.get(key, "tac")
        self.curve = Curve(spec, key, self.gives, fixed) if spec.needs_estimate else None
        self._index = written if isinstance(written, IndexRule) else None
        self.surveys = list(weights_of(self._index.survey)) if self._index else []
        self._schedule: dict[int, float] = spec.catch_schedule or {0: spec.constant_catch or 0.0}
        self.details: tuple[str, ...] = () if self.gives == "tac" else (f"target_{self.gives}",)
        if self._index is not None:
            self.details = (self._index.statistic, "tac_multiplier")

    def check(self, context: Context, first_decision: int) -> None:
        if self._index is not None:
            self._index.check(context)
        if min(self._schedule) > first_decision:
            raise self._spec.error(
                f"the schedule has no catch for {first_decision}. Add one.", "catch_schedule"
            )

    def __call__(self, observations: Observations, estimate: Estimate | None, details: Details) -> Floats:
        if self._index is not None:
            return self._index.tac(observations, details)
        if self.curve is None or estimate is None:
            since = max(year for year in self._schedule if year <= observations.year)
            return np.full(observations.replicates, self._schedule[since])
        level = self.curve(estimate.status, estimate.reference)
        if self.curve.flat:
            level = np.full(observations.replicates, level)
        if self.gives == "tac":
            return level
        details[self.details[0]] = level
        if self.curve.level_names and estimate.tac_at is not None:
            return estimate.tac_at("f" if self.gives == "f" else "exploitation_rate", level)
        return (-np.expm1(-level) if self.gives == "f" else level) * estimate.biomass
