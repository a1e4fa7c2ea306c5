"""Reference points: the equilibrium of the same year that history and projection use."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.tiles import aligned, tile
from mse.models.age import catch, kernels
from mse.models.age.conditions import Conditions, Regime
from mse.models.age.year import Rates, Rows, Stock
from mse.models.solvers import crossing, peak

_GRID = np.concatenate([[0.0], np.geomspace(2e-3, 1, 20)])  # times the cap on fishing rates
# Tolerances on the fleets' relative rates. The rough one is enough to bracket a point or to draw a curve.
_EXACT, _ROUGH = 1e-10, 1e-3
_SHARE_PASSES = 1000
_NEAR_ZERO = 1e-7
_IDLE = 1e-100  # the least relative rate of a fleet, since a rate of 0 could never rise again
_STEP = 1e-4  # relative, for slopes


class EquilibriumState(NamedTuple):
    out: Floats  # the kernel's, for one recruit a year
    recruits: Floats
    catch_per_recruit: Floats
    settled: Flags  # whether the fleets' catches came into their shares

    @property
    def catch(self) -> Floats:
        return self.recruits * self.catch_per_recruit

    @property
    def ssb(self) -> Floats:
        return np.asarray(self.recruits * self.out[kernels.SSB])

    @property
    def f(self) -> Floats:
        return np.asarray(self.out[kernels.F])

    def slope_to(self, other: "EquilibriumState") -> Floats:
        """Of yield per recruit against F."""
        with np.errstate(invalid="ignore", divide="ignore"):
            return (other.catch_per_recruit - self.catch_per_recruit) / (other.f - self.f)


class Equilibria:
    """Equilibria of a padded block of draws, by `intensity`: the highest of the fleets' fully selected rates."""

    def __init__(self, conditions: Conditions, rows: Rows, regime: Regime | None = None) -> None:
        regime, draws = regime or conditions.equilibrium, conditions.evaluator.rows
        assert draws is not None
        spec, self._ones = regime.spec, np.ones(len(draws))
        self._settings = conditions.specs.history.reference_points
        self._curve, self._rows, self._cap = regime.stock_recruit, rows, spec.fishing.cap
        self._surveys = tuple(spec.surveys)
        self._rates = Rates(regime, 1, len(draws)).under(None)[0]
        self._sex_shares = tile([self._curve.sex_shares])[0]
        self._stock = Stock(
            len(draws), len(spec.sex_names), len(spec.ages.values), len(spec.fleets), keep_survival=True
        )
        self._target_types = np.full(len(spec.fleets), catch.RATE)
        self._tac_on_removals = spec.fishing.tac_on == "removals"
        self._yield_is_removals = (self._settings.maximise or spec.fishing.tac_on) == "removals"
        self._peaks = np.array(
            [regime.schedule.peak_effect(name)[:, 0, 0, 0] * self._ones for name in spec.fleets]
        )
        pattern = conditions.shares(spec) if conditions.effort is None else conditions.effort * self._peaks
        self._shares = pattern if conditions.effort is None and len(spec.fleets) > 1 else None
        self._pattern: Floats = pattern / pattern.max(axis=0) * self._ones

    def at(self, intensity: Floats | float, tolerance: float = _EXACT) -> EquilibriumState:
        """With the fleets' relative rates adjusted until their catches are in their shares."""
        rows, out = self._rows, aligned(self._rows.count, len(self._ones))
        moving, stride, last = np.zeros(len(self._ones), bool), self._ones, np.zeros_like(self._pattern)
        for _ in range(_SHARE_PASSES):
            arguments = (
                self._ones,
                intensity * self._pattern / self._peaks,
                self._target_types,
                self._rates,
                out,
            )
            self._stock.advance(*arguments)
            kernels.equilibrium_numbers(self._stock.numbers, self._sex_shares, self._stock.at_age)
            self._stock.advance(*arguments)
            if self._shares is None:
                break
            caught = out[rows.landings] + out[rows.discards] * self._tac_on_removals
            scaled = self._shares * out[rows.rates] * self._peaks
            wanted = np.divide(scaled, caught, out=np.zeros_like(caught), where=caught > 0)
            highest = wanted.max(axis=0)
            wanted = np.divide(wanted, highest, out=self._pattern.copy(), where=highest > 0)
            # A draw that has settled stops moving, so that it does not depend on the others.
            moving = np.abs(wanted - self._pattern).max(axis=0) > tolerance
            if not moving.any():
                break
            # Under heavy fishing the rates can swing to and fro. Each such swing halves that draw's stride.
            step = np.log(np.maximum(wanted, _IDLE) / np.maximum(self._pattern, _IDLE))
            swings = (step * last).sum(axis=0) < -0.5 * np.square(last).sum(axis=0)
            stride, last = np.where(swings, stride / 2, np.minimum(1.1 * stride, 1.0)), step
            wanted = np.maximum(wanted, _IDLE) * np.exp((stride - 1) * step)
            self._pattern = np.where(moving, wanted / wanted.max(axis=0), self._pattern)
        per_recruit = out[kernels.TOTAL_LANDINGS] + out[kernels.TOTAL_DISCARDS] * self._yield_is_removals
        return EquilibriumState(out, self._curve.equilibrium(out[kernels.EGGS]), per_recruit, ~moving)

    def replacement(self) -> tuple[Floats, Floats]:
        """The eggs that a recruit gives without fishing, and those that it must, as shares of its unfished eggs."""
        eggs = self.at(0.0).out[kernels.EGGS] * self._curve.r0 / self._curve.eggs0
        return eggs, self._curve.least_eggs() * self._ones

    def reference_points(self) -> tuple[dict[str, Floats], dict[str, Flags]]:
        """The points, and the draws whose yield is still `rising` at the cap, or whose shares are `unsettled`.

        A draw that cannot replace itself has an MSY of 0, and no state at MSY.
        """
        grid = self._cap * _GRID
        states = [self.at(intensity, _ROUGH) for intensity in grid]
        best = peak(
            lambda intensity: self.at(intensity).catch, grid, np.array([state.catch for state in states])
        )
        msy, unfished = self.at(best), states[0]
        tenth_of_first_slope = 0.1 * unfished.slope_to(self.at(_NEAR_ZERO))

        def slope(intensity: Floats) -> Floats:
            low, high = (self.at(np.maximum(intensity, _NEAR_ZERO) * (1 + step)) for step in (-2 * _STEP, 0))
            return low.slope_to(high) - tenth_of_first_slope

        def spawners(state: EquilibriumState) -> Floats:
            return np.asarray(state.out[kernels.SSB] / unfished.out[kernels.SSB] - self._settings.spr)

        def f_where(
            function: Callable[[Floats], Floats], rough: list[Floats], tolerance: float, shift: float = 1.0
        ) -> Floats:
            intensity, found = crossing(function, grid, np.array(rough), tolerance)
            state = self.at(intensity * shift)
            return np.where(found & state.settled, state.f, np.nan)

        secants = [low.slope_to(high) - tenth_of_first_slope for low, high in pairwise(states)]
        viable, total = unfished.recruits > 0, msy.out * msy.recruits
        exists = np.where(viable, 1.0, np.nan)
        points = {
            "B0": self._curve.b0 * self._ones,
            "R0": self._curve.r0 * self._ones,
            "equilibrium_B0": unfished.ssb,
            "MSY": msy.catch,
            "MSY_landings": self._rows.variable("landings", total),
            "MSY_removals": self._rows.variable("removals", total),
            "Bmsy": exists * total[kernels.SSB],
            "Umsy": exists * self._rows.variable("exploitation_rate", msy.out),
            "Fmsy": exists * msy.f,
            # The slope is taken below each intensity, to stay under the cap; it belongs to the middle.
            "F0.1": f_where(slope, [tenth_of_first_slope, *secants], 1e-6, shift=1 - _STEP),
            "Fspr": f_where(
                lambda intensity: spawners(self.at(intensity)), [spawners(state) for state in states], 1e-9
            ),
            "biomass_at_msy": exists * total[kernels.BIOMASS],
            **{
                f"{name}_at_msy": exists * seen
                for name, seen in zip(self._surveys, total[self._rows.surveys], strict=True)
            },
        }
        grid_is_sound = np.all([state.settled | (state.catch <= msy.catch) for state in states], axis=0)
        rising = msy.catch <= self.at(self._cap).catch * (1 + 1e-7)
        return points, {"rising": viable & rising, "unsettled": viable & ~(msy.settled & grid_is_sound)}

    def yield_curve(self, points: int = 60) -> list[EquilibriumState]:
        """From no fishing until the median draw has collapsed, or to the cap."""
        collapsed = (x for x in self._cap * _GRID[1:] if np.median(self.at(x, _ROUGH).recruits) == 0)
        return [self.at(x, _ROUGH) for x in next(collapsed, self._cap) * np.linspace(0, 1, points) ** 1.5]
