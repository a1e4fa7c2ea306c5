"""A metric's value in each replicate."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, unknown
from mse.core.multiples import Multiple, kind_of
from mse.core.references import Places, name_in, shared_areas
from mse.core.spec import Span
from mse.metrics.plugin import PluginMetric
from mse.metrics.spec import MEASURES_OF_VARIATION, Condition, EarlierValue, MetricSpec
from mse.metrics.statistics import Summary, of_condition, of_values
from mse.metrics.trajectories import Trajectories

NO_DIVISOR = (
    "where the stock cannot replace itself there is no {name} to divide by. Use 'below' or 'above', which count "
    "those cases as failing, or mend the model."
)
_THRESHOLDS = ("below", "above", "relative_to")
_EQUAL = 1e-9  # relative: landings that equal a threshold must not fall on either side of it by rounding
RATES = {"f": "F", "target_f": "F", "exploitation_rate": "U", "target_harvest_rate": "U"}
_AMOUNTS = ("ssb", "biomass", "legal_biomass", "tac", "landings", "removals", "dead_discards", "recruits")


@dataclass(frozen=True)
class Scope:
    """What metrics can be computed from, in one operating model."""

    model: str
    history: Span
    projected: Span
    variables: Collection[str]
    details: Collection[str]  # from procedures: they have no history
    references: Collection[str]
    areas: Collection[str]


class Threshold(NamedTuple):
    """A level that a variable is compared with, or divided by."""

    owner: MetricSpec | Condition
    key: str

    @property
    def level(self) -> Multiple | EarlierValue:
        return getattr(self.owner, self.key)  # type: ignore[no-any-return]

    @property
    def reference(self) -> str | None:
        return self.level.of if isinstance(self.level, Multiple) else None

    @property
    def place(self) -> Place:
        return self.owner.place(self.key)


class Metric:
    def __init__(self, spec: MetricSpec) -> None:
        self.spec = spec
        self.plugin = None if spec.python is None else PluginMetric(spec)

    def in_area(self, name: str) -> str:
        return name_in(name, self.spec.area)

    @property
    def variable(self) -> str | None:
        return None if self.spec.variable is None else self.in_area(self.spec.variable)

    @property
    def _owners(self) -> list[MetricSpec | Condition]:
        return [self.spec, *(each for each in self.spec.conditions if each is not self.spec)]

    def variables(self) -> Iterator[tuple[str, Place]]:
        """Its own, and those of its conditions. A plug-in's are not known."""
        return (
            (self.in_area(each.variable), each.place("variable")) for each in self._owners if each.variable
        )

    def thresholds(self) -> Iterator[Threshold]:
        pairs = (Threshold(owner, key) for owner in self._owners for key in _THRESHOLDS)
        return (each for each in pairs if getattr(each.owner, each.key, None) is not None)

    def references(self) -> Iterator[tuple[str, Place]]:
        return ((self.in_area(each.reference), each.place) for each in self.thresholds() if each.reference)

    def by_area(self, models: Sequence[Places], totals: Collection[str] = ()) -> dict[str, "Metric"]:
        """The same metric in each area that has its variables in every model.

        There are none if it already names a place, or if a threshold suits only the whole stock: a fixed number, or
        one of the named values in `totals`.
        """
        areas = shared_areas(models)
        if (
            self.plugin
            or self.spec.area
            or any(name.startswith("density_") for name, _ in self.variables())
            or any(name.endswith(f"_{area}") for name, _ in self.variables() for area in areas)
            or any(
                isinstance(each.level, Multiple) and each.reference in (None, *totals)
                for each in self.thresholds()
            )
        ):
            return {}
        return {
            area: Metric(self.spec.model_copy(update={"area": area}))
            for area in areas
            if all(model.has(name, area) for model in models for name, _ in self.variables())
        }

    def check_area(self, places: Places) -> None:
        """Refuse a variable that the stock has and the metric's area has not, such as the TAC where it has one."""
        area = self.spec.area
        for owner in self._owners if area in places.areas else ():
            if owner.variable in places.variables and not places.has(str(owner.variable), str(area)):
                others = [each for each in places.areas if places.has(str(owner.variable), each)]
                choice = f", or choose {' or '.join(others)}" if others else ""
                raise self.spec.error(
                    f"{area} has no '{owner.variable}' of its own. Remove 'area'{choice}.", "area"
                )

    def check(self, scope: Scope) -> None:
        spec = self.spec
        if self.variable is None:
            return
        if spec.area is not None and spec.area not in scope.areas:
            raise unknown("area", spec.area, scope.areas, spec.place("area"))
        for name, place in self.variables():
            if name not in (variables := [*scope.variables, *scope.details]):
                raise unknown("variable", name, variables, place)
        self._check_years(scope)
        for name, place in self.references():
            if name not in scope.references:
                raise unknown("reference point", name, scope.references, place)
        for threshold in self.thresholds():
            self._check_threshold(threshold, scope)
        for condition in spec.conditions:
            low, high = condition.above, condition.below
            if isinstance(low, Multiple) and isinstance(high, Multiple) and low.of == high.of and low >= high:
                raise condition.error(
                    "no value is both above the one level and below the other. Swap them.", "below"
                )

    def _check_years(self, scope: Scope) -> None:
        spec, window = self.spec, self.spec.window(scope.projected)
        if not scope.projected.covers(window):
            mend = "Change these years, or 'projection.years'."
            if spec.method in ("aav", "mean_change") and window.first == scope.history.last:
                mend = f"To count the change from {window.first}, start a year later and add 'first_change: true'."
            raise spec.error(
                f"{window} is outside the projected years of {scope.model}, {scope.projected}. {mend}",
                "years",
            )
        if spec.method in MEASURES_OF_VARIATION and window.first == window.last and not spec.first_change:
            raise spec.error(f"'{spec.method}' needs at least two years, and has only {window}.", "statistic")
        if (
            spec.first_change
            and window.first == scope.projected.first
            and self.variable not in scope.variables
        ):
            raise spec.error(f"{self.variable} has no value before the projection.", "first_change")

    def _check_threshold(self, threshold: Threshold, scope: Scope) -> None:
        """Refuse a year without a value, and a rate compared with an amount, which would show no risk at all."""
        (owner, key), level, variable = threshold, threshold.level, str(threshold.owner.variable)
        rate = RATES.get(variable)
        if isinstance(level, EarlierValue):
            name = self.in_area(variable)
            known = Span(
                (scope.history if name in scope.variables else scope.projected).first, scope.projected.last
            )
            if level.resolve(scope.history) not in known.values:
                raise level.error(f"{name} is known for {known}. Choose one of those years.", "year")
            if variable == "tac" and level.resolve(scope.history) < scope.history.last:
                raise level.error(f"the first TAC on record is that of {scope.history.last}.", "year")
        elif key == "relative_to":
            return
        elif level.of and (rate or variable in _AMOUNTS) and kind_of(level.of) != kind_of(rate or ""):
            raise owner.error(
                f"{level.of} is {kind_of(level.of)}, and {variable} is {kind_of(rate or '')}.", key
            )
        elif rate and not level.of and level.times > 5:
            raise owner.error(f"{variable} is a fraction. Write 8.7% as 0.087.", key)

    def summarise(self, data: Trajectories) -> Summary:
        """For a block. A plug-in that needs all replicates has no values yet."""
        spec = self.spec
        if self.plugin is not None:
            return Summary(
                np.full(len(data["ssb"]), np.nan) if spec.all_replicates else self.plugin.on_block(data)
            )
        window = spec.window(data.projected)
        years = slice(window.first - data.projected.first, window.last - data.projected.first + 1)
        values = data[str(self.variable)][:, years]
        before = data.in_year(str(self.variable), window.first - 1) if spec.first_change else None
        if spec.relative_to is not None:
            divisor = Threshold(spec, "relative_to")
            values = _divided(values, base := self._level(divisor, data, years))
            if divisor.reference and not np.all(base):  # passing over those years would hide the worst ones
                raise InputError(NO_DIVISOR.format(name=divisor.reference), divisor.place)
            if before is not None and divisor.reference:
                point = data.historical_reference(self.in_area(divisor.reference), window.first - 1)
                base = divisor.level.times * point[:, None]
            before = None if before is None else _divided(before, base)
        if not spec.conditional:
            return Summary(of_values(spec.method, values, before))
        holds, known = np.ones(values.shape, bool), np.ones(values.shape, bool)
        for threshold in self.thresholds():
            own = data[self.in_area(str(threshold.owner.variable))][:, years]
            level = self._level(threshold, data, years)
            known &= ~np.isnan(own) if np.isscalar(level) else ~np.isnan(own) & ~np.isnan(level)
            compare, side = (np.less, -1) if threshold.key == "below" else (np.greater, 1)
            holds &= compare(own, level * (1 + side * _EQUAL * np.sign(level)))
        return of_condition(spec.method, values, holds, known)

    def _level(self, threshold: Threshold, data: Trajectories, years: slice) -> Any:
        level = threshold.level
        if isinstance(level, EarlierValue):
            year = level.resolve(Span(0, data.projected.first - 1))
            return level.times * data.in_year(self.in_area(str(threshold.owner.variable)), year)
        if level.of is None or not level.times:
            return level.times
        return level.times * data.reference(self.in_area(level.of))[:, years]


def _divided(values: Floats, base: Any) -> Floats:
    return np.divide(values, base, out=np.full(values.shape, np.nan), where=base != 0)  # type: ignore[no-any-return]
