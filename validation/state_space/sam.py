"""Six stocks fitted here, from the default starting values, against SAM's own fits of them."""

from pathlib import Path

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

from mse.core.document import as_document
from mse.core.errors import Place
from mse.fitting.state_space.fitter import Fitter
from mse.fitting.state_space.load import load_fit
from mse.fitting.state_space.refits import Refits
from validation.verdict import compare, require

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "state-space" / "sam"
STOCKS = (
    "north-sea-cod", "north-sea-herring", "north-sea-herring-bh", "spring-herring", "mackerel", "bluefin-tuna",
)  # fmt: skip


def stored(stock, name):
    require(FOLDER / stock, name)
    path = FOLDER / stock / name
    return YAML(typ="safe").load(path) if path.suffix == ".yaml" else pd.read_csv(path)


def fit_file(stock, scratch):
    """SAM's structure as a fit file. Each parameter takes SAM's name, such as log_q[0]."""
    model, observations = stored(stock, "model.yaml"), stored(stock, "observations.csv")
    ages = range(model["ages"][0], model["ages"][1] + 1)

    def shared(name, keys):
        if isinstance(keys, int):
            return {"shared": f"{name}[{keys}]"}
        return {age: shared(name, key) for age, key in zip(ages, keys, strict=True) if key is not None}

    def biology(column):
        return {"table": str(FOLDER / stock / "biology.csv"), "column": column}

    def data(name, fleet):
        rows, path = observations[observations["fleet"] == name], scratch / f"{stock}-{name}.csv"
        rows.drop(columns=["fleet"] + ["age"] * (fleet["type"] == "ssb_index")).to_csv(path, index=False)
        keys = {"file": str(path), "column": "value", "sd": shared("log_sd_obs", fleet["sd"])}
        if "weights" in fleet:
            keys[fleet["weights"]] = {"file": str(path), "column": "weight"}
        if "distance" in fleet:
            keys["age_correlation"] = shared("log_distance", fleet["distance"])
        return keys | ({"plus_group": True} if fleet.get("plus_group") else {})

    states, catch = pd.Series(ages).groupby(model["f"]["state"]), model["fleets"]["catch"]
    f = {"process": "random_walk", "ages": [f"{own.min()}-{own.max()}" for _, own in states]}
    f |= {"sd": shared("log_sd_f", model["f"]["sd"])}
    if model["f"]["correlation"] != "independent":
        f |= {"age_correlation": shared("atanh_rho_f", 0), "correlation_form": model["f"]["correlation"]}
    fishery = {"f": f, "at_age": data("catch", catch)}
    if scaled := catch.get("catch_scale"):
        years = range(model["years"][0], model["years"][1] + 1)
        blocks = {year: shared("log_catch_scale", scaled[year]) if year in scaled else 1 for year in years}
        fishery["catch_scale"] = {"blocks": blocks}
    surveys = {
        name: {"q": shared("log_q", fleet["q"])}
        | (
            {"total": data(name, fleet) | {"measures": "ssb"}}
            if fleet["type"] == "ssb_index"
            else {"at_age": data(name, fleet), "timing": fleet["timing"]}
        )
        for name, fleet in model["fleets"].items()
        if name != "catch"
    }
    recruitment = {"curve": model["recruitment"], "sd": shared("log_sd_n", model["n"]["sd"][0])}
    if model["recruitment"] != "random_walk":
        recruitment |= {"alpha": shared("recruitment", 0), "beta": shared("recruitment", 1)}
    return {
        "kind": "state_space",
        "name": stock,
        "years": model["years"],
        "ages": model["ages"],
        "f_ages": model["fbar_ages"],
        "natural_mortality": biology("natural_mortality"),
        "weight": biology("stock_weight"),
        "maturity": biology("maturity"),
        "spawning_time": biology("m_before_spawning"),
        "spawning_time_fishing": biology("f_before_spawning"),
        "recruitment": recruitment,
        "survival": {"sd": shared("log_sd_n", [None, *model["n"]["sd"][1:]])},
        "fleets": {"fishery": fishery},
        "surveys": surveys,
    }


def problem_of(stock, scratch):
    return load_fit(as_document(fit_file(stock, scratch), Place(stock)))


def stored_parameters(stock, model):
    """SAM's table of parameters, in our order."""
    table = stored(stock, "parameters.csv")
    table.index = table["parameter"] + "[" + table["index"].astype(str) + "]"
    return table.loc[[each.name for each in model.fixed_effects]]


def comparisons(stock, scratch):
    problem, theirs, basis = problem_of(stock, scratch), stored(stock, "fit.yaml"), "SAM's own fit"
    fitter = Fitter(problem.model, problem.data)
    ours, likelihood = fitter.fit(), theirs["optimum"]["marginal_nll"]
    yield compare(
        "marginal likelihood", ours.negative_log_likelihood, likelihood, 1e-4, basis, relative=False
    )
    yield compare("failed checks", sum(not each.passed for each in ours.checks), 0, 0, basis, relative=False)
    history, summary = ours.history(), stored(stock, "summary.csv")
    peels = len(theirs["retrospective"]["marginal_nll"])
    rho = Refits(fitter, ours).retrospective(peels).mohns_rhos
    for name, column in {"ssb": "ssb", "f": "fbar", "recruits": "recruits"}.items():
        own, se = (
            history[history["variable"] == name],
            np.log(summary[f"{column}_high"] / summary[column]) / 2,
        )
        yield compare(column, own["estimate"], summary[column], 1e-3, basis)
        yield compare(f"SE of log {column}", own["log_se"], se, 0.02, basis)
        their_rho = theirs["retrospective"]["mohn_rho"][column]
        yield compare(f"Mohn's rho of {column}", rho[name], their_rho, 0.005, basis, relative=False)
    se = stored_parameters(stock, problem.model)["se"]
    yield compare("SEs of the parameters", ours.parameters()["link_se"], se, 0.02, basis)
    at_age, states = ours.at_age(), stored(stock, "states.csv")
    yield compare("SEs of log numbers", at_age["log_numbers_se"], states["log_n_se"], 0.02, basis)
    yield compare("SEs of log F", at_age["log_f_se"], states["log_f_se"], 0.02, basis)
