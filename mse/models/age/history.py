"""Replays the history of a padded block, and draws the recruitment that continues it.

Given recruits and numbers are turned into multipliers on what the model predicts, so that the same deviations
can be replayed without fishing, and so that random recruitment can continue from the last estimated deviation.
"""

from collections.abc import Iterator

import numpy as np

from mse.core.arrays import Floats
from mse.core.streams import Streams
from mse.core.tiles import aligned, tile, untile
from mse.models.age import kernels, processes
from mse.models.age.compositions.census import Census, take_census
from mse.models.age.conditions import Conditions
from mse.models.age.population import Population, Year
from mse.models.age.year import TARGET_TYPES, Rates, Rows

_TINY = np.finfo(float).tiny


class Replay:
    def __init__(self, conditions: Conditions, rows: Rows, streams: Streams, projected: range) -> None:
        self._conditions, self._streams, self._projected = conditions, streams, projected
        self._regime = regime = conditions.history
        self._years = years = regime.spec.years.values
        count = streams.count
        self._rates = Rates(regime, len(years), count).under(None)
        self.target_types = np.array([TARGET_TYPES[target.kind] for target in conditions.targets.values()])
        targets = aligned(len(years), len(self.target_types), count)
        for fleet, target in enumerate(conditions.targets.values()):
            targets[:, fleet] = target.values.T
        self._multipliers = np.ones((len(years) + len(projected), count))
        self._multipliers[: len(years)] = np.exp(conditions.deviations.T)
        self._survival: dict[int, Floats] = {}  # given numbers over predicted ones
        self._rows, self._given = rows, dict(conditions.given_numbers)
        self._assessment_errors = processes.assessment_errors(conditions, streams)
        if self._assessment_errors is not None:
            self._given[max(self._given)] = self._given[max(self._given)] * np.exp(self._assessment_errors)
        self.out = aligned(len(years), rows.count, count)
        self.population = Population(regime, count)
        self.first_recruits: Floats | None = None  # of the projection, where its numbers are given
        self._replay(targets)

    @property
    def future_multipliers(self) -> Floats:
        """Multipliers of the curve's recruits, (projected year, replicate)."""
        return self._multipliers[len(self._years) :]

    @property
    def last_survival_errors(self) -> Floats | None:
        """Logs of the last assessed numbers over those that the year before predicts, (replicate, 1, sex, age)."""
        year = max(self._given, default=0)
        if year < self._years[-1] or year - 1 not in self._given:
            return None
        ratio = untile(self._survival[year][:, 0])[:, None]
        added = 0.0 if self._assessment_errors is None else self._assessment_errors
        return np.where(ratio > 0, np.log(np.maximum(ratio, _TINY)) - added, 0.0)

    def censuses(self) -> Iterator[Census]:
        numbers = self._conditions.first_numbers
        for step, (year, out) in enumerate(zip(self._years, self.out, strict=True)):
            if year in self._given:
                numbers = self._given[year]
            census = take_census(
                self._regime, step, numbers, out[kernels.RECRUITS], out[self._rows.rates], None
            )
            yield census
            numbers = census.survivors()

    def without_fishing(self) -> tuple[Population, Floats]:
        """The same history with no catch: the population at its end, and SSB by (year, replicate)."""
        population, out = Population(self._regime, self._streams.count), np.empty_like(self.out)
        population.stock.numbers[...] = self._start
        targets = np.zeros((len(self.target_types), self._streams.count))
        for step, year in enumerate(self._years):
            this_year = Year(targets, self.target_types, self._rates[step], out[step])
            recruits = self.out[0, kernels.RECRUITS]
            if step:
                recruits = population.recruits(self._regime, self._multipliers[step], this_year)
            population.advance(self._regime, recruits, this_year)
            if year + 1 in self._survival:
                population.stock.numbers *= self._survival[year + 1]
        return population, out[:, kernels.SSB]

    def _replay(self, targets: Floats) -> None:
        conditions, population, years = self._conditions, self.population, self._years
        given = self._given
        start: Floats = {years[0]: conditions.first_numbers, **given}[years[0]]
        self._start = tile([start])[0]
        population.stock.numbers[...] = self._start
        first_unknown = self._projected.start + 1 if self._projected.start in given else self._projected.start
        random_from = self._regime.spec.recruitment.random_from or first_unknown
        for step, year in enumerate(years):
            this_year = Year(targets[step], self.target_types, self._rates[step], self.out[step])
            if year == random_from:
                self._draw_recruitment_from(year)
            known = self._known_recruits(year) if year < random_from else None
            multiplier = self._multipliers[step]
            # The first year starts from its own numbers, which a deviation scales like any other year's.
            if known is not None:
                recruits, expected = known, self._recruits_in(start)
                if step:
                    expected = population.expected_recruits(self._regime, known, this_year)
                multiplier[...] = known / np.maximum(expected, _TINY)
            elif step:
                recruits = population.recruits(self._regime, multiplier, this_year)
            else:
                recruits = self._recruits_in(start) * multiplier
            population.advance(self._regime, recruits, this_year)
            if year + 1 in given:
                self._use_given_numbers(year + 1)
        if random_from > self._projected.start and self._projected:
            self._fix_first_projected_recruits()
        if random_from > years[-1]:
            self._draw_recruitment_from(random_from)
        if (shift := processes.recruitment_shift(conditions, self._streams, self._projected)) is not None:
            fixed = max(random_from - self._projected.start, 0)
            self.future_multipliers[fixed:] *= shift[fixed:]

    def _recruits_in(self, numbers: Floats) -> Floats:
        return np.asarray(numbers[:, 0, :, 0].sum(axis=1) * np.ones(self._streams.count))

    def _known_recruits(self, year: int) -> Floats | None:
        given, recruits = self._given, self._conditions.given_recruits
        if year in given:
            return self._recruits_in(given[year])
        if recruits is None:
            return None
        return np.asarray(
            recruits[:, (year - self._years[0]) % recruits.shape[1]] * np.ones(self._streams.count)
        )

    def _use_given_numbers(self, year: int) -> None:
        numbers, given = self.population.stock.numbers, tile([self._given[year]])[0]
        self._survival[year] = np.divide(given, numbers, out=np.ones_like(numbers), where=numbers > 0)
        numbers[...] = given

    def _fix_first_projected_recruits(self) -> None:
        """Numbers are given for the year after the history, so its recruits are not random."""
        regime, step = self._conditions.projection, len(self._years)
        known = self.first_recruits = self._recruits_in(self._given[self._projected.start])
        rates = Rates(regime, 1, len(known)).under(None)[0]
        no_catch = np.zeros((len(self.target_types), len(known)))
        closed = Year(no_catch, self.target_types, rates, self.out[0].copy())
        expected = self.population.expected_recruits(regime, known, closed)
        self._multipliers[step] = known / np.maximum(expected, _TINY)

    def _draw_recruitment_from(self, year: int) -> None:
        step, recruitment = year - self._years[0], self._conditions.specs.projection.recruitment
        if step >= len(self._multipliers):
            return
        past = self._multipliers[:step].copy()
        if recruitment.random_walk or recruitment.resample:
            # The first year's multiplier is relative to its starting numbers. These need it relative to the curve.
            curve, first = self._regime.stock_recruit, self.out[0]
            past[0] = first[kernels.RECRUITS] / np.maximum(
                curve.recruits(first[kernels.EGGS] / curve.eggs0), _TINY
            )
        years = range(year, self._projected.stop)
        self._multipliers[step:] = processes.recruitment_multipliers(
            self._conditions, self._streams, years, past
        )
