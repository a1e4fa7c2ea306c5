"""Neither the scale of an input nor the number of a solver's steps decides a result unseen."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from scipy.optimize import brentq

from mse.forecasting import ForecastRequest, forecast
from mse.models import solvers
from mse.models.age import stock as age_stock
from tests.independent import eight_ages as stock
from tests.independent import numpy_year as reference
from tests.independent.eight_ages import LENGTHS, catch, last, run, values, warned
from tests.studies import model, project, start

MEAN = {"replace": {"curve": "mean", "r0": 1000, "sd": 1.0, "autocorrelation": 0.8, "bias_correction": True}}


def test_the_scale_of_a_selectivity_does_not_decide_whether_the_stock_collapses(tmp_path):
    scaled = {"model": "model.yaml", "with": {"fleets.boats.selectivity": (stock.SELECTIVITY / 10).tolist()}}
    results = run(
        tmp_path,
        operating_models={"whole": "model.yaml", "tenth": scaled},
        procedures={"too_much": catch(900)},
        projection={"years": 25, "replicates": 100},
    )
    assert results.table()["pLRP"].tolist() == approx([0.408, 0.408], abs=5e-4)


def test_a_curve_that_no_age_climbs_is_capped_at_its_peak():
    far = {"logistic": "age", "x50": 14, "step": 4}
    changes = {"fleets.line.selectivity": far, "fleets.line.history.landings": 0}
    assert project(start(model(changes)), [1e9]).series("f") == approx(3)


def test_a_historical_harvest_rate_that_the_cap_cuts_is_counted(tmp_path):
    changes = {
        "fishing": {"equation": "pope", "max_rate": 0.5},
        "fleets.boats.history": {"replace": {"f": 0.6}},
    }
    assert warned(run(tmp_path, changes), "20 of 20 replicates", "historical catch")


@pytest.mark.parametrize("count", [16, 50])
@pytest.mark.parametrize("pressure", [0.1, 0.5, 0.62, 0.7, 1.5])
def test_many_fleets_agree_with_plain_iteration(count, pressure):
    ages = np.arange(1, 11)
    curves = [1 / (1 + np.exp(middle - ages)) for middle in np.linspace(2, 6, count)]
    fleets = {
        f"f{i}": {"selectivity": curve.tolist(), "share": 1 / count, "history": {"f": 0}}
        for i, curve in enumerate(curves)
    }
    simple = {"weight": {"replace": 1}, "maturity": {"replace": 1}, "fleets": {"replace": fleets}}
    tacs = 10000 * pressure * np.linspace(0.9, 1.1, 16)
    ours = project(start(model(simple), 16, deterministic=True), [tacs])
    alive = reference.survivorship(np.full((16, 1, 10), 0.2))
    gears = [reference.Fleet(curve[None, None], np.ones(1), 0.0, np.ones(1)) for curve in curves]
    _, landings, _ = reference.baranov(
        alive * 10000 / alive[0].sum(), 0.2, gears, [tacs / count] * count, 3.0
    )
    assert_allclose(ours.series("landings")[:, 0], landings, rtol=1e-9)
    assert not ours.series("unsolved").any()


@pytest.mark.parametrize("equation", ["baranov", "pope", "pulse"])
def test_fifty_fleets_fish_at_fmsy_and_report_a_shortfall(tmp_path, equation):
    fleets = {
        f"f{i}": {
            "selectivity": {"logistic": "age", "x50": middle, "step": 2},
            "share": 0.02,
            "history": {"landings": 10},
        }
        for i, middle in enumerate(np.linspace(2, 4, 50))
    }
    results = run(
        tmp_path,
        {"fleets": {"replace": fleets}, "fishing.equation": equation},
        procedures={"too_much": catch(3200), "right": stock.perfect(constant_f="Fmsy")},
        projection={"years": 120, "replicates": 1, "deterministic": True},
        metrics={"b": last("ssb", "Bmsy")},
    )
    assert results.diagnostics[["procedure", "event"]].to_numpy().tolist() == [["too_much", "shortfall"]]
    assert values(results).loc["right", "b"] == approx(1, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_msy_holds_the_shares_of_many_fleets_on_different_ages(tmp_path, seed):
    """No steady TAC over MSY can be taken in those shares, and one just under it can."""
    random = np.random.default_rng(seed)
    fleets = {
        f"f{i}": {
            "selectivity": {"normal": "age", "mode": float(mode), "sd": 0.7},
            "share": 1 / 30,
            "history": {"landings": 0},
        }
        for i, mode in enumerate(random.uniform(1, 8, 30))
    }
    results = run(
        tmp_path,
        {"fleets": {"replace": fleets}},
        procedures={
            str(times): stock.perfect(tac_at_biomass=[[0, f"{times} MSY"], [1, f"{times} MSY"]])
            for times in (0.99, 1.01)
        },
        projection={"years": 400, "replicates": 1, "deterministic": True},
    )
    assert results.diagnostics["procedure"].tolist() == ["1.01"] and not results.warnings


SHORT_LIVED = {
    "ages": [0, 2],
    "weight": [1, 1.5, 1.8],
    "maturity": 1,
    "natural_mortality": 2,
    "spawning_time": 0.5,
    "fleets.boats": {"selectivity": [0.5, 1, 1], "history": {"landings": 2000}},
}


@pytest.mark.parametrize("steepness", [1.2, 2.5])
def test_recruits_that_spawn_in_their_first_year_are_on_the_curve(tmp_path, steepness):
    weight, selectivity = np.array([1, 1.5, 1.8]), np.array([0.5, 1, 1])

    def per_recruit(f):
        alive = np.exp((z := 2 + f * selectivity) - np.cumsum(z)) / [1, 1, 1 - np.exp(-z[-1])]
        return alive * np.exp(-z / 2) @ weight, alive * f * selectivity / z * -np.expm1(-z) @ weight

    def settled(f):
        spawners, landed = per_recruit(f)
        ssb = 10000 * (1 + np.log(spawners / per_recruit(0)[0]) / (1.25 * np.log(5 * steepness)))
        return ssb, ssb / spawners, ssb / spawners * landed

    results = run(
        tmp_path,
        SHORT_LIVED | {"recruitment": {"curve": "ricker", "steepness": steepness}},
        procedures={"steady": catch(2000)},
        projection={"years": 30, "replicates": 1, "deterministic": True},
        metrics={"ssb": last("ssb"), "recruits": last("recruits")},
    )
    expected = settled(brentq(lambda f: settled(f)[2] - 2000, 0, 1))[:2]
    assert values(results).loc["steady"].tolist() == approx(expected, rel=1e-8)


@pytest.mark.parametrize("equation", ["pulse", "baranov"])
def test_a_catch_of_age_0_before_spawning_does_not_tip_the_stock_into_collapse(tmp_path, equation):
    """The same TAC is also met by few recruits under a high F."""
    changes = {
        "ages": [0, 3],
        "weight": [1, 1.2, 1.4, 1.5],
        "maturity": [0, 1, 1, 1],
        "natural_mortality": 1,
        "spawning_time": 0.9,
        "fishing.equation": equation,
        "recruitment.steepness": 0.9 if equation == "pulse" else 0.7,
        "fleets.boats.selectivity": 1,
    }
    keys = {"procedures": {"rule": stock.perfect(constant_f="Fmsy")}, "metrics": {"ssb": last("ssb", "Bmsy")}}
    assert values(run(tmp_path, changes, projection=stock.LONG, **keys)).to_numpy() == approx(1)
    results = run(tmp_path, changes, **keys)
    missed = ~np.isclose(results.trajectories()["f"], results.reference_points()["Fmsy"][0])
    assert missed.mean() == approx(results.diagnostics.query("event == 'unsolved'")["share_of_years"].sum())


def test_a_jump_over_zero_is_not_taken_for_a_root():
    where, found = solvers.root(
        lambda x: np.where(x < [2, 9], x - 3, 5.0), np.zeros(2), np.ones(2), residual=1e-8
    )
    assert where == approx([2, 3]) and where[0] < 2 and found.tolist() == [False, True]


def test_a_search_that_runs_out_of_steps_is_counted(tmp_path, monkeypatch):
    def cut_short(*arguments, **options):
        return solvers.root(*arguments, tolerance=-1.0)

    monkeypatch.setattr(age_stock, "root", cut_short)
    monkeypatch.setattr(solvers, "_MOST_STEPS", 12)
    results = run(tmp_path, SHORT_LIVED, metrics={"ssb": last("ssb")})
    assert "unsolved" in set(results.diagnostics["event"]) and warned(results, "could not be solved")


def test_given_recruits_of_age_0_do_not_follow_the_tac(tmp_path):
    numbers = {"years": 2021, "at_age": [1000, 800, 600, 450, 300, 200, 120, 200]}
    results = run(
        tmp_path,
        {"ages": [0, 7], "spawning_time": 0.8, "history.numbers": numbers},
        procedures={"closed": catch(0), "fished": catch(2500)},
        metrics={"recruits": {"variable": "recruits", "years": 2021}},
    )
    assert values(results)["recruits"].tolist() == [1000, 1000]


@pytest.mark.parametrize("more", [{}, {"recruitment.deviations": 0}, {"recruitment.random_from": 2020}])
def test_recruits_start_on_the_curve_when_no_deviation_was_estimated(tmp_path, more):
    results = run(
        tmp_path,
        {"recruitment": MEAN} | more,
        projection={"years": 3, "replicates": 20000, "store": "none"},
        metrics={
            str(year): {"variable": "recruits", "years": year, "relative_to": "R0"} for year in (2021, 2023)
        },
    )
    assert values(results).loc["steady"].tolist() == approx([1, 1], abs=0.03)  # 3 standard errors


def test_a_last_deviation_of_exactly_0_is_doubted(tmp_path):
    changes = {"recruitment": MEAN, "recruitment.deviations": {"blocks": {2011: 0.3, 2019: 0}}}
    assert warned(run(tmp_path, changes), "deviation of 2020 is exactly 0", "random_from")


def test_errors_in_a_constant_m_keep_its_mean_from_the_first_year():
    errors = {"sd": 0.6, "autocorrelation": 0.8, "bias_correction": True}
    block = start(model({"processes.natural_mortality.errors": errors}), 20000, 3)
    assert project(block, [0] * 3).series("natural_mortality").mean(axis=0) == approx(0.2, rel=0.015)


@pytest.mark.parametrize("period", ["projection", "reference_points"])
def test_an_earlier_window_keeps_the_size_limit_in_force(tmp_path, period):
    limit = {"minimum_size": {"blocks": {2011: 0, 2018: 55}}, "release_mortality": {"proportion": 0.8}}
    changes = LENGTHS | {"fleets.boats": limit}
    models = {"last": changes, "earlier": changes | {f"{period}.years": [2011, 2015]}}
    results = run(
        tmp_path,
        operating_models={name: {"model": "model.yaml", "with": each} for name, each in models.items()},
        procedures={"steady": catch(600)},
        projection={"years": 10, "replicates": 1, "deterministic": True},
        metrics={"discards": {"variable": "dead_discards"}},
    )
    assert results.table()["discards"].tolist() == approx([92, 92], abs=0.5)
    assert results.reference_points()["MSY"].nunique() == 1


def test_late_spawners_in_equilibrium_are_as_likely_to_rise_as_to_decline():
    changes = {"years": [1871, 2020], "spawning_time": 0.5, "fleets.line.history": {"replace": {"f": 0.3}}}
    rows = forecast(model(changes | {"recruitment.sd": 0.2}), ForecastRequest(replicates=1000))
    row = next(row for row in rows if row.option == "recent F")
    assert row.ssb_change == approx(0, abs=0.003) and row.risk_of_decline == approx(0.5, abs=0.07)
