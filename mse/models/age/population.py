"""A stock that renews itself: recruits come from the eggs of `first age` years before."""

from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.models.age import kernels
from mse.models.age.conditions import Regime
from mse.models.age.year import Stock, follows_fishing
from mse.models.solvers import root


class Year(NamedTuple):
    """The arguments of `Stock.advance` that follow the recruits."""

    targets: Floats
    target_types: Integers
    rates: tuple[Any, ...]
    out: Floats


class Population:
    def __init__(self, regime: Regime, replicates: int) -> None:
        spec = regime.spec
        self.stock = Stock(replicates, len(spec.sex_names), len(spec.ages.values), len(spec.fleets))
        self._lag = spec.ages.first
        # In each year so far, scaled to B0 so that a change of regime can read them.
        self._eggs: list[Floats] = []
        self._unsolved: Flags | None = None

    def continue_from(self, other: "Population") -> None:
        self.stock.numbers[...] = other.stock.numbers
        self._eggs = list(other._eggs)

    def expected_recruits(self, regime: Regime, recruits: Floats, year: Year) -> Floats:
        """The curve's recruits for the coming year, if in fact there are `recruits`. `year.out` is scratch."""
        curve = regime.stock_recruit
        if self._lag and self._eggs:
            # Before the first year, the stock is taken to have been as in that year.
            return np.asarray(curve.recruits(self._eggs[max(len(self._eggs) - self._lag, 0)] / curve.b0))
        self.stock.preview(recruits, *year)
        return np.asarray(curve.recruits(year.out[kernels.EGGS] / curve.eggs0))

    def recruits(self, regime: Regime, multiplier: Floats, year: Year) -> Floats:
        """The stock-recruit curve's recruits, times `multiplier`.

        Recruits of age 0 come from this year's eggs. They change those eggs where they spawn themselves, or share
        a catch that is taken before spawning, and then the two are solved together. A heavy catch may allow a
        collapsed stock too, so the search comes down from the most recruits that there could be.
        """
        spec, schedule, curve = regime
        # Where draws differ, the answer must not depend on which of them are in the block.
        spawn = len(schedule.spawning) > 1 or schedule.spawning[..., 0].any()
        if self._lag or not (spawn or follows_fishing(schedule.spawning_time_fishing, spec)):
            return self.expected_recruits(regime, np.zeros(len(multiplier)), year) * multiplier
        most = curve.most_recruits() * multiplier
        recruits, found = root(
            lambda each: each - self.expected_recruits(regime, each, year) * multiplier,
            most,
            residual=1e-8 * most,
        )
        self._unsolved = ~found
        return recruits

    def advance(self, regime: Regime, recruits: Floats, year: Year) -> None:
        self.stock.advance(recruits, *year)
        if self._unsolved is not None:
            year.out[kernels.UNSOLVED, self._unsolved], self._unsolved = 1.0, None
        self._eggs.append(year.out[kernels.EGGS] * regime.stock_recruit.ssb_per_egg)
