"""From each TAC area's advice to the fleets' targets: shares of the TAC, limits on effort, and closures.

Arrays are (season, area or TAC area, fleet, replicate), with size 1 where replicates do not differ.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, dense
from mse.core.rules import FishingRules
from mse.core.streams import Streams
from mse.models.age import processes
from mse.models.age.conditions import Conditions
from mse.models.age.parameters import Parameters
from mse.models.age.past_targets import real_catches, targets_of
from mse.models.age.record import Record, add_up
from mse.models.age.stock import Fishing
from mse.models.age.structure import Structure, boundaries
from mse.models.age.year.arguments import Targets

_NO_LIMIT = np.full((1, 1, 1, 1), np.inf)


class Limits(NamedTuple):
    """What holds in one TAC area in one year. The TAC and the effort include any implementation error."""

    tac: Floats  # NaN where there is none
    effort: Floats | None  # infinite where there is no limit
    rules: FishingRules | None
    advised: Floats  # the TAC without that error
    closures: bool = True


def open_to_fishing(rules: FishingRules | None, structure: Structure) -> Flags:
    """(season, area)"""
    is_open = np.ones(structure.shape[:2], bool)
    for closure in rules.closures if rules else ():
        seasons = [structure.seasons.index(name) for name in closure.seasons or structure.seasons]
        areas = [area for name in closure.areas or [None] for area in structure.places[name]]
        is_open[np.ix_(seasons, areas)] = False
    return is_open


class Management:
    def __init__(
        self, parameters: Parameters, conditions: Conditions, past: Record, streams: Streams, projected: range
    ) -> None:
        self._parameters, self._conditions, self._past = parameters, conditions, past
        spec, self._structure = conditions.spec, conditions.structure
        self._regions = [slice(areas.start, areas.stop) for areas in self._structure.tac_areas.values()]
        self._padded, self._continuous = streams.count, spec.fishing.equation == "baranov"
        self.reporting = [list(spec.fleets).index(name) for name in spec.reporting_fleets]
        self.unreported = processes.unreported_fleets(parameters, streams, projected)
        self.real = targets_of(parameters.history, real_catches(parameters))
        self._usual = Targets(
            regions=boundaries(self._structure.tac_areas),
            catch=_NO_LIMIT,
            rate=_NO_LIMIT,
            spread=dense(conditions.allocation.spread[None]),
            counts_discards=np.full(len(spec.fleets), spec.fishing.tac_on == "removals"),
            capped=np.ones(len(spec.fleets), bool),
        )

    def fishing(
        self, step: int, limits: Sequence[Limits], preview: Callable[[Fishing], Record], *, unreported: bool
    ) -> Fishing:
        """`preview` gives the record that some fishing would bring this year."""
        rules, seasons = [each.rules for each in limits], self._conditions.allocation.seasons
        catch = np.empty((len(seasons), len(limits), seasons.shape[1], self._padded))
        for region, each in enumerate(limits):
            np.multiply(seasons * self._shares(region, each.rules), each.tac, out=catch[:, region])
        for fleet in self.unreported:
            catch[:, fleet.tac_area, fleet.position] = 0.0
        targets, advised = self._usual._replace(catch=catch), [each.advised for each in limits]
        if any(
            each.effort is not None or (each.closures and each.rules and each.rules.closed) for each in limits
        ):
            targets = self._restricted(step, targets, limits, lambda each: preview(Fishing(each, rules)))
        if self.unreported and unreported:
            if any(np.isnan(each).any() for each in advised):
                record, counted = preview(Fishing(targets, rules)), self._conditions.spec.fishing.tac_on
                caught = [record.get(counted, step, area).copy() for area in self._structure.tac_areas]
                advised = [
                    np.where(np.isnan(own), theirs, own) for own, theirs in zip(advised, caught, strict=True)
                ]
            for fleet in self.unreported:
                yearly = fleet.times_tac[step] * advised[fleet.tac_area] + fleet.catch[step]
                targets.catch[:, fleet.tac_area, fleet.position] = seasons[:, fleet.position] * yearly
        return Fishing(targets, rules)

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
        known = ~np.isnan(real.catch + real.rate).any(axis=(0, 1, 3))
        if known.all() or not known.any():
            return fishing._replace(targets=real) if known.all() else fishing
        pairs = zip(real[1:], fishing.targets[1:], strict=True)
        mixed = [
            np.where(known[:, None] if first.ndim > 1 else known, first, second) for first, second in pairs
        ]
        return fishing._replace(targets=Targets(real.regions, *map(np.ascontiguousarray, mixed)))

    def same_f(self, past_rates: Floats) -> Floats:
        """The first projected year's rates that match those of the history's last year, at full selection."""
        f = self._f(past_rates, self._parameters.history.full_selection[-1], self._parameters.history)
        return self._rate(f) / self._conditions.full_selection[0]

    def relative_effort(self, record: Record, conditions: Conditions, areas: range) -> Floats:
        """(year, replicate)"""

        def effort(f: Floats) -> Floats:
            weighted = (f * self._sizes)[..., areas.start : areas.stop, self.reporting, :]
            return add_up(np.moveaxis(weighted.reshape(*f.shape[:-4], -1, weighted.shape[-1]), -2, 0))

        with np.errstate(invalid="ignore", divide="ignore"):
            ratio = effort(self._f(record.out.rates, conditions.full_selection, conditions)) / effort(
                self._recent_f
            )
        return np.where(np.isinf(ratio), np.nan, ratio)

    def _shares(self, region: int, rules: FishingRules | None) -> Floats:
        """(fleet, draw)"""
        if not (rules and rules.shares):
            return np.asarray(self._conditions.shares[region])
        areas, fleets = list(self._structure.tac_areas.values())[region], self._conditions.spec.fleets.items()
        shares = [
            rules.shares.get(name, 0.0) * bool(self._structure.worked(each.areas, areas))
            for name, each in fleets
        ]
        return np.array(shares)[:, None] / sum(shares)

    def _restricted(
        self, step: int, usual: Targets, limits: Sequence[Limits], preview: Callable[[Targets], Record]
    ) -> Targets:
        targets, forgone = self._in_full(usual), []
        for region, each in enumerate(limits):
            is_open = np.ones((*self._structure.shape[:2], targets.catch.shape[2], 1), bool)
            if each.closures and each.rules and each.rules.closed:
                is_open[:, :, self.reporting, 0] = open_to_fishing(each.rules, self._structure)[:, :, None]
                if not each.rules.closures[0].effort_moves:
                    forgone.append((region, is_open[:, self._regions[region]], ~np.isnan(each.tac)))
                    is_open = np.ones_like(is_open)
            self._restrict(step, targets, region, each, is_open[:, self._regions[region]])
        # Without the closures that effort does not leave, these would have been the rates.
        rates = preview(targets).out.rates[step] if any(has_tac.any() for *_, has_tac in forgone) else None
        for region, is_open, has_tac in forgone:
            areas, own = self._regions[region], self.reporting
            if rates is not None:
                would_be = _ratio(rates[:, areas].max(axis=1), targets.spread[:, areas].max(axis=1))
                targets.rate[:, region, own] = np.where(has_tac, would_be, targets.rate[:, region])[:, own]
            targets.spread[:, areas] *= is_open
        return targets

    def _restrict(self, step: int, targets: Targets, region: int, limits: Limits, is_open: Flags) -> None:
        """Limit the effort in one TAC area, and move fishing out of what is closed."""
        areas, own = self._regions[region], self.reporting
        catch, rate, spread = targets.catch[:, region], targets.rate[:, region], targets.spread[:, areas]
        if not is_open.all():
            spread *= is_open
            left = catch * (spread > 0).any(axis=1)
            catch[...] = left * _ratio(add_up(catch), add_up(left))
        if limits.effort is None:
            return
        sizes, full = self._sizes[areas], self._conditions.full_selection
        full, recent = full[step % len(full)][:, areas], self._recent_f[:, areas]
        moved = _ratio(*(add_up(add_up(each * sizes)) for each in (recent, recent * is_open)))
        limited, no_tac = np.isfinite(limits.effort), np.isnan(limits.tac)
        allowed = np.where(limited, limits.effort, 0.0) * recent * is_open * moved
        # Beside a TAC the fleet keeps its pattern over the areas, and its F times their size is what is limited.
        pattern = spread * full
        highest = pattern.max(axis=1)
        effort, per_f = (add_up((each * sizes).swapaxes(0, 1)) for each in (allowed, pattern))
        most = np.where(limited, _ratio(self._rate(_ratio(effort * highest, per_f)), highest), np.inf)
        catch[:, own] = np.where(no_tac, np.inf, catch)[:, own]
        rate[:, own] = np.where(no_tac, 1.0, most)[:, own]
        spread[:, :, own] = np.where(no_tac, self._rate(allowed) / full, spread)[:, :, own]

    def _in_full(self, targets: Targets) -> Targets:
        """A copy in which any value can be changed."""
        seasons, areas, _ = self._structure.shape
        catch, rate, spread = (
            dense(np.broadcast_to(values, (seasons, count, *targets.catch.shape[2:])))
            for values, count in zip(
                targets[1:4], (len(self._regions), len(self._regions), areas), strict=True
            )
        )
        return targets._replace(catch=catch, rate=rate, spread=spread)

    @cached_property
    def _recent_f(self) -> Floats:
        """At full selection."""
        past = self._parameters.history
        steps = [year - past.spec.years.first for year in self._conditions.spec.recent_years.values]
        full = past.full_selection
        return add_up(
            self._f(self._past.out.rates[step], full[step % len(full)], past) for step in steps
        ) / len(steps)

    @cached_property
    def _sizes(self) -> Floats:
        """(area, 1, draw)"""
        areas = self._conditions.spec.areas or {}
        given = [[areas[name].size] for name in self._structure.areas if name and areas[name].size]
        return np.asarray(given or self._parameters.history.stock_recruit.unfished.biomass)[:, None]

    @staticmethod
    def _f(rates: Floats, full_selection: Floats, conditions: Conditions) -> Floats:
        full = rates * full_selection
        return full if conditions.spec.fishing.equation == "baranov" else -np.log1p(-full)

    def _rate(self, f: Floats) -> Floats:
        return f if self._continuous else -np.expm1(-f)


def _ratio(values: Floats, divisor: Floats) -> Floats:
    """0 where the divisor is."""
    return np.where(divisor > 0, values / np.where(divisor > 0, divisor, 1.0), 0.0)
