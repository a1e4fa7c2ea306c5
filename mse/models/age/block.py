"""A block of replicates: its replayed history, and the projections that start from it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from mse.core.arrays import Floats
from mse.core.exchange import Advice, Compositions, Observations
from mse.core.rules import FishingRules
from mse.core.streams import Streams
from mse.models.age import kernels, processes
from mse.models.age.compositions.census import Census, take_census
from mse.models.age.compositions.sampler import Sampler
from mse.models.age.compositions.series import RunSamples, Samples
from mse.models.age.conditions import Conditions, Regime
from mse.models.age.history import Replay
from mse.models.age.population import Population
from mse.models.age.spec import AgeSpec
from mse.models.age.year import TARGET_KINDS, Rates, Rows
from mse.models.implementation import SHARE, catch_multipliers
from mse.models.quantities.evaluator import NON_NEGATIVE
from mse.models.records import Archive, Records
from mse.models.surveys import Survey
from mse.models.tiles import aligned, tile, untile


class AgeBlock:
    """Arrays here are padded to whole tiles; what leaves is cut back to `streams.count` replicates."""

    def __init__(
        self, conditions: Conditions, surveys: Sequence[Survey], rows: Rows, streams: Streams, years: int
    ) -> None:
        spec, evaluator = conditions.specs.history, conditions.evaluator
        assert evaluator.rows is not None
        self.conditions, self.rows = conditions, rows
        self.replicates, self.padded = streams.count, len(evaluator.rows)
        self.projected = range(spec.years.last + 1, spec.years.last + 1 + years)
        streams = replace(streams, count=self.padded)
        self.replay = Replay(conditions, rows, streams, self.projected)
        self.regime = processes.projected_regime(conditions, streams, self.projected)
        self.rates = Rates(self.regime, years, self.padded)
        estimated = self.replay.last_survival_errors if spec.processes.survival else None
        survival = processes.survival_multipliers(conditions, streams, self.projected, estimated)
        self.survival = None if survival is None else tile([survival])
        self.hidden = processes.hidden_fleets(conditions, streams, self.projected)
        self.shares = conditions.shares(conditions.specs.projection)
        self.kinds = np.full(len(spec.fleets), TARGET_KINDS[conditions.specs.projection.fishing.tac_on])
        self.taken, reporting = catch_multipliers(spec.implementation, evaluator, streams, self.projected)

        out = self.replay.out
        landings = _reported(out, spec, kernels.TOTAL_LANDINGS, rows.landings).T
        if spec.history.reported_landings is not None:
            reported = evaluator.get(spec.history, "reported_landings", NON_NEGATIVE, by=("draw", "year"))
            landings = reported[:, :, 0, 0] * np.ones(landings.shape)
        last_tac = landings[:, -1]
        if spec.last_tac is not None:
            last_tac = evaluator.number(spec, "last_tac", NON_NEGATIVE) * np.ones(self.padded)
        elif spec.fishing.tac_on == "removals":
            last_tac = last_tac + _reported(out[-1], spec, kernels.TOTAL_DISCARDS, rows.discards)
        seen = np.ascontiguousarray(out[:, rows.surveys].transpose(1, 2, 0))
        self.archive = Archive(
            replicates=self.replicates,
            history=spec.years.values,
            projected=self.projected,
            indices={
                survey.name: survey.start(abundance, evaluator, streams, self.projected)
                for survey, abundance in zip(surveys, seen, strict=True)
            },
            landings=np.ascontiguousarray(landings),
            last_tac=last_tac,
            reporting=reporting,
        )
        every_year = range(spec.years.first, self.projected.stop)
        samplers = {
            name: Sampler(name, each, evaluator, streams, every_year)
            for name, each in spec.compositions.items()
        }
        self.samples = Samples(samplers, self.archive.indices, self.replay.censuses, self.replicates)

    def history(self, variable: str) -> Floats:
        return self.series(variable, self.conditions.history, self.replay.out, self.archive)

    def series(self, variable: str, regime: Regime, out: Floats, records: Archive | Records) -> Floats:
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
        run = AgeRun(self, population, hidden=False)
        for _ in self.projected:
            run.fish(np.zeros(self.replicates), None)
        return {"dynamic_B0": np.hstack([past.T[: self.replicates], run.series("ssb")])}

    def begin(self, *, by_replicate: bool = False) -> "AgeRun":
        return AgeRun(self, self.replay.population, by_replicate=by_replicate)


def _reported(out: Floats, spec: AgeSpec, total: int, by_fleet: slice) -> Floats:
    """From (..., row, replicate), the part of a catch that is of the fleets that report."""
    if len(spec.reporting_fleets) == len(spec.fleets):
        return out[..., total, :]
    rows = (by_fleet.start + i for i, fleet in enumerate(spec.fleets.values()) if fleet.unreported is None)
    return np.asarray(sum(out[..., row, :] for row in rows))


def _mean_mortality(regime: Regime) -> Floats:
    """Over the sexes, and the ages of mean F or else all: (replicate, year)."""
    spec, mortality = regime.spec, regime.schedule.natural_mortality
    ages = np.array((spec.fishing.f_ages or spec.ages).values) - spec.ages.first
    chosen = np.ascontiguousarray(mortality[..., ages % mortality.shape[3]])
    return np.asarray(chosen.reshape(*mortality.shape[:2], -1).mean(axis=2))


class AgeRun:
    def __init__(
        self, block: AgeBlock, start: Population, *, hidden: bool = True, by_replicate: bool = False
    ) -> None:
        """Without `hidden`, the unreported fleets do not fish."""
        self._block, self._regime = block, block.regime
        self._population = Population(self._regime, block.padded)
        self._population.continue_from(start)
        if block.survival is not None:
            self._population.stock.numbers *= block.survival[0]
        self._hidden = block.hidden if hidden else []
        self._records = Records(block.archive, by_replicate=by_replicate)
        self._out = aligned(len(block.projected), block.rows.count, block.padded)
        self._tac = np.zeros(block.padded)
        self._targets = aligned(len(block.kinds), block.padded)
        self._rules: list[FishingRules | None] = [None] * len(block.projected)
        self._compositions = tuple(block.samples.samplers)
        self._samples = RunSamples(block.samples, partial(_censuses, block, self._out, self._rules))
        self._step = 0

    def observe(self) -> Sequence[Observations]:
        if not self._compositions:
            return (self._records.observations(),)
        year = self._block.projected.start + self._step
        return (self._records.observations(Compositions(self._compositions, self._samples.before, year)),)

    def truth(self, rules: FishingRules | None = None) -> Sequence[Mapping[str, Floats]]:
        block, out = self._block, self._out[self._step]
        self._targets[...] = 0.0
        rates = block.rates.under(self._rules[self._step - 1] if self._step else rules)[self._step]
        self._population.stock.preview(self._recruits(rates), self._targets, block.kinds, rates, out)
        names = ("ssb", "biomass", "legal_biomass")
        return ({name: block.rows.variable(name, out)[: block.replicates].copy() for name in names},)

    def advance(self, advice: Sequence[Advice]) -> None:
        out = self.fish(advice[0].tac, advice[0].rules)
        landings, rows = out[kernels.TOTAL_LANDINGS], self._block.rows
        if self._hidden:
            landings = _reported(out, self._regime.spec, kernels.TOTAL_LANDINGS, rows.landings)
        self._records.add(advice[0].tac, landings, out[rows.surveys])

    def fish(self, tac: Floats, rules: FishingRules | None) -> Floats:
        block, step = self._block, self._step
        self._rules[step] = rules
        self._tac[: block.replicates] = tac
        catch = self._tac if block.taken is None else self._tac * block.taken[step]
        shares = block.shares
        if rules and rules.shares:
            shares = np.array([[rules.shares.get(name, 0.0)] for name in self._regime.spec.fleets])
            shares /= shares.sum()
        np.multiply(shares, catch, out=self._targets)
        for fleet, times_tac, fixed in self._hidden:
            self._targets[fleet] = times_tac[step] * self._tac + fixed[step]
        rates, out = block.rates.under(rules)[step], self._out[step]
        self._population.advance(self._regime, self._recruits(rates), self._targets, block.kinds, rates, out)
        self._step += 1
        if block.survival is not None:
            self._population.stock.numbers *= block.survival[self._step]
        return out  # type: ignore[no-any-return]

    def _recruits(self, rates: tuple[object, ...]) -> Floats:
        block = self._block
        multiplier = block.replay.future_multipliers[self._step]
        arguments = (self._targets, block.kinds, rates, self._out[self._step])
        return self._population.expected_recruits(self._regime, multiplier, *arguments) * multiplier  # type: ignore[no-any-return]

    def series(self, variable: str) -> Floats:
        return self._block.series(variable, self._regime, self._out, self._records)


def _censuses(block: AgeBlock, out: Floats, rules: list[FishingRules | None]) -> Iterator[Census]:
    """A run's years, each to be asked for only once it has been fished."""
    numbers = untile(block.replay.population.stock.numbers[:, 0])[:, None]
    for step, year in enumerate(out):
        if block.survival is not None:
            numbers = numbers * untile(block.survival[step, :, 0])[:, None]
        census = take_census(
            block.regime, step, numbers, year[kernels.RECRUITS], year[block.rows.rates], rules[step]
        )
        yield census
        numbers = census.survivors()
