"""The kernel's arguments for a regime, and the fish that it moves through a year."""

from functools import cached_property
from typing import Any

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.lanes import WIDTH
from mse.core.rules import FishingRules
from mse.core.tiles import aligned, tile, tile_in_slots, tile_triples
from mse.models.age import catch, kernels
from mse.models.age.conditions import Regime
from mse.models.age.spec import AgeSpec
from mse.models.protocol import UNSOLVED

TARGET_TYPES = {"landings": catch.LANDINGS, "removals": catch.REMOVALS, "f": catch.RATE}
_EQUATIONS = {"pulse": kernels.PULSE, "pope": kernels.POPE, "baranov": kernels.BARANOV}


class Rates:
    """A regime in the kernel's layout, for each of `years`. What does not change is stored once."""

    def __init__(self, regime: Regime, years: int, replicates: int) -> None:
        self.regime, self._years, self._tiles = regime, years, replicates // WIDTH
        self._by_rules: dict[str | None, list[tuple[Any, ...]]] = {}

    def under(self, rules: FishingRules | None) -> list[tuple[Any, ...]]:
        """The arguments of `kernels.advance` from `natural_mortality` on, for each year."""
        key = rules.signature if rules else None
        if key not in self._by_rules:
            self._by_rules[key] = self._arguments(rules)
        return self._by_rules[key]

    def _arguments(self, rules: FishingRules | None) -> list[tuple[Any, ...]]:
        _, schedule, curve = self.regime
        caught = [schedule.per_fish_caught(name, rules and rules.for_fleet(name)) for name in schedule.fleets]
        eggs = schedule.eggs(curve.egg_exponent)
        stock = [schedule.spawning, eggs, schedule.weight, schedule.legal_weight(rules)]
        weights, slots = tile_in_slots([*stock, *self._survey_weights], self._tiles)
        before, after = self._independent_of_rules
        arguments = [*before, tile_triples([each[1:] for each in caught]), weights, slots, *after]
        # The arrays of rates have a first axis for the year, and the tables of slots and flags do not.
        yearly = [isinstance(each, np.ndarray) and each.dtype == float for each in arguments]
        changing = any(len(each) > 1 for each, by_year in zip(arguments, yearly, strict=True) if by_year)
        each_year = [
            tuple(
                each[year % len(each)] if by_year else each
                for each, by_year in zip(arguments, yearly, strict=True)
            )
            for year in range(self._years if changing else 1)
        ]
        return each_year if changing else each_year * self._years

    @cached_property
    def _survey_weights(self) -> list[Floats]:
        return [survey.selectivity * survey.weight for survey in self.regime.schedule.surveys.values()]

    @cached_property
    def _independent_of_rules(self) -> tuple[list[Any], list[Any]]:
        """The arguments before `per_fish_caught`, and those from `natural_survival` on."""
        spec, schedule, curve = self.regime
        natural_mortality, zero = schedule.natural_mortality, np.zeros((1, 1, 1, 1))
        known: dict[tuple[tuple[int, ...], bytes], Floats] = {}

        def surviving(time: Floats) -> Floats:
            if (key := (time.shape, time.tobytes())) not in known:
                known[key] = np.exp(-time * natural_mortality) if _may_exceed(time, 0.0) else zero + 1
            return known[key]

        surveys = [survey.timing for survey in schedule.surveys.values()]
        natural_survival = [surviving(time) for time in [schedule.spawning_time] * 2 + [zero] * 2 + surveys]
        timings = [schedule.spawning_time_fishing] * 2 + [zero] * 2 + surveys
        f_ages = np.array(spec.fishing.f_ages.values if spec.fishing.f_ages else [], np.int64)
        selectivity = tile_in_slots([gear.selectivity for gear in schedule.fleets.values()], self._tiles)
        return [tile([natural_mortality]), tile([surviving(zero + 0.5)]), *selectivity], [
            *tile_in_slots(natural_survival, self._tiles),
            tile(timings),
            tile([curve.sex_shares]),
            np.array([follows_fishing(time, spec) for time in timings]),
            f_ages - spec.ages.first,
            spec.fishing.f_is_multiplier,
            _EQUATIONS[spec.fishing.equation],
            tile([schedule.full_selection(name) for name in schedule.fleets]),
            float(spec.fishing.cap),
        ]


def follows_fishing(time: Floats, spec: AgeSpec) -> bool:
    """Whether some of the year's catch may be taken before this time."""
    return _may_exceed(time, 0.0 if spec.fishing.equation == "baranov" else 0.5)


def _may_exceed(time: Floats, moment: float) -> bool:
    """True wherever draws differ, so that a replicate's arithmetic does not depend on the others in its block."""
    return len(time) > 1 or bool((time > moment).any())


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
        landings = out[..., kernels.TOTAL_LANDINGS, :]
        if name == "removals":
            return landings + out[..., kernels.TOTAL_DISCARDS, :]
        if name == "exploitation_rate":
            return landings / np.maximum(out[..., kernels.LEGAL, :], 1e-100)
        return out[..., {**self.named, **self.detailed, UNSOLVED: kernels.UNSOLVED}[name], :]


class Stock:
    """Numbers at age for a padded block, (tile, 1, sex, age, lane), and the kernel's working space.

    With `keep_survival`, each tile has its own survival and F in `at_age`. Otherwise they share one scratch.
    """

    def __init__(
        self, replicates: int, sexes: int, ages: int, fleets: int, *, keep_survival: bool = False
    ) -> None:
        self.tiles = replicates // WIDTH
        self.numbers = aligned(self.tiles, 1, sexes, ages, WIDTH)
        self.numbers[...] = 1.0
        self.at_age = aligned(
            self.tiles if keep_survival else 1, catch.at_age_rows(fleets), sexes, ages, WIDTH
        )
        self._by_fleet = aligned(catch.by_fleet_columns(fleets), fleets, WIDTH)

    def advance(
        self, recruits: Floats, targets: Floats, target_types: Integers, rates: tuple[Any, ...], out: Floats
    ) -> None:
        """`recruits` is (replicate,), `targets` (fleet, replicate) and `out` (row, replicate), all contiguous."""
        shape = (-1, self.tiles, WIDTH)
        kernels.advance(
            self.numbers,
            recruits.reshape(self.tiles, WIDTH),
            targets.reshape(shape),
            target_types,
            out.reshape(shape),
            self.at_age,
            self._by_fleet,
            *rates,
        )

    def preview(
        self, recruits: Floats, targets: Floats, target_types: Integers, rates: tuple[Any, ...], out: Floats
    ) -> None:
        """As `advance`, but the fish stay as they were."""
        before = self.numbers.copy()
        self.advance(recruits, targets, target_types, rates, out)
        self.numbers[...] = before
