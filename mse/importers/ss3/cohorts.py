"""Each draw's numbers at age, as multiples of the best fit's, where the output has only its recruits and SSB.

A draw's cohorts start from its own recruits, and die by its own M and by the F that takes the same catch. Each
year, its spawners are then scaled to its own SSB. That brings in what growth, selectivity and movement did, and it
keeps heavy fishing from magnifying small errors. Seasons, areas and growth groups share one multiple.
"""

import numpy as np

from mse.core.arrays import Floats, one_year_older, ratio
from mse.readers.ss3.run import Run

_PASSES = 6
_YOUNG = 0.1  # the ages that give this first share of SSB are scaled less, and immature ones not at all
_MOST_FISHING = 10.0  # times the best fit's F
_FISH = (-2, -1)  # the axes of sex and age


class Cohorts:
    def __init__(self, run: Run, m_ratios: Floats, entering: Floats) -> None:
        """Each draw's M and its fish for each recruit are given over the best fit's, as (draw, sex, 1)."""
        source, biology, layout = run.source, run.biology, run.source.layout
        years, season, self._m_ratios = slice(len(layout.years)), source.spawning_season, m_ratios
        # The share of each season that passes before spawning.
        early = np.clip(season + source.spawning_time - np.arange(len(layout.seasons)), 0, 1)
        early = early.reshape(-1, 1, 1, 1, 1)
        settled = source.unfished_numbers.sum(axis=1, keepdims=True) > 0
        natural = biology.natural_mortality[years] * layout.lengths * settled
        total = source.total_mortality[years]
        numbers = run.settlement.numbers[years]

        def pooled(values: Floats) -> Floats:
            """From (year, area, growth group, sex, age) to (year, sex, age)."""
            weights = numbers + 1e-100
            return np.asarray((values * weights).sum(axis=(1, 2)) / weights.sum(axis=(1, 2)))

        self._numbers, self._weight = numbers.sum(axis=(1, 2)), pooled(biology.weight[years, 0])
        (self._m, self._early_m), (self._f, self._early_f) = (
            (pooled(each.sum(axis=1)), pooled((each * early).sum(axis=1)))
            for each in (natural, (total - natural).clip(0))
        )
        alive = source.numbers[years, season] * np.exp(-source.spawning_time * total[:, season])
        spawners = (alive * biology.fecundity[years, 0]).sum(axis=(1, 2))
        self._ssb_shares = ratio(spawners, spawners.sum(axis=_FISH, keepdims=True))

        # Without fishing, by (draw, growth group, sex, age).
        unfished, m = natural[0].mean(axis=1), m_ratios[:, None]
        yearly = unfished.sum(axis=0)
        survivors = entering[:, None] * np.exp((1 - m) * (yearly.cumsum(axis=-1) - yearly))
        survivors[..., -1:] *= ratio(-np.expm1(-yearly), -np.expm1(-m * yearly), otherwise=1.0)[..., -1:]
        eggs = (source.unfished_numbers[season] * biology.unfished_fecundity[0]).sum(axis=0)
        eggs = eggs * np.exp(-source.spawning_time * unfished[season])
        at_spawning = survivors * np.exp((1 - m) * (unfished * early[:, 0]).sum(axis=0))
        groups = numbers.sum(axis=(0, 1)) + 1e-100
        self.ssb_per_recruit: Floats = (at_spawning * eggs).sum(axis=(1, 2, 3)) / eggs.sum()
        self.survivorship: Floats = (survivors * groups).sum(axis=1) / groups.sum(axis=0)  # (draw, sex, age)

    def multiples(self, first: Floats, recruits: Floats, ssb: Floats) -> Floats:
        """(draw, year, age), which `survivorship` multiplies further.

        The arguments too are multiples of the best fit's: of the `first` year's cohorts by (draw, age), and of
        `recruits` and `ssb` by (draw, year). SSB is NaN in a year that does not have it.
        """
        found, older = [], first[:, 1:]
        for year, numbers in enumerate(self._numbers):
            state, fishing = self._tied(year, np.column_stack([recruits[:, year], older]), ssb[:, year])
            found.append(state)
            best = one_year_older(numbers * np.exp(-self._m[year] - self._f[year]))
            own = numbers * self.survivorship * state[:, None]
            own = one_year_older(own * np.exp(-self._m_ratios * self._m[year] - fishing * self._f[year]))
            older = ratio(own.sum(axis=1), (best * self.survivorship[..., 1:]).sum(axis=1), otherwise=1.0)
        return np.stack(found, axis=1)

    def _tied(self, year: int, state: Floats, ssb: Floats) -> tuple[Floats, Floats]:
        """The multiples that give that SSB, and that of F which then takes the catch. Both by Newton's steps."""
        m, f, shares = self._m_ratios * self._m[year], self._f[year], self._ssb_shares[year]
        biomass = self._numbers[year] * self._weight[year]
        catch = (biomass * f * _exposed(self._m[year] + f)).sum()
        maturity = (shares.sum(axis=0).cumsum() / _YOUNG).clip(0, 1) * (np.arange(state.shape[1]) > 0)
        shares = shares * self.survivorship * np.exp((1 - self._m_ratios) * self._early_m[year])
        fishing = np.ones((len(state), 1, 1))
        for _ in range(_PASSES):
            if catch > 0:
                z = m + fishing * f
                exposed = _exposed(z)
                caught = biomass * self.survivorship * state[:, None] * fishing * f * exposed
                slope = caught * (1 - ratio(fishing * f, z) * (1 - np.exp(-z) / exposed))
                taken, slope = (each.sum(axis=_FISH, keepdims=True) for each in (caught, slope))
                fishing = np.minimum(fishing * np.exp(_step(taken, catch, slope)), _MOST_FISHING)
            by_age = (shares * np.exp((1 - fishing) * self._early_f[year])).sum(axis=1) * state
            state = state * np.exp(np.outer(_step(by_age.sum(axis=1), ssb, by_age @ maturity), maturity))
        return state, fishing


def _step(value: Floats, target: Floats | float, slope: Floats) -> Floats:
    """In the log of an argument by which `value` has this slope. It is 0 without a target."""
    return np.asarray(np.nan_to_num(np.log(target / value) * ratio(value, slope)).clip(-2, 2))


def _exposed(z: Floats) -> Floats:
    """The mean share of the fish that are alive during the year."""
    return ratio(-np.expm1(-z), z, otherwise=1.0)
