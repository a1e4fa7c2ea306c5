"""A rate that the operating model names means to a rule what it means to the reference points."""

import numpy as np
import pytest
from pytest import approx

import mse
from mse.report import figures
from mse.report.drawing.selection import Selection
from mse.report.study import Study
from tests.independent import eight_ages as stock
from tests.independent.eight_ages import DISCARDS, LENGTHS, LONG, last, perfect, run, values, warned
from tests.studies import command
from tests.support import shared
from validation.imports import ss3 as validate_imports

LATE = np.array([0, 0, 0, 0.3, 0.8, 1, 1, 1])
STATE = {name: last(name) for name in ("f", "ssb", "removals")}


def at_msy(selectivity=stock.SELECTIVITY):
    f = stock.fmsy(selectivity)
    return approx([f, *stock.equilibrium(f, selectivity=selectivity)[:2]], rel=1e-5)


@pytest.mark.parametrize("selectivity", [stock.SELECTIVITY, LATE])
def test_fishing_at_msy_settles_there_whatever_biomass_is_named(tmp_path, selectivity):
    procedures = {
        f"{rate}_{variable}": perfect(variable, **{key: rate})
        for key, rate in (("constant_f", "Fmsy"), ("constant_harvest_rate", "Umsy"))
        for variable in ("biomass", "ssb", "legal_biomass")
    }
    changes = {"fleets.boats.selectivity": selectivity.tolist()}
    results = run(tmp_path, changes, procedures=procedures, projection=LONG, metrics=STATE)
    for row in values(results).to_numpy():
        assert row == at_msy(selectivity)
    assert not results.warnings


@pytest.mark.parametrize("maximise", ["landings", "removals"])
def test_umsy_and_msy_are_turned_into_what_the_tac_counts(tmp_path, maximise):
    procedures = {
        "rate": perfect("legal_biomass", constant_harvest_rate="Umsy"),
        "amount": perfect(tac_at_biomass=[[0, 0], ["1.5 Bmsy", "1.5 MSY"]]),
    }
    changes = DISCARDS | {"reference_points.maximise": maximise}
    results = run(tmp_path, changes, procedures=procedures, projection=LONG, metrics=STATE)
    for row in values(results).to_numpy():
        assert row == at_msy()
    points = results.reference_points().iloc[0]
    assert [points.MSY_removals, points.MSY_landings] == approx([616.58, 0.6 * 616.58], rel=1e-5)


def test_a_procedures_own_size_limit_does_not_change_the_biomass_under_umsy(tmp_path):
    """The limit is the one that the fleet has anyway, so only the procedure's legal biomass differs."""
    limit = {"fleets.boats": {"minimum_size": 55, "release_mortality": {"proportion": 0.2}}}
    own = perfect("legal_biomass", constant_harvest_rate="Umsy") | {"minimum_size": 55}
    metrics = {"f": last("f", "Fmsy"), "ssb": last("ssb", "Bmsy"), "u": last("exploitation_rate", "Umsy")}
    results = run(tmp_path, LENGTHS | limit, procedures={"own": own}, projection=LONG, metrics=metrics)
    assert values(results).loc["own", ["f", "ssb"]].tolist() == approx([1, 1])
    assert warned(results, "metrics.u", "size rules of own")
    assert "F / Fmsy" in [
        text.get_text() for text in figures.kobe(results).findobj(lambda x: hasattr(x, "get_text"))
    ]


@pytest.mark.parametrize("size", [60, 70])
def test_a_higher_size_limit_does_not_raise_the_f_that_umsy_stands_for(tmp_path, size):
    limit = {"legal_size": 45, "fleets.boats": {"minimum_size": 45, "release_mortality": {"proportion": 0.2}}}
    own = perfect("legal_biomass", constant_harvest_rate="Umsy") | {"minimum_size": size}
    metrics = {"f": last("f", "Fmsy")}
    results = run(tmp_path, LENGTHS | limit, procedures={"own": own}, projection=LONG, metrics=metrics)
    assert values(results).loc["own", "f"] == approx(1, abs=0.05)


def test_a_rule_sees_the_ssb_that_late_spawners_leave(tmp_path):
    """On a ramp through Bmsy, an SSB from before the fishing would settle at a higher F."""
    ramp = perfect(f_at_biomass=[[0, 0], ["2 Bmsy", "2 Fmsy"]])
    metrics = {"f": last("f", "Fmsy"), "ssb": last("ssb", "Bmsy"), "shown": last("estimated_ssb", "Bmsy")}
    results = run(
        tmp_path, {"spawning_time": 0.8}, procedures={"ramp": ramp}, projection=LONG, metrics=metrics
    )
    assert values(results).loc["ramp"].tolist() == approx([1, 1, 1])


