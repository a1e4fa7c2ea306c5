"""A made-up stock of eight ages, with its equilibria worked out per recruit, apart from the package."""

import json

import numpy as np
from scipy.optimize import minimize_scalar

import mse

WEIGHT = np.array([0.2, 0.6, 1.2, 1.9, 2.6, 3.2, 3.7, 4.2])
MATURITY = np.array([0, 0, 0.3, 0.8, 1, 1, 1, 1])
SELECTIVITY = np.array([0, 0.2, 0.7, 1, 1, 1, 1, 1])
MODEL = {
    "status": "illustrative",
    "years": [2011, 2020],
    "ages": [1, 8],
    "weight": WEIGHT.tolist(),
    "maturity": MATURITY.tolist(),
    "natural_mortality": 0.2,
    "recruitment": {"b0": 10000, "steepness": 0.7, "sd": 0.5, "bias_correction": True},
    "fishing": {"equation": "baranov"},
    "fleets": {"boats": {"selectivity": SELECTIVITY.tolist(), "history": {"landings": 700}}},
    "surveys": {"trawl": {"timing": 0, "q": 1, "sd": 0.2}},
}
LENGTHS = {"length": [20, 35, 48, 58, 66, 72, 76, 80], "length_cv": 0.1}
DISCARDS = {
    "fishing.tac_on": "removals",
    "fleets.boats": {"retention": 0.6, "release_mortality": {"proportion": 1}},
    "fleets.boats.history": {"replace": {"removals": 700}},
}
LONG = {"years": 200, "replicates": 1, "deterministic": True}


def catch(amount):
    return {"rule": {"constant_catch": amount}}


def perfect(variable="biomass", **rule):
    return {"estimate": {"perfect": variable}, "rule": rule}


def last(variable, relative_to=None):
    return {"variable": variable, "years": {"last": 1}, "relative_to": relative_to}


def write(folder, changes=None, files=None, **keys):
    """A scenario on this stock with `changes`. `files` are texts, or tables as dictionaries of columns."""
    folder.mkdir(exist_ok=True, parents=True)
    for name, content in {"model.yaml": json.dumps(MODEL), **(files or {})}.items():
        if isinstance(content, dict):
            rows = [content, *zip(*content.values(), strict=True)]
            content = "".join(",".join(map(str, row)) + "\n" for row in rows)
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
        (folder / name).write_text(content)
    scenario = {
        "operating_models": {"stock": {"model": "model.yaml", "with": changes or {}}},
        "procedures": {"steady": catch(700)},
        "projection": {"years": 10, "replicates": 20},
        **keys,
    }
    (folder / "study.yaml").write_text(json.dumps(scenario, indent=1))
    return folder / "study.yaml"


def run(folder, changes=None, files=None, **keys):
    return mse.run(write(folder, changes, files, **keys), folder / "out", report=False, workers=1)


def values(results, column="value"):
    """By procedure and metric, in the first model."""
    table = results.table(column)
    return table.loc[table.index[0][0]]


def warned(results, *phrases):
    return any(all(phrase in warning for phrase in phrases) for warning in results.warnings)


def equilibrium(f, m=0.2, selectivity=SELECTIVITY):
    """SSB, removals and biomass, on the Beverton-Holt curve that M 0.2 gives."""

    def per_recruit(z):
        alive = np.exp(z - np.cumsum(z))
        alive[-1] /= 1 - np.exp(-z[-1])
        return alive

    unfished = per_recruit(np.full(8, 0.2)) @ (WEIGHT * MATURITY)
    alive = per_recruit(z := m + f * selectivity)
    share = alive @ (WEIGHT * MATURITY) / unfished
    numbers = alive * 10000 / unfished * max((2.8 * share - 0.3) / (2.5 * share), 0)
    return numbers @ (WEIGHT * MATURITY), numbers * (z - m) / z * (1 - np.exp(-z)) @ WEIGHT, numbers @ WEIGHT


def fmsy(selectivity=SELECTIVITY):
    search = {"bounds": (0, 1), "options": {"xatol": 1e-10}}
    return minimize_scalar(lambda f: -equilibrium(f, selectivity=selectivity)[1], **search).x
