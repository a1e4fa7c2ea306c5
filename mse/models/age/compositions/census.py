"""Numbers at age, from running a year again at the recruits and fishing rates that were recorded.

The year loop thus keeps no numbers for procedures that never ask.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.rules import SizeRules
from mse.models.age.conditions import Rules
from mse.models.age.over_years import in_year
from mse.models.age.record import Record
from mse.models.age.schedule import Schedule
from mse.models.age.stock import Fishing, Stock, at_rates


class Catch(NamedTuple):
    """What a fleet or survey caught of one growth group, in one season and area."""

    fish: Floats  # (replicate, 1, sex, age), before any release
    schedule: Schedule
    rules: SizeRules | None


class Census(NamedTuple):
    """One year's numbers at age. It holds until its stock goes on to the next year."""

    stock: Stock
    step: int
    rules: Rules

    def of_fleet(self, name: str, areas: range) -> Iterator[Catch]:
        conditions, out = self.stock.conditions, self.stock.record.out
        fleet = list(conditions.spec.fleets).index(name)
        for season, area, group, schedule in self._parts(areas):
            rules = self.rules[conditions.structure.tac_area_of(area)] if self.rules else None
            caught = out.selected[season, fleet, area] * out.rates[0, season, area, fleet]
            yield Catch(self._of_group(caught, group), schedule, rules and rules.for_fleet(name))

    def of_survey(self, name: str, areas: range) -> Iterator[Catch]:
        conditions, record = self.stock.conditions, self.stock.record
        for season, area, group, schedule in self._parts(areas):
            if season == conditions.structure.season_of(conditions.spec.surveys[name].season):
                seen = (
                    record.out.seen[record.measures[f"vulnerable_{name}"], area]
                    * conditions.survey_areas[name][area]
                )
                yield Catch(self._of_group(seen, group) * schedule.surveys[name].selectivity, schedule, None)

    def _parts(self, areas: range) -> Iterator[tuple[int, int, int, Schedule]]:
        this_year = cache(lambda schedule: in_year(schedule, self.step))
        for (season, area, group), schedule in self.stock.conditions.schedules.items():
            if area in areas:
                yield season, area, group, this_year(schedule)

    def _of_group(self, fish: Floats, group: int) -> Floats:
        """From (morph, age, replicate)."""
        sexes = len(self.stock.conditions.spec.sex_names)
        return np.moveaxis(fish[None, group * sexes : (group + 1) * sexes], -1, 0)


def take_census(stock: Stock, step: int, recorded: Record, rules: Rules) -> Census:
    """`stock` keeps numbers at age, and stands at the start of the year `step` of the `recorded` ones."""
    conditions = stock.conditions
    stock.record.out.selected[...] = 0.0  # where a fleet does not fish
    targets = at_rates(conditions, conditions.structure.each_area, recorded.out.rates[step])
    stock.fish(step, recorded.out.recruits[step], Fishing(targets, rules))
    return Census(stock, step, rules)
