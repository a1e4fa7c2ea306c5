"""One procedure's projection of a block of replicates."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from mse.core.arrays import Flags, Floats, add_up
from mse.core.exchange import Advice, Compositions, Observations
from mse.core.rules import FishingRules
from mse.models.age.compositions.census import Census, take_census
from mse.models.age.compositions.series import RunSamples
from mse.models.age.conditions import Rules
from mse.models.age.effort import fishing_mortality
from mse.models.age.management import Controls
from mse.models.age.record import Record
from mse.models.age.stock import Fishing, Stock, no_fishing
from mse.models.management_records import ProjectionRecords
from mse.models.solvers import root

if TYPE_CHECKING:
    from mse.models.age.block import AgeBlock


class AgeRun:
    def __init__(self, block: "AgeBlock", start: Stock, *, by_replicate: bool = False) -> None:
        self._block, self._management, self._step = block, block.management, 0
        self._stock = Stock(block.conditions, len(block.projected), block.padded)
        self._stock.continue_from(start)
        _apply_survival_errors(block, self._stock, 0)
        self._records = [ProjectionRecords(past, by_replicate=by_replicate) for past in block.history_records]
        self._rules: list[Rules] = []  # of each year so far
        censuses = partial(_censuses, block, self._stock.record, self._rules)
        self._samples = [RunSamples(samples, censuses) for samples in block.samples]
        self._missed = np.zeros(block.padded, bool)  # where no TAC gave this year's rate

    def observe(self) -> Sequence[Observations]:
        year = self._block.projected.start + self._step
        return [
            records.observations(Compositions(area.compositions, samples.before, year))
            for area, records, samples in zip(
                self._block.tac_areas, self._records, self._samples, strict=True
            )
        ]

    def truth(self, rules: FishingRules | None = None) -> Sequence[Mapping[str, Floats]]:
        block, in_force = self._block, self._in_force(rules)
        tac = np.zeros(block.padded)
        if not block.conditions.spawns_after_fishing:
            fishing = self._with_tac(0, tac, in_force, unreported=True)
        elif len(in_force) > 1 or (in_force[0] and in_force[0].closed):
            fishing = self._with_tac(None, tac, in_force, unreported=True)
        else:
            # If no TAC gives last year's F, the nearest one serves.
            tac, _ = self._solve(
                "f", self._last_stock.record.get("f", self._step - 1), 0, in_force, unreported=True
            )
            fishing = self._with_tac(0, tac, in_force, unreported=True)
        record = self._preview(self._management.with_real_catches(self._step, fishing))
        names = ("ssb", "biomass", "legal_biomass")
        return [
            {name: record.get(name, self._step, area.name)[: block.replicates].copy() for name in names}
            for area in block.tac_areas
        ]

    def tac_at(
        self, rate: str, target: Floats, unreported: bool, *, area: int = 0, rules: FishingRules | None = None
    ) -> Floats:
        block, in_force, target = self._block, self._in_force(rules), self._pad(target)
        if rate != "f" and (own := in_force[area]) is not None and (own.given() or own.fleets):
            # Umsy is defined under the model's own size rules. Under other rules, aim at the F that it gives there.
            standing = [None] * len(in_force)
            tac, found = self._solve(rate, target, area, standing, unreported=unreported)
            self._missed |= ~found
            record = self._preview(self._with_tac(area, tac, standing, unreported=unreported))
            rate, target = "f", record.get("f", self._step, block.tac_areas[area].name).copy()
        tac, found = self._solve(rate, target, area, in_force, unreported=unreported)
        self._missed |= ~found
        return tac[: block.replicates]

    def advance(self, advice: Sequence[Advice]) -> None:
        block, step, record = self._block, self._step, self._stock.record
        controls = []
        for given, errors in zip(advice, block.implementation_errors, strict=True):
            tac = advised = self._pad(given.tac) if given.sets_tac else np.full(block.padded, np.nan)
            effort = None if given.effort is None else self._pad(given.effort)
            if errors is not None:
                tac, effort = tac * errors[step], None if effort is None else effort * errors[step]
            controls.append(
                Controls(tac, effort, given.rules, advised, closed=bool(given.rules and given.rules.closed))
            )
        fishing = self._management.fishing(step, controls, self._preview, unreported=True)
        fishing = self._management.with_real_catches(step, fishing)
        self._fish(self._recruits(fishing), fishing)
        for area, records, given in zip(block.tac_areas, self._records, advice, strict=True):
            landings = record.get("landings", step, area.name, self._management.reporting)
            seen = [record.get(f"vulnerable_{name}", step, area.name) for name in area.surveys]
            records.add(given.tac, landings, seen)

    def without_fishing(self) -> Record:
        """The whole projection, with no catch at all and with recruits from the stock's own eggs."""
        unfished = no_fishing(self._block.conditions)
        for step, multiplier in enumerate(self._block.past.future_multipliers):
            self._fish(self._stock.recruits(step, multiplier, unfished), unfished)
        return self._stock.record

    def series(self, variable: str) -> Floats:
        return self._block.series(variable, self._stock, self._records)

    def _fish(self, recruits: Floats, fishing: Fishing) -> None:
        self._stock.advance(self._step, recruits, fishing)
        self._rules.append(fishing.rules)
        if self._missed.any():
            self._stock.record.out.unsolved[self._step, self._missed] = 1.0
            self._missed[:] = False
        self._step += 1
        _apply_survival_errors(self._block, self._stock, self._step)

    def _recruits(self, fishing: Fishing) -> Floats:
        past = self._block.past
        if self._step == 0 and past.first_recruits is not None:
            return past.first_recruits
        return self._stock.recruits(self._step, past.future_multipliers[self._step], fishing)

    def _preview(self, fishing: Fishing) -> Record:
        return self._stock.preview(self._step, self._recruits(fishing), fishing)

    def _pad(self, values: Floats) -> Floats:
        lacking = self._block.padded - len(values)
        return np.concatenate([values, np.zeros(lacking)]) if lacking else values

    def _in_force(self, rules: FishingRules | None) -> Rules:
        return (
            self._rules[-1]
            if self._step
            else [rules and rules.in_area(each.name) for each in self._block.tac_areas]
        )

    @property
    def _last_stock(self) -> Stock:
        """The one that went through last year."""
        return self._stock if self._step else self._block.past.stock

    def _with_tac(self, area: int | None, tac: Floats, rules: Rules, *, unreported: bool) -> Fishing:
        """One TAC area takes `tac`, without error or closures. Any other is fished as it was last year."""
        controls = [Controls(tac, None, each, tac, closed=False) for each in rules]
        fishing = self._management.fishing(self._step, controls, self._preview, unreported=unreported)
        if not (others := [each for each in range(len(rules)) if each != area]):
            return fishing
        rates = self._management.effort.rates(fishing_mortality(self._last_stock, self._step - 1), self._step)
        return self._management.at_rates(fishing, rates, others)

    def _solve(
        self, rate: str, target: Floats, area: int, rules: Rules, *, unreported: bool
    ) -> tuple[Floats, Flags]:
        """The TAC at which the year's own catch equation gives the `target` of F or of the exploitation rate."""
        step, place, none = self._step, self._block.tac_areas[area].name, np.zeros(self._block.padded)
        # F is solved as 1 - exp(-F), which is nearly proportional to the TAC.
        wanted = -np.expm1(-target) if rate == "f" else target
        unfished = self._preview(self._with_tac(area, none, rules, unreported=False))
        biomass = unfished.get("biomass" if rate == "f" else "legal_biomass", step, place).copy()
        if rate == "f":  # the fish may arrive, or recruit, later in the year
            biomass = np.where(
                biomass > 0, biomass, unfished.get("biomass", step) + unfished.get("recruits", step)
            )

        def excess(tac: Floats) -> Floats:
            fishing = self._with_tac(area, tac, rules, unreported=unreported)
            catch, record = fishing.targets.catch[:, area], self._preview(fishing)
            asked = add_up(add_up(np.where(np.isinf(catch), 0.0, catch)))  # infinite for a fleet at a set F
            share, short = record.get(rate, step, place), record.get("shortfall", step, place)
            share = -np.expm1(-share) if rate == "f" else share
            # Beyond the cap it goes on rising, so that a rate out of reach ends as a shortfall that is counted.
            share = share * (1 + short / np.maximum(asked - short, 1e-100))
            return np.asarray(np.where(biomass > 0, share - wanted, 0.0))

        return root(excess, none, wanted * biomass, residual=1e-8)


def _apply_survival_errors(block: "AgeBlock", stock: Stock, step: int) -> None:
    if block.survival is not None:
        stock.multiply(block.survival[:, step, None])


def _censuses(block: "AgeBlock", record: Record, rules: list[Rules]) -> Iterator[Census]:
    """The numbers at age in each projected year. Ask for a year only after it has been fished."""
    again = Stock(block.conditions, 1, block.padded, at_age=True)
    again.continue_from(block.past.stock)
    for step in range(len(block.projected)):
        _apply_survival_errors(block, again, step)
        yield take_census(again, step, record, rules[step])
