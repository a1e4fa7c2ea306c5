"""What the figures draw, reduced from the stored trajectories one procedure at a time."""

import warnings
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.multiples import Multiple
from mse.core.references import name_in
from mse.metrics.captions import N_, level_text
from mse.metrics.mismatches import own_legal_size
from mse.metrics.spec import EarlierValue
from mse.report.study import Study
from mse.results.stored_model import StoredBlock, StoredModel

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_FANS = ("ssb", "landings", "exploitation_rate")
_SINGLES = 3
_CLOUD = 100
_ROUNDING = 1e-9  # a rule at Fmsy is at it in every replicate, whatever the last digit
# The metrics whose thresholds bound the zones, and DFO's provisional reference points for want of them.
_BOUNDS = {
    "LRP": ("pLRP", Multiple(0.4, "Bmsy")),
    "USR": ("pHealthy", Multiple(0.8, "Bmsy")),
}

_FROM, _DEFAULT = N_("from {metric}"), N_("DFO's default")


class Fan(NamedTuple):
    """Over history and projection."""

    quantiles: Floats  # (quantile, year)
    singles: Floats  # (replicate, year)


class Bound(NamedTuple):
    values: Floats  # (replicate, year)
    text: str  # its level, and where that comes from


class Kobe(NamedTuple):
    track: Floats  # (axis, year): medians
    cloud: Floats  # (axis, replicate): the last year
    safe: float  # share of all replicates that end at or above Bmsy and at or under the MSY rate


class ProcedureSeries(NamedTuple):
    fans: dict[str, Fan]
    zones: Floats | None
    kobe: Kobe | None


def quantiles(values: Floats, levels: tuple[float, ...] = QUANTILES) -> Floats:
    """(level, year), passing over replicates that have no value."""
    if not np.isnan(values).any():
        return np.quantile(np.sort(values.T, axis=1), levels, axis=1)  # sorting first is the faster way
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.nanquantile(values, levels, axis=0)


def median(values: Floats) -> Floats:
    return np.asarray(quantiles(values, (0.5,))[0])


def nan_if_infinite(values: Floats) -> Floats:
    """A reference point that does not exist is infinite, and is left out of medians."""
    return np.where(np.isinf(values), np.nan, values)


