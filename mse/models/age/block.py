"""A block of replicates: its replayed history, and the random numbers that its projections share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mse.core.arrays import Floats
from mse.core.streams import Streams
from mse.core.tiles import tile
from mse.models.age import processes
from mse.models.age.compositions.sampler import CompositionSampler
from mse.models.age.compositions.series import BlockSamples
from mse.models.age.conditions import Conditions, Regime
from mse.models.age.history import Replay
from mse.models.age.run import AgeRun
from mse.models.age.spec import AgeSpec
from mse.models.age.year import TARGET_TYPES, Rates, Rows, follows_fishing
from mse.models.implementation import SHARE, catch_multipliers
from mse.models.management_records import HistoryRecords, Records
from mse.models.quantities.evaluator import BY_YEAR, NON_NEGATIVE
from mse.models.real_data import reporting_errors, stack_catches
from mse.models.surveys import Survey


class AgeBlock:
    """Arrays here are padded to whole tiles; what leaves is cut back to `streams.count` replicates."""

    def __init__(
        self, conditions: Conditions, surveys: Sequence[Survey], rows: Rows, streams: Streams, years: int
    ) -> None:
        spec, evaluator = conditions.specs.history, conditions.evaluator
        assert evaluator.rows is not None
        self.conditions, self.rows = conditions, rows
        self.replicates, self.padded = streams.count, len(evaluator.rows)
        self.projected = spec.projected_years(years)
        streams = replace(streams, count=self.padded)
        self.replay = Replay(conditions, rows, streams, self.projected)
        self.regime = processes.projected_regime(conditions, streams, self.projected)
        self.rates = Rates(self.regime, years, self.padded)
        estimated = self.replay.last_survival_errors if spec.processes.survival else None
        survival = processes.survival_multipliers(conditions, streams, self.projected, estimated)
        self.survival = None if survival is None else tile([survival])
        self.unreported_fleets = processes.unreported_fleets(conditions, streams, self.projected)
        self.shares = conditions.shares(conditions.specs.projection)
        self.target_types = np.full(
            len(spec.fleets), TARGET_TYPES[conditions.specs.projection.fishing.tac_on]
        )
        self.implementation_errors, reporting = catch_multipliers(
            spec.implementation, evaluator, streams, self.projected
        )
        self.real_catches = stack_catches(list(conditions.later_catches.values()), self.padded)
        self.spawns_after_fishing = follows_fishing(
            self.regime.schedule.spawning_time_fishing, self.regime.spec
        )

        out = self.replay.out
        landings = self.reported(out, spec, "landings").T
        if spec.history.reported_landings is not None:
            reported = evaluator.get(spec.history, "reported_landings", NON_NEGATIVE, by=BY_YEAR)
            landings = reported[:, :, 0, 0] * np.ones(landings.shape)
        last_tac = landings[:, -1]
        if spec.last_tac is not None:
            last_tac = evaluator.number(spec, "last_tac", NON_NEGATIVE) * np.ones(self.padded)
        elif spec.fishing.tac_on == "removals":
            last_tac = last_tac + self.reported(out[-1], spec, "dead_discards")
        vulnerable = np.ascontiguousarray(out[:, rows.surveys].transpose(1, 2, 0))
        reports = [name in spec.reporting_fleets for name in spec.fleets]
        self.history_records = HistoryRecords(
            replicates=self.replicates,
            history=spec.years.values,
            projected=self.projected,
            indices={
                survey.name: survey.start(abundance, evaluator, streams, self.projected)
                for survey, abundance in zip(surveys, vulnerable, strict=True)
            },
            landings=np.ascontiguousarray(landings),
            last_tac=last_tac,
            reporting=reporting_errors(reporting, self.real_catches[:, reports]),
        )
        every_year = range(spec.years.first, self.projected.stop)
        samplers = {
            name: CompositionSampler(name, each, evaluator, streams, every_year)
            for name, each in spec.compositions.items()
        }
        self.samples = BlockSamples(
            samplers, self.history_records.indices, self.replay.censuses, self.replicates
        )

    @property
    def catch_over_tac(self) -> Floats | float:
        return (sum(self.shares) * np.ones(self.padded))[: self.replicates] if self.unreported_fleets else 1.0

    def history(self, variable: str) -> Floats:
        return self.series(variable, self.conditions.history, self.replay.out, self.history_records)

    def series(self, variable: str, regime: Regime, out: Floats, records: Records) -> Floats:
        """Over the years that `out` and `records` cover, (replicate, year)."""
        managed = regime.spec.implementation.managed_area
        if variable in ("tac", "reported_landings"):
            values = records.tacs if variable == "tac" else records.reported_landings
        elif variable == "managed_tac" and managed is not None:
            share = self.conditions.evaluator.number(managed, "share", SHARE)
            values = share[: self.replicates, None] * records.tacs[: self.replicates]
        elif variable == "natural_mortality":
            values = np.broadcast_to(_mean_mortality(regime), (self.padded, len(out)))
        elif variable.startswith("index_"):
            values = records.index(variable.removeprefix("index_"))
        else:
            values = self.rows.variable(variable, out).T
        return np.ascontiguousarray(values[: self.replicates])

    @cached_property
    def reference_series(self) -> Mapping[str, Floats]:
        """Dynamic B0: the SSB that the same recruitment and process errors would have given without any fishing."""
        population, past = self.replay.without_fishing()
        run = AgeRun(self, population, unfished=True)
        for _ in self.projected:
            run.fish(np.zeros(self.replicates), None)
        return {"dynamic_B0": np.hstack([past.T[: self.replicates], run.series("ssb")])}

    def begin(self, *, by_replicate: bool = False) -> AgeRun:
        return AgeRun(self, self.replay.population, by_replicate=by_replicate)

    def reported(self, out: Floats, spec: AgeSpec, catch: str) -> Floats:
        """From (..., row, replicate), the part of a catch that is of the fleets that report."""
        if len(spec.reporting_fleets) == len(spec.fleets):
            return self.rows.variable(catch, out)
        return np.asarray(sum(self.rows.variable(f"{catch}_{name}", out) for name in spec.reporting_fleets))


def _mean_mortality(regime: Regime) -> Floats:
    """Mean M over the sexes and `f_ages`, or all ages without them: (replicate, year)."""
    spec, mortality = regime.spec, regime.schedule.natural_mortality
    ages = np.array((spec.fishing.f_ages or spec.ages).values) - spec.ages.first
    chosen = np.ascontiguousarray(mortality[..., ages % mortality.shape[3]])
    return np.asarray(chosen.reshape(*mortality.shape[:2], -1).mean(axis=2))
