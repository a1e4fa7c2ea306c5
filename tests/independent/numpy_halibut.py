"""The halibut closed loop on the NumPy reference, written from the paper's description."""

import numpy as np
import pandas as pd
from scipy.special import ndtr

from tests.independent.numpy_year import Fleet, beverton_holt, grow_older, pulse, survivorship, total
from tests.support import ROOT

FOLDER = ROOT / "operating_models" / "halibut"
DRAWS = pd.read_csv(FOLDER / "draws.csv")
LANDINGS = pd.read_csv(FOLDER / "landings.csv", index_col="year")

AGE = np.arange(1, 31)
LINF, K, POWER, CV = np.array([[120.81, 200.22], [0.08, 0.04], [1.35, 1.33], [0.18, 0.12]])[:, :, None]
LENGTH = LINF * (1 - (1 - 0.685 / LINF) * np.exp(-K * AGE**POWER))
WEIGHT = 0.00673 * LENGTH**3.12 / 1000
SHARES = np.array([0.2507, 0.6899, 0.0258, 0.0337]) / 1.0001
SURVEYS = {"HSfix": (20, 0.19, 0.0046, 29400), "HSrand": (25, 0.11, 0.0020, 27300)}  # step, SD, q, Bmsy
RULES = {  # status and F; status and change limit
    "rampedFmsy": ([0.4, 0.8], [0.05, 0.087], [0.4], [1.0]),
    "artic1.2Fmsy": ([0.4, 0.8, 1.2], [0.05, 0.8 * 0.087, 1.2 * 0.087], [0.4, 0.8], [1.0, 0.15]),
    "conF": ([1], [0.14], [1], [0.15]),
    "NoFish": ([1], [0], [1], [1.0]),
}
PROCEDURES = {"NoFish": ("HSfix", "NoFish", 81, False), "conF_0.14_15": ("HSfix", "conF", 81, False)} | {
    f"{survey}_{rule}_sl{size}_{large}170": (survey, rule, size, large == "rel")
    for survey in SURVEYS
    for rule in ("rampedFmsy", "artic1.2Fmsy")
    for size in (81, 86)
    for large in ("rel", "keep")
}


def logistic(x, x50, step):
    return 1 / (1 + np.exp(-np.log(19) * (x - x50) / step))


def shorter_than(size):
    return ndtr((size - LENGTH) / (CV * LENGTH))


SPAWNING = WEIGHT * logistic(AGE, 11.5, 3) * np.array([[0], [1]])


class Halibut:
    """`multipliers(process, years, sd)` gives lognormal errors with mean 1, (replicate, year)."""

    def __init__(self, replicates, multipliers, catch=pulse):
        draws = DRAWS.iloc[np.arange(replicates) % len(DRAWS)]
        self.catch = catch

        def column(name):
            return draws[name].to_numpy()[:, None, None]

        steps = np.c_[np.zeros(replicates), draws.filter(like="M_step")]
        yearly = (
            np.exp(steps.cumsum(axis=1)).T[:, :, None, None]
            * draws[["M_male", "M_female"]].to_numpy()[:, :, None]
        )
        self.mortality = yearly.mean(axis=0)
        alive = survivorship(self.mortality * np.ones(30))
        self.h, self.b0 = draws["h"].to_numpy(), draws["B0"].to_numpy()
        self.r0 = self.b0 / total(alive, SPAWNING)
        self.selectivity = [
            logistic(LENGTH, column("L50_LL3"), 30),
            logistic(LENGTH, column("L50_LL4"), 20),
            logistic(LENGTH, 55, 20) * logistic(LENGTH, 130, -40),
            logistic(LENGTH, 50, 20) * logistic(LENGTH, 100, -30),
        ]
        self.seen = {
            name: WEIGHT * logistic(LENGTH, column(f"L50_{name}"), each[0]) for name, each in SURVEYS.items()
        }
        self.errors = {
            name: draws[f"q_{name}"].to_numpy() * multipliers(f"survey {name}", range(2019, 2050), each[1]).T
            for name, each in SURVEYS.items()
        }
        future = multipliers("recruitment", range(2022, 2051), 0.75)
        self.luck = np.c_[np.exp(draws.filter(like="rec_dev")), future].T  # from 1971

        self.numbers, self.index = column("R_init") * alive, {name: [] for name in SURVEYS}
        for step, year in enumerate(range(1970, 2022)):
            if year in (1970, 1988, 1990, 1995):
                fleets = self.fleets(
                    [shorter_than(81) * (year >= first) for first in (1988, 1988, 1990, 1995)]
                )
            for name in SURVEYS if year >= 2019 else ():
                seen = total(self.numbers * np.exp(-yearly[step] / 2), self.seen[name])
                self.index[name].append(seen * self.errors[name][year - 2019])
            self.numbers = self.year(self.numbers, yearly[step], fleets, LANDINGS.loc[year].to_numpy(), step)[
                0
            ]

    def fleets(self, released):
        deaths = 1 - np.exp(-np.array([0.23, 0.23, 1.26, 1.26]))
        return [
            Fleet(s, 1 - p, d, WEIGHT) for s, p, d in zip(self.selectivity, released, deaths, strict=True)
        ]

    def year(self, numbers, mortality, fleets, targets, step):
        ssb = total(numbers, SPAWNING)
        survivors, landings, discards = self.catch(numbers, mortality, fleets, targets, 0.95)
        recruits = beverton_holt(ssb, self.h, self.r0, self.b0) * self.luck[step]
        return grow_older(survivors, recruits), ssb, landings, discards

    def project(self, survey, rule, size, release_large):
        """Each variable as (replicate, year), over 2022-2049."""
        fleets = self.fleets([shorter_than(size) + 0.8 * release_large * (1 - shorter_than(170))] * 4)
        seen, legal = self.seen[survey] * np.exp(-self.mortality / 2), WEIGHT * (1 - shorter_than(size))
        (status, f, limit_status, limits), (q, bmsy) = RULES[rule], SURVEYS[survey][2:]
        numbers, index, tac, rows = self.numbers, list(self.index[survey]), 5250.0, []
        for step in range(28):
            biomass = sum(index[-3:]) / 3 / q
            limit = np.interp(biomass / bmsy, limit_status, limits)
            raw = (1 - np.exp(-np.interp(biomass / bmsy, status, f))) * biomass
            tac = np.where(tac > 0, np.clip(raw, (1 - limit) * tac, (1 + limit) * tac), raw)
            index.append(total(numbers, seen) * self.errors[survey][3 + step])
            before = total(numbers, legal)
            numbers, *outcome = self.year(numbers, self.mortality, fleets, SHARES[:, None] * tac, 52 + step)
            rows.append([tac, before, *outcome])
        return dict(
            zip(
                ("tac", "legal_biomass", "ssb", "landings", "dead_discards"),
                np.transpose(rows, (1, 2, 0)),
                strict=True,
            )
        )