def test_the_kobe_plot_counts_fishing_at_fmsy_as_not_above_it(tmp_path):
    results = run(tmp_path, procedures={"rule": perfect(constant_harvest_rate="Umsy")})
    (drawn,) = Selection(Study(results._stored)).stocks
    ssb = results.trajectories().query("year == 2030")["ssb"].to_numpy()
    assert drawn.kobe("rule").safe == (ssb > results.reference_points()["Bmsy"][0]).mean() > 0.3


def test_a_shortcuts_error_scales_the_catch_at_f(tmp_path):
    biased = {"estimate": {"shortcut": "ssb", "sd": 0, "bias": 1.3}, "rule": {"constant_f": "Fspr"}}
    procedures = {"biased": biased, "right": perfect(constant_f="Fspr")}
    metrics = {"tac": {"variable": "tac", "years": 2021}}
    tacs = values(run(tmp_path, procedures=procedures, metrics=metrics))["tac"]
    assert tacs["biased"] == approx(1.3 * tacs["right"])


def test_only_perfect_information_allows_for_an_unreported_fleet(tmp_path):
    hidden = {
        "selectivity": stock.SELECTIVITY.tolist(),
        "history": {"landings": 0},
        "unreported": {"times_tac": 0.3},
    }
    shortcut = {"estimate": {"shortcut": "ssb", "sd": 0}, "rule": {"constant_f": "Fmsy"}}
    procedures = {
        "perfect": perfect(constant_f="Fmsy"),
        "shortcut": shortcut,
        "amount": perfect(tac_at_biomass=[[0, 0], ["Bmsy", "MSY"]]),
    }
    found = values(
        run(tmp_path, {"fleets.hidden": hidden}, procedures=procedures, projection=LONG, metrics=STATE)
    )
    assert found.loc["perfect"].tolist() == at_msy()
    assert found.loc["amount", "removals"] == approx(616.58, rel=1e-4)
    assert found.loc["shortcut", "f"] > 1.3 * stock.fmsy()


@pytest.mark.parametrize("equation", ["baranov", "pope", "pulse"])
def test_f_may_be_the_multiplier_of_selectivity(tmp_path, equation):
    def first_tac(name, changes, f):
        keys = {
            "procedures": {"rule": perfect(constant_f="Fref")},
            "metrics": {"tac": {"variable": "tac", "years": 2021}},
        }
        return values(
            run(
                tmp_path / name,
                {"fishing.equation": equation} | changes,
                reference_values={"Fref": f},
                **keys,
            )
        )

    halved = {"fishing.f_is_multiplier": True, "fleets.boats.selectivity": (stock.SELECTIVITY / 2).tolist()}
    highest = 0.2 if equation == "baranov" else -np.log1p(np.expm1(-0.4) / 2)
    assert first_tac("a", halved, 0.4).to_numpy() == approx(first_tac("b", {}, float(highest)).to_numpy())


def test_an_f_that_would_mean_nothing_gets_a_word(tmp_path):
    assert warned(run(tmp_path, {"fishing.f_ages": 1}), "no fleet catches these ages")
    changes = {"fishing": {"equation": "pope", "f_is_multiplier": True}}
    with pytest.raises(mse.InputError, match="peaks near 1"):
        run(tmp_path, changes | {"fleets.boats.selectivity": 0.2})
    results = run(tmp_path, changes | {"fleets.boats.selectivity": 0.8}, procedures={"all": stock.catch(1e6)})
    assert results.trajectories()["f"].max() == approx(-np.log(0.05))


def test_an_f_beyond_the_cap_is_counted_as_a_shortfall(tmp_path):
    procedures = {"greedy": perfect(constant_f="3 Fmsy")}
    results = run(tmp_path, {"fishing.max_rate": 0.5}, procedures=procedures, metrics=STATE)
    assert values(results).loc["greedy", "f"] == approx(0.5)
    assert results.diagnostics[["event", "share_of_years"]].to_numpy().tolist() == [["shortfall", 1.0]]


