"""Deterministic cases computed by openMSE (MSEtool 3.7.5), through YAML and the whole engine."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from tests.support import shared

CASES = ["bh_plain", "ricker_mage", "bh_dome_discards"]
POINTS = {
    "SSB0": ("B0", 1e-12),
    "MSY": ("MSY", 1e-8),
    "FMSY": ("Fmsy", 1e-4),
    "SSBMSY": ("Bmsy", 1e-4),
    "BMSY": ("biomass_at_msy", 1e-4),
}


def run_case(case, folder):
    source = shared("openmse", case)
    given = pd.read_csv(source / "scalars.csv").iloc[0].to_dict()

    def at_age(column):
        return {"table": str(source / "at_age.csv"), "column": column}

    model = {
        "years": [1970, 2021],
        "ages": [0, 30],
        "weight": at_age("weight"),
        "maturity": at_age("maturity"),
        "natural_mortality": at_age("M"),
        "recruitment": {
            "curve": {1: "beverton_holt", 2: "ricker"}[given["SRrel"]],
            "r0": given["R0"],
            "steepness": given["h"],
            "sd": 0,
        },
        "fishing": {"equation": "baranov", "tac_on": "removals", "max_rate": given["maxF"]},
        "fleets": {
            "fleet": {
                "selectivity": at_age("selectivity"),
                "retention": at_age("retention"),
                "release_mortality": {"proportion": at_age("discard_mortality")},
                "history": {"f": {"table": str(source / "history.csv"), "column": "F"}},
            }
        },
        "surveys": {
            "biomass_index": {"timing": 0, "q": given["q"], "sd": 0},
            "count": {"measures": "numbers", "timing": 0, "q": 1, "sd": 0},
        },
    }
    ramp = [[given["lrp"], given["umin"]], [given["usr"], given["umax"]]]
    procedures = {
        "const": {"rule": {"constant_catch": given["tac"]}},
        "high": {"rule": {"constant_catch": given["tac_high"]}},
        "ramp": {
            "estimate": {"survey_mean": "biomass_index", "years": 3, "q": given["q"]},
            "rule": {"harvest_rate_at_biomass": ramp},
        },
    }
    scenario = {
        "operating_models": {case: "model.yaml"},
        "procedures": procedures,
        "projection": {"years": 28, "replicates": 1},
    }
    (folder / "model.yaml").write_text(json.dumps(model))
    (folder / "scenario.yaml").write_text(json.dumps(scenario))
    return mse.run(folder / "scenario.yaml", folder / "out", report=False)


def comparisons(case, results):
    """(what, ours, theirs, tolerance)"""
    source = shared("openmse", case)
    for path in [source / "history.csv", *source.glob("proj_*.csv")]:
        ours = results.history() if path.stem == "history" else results.trajectories(procedure=path.stem[5:])
        ours = ours.assign(
            F=ours["f"],
            numbers=ours["index_count"],
            index=ours["index_biomass_index"],
            removals=ours["landings"] + ours["dead_discards"],
        )
        for column, theirs in pd.read_csv(path).items():
            yield "series", ours[column], theirs, 1e-9
    points, theirs = results.reference_points().iloc[0], pd.read_csv(source / "ref.csv").iloc[0]
    for name, (own, tolerance) in POINTS.items():
        yield own, points[own], theirs[name], tolerance
    yield "B0", results.history()["biomass"][0], theirs["B0"], 1e-12
    exact = json.loads(shared("openmse", "agreement.json").read_text())[case][
        "exact"
    ]  # the peer reads these off a coarse grid
    yield "F0.1", points["F0.1"], exact["F01"], 1e-5
    yield "Fspr", points["Fspr"], exact["F_SPR40"], 1e-7


@pytest.mark.parametrize("case", CASES)
def test_history_projections_and_reference_points(case, tmp_path):
    results = run_case(case, tmp_path)
    for what, ours, theirs, tolerance in comparisons(case, results):
        assert_allclose(ours, theirs, rtol=tolerance, err_msg=what)
    if case == "bh_plain":
        assert results.diagnostics[["procedure", "event"]].to_numpy().tolist() == [["high", "shortfall"]]
