"""A model's seasons, areas and growth groups, by position. A model without one of them has a single, unnamed one."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, product
from typing import Any

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.models.age.structure_spec import Among, Divided, named_in
from mse.models.quantities.parts import AREA, GROWTH, GROWTH_GROUP, SEASON, Part

Position = tuple[int, int, int]  # of a season, an area and a growth group
Regions = dict[str | None, range]  # runs of areas, by name; None is the whole stock


@dataclass(frozen=True)
class Structure:
    seasons: tuple[str, ...]
    areas: tuple[str, ...]  # those of one TAC area stand together
    groups: tuple[str, ...]
    lengths: Floats  # of the seasons
    growth: Floats  # the share of the year's growth that comes before each season
    tac_areas: Regions

    @classmethod
    def of(cls, spec: Divided) -> "Structure":
        seasons = list((spec.seasons or {}).values())
        lengths = np.array([each.length for each in seasons] or [1.0])
        growth = np.array([each.length if each.growth is None else each.growth for each in seasons] or [1.0])
        members: dict[Any, list[str]] = dict(spec.tac_groups)
        members = members or {None: list(spec.areas or [""])}
        ends = accumulate(map(len, members.values()))
        return cls(
            seasons=tuple(spec.seasons or [""]),
            areas=tuple(area for areas in members.values() for area in areas),
            groups=tuple(spec.growth_groups or [""]),
            lengths=lengths / lengths.sum(),
            growth=(np.cumsum(growth) - growth) / growth.sum(),
            tac_areas={
                name: range(end - len(members[name]), end) for name, end in zip(members, ends, strict=True)
            },
        )

    @property
    def shape(self) -> Position:
        return len(self.seasons), len(self.areas), len(self.groups)

    @property
    def whole(self) -> Regions:
        return {None: range(len(self.areas))}

    @property
    def each_area(self) -> Regions:
        return {name or None: range(area, area + 1) for area, name in enumerate(self.areas)}

    @cached_property
    def places(self) -> Regions:
        """All that have results of their own: the whole stock, its TAC areas and its areas."""
        return {**self.whole, **self.tac_areas, **self.each_area}

    @property
    def divisions(self) -> dict[str, tuple[str, ...]]:
        names = {SEASON: self.seasons, AREA: tuple(filter(None, self.places)), GROWTH_GROUP: self.groups}
        return {division: each for division, each in names.items() if any(each)}

    @cached_property
    def parts(self) -> dict[Position, Part]:
        return {
            (season, area, group): {
                SEASON: (self.seasons[season],),
                AREA: self.names_of(range(area, area + 1)),
                GROWTH_GROUP: (self.groups[group],),
                GROWTH: float(self.growth[season]) if self.seasons[season] else None,
            }
            for season, area, group in product(*map(range, self.shape))
        }

    def names_of(self, areas: range) -> tuple[str, ...]:
        """The names that stand for these areas, the narrowest first."""
        around = {**self.each_area, **self.tac_areas}.items()
        return tuple(name for name, each in around if name and areas[0] in each and areas[-1] in each)

    def tac_area_of(self, area: int) -> int:
        return next(position for position, areas in enumerate(self.tac_areas.values()) if area in areas)

    def season_of(self, name: str | None) -> int:
        return 0 if name is None else self.seasons.index(name)

    def worked(self, among: Among | None, areas: range) -> list[int]:
        """Which of `areas` a fleet or survey works in."""
        return [area for area in areas if among is None or self.areas[area] in named_in(among)]


def boundaries(regions: Regions) -> Integers:
    return np.array([0, *(areas.stop for areas in regions.values())], np.int64)
