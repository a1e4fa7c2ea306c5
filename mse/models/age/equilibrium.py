"""Reference points: the equilibrium of the same year that history and projection use."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, add_up, dense, ratio
from mse.core.references import name_in
from mse.models.age.allocation import fixed_rates
from mse.models.age.conditions import Conditions
from mse.models.age.parameters import Parameters
from mse.models.age.per_recruit import recruits_in, settle
from mse.models.age.record import Record
from mse.models.age.stock import Fishing, Stock, at_rates
from mse.models.solvers import crossing, peak

_GRID = np.concatenate([[0.0], np.geomspace(2e-3, 1, 20)])  # times the cap on fishing rates
# Tolerances on the fleets' relative rates. The rough one is enough to bracket a point or to draw a curve.
_EXACT, _ROUGH = 1e-10, 1e-3
_SHARE_PASSES = 1000
_NEAR_ZERO = 1e-7
_IDLE = 1e-100  # the least relative rate of a fleet, since a rate of 0 could never rise again
_STEP = 1e-4  # relative, for slopes


class Equilibrium(NamedTuple):
    record: Record  # for one recruit a year
    recruits: Floats
    catch_per_recruit: Floats
    settled: Flags  # whether the fleets' catches came into their shares

    def total(self, variable: str, place: str | None = None) -> Floats:
        return self.recruits * self.record.get(variable, 0, place)

    @property
    def catch(self) -> Floats:
        return self.recruits * self.catch_per_recruit

    @property
    def ssb(self) -> Floats:
        return self.total("ssb")

    @property
    def f(self) -> Floats:
        return self.record.get("f", 0)

    def slope_to(self, other: "Equilibrium") -> Floats:
        """Of yield per recruit against F."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return (other.catch_per_recruit - self.catch_per_recruit) / (other.f - self.f)


