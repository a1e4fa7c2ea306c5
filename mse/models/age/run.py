"""One procedure's projection of a block of replicates."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.exchange import Advice, Compositions, Observations
from mse.core.rules import FishingRules
from mse.core.tiles import aligned, untile
from mse.models.age import kernels
from mse.models.age.compositions.census import Census, take_census
from mse.models.age.compositions.series import RunSamples
from mse.models.age.population import Population, Year
from mse.models.management_records import ProjectionRecords
from mse.models.solvers import root

if TYPE_CHECKING:
    from mse.models.age.block import AgeBlock


class AgeRun:
    def __init__(
        self, block: "AgeBlock", start: Population, *, unfished: bool = False, by_replicate: bool = False
    ) -> None:
        """The `unfished` stock has had no catch in its history, and has no real or unreported one now."""
        self._block, self._regime, self._unfished = block, block.regime, unfished
        self._population = Population(self._regime, block.padded)
        self._population.continue_from(start)
        if block.survival is not None:
            self._population.stock.numbers *= block.survival[0]
        self._records = ProjectionRecords(block.history_records, by_replicate=by_replicate)
        self._out = aligned(len(block.projected), block.rows.count, block.padded)
        self._tac = np.zeros(block.padded)
        self._targets = aligned(len(block.target_types), block.padded)
        self._rules: list[FishingRules | None] = [None] * len(block.projected)
        self._compositions = tuple(block.samples.samplers)
        self._samples = RunSamples(block.samples, partial(_censuses, block, self._out, self._rules))
        self._missed = np.zeros(block.padded, bool)  # where no TAC gave this year's rate
        self._step = 0

    def observe(self) -> Sequence[Observations]:
        if not self._compositions:
            return (self._records.observations(),)
        year = self._block.projected.start + self._step
        return (self._records.observations(Compositions(self._compositions, self._samples.before, year)),)

    def truth(self, rules: FishingRules | None = None) -> Sequence[Mapping[str, Floats]]:
        block, rules = self._block, self._in_force(rules)
        tac = np.zeros(block.padded)
        if block.spawns_after_fishing:
            last = self._out[self._step - 1] if self._step else block.replay.out[-1]
            # If no TAC gives that F, the nearest one serves.
            tac, _ = self._solve("f", last[kernels.F], rules, unreported=True)
        out = self._preview(self._with_real_catches(self._year(tac, rules, unreported=True)))
        names = ("ssb", "biomass", "legal_biomass")
        return ({name: block.rows.variable(name, out)[: block.replicates].copy() for name in names},)

    def tac_at(
        self, rate: str, target: Floats, unreported: bool, *, area: int = 0, rules: FishingRules | None = None
    ) -> Floats:
        block, rules = self._block, self._in_force(rules)
        target = np.pad(target, (0, block.padded - block.replicates))
        if rate != "f" and rules is not None and (rules.given() or rules.fleets):
            # Umsy is defined under the model's own size rules. Under other rules, aim at the F that it gives there.
            tac, found = self._solve(rate, target, None, unreported=unreported)
            self._missed |= ~found
            rate, target = "f", self._preview(self._year(tac, None, unreported=unreported))[kernels.F].copy()
        tac, found = self._solve(rate, target, rules, unreported=unreported)
        self._missed |= ~found
        return tac[: block.replicates]

    def advance(self, advice: Sequence[Advice]) -> None:
        out = self.fish(advice[0].tac, advice[0].rules)
        landings = self._block.reported(out, self._regime.spec, "landings")
        self._records.add(advice[0].tac, landings, out[self._block.rows.surveys])

    def fish(self, tac: Floats, rules: FishingRules | None) -> Floats:
        block, step = self._block, self._step
        self._rules[step] = rules
        self._tac[: block.replicates] = tac
        errors = None if block.implementation_errors is None else block.implementation_errors[step]
        year = self._with_real_catches(
            self._year(self._tac, rules, unreported=not self._unfished, errors=errors)
        )
        self._population.advance(self._regime, self._recruits(year), year)
        if self._missed.any():
            year.out[kernels.UNSOLVED, self._missed] = 1.0
            self._missed[:] = False
        self._step += 1
        if block.survival is not None:
            self._population.stock.numbers *= block.survival[self._step]
        return year.out

    def series(self, variable: str) -> Floats:
        return self._block.series(variable, self._regime, self._out, self._records)

    def _in_force(self, rules: FishingRules | None) -> FishingRules | None:
        return self._rules[self._step - 1] if self._step else rules

    def _year(
        self, tac: Floats, rules: FishingRules | None, *, unreported: bool, errors: Floats | None = None
    ) -> Year:
        """The coming year, with each fleet's part of the TAC."""
        block, step = self._block, self._step
        shares = block.shares
        if rules and rules.shares:
            shares = np.array([[rules.shares.get(name, 0.0)] for name in self._regime.spec.fleets])
            shares /= shares.sum()
        np.multiply(shares, tac if errors is None else tac * errors, out=self._targets)
        for fleet, times_tac, fixed in block.unreported_fleets:
            self._targets[fleet] = times_tac[step] * tac + fixed[step] if unreported else 0.0
        return Year(self._targets, block.target_types, block.rates.under(rules)[step], self._out[step])

    def _with_real_catches(self, year: Year) -> Year:
        block = self._block
        if self._unfished or self._step >= len(block.real_catches):
            return year
        real = block.real_catches[self._step]
        known = ~np.isnan(real[:, 0])
        year.targets[known] = real[known]
        return year._replace(target_types=np.where(known, block.replay.target_types, year.target_types))

    def _recruits(self, year: Year) -> Floats:
        replay = self._block.replay
        if self._step == 0 and replay.first_recruits is not None and not self._unfished:
            return replay.first_recruits
        return self._population.recruits(self._regime, replay.future_multipliers[self._step], year)

    def _preview(self, year: Year) -> Floats:
        self._population.stock.preview(self._recruits(year), *year)
        return year.out

    def _solve(
        self, rate: str, target: Floats, rules: FishingRules | None, *, unreported: bool
    ) -> tuple[Floats, Flags]:
        """The TAC at which the year's own catch equation gives the `target` of F or of the exploitation rate."""
        block, none = self._block, np.zeros(self._block.padded)
        # F is solved as 1 - exp(-F), which is nearly proportional to the TAC.
        wanted = -np.expm1(-target) if rate == "f" else target
        closed = self._preview(self._year(none, rules, unreported=False))
        biomass = closed[kernels.BIOMASS if rate == "f" else kernels.LEGAL].copy()

        def excess(tac: Floats) -> Floats:
            year = self._year(tac, rules, unreported=unreported)
            asked, out = np.asarray(sum(year.targets)), self._preview(year)
            share = -np.expm1(-out[kernels.F]) if rate == "f" else block.rows.variable(rate, out)
            # Beyond the cap it goes on rising, so that a rate out of reach ends as a shortfall that is counted.
            share = share * (1 + out[kernels.SHORTFALL] / np.maximum(asked - out[kernels.SHORTFALL], 1e-100))
            return np.asarray(np.where(biomass > 0, share - wanted, 0.0))

        return root(excess, none, wanted * biomass, residual=1e-8)


def _censuses(block: "AgeBlock", out: Floats, rules: list[FishingRules | None]) -> Iterator[Census]:
    """The numbers at age in each projected year. Ask for a year only after it has been fished."""
    numbers = untile(block.replay.population.stock.numbers[:, 0])[:, None]
    for step, year in enumerate(out):
        if block.survival is not None:
            numbers = numbers * untile(block.survival[step, :, 0])[:, None]
        census = take_census(
            block.regime, step, numbers, year[kernels.RECRUITS], year[block.rows.rates], rules[step]
        )
        yield census
        numbers = census.survivors()
