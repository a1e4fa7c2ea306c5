"""Procedures, metrics and stored results, area by area."""

import json

import numpy as np
import pytest

import mse
from tests.support import ROOT

TRAWL = {"survey_mean": "trawl", "q": 1}


def run(folder, procedures, metrics, model=ROOT / "operating_models" / "shrimp", **projection):
    scenario = {
        "name": "areas",
        "operating_models": {"stock": str(model)},
        "procedures": procedures,
        "projection": {"years": 8, "replicates": 20, **projection},
        "metrics": metrics,
    }
    (folder / "scenario.yaml").write_text(json.dumps(scenario), encoding="utf-8")
    return mse.run(folder / "scenario.yaml", folder / "out", workers=1, report=False)


def test_each_area_gets_its_own_tac_and_metrics(tmp_path):
    procedure = {
        "estimate": TRAWL,
        "rule": {"constant_harvest_rate": 0.3},
        "areas": {"SFA7": {"rule": {"constant_harvest_rate": 0}}},
    }
    metrics = {
        "pLRP": {"variable": "ssb", "below": "0.8 Bmsy"},
        "patch": {"variable": "density_6-north"},
        "north": {"variable": "ssb_SFA4"},
    }
    results = run(tmp_path, {"rate": procedure}, metrics)
    paths, values = results.trajectories(), results.performance.set_index("metric")["value"]

    def series(name):
        return paths[name].to_numpy().reshape(20, 8)

    np.testing.assert_allclose(series("tac_SFA6")[:, 1:], 0.3 * series("index_trawl_SFA6")[:, :-1])
    assert not series("tac_SFA7").any()
    np.testing.assert_allclose(series("tac"), sum(series(f"tac_SFA{area}") for area in (4, 5, 6)))
    bmsy = results.reference_points()["Bmsy_SFA6"].iloc[0]
    assert 0 < values["pLRP[SFA6]"] == pytest.approx((series("ssb_SFA6") < 0.8 * bmsy).mean())
    assert list(values.index) == ["pLRP", *(f"pLRP[SFA{area}]" for area in (4, 5, 6, 7)), "patch", "north"]


def test_fishing_at_the_moving_fmsy_gives_each_area_its_moving_msy(tmp_path):
    procedure = {"estimate": {"perfect": "biomass"}, "rule": {"constant_f": "Fmsy_moving"}}
    metrics = {
        "catch": {"variable": "landings", "years": {"last": 1}, "relative_to": "MSY_moving"},
        "stock": {"variable": "ssb", "years": {"last": 1}, "relative_to": "Bmsy_moving"},
    }
    results = run(tmp_path, {"perfect": procedure}, metrics, years=300, replicates=1, deterministic=True)
    assert len(results.performance) == 10
    np.testing.assert_allclose(results.performance["value"], 1, rtol=1e-6)


def test_every_kind_of_procedure_without_lengths_runs(tmp_path):
    procedures = {
        "slope": {"rule": {"index_slope": {"survey": "trawl", "years": 3, "gain": 1}}},
        "ramp": {
            "estimate": TRAWL,
            "rule": {"harvest_rate_at_biomass": [[2e4, 0], [6e4, 0.2]]},
            "max_change": 0.2,
        },
        "shortcut": {"estimate": {"shortcut": "biomass", "sd": 0.2}, "rule": {"constant_f": "0.5 Fmsy"}},
    }
    results = run(tmp_path, procedures, {"catch": {"variable": "landings"}})
    catches = results.performance.query("metric == 'catch[SFA5]'")["value"]
    assert len(catches) == 3
    assert (catches > 5000).all()
    assert "failed" not in set(results.diagnostics["event"])


def test_a_production_model_is_fitted_in_each_area(tmp_path):
    catches = np.r_[np.linspace(10, 130, 20), np.full(10, 20)]
    (tmp_path / "patches.csv").write_text("patch,area,size\na,small,1\nb,large,10\n")
    rows = (f"{1991 + step},{catch},{10 * catch}\n" for step, catch in enumerate(catches))
    (tmp_path / "landings.csv").write_text("year,small,large\n" + "".join(rows))
    model = {"kind": "surplus_production", "years": [1991, 2020], "patches": "patches.csv"}
    model |= {"growth_rate": 0.3, "carrying_capacity": 1000, "history": {"landings": "landings.csv"}}
    model |= {"surveys": {"trawl": {"q": 1, "sd": 0.05, "timing": 0}}}
    (tmp_path / "model.yaml").write_text(json.dumps(model))
    procedure = {
        "estimate": {"production_model": {"surveys": "trawl", "priors": {}}},
        "rule": {"constant_f": "Fmsy"},
    }
    metrics = {"catch": {"variable": "landings", "years": {"last": 5}, "relative_to": "MSY"}}
    results = run(tmp_path, {"schaefer": procedure}, metrics, tmp_path, years=30)
    assert len(results.performance) == 3
    np.testing.assert_allclose(results.performance["value"], 1, atol=0.05)


def test_a_size_limit_is_refused_before_anything_runs(tmp_path):
    with pytest.raises(mse.InputError, match=r"minimum_size.*cannot apply a size limit"):
        run(
            tmp_path,
            {"sized": {"rule": {"constant_catch": 1}, "minimum_size": 17}},
            {"c": {"variable": "tac"}},
        )
    assert not (tmp_path / "out").exists()
