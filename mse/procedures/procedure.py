"""A procedure: its parts, and the order in which they act each year."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import RunError, unknown
from mse.core.exchange import Advice, Observations
from mse.core.inputs import warn
from mse.core.references import Named, References, named_in_area, named_values
from mse.core.rules import FishingRules
from mse.procedures import kernels
from mse.procedures.context import NO_ESTIMATE, Context, Details, Proposal, StockEstimate, Truth
from mse.procedures.control_points import Curve
from mse.procedures.effort_limits import EFFORT_DETAILS, EffortInForce, shown, with_landings_for_tacs
from mse.procedures.estimators import FromTruth, build_estimator
from mse.procedures.plugin import PluginRule
from mse.procedures.rule import LastTacRule
from mse.procedures.spec import ProcedureSpec
from mse.procedures.tac_limits import TacLimits, fall_back

EVENTS = {
    "fallback": "the procedure gave no usable TAC, and its fallback applied",
    "fit_failed": "the production model's fit failed",
    "exceptional": "an exceptional index set the rule aside",
}
_UNUSABLE = (
    "the {what} for {year} was NaN, infinite or negative. A fit may have failed, or a survey had no values."
)


class Procedure:
    """Holds no state of its own: that lives in `Observations.state`, so one object serves every block."""

    def __init__(self, spec: ProcedureSpec) -> None:
        self.spec = spec
        self.rules: FishingRules = spec
        self._areas = {area: Procedure(spec.in_area(area)) for area in spec.areas or {}}
        estimator = build_estimator(spec.estimate) if spec.estimate else None
        self._estimator = estimator if spec.uses_estimate else None
        fixed = estimator.fixed if estimator else {}
        self._rule = PluginRule(spec.plugin()) if spec.rule is None else spec.rule.build(fixed)
        self._limits = TacLimits(spec, fixed)
        self._fixed_tacs = spec.fixed_tacs or {}
        self._interval = spec.interval or 1
        self._named: Named = {}
        self.sets_effort: bool = self._rule.sets_effort

        self._own_details = (
            *(self._estimator.details if self._estimator else ()),
            *self._rule.details,
            "raw_tac",
            *(EFFORT_DETAILS if self.sets_effort else ()),
            *(name for name in self._limits.details if not (self.sets_effort and name.startswith("tac_"))),
            "fallback",
            *(("exceptional",) if spec.exceptional else ()),
        )
        others = self._areas.values()
        names = (*self._own_details, *(name for other in others for name in other.details))
        self.details: tuple[str, ...] = tuple(dict.fromkeys(names))
        self.has_plugin: bool = spec.rule is None or any(other.has_plugin for other in others)
        self.sees_truth: bool = isinstance(self._estimator, FromTruth) or any(p.sees_truth for p in others)

    @property
    def surveys(self) -> set[str]:
        """Those that it is known to read. A plug-in may read any."""
        return {
            *(self._estimator.surveys if self._estimator else ()),
            *self._rule.surveys,
            *([self.spec.exceptional.survey] if self.spec.exceptional else ()),
        }

    @property
    def source_checksums(self) -> list[str]:
        """Of the files of its plug-ins, in every area."""
        own = self._rule.checksums if isinstance(self._rule, PluginRule) else []
        return [*own, *(each for other in self._areas.values() for each in other.source_checksums)]

    @property
    def has_plain_f(self) -> bool:
        """Whether its F is a plain number. The TAC is then (1 - exp(-F)) x biomass, which may give another F."""
        curve = self._rule.curve
        if curve is None or curve.gives != "f":
            return False
        names = curve.level_names
        return not names if isinstance(self._estimator, FromTruth) else "Fmsy" not in names

    @property
    def true_references(self) -> set[str]:
        """The operating model's reference points and named values that it uses."""
        if not isinstance(self._estimator, FromTruth):
            return set()
        return {name for curve in self._curves for name in curve.names}

    def knowing(self, named: Named) -> "Procedure":
        """A copy that can use an operating model's named reference values."""
        known = copy.copy(self)
        known._named, known._areas = named, {area: each.knowing(named) for area, each in self._areas.items()}
        return known

    def plugin_details(self, observations: Observations) -> list[str]:
        """The names that a plug-in gives to its details in this year."""
        rule = self.in_area(observations.area)._rule
        if not isinstance(rule, PluginRule):
            return []
        proposal, advice = rule(observations)
        return [*advice.details, *(() if proposal.effort is None else EFFORT_DETAILS)]

    def in_area(self, area: str | None) -> "Procedure":
        return self._areas.get(area or "", self)

    def check(self, context: Context, own_area: str | None = None) -> None:
        """Raise `InputError` for what cannot work on this operating model."""
        spec, projected = self.spec, context.projected
        for area, procedure in self._areas.items():
            if area not in context.areas:
                raise unknown("area", area, context.areas, spec.place("areas", area))
            procedure.check(context, area)
        if context.areas and set(context.areas) == set(self._areas):
            return  # the general settings are never used as they stand
        for year in self._fixed_tacs:
            if year < projected.first:
                raise spec.error(f"{year} is before the projection, {projected}.", "fixed_tacs", year)
            if year > projected.last:
                warn(f"{year} is after the projection, {projected}.", spec.place("fixed_tacs", year))
        areas = [own_area] if own_area else [area for area in context.areas if area not in self._areas]
        context = replace(context, unsurveyed={area: context.unsurveyed.get(area, ()) for area in areas})
        if self.sets_effort or spec.max_effort is not None:
            context.check_effort(spec.place("rule" if self.sets_effort else "max_effort"))
        self._rule.check(context, self._first_decision(projected.first))
        self._check_survey_interval(context.intervals)
        if self._estimator is not None:
            offered = self._estimator.check(context)
            for curve, where in product(self._curves, areas or [""]):
                curve.check(offered, named_in_area(context.named, where), self._estimator.hint)
        elif spec.estimate is not None:
            warn("neither the rule nor a limit uses this estimate.", spec.place("estimate"))
        if spec.exceptional is not None:
            context.check_surveys([spec.exceptional.survey], spec.exceptional, "survey")

    def _check_survey_interval(self, intervals: Mapping[str, int]) -> None:
        """A rule that scales the last TAC repeats its last change in a year without a survey."""
        rule = self._rule
        if not isinstance(rule, LastTacRule) or not rule.scales_last_tac:
            return
        if (years := min(intervals.get(name, 1) for name in rule.surveys)) > self._interval:
            warn(
                f"the survey comes every {years} years, so this rule would apply each change again in the years "
                f"between. Add 'interval: {years}' to the procedure to apply it once.",
                rule.place("survey"),
            )

    def advise(self, observations: Observations, truth: Truth | None = None) -> Advice:
        """The TAC for `observations.year`. The first call with a state marks the first projected year."""
        advice = self.in_area(observations.area)._advise(observations, truth)
        if len(advice.details) < len(self.details) or self._areas or advice.effort is not None:
            count = observations.replicates
            blank = {name: np.full(count, 0.0 if name in EVENTS else np.nan) for name in self.details}
            return replace(advice, details={**blank, **advice.details})
        return advice

    def curve(self) -> dict[str, list[float]] | None:
        """The control rule, where one line can show it for every replicate."""
        outline = self._outline()
        return outline and {"x": outline[0], "y": outline[1]}

    @property
    def curve_labels(self) -> tuple[str, str]:
        outline = self._outline()
        gives = self._rule.curve.gives if self._rule.curve else "tac"
        return "status" if outline and outline[2] else "biomass", gives

    @property
    def _curves(self) -> list[Curve]:
        own = self._rule.curve
        return [*self._limits.curves.values(), *([own] if own else [])]

    def _outline(self) -> tuple[list[float], list[float], bool] | None:
        curve = None if self._areas else self._rule.curve
        return None if curve is None or curve.flat else curve.outline()

    def _first_decision(self, year: int) -> int:
        while year in self._fixed_tacs:
            year += 1
        return year

    def _advise(self, observations: Observations, truth: Truth | None) -> Advice:
        spec, year, state = self.spec, observations.year, observations.state
        if "first_year" not in state:
            state.update(first_year=year, first_decision=self._first_decision(year), rules=self.rules)
            state["effort"] = (
                EffortInForce.before_any(observations.replicates, recent=True) if self.sets_effort else None
            )
        details: Details = {}
        failure = None
        if year in self._fixed_tacs:
            tac = np.full(observations.replicates, self._fixed_tacs[year])
        elif (year - state["first_decision"]) % self._interval:
            tac = np.where(
                state["effort"].has_tac if state["effort"] else True, observations.last_tac, np.nan
            )
        else:
            tac, failure = self._decide(observations, truth, details)
        if spec.exceptional is not None and year not in self._fixed_tacs:
            triggered = spec.exceptional.triggered(observations)
            details["exceptional"] = triggered.astype(float)
            tac = np.where(triggered, self._fallback_tac(observations, exceptional=True), tac)
        effort = None
        if state["effort"] and year not in self._fixed_tacs:
            effort = state["effort"].effort
            details["allowed_effort"] = shown(effort)
        if spec.max_effort is not None:
            effort = np.minimum(np.full(len(tac), spec.max_effort), np.inf if effort is None else effort)
        return Advice(tac, effort=effort, details=details, rules=state["rules"], failure=failure)

    def _estimate(self, observations: Observations, truth: Truth | None, details: Details) -> StockEstimate:
        """With the operating model's named values among its reference points."""
        if self._estimator is None:
            return NO_ESTIMATE
        estimate = self._estimator(observations, truth, details)
        own, named = estimate.reference, named_in_area(self._named, observations.area)
        if isinstance(self._estimator, FromTruth):
            return estimate._replace(reference=References(own, named))
        return estimate._replace(reference={**own, **named_values(named, own)}) if named else estimate

    def _decide(
        self, observations: Observations, truth: Truth | None, details: Details
    ) -> tuple[Floats, str | None]:
        """Estimate, rule, limits, and the fallback where those give no TAC. Also returns why they gave none.

        The TAC is NaN where effort is set in its place. Any effort is left in the state.
        """
        estimate = self._estimate(observations, truth, details)
        proposal, failure = self._propose(observations, estimate, details)
        state = observations.state
        if proposal.effort is not None and not state["effort"]:
            state["effort"] = EffortInForce.before_any(observations.replicates, recent=False)
        in_force: EffortInForce | None = state["effort"]
        details["raw_tac"] = tac = proposal.tac
        if not self.sets_effort:
            past = with_landings_for_tacs(observations) if in_force else observations
            tac = self._limits.apply(kernels.usable(tac), past, estimate, details)
        failed = tac_failed = np.isnan(tac) & proposal.sets_tac
        if in_force:
            failed = in_force.update(proposal, tac_failed, self.spec, self._limits, estimate, details)
        details["fallback"] = failed.astype(float)
        if failed.any():
            tac = np.where(tac_failed, self._fallback_tac(observations), tac)
            what = "effort" if self.sets_effort else "TAC"
            failure = failure or _UNUSABLE.format(what=what, year=observations.year)
        if in_force:
            in_force.has_tac = ~np.isnan(tac)
        return tac, failure

    def _propose(
        self, observations: Observations, estimate: StockEstimate, details: Details
    ) -> tuple[Proposal, str | None]:
        if not isinstance(self._rule, PluginRule):
            raw = self._rule.tac(observations, estimate, details)
            if self.sets_effort:
                return Proposal(np.full(len(raw), np.nan), kernels.usable(raw), sets_tac=False), None
            return Proposal(raw), None
        proposal, advice = self._rule(observations)
        own = {*self._own_details, *EVENTS, *(() if proposal.effort is None else EFFORT_DETAILS)}
        if taken := set(advice.details) & own:
            raise ValueError(f"the procedure stores '{min(taken)}' itself. Give that detail another name.")
        if self.spec.max_tac is not None and not np.all(proposal.sets_tac):
            raise self.spec.error(
                "this caps a TAC, and the plug-in gave none. Return a TAC beside the effort.", "max_tac"
            )
        details.update(advice.details)
        observations.state["rules"] = advice.rules or self.rules
        return proposal, advice.failure

    def _fallback_tac(self, observations: Observations, *, exceptional: bool = False) -> Floats | float:
        """Of the limits only the cap holds: a floor or a change limit must not undo a closure."""
        spec = self.spec
        chosen = spec.exceptional.then if exceptional and spec.exceptional else None
        tac = fall_back(chosen or spec.fallback, observations)
        in_force = observations.state["effort"]
        if not (np.isfinite(tac) | (np.isfinite(in_force.effort) if in_force else False)).all():
            raise RunError(f"the fallback needs the TAC of {observations.year - 1}, and there is none.")
        return tac if spec.max_tac is None else np.minimum(tac, spec.max_tac)
