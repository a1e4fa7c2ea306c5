"""Seasons, areas, growth groups, fished starts and effort against the NumPy reference, on seeded random models."""

from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

from mse.core.exchange import Advice
from mse.core.rules import FishingRules
from tests import studies
from tests.independent import numpy_structured as reference

SEEDS = range(63)
DRAWS, FIRST, CHANGE, LAST = 2, 2001, 2004, 2006  # biology and gear may change in the year CHANGE
HISTORY = range(FIRST, LAST + 1)
AXES = ("draw", "period", "season", "area", "group", "sex", "age")
CURVES = {
    "mean": (),
    "beverton_holt": ("steepness",),
    "ricker": ("steepness",),
    "hockey_stick": ("breakpoint",),
    "shepherd": ("steepness", "power"),
    "ricker_power": ("steepness", "power"),
    "survival": ("z_fraction", "power"),
}
# What a projected year has: a TAC, effort, and whether effort moves from a closure (None without one).
MEASURES = [(tac, effort, moves) for tac, effort in [(1, 0), (0, 1), (1, 1)] for moves in (None, True, False)]


@dataclass
class Order:
    """The advice of one projected year. `tac` and `effort` are (draw, TAC area)."""

    tac: np.ndarray | None
    effort: np.ndarray | None
    closed: np.ndarray | bool = False
    effort_moves: bool = True
    rules: dict = field(default_factory=dict)


