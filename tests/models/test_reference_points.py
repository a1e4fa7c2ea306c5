"""Reference points that do not exist, those under other conditions, and those that a user names."""

import shutil

import numpy as np
import pytest
from pytest import approx

import mse
from tests.independent import eight_ages as stock
from tests.independent.eight_ages import LONG, catch, last, perfect, run, values, warned, write
from tests.studies import command
from tests.support import ROOT

GREEN = {"variable": "ssb", "above": "Bmsy", "and": {"variable": "f", "below": "Fmsy"}}
RISKS = {
    "pLRP": {"variable": "ssb", "below": "0.4 Bmsy"},
    "named": {"variable": "ssb", "below": "Blim"},
    "dynamic": {"variable": "ssb", "below": "0.01 dynamic_B0"},
    "worst": {"variable": "ssb", "below": "0.4 Bmsy", "statistic": "worst_year"},
}
GOOD = {
    "yield": {"variable": "landings", "above": "0.8 MSY"},
    "pHealthy": {"variable": "ssb", "above": "0.8 Bmsy"},
    "green": GREEN,
    "status": last("ssb", "Bmsy"),
}


@pytest.mark.parametrize(("m", "eggs"), [(0.6, "9.7"), (0.7, "6.3")])
def test_a_stock_that_cannot_replace_itself_is_never_safe(tmp_path, m, eggs):
    assert stock.equilibrium(0, m)[0] == 0
    decline = {"metric": "pLRP", "tolerance": {"lower": ["0.4 Bmsy", 0.05], "upper": ["0.8 Bmsy", 0.5]}}
    results = run(
        tmp_path,
        {"projection.with.natural_mortality": m},
        procedures={"fished": catch(100), "ramp": perfect(f_at_biomass=[["0.4 Bmsy", 0], [4000, 0.2]])},
        metrics=RISKS | GOOD,
        objectives={"limit": {"metric": "pLRP", "at_most": 0.1}, "decline": decline},
        reference_values={"Blim": "0.3 Bmsy"},
    )
    assert (values(results)[list(RISKS)] == 1).all(axis=None) and (values(results)[list(GOOD)] == 0).all(
        axis=None
    )
    assert not results.objectives["met"].any() and set(results.objectives["limit"]) == {0.1, 0.05}
    assert not results.trajectories("tac", procedure="ramp")["tac"].any()
    assert len(results.warnings) == 1 and warned(
        results, "1 of 1 draw the", "cannot replace itself", eggs, "10.7%"
    )
    assert (
        command("report", results.folder, "--set", "metrics.again={variable: ssb, below: Bmsy}").status == 0
    )
    assert values(mse.Results(results.folder))["again"].tolist() == [1, 1]
    assert "cannot replace itself" in (results.folder / "report.html").read_text().partition('id="answer"')[0]


def test_doomed_draws_among_others_are_counted_and_fail(tmp_path):
    steepness = np.linspace(0.3, 0.9, 20)
    doomed = (1 - steepness) / (4 * steepness) > 0.37  # of the unfished SSB per recruit, at M 0.35
    changes = {"draws": "draws.csv", "recruitment.steepness": "h", "projection.with.natural_mortality": 0.35}
    keys = {"procedures": {"closed": catch(0)}, "files": {"draws.csv": {"h": steepness}}}
    results = run(tmp_path, changes, metrics={"pLRP": RISKS["pLRP"]}, **keys)
    assert values(results).loc["closed", "pLRP"] == approx(doomed.mean()) and warned(
        results, "in 4 of 20 draws"
    )
    assert results.reference_points().sort_values("draw")["Bmsy"].isna().tolist() == doomed.tolist()
    assert command("report", results.folder).status == 0
    with pytest.raises(mse.InputError, match="no Fmsy to divide by"):
        run(tmp_path, changes, metrics={"f": last("f", "Fmsy")}, **keys)


def test_results_of_the_first_release_give_removals_too(tmp_path):
    folder = shutil.copytree(ROOT / "tests/compatibility/format-1/results", tmp_path / "old")
    assert command("report", folder, "--set", "metrics.dead={variable: removals}").status == 0
    results = mse.Results(folder)
    rows = results.trajectories(operating_model="h_0.6", procedure="ramp")
    assert values(results).loc["ramp", "dead"] == approx(rows.eval("landings + dead_discards").mean())


def test_a_stock_that_is_doomed_only_in_the_projection_is_named(tmp_path):
    changes = {"projection.with.natural_mortality": 0.7, "reference_points.with.natural_mortality": 0.2}
    assert warned(run(tmp_path, changes), "cannot replace itself in the projection")


@pytest.mark.parametrize(
    ("changes", "m"),
    [
        ({"natural_mortality": {"blocks": {2011: 0.2, 2016: 0.07}}}, 0.07),
        ({"projection.with.natural_mortality": 0.35}, 0.35),
    ],
)
def test_equilibrium_b0_follows_the_conditions_and_b0_does_not(tmp_path, changes, m):
    metrics = {"fixed": last("ssb", "B0"), "own": last("ssb", "equilibrium_B0")}
    results = run(
        tmp_path, changes, procedures={"closed": catch(0)}, projection=LONG | {"years": 400}, metrics=metrics
    )
    points = results.reference_points().iloc[0]
    assert [points.B0, points.equilibrium_B0] == approx([10000, stock.equilibrium(0, m)[0]])
    assert values(results).loc["closed", "own"] == approx(1)
    assert warned(results, "metrics.fixed", "equilibrium_B0") and not warned(results, "metrics.own")
    assert "which is equilibrium_B0" in command("refpoints", tmp_path / "study.yaml").out


