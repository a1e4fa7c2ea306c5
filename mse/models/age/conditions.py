"""A model's values for a set of draws: in the history, the projection and equilibrium (NumPy or JAX)."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.rules import check_share_total
from mse.models.age.period_spec import Period
from mse.models.age.recruitment import StockRecruit, stock_recruit
from mse.models.age.schedule import Schedule, choose_windows, evaluate_schedule
from mse.models.age.spec import AgeSpec
from mse.models.quantities import Array, Evaluator
from mse.models.quantities.evaluator import BY_YEAR, NON_NEGATIVE, NOT_BY_YEAR, POSITIVE, PROPORTION
from mse.models.real_data import later_values, read_catches


class Specs(NamedTuple):
    """The model as each period's changes leave it."""

    history: AgeSpec
    unfished: AgeSpec
    projection: AgeSpec
    equilibrium: AgeSpec

    @classmethod
    def of(cls, spec: AgeSpec) -> "Specs":
        projection = spec.under("projection")
        return cls(spec, spec.under("unfished"), projection, projection.under("reference_points"))


class Regime(NamedTuple):
    spec: AgeSpec
    schedule: Schedule
    stock_recruit: StockRecruit


class Target(NamedTuple):
    kind: str  # landings, removals or f
    values: Array  # (draw, year)


