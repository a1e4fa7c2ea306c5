"""A metric's value in each replicate."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError, Place, RunError, unknown
from mse.core.multiples import Multiple, kind_of
from mse.core.plugins import Plugin, PluginSpec
from mse.core.spec import Span
from mse.metrics.spec import NEEDS_TWO_YEARS, EarlierValue, MetricSpec
from mse.metrics.trajectories import Trajectories

_THRESHOLDS = ("below", "above", "relative_to")
_EQUAL = 1e-9  # relative: landings that equal a threshold must not fall on either side of it by rounding
_RATES = {"f": "F", "target_f": "F", "exploitation_rate": "U", "target_harvest_rate": "U"}
_AMOUNTS = ("ssb", "biomass", "legal_biomass", "tac", "landings", "dead_discards", "recruits")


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


class Summary(NamedTuple):
    """(replicate,) values, NaN where there is none, and their weights in a mean if those differ."""

    values: Floats
    weights: Floats | None = None


class Metric:
    def __init__(self, spec: MetricSpec) -> None:
        self.spec = spec
        self._plugin = None
        if spec.python is not None:
            keys = {"python": spec.python, "with": spec.parameters or {}}
            self._plugin = Plugin(PluginSpec.parse(keys, spec.place()), "mse.metrics")

    def in_area(self, name: str) -> str:
        return name if self.spec.area is None else f"{name}_{self.spec.area}"

    @property
    def variable(self) -> str | None:
        return None if self.spec.variable is None else self.in_area(self.spec.variable)

    def references(self) -> Iterator[tuple[str, Place]]:
        for key in _THRESHOLDS:
            if isinstance(level := getattr(self.spec, key), Multiple) and level.of:
                yield self.in_area(level.of), self.spec.place(key)

    def by_area(self, areas: Collection[str]) -> dict[str, "Metric"]:
        """The same metric in each area, unless a fixed threshold ties it to the total, or it is of one place."""
        variable = self.spec.variable or ""
        levels = (getattr(self.spec, key) for key in _THRESHOLDS)
        if (
            self._plugin
            or self.spec.area
            or variable.startswith("density_")
            or any(variable.endswith(f"_{area}") for area in areas)
            or any(isinstance(each, Multiple) and not each.of for each in levels)
        ):
            return {}
        return {area: Metric(self.spec.model_copy(update={"area": area})) for area in areas}

    def check(self, scope: Scope) -> None:
        spec = self.spec
        if self.variable is None:
            return
        if spec.area is not None and spec.area not in scope.areas:
            raise unknown("area", spec.area, scope.areas, spec.place("area"))
        if self.variable not in (variables := [*scope.variables, *scope.details]):
            raise unknown("variable", self.variable, variables, spec.place("variable"))
        window = spec.window(scope.projected)
        if not scope.projected.covers(window):
            raise spec.error(
                f"{window} is outside the projected years of {scope.model}, {scope.projected}. "
                "Change these years, or 'projection.years'.",
                "years",
            )
        if spec.method in NEEDS_TWO_YEARS and window.first == window.last:
            raise spec.error(f"'{spec.method}' needs at least two years, and has only {window}.", "statistic")
        for name, place in self.references():
            if name not in scope.references:
                raise unknown("reference point", name, scope.references, place)
        known = Span(
            (scope.history if self.variable in scope.variables else scope.projected).first,
            scope.projected.last,
        )
        for key in _THRESHOLDS:
            level = getattr(spec, key)
            if isinstance(level, EarlierValue) and level.resolve(scope.history) not in known.values:
                raise level.error(f"{self.variable} is known for {known}. Choose one of those years.", "year")
        self._check_kinds(scope)
        low, high = spec.above, spec.below
        if isinstance(low, Multiple) and isinstance(high, Multiple) and low.of == high.of and low >= high:
            raise spec.error("no value is both above the one level and below the other. Swap them.", "below")

    def _check_kinds(self, scope: Scope) -> None:
        """A rate compared with an amount of fish would report no risk at all."""
        spec = self.spec
        rate = _RATES.get(str(spec.variable))
        for key in _THRESHOLDS:
            level = getattr(spec, key)
            if isinstance(level, EarlierValue):
                if spec.variable == "tac" and level.resolve(scope.history) < scope.history.last:
                    raise level.error(f"the first TAC on record is that of {scope.history.last}.", "year")
            elif level is None or key == "relative_to":
                continue
            elif (
                level.of and (rate or spec.variable in _AMOUNTS) and kind_of(level.of) != kind_of(rate or "")
            ):
                wanted = kind_of(rate or "")
                raise spec.error(f"{level.of} is {kind_of(level.of)}, and {spec.variable} is {wanted}.", key)
            elif rate and not level.of and level.times > 5:
                raise spec.error(f"{spec.variable} is a fraction. Write 8.7% as 0.087.", key)

    def summarise(self, data: Trajectories) -> Summary:
        if self.variable is None:
            return Summary(self._call_plugin(data))
        spec, window = self.spec, self.spec.window(data.projected)
        years = slice(window.first - data.projected.first, window.last - data.projected.first + 1)
        values = data[self.variable][:, years]
        if spec.relative_to is not None:
            base = self._level(spec.relative_to, data, years)
            values = np.divide(values, base, out=np.full(values.shape, np.nan), where=base != 0)
        if not spec.conditional:
            return Summary(_plain(spec.method, values))
        known, holds = ~np.isnan(values), None
        for level, compare, side in ((spec.below, np.less, -1), (spec.above, np.greater, 1)):
            if level is not None:
                threshold = self._level(level, data, years)
                if not np.isscalar(threshold):
                    known &= ~np.isnan(threshold)
                beyond = compare(values, threshold + side * _EQUAL * abs(threshold))
                holds = beyond if holds is None else holds & beyond
        assert holds is not None
        return _conditional(spec.method, values, holds, known)

    def _level(self, level: Multiple | EarlierValue, data: Trajectories, years: slice) -> Any:
        if isinstance(level, Multiple):
            return (
                level.times
                if level.of is None
                else level.times * data.reference(self.in_area(level.of))[:, years]
            )
        assert self.variable is not None
        step = level.resolve(Span(0, data.projected.first - 1)) - data.projected.first
        return level.times * (data.history(self.variable) if step < 0 else data[self.variable])[:, step, None]

    def _call_plugin(self, data: Trajectories) -> Floats:
        assert self._plugin is not None
        try:
            values = np.array(self._plugin(data), dtype=float)
        except InputError:
            raise
        except Exception as error:
            raise RunError(f"{self.spec.place('python')}: the metric raised {error!r}.") from error
        if values.shape != (count := len(data["ssb"]),) or np.isinf(values).any():
            raise RunError(
                f"{self.spec.place('python')}: a metric must return one finite value or NaN for each of the "
                f"{count} replicates, and this one returned shape {values.shape}."
            )
        return values


def _ratio(numerator: Any, denominator: Any) -> Floats:
    return np.divide(numerator, denominator, out=np.full(len(numerator), np.nan), where=denominator > 0)  # type: ignore[no-any-return]


def _totals(values: Floats) -> tuple[Floats, Any]:
    """The sum and count of each row's values, passing over years that have none."""
    total = values.sum(axis=1)
    if not np.isnan(total).any():
        return total, values.shape[1]
    return np.nansum(values, axis=1), (~np.isnan(values)).sum(axis=1)