def test_a_plain_f_keeps_its_meaning_and_is_named_when_it_misses(tmp_path):
    index = {"estimate": {"survey_mean": "trawl", "q": 1}, "rule": {"constant_f": 0.2}}
    procedures = {
        "on_biomass": perfect(constant_f=0.2),
        "on_ssb": perfect("ssb", constant_f=0.2),
        "on_index": index,
        "named": perfect(constant_f="Ftarget"),
    }
    metrics = {name: last(name) for name in ("f", "tac", "biomass")}
    results = run(
        tmp_path, procedures=procedures, projection=LONG, metrics=metrics, reference_values={"Ftarget": 0.2}
    )
    found = values(results)
    assert found.loc["on_biomass", "tac"] == approx(-np.expm1(-0.2) * found.loc["on_biomass", "biomass"])
    assert found.loc["named", "f"] == approx(0.2)
    ratio = (results.trajectories(procedure="on_biomass")["f"] / 0.2).prod() ** (1 / 200)
    assert ratio > 1.3 and warned(results, f"on_biomass {ratio:.2f}", "on_index")
    assert not warned(results, "on_ssb") and not warned(results, "named 1")


@pytest.mark.parametrize(
    ("metric", "phrase"),
    [
        (last("landings", "MSY"), "Use MSY_landings"),
        (last("exploitation_rate", "Fmsy"), "Fmsy is a fishing mortality"),
        ({"variable": "biomass", "below": "0.4 Bmsy"}, "count different fish"),
    ],
)
def test_a_metric_on_two_unlike_quantities_gets_a_word(tmp_path, metric, phrase):
    alike = {
        "removals": last("removals", "MSY"),
        "tac": last("tac", "MSY"),
        "kept": last("landings", "MSY_landings"),
    }
    results = run(tmp_path, DISCARDS, metrics={"unlike": metric, **alike})
    assert len(results.warnings) == 1 and warned(results, "metrics.unlike", phrase)


def test_a_production_model_on_landings_is_doubted_under_a_tac_on_removals(tmp_path):
    estimate = {"production_model": {"surveys": "trawl", "priors": {"msy": {"median": 400, "log_sd": 0.3}}}}
    procedures = {"fit": {"estimate": estimate, "rule": {"constant_f": "Fmsy"}}}
    assert warned(run(tmp_path, DISCARDS, procedures=procedures), "fitted to landings")


def test_the_catch_figure_draws_the_landings_at_msy(tmp_path):
    figure = figures.catch(run(tmp_path, DISCARDS))
    flat = [
        line.get_ydata()[0] for axes in figure.axes for line in axes.lines if np.ptp(line.get_ydata()) == 0
    ]
    assert any(level == approx(0.6 * 616.58, rel=1e-5) for level in flat) and max(flat) < 600


def test_an_imported_starter_rule_settles_at_msy_with_discards(tmp_path):
    random, ages = np.random.default_rng(1), np.arange(8)
    f, numbers = 0.3 * stock.SELECTIVITY, [1000 * np.exp(-0.4 * ages)]
    for _ in range(29):
        alive = numbers[-1] * np.exp(-0.2 - f)
        numbers.append(np.r_[1000 * random.lognormal(0, 0.3), alive[:6], alive[6:].sum()])
    tables = {
        "numbers": numbers,
        "f": [f] * 30,
        "weight": [stock.WEIGHT] * 30,
        "maturity": [stock.MATURITY] * 30,
    }
    files = {
        f"{name}.csv": {"year": range(1991, 2021), **{age + 1: np.array(rows)[:, age] for age in ages}}
        for name, rows in tables.items()
    }
    stock.write(tmp_path, files=files)
    options = [part for name in tables for part in (f"--{name}", tmp_path / f"{name}.csv")]
    more = ["--m", 0.2, "--landed-fraction", 0.6, "--recruitment", "beverton_holt", "--out", tmp_path / "new"]
    assert command("import", "tables", *options, *more).status == 0
    changes = {
        "projection.years": 200,
        "metrics": {"replace": {"f": last("f", "Fmsy"), "b": last("ssb", "Bmsy")}},
    }
    scenario = tmp_path / "new" / "scenario.yaml"
    results = mse.run(scenario, tmp_path / "out", replicates=1, deterministic=True, report=False, set=changes)
    assert values(results).loc["assessed"].tolist() == approx([1, 1], rel=1e-5)


@pytest.mark.parametrize(("best_fit", "tolerance"), [(True, 0.01), (False, 0.03)])
def test_the_40_10_rule_gives_the_hake_assessments_own_catch(tmp_path, best_fit, tolerance):
    tac = validate_imports.hake_rule(
        shared("data", "ss3-hake2015-mcmc"), tmp_path / "model", best_fit=best_fit
    )
    assert tac == approx(validate_imports.HAKE_CATCHES[best_fit], rel=tolerance)