class Case:
    """A random model: its `document` and `columns` of draws, and the reference's `stocks` by draw and period.

    Arrays have all of AXES, with a length of 1 along those by which they do not vary.
    """

    def __init__(self, seed, **fixed):
        self.random, self.fixed, self.columns = (
            np.random.default_rng(seed),
            fixed,
            {"unused": np.zeros(DRAWS)},
        )
        self.equation = self.pick("equation", ["baranov", "pope", "pulse"][seed % 3])
        self.curve = self.pick("curve", list(CURVES)[seed % 7])
        self.first_age = self.pick("first_age", 0, 1, 2)
        self.seasons = [f"s{each}" for each in range(self.pick("seasons", 1, 2, 3, 4))]
        self.areas = ["a", "b", "c"][: self.pick("areas", 1, 2, 3, 3)]
        self.groups = [f"g{each}" for each in range(self.pick("groups", 1, 2, 3))]
        self.sexes, self.ages = (
            self.pick("sexes", 1, 2),
            self.first_age + np.arange(self.pick("ages", 4, 6, 7)),
        )
        self.shape = (
            DRAWS,
            2,
            len(self.seasons),
            len(self.areas),
            len(self.groups),
            self.sexes,
            len(self.ages),
        )
        self.document = {"years": [FIRST, LAST], "ages": [self.first_age, int(self.ages[-1])]}
        self.add_structure()
        self.add_biology()
        self.add_fleets()
        self.add_surveys()
        self.stocks = [[self.stock(draw, period) for period in (0, 1)] for draw in range(DRAWS)]
        self.add_recruitment()
        self.add_history()
        self.orders = [
            self.order(*MEASURES[each])
            for each in self.pick("measures", [0, *self.random.permutation(9)[:4]])
        ]

    def pick(self, name, *options):
        """One of the options, unless the case was made with a value of this name."""
        return self.fixed.get(name, options[self.random.integers(len(options))])

    def uniform(self, low, high, by=""):
        """Random values that vary along most of the axes named."""
        varies = [axis in by.split() and self.random.random() < 0.6 for axis in AXES]
        return self.random.uniform(low, high, np.where(varies, self.shape, 1))

    def shares(self, axis, by=""):
        values = self.uniform(1, 3, by) * self.along(
            axis, self.random.uniform(1, 2, self.shape[AXES.index(axis)])
        )
        values = values * self.random.uniform(0.5, 1, values.shape)
        return values / values.sum(axis=AXES.index(axis), keepdims=True)

    def along(self, axis, values):
        return np.reshape(values, [-1 if each == axis else 1 for each in AXES])

    def some(self, names):
        """A mask of at least one of the names."""
        return self.random.permutation(len(names)) <= self.random.integers(len(names))

    def write(self, values):
        """The value of a model's document that means this array."""
        labels = {1: ("blocks", [FIRST, CHANGE]), 2: ("seasons", self.seasons), 3: ("areas", self.areas)}
        labels |= {4: ("growth_groups", self.groups), 5: (None, ["male", "female"])}
        for axis, (key, names) in labels.items():
            if values.shape[axis] > 1:
                parts = dict(zip(names, map(self.write, np.split(values, len(names), axis)), strict=True))
                return {key: parts} if key else parts
        values, name = values.reshape(len(values), -1), f"p{len(self.columns)}"
        if len(values) == 1:
            return values[0].tolist() if values.size > 1 else values.item()
        if values.shape[1] == 1:
            self.columns[name] = values[:, 0]
            return name
        self.columns |= {f"{name}[{age}]": column for age, column in zip(self.ages, values.T, strict=True)}
        return {"draws": name, "by": "age"}

    def write_each(self, axis, names, values):
        parts = np.split(values, len(names), AXES.index(axis))
        return {name: self.write(part) for name, part in zip(names, parts, strict=True)}

    def add_structure(self):
        document, count = self.document, len(self.seasons)
        self.lengths, growth = self.shares("season").ravel(), self.shares("season").ravel()
        self.grows_in_year = count > 1 and self.pick("seasonal_age", True, True, False)
        growth = self.pick("growth", growth, growth, self.lengths) if self.grows_in_year else self.lengths
        self.seasonal_age = self.along("age", self.ages) + self.along("season", np.cumsum(growth) - growth)
        # Fish of age 0 enter after the spawning season, or else at its start when they cannot yet spawn.
        early = self.first_age == 0
        self.spawning_season = int(self.random.integers(max(count - early, 1)))
        self.spawning_time = self.pick("spawning_time", 0, 0.3, 0.8) if count > 1 or not early else 0
        later = self.spawning_season + 1 if early and count > 1 else 0
        recruits = self.shares("season").ravel() * np.r_[np.zeros(later), self.some(self.seasons[later:])]
        recruits /= recruits.sum()
        in_area, in_group = self.shares("area", "period season"), self.shares("group", "period season area")
        female = self.pick("female_share", 0.5, 0.4)
        in_sex = self.along("sex", [1 - female, female] if self.sexes == 2 else [1])
        self.entering = self.along("season", recruits) * in_area * in_group * in_sex
        document["recruitment"] = {"curve": self.curve, "sd": 0}
        document["spawning_time"] = self.spawning_time
        if self.sexes == 2:
            document["sexes"], document["recruitment"]["female_share"] = ["male", "female"], female
        if count > 1:
            document["spawning_season"] = self.seasons[self.spawning_season]
            document["seasons"] = {
                name: {"length": float(self.lengths[each]), "recruits": float(recruits[each])}
                | ({} if growth is self.lengths else {"growth": float(growth[each])})
                for each, name in enumerate(self.seasons)
            }
        if len(self.groups) > 1:
            written = self.write_each("group", self.groups, in_group)
            document["growth_groups"] = {name: {"recruits": share} for name, share in written.items()}
        self.movement, self.sizes, self.tac_areas = {}, None, {"": self.areas}
        if len(self.areas) > 1:
            self.add_areas(in_area)
        self.zones = np.array([np.isin(self.areas, each) for each in self.tac_areas.values()], float)

    def add_areas(self, recruits):
        document, areas = self.document, self.areas
        document["areas"] = {
            name: {"recruits": x} for name, x in self.write_each("area", areas, recruits).items()
        }
        if self.pick("sizes", False, True):
            self.sizes = self.random.uniform(1, 9, len(areas))
            for area, size in zip(areas, self.sizes.tolist(), strict=True):
                document["areas"][area]["size"] = size
        for source, target in np.ndindex(len(areas), len(areas)):
            if source != target and self.random.random() < 0.7:
                share = self.movement[target, source] = self.uniform(
                    0, 0.3, "draw period season group sex age"
                )
                document.setdefault("movement", {}).setdefault(areas[source], {})[areas[target]] = self.write(
                    share
                )
        match self.pick("tacs", "one", "each", "groups"):
            case "each":
                document["tac_areas"], self.tac_areas = areas, {area: [area] for area in areas}
            case "groups":
                document["tac_areas"] = self.tac_areas = {"north": areas[::2], "south": [areas[1]]}

    def add_biology(self):
        linf, k = self.uniform(70, 110, "draw period group sex"), self.uniform(0.25, 0.4, "area group")
        linf = linf * self.along("group", np.linspace(1, 1.2, len(self.groups)))
        age = self.seasonal_age if self.grows_in_year else self.along("age", self.ages)
        self.length = linf * (1 - np.exp(-k * (age + 0.7)))
        self.weight = 1e-5 * self.length**3
        self.mortality = self.uniform(0.35, 0.7, "draw period season area group sex age")
        maturity = self.uniform(0.7, 1, "area group") * self.along("age", np.linspace(0, 1, len(self.ages)))
        self.spawning = self.weight * maturity * self.along("sex", [0, 1][-self.sexes :])
        self.document |= {
            "length": {
                "von_bertalanffy": "seasonal_age" if self.grows_in_year else "age",
                "linf": self.write(linf),
                "k": self.write(k),
                "t0": -0.7,
            },
            "length_cv": 0.15,
            "weight": {"power": "length", "a": 1e-5, "b": 3},
            "natural_mortality": self.write(self.mortality),
            "legal_size": 55,
        }
        if self.curve == "survival":
            young = {"power": "length", "a": 4e-4, "b": 3}
            self.document["fecundity"], self.spawning = (
                {"product": [young, self.write(maturity)]},
                40 * self.spawning,
            )
        else:
            self.document["maturity"] = self.write(maturity)
        self.egg_exponent = self.document["recruitment"]["egg_exponent"] = self.pick(
            "egg_exponent", 1, 1, 1.2
        )
        self.spawning_fishing = self.spawning_time
        if self.spawning_time and self.pick("spawning_time_fishing", False, False, True):
            self.spawning_fishing = self.document["spawning_time_fishing"] = 0.6

    def longer_than(self, size):
        return ndtr((self.length - size) / (0.15 * self.length))

    def selectivity(self):
        """The array, its full height if it is a curve, and how it is written."""
        if self.pick("selectivity", "curve", "curve", "ages") == "ages":
            values = self.uniform(0.5, 1.2, "draw period season area sex age")
            values = values * self.along("age", np.linspace(0.2, 1, len(self.ages)))
            return values, 0, self.write(values)
        x50 = self.uniform(35, 60, "draw period season")
        values = 1 / (1 + 19 ** (-(self.length - x50) / 20))
        return values, 1, {"logistic": "length", "x50": self.write(x50), "step": 20}

    def where(self, written, everywhere=False, form=None):
        """Relative values by draw and area. Their `areas` are added to a fleet or survey."""
        form = form or self.pick("where", "all", "list", "mapping")
        if len(self.areas) == 1 or form == "all":
            return self.along("area", np.ones(len(self.areas)))
        present = self.some(self.areas) | everywhere
        names = np.compress(present, self.areas).tolist()
        if form == "list":
            written["areas"] = names
            return self.along("area", present * 1.0)
        values = self.uniform(0.5, 1, "draw") * self.along(
            "area", self.random.uniform(0.4, 1.3, len(present)) * present
        )
        written["areas"] = {
            name: x for name, x in self.write_each("area", self.areas, values).items() if name in names
        }
        return values

    def when(self, written):
        form, present = self.pick("when", "all", "list", "mapping"), self.some(self.seasons)
        if len(self.seasons) == 1 or form == "all":
            return self.lengths
        shares = present * (self.lengths if form == "list" else self.shares("season").ravel())
        shares /= shares.sum()
        chosen = {name: float(share) for name, share in zip(self.seasons, shares, strict=True) if share}
        written["seasons"] = list(chosen) if form == "list" else chosen
        return shares

    def add_fleets(self):
        f = self.pick("f", "highest", "ages", "multiplier")
        count = 1 if f == "multiplier" and self.equation != "baranov" else self.pick("fleets", 1, 2, 3)
        self.history_by_area = len(self.areas) > 1 and self.pick("history_by_area", False, False, True)
        self.fishing = self.document["fishing"] = {
            "equation": self.equation,
            "tac_on": self.pick("tac_on", "landings", "removals"),
            "max_rate": 1.5 if self.equation == "baranov" else 0.7,
            **{
                "highest": {},
                "ages": {"f_ages": self.ages[[1, 3]].tolist()},
                "multiplier": {"f_is_multiplier": True},
            }[f],
            **self.pick("recent_years", {}, {"recent_years": [FIRST + 1, LAST - 1]}),
        }
        self.bias = self.pick("bias", 1, 1, 1.1)
        if self.bias != 1:
            self.document["implementation"] = {"taken": {"bias": self.bias}}
        self.fleets, self.document["fleets"] = [], {}
        for number in range(count):
            written = self.document["fleets"][f"fleet{number}"] = {}
            fleet = SimpleNamespace(written=written, kept=np.ones([1] * len(AXES)), deaths=0)
            fleet.selectivity, fleet.height, written["selectivity"] = self.selectivity()
            fleet.areas = self.where(written, number == 0, "mapping" if self.history_by_area else None)
            fleet.seasons = self.when(written)
            if self.pick("minimum_size", False, True):
                written["minimum_size"], fleet.deaths = (
                    self.random.uniform(35, 55),
                    self.random.uniform(0.1, 0.9),
                )
                written["release_mortality"] = {"proportion": fleet.deaths}
                fleet.kept = self.longer_than(written["minimum_size"])
            self.fleets.append(fleet)
        works = np.array([fleet.areas[0].ravel() for fleet in self.fleets]) @ self.zones.T > 0
        shares = works * self.random.uniform(1, 3, works.shape)
        self.tac_shares = shares / shares.sum(axis=0)
        for fleet, shares in zip(self.fleets, self.tac_shares.tolist(), strict=True):
            by_zone = dict(zip(self.tac_areas, shares, strict=True))
            fleet.written["share"] = {"areas": by_zone} if len(shares) > 1 else shares[0]

    def add_surveys(self):
        self.surveys, self.document["surveys"] = {}, {}
        for name in ("one", "two"):
            season, timing = (
                int(self.random.integers(len(self.seasons))),
                self.pick("timing", 0, 0.4, 0.5, 0.9),
            )
            measures = self.pick("survey_measures", "biomass", "numbers", *["ssb"] * (name == "two"))
            written = self.document["surveys"][name] = {
                "timing": timing,
                "measures": measures,
                "q": 1,
                "sd": 0,
            }
            selectivity, _, written["selectivity"] = self.selectivity()
            if len(self.seasons) > 1:
                written["season"] = self.seasons[season]
            each = {"biomass": self.weight, "numbers": np.ones_like(self.weight), "ssb": self.spawning}[
                measures
            ]
            self.surveys[name] = season, timing, selectivity * self.where(written), each
        self.document["compositions"] = {
            "landed": {"fleet": f"fleet{len(self.fleets) - 1}", "measures": "ages", "sample_size": 1},
            "seen": {"survey": "one", "measures": "ages", "sample_size": 1},
        }

    def stock(self, draw, period):
        def fish(values):
            return np.broadcast_to(values, self.shape)[draw, period]

        def gear(each):
            return np.stack([fish(each(fleet)) for fleet in self.fleets], axis=1)

        movement = np.zeros((len(self.seasons), len(self.areas), *self.shape[3:]))
        for (target, source), share in self.movement.items():
            movement[:, target, source] = fish(share)[:, source]
        return reference.Stock(
            equation=self.equation,
            max_rate=self.fishing["max_rate"],
            first_age=self.first_age,
            f_ages=slice(1, 4) if "f_ages" in self.fishing else None,
            f_is_multiplier="f_is_multiplier" in self.fishing,
            lengths=self.lengths,
            entering=fish(self.entering)[..., 0],
            movement=movement,
            mortality=fish(self.mortality),
            weight=fish(self.weight),
            legal=fish(self.longer_than(55)),
            spawning=fish(self.spawning),
            eggs=fish(self.spawning * self.weight ** (self.egg_exponent - 1)),
            spawning_time=(self.spawning_season, self.spawning_time, self.spawning_fishing),
            surveys={name: (s, t, fish(x), fish(each)) for name, (s, t, x, each) in self.surveys.items()},
            selectivity=gear(lambda fleet: fleet.selectivity),
            kept=gear(lambda fleet: fleet.kept),
            lost=gear(lambda fleet: (1 - fleet.kept) * fleet.deaths),
            heights=np.array([fleet.height for fleet in self.fleets]),
            fleet_areas=gear(lambda fleet: fleet.areas)[0, :, :, 0, 0, 0],
            fleet_seasons=np.transpose([fleet.seasons for fleet in self.fleets]),
        )

    def add_recruitment(self):
        size, written = self.pick("size", "b0", "r0"), self.document["recruitment"]
        values = {size: self.uniform(4000, 6000, "draw")}
        sizes = np.broadcast_to(values[size].ravel(), DRAWS)
        self.unfished = [
            reference.unfished_year(x[0], **{size: y}) for x, y in zip(self.stocks, sizes, strict=True)
        ]
        ranges = {"steepness": (0.6, 0.9), "power": (1, 1.5), "z_fraction": (0.25, 0.45)}
        ranges["breakpoint"] = min(year.ssb.sum() for year in self.unfished) * np.array([0.5, 0.7])
        values |= {name: self.uniform(*ranges[name], "draw") for name in CURVES[self.curve]}
        if self.pick("depensation", False, True):
            values["depensation"] = self.uniform(0.05, 0.15, "draw")
        written |= {name: self.write(value) for name, value in values.items()}
        self.recruitment = [
            {"curve": self.curve}
            | {name: x.flat[draw % x.size] for name, x in values.items() if name != size}
            for draw in range(DRAWS)
        ]
        self.deviations = self.pick("deviations", 0.3, 0.3, 0) * self.random.normal(size=len(HISTORY))
        written["deviations"] = {"blocks": dict(zip(HISTORY, self.deviations.tolist(), strict=True))}

    def supply(self):
        """Roughly what each fleet would land from the unfished stock at a rate of 1: (fleet, area)."""
        each = [
            reference.by_area(year.starts[0] * (x[0].selectivity * x[0].kept)[0] * x[0].weight[0])
            for year, x in zip(self.unfished, self.stocks, strict=True)
        ]
        return np.min(each, axis=0) * (self.stocks[0][0].fleet_areas > 0)

    def past(self, fleet, kind, supply, rates):
        """A fleet's fishing by (year, season or 1, area or 1), from rates by (year, season or 1), and as written."""
        supply = supply if self.history_by_area else supply.sum(keepdims=True)
        values = (
            rates[..., None]
            * (supply > 0 if kind == "f" else supply)
            * self.random.uniform(0.5, 1, len(supply))
        )

        def by_year(series):
            return (
                {"blocks": dict(zip(HISTORY, series.tolist(), strict=True))}
                if len(series) > 1
                else series.item()
            )

        def by_area(part):
            if part.shape[1] == 1:
                return by_year(part[:, 0])
            return {"areas": {name: by_year(part[:, each]) for each, name in enumerate(self.areas)}}

        if values.shape[1] == 1:
            return values, {kind: by_area(values[:, 0])}
        return values, {
            kind: {"seasons": {name: by_area(values[:, each]) for each, name in enumerate(self.seasons)}}
        }

    def add_history(self):
        start = self.pick("start", None, None, "f", "landings")
        self.history, self.initial = [], []
        for number, (fleet, supply) in enumerate(zip(self.fleets, self.supply(), strict=True)):
            kind = self.pick("history", "landings", "landings", "removals", "f", "f")
            seasons = self.pick("history_by_season", np.ones(1), fleet.seasons)
            rates = self.random.uniform(0.05, 0.3, (len(HISTORY), len(seasons))) * seasons / len(self.fleets)
            if kind != "f" and self.pick("too_much", False, False, False, True):
                rates[1] *= 30
            values, fleet.written["history"] = self.past(fleet, kind, supply, rates)
            self.history.append((kind, values))
            if start:
                kind = start if number == 0 else self.pick("initial", "f", "landings", "removals")
                rate = (0.12 if kind == "f" else 0.04) / len(self.fleets)
                values, fleet.written["initial"] = self.past(fleet, kind, supply, np.full((1, 1), rate))
                self.initial.append((kind, values[0]))

    def order(self, tac, effort, moves):
        shape = DRAWS, len(self.zones)
        supply = self.zones @ self.supply().max(axis=0) * self.pick("pressure", 0.05, 0.1, 0.1, 0.2, 2)
        order = Order(
            supply * self.random.uniform(0.5, 1.5, shape) if tac else None,
            self.random.uniform(0.4, 1.8, shape) * self.pick("effort", 1, 1, 1, 1, 20) if effort else None,
        )
        closed, written = np.ones((len(self.seasons), 1, len(self.areas)), bool), {}
        for key, names, axes in [("seasons", self.seasons, (-1, 1, 1)), ("areas", self.areas, -1)]:
            if len(names) > 1 and self.random.random() < 0.75:
                chosen = self.random.permutation(len(names)) <= self.random.integers(len(names) - 1)
                closed, written[key] = closed & chosen.reshape(axes), np.compress(chosen, names).tolist()
        if moves is not None and written:
            order.closed, order.effort_moves = closed, moves
            order.rules = {"closed": written | {"effort_moves": moves}}
        return order


