"""The simulated stock, written out in the layout of a Stock Synthesis report."""

import functools
import itertools
from dataclasses import replace

import numpy as np

from tests.importers.synthesis_stock import (
    AGES,
    BENCHMARK,
    FIRST,
    FORECAST,
    FORECAST_YEARS,
    LAST,
    YEARS,
    vulnerable,
)

FATES = ("sel", "dead", "retain")


def row(*cells):
    flat = [each for cell in cells for each in np.ravel(np.array(cell, dtype=object))]
    return " ".join(f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in flat)


@functools.cache
def report(stock):
    """The text of Report.sso."""
    writer, new = Writer(stock), stock.version == "3.30"
    sections = {
        "DEFINITIONS": writer.definitions(),
        "PARAMETERS": writer.parameters(),
        "DERIVED_QUANTITIES": writer.derived(),
        "RECRUITMENT_DIST" + "_EndYear" * (not new): writer.distribution(FIRST if new else LAST),
        "RECRUITMENT_DIST_Bmark": writer.distribution(BENCHMARK),
        "MGparm_By_Year_after_adjustments": [
            "Yr NatM",
            *(row(y, stock.mortality(y)[0, 0, 0]) for y in YEARS),
        ],
        "MOVEMENT": writer.movement(),
        "TIME_SERIES BioSmry_age:_1": writer.series(),
        "SPAWN_RECRUIT" + f" Function: {stock.curve}" * (not new): writer.spawn_recruit(),
        "INDEX_2": writer.index(),
        "INDEX_1": ["Fleet N", "3 7"],
        "AGE_SELEX": writer.selectivity(),
        "NUMBERS_AT_AGE": writer.numbers(),
        "CATCH_AT_AGE": writer.caught(["dead"] * new),
        "DISCARD_AT_AGE": writer.caught(FATES * new),
        "Natural_Mortality": writer.mortality(),
        "MEAN_BODY_WT(Begin)": writer.weights(),
    }
    if not new:
        total = stock.benchmark_rates(1.0).sum()
        profile = [row(x * total, stock.equilibrium(x)[1]) for x in (0.3, 0.2)]
        sections["SPR/YPR_Profile"] = ["Fmult catch:_1 catch:_2", *profile]
        sections["Z_AT_AGE_Annual_1 No_fishery"] = writer.unfished_z()
    parts = ["\n".join([title + " report:1" * new, *lines, ""]) for title, lines in sections.items()]
    return "\n".join([f"#V{stock.version}{'.21.00' if new else 'U'}\n", *parts])


