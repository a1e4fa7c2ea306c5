"""The fish of a padded block of replicates, as they go through the years of one period."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, dense, ratio
from mse.core.lanes import WIDTH
from mse.core.tiles import aligned, tile, untile
from mse.models.age.conditions import Conditions, Rules
from mse.models.age.packing import pack_year
from mse.models.age.record import Record
from mse.models.age.structure import Regions, boundaries
from mse.models.age.year import steps
from mse.models.age.year.arguments import Targets, workspace
from mse.models.solvers import root


class Fishing(NamedTuple):
    """What the fleets aim at in one year, and the size rules that they follow."""

    targets: Targets
    rules: Rules = ()
    least_shortfall: Floats | None = None  # (area, replicate): one that the targets would hide
    in_numbers: tuple[str, ...] = ()  # the fleets whose targets count fish, and not their weight


def at_rates(
    conditions: Conditions, regions: Regions, rates: Floats, spread: Floats | None = None
) -> Targets:
    """Fishing at given `rates`, (season, region, fleet, replicate). Only a harvest rate is capped."""
    one, fleets = np.ones((1, 1, 1, 1)), rates.shape[2]
    return Targets(
        regions=boundaries(regions),
        catch=one * np.inf,
        rate=dense(rates),
        spread=one if spread is None else dense(spread),
        counts_discards=np.zeros(fleets, bool),
        capped=np.full(fleets, not conditions.continuous),
    )


def no_fishing(conditions: Conditions) -> Fishing:
    rates = np.zeros((1, 1, len(conditions.spec.fleets), 1))
    return Fishing(at_rates(conditions, conditions.structure.whole, rates))


class Stock:
    """Years are counted from 0, as `step`. Numbers come and go as (replicate, area and growth group, sex, age)."""

    def __init__(self, conditions: Conditions, years: int, replicates: int, *, at_age: bool = False) -> None:
        spec, structure = conditions.spec, conditions.structure
        seasons, areas, groups = structure.shape
        sexes, ages = len(spec.sex_names), len(spec.ages.values)
        self.conditions, self.record = conditions, Record(conditions, years, replicates, at_age=at_age)
        self.tiled = aligned(replicates // WIDTH, areas, groups * sexes, ages, WIDTH)
        self._numbers = self.tiled.reshape(-1, areas * groups, sexes, ages, WIDTH)
        self._workspace = workspace(
            seasons, areas, groups, sexes, ages, len(spec.fleets), len(structure.places)
        )
        # In each year so far, scaled to B0 so that the next period can read them.
        self.eggs: list[Floats] = []
        self._unsolved: Flags | None = None
        self._counters: dict[tuple[str, ...], Stock] = {}

    @property
    def numbers(self) -> Floats:
        return untile(self._numbers)

    @numbers.setter
    def numbers(self, values: Floats) -> None:
        self._numbers[...] = tile(values)

    def multiply(self, factors: Floats) -> None:
        self._numbers *= tile(factors)

    def continue_from(self, other: "Stock") -> None:
        self.tiled[...], self.eggs = other.tiled, list(other.eggs)

    def fish(self, step: int, recruits: Floats | float, fishing: Fishing, *, ageing: bool = True) -> None:
        """The bare year."""
        if fishing.in_numbers:
            fishing = self._in_weight(step, recruits, fishing)
        biology, fleets, measures = pack_year(self.conditions, fishing.rules)
        out = self.record.out
        out.recruits[step % len(out.recruits)] = recruits
        steps.advance(
            self.tiled, biology, fleets, fishing.targets, measures, out, *self._workspace, step, ageing
        )

    def advance(self, step: int, recruits: Floats, fishing: Fishing) -> None:
        """A year whose eggs will give later recruits."""
        self.fish(step, recruits, fishing)
        if fishing.least_shortfall is not None:
            np.maximum(shortfall := self.record.out.shortfall[step], fishing.least_shortfall, out=shortfall)
        if self._unsolved is not None:
            self.record.out.unsolved[step, self._unsolved], self._unsolved = 1.0, None
        self.eggs.append(self.record.get("eggs", step) * self.conditions.stock_recruit.ssb_per_egg)

    def preview(self, step: int, recruits: Floats | float, fishing: Fishing) -> Record:
        """The record shows what the year would bring, but the fish stay as they were."""
        before = self.tiled.copy()
        self.fish(step, recruits, fishing)
        self.tiled[...] = before
        return self.record

    def expected_recruits(self, step: int, recruits: Floats, fishing: Fishing) -> Floats:
        """The curve's recruits for the coming year, if in fact there are `recruits`."""
        curve, lag = self.conditions.stock_recruit, self.conditions.spec.ages.first
        if lag and self.eggs:
            # Before the first year, the stock is taken to have been as in that year.
            return np.asarray(curve.recruits(self.eggs[max(len(self.eggs) - lag, 0)] / curve.b0))
        return np.asarray(
            curve.recruits(self.preview(step, recruits, fishing).get("eggs", step) / curve.eggs0)
        )

    def recruits(self, step: int, multiplier: Floats, fishing: Fishing) -> Floats:
        """The stock-recruit curve's recruits, times `multiplier`.

        Recruits of age 0 come from this year's eggs. They change those eggs where they spawn themselves, or share
        a catch that is taken before spawning, and then the two are solved together. A heavy catch may allow a
        collapsed stock too, so the search comes down from the most recruits that there could be.
        """
        if self.conditions.spec.ages.first or not self.conditions.recruits_may_change_eggs:
            return self.expected_recruits(step, np.zeros(len(multiplier)), fishing) * multiplier
        most = self.conditions.stock_recruit.most_recruits() * multiplier
        recruits, found = root(
            lambda each: each - self.expected_recruits(step, each, fishing) * multiplier,
            most,
            residual=1e-8 * most,
        )
        self._unsolved = ~found
        return recruits

    def _in_weight(self, step: int, recruits: Floats | float, fishing: Fishing) -> Fishing:
        """The same fishing, with each catch in numbers times the mean weight that its fish turn out to have."""
        conditions, fleets, targets = self.conditions, fishing.in_numbers, fishing.targets
        if fleets not in self._counters:
            self._counters[fleets] = Stock(counting(conditions, fleets), 1, len(self.tiled) * WIDTH)
        counter, fishing = self._counters[fleets], fishing._replace(in_numbers=())
        counter.continue_from(self)
        counter.fish(step, recruits, fishing)
        same_rates = at_rates(conditions, conditions.structure.each_area, counter.record.out.rates[0])
        weighed = self.preview(step, recruits, Fishing(same_rates, fishing.rules))
        weight, numbers = (each.towards(targets, step) for each in (weighed, counter.record))
        is_counted = np.isin(list(conditions.spec.fleets), fleets)[:, None]
        mean = np.where(is_counted, ratio(weight, numbers, otherwise=1.0), 1.0)
        return fishing._replace(targets=targets._replace(catch=dense(targets.catch * mean)))


def counting(conditions: Conditions, fleets: tuple[str, ...]) -> Conditions:
    """With a weight of 1 for every fish that these fleets catch, so that their catches are in numbers."""
    one, changed = np.ones((1, 1, 1, 1)), {}
    for each in dict.fromkeys(conditions.schedules.values()):
        gear = {name: replace(each.fleets[name], weight=one, discard_weight=one) for name in fleets}
        changed[each] = replace(each, fleets=each.fleets | gear)
    return replace(conditions, schedules={at: changed[each] for at, each in conditions.schedules.items()})
