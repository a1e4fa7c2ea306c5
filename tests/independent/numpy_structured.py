"""Seasons, areas, growth groups and effort in plain NumPy, written from the manual alone.

It shares no code with the package, and follows one replicate. Numbers are (area, growth group, sex, age).
"Fish" arrays have a season before those axes, and "gear" arrays a season and a fleet.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq


@dataclass
class Stock:
    """The biology and gear of one year."""

    equation: str
    max_rate: float
    first_age: int
    f_ages: slice | None
    f_is_multiplier: bool
    lengths: np.ndarray  # of the seasons
    entering: np.ndarray  # shares of the year's recruits: (season, area, growth group, sex)
    movement: np.ndarray  # (season, to, from, growth group, sex, age), 0 where the two are the same
    mortality: np.ndarray  # fish, as are the next four
    weight: np.ndarray
    legal: np.ndarray
    spawning: np.ndarray
    eggs: np.ndarray
    spawning_time: tuple  # the season, and the shares of its M and F that come first
    surveys: dict  # name: season, timing, selectivity (fish), what one fish counts for (fish)
    selectivity: np.ndarray  # gear, as are the next two
    kept: np.ndarray
    lost: np.ndarray  # released and dead
    heights: np.ndarray  # by fleet: the full height of its curve, or 0 if its selectivity is no curve
    fleet_areas: np.ndarray  # (fleet, area)
    fleet_seasons: np.ndarray  # (season, fleet)

    @cached_property
    def killed(self):
        return self.selectivity * (self.kept + self.lost)

    @cached_property
    def full(self):
        """Full selection: (season, fleet, area)."""
        peak, height = self.selectivity.max(axis=(3, 4, 5)), self.heights[:, None]
        full = np.where(peak >= 0.8 * height, np.maximum(height, peak), peak)
        full = np.maximum(full, self.killed.max(axis=(3, 4, 5)))
        return np.maximum(full, 1) if self.f_is_multiplier and self.equation != "baranov" else full

    def as_f(self, rate):
        return rate if self.equation == "baranov" else -np.log1p(-rate)

    def as_rate(self, f):
        return f if self.equation == "baranov" else -np.expm1(-f)


@dataclass
class Plan:
    """A year's fishing. In each season and zone, a fleet's rates are its pattern times one level."""

    zones: np.ndarray  # (zone, area), 0 or 1
    pattern: np.ndarray  # (season, fleet, area)
    catch: np.ndarray  # (season, fleet, zone), infinite for a fleet that fishes up to its limit
    limit: np.ndarray = np.inf  # on the level: (season, fleet, zone)
    removals: np.ndarray = False  # (fleet, 1): whether dead discards count in the catch
    capped: np.ndarray = True  # (fleet, 1)


def ratio(above, below):
    return np.where(below > 0, above, 0) / np.where(below > 0, below, 1)


def by_area(values):
    return values.sum(axis=(-3, -2, -1))


def over_fish(values):
    return values[..., None, None, None]


def expose(stock, season, numbers, rates):
    """The numbers exposed to each fleet, and F at age."""
    m, deaths = stock.mortality[season] * stock.lengths[season], over_fish(rates) * stock.killed[season]
    if stock.equation == "baranov":
        z = m + deaths.sum(axis=0)
        return numbers * -np.expm1(-z) / z, deaths.sum(axis=0)
    if stock.equation == "pope":
        return numbers * np.exp(-m / 2), -np.log1p(-deaths.sum(axis=0))
    left = np.cumprod([np.ones_like(m), *(1 - deaths)], axis=0)
    return numbers * np.exp(-m / 2) * left[:-1], -np.log(left[-1])


def find_levels(stock, season, numbers, plan):
    """Each fleet's level in each zone, and the shortfall.

    The shortfall is NaN if the cap stops a fleet that also has a limit, because the manual does not define it.
    """
    zones, pattern, catch = plan.zones, plan.pattern[season], plan.catch[season]
    limit = np.broadcast_to(plan.limit, plan.catch.shape)[season]
    counts = stock.kept[season] + over_fish(np.asarray(plan.removals)) * stock.lost[season]
    counts = counts * stock.selectivity[season] * stock.weight[season] * over_fish(pattern)
    highest = ((pattern * stock.full[season])[:, None] * zones).max(axis=2)
    cap, levels = np.where(plan.capped, ratio(stock.max_rate, highest), np.inf), np.zeros_like(catch)
    for _ in range(5000):
        available = by_area(expose(stock, season, numbers, levels @ zones * pattern)[0] * counts) @ zones.T
        before, levels = levels, np.minimum(ratio(catch, available), np.minimum(cap, limit))
        if stock.equation == "pope" or np.all(np.abs(levels - before) <= 1e-14 * levels):
            break
    else:
        raise ArithmeticError("the rates did not settle")
    stopped = levels >= cap
    if stock.equation == "pope":
        taken = (over_fish(levels @ zones * pattern) * stock.killed[season]).sum(axis=0).max(axis=(1, 2, 3))
        cut = stock.max_rate / np.maximum((taken * zones).max(axis=1), stock.max_rate)
        levels, stopped = levels * cut, stopped | (cut < 1)
    missing = np.where(np.isinf(limit), catch - levels * available, np.nan)
    return levels, missing[stopped & (levels > 0)].sum()


def run_year(stock, numbers, recruits, plan=None):
    """All that happens in a year, by area. `numbers` are without the year's recruits."""
    year = SimpleNamespace(
        stock=stock, landings=0, dead_discards=0, shortfall=0, landed=0, seen={}, mean_biomass=0
    )
    year.vulnerable, year.levels, year.rates, year.starts, year.f_at_age = {}, [], [], [], []
    year.recruits, numbers = recruits * stock.entering.sum(axis=(0, 2, 3)), numbers.copy()
    for season, length in enumerate(stock.lengths):
        numbers[..., 0] += recruits * stock.entering[season]
        m, weight, rates = stock.mortality[season] * length, stock.weight[season], 0 * stock.fleet_areas
        if plan:
            levels, shortfall = find_levels(stock, season, numbers, plan)
            rates = levels @ plan.zones * plan.pattern[season]
            year.levels.append(levels)
            year.shortfall += shortfall
        exposed, f = expose(stock, season, numbers, rates)
        caught = over_fish(rates) * exposed * stock.selectivity[season]
        year.landed += (caught * stock.kept[season]).sum(axis=(2, 3))  # (fleet, area, age)
        year.landings += by_area(caught * stock.kept[season] * weight).sum(axis=0)
        year.dead_discards += by_area(caught * stock.lost[season] * weight).sum(axis=0)

        def alive(natural, fishing, numbers=numbers, m=m, f=f):
            return numbers * np.exp(
                -natural * m - (fishing if stock.equation == "baranov" else fishing > 0.5) * f
            )

        year.mean_biomass += length * by_area(numbers * weight)
        if season == 0:
            year.biomass = by_area(numbers * weight)
            year.legal_biomass = by_area(numbers * weight * stock.legal[0])
        if season == stock.spawning_time[0]:
            spawners = alive(*stock.spawning_time[1:])
            year.ssb = by_area(spawners * stock.spawning[season])
            year.eggs = np.sum(spawners * stock.eggs[season])
        for name, (when, timing, selectivity, each) in stock.surveys.items():
            if season == when:
                seen = alive(timing, timing) * selectivity[season]
                year.seen[name], year.vulnerable[name] = seen.sum(axis=(1, 2)), by_area(seen * each[season])
        year.rates.append(rates)
        year.starts.append(numbers)
        year.f_at_age.append(f)
        numbers = alive(1, 1)
        moving = numbers * stock.movement[season]
        numbers = numbers - moving.sum(axis=0) + moving.sum(axis=1)
    year.next = np.zeros_like(numbers)
    year.next[..., 1:] = numbers[..., :-1]
    year.next[..., -1] += numbers[..., -1]
    return year


