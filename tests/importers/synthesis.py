"""A small stock simulated with plain loops, and written out in the layout of a Stock Synthesis report."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

FIRST, LAST, OLDEST = 2001, 2012, 7
YEARS, AGES = range(FIRST, LAST + 1), np.arange(OLDEST + 1)
BENCHMARK, FORECAST = FIRST - 3, LAST + 1
EFFORT = (0.7, 0.3)


@dataclass(frozen=True)
class Stock:
    version: str = "3.30"
    sexes: int = 2
    pope: bool = False
    releases: bool = True
    spawning_time: float = 0.0
    settlement_age: int = 0
    settlement_time: float = 0.0
    curve: int = 3
    shape: float = 0.7
    m: float = 0.3
    male_offset: float = 0.2
    m_step: float = 0.0  # added from 2007
    log_r0: float = 9.0
    eggs: float = 1.0
    ssb_share: float = 1.0
    initial_f: float = 0.0
    seed: int = 1
    names: tuple = ("Trawl", "Line", "Survey")
    catch_units: int = 1
    second_type: int = 1
    second_stops: bool = False

    def mortality(self, year):
        step = self.m_step * (year >= 2007 or year == BENCHMARK)
        return (self.m + step) * np.exp(self.male_offset * np.arange(self.sexes))[:, None] + 0 * AGES

    def weight(self, year):
        growth = 1.1 if year >= 2009 else 1.0
        return growth * np.array([4.0, 3.0][: self.sexes])[:, None] * (1 - np.exp(-0.4 * (AGES + 0.7))) ** 3

    def fecundity(self, year):
        return self.eggs * self.weight(year)[0] * (AGES > 1) / (1 + np.exp(3 - AGES))

    def selectivity(self, fleet, year):
        middle = (2.0 + 0.5 * (year >= 2006) + 0.4 * (year == FORECAST), 4.0, 1.5)[fleet]
        return 0.9 / (1 + np.exp(1.5 * (middle - AGES))) * np.array([1.0, 0.8][: self.sexes])[:, None]

    def body_weight(self, fleet, year):
        return self.weight(year) * (1.15, 1.25, 1.05)[fleet]

    def kept(self, fleet, year):
        middle = 1.0 if year == BENCHMARK or year >= 2005 else 2.0
        return np.ones((self.sexes, 1)) / (1 + (self.releases and fleet == 0) * np.exp(middle - AGES))

    def dead(self, fleet, year):
        return self.kept(fleet, year) + 0.4 * (1 - self.kept(fleet, year))

    def fish(self, numbers, rates, year):
        """SSB, survival, and each fleet's selected numbers."""
        m = self.mortality(year)
        f = sum(rate * self.selectivity(i, year) * self.dead(i, year) for i, rate in enumerate(rates))
        if self.pope:
            survival, exposed = np.exp(-m) * (1 - f), numbers * np.exp(-m / 2)
        else:
            survival = np.exp(-m - f)
            exposed = numbers * (1 - survival) / (m + f)
        ssb = self.ssb_share * (numbers * survival**self.spawning_time)[0] @ self.fecundity(year)
        return ssb, survival, [rate * self.selectivity(i, year) * exposed for i, rate in enumerate(rates)]

    def settled(self, recruits, year):
        return recruits / self.sexes * np.exp(self.settlement_time * self.mortality(year)[:, 0])

    def per_recruit(self, rates, year):
        numbers = np.zeros((self.sexes, len(AGES)))
        survival = self.fish(numbers, rates, year)[1]
        numbers[:, self.settlement_age] = self.settled(1.0, FIRST)
        for age in range(self.settlement_age + 1, len(AGES)):
            numbers[:, age] = numbers[:, age - 1] * survival[:, age - 1]
        numbers[:, -1] /= 1 - survival[:, -1]
        return numbers

    @property
    def r0(self):
        return math.exp(self.log_r0)

    @functools.cached_property
    def ssb0(self):
        return self.fish(self.r0 * self.per_recruit((0, 0), FIRST), (0, 0), FIRST)[0]

    def expected(self, ssb, ssb0):
        d, h = ssb / ssb0, self.shape
        shapes = {2: d * math.exp(h * (1 - d)), 4: 1.0, 5: min(d / h, 1.0)}
        return self.r0 * shapes.get(self.curve, 4 * h * d / (1 - h + (5 * h - 1) * d))

    def equilibrium(self, multiplier):
        """SSB and each fleet's dead catch. Recruits are found by bisection, not by formula."""
        rates, ssb0 = [multiplier * effort for effort in EFFORT], self.ssb0
        ssb, _, caught = self.fish(self.per_recruit(rates, BENCHMARK), rates, BENCHMARK)
        low, high = 0.0, 10 * self.r0
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if self.expected(middle * ssb, ssb0) > middle else (low, middle)
        dead = [
            (n * self.dead(i, BENCHMARK) * self.body_weight(i, BENCHMARK)).sum() for i, n in enumerate(caught)
        ]
        return low * ssb, low * np.array(dead)

    @functools.cached_property
    def msy(self):
        grid = np.linspace(0.02, 1.0 if self.pope else 4.0, 12)
        best = int(np.argmax([self.equilibrium(x)[1].sum() for x in grid]))
        bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        found = minimize_scalar(
            lambda x: -self.equilibrium(x)[1].sum(), bounds=bounds, options={"xatol": 1e-6}
        )
        return -found.fun, self.equilibrium(found.x)[0], found.x

    def simulate(self, removals=None):
        """One record a year, to the first of the forecast. With `removals`, rates are found to take them."""
        generator, ssb0 = np.random.default_rng(self.seed), self.ssb0
        numbers, records = self.r0 * self.per_recruit((self.initial_f, 0), FIRST), {}
        for year in (*YEARS, FORECAST):
            rates = [0.1 + 0.025 * (year - FIRST), 0.0 if self.second_stops and year > 2005 else 0.08]
            deviation = 0.0 if year == FORECAST else generator.normal(0, 0.4)
            for _ in range(60 if removals and year != FORECAST else 1):
                ssb = self.fish(numbers, rates, year)[0]
                recruits = self.expected(ssb + 0.1, ssb0) * math.exp(deviation)
                if self.settlement_age == 0:
                    numbers[:, 0] = self.settled(recruits, year)
                ssb, survival, caught = self.fish(numbers, rates, year)
                record = {"numbers": numbers.copy(), "ssb": ssb, "recruits": recruits, "caught": caught}
                records[year] = record | {"rates": rates, "survival": survival, "deviation": deviation}
                if removals and year != FORECAST:
                    taken = self.catches(records[year], year, "dead")
                    rates = [rate * a / b for rate, a, b in zip(rates, removals[year], taken, strict=True)]
            alive = numbers * survival
            numbers = np.hstack([np.zeros((self.sexes, 1)), alive[:, :-1]])
            numbers[:, -1] += alive[:, -1]
            if self.settlement_age:
                numbers[:, 1] = self.settled(recruits, year)
        return records

    def at_age(self, record, year, fleet, fate):
        share = {"sel": 1.0, "retain": self.kept(fleet, year), "dead": self.dead(fleet, year)}[fate]
        return record["caught"][fleet] * share

    def catches(self, record, year, fate):
        return [(self.at_age(record, year, i, fate) * self.body_weight(i, year)).sum() for i in (0, 1)]