def test_named_values_serve_metrics_objectives_and_rules_as_their_numbers_do(tmp_path):
    def study(folder, limit, trigger, **keys):
        estimate = {"survey_mean": "trawl", "q": 1, "bmsy": 4000}
        rule = {"harvest_rate_at_biomass": [[limit, 0], [trigger, 0.15]]}
        return run(
            tmp_path / folder,
            procedures={"index": {"estimate": estimate, "rule": rule}, "true": perfect(**rule)},
            metrics={"low": {"variable": "ssb", "below": limit}, "over": last("ssb", limit)},
            objectives={
                "slide": {"metric": "low", "tolerance": {"lower": [limit, 0.05], "upper": [trigger, 0.5]}}
            },
            **keys,
        )

    in_model = {"reference_values": {"Blim": 1, "Btrigger": "2 Blim", "USR": "0.8 Bmsy"}}
    files = {"model.yaml": str(stock.MODEL | in_model).replace("True", "true")}
    named = study("named", "Blim", "Btrigger", files=files, reference_values={"Blim": 4000})
    plain = study("plain", 4000, 8000)
    assert named.performance.equals(plain.performance) and named.objectives.equals(plain.objectives)
    points = named.reference_points().iloc[0]
    assert [points.Blim, points.USR] == approx([4000, 0.8 * points.Bmsy])
    assert command("report", named.folder, "--set", "metrics.again={variable: ssb, below: Blim}").status == 0
    again = values(mse.Results(named.folder))
    assert again["again"].tolist() == again["low"].tolist()
    (tmp_path / "data.csv").write_text("year,trawl,tac\n2020,6000,700\n")
    advice = command(
        "advise", tmp_path / "named/study.yaml", "--procedure", "index", "--data", tmp_path / "data.csv"
    )
    assert "450" in advice.out  # half way up the ramp, 0.075 of 6,000
    (tmp_path / "other.yaml").write_text(
        "reference_values: {Blim: 5}\nmetrics: {low: {variable: ssb, below: Blim}}"
    )
    assert (
        "not made with this value"
        in command("report", named.folder, "--metrics", tmp_path / "other.yaml").err
    )


def test_a_named_value_may_be_a_column_of_the_draws(tmp_path):
    changes = {"draws": "draws.csv", "reference_values": {"Blim": "Blim", "Bpa": "2 Blim"}}
    files, metrics = {"draws.csv": {"Blim": [100, 1e5]}}, {"low": {"variable": "ssb", "below": "Bpa"}}
    assert values(run(tmp_path, changes, files, metrics=metrics)).loc["steady", "low"] == 0.5


def test_named_multiples_and_rates_hold_in_each_area_and_amounts_in_the_total(tmp_path):
    results = run(
        tmp_path,
        operating_models={"shrimp": str(ROOT / "operating_models" / "shrimp")},
        procedures={"rule": perfect(f_at_biomass=[["0.1 Blim", 0], ["0.2 Blim", "Fref"]])},
        reference_values={"Blim": "0.4 Bmsy", "Total": 300_000, "Fref": 0.1},
        metrics={
            name: {"variable": "ssb", "below": level}
            for name, level in (("a", "Blim"), ("b", "0.4 Bmsy"), ("c", "Total"))
        },
    )
    row = values(results).loc["rule"]
    assert row.filter(regex="^a").tolist() == row.filter(regex="^b").tolist() and len(row) == 11
    assert results.trajectories("f_SFA6")["f_SFA6"].max() == approx(0.1)


@pytest.mark.parametrize(
    ("named", "phrase"),
    [
        ({"Bmsy": 5000}, "not one of the model's own"),
        ({"Floor": 5000}, "too high for a fishing mortality"),
        ({"Limit": "0.8 Fmsy"}, "Fmsy is a fishing mortality"),
        ({"Blim": "0.4 Bmys"}, "Did you mean 'Bmsy'"),
        ({"Blim": -1}, "greater than 0"),
        ({"Blim": 9000, "Btrigger": 5000}, "order of rising biomass"),
        ({"Blim": "0.4 Bmsy", "Btrigger": 5000}, "no reference point 'Bmsy', behind Blim"),
    ],
)
def test_a_bad_named_value_is_refused(tmp_path, named, phrase):
    rule = {
        "estimate": {"survey_mean": "trawl", "q": 1},
        "rule": {"f_at_biomass": [["Blim", 0], ["Btrigger", 0.2]]},
    }
    finished = command("check", write(tmp_path, procedures={"rule": rule}, reference_values=named))
    assert finished.status == 2 and phrase in finished.err


def test_a_year_without_carrying_capacity_counts_as_failing(tmp_path):
    barren = {"covariates.cod.future": {"replace": {"value": 1e6}}}
    keys = {
        "operating_models": {"shrimp": {"model": str(ROOT / "operating_models" / "shrimp"), "with": barren}}
    }
    low = {"variable": "ssb", "years": {"last": 3}, "below": "0.4 Bmsy_moving"}
    assert values(run(tmp_path, metrics={"low": low}, **keys)).loc["steady", "low"] == 1
    with pytest.raises(mse.InputError, match="no Fmsy_moving to divide by"):
        run(tmp_path, metrics={"f": last("f", "Fmsy_moving")}, **keys)
