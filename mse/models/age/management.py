"""From each TAC area's advice to the fleets' targets: shares of the TAC, limits on effort, and closures.

Arrays are (season, area or TAC area, fleet, replicate), with size 1 where replicates do not differ.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, add_up, dense, ratio
from mse.core.rules import FishingRules
from mse.core.streams import Streams
from mse.models.age import processes
from mse.models.age.conditions import Conditions
from mse.models.age.effort import Effort
from mse.models.age.parameters import Parameters
from mse.models.age.past_targets import real_catches, targets_of
from mse.models.age.record import Record
from mse.models.age.stock import Fishing, Stock
from mse.models.age.structure import Structure, boundaries
from mse.models.age.year.arguments import Targets

Preview = Callable[[Fishing], Record]  # what some fishing would bring this year
_NO_LIMIT = np.full((1, 1, 1, 1), np.inf)


class Controls(NamedTuple):
    """What holds in one TAC area in one year. The TAC and the effort include any implementation error."""

    tac: Floats  # NaN where there is none
    effort: Floats | None  # infinite where there is no limit
    rules: FishingRules | None
    advised: Floats  # the TAC without that error
    closed: bool  # whether the rules have closures that apply

    @property
    def effort_is_lost(self) -> bool:
        return self.closed and self.rules is not None and not self.rules.closures[0].effort_moves


def open_to_fishing(rules: FishingRules | None, structure: Structure) -> Flags:
    """(season, area)"""
    is_open = np.ones(structure.shape[:2], bool)
    for closure in rules.closures if rules else ():
        seasons = [structure.seasons.index(name) for name in closure.seasons or structure.seasons]
        areas = [area for name in closure.areas or () for area in structure.places[name]]
        areas = areas or list(range(len(structure.areas)))
        is_open[np.ix_(seasons, areas)] = False
    return is_open


class Management:
    def __init__(
        self, parameters: Parameters, conditions: Conditions, past: Stock, streams: Streams, projected: range
    ) -> None:
        spec, structure = conditions.spec, conditions.structure
        self._conditions, self._structure, self._padded = conditions, structure, streams.count
        self._regions = [slice(areas.start, areas.stop) for areas in structure.tac_areas.values()]
        self.effort = Effort(past, conditions)
        self.reporting = [list(spec.fleets).index(name) for name in spec.reporting_fleets]
        self.unreported = processes.unreported_fleets(parameters, streams, projected)
        self.has_fixed_f = any(each.f is not None for each in self.unreported)
        self.real = targets_of(parameters.history, real_catches(parameters))
        self._usual = Targets(
            regions=boundaries(structure.tac_areas),
            catch=_NO_LIMIT,
            rate=_NO_LIMIT,
            spread=dense(conditions.allocation.spread[None]),
            counts_discards=np.full(len(spec.fleets), spec.fishing.tac_on == "removals"),
            capped=np.ones(len(spec.fleets), bool),
        )

    def fishing(
        self, step: int, controls: Sequence[Controls], preview: Preview, *, unreported: bool
    ) -> Fishing:
        fishing = Fishing(self._share_tacs(controls), [each.rules for each in controls])
        if any(each.effort is not None or each.closed for each in controls):
            fishing = fishing._replace(targets=self._in_full(fishing.targets))
            for region, each in enumerate(controls):
                self._restrict(step, fishing.targets, region, each)
        if self.has_fixed_f:  # an assessment knows of these fleets, and Fmsy includes them
            fishing = fishing._replace(targets=self._with_fixed_f(step, fishing.targets))
        if self.unreported and unreported:
            self._add_unreported(step, fishing, controls, preview)
        if any(each.effort_is_lost for each in controls):
            fishing = self._lose_effort(step, fishing, controls, preview)
        return fishing

    def at_rates(self, fishing: Fishing, rates: Floats, regions: Sequence[int]) -> Fishing:
        """With the fleets of these TAC areas at given `rates`, by area."""
        targets = self._in_full(fishing.targets)
        for region in regions:
            targets.catch[:, region], targets.rate[:, region] = np.inf, 1.0
            targets.spread[:, self._regions[region]] = rates[:, self._regions[region]]
        return fishing._replace(targets=targets)

    def with_real_catches(self, step: int, fishing: Fishing) -> Fishing:
        if step >= len(self.real):
            return fishing
        real = self.real[step]
        known = np.asarray(~np.isnan(real.catch + real.rate).any(axis=(0, 1, 3)))
        spec = self._conditions.spec
        counted = tuple(name for name in spec.fleets_in_numbers if known[list(spec.fleets).index(name)])
        if known.all() or not known.any():
            return Fishing(real, fishing.rules, in_numbers=counted) if known.all() else fishing
        pairs = zip(real[1:], fishing.targets[1:], strict=True)
        mixed = [np.where(known[:, None] if own.ndim > 1 else known, own, other) for own, other in pairs]
        targets = Targets(real.regions, *map(np.ascontiguousarray, mixed))
        return fishing._replace(targets=targets, in_numbers=counted)

    def _share_tacs(self, controls: Sequence[Controls]) -> Targets:
        seasons = self._conditions.allocation.seasons
        catch = np.empty((len(seasons), len(controls), seasons.shape[1], self._padded))
        for region, each in enumerate(controls):
            np.multiply(seasons * self._shares(region, each.rules), each.tac, out=catch[:, region])
        for fleet in self.unreported:
            catch[:, fleet.tac_area, fleet.position] = 0.0
        return self._usual._replace(catch=catch)

    def _shares(self, region: int, rules: FishingRules | None) -> Floats:
        """(fleet, draw)"""
        if not (rules and rules.shares):
            return np.asarray(self._conditions.shares[region])
        areas = list(self._structure.tac_areas.values())[region]
        shares = [
            rules.shares.get(name, 0.0) if self._structure.worked(fleet.areas, areas) else 0.0
            for name, fleet in self._conditions.spec.fleets.items()
        ]
        return np.array([[each / sum(shares)] for each in shares])

    def _restrict(self, step: int, targets: Targets, region: int, controls: Controls) -> None:
        """In one TAC area, move fishing out of what is closed, if it does move, and limit the effort."""
        areas, own, is_open = self._regions[region], self.reporting, self._open(region, controls)
        catch, rate, spread = targets.catch[:, region], targets.rate[:, region], targets.spread[:, areas]
        takes_effort = is_open | controls.effort_is_lost
        if not takes_effort.all():
            spread *= is_open
            left = catch * (spread > 0).any(axis=1)
            catch[...] = left * ratio(add_up(catch), add_up(left))
        if controls.effort is None:
            return
        limited, no_tac = np.isfinite(controls.effort), np.isnan(controls.tac)
        f = self.effort.allowed_f(np.where(limited, controls.effort, 0.0), areas, takes_effort)
        beside_tac = np.where(limited, self.effort.highest_rate(f, step, areas, spread), np.inf)
        catch[:, own] = np.where(no_tac, np.inf, catch)[:, own]
        rate[:, own] = np.where(no_tac, 1.0, beside_tac)[:, own]
        spread[:, :, own] = np.where(no_tac, self.effort.rates(f, step, areas) * is_open, spread)[:, :, own]

    def _add_unreported(
        self, step: int, fishing: Fishing, controls: Sequence[Controls], preview: Preview
    ) -> None:
        tacs, conditions = [each.advised for each in controls], self._conditions
        if np.isnan(tacs).any():
            record = preview(fishing)
            caught = [
                record.get(conditions.spec.fishing.tac_on, step, area) for area in self._structure.tac_areas
            ]
            tacs = list(np.where(np.isnan(tacs), caught, tacs))
        for fleet in (each for each in self.unreported if each.f is None):
            yearly = fleet.times_tac[step] * tacs[fleet.tac_area] + fleet.catch[step]
            shares = conditions.allocation.seasons[:, fleet.position]
            fishing.targets.catch[:, fleet.tac_area, fleet.position] = shares * yearly

    def _with_fixed_f(self, step: int, targets: Targets) -> Targets:
        targets, seasons = self._in_full(targets), self._conditions.allocation.seasons
        for fleet in self.unreported:
            if fleet.f is not None:
                own = (slice(None), fleet.tac_area, fleet.position)
                targets.catch[own], targets.rate[own] = np.inf, seasons[:, fleet.position] * fleet.f[step]
        return targets

    def _lose_effort(
        self, step: int, fishing: Fishing, controls: Sequence[Controls], preview: Preview
    ) -> Fishing:
        """Under a TAC, fleets fish what is open no harder than they would have done without the closure."""
        has_tac = [each.effort_is_lost & ~np.isnan(each.tac) for each in controls]
        if not np.any(has_tac):
            return fishing
        targets, own, out = fishing.targets, self.reporting, preview(fishing).out
        shortfall = np.zeros_like(out.shortfall[step])
        for region, areas in enumerate(self._regions):
            is_open, rate = self._open(region, controls[region]), targets.rate[:, region]
            would_be = ratio(out.rates[step][:, areas].max(axis=1), targets.spread[:, areas].max(axis=1))
            rate[:, own] = np.where(has_tac[region], would_be, rate)[:, own]
            targets.spread[:, areas] *= is_open
            # That limit must not hide that the stock could not have supplied the TAC.
            shortfall[areas] = (
                out.shortfall[step, areas] * has_tac[region] * is_open[:, :, own].any(axis=(0, 2))
            )
        return fishing._replace(least_shortfall=shortfall)

    def _open(self, region: int, controls: Controls) -> Flags:
        """In the TAC area's own areas. Unreported fleets fish anywhere."""
        is_open = np.ones((*self._structure.shape[:2], len(self._usual.capped), 1), bool)
        if controls.closed:
            is_open[:, :, self.reporting, 0] = open_to_fishing(controls.rules, self._structure)[:, :, None]
        return is_open[:, self._regions[region]]

    def _in_full(self, targets: Targets) -> Targets:
        """A copy in which any value can be changed."""
        by_region = targets.catch.shape
        by_area = (*self._structure.shape[:2], *by_region[2:])
        return targets._replace(
            catch=dense(targets.catch),
            rate=dense(np.broadcast_to(targets.rate, by_region)),
            spread=dense(np.broadcast_to(targets.spread, by_area)),
        )
