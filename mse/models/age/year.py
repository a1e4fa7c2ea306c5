"""The kernel's arguments for a regime, and the fish that it moves through a year."""

from functools import cached_property
from typing import Any

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.rules import FishingRules
from mse.models.age import catch, kernels
from mse.models.age.conditions import Regime
from mse.models.lanes import WIDTH
from mse.models.tiles import aligned, tile

TARGET_KINDS = {"landings": catch.LANDINGS, "removals": catch.REMOVALS, "f": catch.RATE}
_EQUATIONS = {"pulse": kernels.PULSE, "pope": kernels.POPE, "baranov": kernels.BARANOV}


class Rates:
    """A regime in the kernel's layout, for each of `years`. What does not change is stored once."""

    def __init__(self, regime: Regime, years: int) -> None:
        self.regime, self._years = regime, years
        self._by_rules: dict[str | None, list[tuple[Any, ...]]] = {}

    def under(self, rules: FishingRules | None) -> list[tuple[Any, ...]]:
        """The arguments of `kernels.advance` from `mortality` on, for each year."""
        key = rules.signature if rules else None
        if key not in self._by_rules:
            self._by_rules[key] = self._arguments(rules)
        return self._by_rules[key]

    def _arguments(self, rules: FishingRules | None) -> list[tuple[Any, ...]]:
        spec, schedule, curve = self.regime
        fates = [schedule.fates(name, rules and rules.for_fleet(name)) for name in schedule.fleets]
        stock = [
            schedule.spawning,
            schedule.eggs(curve.egg_exponent),
            schedule.weight,
            schedule.legal_weight(rules),
        ]
        mortality, half, selectivity, *measures = self._whatever_the_rules
        yearly = (
            mortality,
            half,
            selectivity,
            tile([fate.landed for fate in fates]),
            tile([fate.discarded for fate in fates]),
            tile([fate.dead for fate in fates]),
            tile(stock),
            *measures,
        )
        times = (
            [schedule.spawning_time_fishing] * 2
            + [0.0] * 2
            + [each.timing for each in schedule.surveys.values()]
        )
        start = 0.0 if spec.fishing.equation == "baranov" else 0.5
        fished_first = np.array([False] * kernels.SSB + [bool(np.any(time > start)) for time in times])
        f_ages = (
            np.array(spec.fishing.f_ages.values if spec.fishing.f_ages else [], np.int64) - spec.ages.first
        )
        fixed = (fished_first, f_ages, _EQUATIONS[spec.fishing.equation], float(spec.fishing.cap))
        if all(len(array) == 1 for array in yearly):
            return [(*(array[0] for array in yearly), *fixed)] * self._years
        return [(*(array[year % len(array)] for array in yearly), *fixed) for year in range(self._years)]

    @cached_property
    def _whatever_the_rules(self) -> tuple[Floats, ...]:
        _, schedule, curve = self.regime
        mortality, one = schedule.natural_mortality, np.ones((1, 1, 1, 1))
        surveys = schedule.surveys.values()

        def surviving(time: Floats) -> Floats:
            return np.exp(-time * mortality) if time.any() else one

        return (
            tile([mortality]),
            tile([surviving(one / 2)]),
            tile([gear.selectivity for gear in schedule.fleets.values()]),
            tile([surviving(schedule.spawning_time)] * 2 + [one] * 2),
            tile([schedule.spawning_time_fishing]),
            tile([survey.selectivity * survey.weight for survey in surveys]),
            tile([surviving(survey.timing) for survey in surveys]),
            tile([survey.timing for survey in surveys]),
            tile([curve.sex_shares]),
        )


class Rows:
    """Where the kernel writes each variable."""

    def __init__(self, fleets: tuple[str, ...], surveys: tuple[str, ...]) -> None:
        first = kernels.SURVEYS + len(surveys)
        self.surveys = slice(kernels.SURVEYS, first)
        self.landings, self.discards, self.rates = (
            slice(first + column * len(fleets), first + (column + 1) * len(fleets)) for column in range(3)
        )
        self.count = self.rates.stop
        self.named = {
            "ssb": kernels.SSB,
            "biomass": kernels.BIOMASS,
            "legal_biomass": kernels.LEGAL,
            "recruits": kernels.RECRUITS,
            "landings": kernels.TOTAL_LANDINGS,
            "dead_discards": kernels.TOTAL_DISCARDS,
            "shortfall": kernels.SHORTFALL,
            "f": kernels.F,
        }
        parts = [("vulnerable", surveys, self.surveys), ("landings", fleets, self.landings)]
        self.detailed = {
            f"{prefix}_{name}": rows.start + position
            for prefix, names, rows in [*parts, ("dead_discards", fleets, self.discards)]
            for position, name in enumerate(names)
        }

    def variable(self, name: str, out: Floats) -> Floats:
        """From `out`, (..., row, replicate), to (..., replicate)."""
        if name != "exploitation_rate":
            return out[..., {**self.named, **self.detailed}[name], :]
        landings, legal = out[..., kernels.TOTAL_LANDINGS, :], out[..., kernels.LEGAL, :]
        return landings / np.maximum(legal, np.finfo(float).tiny)


class Stock:
    """Numbers at age for a padded block, (tile, 1, sex, age, lane), and the kernel's working space.

    With `remember`, `work` keeps each tile's survival and F instead of being reused.
    """

    def __init__(
        self, replicates: int, sexes: int, ages: int, fleets: int, *, remember: bool = False
    ) -> None:
        self.tiles = replicates // WIDTH
        self.numbers = aligned(self.tiles, 1, sexes, ages, WIDTH)
        self.numbers[...] = 1.0
        self.work = aligned(self.tiles if remember else 1, catch.work_rows(fleets), sexes, ages, WIDTH)
        self._fleets = aligned(catch.fleet_columns(fleets), fleets, WIDTH)

    def advance(
        self, recruits: Floats, targets: Floats, kinds: Integers, rates: tuple[Any, ...], out: Floats
    ) -> None:
        """`recruits` is (replicate,), `targets` (fleet, replicate) and `out` (row, replicate), all contiguous."""
        shape = (-1, self.tiles, WIDTH)
        kernels.advance(
            self.numbers,
            recruits.reshape(self.tiles, WIDTH),
            targets.reshape(shape),
            kinds,
            out.reshape(shape),
            self.work,
            self._fleets,
            *rates,
        )

    def preview(
        self, recruits: Floats, targets: Floats, kinds: Integers, rates: tuple[Any, ...], out: Floats
    ) -> None:
        """As `advance`, but the fish stay as they were."""
        before = self.numbers.copy()
        self.advance(recruits, targets, kinds, rates, out)
        self.numbers[...] = before
