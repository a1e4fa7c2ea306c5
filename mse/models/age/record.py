"""What the years of a stock gave, and the variables that follow from that."""

from collections.abc import Iterable

import numpy as np

from mse.core.arrays import Floats, add_up, ratio
from mse.core.tiles import aligned_together
from mse.models.age.conditions import Conditions
from mse.models.age.packing import measured
from mse.models.age.year.arguments import Outputs, Targets

Years = int | slice
_ALL = slice(None)


class Record:
    def __init__(self, conditions: Conditions, years: int, replicates: int, *, at_age: bool = False) -> None:
        """With `at_age`, it also holds the last year's numbers at age, caught and seen."""
        spec, structure = conditions.spec, conditions.structure
        self._conditions, self._places = conditions, structure.places
        self.measures = measured(conditions)
        seasons, areas, groups = structure.shape
        fishing = (years, seasons, areas, len(spec.fleets), replicates)
        fish = (areas * at_age, groups * len(spec.sex_names), len(spec.ages.values), replicates)
        arrays = aligned_together(
            recruits=(years, replicates),
            measured=(years, len(self.measures), areas, replicates),
            landings=fishing,
            dead_discards=fishing,
            rates=fishing,
            shortfall=(years, areas, replicates),
            f=(years, len(self._places), replicates),
            unsolved=(years, replicates),
            selected=(seasons, len(spec.fleets), *fish),
            seen=(len(self.measures), *fish),
        )
        self.out = Outputs(**arrays)

    def get(
        self,
        variable: str,
        years: Years = _ALL,
        place: str | None = None,
        fleets: Iterable[int] | None = None,
    ) -> Floats:
        """(year, replicate), or (replicate,) in one year, and perhaps a view. Catches are those of `fleets`."""
        out, areas = self.out, self._places[place]
        if variable in self.measures or variable == "eggs":
            values = out.measured[years, self.measures.get(variable, self.measures["ssb"])]
            return add_up(values[..., area, :] for area in areas)
        match variable:
            case "landings" | "dead_discards":
                catch = getattr(out, variable)[years]
                seasons, fleets = (
                    range(catch.shape[-4]),
                    list(range(catch.shape[-2]) if fleets is None else fleets),
                )
                return add_up(catch[..., s, a, fleet, :] for s in seasons for a in areas for fleet in fleets)
            case "removals":
                return self.get("landings", years, place, fleets) + self.get(
                    "dead_discards", years, place, fleets
                )
            case "exploitation_rate":
                landings, legal = self.get("landings", years, place), self.get("legal_biomass", years, place)
                return np.where((legal == 0) & (landings > 0), np.nan, ratio(landings, legal))
            case "shortfall":
                return add_up(out.shortfall[years, area] for area in areas)
            case "recruits" if place is not None:
                return np.asarray(out.recruits * self._conditions.recruit_share(areas))[years]
            case "f" if self._conditions.spec.fishing.f_is_multiplier:
                return self._multiplier(out.rates[years], areas)
            case "f":
                return out.f[years, list(self._places).index(place)]
        return np.asarray(getattr(out, variable)[years])

    def towards(self, targets: Targets, step: int) -> Floats:
        """The catch of one year that counts towards these targets, (season, region, fleet, replicate)."""
        year = step % len(self.out.landings)
        counted = self.out.landings[year] + self.out.dead_discards[year] * targets.counts_discards[:, None]
        return np.add.reduceat(counted, targets.regions[:-1], axis=1)

    def _multiplier(self, rates: Floats, areas: range) -> Floats:
        """The F of a fish with a selectivity of 1 in every fleet, which fishes as in its hardest-fished area."""
        highest = rates[..., areas.start : areas.stop, :, :].max(axis=-3)
        by_season = add_up(np.moveaxis(highest, -2, 0))
        if not self._conditions.continuous:
            by_season = -np.log1p(-by_season)
        return add_up(np.moveaxis(by_season, -2, 0))
