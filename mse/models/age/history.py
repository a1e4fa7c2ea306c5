"""Replays the history of a padded block, and draws the recruitment that continues it.

Given recruits and numbers are turned into multipliers on what the model predicts, so that the same deviations
can be replayed without fishing, and so that random recruitment can continue from the last estimated deviation.
"""

from collections.abc import Iterator

import numpy as np

from mse.core.arrays import Floats, add_up, ratio
from mse.core.streams import Streams
from mse.models.age import processes
from mse.models.age.compositions.census import Census, take_census
from mse.models.age.fished_start import fished_start
from mse.models.age.parameters import Parameters
from mse.models.age.past_targets import targets_of
from mse.models.age.per_recruit import recruits_in
from mse.models.age.stock import Fishing, Stock, no_fishing

_TINY = np.finfo(float).tiny


class History:
    def __init__(self, parameters: Parameters, streams: Streams, projected: range) -> None:
        self._parameters, self._streams, self._projected = parameters, streams, projected
        conditions, self._ones = parameters.history, np.ones(streams.count)
        self._years = years = conditions.spec.years.values
        self._multipliers = np.ones((len(years) + len(projected), streams.count))
        self._multipliers[: len(years)] = np.exp(parameters.deviations.T)
        self._given = dict(parameters.given_numbers)
        self.predicted: dict[int, Floats] = {}  # the numbers that given ones replaced, by year
        self._assessment_errors = processes.assessment_errors(parameters, streams)
        if self._assessment_errors is not None:
            self._given[max(self._given)] = self._given[max(self._given)] * np.exp(self._assessment_errors)
        self.stock = Stock(conditions, len(years), streams.count)
        self._unfished_start: Floats = {years[0]: parameters.unfished_numbers, **self._given}[years[0]]
        self._start = self._unfished_start
        if (fished := fished_start(parameters, streams.count)) is not None:
            self._start, eggs = fished
            self.stock.eggs = [eggs * conditions.stock_recruit.ssb_per_egg] * conditions.spec.ages.first
        self.first_recruits: Floats | None = None  # of the projection, where its numbers are given
        targets, counted = targets_of(conditions, parameters.past_fishing), conditions.spec.fleets_in_numbers
        self._replay([Fishing(each, in_numbers=counted) for each in targets])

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
        given, predicted = (
            add_up(each[year].swapaxes(0, 1))[:, None] for each in (self._given, self.predicted)
        )
        survival = ratio(given, predicted, otherwise=1.0)
        added = 0.0 if self._assessment_errors is None else self._assessment_errors
        return np.where(survival > 0, np.log(np.maximum(survival, _TINY)) - added, 0.0)

    def censuses(self) -> Iterator[Census]:
        again = Stock(self.stock.conditions, 1, self._streams.count, at_age=True)
        again.numbers = self._start
        for step, year in enumerate(self._years):
            if year in self._given:
                again.numbers = self._given[year]
            yield take_census(again, step, self.stock.record, ())

    def without_fishing(self) -> Stock:
        """The same history with no catch."""
        stock = Stock(self.stock.conditions, len(self._years), self._streams.count)
        stock.numbers, unfished = self._unfished_start, no_fishing(stock.conditions)
        for step, year in enumerate(self._years):
            if step:
                recruits = stock.recruits(step, self._multipliers[step], unfished)
            else:
                recruits = recruits_in(self._unfished_start) * self._multipliers[0]
            stock.advance(step, recruits, unfished)
            if year + 1 in self.predicted:
                stock.multiply(ratio(self._given[year + 1], self.predicted[year + 1], otherwise=1.0))
        return stock

    def _replay(self, fishing: list[Fishing]) -> None:
        stock, years, given = self.stock, self._years, self._given
        stock.numbers = self._start
        first_unknown = self._projected.start + 1 if self._projected.start in given else self._projected.start
        random_from = stock.conditions.spec.recruitment.random_from or first_unknown
        for step, year in enumerate(years):
            if year == random_from:
                self._draw_recruitment_from(year)
            known = self._known_recruits(year) if year < random_from else None
            multiplier, this_year = self._multipliers[step], fishing[step % len(fishing)]
            # The first year starts from its own numbers, which a deviation scales like any other year's.
            if known is not None:
                recruits = known
                expected = (
                    stock.expected_recruits(step, known, this_year) if step else recruits_in(self._start)
                )
                multiplier[...] = known / np.maximum(expected, _TINY)
            elif step:
                recruits = stock.recruits(step, multiplier, this_year)
            else:
                recruits = recruits_in(self._start) * multiplier
            stock.advance(step, recruits, this_year)
            if year + 1 in given:
                self.predicted[year + 1], stock.numbers = stock.numbers, given[year + 1]
        if random_from > self._projected.start and self._projected:
            self._fix_first_projected_recruits()
        if random_from > years[-1]:
            self._draw_recruitment_from(random_from)
        if (
            shift := processes.recruitment_shift(self._parameters, self._streams, self._projected)
        ) is not None:
            fixed = max(random_from - self._projected.start, 0)
            self.future_multipliers[fixed:] *= shift[fixed:]

    def _known_recruits(self, year: int) -> Floats | None:
        recruits = self._parameters.given_recruits
        if year in self._given:
            return recruits_in(self._given[year]) * self._ones
        if recruits is None:
            return None
        return np.asarray(recruits[:, (year - self._years[0]) % recruits.shape[1]] * self._ones)

    def _fix_first_projected_recruits(self) -> None:
        """Numbers are given for the year after the history, so its recruits are not random."""
        known = self.first_recruits = recruits_in(self._given[self._projected.start]) * self._ones
        stock = Stock(self._parameters.projection, 1, len(known))
        stock.continue_from(self.stock)
        expected = stock.expected_recruits(0, known, no_fishing(stock.conditions))
        self._multipliers[len(self._years)] = known / np.maximum(expected, _TINY)

    def _draw_recruitment_from(self, year: int) -> None:
        step, recruitment = year - self._years[0], self._parameters.specs.projection.recruitment
        if step >= len(self._multipliers):
            return
        past = self._multipliers[:step].copy()
        if recruitment.random_walk or recruitment.resample:
            # The first year's multiplier is relative to its starting numbers. These need it relative to the curve.
            curve, record = self.stock.conditions.stock_recruit, self.stock.record
            expected = curve.recruits(record.get("eggs", 0) / curve.eggs0)
            past[0] = record.get("recruits", 0) / np.maximum(expected, _TINY)
        years = range(year, self._projected.stop)
        self._multipliers[step:] = processes.recruitment_multipliers(
            self._parameters, self._streams, years, past
        )
