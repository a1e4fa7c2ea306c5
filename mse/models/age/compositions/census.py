"""Numbers at age, worked out again from the recruits and fishing rates that the kernel recorded.

The year loop thus keeps no numbers for procedures that never ask. Arrays are (replicate, 1, sex, age).
"""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.rules import FishingRules
from mse.models.age.conditions import Regime
from mse.models.age.schedule import Schedule


class Census(NamedTuple):
    """One year's numbers and catches at age."""

    schedule: Schedule
    rules: FishingRules | None
    numbers: Floats  # at its start
    caught: dict[str, Floats]  # by fleet, before any release
    escapement: Floats  # survival from fishing
    continuous: bool

    def alive(self, time: Floats) -> Floats:
        fished = self.escapement**time if self.continuous else np.where(time > 0.5, self.escapement, 1.0)
        return np.asarray(self.numbers * np.exp(-time * self.schedule.natural_mortality) * fished)

    def survivors(self) -> Floats:
        """At the start of the next year, without its recruits."""
        alive = self.alive(np.ones(()))
        older = np.zeros_like(alive)
        older[..., 1:] = alive[..., :-1]
        older[..., -1] += alive[..., -1]
        return older


def take_census(
    regime: Regime, step: int, survivors: Floats, recruits: Floats, rates: Floats, rules: FishingRules | None
) -> Census:
    """`recruits` is (replicate,), and `rates` the fleets' fishing rates, (fleet, replicate)."""
    schedule, equation = regime.schedule.in_year(step), regime.spec.fishing.equation
    numbers = survivors * np.ones((len(recruits), 1, 1, 1))
    numbers[..., :1] = recruits.reshape(-1, 1, 1, 1) * regime.stock_recruit.sex_shares
    mortality = schedule.natural_mortality
    selected = {
        name: rate.reshape(-1, 1, 1, 1) * gear.selectivity
        for (name, gear), rate in zip(schedule.fleets.items(), rates, strict=True)
    }
    kills = {
        name: selected[name] * schedule.per_fish_caught(name, rules and rules.for_fleet(name)).deaths
        for name in selected
    }
    if equation == "baranov":
        fishing = sum(kills.values(), np.zeros(()))
        mean_numbers = numbers * -np.expm1(-fishing - mortality) / (fishing + mortality)
        caught = {name: mean_numbers * selected[name] for name in selected}
        return Census(schedule, rules, numbers, caught, np.exp(-fishing), continuous=True)
    caught, escapement = {}, np.ones_like(numbers)
    for name in selected:
        exposed = escapement if equation == "pulse" else 1.0
        caught[name] = numbers * np.exp(-mortality / 2) * exposed * selected[name]
        escapement = escapement - exposed * kills[name]
    return Census(schedule, rules, numbers, caught, escapement, continuous=False)