@dataclass(frozen=True)
class Conditions:
    specs: Specs
    evaluator: Evaluator

    @cached_property
    def history(self) -> Regime:
        return self._regime(self.specs.history, self._yearly)

    @cached_property
    def unfished(self) -> Schedule:
        spec = self.specs.history
        return self._averaged(self.specs.unfished, spec.unfished, otherwise=spec.years.first)

    @cached_property
    def projection(self) -> Regime:
        spec, changed = self.specs.history, self.specs.projection
        return self._regime(changed, self._averaged(changed, spec.projection, otherwise=spec.years.last))

    @cached_property
    def equilibrium(self) -> Regime:
        spec, changed = self.specs.history, self.specs.equilibrium
        periods = (spec.reference_points, spec.projection)
        return self._regime(changed, self._averaged(changed, *periods, otherwise=spec.years.last))

    @cached_property
    def targets(self) -> dict[str, Target]:
        """What each fleet took in the history."""
        spec, get = self.specs.history, self.evaluator.get
        own = {name: fleet.history for name, fleet in spec.fleets.items() if fleet.history}
        targets = {
            name: Target(each.choice(), get(each, each.choice(), NON_NEGATIVE, by=BY_YEAR)[:, :, 0, 0])
            for name, each in own.items()
        }
        others = [name for name in spec.fleets if name not in own]
        tables = [kind for kind in ("landings", "removals", "f") if getattr(spec.history, kind)]
        if len(tables) > 1 or (tables and not others):
            raise spec.history.error("the fleets' history is given twice. Remove one.", tables[-1])
        if others and not tables:
            raise spec.error(
                "this fleet has no history. Give a table under 'history.landings'.", "fleets", others[0]
            )
        for kind in tables:
            read = partial(read_catches, getattr(spec.history, kind), kind, others, self.evaluator)
            for name, values in self.evaluator.read_once(f"history {kind}", read).items():
                targets[name] = Target(kind, values[None, : len(spec.years.values)])
        return {name: targets[name] for name in spec.fleets}

    @cached_property
    def later_catches(self) -> dict[str, Floats]:
        """The same after the history, (draw, year), with NaN where it is not known."""
        spec, found = self.specs.history, {}
        for name, target in self.targets.items():
            if own := spec.fleets[name].history:
                found[name] = later_values(own, target.kind, self.evaluator)
            else:
                every_year = self.evaluator.tables[f"history {target.kind}"][name]
                found[name] = every_year[None, len(spec.years.values) :]
        return found

    @cached_property
    def first_numbers(self) -> Array:
        """(draw, 1, sex, age) in the first year, unless numbers are given for it. The age structure is unfished."""
        history, curve = self.specs.history.history, self.history.stock_recruit
        recruits = curve.r0.reshape(-1, 1, 1, 1)
        if history.initial_recruits is not None:
            recruits = self.evaluator.get(history, "initial_recruits", POSITIVE, by=NOT_BY_YEAR)
        return recruits * curve.survivorship

    @cached_property
    def given_numbers(self) -> dict[int, Array]:
        """(draw, 1, sex, age) by year."""
        if (given := self.specs.history.history.numbers) is None:
            return {}
        years, axes = given.years.values, self.evaluator.axes
        values = self.evaluator.during(years).get(given, "at_age", NON_NEGATIVE)
        if values.shape[1:] != (len(years), len(axes.sexes), len(axes.ages)):
            raise given.error(f"give numbers for every sex and age, in each year of {given.years}.", "at_age")
        return {year: values[:, step : step + 1] for step, year in enumerate(years)}

    @cached_property
    def given_recruits(self) -> Array | None:
        """(draw, year), of both sexes together."""
        history = self.specs.history.history
        if history.recruits is None:
            return None
        return self.evaluator.get(history, "recruits", NON_NEGATIVE, by=BY_YEAR)[:, :, 0, 0]

    @cached_property
    def deviations(self) -> Array:
        """Log multipliers of the curve's recruits in the history, (draw, year)."""
        recruitment = self.specs.history.recruitment
        if recruitment.deviations is None:
            return self.evaluator.maths.xp.zeros((1, 1))
        return self.evaluator.get(recruitment, "deviations", by=BY_YEAR)[:, :, 0, 0]

    def shares(self, spec: AgeSpec) -> Array:
        """Each fleet's share of the TAC, (fleet, draw), rescaled to sum to 1. Unreported fleets' are on top."""
        xp, number, parts = self.evaluator.maths.xp, self.evaluator.number, {}
        for name in spec.reporting_fleets:
            if (fleet := spec.fleets[name]).share is None and len(spec.reporting_fleets) > 1:
                raise fleet.error("add this fleet's 'share' of the TAC.")
            parts[name] = xp.ones(1) if fleet.share is None else number(fleet, "share", PROPORTION)
        total: Array = sum(parts.values())
        if self.evaluator.checking:
            check_share_total(total[np.abs(total - 1).argmax()], spec.place("fleets"))
        shares = [
            parts[name] / total
            if fleet.unreported is None
            else number(fleet.unreported, "times_tac", NON_NEGATIVE)
            for name, fleet in spec.fleets.items()
        ]
        return xp.stack(xp.broadcast_arrays(*shares))

    @cached_property
    def effort(self) -> Array | None:
        """The fleets' relative fishing rates in equilibrium, (fleet, draw), if they replace the shares."""
        settings, xp = self.specs.history.reference_points, self.evaluator.maths.xp
        if settings.effort is None:
            return None
        place = settings.place("effort")
        parts = [self.evaluator(settings.effort.get(name, 0.0), place) for name in self.specs.history.fleets]
        effort = xp.stack(xp.broadcast_arrays(*parts))
        if effort.shape[2:] != (1, 1, 1) or (
            self.evaluator.checking and not ((effort >= 0) & (effort.sum(0) > 0)).all()
        ):
            raise settings.error("give each fleet one rate that is not negative, and not all zero.", "effort")
        return effort[:, :, 0, 0, 0]

    @cached_property
    def _yearly(self) -> Schedule:
        return evaluate_schedule(self.specs.history, self.evaluator)

    def _averaged(self, spec: AgeSpec, *periods: Period, otherwise: int) -> Schedule:
        yearly = self._yearly if spec is self.specs.history else evaluate_schedule(spec, self.evaluator)
        windows = choose_windows(*(period.windows() for period in periods), otherwise=otherwise)
        return yearly.averaged(windows, spec.years.first)

    def _regime(self, spec: AgeSpec, schedule: Schedule) -> Regime:
        return Regime(spec, schedule, stock_recruit(spec, self.unfished, self.evaluator))
