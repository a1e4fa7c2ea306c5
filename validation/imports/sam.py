"""Imports of SAM fits against SAM's own figures, and of real Lowestoft files.

One fit is as SAM saved it. Six more are kept as tables of SAM's output, and are put back into SAM's structure here.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

import mse
from mse.core.streams import Streams
from mse.models.load import load_model
from mse.readers.r import read_objects
from tests.readers.r_files import R, write_rds
from validation import DATA, SHARED
from validation.imports.judging import SSB, starter
from validation.replay import replay
from validation.verdict import Comparison, Part, compare, require

FITS = SHARED / "state-space" / "sam"
STOCKS = (
    "north-sea-cod",
    "north-sea-herring",
    "north-sea-herring-bh",
    "spring-herring",
    "mackerel",
    "bluefin-tuna",
)
SPREAD = "The draws' SD of log SSB in the last year must be within 10% of the fit's."
ROUNDED = "SAM's figures are kept to about seven digits."


def saved_fit(scratch: Path) -> Iterator[Comparison]:
    require(DATA, "r-objects/sam_nsher.RData")
    source = DATA / "r-objects" / "sam_nsher.RData"
    report = read_objects(source)[0]["sdrep"]
    own = np.array(report["value"].names) == "logssb"
    ssb, sd = np.exp(report["value"].numbers()[own]), report["sd"].numbers()[own]
    best = replay(mse.import_model("sam", source, out=scratch / "best", best_fit=True).folder).ssb
    yield compare("best fit's SSB, worst year", best.iloc[0], ssb, 0.001, SSB)
    drawn = replay(mse.import_model("sam", source, out=scratch / "draws").folder).ssb
    yield compare("draws' median SSB, worst year", drawn.median(), ssb, 0.001, SSB)
    yield compare("SD of log SSB in the last year", np.log(drawn.iloc[:, -1]).std(), sd[-1], 0.1, SPREAD)
    yield starter(scratch / "draws")


def rebuilt(folder: Path) -> tuple[R, dict[str, Any]]:
    """The fit without its covariance, and the description that it was made from."""
    model = YAML(typ="safe").load(folder / "model.yaml")
    fleets, (youngest, oldest) = model["fleets"], model["ages"]
    count, catch = oldest - youngest + 1, fleets["catch"]
    seen, parameters = pd.read_csv(folder / "observations.csv"), pd.read_csv(folder / "parameters.csv")

    def wide(file: str, column: str) -> Any:
        return pd.read_csv(folder / file).pivot(index="year", columns="age", values=column).to_numpy()

    def row(keys: Any) -> Any:
        keys = np.atleast_1d(np.array(keys, float))
        return np.nan_to_num(np.pad(keys, (0, count - len(keys)), constant_values=-1), nan=-1)

    def keys(name: str) -> Any:
        return np.array([row(fleet.get(name)) for fleet in fleets.values()])

    def of_catch(values: Any) -> Any:
        return np.array([row(values), *[row(None)] * (len(fleets) - 1)])

    tables = {"natMor": "natural_mortality", "stockMeanWeight": "stock_weight", "propMat": "maturity"}
    tables |= {"propF": "f_before_spawning", "propM": "m_before_spawning"}
    data = {name: wide("biology.csv", column) for name, column in tables.items()}
    caught = pd.DataFrame(wide("biology.csv", "catch_weight")).dropna(how="all").to_numpy()
    data |= dict.fromkeys(("catchMeanWeight", "landMeanWeight", "disMeanWeight"), caught)
    number = seen["fleet"].map({name: at + 1 for at, name in enumerate(fleets)})
    data |= {
        "landFrac": np.ones_like(caught),
        "years": np.arange(model["years"][0], model["years"][1] + 1),
        "fleetTypes": np.array(
            [{"catch_at_age": 0, "index_at_age": 2, "ssb_index": 3}[each["type"]] for each in fleets.values()]
        ),
        "sampleTimes": np.array([each.get("timing", 0) for each in fleets.values()]),
        "maxAgePerFleet": seen["age"].fillna(-1).groupby(number).max().to_numpy(),
        "aux": np.column_stack([seen["year"], number, seen["age"].fillna(-1)]),
        "logobs": np.log(seen["value"].to_numpy()),
        "weight": seen["weight"].to_numpy(),
    }
    scaled = catch.get("catch_scale", {})
    conf = {
        "minAge": youngest,
        "maxAge": oldest,
        "maxAgePlusGroup": np.array([each.get("plus_group", each is catch) for each in fleets.values()]),
        "keyLogFsta": of_catch(model["f"]["state"]),
        "keyVarF": of_catch(model["f"]["sd"]),
        "corFlag": ["independent", "constant", "ar1"].index(model["f"]["correlation"]),
        "keyVarLogN": row(model["n"]["sd"]),
        "keyLogFpar": keys("q"),
        "keyVarObs": keys("sd"),
        "keyCorObs": keys("distance")[:, :-1],
        "obsCorStruct": ["AR" if "distance" in each else "ID" for each in fleets.values()],
        "fixVarToWeight": np.array([each.get("weights") == "variance" for each in fleets.values()]),
        "stockRecruitmentModelCode": ["random_walk", "ricker", "beverton_holt"].index(model["recruitment"]),
        "noScaledYears": len(scaled),
        "keyScaledYears": np.array(list(scaled)),
        "keyParScaledYA": np.outer(list(scaled.values()), np.ones(count)),
        "fbarRange": np.array(model["fbar_ages"]),
    }
    names = {
        "logFpar": "log_q",
        "logSdLogFsta": "log_sd_f",
        "logSdLogN": "log_sd_n",
        "logSdLogObs": "log_sd_obs",
    }
    names |= {"transfIRARdist": "log_distance", "rec_pars": "recruitment", "itrans_rho": "atanh_rho_f"}
    names |= {"logScale": "log_catch_scale"}
    pl = {
        name: parameters[parameters["parameter"] == own]["estimate"].to_numpy() for name, own in names.items()
    }
    states = [model["f"]["state"].index(each) for each in sorted(set(model["f"]["state"]) - {None})]
    pl |= {"logN": wide("states.csv", "log_n").T, "logF": wide("states.csv", "log_f").T[states]}
    ssb = np.log(pd.read_csv(folder / "summary.csv")["ssb"].to_numpy())
    report = {"value": R(ssb, names=["logssb"] * len(ssb))}
    return R(
        {"sdrep": report, "pl": pl, "data": R(data, fleetNames=list(fleets)), "conf": conf}, class_="sam"
    ), model


def tabled_fit(stock: str, scratch: Path) -> Iterator[Comparison]:
    require(FITS, stock)
    fit, described = rebuilt(FITS / stock)
    folder = mse.import_model("sam", write_rds(scratch / "fit.rds", fit), out=scratch / "model").folder
    theirs, model = pd.read_csv(FITS / stock / "summary.csv"), load_model(folder)
    block = model.start(np.zeros(1, int), Streams(1, 0, 1, deterministic=True), 1)
    yield compare("SSB, worst year", block.history("ssb")[0], theirs["ssb"], 0.001, SSB)
    yield compare("mean F, worst year", block.history("f")[0], theirs["fbar"], 1e-5, ROUNDED)
    predicted = pd.read_csv(FITS / stock / "fitted.csv")
    simulated, pairs = block.begin().observe()[0].compositions, []
    for name, (ages, values) in ((name, simulated[name]) for name in simulated):
        rows = predicted[predicted["fleet"] == name.removesuffix("_at_age")]
        # The ages of a survey's plus group are simulated one by one.
        pooled = described["fleets"][name.removesuffix("_at_age")]["plus_group"]
        for year, age, log in rows[["year", "age", "predicted_log"]].to_numpy():
            own = (ages == age) | ((ages > age) & pooled & (age == rows["age"].max()))
            pairs.append((values[0, int(year) - described["years"][0], own].sum(), np.exp(log)))
    known = np.array([pair for pair in pairs if np.isfinite(pair[0])])
    yield compare(f"expected index at age, worst of {len(known)}", *known.T, 1e-5, ROUNDED)
    yield starter(folder)


def lowestoft(stock: str, surveys: Path, count: int, scratch: Path) -> Iterator[Comparison]:
    """SAM's numbers and F with its input files, or with its biology where those are not kept."""
    require(FITS, stock, str(surveys))
    folder, options = FITS / stock, {}
    states, biology = pd.read_csv(folder / "states.csv"), pd.read_csv(folder / "biology.csv")
    tables = {"numbers": np.exp(states["log_n"]), "f": np.exp(states["log_f"]).fillna(0)}
    for key, file, column in (
        ("m", "nm.dat", "natural_mortality"),
        ("weight", "sw.dat", "stock_weight"),
        ("maturity", "mo.dat", "maturity"),
        ("spawning_time", "pm.dat", "m_before_spawning"),
        ("spawning_time_fishing", "pf.dat", "f_before_spawning"),
        ("catch_weight", "cw.dat", "catch_weight"),
    ):
        if (folder / "as-saved").exists():
            options[key] = folder / "as-saved" / file
        else:
            tables[key] = biology[column]
    for key, values in tables.items():
        options[key] = scratch / f"{key}.csv"
        states[["year", "age"]].assign(value=values).to_csv(options[key], index=False, na_rep="NA")
    model = mse.import_model("tables", out=scratch / "model", surveys=surveys, **options).folder
    yield compare(
        "SSB, worst year", replay(model).ssb.iloc[0], pd.read_csv(folder / "summary.csv")["ssb"], 0.001, SSB
    )
    kept = set(YAML(typ="safe").load(model / "model.yaml")["surveys"]) - {"assumed"}
    yield compare(
        "surveys kept", len(kept), count, 0, "Every survey in the file must be kept.", relative=False
    )
    yield starter(model)


PARTS: dict[str, Part] = {
    "SAM: North Sea herring, as saved": saved_fit,
    **{f"SAM: {stock}, rebuilt from its tables": partial(tabled_fit, stock) for stock in STOCKS},
    **{
        f"Lowestoft files: {stock}": partial(lowestoft, stock, surveys, count)
        for stock, surveys, count in (
            ("north-sea-cod", DATA / "lowestoft-more" / "north-sea-cod-survey.dat", 2),
            ("mackerel", DATA / "lowestoft-more" / "mackerel-survey.dat", 3),
            ("north-sea-herring", FITS / "north-sea-herring" / "as-saved" / "survey.dat", 3),
        )
    },
}
