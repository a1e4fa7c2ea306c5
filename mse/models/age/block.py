"""A block of replicates: its replayed history, and the random numbers that its projections share."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mse.core.arrays import Floats, add_up, ratio
from mse.core.references import name_in
from mse.core.streams import Streams
from mse.models.age import processes
from mse.models.age.compositions.sampler import CompositionSampler
from mse.models.age.compositions.series import BlockSamples
from mse.models.age.conditions import Conditions
from mse.models.age.equilibrium import Equilibria
from mse.models.age.future import projected_conditions
from mse.models.age.history import History
from mse.models.age.management import Management
from mse.models.age.parameters import Parameters
from mse.models.age.record import Record
from mse.models.age.run import AgeRun
from mse.models.age.stock import Stock
from mse.models.age.tac_areas import TacArea
from mse.models.age.variables import Variable
from mse.models.implementation import SHARE, catch_multipliers
from mse.models.management_records import HistoryRecords, Records
from mse.models.quantities.evaluator import BY_YEAR
from mse.models.real_data import reporting_errors


class AgeBlock:
    """Arrays here are padded to whole tiles; what leaves is cut back to `streams.count` replicates."""

    def __init__(
        self,
        parameters: Parameters,
        tac_areas: Sequence[TacArea],
        variables: Mapping[str, Variable],
        streams: Streams,
        years: int,
    ) -> None:
        spec, evaluator = parameters.specs.history, parameters.evaluator
        assert evaluator.rows is not None
        self.parameters, self.tac_areas, self._variables = parameters, tac_areas, variables
        self.replicates, self.padded = streams.count, len(evaluator.rows)
        self.projected = projected = spec.projected_years(years)
        streams = replace(streams, count=self.padded)
        self.past = History(parameters, streams, projected)
        self.conditions = projected_conditions(parameters, streams, projected)
        estimated = self.past.last_survival_errors if spec.processes.survival else None
        self.survival = processes.survival_multipliers(parameters, streams, projected, estimated)
        self.management = Management(parameters, self.conditions, self.past.stock, streams, projected)
        self.implementation_errors, self.history_records, self.samples = [], [], []
        for area in tac_areas:
            own = evaluator.at(area.part)
            taken, reporting = catch_multipliers(spec.implementation, own, streams, projected, area.name)
            records = self._history_records(area, streams, reporting)
            samplers = {
                name: CompositionSampler(
                    name, spec.compositions[name], area, own, streams, records.every_year
                )
                for name in area.compositions
            }
            self.implementation_errors.append(taken)
            self.history_records.append(records)
            self.samples.append(BlockSamples(samplers, records.indices, self.past.censuses, self.replicates))

    def begin(self, *, by_replicate: bool = False) -> AgeRun:
        return AgeRun(self, self.past.stock, by_replicate=by_replicate)

    def catch_over_tac(self, area: int) -> Floats | float:
        if not self.management.unreported:
            return 1.0
        if self.management.has_fixed_f:  # whose catch is no set multiple of the TAC
            counted, place = self.conditions.spec.fishing.tac_on, self.tac_areas[area].name
            whole, within = (
                self._at_msy.get(counted, 0, place, each) for each in (None, self.management.reporting)
            )
            return ratio(whole, within, otherwise=1.0)[: self.replicates]
        return (add_up(self.conditions.shares[area]) * np.ones(self.padded))[: self.replicates]

    def history(self, variable: str) -> Floats:
        return self.series(variable, self.past.stock, self.history_records)

    def series(self, name: str, stock: Stock, records: Sequence[Records]) -> Floats:
        """Over the years that `stock` and each TAC area's `records` cover, (replicate, year)."""
        (kind, place, of), conditions = self._variables[name], stock.conditions
        own = [pair for pair in zip(self.tac_areas, records, strict=True) if place in (None, pair[0].name)]
        if kind == "tac":
            values = add_up(each.tacs[: self.replicates] for _, each in own)
        elif kind == "managed_tac":
            managed, evaluator = conditions.spec.implementation.managed_area, conditions.evaluator
            assert managed is not None
            shares = [evaluator.at(area.part).number(managed, "share", SHARE)[:, None] for area, _ in own]
            pairs = zip(shares, own, strict=True)
            values = add_up(
                share[: self.replicates] * each.tacs[: self.replicates] for share, (_, each) in pairs
            )
        elif kind == "reported_landings":
            values = add_up(each.reported_landings for _, each in own)
        elif kind == "index":
            values = add_up(each.index(of) for area, each in own if of in area.surveys)
        elif kind == "natural_mortality":
            values = np.broadcast_to(_mean_mortality(conditions), (self.padded, len(stock.record.out.f)))
        elif kind == "relative_effort":
            areas = conditions.structure.places[place]
            values = self.management.effort.used(stock, areas, self.management.reporting).T
        elif kind == "vulnerable":
            values = stock.record.get(f"vulnerable_{of}", place=place).T
        else:
            fleets = [list(conditions.spec.fleets).index(of)] if of else None
            values = stock.record.get(kind, place=place, fleets=fleets).T
        return np.ascontiguousarray(values[: self.replicates])

    @cached_property
    def reference_series(self) -> Mapping[str, Floats]:
        """Dynamic B0: the SSB that the same recruitment and process errors would have given without any fishing."""
        past = self.past.without_fishing()
        records = (past.record, AgeRun(self, past).without_fishing())
        return {
            name_in("dynamic_B0", place): np.hstack(
                [each.get("ssb", place=place).T[: self.replicates] for each in records]
            )
            for place in self.parameters.structure.places
        }

    @cached_property
    def _at_msy(self) -> Record:
        return Equilibria(self.parameters).at_msy().record

    def _history_records(self, area: TacArea, streams: Streams, reporting: Floats | None) -> HistoryRecords:
        spec, record = self.parameters.specs.history, self.past.stock.record
        evaluator, every_area = (
            self.parameters.evaluator.at(area.part),
            [each.part for each in self.tac_areas],
        )
        fleets = [position for position, name in enumerate(spec.fleets) if name in spec.reporting_fleets]
        landings = record.get("landings", place=area.name, fleets=fleets).T
        if spec.history.reported_landings is not None:
            reported = evaluator.amount(spec.history, "reported_landings", every_area, BY_YEAR)
            landings = reported[:, :, 0, 0] * np.ones(landings.shape)
        last_tac = landings[:, -1]
        if spec.last_tac is not None:
            last_tac = evaluator.amount(spec, "last_tac", every_area, ("draw",)).reshape(-1) * np.ones(
                self.padded
            )
        elif spec.fishing.tac_on == "removals":
            last_tac = last_tac + record.get("dead_discards", -1, area.name, fleets)
        worked = [self.parameters.structure.worked(fleet.areas, area.areas) for fleet in spec.fleets.values()]
        fleets = [position for position in fleets if worked[position]] or fleets
        real = [(each.catch + each.rate).sum(axis=(0, 1, 3))[fleets] for each in self.management.real]
        return HistoryRecords(
            replicates=self.replicates,
            history=spec.years.values,
            projected=self.projected,
            indices={
                name: survey.start(
                    np.ascontiguousarray(record.get(f"vulnerable_{name}", place=area.name).T),
                    evaluator,
                    streams,
                    self.projected,
                )
                for name, survey in area.surveys.items()
            },
            landings=np.ascontiguousarray(landings),
            last_tac=last_tac,
            reporting=reporting_errors(reporting, np.array(real).reshape(-1, len(fleets), 1)),
            area=area.name,
        )


def _mean_mortality(conditions: Conditions) -> Floats:
    """The year's M, as a plain mean over areas, growth groups, sexes and `f_ages` or all ages: (replicate, year)."""
    spec, structure = conditions.spec, conditions.structure
    ages, means = np.array((spec.fishing.f_ages or spec.ages).values) - spec.ages.first, []
    for (season, *_), schedule in conditions.schedules.items():
        mortality = schedule.natural_mortality
        chosen = np.ascontiguousarray(mortality[..., ages % mortality.shape[3]])
        means.append(structure.lengths[season] * chosen.reshape(*mortality.shape[:2], -1).mean(axis=2))
    return add_up(means) / (len(structure.areas) * len(structure.groups))