class StockSeries:
    """The series of a model's whole stock, or of one of its areas."""

    def __init__(self, study: Study, model: StoredModel, area: str | None = None) -> None:
        self.study, self.model, self.area = study, model, area
        self.years = np.arange(model.past.first, model.projected.last + 1)
        self.past = len(model.past.values)
        self.unit = study.unit([model.name])
        self._block: StoredBlock = model.whole()
        self._by_procedure: dict[str, ProcedureSeries] = {}
        self._past_quantiles: dict[str, Floats] = {}

    def _in_area(self, name: str) -> str:
        return name_in(name, self.area)

    def has(self, variable: str) -> bool:
        return self._in_area(variable) in self.model.scope.variables

    def history(self, variable: str) -> Floats:
        return self._block.history(self._in_area(variable))

    def projection(self, procedure: str, variable: str) -> Floats:
        return self._block.projections(procedure, [self._in_area(variable)])[self._in_area(variable)]

    def reference(self, name: str) -> Floats | None:
        """(replicate, year), as metrics see it; None unless every replicate has it in the projection."""
        if self._in_area(name) not in self.model.scope.references:
            return None
        values = self._broadcast(np.atleast_1d(self._block.references[self._in_area(name)]))
        return None if np.isnan(values[:, self.past :]).any() else values

    def lacks(self, point: str) -> bool:
        """Whether this is an area without the spawners or the fishing that the reference point needs."""
        return bool(np.all(self._block.references.absent(self._in_area(point))))

    def _broadcast(self, values: Floats) -> Floats:
        return np.broadcast_to(values.reshape(len(values), -1), (self.model.replicates, len(self.years)))

    def _of_procedure(self, procedure: str) -> ProcedureSeries:
        """All that the figures need of a procedure, from one reading of its files."""
        if procedure not in self._by_procedure:
            wanted = dict.fromkeys([*filter(self.has, _FANS), *(name for name, _ in self.kobe_axes or ())])
            stored = self._block.projections(procedure, [self._in_area(name) for name in wanted])
            futures = dict(zip(wanted, stored.values(), strict=True))
            self._by_procedure[procedure] = ProcedureSeries(
                {name: self._fan(name, futures[name]) for name in _FANS if name in futures},
                self._zones(futures["ssb"]) if self.has_zones else None,
                self._kobe(futures) if self.kobe_axes else None,
            )
        return self._by_procedure[procedure]

    def fan(self, procedure: str, variable: str) -> Fan:
        return self._of_procedure(procedure).fans[variable]

    def zones(self, procedure: str) -> Floats:
        zones = self._of_procedure(procedure).zones
        assert zones is not None
        return zones

    def kobe(self, procedure: str) -> Kobe:
        kobe = self._of_procedure(procedure).kobe
        assert kobe is not None
        return kobe

    def _fan(self, variable: str, future: Floats) -> Fan:
        past = self.history(variable)
        if variable not in self._past_quantiles:
            self._past_quantiles[variable] = quantiles(past)
        return Fan(
            np.hstack([self._past_quantiles[variable], quantiles(future)]),
            np.hstack([past[:_SINGLES], future[:_SINGLES]]),
        )

    def at_msy(self, name: str) -> Floats | None:
        """An MSY reference point, where it is a fair guide to the stock's health."""
        return self.reference(name) if self.study.has_stock_recruit(self.model.name) else None

    @cached_property
    def own_legal_size(self) -> list[str]:
        """The procedures whose exploitation rate is of another legal biomass than Umsy."""
        return own_legal_size(self.study.results.descriptions["operating_models"][self.model.name])

    @cached_property
    def landings_at_msy(self) -> str | None:
        """The reference point that counts what landings do. Older results have only MSY, which may count more."""
        points = self.model.points
        if "MSY_landings" in points:
            return "MSY" if np.allclose(points["MSY_landings"], points["MSY"], 1e-9, 0) else "MSY_landings"
        written = self.study.manifest["scenario"]["operating_models"][self.model.name]
        counted = written.get("reference_points", {}).get("maximise") or written.get("fishing", {}).get(
            "tac_on"
        )
        return None if counted == "removals" and self.history("dead_discards").any() else "MSY"

    @cached_property
    def bounds(self) -> dict[str, Bound]:
        """The LRP and the USR, where they are known. If they are out of order, a default gives way, or else the USR."""
        _, found, defaults = self.study.words, {}, []
        for name, (metric, default) in _BOUNDS.items():
            spec = self.study.metrics.get(metric if self.area is None else f"{metric}[{self.area}]")
            own = None
            if (
                spec
                and spec.variable == "ssb"
                and spec.area == self.area
                and not spec.also
                and None in (spec.below, spec.above)
            ):
                own = spec.above if spec.below is None else spec.below
            if own is not None and (values := self._level(own)) is not None:
                found[name] = Bound(values, f"{self._describe(own)} ({_(_FROM, metric=metric)})")
            elif own is None and (values := self.at_msy("Bmsy")) is not None:
                found[name] = Bound(default.times * values, f"{self._describe(default)} ({_(_DEFAULT)})")
                defaults.append(name)
        if (
            len(found) == 2
            and np.median(nan_if_infinite(found["USR"].values[:, -1]) <= found["LRP"].values[:, -1]) > 0.5
        ):
            del found[defaults[0] if defaults else "USR"]
        return found

    @property
    def has_zones(self) -> bool:
        return self.has("ssb") and not self.lacks("Bmsy") and "LRP" in self.bounds

    def _describe(self, level: Multiple | EarlierValue) -> str:
        _ = self.study.words
        if isinstance(level, Multiple):
            return level_text(level, _, self.unit)
        return _(
            "{times} times the SSB of {year}",
            times=_.number(level.times),
            year=level.resolve(self.model.past),
        )

    def _level(self, level: Multiple | EarlierValue) -> Floats | None:
        if isinstance(level, EarlierValue):
            column = level.resolve(self.model.past) - self.model.past.first
            return (
                self._broadcast(level.times * self.history("ssb")[:, column]) if column < self.past else None
            )
        if level.of is None:
            return self._broadcast(np.array([level.times]))
        return None if (reference := self.reference(level.of)) is None else level.times * reference

    def _zones(self, ssb: Floats) -> Floats:
        """(zone, projected year): the share of replicates that are critical, cautious and healthy.

        Without a USR, the second zone holds all that are not critical.
        """
        critical = ssb < self.bounds["LRP"].values[:, self.past :]
        upper = self.bounds["USR"].values[:, self.past :] if "USR" in self.bounds else np.inf
        healthy = (ssb > upper) & ~critical
        return np.array([each.mean(axis=0) for each in (critical, ~critical & ~healthy, healthy)])

    @cached_property
    def kobe_axes(self) -> tuple[tuple[str, str], tuple[str, str]] | None:
        """The variable and reference point of each axis."""
        rates = [("f", "Fmsy")] if self.own_legal_size else [("exploitation_rate", "Umsy"), ("f", "Fmsy")]
        for rate in rates:
            axes = (("ssb", "Bmsy"), rate)
            if all(self.has(variable) and self.at_msy(point) is not None for variable, point in axes):
                return axes
        return None

    def _ratio(self, values: Floats, point: str, years: slice) -> Floats:
        reference = self.reference(point)
        assert reference is not None
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.where(values == 0, 0.0, values / reference[:, years])
        return np.minimum(ratio, 1e9)  # a moving reference point may reach zero

    @cached_property
    def _kobe_past(self) -> Floats:
        axes = self.kobe_axes or ()
        return np.array(
            [median(self._ratio(self.history(name), point, slice(self.past))) for name, point in axes]
        )

    def _kobe(self, futures: dict[str, Floats]) -> Kobe:
        status, pressure = (
            self._ratio(futures[name], point, slice(self.past, None)) for name, point in self.kobe_axes or ()
        )
        return Kobe(
            np.hstack([self._kobe_past, [median(status), median(pressure)]]),
            np.array([status[:_CLOUD, -1], pressure[:_CLOUD, -1]]),
            float(((status[:, -1] >= 1 - _ROUNDING) & (pressure[:, -1] <= 1 + _ROUNDING)).mean()),
        )
