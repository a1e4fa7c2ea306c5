"""A model's values for a set of draws: the conditions of each period, and what is given of the history."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

from mse.core.spec import Span
from mse.models.age.allocation import relative_effort
from mse.models.age.conditions import Conditions
from mse.models.age.distribution import evaluate_distribution
from mse.models.age.over_years import averaged, choose_windows
from mse.models.age.past_fishing import PastFishing, read_past_fishing
from mse.models.age.per_recruit import unfished_per_recruit
from mse.models.age.recruitment import ONE_A_YEAR, PerRecruit, stock_recruit
from mse.models.age.schedule import evaluate_schedule
from mse.models.age.spec import AgeSpec
from mse.models.age.structure import Structure
from mse.models.quantities import Array, Evaluator
from mse.models.quantities.evaluator import BY_YEAR, NON_NEGATIVE, NOT_BY_YEAR, POSITIVE
from mse.models.quantities.parts import AREA, FUTURE_YEAR, GROWTH_GROUP

LONG_RUN = 10**6  # a future year by which every table has ended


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


@dataclass(frozen=True)
class Parameters:
    """For NumPy or JAX arrays. A fit cannot call the compiled year, and so brings its own `per_recruit`."""

    specs: Specs
    evaluator: Evaluator
    per_recruit: Callable[[Conditions], PerRecruit] = unfished_per_recruit
    _unfished_stocks: dict[str, PerRecruit] = field(default_factory=dict, init=False)

    @cached_property
    def structure(self) -> Structure:
        return Structure.of(self.specs.history)

    @cached_property
    def history(self) -> Conditions:
        return self._with_curve(self._yearly)

    @cached_property
    def projection(self) -> Conditions:
        """In the long run, and without its random processes."""
        return self._with_curve(self._averaged(self.specs.projection, self.projection_windows, LONG_RUN))

    @cached_property
    def equilibrium(self) -> Conditions:
        spec = self.specs.history
        preferred = (
            spec.reference_points.windows(),
            spec.projection.windows(),
            spec.projection.windows("resample"),
        )
        windows = choose_windows(*preferred, otherwise=spec.years.last)
        conditions = self._with_curve(bare := self._averaged(self.specs.equilibrium, windows, LONG_RUN))
        if not spec.reference_points.rescale_curve:
            return conditions
        curve = stock_recruit(bare.spec, self.per_recruit(bare), self.evaluator, conditions.stock_recruit.r0)
        return replace(conditions, stock_recruit=curve)

    @cached_property
    def projection_windows(self) -> dict[str, Span]:
        period, last = self.specs.history.projection, self.specs.history.years.last
        return choose_windows(period.windows(), period.windows("resample"), otherwise=last)

    @cached_property
    def past_fishing(self) -> dict[str, PastFishing]:
        return read_past_fishing(self.specs.history, self.structure, self.evaluator)

    @cached_property
    def effort(self) -> Array | None:
        return relative_effort(self.specs.history, self.evaluator)

    @cached_property
    def given_numbers(self) -> dict[int, Array]:
        """(draw, area and growth group, sex, age) by year."""
        if (given := self.specs.history.history.numbers) is None:
            return {}
        years, axes, xp = given.years.values, self.evaluator.axes, self.evaluator.maths.xp
        parts = [
            {AREA: part[AREA][:1], GROWTH_GROUP: part[GROWTH_GROUP]}
            for (season, *_), part in self.structure.parts.items()
            if season == 0
        ]
        values = [self.evaluator.during(years).at(part).amount(given, "at_age", parts) for part in parts]
        stacked = xp.stack(xp.broadcast_arrays(*values), axis=2)
        if stacked.shape[1:] != (len(years), len(parts), len(axes.sexes), len(axes.ages)):
            raise given.error(f"give numbers for every sex and age, in each year of {given.years}.", "at_age")
        return {year: stacked[:, step] for step, year in enumerate(years)}

    @cached_property
    def initial_recruits(self) -> Array | None:
        """(draw, 1, sex, age)"""
        history = self.specs.history.history
        if history.initial_recruits is None:
            return None
        return self.evaluator.get(history, "initial_recruits", POSITIVE, by=NOT_BY_YEAR)

    @cached_property
    def unfished_numbers(self) -> Array:
        """(draw, area and growth group, sex, age) in the first year, if there had been no fishing."""
        curve, given = self.history.stock_recruit, self.initial_recruits
        return (curve.r0.reshape(-1, 1, 1, 1) if given is None else given) * curve.unfished.numbers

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

    def in_each_part(
        self, evaluate: Callable[[Evaluator], Any], future_year: int | None = None
    ) -> dict[Any, Any]:
        """By the position of the season, area and growth group."""
        parts = [{**part, FUTURE_YEAR: future_year} for part in self.structure.parts.values()]
        return dict(zip(self.structure.parts, self.evaluator.in_each(parts, evaluate), strict=True))

    @cached_property
    def _yearly(self) -> Conditions:
        return self._through_history(self.specs.history)

    @cached_property
    def _unfished(self) -> Conditions:
        spec = self.specs.history
        return self._averaged(
            self.specs.unfished, choose_windows(spec.unfished.windows(), otherwise=spec.years.first)
        )

    def _through_history(self, spec: AgeSpec, future_year: int | None = None) -> Conditions:
        schedules = self.in_each_part(lambda own: evaluate_schedule(spec, own), future_year)
        distribution = self.in_each_part(lambda own: evaluate_distribution(spec, own), future_year)
        return Conditions(spec, self.structure, self.evaluator, schedules, distribution, ONE_A_YEAR)

    def _averaged(
        self, spec: AgeSpec, windows: dict[str, Span], future_year: int | None = None
    ) -> Conditions:
        yearly = self._yearly if spec is self.specs.history else self._through_history(spec, future_year)
        mean = cache(lambda part: averaged(part, windows, spec.years.first))
        return replace(
            yearly,
            schedules={at: mean(each) for at, each in yearly.schedules.items()},
            distribution={at: mean(each) for at, each in yearly.distribution.items()},
        )

    def _with_curve(self, conditions: Conditions) -> Conditions:
        recruitment = conditions.spec.recruitment
        key = recruitment.model_dump_json(include={"female_share", "egg_exponent"})
        if key not in self._unfished_stocks:
            spec = self._unfished.spec.model_copy(update={"recruitment": recruitment})
            self._unfished_stocks[key] = self.per_recruit(replace(self._unfished, spec=spec))
        curve = stock_recruit(conditions.spec, self._unfished_stocks[key], self.evaluator)
        return replace(conditions, stock_recruit=curve)
