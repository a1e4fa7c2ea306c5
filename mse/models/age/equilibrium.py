"""Reference points: the equilibrium of the same year that history and projection use."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.models.age import catch, kernels
from mse.models.age.conditions import Conditions
from mse.models.age.year import Rates, Rows, Stock
from mse.models.search import crossing, peak
from mse.models.tiles import aligned, tile

_GRID = np.concatenate([[0.0], np.geomspace(2e-3, 1, 20)])  # times the cap on fishing rates
_SHARE_TOLERANCE = 1e-10
_SHARE_PASSES = 200
_NEAR_ZERO = 1e-7
_STEP = 1e-4  # relative, for slopes


class Equilibria:
    """Equilibria of a padded block of draws, by `intensity`: the fishing rate of the fleet with the highest."""

    def __init__(self, conditions: Conditions, rows: Rows) -> None:
        regime, draws = conditions.equilibrium, conditions.evaluator.rows
        assert draws is not None
        spec, self._count = regime.spec, len(draws)
        self._settings = conditions.specs.history.reference_points
        self._curve, self._rows, self._cap = regime.stock_recruit, rows, spec.fishing.cap
        self._surveys = tuple(spec.surveys)
        self._rates = Rates(regime, 1).under(None)[0]
        self._sex_shares = tile([self._curve.sex_shares])[0]
        self._stock = Stock(
            self._count, len(spec.sex_names), len(spec.ages.values), len(spec.fleets), remember=True
        )
        self._kinds = np.full(len(spec.fleets), catch.RATE)
        self._tac_on_removals = spec.fishing.tac_on == "removals"
        self._yield_is_removals = (self._settings.maximise or spec.fishing.tac_on) == "removals"
        self._shares = conditions.shares(spec) if conditions.effort is None and len(spec.fleets) > 1 else None
        pattern = conditions.shares(spec) if conditions.effort is None else conditions.effort
        self._pattern: Floats = pattern / pattern.max(axis=0) * np.ones(self._count)

    def per_recruit(self, intensity: Floats) -> Floats:
        """The kernel's output for one recruit a year, (row, draw), with the fleets' catches in their shares."""
        rows, ones, out = self._rows, np.ones(self._count), aligned(self._rows.count, self._count)
        for _ in range(_SHARE_PASSES):
            arguments = (ones, intensity * self._pattern, self._kinds, self._rates, out)
            self._stock.advance(*arguments)
            kernels.settle(self._stock.numbers, self._sex_shares, self._stock.work)
            self._stock.advance(*arguments)
            if self._shares is None:
                break
            caught = out[rows.landings] + out[rows.discards] * self._tac_on_removals
            wanted = np.divide(
                self._shares * out[rows.rates], caught, out=np.zeros_like(caught), where=caught > 0
            )
            highest = wanted.max(axis=0)
            wanted = np.divide(wanted, highest, out=self._pattern.copy(), where=highest > 0)
            # A draw that has settled stops moving, so that it does not depend on the others.
            moving = np.abs(wanted - self._pattern).max(axis=0) > _SHARE_TOLERANCE
            if not moving.any():
                break
            self._pattern = np.where(moving, wanted, self._pattern)
        return out

    def at(self, intensity: Floats) -> "State":
        out = self.per_recruit(intensity)
        per_recruit = out[kernels.TOTAL_LANDINGS] + out[kernels.TOTAL_DISCARDS] * self._yield_is_removals
        return State(out, self._curve.equilibrium(out[kernels.EGGS]), per_recruit)

    def reference_points(self) -> tuple[dict[str, Floats], Flags]:
        """The points, and where yield is still rising at the cap on fishing."""
        grid = self._cap * _GRID[:, None] * np.ones(self._count)
        states = [self.at(intensity) for intensity in grid]
        best = peak(
            lambda intensity: self.at(intensity).catch, grid, np.array([state.catch for state in states])
        )
        msy, unfished = self.at(best), states[0].out[kernels.SSB]
        origin = self.at(np.full(self._count, _NEAR_ZERO))
        first_slope = origin.catch_per_recruit / np.maximum(origin.f, np.finfo(float).tiny)

        def slope(intensity: Floats) -> Floats:
            low, high = (self.at(np.maximum(intensity, _NEAR_ZERO) * (1 + step)) for step in (-_STEP, _STEP))
            with np.errstate(invalid="ignore", divide="ignore"):
                return (high.catch_per_recruit - low.catch_per_recruit) / (high.f - low.f) - 0.1 * first_slope

        def spawners(state: State) -> Floats:
            return np.asarray(state.out[kernels.SSB] / unfished - self._settings.spr)

        def f_where(function: Callable[[Floats], Floats], on_grid: list[Floats]) -> Floats:
            intensity, found = crossing(function, grid, np.array(on_grid))
            return np.where(found, self.at(intensity).f, np.nan)

        total = msy.out * msy.recruits
        points = {
            "B0": self._curve.b0 * np.ones(self._count),
            "R0": self._curve.r0 * np.ones(self._count),
            "MSY": msy.catch,
            "Bmsy": total[kernels.SSB],
            "Umsy": self._rows.variable("exploitation_rate", msy.out),
            "Fmsy": msy.f,
            "F0.1": f_where(slope, [slope(intensity * (1 - _STEP)) for intensity in grid]),
            "Fspr": f_where(
                lambda intensity: spawners(self.at(intensity)), [spawners(state) for state in states]
            ),
            "biomass_at_msy": total[kernels.BIOMASS],
            **{
                f"{name}_at_msy": seen
                for name, seen in zip(self._surveys, total[self._rows.surveys], strict=True)
            },
        }
        return points, msy.catch <= states[-1].catch * (1 + 1e-7)

    def yield_curve(self, points: int = 60) -> list["State"]:
        """From no fishing until the median draw has collapsed, or to the cap."""
        ones = np.ones(self._count)
        end = next(
            (x for x in self._cap * _GRID[1:] if np.median(self.at(x * ones).recruits) == 0), self._cap
        )
        return [self.at(intensity * ones) for intensity in end * np.linspace(0, 1, points) ** 1.5]


class State(NamedTuple):
    out: Floats  # for one recruit
    recruits: Floats
    catch_per_recruit: Floats

    @property
    def catch(self) -> Floats:
        return self.recruits * self.catch_per_recruit

    @property
    def ssb(self) -> Floats:
        return np.asarray(self.recruits * self.out[kernels.SSB])

    @property
    def f(self) -> Floats:
        return np.asarray(self.out[kernels.F])