def _changes(values: Floats) -> Floats:
    """Absolute, from year to year. A steady catch differs only by rounding, which is no change."""
    changes = np.abs(values[:, 1:] - values[:, :-1])
    changes[changes < 1e-12 * np.abs(values[:, 1:])] = 0.0
    return changes


def _plain(method: str, values: Floats) -> Floats:
    if method in ("minimum", "maximum"):
        return np.asarray((np.fmin if method == "minimum" else np.fmax).reduce(values, axis=1))
    if method == "mean_change":
        return _ratio(*_totals(_changes(values)))
    total, count = _totals(values)
    if method == "aav":
        changes, pairs = _totals(_changes(values))
        return np.where(pairs > 0, np.where(total == 0, 0.0, _ratio(changes, total)), np.nan)
    if method == "sd":
        return np.sqrt(_ratio(_totals((values - _ratio(total, count)[:, None]) ** 2)[0], count - 1))
    return _ratio(total, count) if method == "mean" else np.where(count > 0, total, np.nan)


def _conditional(method: str, values: Floats, holds: Flags, known: Flags) -> Summary:
    hits = np.count_nonzero(holds, axis=1)
    if method == "mean_when":
        return Summary(_ratio(np.where(holds, values, 0.0).sum(axis=1), hits), hits.astype(float))
    years: Any = values.shape[1] if known.all() else known.sum(axis=1)
    if method == "probability":
        return Summary(_ratio(hits, years))
    result = hits > 0 if method == "ever" else np.where(hits > 0, holds.argmax(axis=1), values.shape[1])
    return Summary(np.where(years > 0, result, np.nan))