def simulate(case, draw):
    """The reference's years with and without fishing, and its relative effort."""
    stocks, unfished, recruitment = case.stocks[draw], case.unfished[draw], case.recruitment[draw]
    initial = reference.given_plan(stocks[0], case.initial) if case.initial else None
    fished, spared = (
        reference.Simulation(stocks[0], unfished, recruitment, plan) for plan in (initial, None)
    )
    for step, year in enumerate(HISTORY):
        stock, given = stocks[year >= CHANGE], [(kind, values[step]) for kind, values in case.history]
        fished.step(stock, reference.given_plan(stock, given), case.deviations[step])
        spared.step(stock, None, case.deviations[step])
    first, last = case.fishing.get("recent_years", [LAST - 2, LAST])
    fishery = SimpleNamespace(
        zones=case.zones,
        shares=case.tac_shares,
        sizes=unfished.mean_biomass if case.sizes is None else case.sizes,
        recent=np.mean([reference.full_f(x) for x in fished.years[first - FIRST : last - FIRST + 1]], axis=0),
        removals=case.fishing["tac_on"] == "removals",
    )
    for order in case.orders:
        tac, effort = (None if each is None else each[draw] * case.bias for each in (order.tac, order.effort))
        fished.advise(stocks[1], fishery, tac, effort, order.closed, order.effort_moves)
        spared.step(stocks[1])
    for year, other in zip(fished.years, spared.years, strict=True):
        year.dynamic_B0 = other.ssb
        year.relative_effort = np.sum(reference.full_f(year) @ fishery.sizes) / np.sum(
            fishery.recent @ fishery.sizes
        )
    return fished.years