class Writer:
    """Each method gives a section's lines."""

    def __init__(self, stock):
        self.stock, self.new, self.records = stock, stock.version == "3.30", stock.simulate()
        self.sex, self.yr = ("Sex", "Yr") if self.new else ("Gender", "Year")
        self.seasons, self.areas = range(len(stock.seasons)), range(stock.areas)
        self.morphs = list(enumerate(itertools.product(range(stock.sexes), range(len(stock.groups))), 1))
        before = {
            (FIRST - 2, "VIRG"): stock.per_recruit(stock.rates((0, 0)), FIRST),
            (FIRST - 1, "INIT"): stock.per_recruit(stock.rates((stock.initial_f, 0)), FIRST),
        }
        self.states = {
            key: each | {name: stock.r0 * np.array(each[name]) for name in ("start", "ssb_by_area")}
            for key, each in before.items()
        } | {(year, "TIME" if year <= LAST else "FORE"): each for year, each in self.records.items()}

    def labels(self, sex, group):
        """Bio_Pattern, Sex, BirthSeas, Settlement if it is printed, and Platoon."""
        pattern, settlement, platoon = self.stock.groups[group]
        return [
            pattern + 1,
            sex + 1,
            self.stock.settlements[settlement][0] + 1,
            *[settlement + 1] * self.new,
            platoon + 1,
        ]

    def definitions(self):
        stock, areas = self.stock, [self.stock.area_of(fleet) + 1 for fleet in range(3)]
        if not self.new:
            return [
                row("Season_Durations", stock.seasons),
                row("fleet_names:", stock.names),
                row("fleet_area:", areas),
                row("Catch_units(1=bio;2=num):", stock.catch_units, 1),
                "Survey_units(0=num;1=bio;2=F): 1 1 1",
            ]
        return [
            row("Season_Durations:", stock.seasons),
            row("Spawn_timing_in_season:", stock.spawning_time),
            "#",
            "Fleet fleet_type timing area catch_units catch_mult survey_units survey_error Fleet_name",
            *(
                row(i + 1, (1, stock.second_type, 3)[i], -1, areas[i], stock.catch_units, 0, 1, 0, name)
                for i, name in enumerate(stock.names)
            ),
        ]

    def parameters(self):
        stock = self.stock
        values = {"NatM_p_1_Fem_GP_1": stock.m, "NatM_p_1_Mal_GP_1": stock.male_offset}
        values |= {"FracFemale_GP_1": 0.5, "SR_LN(R0)": stock.log_r0, "SR_shape": stock.shape}
        values |= {"SR_minimum": 0.0} if stock.curve == 5 else {}
        values |= {"SR_power": stock.power} if stock.curve in (7, 8, 9) else {}
        values |= {"SR_shape": 1.234, "SR_ln(beta)": -9.0} if stock.curve == 10 else {}  # not a steepness
        values |= {"SR_sigmaR": 0.4, "SR_regime": 0.0, "SR_autocorr": 0.25}
        return ["Num Label Value Phase", *(row(i, *pair, 1) for i, pair in enumerate(values.items(), 1))]

    def derived(self):
        stock = self.stock
        msy, bmsy, multiplier = stock.msy
        record = stock.equilibrium(multiplier)[2]
        biomass = (record["start"][0] * stock.weight(BENCHMARK))[..., 1:].sum()
        return [
            "F_report_basis: _abs_F;_with_F=Exploit(bio)",
            "Label Value StdDev",
            row("SSB_Virgin" if self.new else "SPB_Virgin", stock.ssb0, 0),
            *[row("SSB_unfished", stock.benchmark_ssb0, 0)] * stock.rescales,
            row("SSB_MSY", bmsy, 0),
            row("SPR_MSY", stock.r0 * record["ssb"] / stock.benchmark_ssb0, 0),
            row(
                "annF_MSY" if self.new else "Fstd_MSY",
                sum(stock.catches(record, BENCHMARK, "dead")) / biomass,
                0,
            ),
            row("Dead_Catch_MSY" if self.new else "TotYield_MSY", msy, 0),
        ]

    def distribution(self, year):
        stock, shares = self.stock, self.stock.recruit_shares(year)
        lines = ["settle_timing# G_pattern Area Frac/sex" if self.new else "Seas G_pattern Area Value"]
        for area, (group, (pattern, settlement, platoon)) in itertools.product(
            self.areas, enumerate(stock.groups)
        ):
            timing = settlement if self.new else stock.settlements[settlement][0]
            lines += [row(timing + 1, pattern + 1, area + 1, shares[area, group])] * (platoon == 0)
        return lines

    def movement(self):
        stock, lines = self.stock, [row("Seas GP Source_area Dest_area minage maxage", AGES)]
        for season, source, to in itertools.product(self.seasons, self.areas, self.areas):
            shares = stock.movement(LAST, season)[source, to, :, 0]
            by_pattern = {group[0]: each for group, each in zip(stock.groups, shares, strict=True)}
            lines += [
                row(season + 1, key + 1, source + 1, to + 1, 0, 7, each) for key, each in by_pattern.items()
            ]
        return lines

    def series(self):
        stock = self.stock
        names = [
            *(f"{fate}({unit})" for unit in "BN" for fate in FATES),
            "obs_cat",
            "Hrate" if stock.pope else "F",
        ]
        males = ["MaleSpawnBio_GP:1"] * stock.changes_sex
        lines = [
            row(
                "Area Yr Era Seas Bio_all SpawnBio", males, [f"{name}:_{i}" for i in (1, 2) for name in names]
            )
        ]
        for area, ((year, era), each) in itertools.product(self.areas, self.states.items()):
            catches = [
                stock.by_season(each, year, fate, counted) for counted in (False, True) for fate in FATES
            ]
            for season in self.seasons:
                fleets = [
                    [*(catch[i, season] for catch in catches), "_", each["rates"][i, season]]
                    if stock.area_of(i) == area and year >= FIRST
                    else [0] * 8
                    for i in (0, 1)
                ]
                biomass = (each["start"][season][area] * stock.weight(max(year, FIRST), season)).sum()
                ssb = each["ssb_by_area"][area] if season == stock.spawning_season else "_"
                lines.append(row(area + 1, year, era, season + 1, biomass, ssb, [0] * len(males), *fleets))
        return lines

    def spawn_recruit(self):
        stock = self.stock
        lines = [
            *[f"{stock.curve} # SR_Function", "#"] * self.new,
            f"{self.yr} SpawnBio exp_recr with_regime pred_recr",
            row("Virg", stock.ssb0, [stock.r0] * 3),
        ]
        for year, each in self.records.items():
            expected = stock.expected(each["ssb"] + 0.1, stock.ssb0), stock.spawn(year, 0.0, each["ssb"])
            lines.append(row(year, each["ssb"], expected, each["recruits"]))
        return lines

    def index(self):
        seasons, lines = (
            self.stock.seasons,
            [f"Fleet Yr Seas {'Time' if self.new else 'Yr.S'} Vuln_bio Obs Exp SE Use"],
        )
        for year in YEARS[1::2]:
            seen, time = (
                vulnerable(self.stock, self.records[year], year),
                f"{year + 1 - 0.75 * seasons[-1] / sum(seasons):.4f}",
            )
            observed = 0.002 * seen * (1.1, 1 / 1.1)[year % 4 // 2]
            lines.append(row(3, year, len(seasons), time, seen, observed, 0.002 * seen, 0.2, 1))
        return [*lines, row(3, 2011, 1, 2011.25, 1.0, 1.0, 1.0, 0.2, -1)]

    def selectivity(self):
        stock, lines = self.stock, [row("Factor Fleet", self.yr, "Seas", self.sex, "Morph Label", AGES)]
        at_msy = stock.benchmark_rates(stock.msy[2])
        for year in (BENCHMARK, *YEARS, *FORECAST_YEARS):
            eggs = stock.fecundity(year)
            lines += [
                row("Fecund NA", year, 1, 1, n, "x", eggs[group])
                for n, (sex, group) in self.morphs
                if not sex
            ]
            for i, season in itertools.product(range(3), self.seasons):
                factors = {
                    "Asel2": stock.selectivity(i, year, season),
                    "bodywt": stock.body_weight(i, year, season),
                }
                if self.new and i < 2 and year == BENCHMARK:
                    factors["F"] = at_msy[i, season] * factors["Asel2"]
                for name, fate in (
                    zip(("sel", "dead", "sel*ret"), FATES, strict=True) if i < 2 and year == FORECAST else ()
                ):
                    factors[f"{name}_nums"] = factors["Asel2"] * stock.share(fate, i, year)
                    factors[f"{name}*wt"] = factors[f"{name}_nums"] * factors["bodywt"]
                lines += [
                    row(name, i + 1, year, season + 1, sex + 1, n, "x", values[group, sex])
                    for name, values in factors.items()
                    for n, (sex, group) in self.morphs
                ]
        return lines

    def numbers(self):
        groups = "Settlement Platoon" if self.new else "SubMorph"
        lines = [row("Area Bio_Pattern", self.sex, "BirthSeas", groups, "Morph Yr Seas Beg/Mid Era", AGES)]
        parts = itertools.product(self.areas, self.morphs, self.states.items(), self.seasons)
        for area, (n, (sex, group)), ((year, era), each), season in parts:
            start, survival = (each[name][season][area, group, sex] for name in ("start", "survival"))
            for time, fish in (("B", start), ("M", start * survival**0.5)):
                lines.append(row(area + 1, self.labels(sex, group), n, year, season + 1, time, era, fish))
        return lines

    def caught(self, fates):
        """Of the fleet that releases fish. Under Pope's equation, only the dead of the history are printed."""
        lines = [row("Area Fleet Type Morph Yr Seas", AGES)]
        parts = itertools.product(self.morphs, self.records.items(), self.seasons, fates)
        for (n, (sex, group)), (year, each), season, fate in parts:
            fish = (each["caught"][season][0] * self.stock.share(fate, 0, year))[group, sex]
            fish = fish * (not self.stock.pope or (fate == "dead" and year <= LAST))
            lines.append(row(1, 1, "ret" if fate == "retain" else fate, n, year, season + 1, fish))
        return lines

    def mortality(self):
        """Only for the first platoon."""
        header = [
            "Bio_Pattern",
            self.sex,
            "BirthSeas",
            *["Settlement"] * self.new,
            "Platoon Seas",
            *["Yr"] * self.new,
        ]
        parts = itertools.product(
            self.morphs, (BENCHMARK, *self.records) if self.new else (LAST,), self.seasons
        )
        return ["Method: 0", row(header, AGES)] + [
            row(
                self.labels(sex, group), season + 1, [year] * self.new, self.stock.mortality(year)[group, sex]
            )
            for (_, (sex, group)), year, season in parts
            if not self.stock.groups[group][2]
        ]

    def weights(self):
        printed = (BENCHMARK, *self.records) if self.new else (BENCHMARK, FIRST, 2009)
        return [row("Morph Yr Seas", AGES)] + [
            row(n, year, season + 1, self.stock.weight(year, season)[group, sex])
            for (n, (sex, group)), year, season in itertools.product(self.morphs, printed, self.seasons)
        ]

    def unfished_z(self):
        return [row("Bio_Pattern Gender Year", AGES)] + [
            row(
                self.stock.groups[group][0] + 1,
                sex + 1,
                year,
                self.stock.mortality(year)[group, sex, :-1],
                "_",
            )
            for (_, (sex, group)), year in itertools.product(self.morphs, YEARS)
        ]


def write_run(folder, stock):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "Report.sso").write_text(report(stock), encoding="utf-8")
    return folder


def write_draws(folder, best, count=4):
    """Stocks with other parameters and luck, that gave the same catch. Returns each with its records."""
    folder.mkdir(parents=True, exist_ok=True)
    removals = {year: best.removals(each, year) for year, each in best.simulate().items()}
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
        yearly = [
            each[key] for key in ("ssb", "recruits") for each in list(records.values())[: len(YEARS) + 1]
        ]
        files["derived_posteriors"].append(row(2 * i, 100.0, stock.ssb0, yearly, bmsy, msy))
        for sex, numbers in enumerate(records[FORECAST]["numbers"], 1):
            files["posterior_vectors"].append(row(1, 2 * i, 100.0, "N_at_Age", 1, sex, numbers))
        draws.append((stock, records))
    for name, lines in files.items():
        (folder / f"{name}.sso").write_text("\n".join([*lines, ""]), encoding="utf-8")
    return draws
