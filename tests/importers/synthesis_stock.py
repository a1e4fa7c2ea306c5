"""A small stock, simulated in the order that Stock Synthesis takes. Numbers are (area, growth group, sex, age)."""

import functools
import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar

FIRST, LAST, OLDEST = 2001, 2012, 7
YEARS, AGES = range(FIRST, LAST + 1), np.arange(OLDEST + 1)
BENCHMARK, FORECAST = FIRST - 3, LAST + 1
FORECAST_YEARS = range(FORECAST, FORECAST + 3)
EFFORT = (0.7, 0.3)
BYCATCH_F = 0.08


@dataclass(frozen=True)
class Stock:
    version: str = "3.30"
    sexes: int = 2
    pope: bool = False
    releases: bool = True
    spawning_season: int = 0
    spawning_time: float = 0.0  # in years, from the start of that season
    settlements: tuple = ((0, 0),)  # the season and age of each
    settlement_time: float = 0.0
    seasons: tuple = (1.0,)
    areas: int = 1
    patterns: int = 1
    platoons: int = 1
    movement_step: float = 0.0  # added from 2007
    changes_sex: bool = False
    curve: int = 3
    shape: float = 0.7
    power: float = 1.5
    m: float = 0.3
    male_offset: float = 0.2
    m_step: float = 0.0  # added from 2007
    log_r0: float = 9.0
    eggs: float = 1.0
    ssb_share: float = 1.0
    initial_f: float = 0.0
    later_growth: float = 0.0  # in each year of the forecast
    forecast_recruits: float = 0.0  # in place of the curve's
    rescales: bool = False  # the curve, to the benchmark's own unfished stock
    seed: int = 1
    names: tuple = ("Trawl", "Line", "Survey")
    catch_units: int = 1
    second_type: int = 1
    second_stops: bool = False
    second_is_fixed: bool = False  # at BYCATCH_F, in the benchmark too

    @property
    def groups(self):
        """The growth pattern, settlement and platoon of each."""
        return list(
            itertools.product(range(self.patterns), range(len(self.settlements)), range(self.platoons))
        )

    def by_group(self, of):
        return np.array([of(*group) for group in self.groups], float)[:, None, None]

    def mortality(self, year):
        step = self.m_step * (year >= 2007 or year == BENCHMARK)
        by_sex = (self.m + step) * np.exp(self.male_offset * np.arange(self.sexes))[:, None] + 0 * AGES
        return by_sex * self.by_group(lambda pattern, *_: 1 + 0.2 * pattern)

    def weight(self, year, season=0):
        growth = (1.1 if year >= 2009 else 1.0) + self.later_growth * max(year - LAST, 0)
        size = self.by_group(
            lambda pattern, settlement, platoon: 1 + 0.3 * pattern - 0.1 * settlement + 0.2 * platoon
        )
        age = AGES + 0.7 + sum(self.seasons[:season])
        return growth * size * np.array([4.0, 3.0][: self.sexes])[:, None] * (1 - np.exp(-0.4 * age)) ** 3

    def fecundity(self, year):
        """(growth group, age), of females."""
        return self.eggs * self.weight(year, self.spawning_season)[:, 0] * (AGES > 1) / (1 + np.exp(3 - AGES))

    def selectivity(self, fleet, year, season=0):
        middle = (2.0 + 0.5 * (year >= 2006) + 0.4 * (year > LAST), 4.0, 1.5)[fleet] - 0.2 * season
        middle = middle - self.by_group(lambda pattern, _, platoon: 0.3 * pattern + 0.2 * platoon)
        return 0.9 / (1 + np.exp(1.5 * (middle - AGES))) * np.array([1.0, 0.8][: self.sexes])[:, None]

    def body_weight(self, fleet, year, season=0):
        return self.weight(year, season) * (1.15, 1.25, 1.05)[fleet]

    def share(self, fate, fleet, year):
        """Of the fish that are caught: sel, retain or dead."""
        middle = 1.0 if year == BENCHMARK or year >= 2005 else 2.0
        kept = 1 / (1 + (self.releases and fleet == 0) * np.exp(middle - AGES))
        return {"sel": 1.0, "retain": kept, "dead": kept + 0.4 * (1 - kept)}[fate]

    def area_of(self, fleet):
        return self.areas - 1 if fleet == 1 else 0

    def movement(self, year, season):
        """(source, destination, growth group, 1, age), by the age that fish have after the season."""
        out = (0.05 + self.movement_step * (year >= 2007) + 0.03 * AGES) * (1 + season) / len(self.seasons)
        out = out * self.by_group(lambda pattern, *_: 1 - 0.5 * pattern)
        back = 0.1 + 0 * out
        return (
            np.array([[1 - out, out], [back, 1 - back]]) if self.areas == 2 else np.ones((1, 1, *out.shape))
        )

    def recruit_shares(self, year):
        """(area, growth group)"""
        tilt = 0.03 * (year - FIRST) if year != BENCHMARK else 0.2
        shares = [
            [(1 + area * (1 + tilt)) * (1 + tilt * each[1]) * (2 + each[2]) for each in self.groups]
            for area in range(self.areas)
        ]
        return np.array(shares) / np.sum(shares)

    def rates(self, levels):
        """(fleet, season), yearly as Stock Synthesis prints them. The first fleet fishes harder in later seasons."""
        return np.array(
            [[levels[0] * (1 + 0.5 * season), levels[1]] for season in range(len(self.seasons))]
        ).T

    def year(self, numbers, rates, year, spawn, earlier):
        """The next numbers, and a record. `spawn` gives recruits from SSB; `earlier` is the last record."""
        record = {
            "rates": rates,
            "start": [],
            "survival": [],
            "caught": [],
            "shares": self.recruit_shares(year),
        }
        for season, length in enumerate(self.seasons):
            m = self.mortality(year) * length
            gear = [
                rates[i, season] * (1 if self.pope else length) * self.selectivity(i, year, season)
                for i in (0, 1)
            ]
            f = np.zeros_like(numbers)
            for i in (0, 1):
                f[self.area_of(i)] += gear[i] * self.share("dead", i, year)
            survival = np.exp(-m) * (1 - f) if self.pope else np.exp(-m - f)
            if season == self.spawning_season:
                alive = numbers * survival ** (self.spawning_time / length)
                by_area = (alive[:, :, 0] * self.fecundity(year)).sum(axis=(1, 2)) * self.ssb_share
                by_area += (
                    self.changes_sex * 0.5 * (alive * self.weight(year, season))[:, :, -1].sum(axis=(1, 2))
                )
                record |= {"ssb_by_area": by_area, "ssb": by_area.sum(), "recruits": spawn(by_area.sum())}
            numbers = numbers.copy()
            for group, (_, settlement, _) in enumerate(self.groups):
                if (when := self.settlements[settlement])[0] == season:
                    cohort = (earlier or {"recruits": 1.0, "shares": record["shares"]}) if when[1] else record
                    early = np.exp(self.settlement_time * self.mortality(year)[group, :, 0]) / self.sexes
                    numbers[:, group, :, when[1]] = cohort["recruits"] * np.outer(
                        cohort["shares"][:, group], early
                    )
            exposed = numbers * (np.exp(-m / 2) if self.pope else (1 - survival) / (m + f))
            record["start"].append(numbers)
            record["survival"].append(survival)
            record["caught"].append([gear[i] * exposed[self.area_of(i)] for i in (0, 1)])
            numbers = numbers * survival
            if season == len(self.seasons) - 1:
                numbers = np.concatenate(
                    [0 * numbers[..., :1], numbers[..., :-2], numbers[..., -2:].sum(-1, keepdims=True)], -1
                )
                changing = self.changes_sex * 0.3 * (AGES > 2) * numbers[:, :, 0]
                numbers[:, :, 0] -= changing
                numbers[:, :, -1] += changing
            numbers = np.einsum("rgxa,rtgya->tgxa", numbers, self.movement(year, season))
        return numbers, record

    def per_recruit(self, rates, year):
        """The record of a year in equilibrium, with the numbers that it starts from."""
        numbers = np.zeros((self.areas, len(self.groups), self.sexes, len(AGES)))
        for _ in range(OLDEST + 1):
            numbers[..., -1] = 0
            numbers = self.year(numbers, rates, year, lambda _: 1.0, None)[0]
        units = np.eye(numbers[..., 0].size).reshape(-1, *numbers.shape[:-1], 1) * (AGES == OLDEST)
        stays = np.array(
            [self.year(each, rates, year, lambda _: 0.0, None)[0][..., -1].ravel() for each in units]
        )
        numbers[..., -1].flat = np.linalg.solve(np.eye(len(stays)) - stays.T, numbers[..., -1].ravel())
        return self.year(numbers, rates, year, lambda _: 1.0, None)[1] | {"numbers": numbers}

    @property
    def r0(self):
        return math.exp(self.log_r0)

    @functools.cached_property
    def ssb0(self):
        return self.r0 * self.per_recruit(self.rates((0, 0)), FIRST)["ssb"]

    @functools.cached_property
    def benchmark_ssb0(self):
        return self.r0 * self.per_recruit(self.rates((0, 0)), BENCHMARK)["ssb"]

    def expected(self, ssb, ssb0):
        d, h, c = ssb / ssb0, self.shape, self.power
        match self.curve:
            case 2:
                return self.r0 * d * math.exp(h * (1 - d))
            case 4:
                return self.r0
            case 5:
                return self.r0 * min(d / h, 1.0)
            case 7:
                z0 = math.log(self.r0 / ssb0)
                return ssb * math.exp((1 - d**c) * (z0 * (1 - h) - z0) + z0)
            case 8:
                h = 0.2 + (h - 0.2) / 0.8 * (1 / (5 * 0.2**c) - 0.2)
                return self.r0 * 5 * h * (1 - 0.2**c) * d / (1 - 5 * h * 0.2**c + (5 * h - 1) * d**c)
            case 9:
                return self.r0 * min(d, 1) * math.exp(math.log(5 * h) * (max(1 - d, 0) / 0.8) ** c)
        return self.r0 * 4 * h * d / (1 - h + (5 * h - 1) * d)

    def benchmark_rates(self, multiplier):
        return self.rates(
            [multiplier * EFFORT[0], BYCATCH_F if self.second_is_fixed else multiplier * EFFORT[1]]
        )

    def equilibrium(self, multiplier):
        """SSB, each fleet's dead catch, and the record for one recruit. Recruits are found by search."""
        record = self.per_recruit(self.benchmark_rates(multiplier), BENCHMARK)
        ssb0 = self.benchmark_ssb0 if self.rescales else self.ssb0

        def surplus(recruits):
            return self.expected(recruits * record["ssb"], ssb0) - recruits

        recruits = brentq(surplus, 1e-6, 10 * self.r0) if surplus(1e-6) > 0 else 0.0
        return recruits * record["ssb"], recruits * np.array(self.catches(record, BENCHMARK, "dead")), record

    @functools.cached_property
    def msy(self):
        """The catch, the SSB and the multiplier of effort."""
        grid = np.linspace(0.02, 0.6 if self.pope and len(self.seasons) > 1 else 1.0 if self.pope else 4.0, 8)
        best = int(np.argmax([self.equilibrium(x)[1].sum() for x in grid]))
        bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        found = minimize_scalar(
            lambda x: -self.equilibrium(x)[1].sum(), bounds=bounds, options={"xatol": 1e-6}
        )
        return -found.fun, self.equilibrium(found.x)[0], found.x

    def simulate(self, removals=None):
        """One record a year, to the end of the forecast. With `removals`, rates are found to take them."""
        generator, records = np.random.default_rng(self.seed), {}
        numbers = self.r0 * self.per_recruit(self.rates((self.initial_f, 0)), FIRST)["numbers"]
        earlier = {"recruits": self.r0, "shares": self.recruit_shares(FIRST)}
        for year in (*YEARS, *FORECAST_YEARS):
            rates = self.rates(
                [0.1 + 0.025 * (year - FIRST), 0.0 if self.second_stops and year > 2005 else BYCATCH_F]
            )
            rates /= len(self.seasons) if self.pope else 1
            deviation = 0.0 if year > LAST else generator.normal(0, 0.4)
            spawn = functools.partial(self.spawn, year, deviation)
            for _ in range(40 if removals and year <= LAST else 0):
                rates = (
                    rates
                    * removals[year]
                    / self.removals(self.year(numbers, rates, year, spawn, earlier)[1], year)
                )
            numbers, earlier = self.year(numbers, rates, year, spawn, earlier)
            records[year] = earlier | {
                "numbers": earlier["start"][0].sum(axis=(0, 1)),
                "deviation": deviation,
            }
        return records

    def spawn(self, year, deviation, ssb):
        assumed = self.forecast_recruits if year > LAST else 0
        return assumed or self.expected(ssb + 0.1, self.ssb0) * math.exp(deviation)

    def by_season(self, record, year, fate, in_numbers=False):
        """(fleet, season)"""
        return np.array(
            [
                [
                    (
                        caught[i]
                        * self.share(fate, i, year)
                        * (in_numbers or self.body_weight(i, year, season))
                    ).sum()
                    for season, caught in enumerate(record["caught"])
                ]
                for i in (0, 1)
            ]
        )

    def catches(self, record, year, fate):
        return self.by_season(record, year, fate).sum(axis=1).tolist()

    def removals(self, record, year):
        """In the units that the run counts."""
        return self.by_season(record, year, "dead", self.catch_units == 2)


def vulnerable(stock, record, year):
    """To the survey, a quarter of the way through the last season in the first area."""
    season = len(stock.seasons) - 1
    survival = (
        np.exp(-stock.mortality(year) * stock.seasons[season])
        if stock.pope
        else record["survival"][season][0]
    )
    gear = stock.selectivity(2, year, season) * stock.body_weight(2, year, season)
    return (record["start"][season][0] * survival**0.25 * gear).sum()
