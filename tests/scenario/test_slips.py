"""Input that once gave a wrong or meaningless result without a word."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.scenario.load import load_scenario
from mse.scenario.overrides import from_python
from mse.tuning.trials import Trials
from tests.studies import command, model, project, run_study, start, write_study


def with_changes(changes, **keys):
    return {"operating_models": {"stock": {"model": "model.yaml", "with": changes, **keys}}}


def metric(**keys):
    return {"metrics": {"m": keys}}


TWO_FACTORS = {"a": {"x": {"natural_mortality": 0.1}}, "b": {"y": {"natural_mortality": 0.3}}}
IN_KT = {"model": "model.yaml", "with": {"units.biomass": "kt"}, "relative_weight": 1}
SLIDING = {"objectives": {"o": {"metric": "catch", "tolerance": {"lower": [1, 0.05], "upper": [2, 0.5]}}}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            with_changes({"unfished.with.recruitment.b0": 5}),
            "'recruitment.b0' would have no effect under 'unfished'",
        ),
        (with_changes({"projection.with.recruitment.deviations": 1}), "no effect under 'projection'"),
        (with_changes({"projection.with.fleets.line.history.landings": 1}), "no effect under 'projection'"),
        (with_changes({"projection.with.last_tac": 1}), "no effect under 'projection'"),
        (with_changes({"reference_points.with.surveys.trawl.q": 1}), "no effect under 'reference_points'"),
        (with_changes({"surveys.trwal.sd": 0.3}), "Did you mean 'trawl'"),
        (with_changes({}, grid=TWO_FACTORS), "both set 'natural_mortality'"),
        ({"operating_models": {"a": "model.yaml", "b": IN_KT}}, "mixes models in kt and t"),
        (metric(variable="ssb", below="0.4 Fmsy"), "Fmsy is a fishing mortality, and ssb is an amount"),
        (metric(variable="exploitation_rate", above="Fmsy"), "exploitation_rate is a harvest rate"),
        (metric(variable="exploitation_rate", above=8.7), "Write 8.7% as 0.087"),
        (metric(variable="tac", below={"year": 2005}), "first TAC on record is that of 2010"),
        (with_changes({}, grid={"a": {"x": {"weight": 3}}}), "every fish weigh 3"),
        (with_changes({}, weight=3), "Did you mean 'relative_weight'"),
        (SLIDING, "a tolerance is for a probability"),
    ],
)
def test_refused(tmp_path, keys, message):
    with pytest.raises(mse.InputError, match=message):
        load_scenario(write_study(tmp_path, **keys))


@pytest.mark.parametrize(
    ("setting", "message"),
    [({"procedures.p.minimum_size": 9}, "Change the factor"), ({"extends": "a"}, "cannot be overridden")],
)
def test_a_setting_without_effect_is_refused(tmp_path, setting, message):
    study = write_study(
        tmp_path, procedures={"p": {"rule": {"constant_catch": 1}, "grid": {"minimum_size": [1, 2]}}}
    )
    with pytest.raises(mse.InputError, match=message):
        load_scenario(study, [from_python(setting, "set")])


def test_check_finds_what_a_run_would(tmp_path):
    crossing = {"o": {"metric": "low", "tolerance": {"lower": ["0.4 B0", 0.05], "upper": [100, 0.5]}}}
    assert "not above the lower one" in command("check", write_study(tmp_path, objectives=crossing)).err
    blind = {"p": {"rule": {"index_target": {"survey": "trawl", "target_years": [2001, 2003]}}}}
    study = write_study(tmp_path, procedures=blind, **with_changes({"surveys.trawl.first_year": 2008}))
    assert "p cannot set its first TAC" in command("check", study).out


@pytest.mark.parametrize(
    ("last", "tac", "warned"), [(2, 2, False), (400, 2, True), (2, 0.1, True), (0, 2, True)]
)
def test_a_small_tac_is_no_slip_if_the_last_landings_were_as_small(tmp_path, last, tac, warned):
    (tmp_path / "c.csv").write_text(
        "year,line\n" + "".join(f"{y},400\n" for y in range(2001, 2010)) + f"2010,{last}\n"
    )
    landings = with_changes({"fleets.line.history": None, "history.landings": "c.csv"})
    study = write_study(tmp_path, procedures={"p": {"rule": {"constant_catch": tac}}}, **landings)
    checked = command("check", study)
    assert not checked.err and ("Check the unit" in checked.out) == warned


def test_a_tiny_bmsy_is_pointed_out(tmp_path):
    keys = metric(variable="ssb", below="0.4 Bmsy")
    assert "lenient" not in command("check", write_study(tmp_path, **keys)).out
    flat = with_changes({"recruitment": {"curve": "mean", "steepness": None}, "weight": [1] * 10})
    assert "lenient" in command("check", write_study(tmp_path, **keys, **flat)).out


def test_replace_holds_through_every_layer_of_overrides(tmp_path):
    study, curve = write_study(tmp_path), {"normal": "age", "mode": 6, "sd": 2}
    setting = from_python({"operating_models.stock.with.projection.with.maturity": {"replace": curve}}, "set")
    assert load_scenario(study, [setting]).models["stock"].specs.projection.maturity.plain() == curve


def test_numpy_numbers_are_numbers(tmp_path):
    settings = {
        "procedures.steady.rule.constant_catch": np.float64(7),
        "metrics.low.years": np.array([2011, 2012]),
    }
    results = mse.run(
        write_study(tmp_path), tmp_path / "out", replicates=np.int64(2), set=settings, report=False
    )
    assert (results.trajectories(procedure="steady")["tac"] == 7).all()


@pytest.mark.parametrize("side", ["below", "above"])
def test_rounding_does_not_decide_a_threshold(tmp_path, side):
    results = run_study(tmp_path, **metric(variable="landings", statistic="ever", **{side: 500}))
    assert results.table().loc[("stock", "steady"), "m"] == 0


def test_a_reference_procedure_sees_its_own_legal_biomass_from_the_first_year(tmp_path):
    procedure = {
        "estimate": {"perfect": "legal_biomass"},
        "rule": {"constant_harvest_rate": 0.05},
        "minimum_size": 80,
    }
    assert_allclose(
        run_study(tmp_path, procedures={"p": procedure}).trajectories()["exploitation_rate"], 0.05
    )


def test_a_new_curve_reads_last_year_s_ssb():
    block = start(model({"projection.with.recruitment.b0": 4000}), deterministic=True)
    ssb, r0 = block.history("ssb")[0, -1], 0.4 * block.history("recruits")[0, 0]
    assert_allclose(project(block, [0]).series("recruits"), 4 * 0.7 * r0 * ssb / (4000 * 0.3 + 2.5 * ssb))


def test_results_never_show_a_later_run_s_numbers(tmp_path):
    study = write_study(tmp_path)
    first, second = (mse.run(study, tmp_path / "out", seed=seed, report=False) for seed in (1, 2))
    assert not first.table().equals(second.table())
    for read in (first.trajectories, lambda: first.differences("steady")):
        with pytest.raises(mse.InputError, match="another run has replaced"):
            read()


def test_resuming_notices_changed_weights(tmp_path):
    study = write_study(
        tmp_path, operating_models={"a": "model.yaml", "b": {"model": "model.yaml", "relative_weight": 1}}
    )
    mse.run(study, tmp_path / "out", report=False)
    with pytest.raises(mse.InputError, match="the sets of models"):
        mse.run(study, tmp_path / "out", resume=True, set={"operating_models.b.relative_weight": 9})


def test_refpoints_replaces_only_its_own_table(tmp_path):
    study = write_study(tmp_path)
    assert "left alone" in command("refpoints", tmp_path, "--out", study).err
    assert [command("refpoints", study, "--out", tmp_path / "points.csv").status for _ in range(2)] == [0, 0]


@pytest.fixture
def drawn(tmp_path):
    """A model whose draws differ widely."""
    (tmp_path / "draws.csv").write_text("B0\n" + "\n".join(str(8000 + 100 * n) for n in range(200)))
    return with_changes({"draws": "draws.csv", "recruitment.b0": "B0"})


def test_tuning_confirms_on_the_same_randomly_chosen_draws(tmp_path, drawn):
    quiet = {"operating_models.stock.with.recruitment.sd": 0}
    study = write_study(
        tmp_path,
        projection={"years": 6, "replicates": 20, "draws": "random"},
        **drawn,
        **metric(variable="ssb", relative_to="B0"),
    )
    scenario = load_scenario(study, [from_python(quiet, "set")])
    trials = Trials(scenario, "stock", 1)
    steady = scenario.procedures["steady"]
    assert trials.score(steady, fresh=True).metrics == trials.score(steady).metrics


def test_a_forecast_follows_the_scenario_s_draws_and_seed(tmp_path, drawn):
    def table(**projection):
        return command(
            "forecast",
            write_study(tmp_path, projection={"years": 1, **projection}, **drawn),
            "--replicates",
            9,
        ).out

    assert len({table(), table(seed=2), table(draws=[200]), table(deterministic=True)}) == 4


def test_advice_notices_survey_years_that_it_needs_and_lacks(tmp_path):
    procedures = {
        "p": {"rule": {"index_target": {"survey": "trawl", "target_years": [2002, 2005], "years": 1}}}
    }
    study = write_study(tmp_path, procedures=procedures)

    def advise(first, empty=()):
        rows = [
            f"{year},{'' if year in empty else 200 - 9 * (year - 2000)},400" for year in range(first, 2011)
        ]
        (tmp_path / "data.csv").write_text("\n".join(["year,trawl,tac", *rows]))
        finished = command("advise", study, "--procedure", "p", "--data", tmp_path / "data.csv")
        return finished.status, "has no value for" in finished.out + finished.err

    assert [advise(2002), advise(2002, [2007]), advise(2002, [2003]), advise(2005)] == [
        (0, False),
        (0, False),
        (0, True),
        (2, True),
    ]


def test_the_report_s_zones_take_a_limit_written_either_way(tmp_path):
    results = run_study(tmp_path, metrics={"pLRP": {"variable": "ssb", "above": 7777}})
    assert command("report", results.folder).status == 0
    assert "7,777 t (from pLRP)" in (results.folder / "report.html").read_text(encoding="utf-8").replace(
        "\xa0", " "
    )


def test_an_index_rule_that_outpaces_its_survey_is_pointed_out(tmp_path):
    def warned(**keys):
        procedures = {"p": {"rule": {"index_ratio": {"survey": "trawl"}}, **keys}}
        study = write_study(tmp_path, procedures=procedures, **with_changes({"surveys.trawl.interval": 2}))
        return "apply each change again" in command("check", study).out

    assert (warned(), warned(interval=2)) == (True, False)


def test_check_tries_a_plug_in_whose_name_has_accents_saved_either_way(tmp_path):
    (tmp_path / "re\u0300gle.py").write_text("def rule(seen):\n    return seen.indices['trwal'][:, -1]")
    study = write_study(tmp_path, procedures={"p": {"python": "r\u00e8gle.py:rule"}})
    assert "p cannot set its first TAC" in command("check", study).out


@pytest.mark.parametrize("source", [".", "model.yaml"])
def test_a_model_is_told_from_a_scenario(tmp_path, source):
    write_study(tmp_path)
    assert "this is an operating model" in command("check", tmp_path / source).err


def test_tuning_does_not_overwrite_other_tuned_procedures(tmp_path):
    study, common = write_study(tmp_path), ("--target", "catch=450", "--out", tmp_path / "tuned.yaml")
    assert command("tune", study, "--parameter", "rule.constant_catch", *common).status == 0
    assert (
        "'steady', which would be lost"
        in command("tune", study, "--parameter", "rule.constant_f", *common).err
    )


def test_a_steady_catch_has_no_variation_at_all(tmp_path):
    results = run_study(tmp_path, **metric(variable="landings", statistic="aav"))
    assert results.table().loc[("stock", "steady"), "m"] == 0


def test_landings_just_under_a_set_tac_are_no_exceptional_circumstance(tmp_path):
    results = run_study(tmp_path, projection={"years": 6, "replicates": 100})
    (tmp_path / "data.csv").write_text("year,landings,tac\n2010,400,400\n2011,498,500")
    options = ("--procedure", "steady", "--data", tmp_path / "data.csv", "--results", results.folder)
    printed = command("advise", tmp_path / "study.yaml", *options).out
    assert "EXCEPTIONAL" not in printed
    assert "498 was observed, against 500" in printed
