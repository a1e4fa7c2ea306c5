"""Two small stocks, and data simulated from them by code that shares nothing with mse.fitting."""

import json

import numpy as np
import pandas as pd
from scipy import optimize, stats

FIRST, LAST = 1991, 2020
YEARS = np.arange(FIRST, LAST + 1)
SEXES = ("male", "female")
# Catches rise and fall, so that the stock shows both its size and its productivity.
SHAPE = np.interp(YEARS, [FIRST, 2002, 2010, LAST], [0.5, 1.6, 0.6, 0.8])
DEVIATIONS = {"draws": "rec_dev", "by": "year", "years": [FIRST + 1, LAST], "outside": 0}
COMMON_PRIORS = {
    "B0": {"lognormal": [30_000, 0.2]},
    "h": {"beta": [28, 12], "between": [0.25, 0.99]},
    "rec_dev": {"normal": [0, 0.5], "years": [FIRST + 1, LAST]},
}
STOCKS = {
    "halibut-like": {
        "ages": 20, "equation": "pulse", "linf": (120, 190), "k": (0.12, 0.08), "maturity": 9, "limit": 81,
        "catches": {"line": 1100, "trawl": 200}, "timing": 0.5, "measures": "numbers",
        "priors": {
            **COMMON_PRIORS,
            "M_male": {"lognormal": [0.17, 0.15]},
            "M_female": {"lognormal": [0.15, 0.15]},
            "L50_line": {"normal": [85, 6]},
            "L50_survey": {"normal": [55, 6]},
            "rho": {"beta": [5, 5]},
        },
    },
    "sablefish-like": {
        "ages": 25, "equation": "baranov", "linf": (68, 72), "k": (0.29, 0.25), "maturity": 6, "limit": 55,
        "catches": {"line": 1100, "trawl": 100}, "timing": 0.75, "measures": "biomass",
        "priors": {
            **COMMON_PRIORS,
            "M_male": {"lognormal": [0.08, 0.15]},
            "M_female": {"lognormal": [0.10, 0.15]},
            "L50_line": {"normal": [56, 3]},
            "L50_survey": {"normal": [48, 3]},
        },
    },
}  # fmt: skip


def model(stock):
    def by_sex(pair):
        return dict(zip(SEXES, pair, strict=True))

    def fleet(x50, share):
        selectivity = {"logistic": "length", "x50": x50, "step": 15}
        release = {"proportion": 0.3}
        return {
            "selectivity": selectivity,
            "minimum_size": stock["limit"],
            "release_mortality": release,
            "share": share,
        }

    return {
        "status": "illustrative",
        "years": [FIRST, LAST],
        "ages": [1, stock["ages"]],
        "sexes": list(SEXES),
        "length": {"von_bertalanffy": "age", "linf": by_sex(stock["linf"]), "k": by_sex(stock["k"]), "t0": -1},
        "length_cv": 0.12,
        "weight": {"power": "length", "a": 1e-5, "b": 3},
        "maturity": {"logistic": "age", "x50": stock["maturity"], "step": 3},
        "natural_mortality": {"male": "M_male", "female": "M_female"},
        "recruitment": {"b0": "B0", "steepness": "h", "deviations": DEVIATIONS, "sd": 0.5, "bias_correction": False},
        "fishing": {"equation": stock["equation"]},
        "legal_size": stock["limit"],
        "fleets": {"line": fleet("L50_line", 0.85), "trawl": fleet(45, 0.15)},
        "surveys": {
            "survey": {
                "selectivity": {"logistic": "length", "x50": "L50_survey", "step": 15},
                "measures": stock["measures"],
                "timing": stock["timing"],
                "q": "q",
                "sd": "index_sd",
            }
        },
        "history": {"landings": "landings.csv"},
    }  # fmt: skip


def draw_truth(stock, random):
    """From the priors, so that correct 95% intervals cover 95% of truths."""
    truth = {}
    for name, prior in stock["priors"].items():
        size = len(YEARS) - 1 if "years" in prior else None
        if "normal" in prior:
            truth[name] = random.normal(*prior["normal"], size)
        elif "lognormal" in prior:
            truth[name] = prior["lognormal"][0] * np.exp(random.normal(0, prior["lognormal"][1]))
        else:
            truth[name] = random.beta(*prior["beta"])
    return truth