def project(case):
    spec = studies.parse_model(studies.document(case.document))
    model = studies.KINDS[spec.kind][1](spec, case.columns, DRAWS)
    block = studies.start(model, DRAWS, len(case.orders), deterministic=True)
    run, zones = block.begin(), [list(case.tac_areas).index(name) for name in model.outline.tac_areas] or [0]
    for order in case.orders:
        rules = FishingRules.parse(order.rules) if order.rules else None
        given = {name: x for name, x in [("tac", order.tac), ("effort", order.effort)] if x is not None}
        run.advance(
            [Advice(**{name: x[:, zone] for name, x in given.items()}, rules=rules) for zone in zones]
        )
    return model, block, run, zones


def comparisons(case):
    """Name, the product's values and the reference's. Series are (draw, year)."""
    years, (model, block, run, zones) = [simulate(case, draw) for draw in range(DRAWS)], project(case)

    def series(name):
        return np.hstack([block.history(name), run.series(name)])

    def expected(value, *arguments):
        return np.array([[value(year, *arguments) for year in each] for each in years])

    def total(year, name, areas):
        return getattr(year, name)[areas].sum()

    parts = {"": case.areas}
    if len(case.areas) > 1:
        parts |= {f"_{area}": [area] for area in case.areas} | {
            f"_{k}": v for k, v in case.tac_areas.items() if k
        }
    points = model.reference_points(np.arange(DRAWS))
    for suffix, names in parts.items():
        areas = np.isin(case.areas, names)
        for name in ("ssb", "biomass", "legal_biomass", "recruits", "landings", "dead_discards"):
            yield name + suffix, series(name + suffix), expected(total, name, areas)
        yield "f" + suffix, series("f" + suffix), expected(reference.reported_f, areas)
        spared = block.reference_series["dynamic_B0" + suffix]
        yield "dynamic_B0" + suffix, spared, expected(total, "dynamic_B0", areas)[:, -spared.shape[1] :]
        for point, name in [("B0", "ssb"), ("R0", "recruits")]:
            yield point + suffix, points[point + suffix], [total(year, name, areas) for year in case.unfished]
    for name in case.surveys:
        seen = expected(lambda year, name: year.vulnerable[name].sum(), name)
        yield f"vulnerable_{name}", series(f"vulnerable_{name}"), seen
    yield "relative_effort", series("relative_effort"), expected(getattr, "relative_effort")
    shortfall = expected(getattr, "shortfall")
    yield "shortfall", np.where(np.isnan(shortfall), np.nan, series("shortfall")), shortfall
    counts = {
        "landed": expected(lambda year: year.landed[-1]),
        "seen": expected(lambda year: year.seen["one"]),
    }
    for zone, observations in zip(zones, run.observe(), strict=True):
        for name, by_area in counts.items():
            at_age = case.zones[zone] @ by_area
            sampled = np.nan_to_num(observations.compositions[name].values) if at_age.any() else 0 * at_age
            yield (
                f"{name} ages in TAC area {zone}",
                sampled,
                reference.ratio(at_age, at_age.sum(axis=2, keepdims=True)),
            )


@pytest.mark.parametrize("seed", SEEDS)
def test_random_models_agree_with_numpy(seed):
    for name, actual, expected in comparisons(Case(seed)):
        assert_allclose(actual, expected, rtol=1e-8, atol=1e-10, err_msg=name)
