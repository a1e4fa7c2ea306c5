"""The metrics that working groups ask for, against the stored trajectories."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter
from scipy.stats import norm

import mse
from mse.metrics.draw_reuse import ONCE
from mse.metrics.estimate import estimate_metric
from mse.metrics.objectives import Limit, judge
from mse.metrics.spec import MetricSpec, ObjectiveSpec
from mse.metrics.statistics import Summary
from tests.independent.eight_ages import DISCARDS, catch, run, values, write
from tests.studies import command

LOW = {"variable": "ssb", "below": "0.4 Bmsy"}
WORST = LOW | {"statistic": "worst_year"}
DEPLETED = {"recruitment.random_from": 2012, "fleets.boats.history": {"replace": {"f": 0.43}}}


def joined(results, **which):
    return results.trajectories(**which).merge(
        results.reference_points(), on=["operating_model", "replicate"]
    )


def test_the_worst_year_is_the_highest_yearly_risk(tmp_path):
    results = run(
        tmp_path,
        DEPLETED,
        procedures={"rebuild": catch(250)},
        projection={"years": 40, "replicates": 1000, "block_size": 300},
        metrics={"risk3": WORST, "safe": {"variable": "ssb", "above": "0.4 Bmsy", "statistic": "worst_year"}},
        objectives={"limit": {"metric": "risk3", "at_most": 0.05}},
    )
    yearly = joined(results).eval("low = ssb < 0.4 * Bmsy").groupby("year")["low"].mean()
    assert (
        values(results).loc["rebuild"].tolist() == approx([yearly.max(), 1 - yearly.max()]) == [0.146, 0.854]
    )
    assert values(results, "se").loc["rebuild", "risk3"] == approx(np.sqrt(0.146 * 0.854 / 1000), rel=0.1)
    assert results.objectives[["met", "close"]].to_numpy().tolist() == [[False, False]]


def test_a_set_pools_its_models_before_it_picks_the_year_or_the_median(tmp_path):
    models = {
        "early": {"model": "model.yaml", "with": DEPLETED, "relative_weight": 3},
        "late": {
            "model": "model.yaml",
            "with": {"projection.with.recruitment.b0": 4000, "reference_points.with.recruitment.b0": 10000},
        },
    }
    pooled = {"variable": "ssb", "years": {"last": 8}, "statistic": "pooled", "across": "median"}
    keys = {"procedures": {"a": catch(250), "b": catch(300)}, "projection": {"years": 30, "replicates": 200}}
    results = run(tmp_path, operating_models=models, metrics={"risk3": WORST, "median": pooled}, **keys)
    table, rows = results.table().xs("a", level="procedure"), joined(results, procedure="a")
    yearly = rows.eval("low = ssb < 0.4 * Bmsy").groupby(["year", "operating_model"])["low"].mean().unstack()
    assert table.loc["reference", "risk3"] == approx((yearly @ [0.75, 0.25]).max())
    assert table.loc["reference", "risk3"] < yearly.max() @ [0.75, 0.25] - 0.02
    early, late = (rows.query("year > 2042 and operating_model == @name")["ssb"] for name in models)
    assert table.loc["early", "median"] == approx(early.median())
    assert table.loc["reference", "median"] == approx(np.median([*early, *early, *early, *late]), rel=1e-3)
    assert (results.differences("a").query("procedure == 'b' and metric == 'median'")["se"] > 0).all()
    assert command("report", results.folder, "--set", "metrics.median.across=0.1").status == 0
    assert mse.Results(results.folder).table().loc[("early", "a")].tolist() == approx(
        [yearly["early"].max(), early.quantile(0.1)]
    )


def correlated(random, shape, rho=0.8):
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], random.normal(size=(shape[0], shape[1] + 30)))[:, 30:]


@pytest.mark.parametrize("risks", [np.full(30, 0.1), np.linspace(0.1, 0.001, 30), 0.1 * 0.3 ** np.arange(30)])
def test_the_worst_years_error_is_its_spread_and_a_true_tie_is_seldom_called(risks):
    random, spec = np.random.default_rng(1), MetricSpec.parse(WORST)
    found = [
        estimate_metric(spec, Summary(1.0 * (correlated(random, (400, 30)) < norm.ppf(risks))), ONCE)
        for _ in range(300)
    ]
    assert np.mean([each.se for each in found]) == approx(np.std([each.value for each in found]), rel=0.3)
    objective = ObjectiveSpec.parse({"metric": "risk", "at_most": 0.1})
    assert (
        np.mean([judge(objective, Limit(0.1, 0.1, 0.1), each, probability=True).close for each in found])
        > 0.9
    )


def test_a_pooled_medians_error_allows_for_correlated_years():
    random, spec = (
        np.random.default_rng(1),
        MetricSpec.parse({"variable": "ssb", "statistic": "pooled", "across": "median"}),
    )
    found = [estimate_metric(spec, Summary(correlated(random, (100, 20))), ONCE) for _ in range(400)]
    assert np.mean([each.se for each in found]) == approx(np.std([each.value for each in found]), rel=0.15)


def test_conditions_on_several_variables_and_removals(tmp_path):
    on_f = {"variable": "f", "below": "Fmsy"}
    metrics = {
        "green": {"variable": "ssb", "above": "Bmsy", "and": on_f},
        "when": {
            "variable": "landings",
            "statistic": "mean_when",
            "and": [on_f, {"variable": "ssb", "above": 4000}],
        },
        "removals": {"variable": "removals"},
    }
    results = run(tmp_path, DISCARDS, metrics=metrics, projection={"years": 20, "replicates": 50})
    rows = joined(results)
    green = rows.eval("ssb > Bmsy and f < Fmsy").mean()
    assert 0 < green < min(rows.eval("ssb > Bmsy").mean(), rows.eval("f < Fmsy").mean() + 1e-9)
    expected = [
        green,
        rows.query("f < Fmsy and ssb > 4000")["landings"].mean(),
        rows.eval("landings + dead_discards").mean(),
    ]
    assert values(results).loc["steady"].tolist() == approx(expected)
    assert "with SSB above Bmsy and F below Fmsy" in command("check", tmp_path / "study.yaml").out


def test_variability_can_count_the_first_change(tmp_path):
    aav = {"variable": "tac", "statistic": "aav", "first_change": True}
    metrics = {"aav": aav, "later": aav | {"years": [2022, 2030]}, "mean": aav | {"statistic": "mean_change"}}
    results = run(
        tmp_path, procedures={str(amount): catch(amount) for amount in (700, 70, 0)}, metrics=metrics
    )
    assert values(results).to_numpy() == approx(np.array([[0, 0, 0], [0.9, 0, 63], [1, 0, 70]]))


@pytest.mark.parametrize(
    ("metric", "phrase"),
    [
        ({"variable": "tac", "statistic": "aav", "years": [2020, 2030]}, "first_change: true"),
        ({"variable": "raw_tac", "statistic": "aav", "first_change": True}, "no value before"),
        ({"variable": "tac", "first_change": True}, "goes with the statistic"),
        ({"variable": "ssb", "statistic": "pooled"}, "across: median"),
        (WORST | {"across": "median"}, "mean over replicates"),
        (LOW | {"and": {"variable": "f"}}, "add 'below' or 'above'"),
        (LOW | {"and": {"variable": "f", "below": "Bmsy"}}, "f is a fishing mortality"),
        (LOW | {"and": [{"variable": "landing", "below": 5}]}, "Did you mean 'landings'"),
    ],
)
def test_a_metric_that_cannot_mean_what_it_says_is_refused(tmp_path, metric, phrase):
    finished = command("check", write(tmp_path, metrics={"bad": metric}))
    assert finished.status == 2 and phrase in finished.err


PLUGINS = """
import numpy as np
import mse

