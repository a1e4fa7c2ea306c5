"""A stock that renews itself: recruits come from the eggs of `first age` years before."""

from typing import Any

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.models.age import kernels
from mse.models.age.conditions import Regime
from mse.models.age.year import Stock

_SAME_YEAR_PASSES = 12


class Population:
    def __init__(self, regime: Regime, replicates: int, *, remember: bool = False) -> None:
        spec = regime.spec
        self.stock = Stock(
            replicates, len(spec.sex_names), len(spec.ages.values), len(spec.fleets), remember=remember
        )
        self._lag = spec.ages.first
        self._eggs: list[
            Floats
        ] = []  # in each year so far, scaled to B0 so that a change of regime can read them

    def continue_from(self, other: "Population") -> None:
        self.stock.numbers[...] = other.stock.numbers
        self._eggs = list(other._eggs)

    def expected_recruits(
        self,
        regime: Regime,
        multiplier: Floats,
        targets: Floats,
        kinds: Integers,
        rates: tuple[Any, ...],
        out: Floats,
    ) -> Floats:
        """The curve's recruits for the coming year, before `multiplier`. `out` is used as scratch."""
        curve = regime.stock_recruit
        if self._lag and self._eggs:
            # Before the first year, the stock is taken to have been as in that year.
            return np.asarray(curve.recruits(self._eggs[max(len(self._eggs) - self._lag, 0)] / curve.b0))
        # Recruits of age 0 come from this year's eggs. They change those eggs only where they spawn
        # themselves or share a catch that is taken before spawning, and then hardly: a few passes settle it.
        schedule = regime.schedule
        linked = schedule.spawning[..., 0].any() or schedule.spawning_time_fishing.any()
        expected: Floats = curve.r0 * np.ones(out.shape[1])
        for _ in range(_SAME_YEAR_PASSES if linked else 1):
            self.stock.preview(expected * multiplier, targets, kinds, rates, out)
            expected = curve.recruits(out[kernels.EGGS] / curve.eggs0)
        return expected

    def advance(
        self,
        regime: Regime,
        recruits: Floats,
        targets: Floats,
        kinds: Integers,
        rates: tuple[Any, ...],
        out: Floats,
    ) -> None:
        self.stock.advance(recruits, targets, kinds, rates, out)
        self._eggs.append(out[kernels.EGGS] * regime.stock_recruit.ssb_per_egg)
