"""A block of replicates: its replayed history, and the projections that start from it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.exchange import Advice, Observations
from mse.core.references import name_in
from mse.core.rules import FishingRules
from mse.core.streams import Streams
from mse.models.implementation import catch_multipliers
from mse.models.management_records import HistoryRecords, ProjectionRecords, Records
from mse.models.protocol import UNSOLVED
from mse.models.quantities.evaluator import NON_NEGATIVE
from mse.models.real_data import reporting_errors
from mse.models.spatial import kernels
from mse.models.spatial.equilibrium import harvest_rate, reference_points, with_total
from mse.models.spatial.patches import Patches
from mse.models.spatial.stock import Stock, Trajectory
from mse.models.surveys import Survey

# The reference series that follow the covariates, and the fixed points that they correspond to.
MOVING = {"carrying_capacity": "B0", **{f"{name}_moving": name for name in ("MSY", "Bmsy", "Umsy", "Fmsy")}}
_ROWS = {
    "ssb": kernels.SSB,
    "biomass": kernels.BIOMASS,
    "legal_biomass": kernels.BIOMASS,
    "landings": kernels.LANDINGS,
    "removals": kernels.LANDINGS,
    "shortfall": kernels.SHORTFALL,
}


class Variable(NamedTuple):
    kind: str
    area: str | None = None  # None for the total
    of: str = ""  # a survey, covariate or patch


class SpatialBlock:
    def __init__(
        self,
        patches: Patches,
        landings: Floats,
        surveys: Sequence[Mapping[str, Survey]],
        variables: Mapping[str, Variable],
        streams: Streams,
        years: int,
    ) -> None:
        spec = patches.spec
        self.patches, self._variables, self.replicates = patches, variables, streams.count
        self.past = len(spec.years.values)
        self.projected = projected = spec.projected_years(years)
        self.stock = Stock(patches, landings[:, : self.past], streams, projected)
        self.real_catches = landings[:, self.past :].T[:, :, None]  # (year, area, 1)
        self.history_records, self.implementation_errors = [], []
        first = patches.map.totals(self.stock.history.biomass[0])
        for position, area in enumerate(patches.map.areas):
            evaluator = patches.in_area(position)
            out = np.ascontiguousarray(self.stock.history.out[:, :, position].transpose(1, 2, 0))
            taken, reporting = catch_multipliers(spec.implementation, evaluator, streams, projected, area)
            last_tac = out[kernels.LANDINGS, :, -1]
            if spec.last_tac is not None:
                last_tac = evaluator.number(spec, "last_tac", NON_NEGATIVE) * np.ones(streams.count)
            by_timing = (np.column_stack([first[position], out[kernels.SSB, :, :-1]]), out[kernels.SSB])
            indices = {
                name: survey.start(by_timing[spec.surveys[name].timing], evaluator, streams, projected)
                for name, survey in surveys[position].items()
            }
            reporting = reporting_errors(reporting, self.real_catches[:, position, None])
            known = (indices, out[kernels.LANDINGS], last_tac, reporting, area)
            self.history_records.append(HistoryRecords(streams.count, spec.years.values, projected, *known))
            self.implementation_errors.append(taken)

    def begin(self, *, by_replicate: bool = False) -> "SpatialRun":
        return SpatialRun(self, by_replicate)

    def catch_over_tac(self, area: int) -> float:
        return 1.0

    def history(self, variable: str) -> Floats:
        return self.series(variable, self.stock.history, self.history_records, slice(self.past))

    @cached_property
    def reference_series(self) -> Mapping[str, Floats]:
        unfished = self.stock.without_fishing().out[:, kernels.SSB].transpose(1, 2, 0)
        series = {
            name_in("dynamic_B0", area): each for area, each in with_total(unfished, self.patches.map).items()
        }
        for area, points in reference_points(self.patches, self.stock.productivity).items():
            series |= {name_in(name, area): points[point] for name, point in MOVING.items()}
        return {name: self._every_year(values) for name, values in series.items()}

    def series(self, name: str, trajectory: Trajectory, records: Sequence[Records], years: slice) -> Floats:
        """A variable over the `years` that `trajectory` and `records` cover, (replicate, year)."""
        kind, area, of = Variable(name) if name == UNSOLVED else self._variables[name]
        map = self.patches.map

        def row(which: int) -> Floats:
            return with_total(trajectory.out[:, which].swapaxes(0, 1), map)[area].T

        if kind in _ROWS:
            values = row(_ROWS[kind])
        elif kind in ("exploitation_rate", "f"):
            rate = harvest_rate(row(kernels.LANDINGS), row(kernels.BIOMASS))
            values = -np.log1p(-rate) if kind == "f" else rate
        elif kind in ("dead_discards", UNSOLVED):
            values = np.zeros((self.replicates, len(trajectory.out)))
        elif kind == "carrying_capacity":
            values = self.reference_series[name][:, years]
        elif kind == "density":
            patch = map.patches.index(of)
            values = trajectory.biomass[1:, :, patch].T / map.extent[patch]
        elif kind == "covariate":
            weighted = with_total(map.totals(self.stock.covariates[of][:, :, 0] * map.extent), map)[area]
            values = self._every_year(weighted / with_total(map.totals(map.extent), map)[area])[:, years]
        else:
            parts = [
                each.index(of) if of else each.tacs if kind == "tac" else each.reported_landings
                for each in records
            ]
            values = with_total(np.array(parts), map)[area]
        return np.ascontiguousarray(values)

    def _every_year(self, values: Floats) -> Floats:
        return np.ascontiguousarray(
            np.broadcast_to(values, (self.replicates, self.past + len(self.projected)))
        )


class SpatialRun:
    def __init__(self, block: SpatialBlock, by_replicate: bool) -> None:
        self._block = block
        self._trajectory = block.stock.trajectory(block.stock.history.biomass[-1], len(block.projected))
        self._records = [ProjectionRecords(past, by_replicate=by_replicate) for past in block.history_records]
        self._targets = np.empty((len(block.history_records), block.replicates))
        self._step = 0

    def observe(self) -> Sequence[Observations]:
        return [records.observations() for records in self._records]

    def truth(self, rules: FishingRules | None = None) -> Sequence[Mapping[str, Floats]]:
        """SSB is what the last catch left, and biomass what that will have grown to before the next."""
        block, step = self._block, self._step
        block.stock.advance(self._trajectory, step, block.past + step, np.zeros_like(self._targets))
        grown = self._trajectory.out[step, kernels.BIOMASS].copy()
        return [
            {"ssb": ssb, "biomass": biomass, "legal_biomass": biomass}
            for ssb, biomass in zip(self._last_ssb().copy(), grown, strict=True)
        ]

    def tac_at(
        self, rate: str, target: Floats, unreported: bool, *, area: int = 0, rules: FishingRules | None = None
    ) -> Floats:
        grown = self._trajectory.out[self._step, kernels.BIOMASS, area]  # as `truth` left it
        return np.asarray((-np.expm1(-target) if rate == "f" else target) * grown)

    def advance(self, advice: Sequence[Advice]) -> None:
        block, step = self._block, self._step
        for area, (given, taken) in enumerate(zip(advice, block.implementation_errors, strict=True)):
            self._targets[area] = given.tac if taken is None else given.tac * taken[step]
        if step < len(block.real_catches):
            np.copyto(self._targets, block.real_catches[step], where=~np.isnan(block.real_catches[step]))
        block.stock.advance(self._trajectory, step, block.past + step, self._targets)
        out, surveys = self._trajectory.out[step], block.patches.spec.surveys.values()
        by_timing = (self._last_ssb(), out[kernels.SSB])
        for area, records in enumerate(self._records):
            vulnerable = [by_timing[each.timing][area] for each in surveys]
            records.add(advice[area].tac, out[kernels.LANDINGS, area], vulnerable)
        self._step += 1

    def _last_ssb(self) -> Floats:
        """What last year's catch left, (area, replicate)."""
        out = self._trajectory.out[self._step - 1] if self._step else self._block.stock.history.out[-1]
        return np.asarray(out[kernels.SSB])

    def series(self, variable: str) -> Floats:
        return self._block.series(variable, self._trajectory, self._records, slice(self._block.past, None))
