"""Two models of yellowtail flounder fitted here, from the default starting values, against WHAM's stored fits."""

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

from mse.core.document import as_document
from mse.core.errors import Place
from mse.fitting.state_space.fitter import Fitter
from mse.fitting.state_space.load import load_fit
from validation.state_space import sam
from validation.verdict import compare, require

FOLDER = sam.FOLDER.parent / "wham" / "yellowtail"
FITS = ("iid", "2dar1")


def stored(name):
    require(FOLDER, name)
    return YAML(typ="safe").load(FOLDER / name) if name.endswith(".yaml") else pd.read_csv(FOLDER / name)


def stored_parameters(fit):
    return stored(f"parameters_{fit}.csv").set_index(["parameter", "index"])["value"].sort_index()


def fit_file(fit, scratch):
    """Only which selectivities are held at 1 is taken from WHAM's estimates."""
    settings, theirs, totals = stored("fits.yaml")[fit], stored_parameters(fit), stored("totals.csv")
    corrected = {"bias_correction": settings["bias_correction"]}

    def biology(column):
        return {"table": str(FOLDER / "biology.csv"), "column": column}

    def gear(name, measures):
        own, path = totals[totals["fleet"] == name], scratch / f"{name}.csv"
        own[["year", "value", "sd", "sample_size"]].to_csv(path, index=False)
        held = {
            int(age): 1 if value == 1 else "estimate" for age, value in theirs[f"selectivity_{name}"].items()
        }
        composition = {
            "file": str(FOLDER / "compositions.csv"),
            "where": {"fleet": name},
            "zeros": "leave_out",
        }
        composition |= {
            "likelihood": "logistic_normal",
            "sample_size": {"table": str(path), "column": "sample_size"},
        }
        return {
            "selectivity": {"at_age": held},
            "total": {
                "file": str(path),
                "column": "value",
                "sd_column": "sd",
                "measures": measures,
                **corrected,
            },
            "composition": composition,
        } | ({} if name == "catch" else {"timing": float(own["timing"].iloc[0])})

    correlation = "estimate" if fit == "2dar1" else 0
    return {
        "kind": "state_space",
        "years": [1973, 2016],
        "ages": [1, 6],
        "f_ages": [4, 5],
        "natural_mortality": biology("natural_mortality"),
        "weight": biology("stock_weight"),
        "maturity": biology("maturity"),
        "spawning_time": biology("spawning_time"),
        "first_numbers": "fixed",
        "recruitment": {"curve": settings["recruitment"], "coupled": True, **corrected},
        "survival": {"autocorrelation": correlation, "age_correlation": correlation, **corrected},
        "fleets": {"catch": gear("catch", "biomass") | {"f": "by_year", "weight": biology("catch_weight")}},
        "surveys": {name: gear(name, "numbers") for name in ("spring", "fall")},
    }


def problem_of(fit, scratch):
    return load_fit(as_document(fit_file(fit, scratch), Place(fit)))


def comparisons(fit, scratch):
    problem, settings = problem_of(fit, scratch), stored("fits.yaml")[fit]
    ours = Fitter(problem.model, problem.data).fit()
    basis = "WHAM's stored fit"
    yield compare(
        "marginal likelihood",
        ours.negative_log_likelihood,
        settings["marginal_nll"],
        1e-3,
        basis,
        relative=False,
    )
    yield compare("fixed effects", len(ours.names), settings["fixed_effects"], 0, basis, relative=False)
    yield compare("failed checks", sum(not each.passed for each in ours.checks), 0, 0, basis, relative=False)
    numbers = np.exp(stored(f"states_{fit}.csv")["log_n"].to_numpy().reshape(ours.model.shape))
    basis = "the states at WHAM's estimates, from a separate program"
    yield compare(
        "numbers at age", np.exp(ours.best.states.reshape(numbers.shape))[1:], numbers[1:], None, basis
    )
