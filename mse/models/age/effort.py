"""Effort: a fleet's F at full selection, times the size of the area, as a multiple of its recent value.

Arrays are (season, area, fleet, replicate), with size 1 where replicates do not differ.
"""

from functools import cached_property

import numpy as np

from mse.core.arrays import Flags, Floats, add_up, ratio
from mse.models.age.conditions import Conditions
from mse.models.age.spec import AgeSpec
from mse.models.age.stock import Stock

_NEWTON_STEPS, _HIGHEST_F = 10, 30.0
_LEAST_SIZE = 1e-9  # an area that is empty in the unfished stock may be fished later


class Effort:
    def __init__(self, past: Stock, projection: Conditions) -> None:
        self._past, self._projection = past, projection

    def allowed_f(self, multiple: Floats, areas: slice, is_open: Flags) -> Floats:
        """In these areas, with the effort of what is closed moved to what is open."""
        recent, sizes = self._recent_f[:, areas], self._sizes[areas]
        before, left = (add_up(add_up(each * sizes)) for each in (recent, recent * is_open))
        return multiple * recent * is_open * ratio(before, left)

    def rates(self, f: Floats, step: int, areas: slice = slice(None)) -> Floats:
        """Those that give this F in a projected year."""
        return self._at_full_selection(f) / _full_selection(self._projection, step)[:, areas]

    def highest_rate(self, f: Floats, step: int, areas: slice, spread: Floats) -> Floats:
        """The rate, (season, fleet, replicate), at which a fleet with this `spread` uses as much effort as `f`."""

        def over_areas(values: Floats) -> Floats:
            return add_up((values * self._sizes[areas]).swapaxes(0, 1))

        full = spread * _full_selection(self._projection, step)[:, areas]
        peak, effort = full.max(axis=1), over_areas(f)
        pattern = ratio(full, peak[:, None])
        highest = ratio(effort, over_areas(pattern))
        # Harvest rates keep the pattern, and so their Fs do not. Newton's method rises to the answer.
        for _ in range(0 if self._projection.continuous or pattern.shape[1] == 1 else _NEWTON_STEPS):
            left = pattern * np.exp(-np.minimum(highest, _HIGHEST_F))[:, None]
            escapement = 1 - pattern + left
            highest = highest + ratio(effort + over_areas(np.log(escapement)), over_areas(left / escapement))
        return ratio(self._at_full_selection(highest), peak)

    def used(self, stock: Stock, areas: range, fleets: list[int]) -> Floats:
        """In each of the stock's years, (year, replicate). NaN where there was no recent fishing."""

        def total(f: Floats) -> Floats:
            weighted = (f * self._sizes)[:, areas.start : areas.stop, fleets]
            return add_up(weighted.reshape(-1, weighted.shape[-1]))

        recent = total(self._recent_f)
        yearly = np.array(
            [total(fishing_mortality(stock, step)) for step in range(len(stock.record.out.rates))]
        )
        return np.where(recent > 0, ratio(yearly, recent), np.nan)

    @cached_property
    def _recent_f(self) -> Floats:
        """A fleet that the projection sends to other seasons or areas takes its whole effort with it."""
        spec = self._projection.spec
        years = spec.recent_years.values
        f = add_up(fishing_mortality(self._past, year - spec.years.first) for year in years) / len(years)
        moved = [fishes_elsewhere(self._past.conditions.spec, spec, name) for name in spec.fleets]
        if not any(moved):
            return f
        seasons, spread = self._projection.allocation
        pattern = spread * _full_selection(self._projection, 0)
        pattern = seasons[:, None] * ratio(pattern, add_up((pattern * self._sizes).swapaxes(0, 1))[:, None])
        return np.where(np.array(moved)[:, None], pattern * add_up(add_up(f * self._sizes)), f)

    @cached_property
    def _sizes(self) -> Floats:
        """(area, 1, draw)"""
        areas, past = self._projection.spec.areas or {}, self._past.conditions
        given = [[areas[name].size] for name in past.structure.areas if name and areas[name].size]
        sizes = np.asarray(given or past.stock_recruit.unfished.biomass)[:, None]
        return np.asarray(np.maximum(sizes, _LEAST_SIZE * sizes.max(axis=0)))

    def _at_full_selection(self, f: Floats) -> Floats:
        return f if self._projection.continuous else -np.expm1(-f)


def fishes_elsewhere(history: AgeSpec, projection: AgeSpec, fleet: str) -> bool:
    before, after = (
        each.fleets[fleet].model_dump_json(include={"seasons", "areas"}) for each in (history, projection)
    )
    return before != after


def fishing_mortality(stock: Stock, step: int) -> Floats:
    """Each fleet's own in one of the stock's years, at full selection."""
    full = stock.record.out.rates[step] * _full_selection(stock.conditions, step)
    return np.asarray(full if stock.conditions.continuous else -np.log1p(-full))


def _full_selection(conditions: Conditions, step: int) -> Floats:
    return np.asarray(conditions.full_selection[step % len(conditions.full_selection)])