class Equilibria:
    """Equilibria of a padded block of draws, by `intensity`: the highest of the fleets' fully selected rates.

    The fleets' relative rates, their `pattern`, are (season, TAC area, fleet, draw).
    """

    def __init__(self, parameters: Parameters, conditions: Conditions | None = None) -> None:
        self._conditions = conditions = conditions or parameters.equilibrium
        spec, draws = conditions.spec, parameters.evaluator.rows
        assert draws is not None
        self._ones, self._settings = np.ones(len(draws)), parameters.specs.history.reference_points
        self._curve, self._cap = conditions.stock_recruit, spec.fishing.cap
        self._yield = self._settings.maximise or spec.fishing.tac_on
        self._stock = Stock(conditions, 1, len(draws))
        self._regions = conditions.structure.tac_areas
        self._effects = conditions.highest(lambda schedule, fleet, _: schedule.peak_effect(fleet))[0]
        peaks = self._by_region(np.maximum, conditions.allocation.spread * self._effects)
        self._peaks, seasons = np.where(peaks > 0, peaks, 1.0), conditions.allocation.seasons[:, None]
        self._targets = at_rates(conditions, self._regions, peaks, conditions.allocation.spread[None])
        fixed = fixed_rates(spec, conditions.evaluator)
        self._fixed = 0.0 if fixed is None else seasons * fixed
        self._unfished_curve = (
            parameters.history.stock_recruit if self._settings.rescale_curve else self._curve
        )
        self._shares: Floats | None = None
        if parameters.effort is None:
            shares = seasons * conditions.shares * (peaks > 0)
            self._shares = shares if shares.shape[0] * shares.shape[2] > 1 else None
            self._pattern = _levelled(shares * self._ones)
        else:
            pattern = seasons * parameters.effort * peaks * self._ones
            self._pattern = pattern / pattern.max(axis=(0, 1, 2))

    def at(self, intensity: Floats | float, tolerance: float = _EXACT, *, fixed: bool = True) -> Equilibrium:
        """With the fleets' relative rates adjusted until their catches are in their shares.

        Fleets that have a set F fish at it whatever the intensity, unless `fixed` is false.
        """
        stock = self._stock
        record = stock.record = Record(self._conditions, 1, len(self._ones))
        moving, stride, last = np.zeros(len(self._ones), bool), self._ones, np.zeros_like(self._pattern)
        for _ in range(_SHARE_PASSES):
            rates = intensity * self._pattern / self._peaks + self._fixed * fixed
            fishing = Fishing(self._targets._replace(rate=dense(rates)))
            settle(stock, fishing)
            stock.fish(0, 1.0, fishing)
            if self._shares is None:
                break
            wanted = self._pattern_for(self._shares, record)
            # A draw that has settled stops moving, so that it does not depend on the others.
            moving = np.abs(wanted - self._pattern).max(axis=(0, 1, 2)) > tolerance
            if not moving.any():
                break
            # Under heavy fishing the rates can swing to and fro. Each such swing halves that draw's stride.
            step = np.log(np.maximum(wanted, _IDLE) / np.maximum(self._pattern, _IDLE))
            swings = _by_draw(step * last) < -0.5 * _by_draw(np.square(last))
            stride, last = np.where(swings, stride / 2, np.minimum(1.1 * stride, 1.0)), step
            wanted = np.maximum(wanted, _IDLE) * np.exp((stride - 1) * step)
            self._pattern = np.where(moving, _levelled(wanted), self._pattern)
        recruits = self._curve.equilibrium(record.get("eggs", 0))
        return Equilibrium(record, recruits, record.get(self._yield, 0), ~moving)

    def at_msy(self) -> Equilibrium:
        catches = np.array([state.catch for state in self._on_grid])
        return self.at(peak(lambda intensity: self.at(intensity).catch, self._cap * _GRID, catches))

    def at_spr(self, spr: float) -> Equilibrium:
        def excess(state: Equilibrium) -> Floats:
            return state.record.get("ssb", 0) / self._unfished.record.get("ssb", 0) - spr

        return self._where(
            lambda intensity: excess(self.at(intensity)), list(map(excess, self._on_grid)), 1e-9
        )

    def replacement(self) -> tuple[Floats, Floats]:
        """The eggs that a recruit gives without fishing, and those that it must, as shares of its unfished eggs."""
        eggs = self.at(0.0, fixed=False).record.get("eggs", 0) * self._curve.r0 / self._curve.eggs0
        return eggs, self._curve.curve.least_eggs() * self._ones

    def reference_points(self) -> tuple[dict[str, Floats], dict[str, Flags]]:
        """The points, and the draws whose yield is still `rising` at the cap, or whose shares are `unsettled`.

        Fmsy is `masked` where it is all that of fleets at a set F. A draw that cannot replace itself has an MSY of
        0, and no state at MSY.
        """
        states, msy, unfished = self._on_grid, self.at_msy(), self._unfished
        tenth_of_first_slope = 0.1 * states[0].slope_to(self.at(_NEAR_ZERO))

        def slope(intensity: Floats) -> Floats:
            low, high = (self.at(np.maximum(intensity, _NEAR_ZERO) * (1 + step)) for step in (-2 * _STEP, 0))
            return low.slope_to(high) - tenth_of_first_slope

        secants = [low.slope_to(high) - tenth_of_first_slope for low, high in pairwise(states)]
        per_recruit = {
            # The slope is taken below each intensity, to stay under the cap; it belongs to the middle.
            "F0.1": self._where(slope, [tenth_of_first_slope, *secants], 1e-6, shift=1 - _STEP),
            "Fspr": self.at_spr(self._settings.spr),
        }
        points = {
            name_in(name, place): values
            for place in self._conditions.structure.places
            for name, values in self._points_in(place, unfished, msy, per_recruit).items()
        }
        grid_is_sound = np.all([state.settled | (state.catch <= msy.catch) for state in states], axis=0)
        viable, rising = unfished.recruits > 0, msy.catch <= self.at(self._cap).catch * (1 + 1e-7)
        unsettled, masked = (
            ~(msy.settled & grid_is_sound),
            (states[0].f > 0) & (msy.f <= states[0].f * (1 + 1e-6)),
        )
        return points, {"rising": viable & rising, "unsettled": viable & unsettled, "masked": viable & masked}

    def yield_curve(self, points: int = 60) -> list[Equilibrium]:
        """From no fishing until the median draw has collapsed, or to the cap."""
        collapsed = (x for x in self._cap * _GRID[1:] if np.median(self.at(x, _ROUGH).recruits) == 0)
        return [self.at(x, _ROUGH) for x in next(collapsed, self._cap) * np.linspace(0, 1, points) ** 1.5]

    @cached_property
    def _on_grid(self) -> list[Equilibrium]:
        return [self.at(intensity, _ROUGH) for intensity in self._cap * _GRID]

    @cached_property
    def _unfished(self) -> Equilibrium:
        return self.at(0.0, fixed=False) if np.ndim(self._fixed) else self._on_grid[0]

    def _where(
        self,
        function: Callable[[Floats], Floats],
        on_grid: list[Floats],
        tolerance: float,
        shift: float = 1.0,
    ) -> Equilibrium:
        """Where a function of the intensity crosses 0."""
        intensity, found = crossing(function, self._cap * _GRID, np.array(on_grid), tolerance)
        state = self.at(intensity * shift)
        return state._replace(settled=found & state.settled)

    def _points_in(
        self, place: str | None, unfished: Equilibrium, msy: Equilibrium, per_recruit: dict[str, Equilibrium]
    ) -> dict[str, Floats]:
        curve, areas = self._unfished_curve, self._conditions.structure.places[place]
        exists = np.where(unfished.recruits > 0, 1.0, np.nan)
        of_ssb = add_up(curve.unfished.ssb[areas]) / add_up(curve.unfished.ssb)
        groups, numbers = len(self._conditions.structure.groups), curve.unfished.numbers
        of_recruits = recruits_in(numbers[:, areas.start * groups : areas.stop * groups]) / recruits_in(
            numbers
        )
        return {
            "B0": curve.b0 * of_ssb * self._ones,
            "R0": curve.r0 * of_recruits * self._ones,
            "equilibrium_B0": unfished.total("ssb", place),
            "MSY": msy.total(self._yield, place),
            "MSY_landings": msy.total("landings", place),
            "MSY_removals": msy.total("removals", place),
            "Bmsy": exists * msy.total("ssb", place),
            "Umsy": exists * msy.record.get("exploitation_rate", 0, place),
            "Fmsy": exists * msy.record.get("f", 0, place),
            **{
                name: np.where(each.settled, each.record.get("f", 0, place), np.nan)
                for name, each in per_recruit.items()
            },
            "biomass_at_msy": exists * msy.total("biomass", place),
            **{
                f"{name}_at_msy": exists * msy.total(f"vulnerable_{name}", place)
                for name in self._conditions.spec.surveys
            },
        }

    def _pattern_for(self, shares: Floats, record: Record) -> Floats:
        """The one that would give these shares of the catch, if the fish stayed as they are."""
        out = record.out
        counted = out.landings[0] + out.dead_discards[0] * (
            self._conditions.spec.fishing.tac_on == "removals"
        )
        caught, rates = (
            self._by_region(np.add, counted),
            self._by_region(np.maximum, out.rates[0] * self._effects),
        )
        wanted = ratio(shares * rates, caught)
        return _levelled(np.where(wanted.any(axis=(0, 2), keepdims=True), wanted, self._pattern))

    def _by_region(self, combine: np.ufunc, by_area: Floats) -> Floats:
        if by_area.shape[1] == len(self._regions):
            return by_area
        return np.asarray(
            combine.reduceat(by_area, [areas.start for areas in self._regions.values()], axis=1)
        )


def _levelled(pattern: Floats) -> Floats:
    """Scaled so that each TAC area has the same sum of rates, and the highest of all is 1."""
    if pattern.shape[1] > 1:
        pattern = pattern / np.maximum(add_up(add_up(pattern).swapaxes(0, 1)), _IDLE)[:, None]
    return np.asarray(pattern / pattern.max(axis=(0, 1, 2)))


def _by_draw(values: Floats) -> Floats:
    return add_up(values.reshape(-1, values.shape[-1]))