def row(*cells):
    flat = [each for cell in cells for each in np.ravel(np.array(cell, dtype=object))]
    return " ".join(f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in flat)


@functools.cache
def report(stock):
    """The text of Report.sso."""
    new, records, sexes = stock.version == "3.30", stock.simulate(), range(stock.sexes)
    sex, yr, ssb = ("Sex", "Yr", "SSB") if new else ("Gender", "Year", "SPB")
    era = dict.fromkeys(YEARS, "TIME") | {FORECAST: "FORE"}
    unfished = stock.r0 * stock.per_recruit((0, 0), FIRST)
    initial = stock.r0 * stock.per_recruit((stock.initial_f, 0), FIRST)
    msy, bmsy, multiplier = stock.msy
    sections = {}

    if new:
        sections["DEFINITIONS"] = [
            "Season_Durations: 1",
            row("Spawn_timing_in_season:", stock.spawning_time),
            "#",
            "Fleet fleet_type timing area catch_units catch_mult survey_units survey_error Fleet_name",
            *(
                row(i + 1, (1, stock.second_type, 3)[i], -1, 1, stock.catch_units, 0, 1, 0, name)
                for i, name in enumerate(stock.names)
            ),
        ]
    else:
        sections["DEFINITIONS"] = [
            "Season_Durations 1",
            row("fleet_names:", stock.names),
            row("Catch_units(1=bio;2=num):", stock.catch_units, 1),
            "Survey_units(0=num;1=bio;2=F): 1 1 1",
        ]
    parameters = {"NatM_p_1_Fem_GP_1": stock.m, "NatM_p_1_Mal_GP_1": stock.male_offset}
    parameters |= {"FracFemale_GP_1": 0.5, "SR_LN(R0)": stock.log_r0, "SR_shape": stock.shape}
    parameters |= {"SR_minimum": 0.0} if stock.curve == 5 else {}
    parameters |= {"SR_sigmaR": 0.4, "SR_regime": 0.0, "SR_autocorr": 0.25}
    sections["PARAMETERS"] = [
        "Num Label Value Phase",
        *(row(i, *pair, 1) for i, pair in enumerate(parameters.items(), 1)),
    ]
    sections["DERIVED_QUANTITIES"] = [
        "Label Value StdDev",
        row(f"{ssb}_Virgin", stock.ssb0, 0),
        row("SSB_MSY", bmsy, 0),
        row("Dead_Catch_MSY" if new else "TotYield_MSY", msy, 0),
    ]
    sections["MGparm_By_Year_after_adjustments"] = [
        f"{yr} NatM_p_1_Fem_GP_1",
        *(row(year, stock.mortality(year)[0, 0]) for year in YEARS),
    ]

    fates = ("sel", "dead", "retain")
    names = [
        *(f"{fate}({unit})" for unit in "BN" for fate in fates),
        "obs_cat",
        "Hrate" if stock.pope else "F",
    ]
    series = [
        row("Area Yr Era Seas Bio_all SpawnBio Recruit_0", [f"{name}:_{i}" for i in (1, 2) for name in names])
    ]
    series.append(
        row(1, FIRST - 2, "VIRG", 1, (unfished * stock.weight(FIRST)).sum(), stock.ssb0, stock.r0, [0] * 16)
    )
    for year, each in records.items():
        fleets = [
            [stock.catches(each, year, fate)[i] for fate in fates]
            + [stock.at_age(each, year, i, fate).sum() for fate in fates]
            + ["_", each["rates"][i]]
            for i in (0, 1)
        ]
        biomass = (each["numbers"] * stock.weight(year)).sum()
        series.append(row(1, year, era[year], 1, biomass, each["ssb"], each["recruits"], *fleets))
    sections["TIME_SERIES"] = series

    curve = [
        (year, each["ssb"], stock.expected(each["ssb"] + 0.1, stock.ssb0)) for year, each in records.items()
    ]
    sections["SPAWN_RECRUIT" + ("" if new else f" Function: {stock.curve}")] = [
        *[f"{stock.curve} # SR_Function", "#"] * new,
        f"{yr} SpawnBio exp_recr with_regime mature_bio",
        row("Virg", stock.ssb0, stock.r0, stock.r0, stock.ssb0 / stock.eggs / stock.ssb_share),
        *(row(year, spawners, recruits, recruits) for year, spawners, recruits in curve),
    ]

    index = [f"Fleet Yr {'Time' if new else 'Yr.S'} Vuln_bio Obs Exp SE Use"]
    for year in YEARS[1::2]:
        seen = vulnerable(stock, records[year], year)
        index.append(
            row(
                3, year, year + 0.25, seen, 0.002 * seen * (1.1, 1 / 1.1)[year % 4 // 2], 0.002 * seen, 0.2, 1
            )
        )
    sections["INDEX_2"] = [*index, row(3, 2011, 2011.25, 1.0, 1.0, 1.0, 0.2, -1)]
    sections["INDEX_1"] = ["Fleet N", "3 7"]

    selex = [row("Factor Fleet", yr, "Seas", sex, "Morph Label", AGES)]
    for year in (BENCHMARK, *YEARS, FORECAST):
        selex.append(row("Fecund NA", year, 1, 1, 1, "x", stock.fecundity(year)))
        for i in range(3):
            factors = {"Asel2": stock.selectivity(i, year), "bodywt": stock.body_weight(i, year)}
            if new and i < 2 and year == BENCHMARK:
                factors["F"] = multiplier * EFFORT[i] * factors["Asel2"]
            if i < 2 and year == FORECAST:
                for name, share in (
                    ("sel", 1),
                    ("sel*ret", stock.kept(i, year)),
                    ("dead", stock.dead(i, year)),
                ):
                    factors[f"{name}_nums"] = factors["Asel2"] * share
                    factors[f"{name}*wt"] = factors["Asel2"] * share * factors["bodywt"]
            selex += [
                row(k, i + 1, year, 1, s + 1, s + 1, "x", v[s]) for k, v in factors.items() for s in sexes
            ]
    sections["AGE_SELEX"] = selex

    states = [(FIRST - 2, "VIRG", unfished), (FIRST - 1, "INIT", initial)]
    states += [(year, era[year], each["numbers"]) for year, each in records.items()]
    sections["NUMBERS_AT_AGE"] = [
        row(
            "Area Bio_Pattern",
            sex,
            "BirthSeas",
            "Settlement Platoon" if new else "SubMorph",
            "Yr Seas Beg/Mid Era",
            AGES,
        ),
        *(
            row(1, 1, s + 1, 1, [1] * (1 + new), year, 1, time, label, numbers[s] * share)
            for s in sexes
            for year, label, numbers in states
            for time, share in (("B", 1.0), ("M", 0.8))
        ),
    ]
    if new and stock.releases:
        sections["DISCARD_AT_AGE"] = [
            row("Area Fleet Sex XX Type Yr Era", AGES),
            *(
                row(1, 1, s + 1, "XX", fate[:3] if fate == "retain" else fate, year, era[year], values[s])
                for s in sexes
                for year, each in records.items()
                for fate in fates
                for values in [stock.at_age(each, year, 0, fate)]
            ),
        ]
    if new:
        rows = [
            row(1, s + 1, year, stock.mortality(year)[s]) for s in sexes for year in (BENCHMARK, *records)
        ]
        sections["Natural_Mortality"] = ["Method: 0", row("Bio_Pattern Sex Yr", AGES), *rows]
    else:
        rows = [row(1, s + 1, 1, stock.mortality(LAST)[s]) for s in sexes]
        sections["Natural_Mortality Method:_0"] = [row("Bio_Pattern Gender Seas", AGES), *rows]
    printed = (BENCHMARK, *records) if new else (BENCHMARK, FIRST, 2009)
    sections["MEAN_BODY_WT(Begin)"] = [
        row("Morph Yr Seas", AGES),
        *(row(s + 1, year, 1, stock.weight(year)[s]) for s in sexes for year in printed),
    ]
    if not new:
        profile = [row(x, stock.equilibrium(x)[1]) for x in (0.3, 0.2)]
        sections["SPR/YPR_Profile"] = ["Fmult catch:_1 catch:_2", *profile]
        rows = [row(1, s + 1, year, stock.mortality(year)[s, :-1], "_") for s in sexes for year in YEARS]
        sections["Z_AT_AGE_Annual_1 No_fishery"] = [row("Bio_Pattern Gender Year", AGES), *rows]
    parts = ["\n".join([title + " report:1" * new, *lines, ""]) for title, lines in sections.items()]
    return "\n".join([f"#V{stock.version}{'.21.00' if new else 'U'}\n", *parts])


def vulnerable(stock, record, year):
    survival = np.exp(-stock.mortality(year)) if stock.pope else record["survival"]
    return (
        record["numbers"] * survival**0.25 * stock.selectivity(2, year) * stock.body_weight(2, year)
    ).sum()


def write_run(folder, stock):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "Report.sso").write_text(report(stock), encoding="utf-8")
    return folder


