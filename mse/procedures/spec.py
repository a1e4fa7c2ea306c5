"""One procedure's YAML."""

from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from mse.core.document import Section, merge
from mse.core.plugins.plugin import PluginSpec, Target
from mse.core.rules import FishingRules
from mse.core.spec import Count, Name, NonNegative, Unparsed
from mse.procedures.control_points import MOST_EFFORT
from mse.procedures.control_rules import ByYear, RuleSpec
from mse.procedures.estimators import EstimateSpec
from mse.procedures.tac_limits import Exceptional, Fallback, LimitsSpec, MaxChange


class ProcedureSpec(FishingRules, LimitsSpec):
    one_of = ("rule", "python")

    description: str | None = None
    estimate: EstimateSpec | None = None
    rule: RuleSpec | None = None
    python: Target | None = None
    parameters: Unparsed | None = Field(default=None, alias="with")
    fixed_tacs: ByYear | None = None
    max_effort: Annotated[NonNegative, Field(le=MOST_EFFORT)] | None = None
    interval: Count | None = None
    exceptional: Exceptional | None = None
    fallback: Fallback | None = None
    areas: dict[Name, Unparsed] | None = None

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.parameters is not None and self.python is None:
            raise self.error("'with' holds a plug-in's parameters. Add 'python', or remove it.", "with")
        if self.estimate is None and self.uses_estimate:
            key = "rule" if self.rule is not None and self.rule.needs_estimate else "max_change"
            raise self.error("this depends on biomass. Add an 'estimate', such as a survey_mean.", key)
        for key in ("phase_in", "min_change", "min_tac", "max_tac", "exceptional", "fallback", "shares"):
            if self.rule is not None and self.rule.sets_effort and getattr(self, key) is not None:
                raise self.error(
                    f"'{key}' acts on a TAC, and this rule sets effort. Remove it, or set a TAC with a 'max_effort'.",
                    key,
                )
        return self

    @property
    def uses_estimate(self) -> bool:
        change = self.max_change
        limits = (change.up, change.down) if isinstance(change, MaxChange) else (change,)
        sliding = any(isinstance(limit, list) for limit in limits)
        return sliding or (self.rule is not None and self.rule.needs_estimate)

    @property
    def document(self) -> Section:
        """As it was written, with any grid's levels and overrides laid over it."""
        written: Section = self._source
        return written

    def plugin(self) -> PluginSpec:
        return PluginSpec.parse(self._source.only("python", "with"))

    def in_area(self, area: str | None) -> "ProcedureSpec":
        return self._by_area.get(area or "", self)

    @cached_property
    def _by_area(self) -> dict[str, "ProcedureSpec"]:
        return {area: self._for_area(area) for area in self.areas or {}}

    def _for_area(self, area: str) -> "ProcedureSpec":
        changes = (self.areas or {})[area]
        if "areas" in changes:
            raise self.error("an area has no areas of its own. Remove this key.", "areas", area, "areas")
        own = ProcedureSpec.parse(merge(self._source.without("areas"), changes))
        own._closes_own_areas = "closed" in changes
        return own