def reported_f(year, areas):
    stock = year.stock
    if stock.f_is_multiplier:
        return stock.as_f(np.array(year.rates)[:, :, areas].max(axis=2)).sum()
    numbers, f = np.array(year.starts)[:, areas], np.array(year.f_at_age)[:, areas]
    weights = np.where(numbers.sum(axis=(1, 2), keepdims=True) > 0, numbers, 1)
    at_age = stock.as_f(np.average(stock.as_rate(f), axis=(1, 2), weights=weights)).sum(axis=0)
    return at_age[:, stock.f_ages].mean() if stock.f_ages else at_age.max()


def full_f(year):
    """F at full selection: (season, fleet, area)."""
    return year.stock.as_f(np.array(year.rates) * year.stock.full)


def relative_recruits(x, unfished, curve, steepness=1, power=1, z_fraction=0, breakpoint=1, depensation=None):
    """Recruits over R0, where `x` is eggs over those of the `unfished` year."""
    h, low = 5 * steepness, 0.2**power
    value = {
        "mean": lambda: 1,
        "beverton_holt": lambda: 4 * steepness * x / (1 - steepness + (h - 1) * x),
        "ricker": lambda: x * h ** (1.25 * (1 - x)),
        "hockey_stick": lambda: min(x * unfished.ssb.sum() / breakpoint, 1),
        "shepherd": lambda: h * (1 - low) * x / (1 - h * low + (h - 1) * x**power),
        "ricker_power": lambda: x * h ** (np.sign(1 - x) * abs((1 - x) / 0.8) ** power),
        "survival": lambda: x * (unfished.eggs / unfished.recruits.sum()) ** (z_fraction * (1 - x**power)),
    }[curve]()
    return value * (1 - 2 ** (-x / depensation)) / (1 - 2 ** (-1 / depensation)) if depensation else value


def settle(stock, numbers, recruits, curve=None, plan=None):
    """The year that repeats itself. Without a curve, recruits are constant."""
    for _ in range(5000):
        year = run_year(stock, numbers, recruits, plan)
        if np.all(np.abs(year.next - numbers) <= 1e-13 * numbers):
            return year
        numbers, recruits = year.next, curve(year.eggs) if curve else recruits
    raise ArithmeticError("the stock did not settle")


