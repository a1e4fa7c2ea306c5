"""All that the year needs to know of one period: the history, the projection, or an equilibrium."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np

from mse.core.arrays import Floats, add_up, dense
from mse.core.rules import FishingRules
from mse.models.age.allocation import Allocation, area_weights, tac_shares
from mse.models.age.distribution import Distribution
from mse.models.age.recruitment import StockRecruit
from mse.models.age.schedule import Schedule
from mse.models.age.spec import AgeSpec
from mse.models.age.structure import Position, Structure
from mse.models.quantities import Array, Bounds, Evaluator
from mse.models.quantities.evaluator import POSITIVE

Rules = Sequence[FishingRules | None]  # for each TAC area; empty for the model's own


@dataclass(frozen=True)
class Conditions:
    spec: AgeSpec
    structure: Structure
    evaluator: Evaluator
    schedules: dict[Position, Schedule]
    distribution: dict[Position, Distribution]
    stock_recruit: StockRecruit
    seasonal_biomass: bool = False  # whether to record the biomass at the start of every season too
    packed: dict[object, Any] = field(default_factory=dict, init=False)  # kept for `packing.pack_year`

    @property
    def schedule(self) -> Schedule:
        """The only one, in a model without seasons, areas and growth groups."""
        [only] = self.schedules.values()
        return only

    @property
    def continuous(self) -> bool:
        """Whether fleets fish throughout a season, and not all at its middle."""
        return self.spec.fishing.equation == "baranov"

    @cached_property
    def sex_shares(self) -> Array:
        """Of the recruits, (draw, 1, sex, 1)."""
        females = self.evaluator.get(
            self.spec.recruitment, "female_share", Bounds(0, 1, True, True), by=("draw",)
        )
        parts = {"all": self.evaluator.maths.xp.ones((1, 1, 1, 1)), "female": females, "male": 1 - females}
        return self.evaluator.join([parts[sex] for sex in self.spec.sex_names], "sex")

    @cached_property
    def egg_exponent(self) -> Array | None:
        spec = self.spec.recruitment
        return (
            None
            if spec.egg_exponent is None
            else self.evaluator.get(spec, "egg_exponent", POSITIVE, by=("draw",))
        )

    @cached_property
    def allocation(self) -> Allocation:
        return Allocation.of(self.spec, self.structure, self.evaluator)

    @cached_property
    def shares(self) -> Array:
        """Of each TAC, (TAC area, fleet, draw)."""
        return tac_shares(self.spec, self.structure, self.evaluator)

    @cached_property
    def survey_areas(self) -> dict[str, list[Floats]]:
        return {
            name: area_weights(each, self.structure, self.evaluator)
            for name, each in self.spec.surveys.items()
        }

    @cached_property
    def full_selection(self) -> Floats:
        """(year, season, area, fleet, draw)"""
        full = cache(Schedule.full_selection)
        return self.highest(lambda schedule, fleet, _: full(schedule, fleet))

    def highest(self, of: Callable[[Schedule, str, int], Floats]) -> Floats:
        """The highest among the growth groups of `of(schedule, fleet, TAC area)`: (year, season, area, fleet, draw)."""
        if not self.spec.fleets:
            return np.zeros((1, 1, 1, 0, 1))
        values = [
            of(schedule, fleet, self.structure.tac_area_of(area))[:, :, 0, 0]
            for (_, area, _), schedule in self.schedules.items()
            for fleet in self.spec.fleets
        ]
        stacked = np.stack(np.broadcast_arrays(*values))
        by_group = stacked.reshape(*self.structure.shape, len(self.spec.fleets), *stacked.shape[1:])
        return dense(np.moveaxis(by_group.max(axis=2), -1, 0))

    def recruit_share(self, areas: range) -> Floats:
        """Of the year's recruits, (year, draw)."""
        parts = (each.recruits for (_, area, _), each in self.distribution.items() if area in areas)
        return add_up(parts)[:, :, 0, 0].T

    def follows_fishing(self, time: Floats) -> bool:
        """Whether some of a season's catch may be taken before this time.

        True wherever replicates differ, so that the arithmetic of one does not depend on the others in its block.
        """
        return len(time) > 1 or bool((time > (0.0 if self.continuous else 0.5)).any())

    @cached_property
    def spawns_after_fishing(self) -> bool:
        times = (each.spawning_time_fishing for each in self.schedules.values())
        return self.structure.season_of(self.spec.spawning_season) > 0 or any(
            map(self.follows_fishing, times)
        )

    @cached_property
    def recruits_may_change_eggs(self) -> bool:
        """In their first year. Where draws differ, the answer must not depend on which of them are in the block."""
        spawning = self.structure.season_of(self.spec.spawning_season)
        early = [each.recruits for at, each in self.distribution.items() if at[0] <= spawning]
        young = [each.spawning[..., 0] for at, each in self.schedules.items() if at[0] == spawning]
        enter, spawn = (any(len(each) > 1 or each.any() for each in arrays) for arrays in (early, young))
        return enter and (spawn or self.spawns_after_fishing)