def write_draws(folder, best, count=4):
    """Stocks with other parameters and luck, that gave the same catch. Returns each with its records."""
    folder.mkdir(parents=True, exist_ok=True)
    removals = {year: best.catches(each, year, "dead") for year, each in best.simulate().items()}
    labels = "NatM_p_1_Fem_GP_1 NatM_p_1_Mal_GP_1 SR_LN(R0) SR_shape"
    derived = [f"{name}_{year}" for name in ("SSB", "Recr") for year in (*YEARS, FORECAST)]
    files = {
        "posteriors": [row("Iter Objective_function", labels)],
        "derived_posteriors": [row("Iter Objective_function SSB_Virgin", derived, "SSB_MSY Dead_Catch_MSY")],
        "posterior_vectors": [f"Endyr+1= {FORECAST}"],
    }
    draws = []
    for i in range(1, count + 1):
        changes = {
            "m": 0.27 + 0.02 * i,
            "male_offset": 0.05 * i,
            "log_r0": 9.3 + 0.1 * i,
            "shape": 0.5 + 0.05 * i,
        }
        stock = replace(best, seed=i + 10, **changes)
        records, (msy, bmsy, _) = stock.simulate(removals), stock.msy
        files["posteriors"].append(row(2 * i, 100.0, list(changes.values())))
        yearly = [each[key] for key in ("ssb", "recruits") for each in records.values()]
        files["derived_posteriors"].append(row(2 * i, 100.0, stock.ssb0, yearly, bmsy, msy))
        for sex, numbers in enumerate(records[FORECAST]["numbers"], 1):
            files["posterior_vectors"].append(row(1, 2 * i, 100.0, "N_at_Age", 1, sex, numbers))
        draws.append((stock, records))
    for name, lines in files.items():
        (folder / f"{name}.sso").write_text("\n".join([*lines, ""]), encoding="utf-8")
    return draws