class Population:
    """The true history. Arrays are (year, sex, age)."""

    def __init__(self, stock, truth):
        def logistic(x, x50, step):
            return 1 / (1 + 19.0 ** ((x50 - x) / step))

        age = np.arange(1, stock["ages"] + 1)
        self.length = np.array(stock["linf"])[:, None] * (
            1 - np.exp(-np.array(stock["k"])[:, None] * (age + 1))
        )
        weight, kept = 1e-5 * self.length**3, stats.norm.sf(stock["limit"], self.length, 0.12 * self.length)
        spawning = weight[1] * logistic(age, stock["maturity"], 3)
        natural, h = np.array([[truth["M_male"]], [truth["M_female"]]]), truth["h"]
        selectivity = np.array([logistic(self.length, x50, 15) for x50 in (truth["L50_line"], 45)])
        deadly = selectivity * (kept + 0.3 * (1 - kept))
        numbers = 0.5 * np.exp(-natural * (age - 1))
        numbers[:, -1:] /= 1 - np.exp(-natural)
        r0 = truth["B0"] / (numbers[1] @ spawning)
        numbers, rows = numbers * r0, []

        def pulse(numbers, landings):
            numbers, caught = numbers * np.exp(-natural / 2), []
            seen = numbers
            for fleet in range(2):
                rate = landings[fleet] / (numbers * selectivity[fleet] * kept * weight).sum()
                caught.append(rate * numbers * selectivity[fleet])
                numbers = numbers * (1 - rate * deadly[fleet])
            return np.array(caught), seen, numbers * np.exp(-natural / 2)

        def baranov(numbers, landings):
            def catch(f):
                z = natural + np.tensordot(f, deadly, 1)
                return f[:, None, None] * selectivity * numbers * (1 - np.exp(-z)) / z, z

            f = optimize.fsolve(
                lambda f: (catch(f)[0] * kept * weight).sum((1, 2)) - landings, [0, 0], xtol=1e-11
            )
            caught, z = catch(f)
            return caught, numbers * np.exp(-stock["timing"] * z), numbers * np.exp(-z)

        for shape, deviation in zip(SHAPE, [*truth["rec_dev"], 0], strict=True):
            ssb, landings = numbers[1] @ spawning, shape * np.array(list(stock["catches"].values()))
            caught, seen, alive = (pulse if stock["equation"] == "pulse" else baranov)(numbers, landings)
            rows.append((ssb, caught[0], seen * logistic(self.length, truth["L50_survey"], 15)))
            recruits = 4 * h * r0 * ssb / (truth["B0"] * (1 - h) + (5 * h - 1) * ssb) * np.exp(deviation)
            numbers = np.hstack([np.full((2, 1), recruits / 2), alive[:, :-1]])
            numbers[:, -1] += alive[:, -1]
        self.ssb, self.caught, self.surveyed = map(np.array, zip(*rows, strict=True))
        self.landed = self.caught * kept
        self.released = (self.caught * (1 - kept) * weight).sum((1, 2))
        self.index = 0.002 * (self.surveyed * (weight if stock["measures"] == "biomass" else 1)).sum((1, 2))

    def at_length(self, fish, edges, smallest=-np.inf):
        """(year, sex, bin)"""
        limits = np.maximum([-np.inf, *edges[1:], np.inf], smallest)
        key = np.diff(stats.norm.cdf(limits, self.length[..., None], 0.12 * self.length[..., None]))
        return np.einsum("ysa,sal->ysl", fish, key)


def misread(ages):
    """(true age, age read): one year out either way in a fifth of cases, and never in the plus group."""
    chances = 0.8 * np.eye(ages) + 0.1 * (np.eye(ages, k=1) + np.eye(ages, k=-1))
    chances[0, 0], chances[-1] = 0.9, np.eye(ages)[-1]
    return chances


def write_case(folder, name, truth, random, noise=1.0):
    """Write a model, data and a fit; return the fit's path and the true population. `noise` scales each error."""
    stock = STOCKS[name]
    population, years = Population(stock, truth), pd.Index(YEARS, name="year")

    def lognormal(values, sd):
        return values * np.exp(noise * sd * random.standard_normal(values.shape))

    def write_composition(file, counts, bins, correlation):
        errors = random.standard_normal(counts.shape)
        for i in range(1, len(bins)):
            errors[..., i] = correlation * errors[..., i - 1] + np.sqrt(1 - correlation**2) * errors[..., i]
        counts = counts * np.exp(noise * 0.3 * errors)
        parts = {sex: pd.DataFrame(counts[:, i], years, bins) for i, sex in enumerate(SEXES)}
        pd.concat(parts, names=["sex"]).to_csv(folder / file)

    pd.DataFrame({fleet: size * SHAPE for fleet, size in stock["catches"].items()}, years).to_csv(
        folder / "landings.csv"
    )
    series = {"survey": lognormal(population.index, 0.15), "line": lognormal(population.released, 0.3)}
    pd.DataFrame(series, years).to_csv(folder / "series.csv")
    data = {
        "index": {"index": "survey", "file": "series.csv"},
        "releases": {"releases": "line", "file": "series.csv"},
    }
    if name == "halibut-like":
        edges, legal = np.arange(30, 131, 10), np.arange(80, 141, 10)
        surveyed = population.at_length(population.surveyed, edges)
        write_composition("survey.csv", surveyed, edges, truth["rho"])
        write_composition("line.csv", population.at_length(population.caught, legal, 81), legal, truth["rho"])
        female = lognormal(surveyed[:, 1] / surveyed.sum(axis=1), 0.1)
        pd.DataFrame(female, years, edges).loc[:, :90].reindex(columns=edges).to_csv(folder / "female.csv")
        data["female"] = {"proportion_female": "survey", "file": "female.csv"}
        kind, options = "lengths", {"correlation": "rho"}
    else:
        ages = pd.Index(range(1, stock["ages"] + 1), name="age")
        pd.DataFrame(misread(len(ages)), ages, ages).to_csv(folder / "misread.csv")
        for gear, fish in (("survey", population.surveyed), ("line", population.landed)):
            write_composition(f"{gear}.csv", (fish @ misread(len(ages)))[..., 1:], list(ages[1:]), 0.0)
        kind, options = "ages", {"ageing_error": {"matrix": "misread.csv"}}
    for gear in ("survey", "line"):
        for sex in SEXES:
            data[f"{gear}_{sex}"] = {kind: gear, "file": f"{gear}.csv", "sex": sex, **options}
    (folder / "model.yaml").write_text(json.dumps(model(stock), indent=1))
    (folder / "fit.yaml").write_text(
        json.dumps({"model": "model.yaml", "priors": stock["priors"], "data": data}, indent=1)
    )
    return folder / "fit.yaml", population
