"""A block of replicates: its replayed history, and the projections that start from it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mse.core.arrays import Floats
from mse.core.exchange import Advice, Observations
from mse.core.rules import FishingRules
from mse.core.streams import Streams
from mse.models.age import kernels
from mse.models.age.conditions import Conditions
from mse.models.age.history import Replay
from mse.models.age.population import Population
from mse.models.age.year import TARGET_KINDS, Rates, Rows
from mse.models.implementation import catch_multipliers
from mse.models.quantities.evaluator import NON_NEGATIVE
from mse.models.records import Archive, Records
from mse.models.surveys import Survey
from mse.models.tiles import aligned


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
        self.rates = Rates(conditions.projection, years)
        self.shares = conditions.shares(conditions.specs.projection)
        self.kinds = np.full(len(spec.fleets), TARGET_KINDS[conditions.specs.projection.fishing.tac_on])
        self.taken, reporting = catch_multipliers(spec.implementation, evaluator, streams, self.projected)

        out = self.replay.out
        last_tac = out[-1, kernels.TOTAL_LANDINGS]
        if spec.last_tac is not None:
            last_tac = evaluator.number(spec, "last_tac", NON_NEGATIVE) * np.ones(self.padded)
        elif spec.fishing.tac_on == "removals":
            last_tac = last_tac + out[-1, kernels.TOTAL_DISCARDS]
        seen = np.ascontiguousarray(out[:, rows.surveys].transpose(1, 2, 0))
        self.archive = Archive(
            replicates=self.replicates,
            history=spec.years.values,
            projected=self.projected,
            indices={
                survey.name: survey.start(abundance, evaluator, streams, self.projected)
                for survey, abundance in zip(surveys, seen, strict=True)
            },
            landings=np.ascontiguousarray(out[:, kernels.TOTAL_LANDINGS].T),
            last_tac=last_tac,
            reporting=reporting,
        )

    def history(self, variable: str) -> Floats:
        archive = self.archive
        if variable in ("tac", "reported_landings"):
            values = archive.tacs if variable == "tac" else archive.landings
        elif variable.startswith("index_"):
            values = archive.indices[variable.removeprefix("index_")].history
        else:
            values = self.rows.variable(variable, self.replay.out).T
        return np.ascontiguousarray(values[: self.replicates])

    @cached_property
    def reference_series(self) -> Mapping[str, Floats]:
        """Dynamic B0: the SSB that the same recruitment deviations would have given without any fishing."""
        population, past = self.replay.without_fishing()
        run = AgeRun(self, population)
        for _ in self.projected:
            run.fish(np.zeros(self.replicates), None)
        return {"dynamic_B0": np.hstack([past.T[: self.replicates], run.series("ssb")])}

    def begin(self) -> "AgeRun":
        return AgeRun(self, self.replay.population)


class AgeRun:
    def __init__(self, block: AgeBlock, start: Population) -> None:
        self._block, self._regime = block, block.conditions.projection
        self._population = Population(self._regime, block.padded)
        self._population.continue_from(start)
        self._records = Records(block.archive)
        self._out = aligned(len(block.projected), block.rows.count, block.padded)
        self._tac = np.zeros(block.padded)
        self._targets = aligned(len(block.kinds), block.padded)
        self._rules: FishingRules | None = None
        self._step = 0

    def observe(self) -> Sequence[Observations]:
        return (self._records.observations(),)

    def truth(self) -> Sequence[Mapping[str, Floats]]:
        block, out = self._block, self._out[self._step]
        self._targets[...] = 0.0
        rates = block.rates.under(self._rules)[self._step]
        self._population.stock.preview(self._recruits(rates), self._targets, block.kinds, rates, out)
        names = ("ssb", "biomass", "legal_biomass")
        return ({name: block.rows.variable(name, out)[: block.replicates].copy() for name in names},)

    def advance(self, advice: Sequence[Advice]) -> None:
        out = self.fish(advice[0].tac, advice[0].rules)
        self._records.add(advice[0].tac, out[kernels.TOTAL_LANDINGS], out[self._block.rows.surveys])

    def fish(self, tac: Floats, rules: FishingRules | None) -> Floats:
        block, step = self._block, self._step
        self._rules = rules
        self._tac[: block.replicates] = tac
        catch = self._tac if block.taken is None else self._tac * block.taken[step]
        shares = block.shares
        if rules and rules.shares:
            shares = np.array([[rules.shares[name]] for name in self._regime.spec.fleets])
            shares /= shares.sum()
        np.multiply(shares, catch, out=self._targets)
        rates, out = block.rates.under(rules)[step], self._out[step]
        self._population.advance(self._regime, self._recruits(rates), self._targets, block.kinds, rates, out)
        self._step += 1
        return out  # type: ignore[no-any-return]

    def _recruits(self, rates: tuple[object, ...]) -> Floats:
        block = self._block
        multiplier = block.replay.future_multipliers[self._step]
        arguments = (self._targets, block.kinds, rates, self._out[self._step])
        return self._population.expected_recruits(self._regime, multiplier, *arguments) * multiplier  # type: ignore[no-any-return]

    def series(self, variable: str) -> Floats:
        records = self._records
        if variable in ("tac", "reported_landings"):
            values = records.tacs if variable == "tac" else records.reported_landings
        elif variable.startswith("index_"):
            values = records.index(variable.removeprefix("index_"))
        else:
            values = self._block.rows.variable(variable, self._out).T[: self._block.replicates]
        return np.ascontiguousarray(values)