def rule(observations):
    details = {"signal": observations.indices["trawl"][:, -1]} if observations.year > 2022 else {}
    return mse.Advice(np.full(observations.replicates, 600.0), details=details)

def departure(t):
    return np.abs(t["ssb"][:, -1] / t["ssb"][:, -1].mean() - 1)

def in_tail(t):
    return t["ssb"][:, -1] < np.quantile(t["ssb"][:, -1], 0.02)

def own_removals(observations):
    return mse.Advice(observations.last_tac, details={"removals": 1, "unsolved": 1})

def by_fleet(t):
    return t["landings_boats"].mean()

def spread(t):
    return np.full(len(t["ssb"]), t["ssb"][:, -1].std())

def mean(t):
    return (t["ssb"] / t.reference("Bmsy"))[:, -1].mean()
"""


def test_a_plug_ins_detail_is_a_variable(tmp_path):
    keys = {"files": {"own.py": PLUGINS}, "procedures": {"own": {"python": "own.py:rule"}, "other": catch(1)}}
    metrics = {
        "signal": {"variable": "signal", "years": 2025},
        "index": {"variable": "index_trawl", "years": 2024},
    }
    found = values(run(tmp_path, metrics=metrics, projection={"years": 6, "store": "none"}, **keys))
    assert found.loc["own", "signal"] == found.loc["own", "index"] and np.isnan(found.loc["other", "signal"])
    with pytest.raises(mse.InputError, match="Did you mean 'signal'"):
        run(tmp_path, metrics={"slip": {"variable": "singal"}}, **keys)


@pytest.mark.parametrize("function", ["departure", "in_tail", "spread"])
@pytest.mark.parametrize("block_size", [1, 100])
def test_a_plug_in_that_looks_across_replicates_is_refused(tmp_path, function, block_size):
    projection, metrics = {"years": 5, "block_size": block_size}, {"own": {"python": f"own.py:{function}"}}
    with pytest.raises(mse.InputError, match="all_replicates: true"):
        run(tmp_path, files={"own.py": PLUGINS}, metrics=metrics, projection=projection)


@pytest.mark.parametrize("block_size", [16, 400])
def test_a_plug_in_can_see_all_replicates(tmp_path, block_size):
    metrics = {
        name: {"python": f"own.py:{name}", "all_replicates": True} for name in ("departure", "spread", "mean")
    }
    metrics["plain"] = {"variable": "ssb", "years": 2025, "relative_to": "Bmsy"}
    projection = {"years": 5, "replicates": 400, "block_size": block_size}
    results = run(tmp_path, files={"own.py": PLUGINS}, metrics=metrics, projection=projection)
    ssb = results.trajectories("ssb").query("year == 2025")["ssb"].to_numpy()
    found, errors = values(results).loc["steady"], values(results, "se").loc["steady"]
    assert found.tolist()[:3] == approx([np.abs(ssb / ssb.mean() - 1).mean(), ssb.std(), found["plain"]])
    assert errors["mean"] == approx(errors["plain"], rel=0.2)  # from 100 resamples
    again = f"metrics.again={{python: '{tmp_path}/own.py:spread', all_replicates: true}}"
    assert command("report", results.folder, "--set", again).status == 0
    assert values(mse.Results(results.folder)).loc["steady", "again"] == approx(ssb.std())


def test_one_number_over_reused_draws_has_the_error_of_the_built_in_mean(tmp_path):
    files = {"own.py": PLUGINS, "draws.csv": {"M": np.linspace(0.1, 0.3, 10)}}
    own = {"python": "own.py:mean", "all_replicates": True}
    metrics = {"own": own, "plain": {"variable": "ssb", "years": 2025, "relative_to": "Bmsy"}}
    keys = {"changes": {"draws": "draws.csv", "natural_mortality": "M"}, "files": files}
    results = run(tmp_path, metrics=metrics, projection={"years": 5, "replicates": 70}, **keys)
    assert results.performance["se"][0] == approx(results.performance["se"][1], rel=0.2)
    for slip, phrase in (
        ({"across": "median"}, "no quantiles"),
        ({"python": "own.py:by_fleet"}, "would not be stored"),
    ):
        with pytest.raises(mse.InputError, match=phrase):
            run(tmp_path, metrics={"own": own | slip}, **keys)


def test_a_detail_is_never_taken_for_the_models_own_series(tmp_path):
    keys = {"files": {"own.py": PLUGINS}, "procedures": {"own": {"python": "own.py:own_removals"}}}
    assert "unsolved" not in set(run(tmp_path, **keys).diagnostics["event"])
    with pytest.raises(mse.InputError, match="a detail 'removals' too"):
        run(tmp_path, metrics={"dead": {"variable": "removals"}}, **keys)