def unfished_year(stock, r0=None, b0=None):
    year = settle(stock, np.zeros(stock.weight.shape[1:]), 1)
    r0 = r0 or b0 / year.ssb.sum()
    return run_year(stock, r0 * year.next, r0)


def given_plan(stock, fishing):
    """From each fleet's kind of history and its value: (season or 1, area or 1)."""
    apart = any(values.shape[1] > 1 for _, values in fishing)
    areas = stock.fleet_areas.shape[1]
    zones, pattern = (
        (np.eye(areas), stock.fleet_areas > 0) if apart else (np.ones((1, areas)), stock.fleet_areas)
    )
    given = np.zeros((*stock.fleet_seasons.shape, len(zones)))
    for fleet, (_, values) in enumerate(fishing):
        given[:, fleet] = values if len(values) > 1 else values * stock.fleet_seasons[:, [fleet]]
    given, kinds = given * (pattern @ zones.T > 0), np.array([[kind] for kind, _ in fishing])
    catch, limit = np.where(kinds == "f", np.inf, given), np.where(kinds == "f", given, np.inf)
    capped = (kinds != "f") | (stock.equation != "baranov")
    return Plan(zones, pattern * np.ones_like(stock.full), catch, limit, kinds == "removals", capped)


class Simulation:
    """Call `step` for each year of the history, and then `advise` for each projected year."""

    def __init__(self, stock, unfished, recruitment, initial=None):
        r0 = unfished.recruits.sum()
        self.curve = lambda eggs: r0 * relative_recruits(eggs / unfished.eggs, unfished, **recruitment)
        self.start = settle(stock, unfished.next, r0, self.curve, initial) if initial else unfished
        self.fished, self.years = bool(initial), []

    def attempt(self, stock, plan, deviation=0):
        past, lag, error = self.years, stock.first_age, np.exp(deviation)
        if not past:
            return run_year(stock, self.start.next, self.start.recruits.sum() * error, plan)
        if lag:
            parents = past[-lag] if len(past) >= lag else self.start if self.fished else past[0]
            return run_year(stock, past[-1].next, self.curve(parents.eggs) * error, plan)
        eggs = past[-1].eggs
        for _ in range(1000):
            year = run_year(stock, past[-1].next, self.curve(eggs) * error, plan)
            if abs(year.eggs - eggs) <= 1e-13 * eggs:
                return year
            eggs = year.eggs
        raise ArithmeticError("the recruits did not settle")

    def step(self, stock, plan=None, deviation=0):
        self.years.append(self.attempt(stock, plan, deviation))

    def advise(self, stock, fishery, tac=None, effort=None, closed=False, effort_moves=True):
        """`tac` and `effort` are by zone, and `closed` is (season, 1, area).

        The `fishery` has zones, shares (fleet, zone), sizes, recent F (season, fleet, area) and removals.
        """
        zones, sizes = fishery.zones, fishery.sizes
        is_open = np.ones_like(stock.full) * np.logical_not(closed)
        if effort is not None:
            usual = effort @ zones * fishery.recent
            allowed = usual * is_open
            if effort_moves:
                allowed *= ratio(*((each * sizes).sum(axis=0) @ zones.T for each in (usual, allowed))) @ zones
        if tac is None:
            endless = np.full((*stock.fleet_seasons.shape, len(zones)), np.inf)
            return self.step(stock, Plan(zones, ratio(stock.as_rate(allowed), stock.full), endless, 1.0))
        pattern = stock.fleet_areas * is_open
        seasons = stock.fleet_seasons[..., None] * (pattern @ zones.T > 0)
        seasons = ratio(seasons, seasons.sum(axis=0)) if effort_moves else seasons
        limit = np.full(seasons.shape, np.inf)
        for season, fleet, zone in np.ndindex(limit.shape) if effort is not None else ():
            full = (pattern * stock.full)[season, fleet] * zones[zone]
            limit[season, fleet, zone] = level_at(
                stock, full, sizes, allowed[season, fleet] * zones[zone] @ sizes
            )
        plan = Plan(zones, pattern, seasons * fishery.shares * tac, limit, fishery.removals)
        if effort_moves or not np.any(closed):
            return self.step(stock, plan)
        self.advise(stock, fishery, tac, effort)
        free = self.years.pop()
        self.step(stock, replace(plan, limit=np.array(free.levels)))
        self.years[-1].shortfall += 0 if free.shortfall == 0 else np.nan
        return None


def level_at(stock, full, sizes, effort):
    """The level at which rates of `full` times it use this effort."""
    if effort == 0 or not full.any():
        return 0

    def excess(level):
        return stock.as_f(level * full) @ sizes - effort

    most = (1e6 if stock.equation == "baranov" else 1 - 1e-12) / full.max()
    return brentq(excess, 0, most, xtol=1e-300, rtol=1e-15) if excess(most) > 0 else most
