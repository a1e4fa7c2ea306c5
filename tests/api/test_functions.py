"""The function behind each command: its tables against values worked out here, and nothing printed."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import mse
from tests.importers.synthesis import report
from tests.importers.synthesis_stock import Stock
from tests.studies import MODEL, PROCEDURES, command, write_study
from tests.support import ROOT


@pytest.fixture(autouse=True)
def silent(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    yield
    assert capfd.readouterr() == ("", "")


@pytest.fixture
def study(tmp_path):
    """As a dictionary."""
    return json.loads(write_study(tmp_path).read_text())


def test_importing_mse_is_light_and_reaches_everything_public():
    script = (
        "import sys, mse\n"
        "assert not {'numpy', 'pandas', 'numba', 'pydantic'} & set(sys.modules)\n"
        "assert all(callable(getattr(mse, name)) for name in mse.__all__ * 2)\n"
        "assert not {'jax', 'matplotlib'} & set(sys.modules)\n"
        "assert callable(mse.report.figures.ssb)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)


def test_check_describes_a_dictionary(study, tmp_path):
    study["operating_models"] = {
        "low": {"model": "model.yaml", "relative_weight": 1, "with": {"status": "illustrative"}},
        "high": {"model": "model.yaml", "relative_weight": 3},
    }
    checked = mse.check(study, set={"projection.years": 9})
    assert checked.table()[["operating_model", "status", "projection"]].to_numpy().tolist() == [
        ["low", "illustrative", "2011-2019"],
        ["high", "assessed", "2011-2019"],
    ]
    assert checked.sets["weight"].tolist() == [0.25, 0.75]
    assert checked.procedures["procedure"].tolist() == list(PROCEDURES)
    assert checked.resolved["projection"]["years"] == 9
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.yaml", "study.yaml"]


def test_reference_points_summarise_the_draws(study, tmp_path):
    (tmp_path / "draws.csv").write_text("B0\n" + "".join(f"{b0}\n" for b0 in range(9000, 11001, 50)))
    changes = {"draws": "draws.csv", "recruitment.b0": "B0", "reference_values": {"Blim": "0.2 B0"}}
    points = mse.reference_points("model.yaml", "points.csv", set=changes)
    table = points.table().set_index("reference_point")[["median", "lower", "upper", "draws", "missing"]]
    assert table.loc["B0"].tolist() == pytest.approx([10000, 9050, 10950, 41, 0])
    assert table.loc["Blim", "median"] == pytest.approx(2000)
    pd.testing.assert_frame_equal(pd.read_csv("points.csv"), points.draws)
    assert mse.reference_points(study).table()["operating_model"].unique().tolist() == ["stock"]


def test_a_forecast_has_the_table_that_the_command_writes(study):
    table = mse.forecast(study, catch=np.array([250, 700]), replicates=np.int64(30), years=2).table()
    assert table.groupby("option", sort=False)["landings"].first().iloc[
        [0, -2, -1]
    ].tolist() == pytest.approx([0, 250, 700])
    options = ("--catch", 250, "--catch", 700, "--replicates", 30, "--years", 2, "--out", "f.csv")
    assert command("forecast", "study.yaml", *options).status == 0
    written = pd.read_csv("f.csv").assign(area="")
    pd.testing.assert_frame_equal(written, table, check_dtype=False, rtol=1e-14)


def test_tuned_procedures_go_straight_into_a_run(study, tmp_path):
    tuning = mse.tune(study, {"rule.constant_catch": (100, 900)}, target={"catch": 321})
    assert tuning.table()[["procedure", "was", "low", "high"]].to_numpy().tolist() == [
        ["steady", 500, 100, 900]
    ]
    assert tuning.procedures["steady"]["rule"]["constant_catch"] == pytest.approx(321, abs=0.4)
    assert tuning.file is None and not (tmp_path / "results").exists()
    again = mse.run({**study, "procedures": tuning.procedures}, report=False)
    assert again.performance["value"].tolist() == tuning.performance["value"].tolist()


def test_a_target_out_of_reach_is_a_failure_and_a_warning(study):
    tuning = mse.tune(study, "rule.constant_catch=100:200", target="catch=321", out="tuned.yaml")
    assert not tuning.procedures and tuning.table().empty and tuning.file is None
    assert "cannot be reached" in tuning.failures["steady"]
    assert all("NOT TUNED" in shown for shown in (repr(tuning), tuning._repr_html_()))


def test_a_search_gives_its_frontier(study):
    study["objectives"] = {"safe": {"metric": "low", "at_most": 0.5}}
    tuning = mse.tune(study, {"rule.constant_catch": (0, 900, 30)}, maximise="catch", trials=40, out=True)
    safe = tuning.frontier[tuning.frontier["low"] <= 0.5]
    assert tuning.table()["value"].item() == safe["rule.constant_catch"].max()
    assert tuning.objectives["met"].all() and tuning.file.is_file()


@pytest.mark.parametrize(
    "form",
    ["columns", "index", "index and column", "periods", "frame with options", "file", "file with options"],
)
def test_advice_from_a_data_frame_or_a_file(study, form):
    frame = pd.DataFrame({"year": range(2001, 2013), "trawl": [100.0] * 10 + [80.125, 90], "tac": 400})
    frame.to_csv("data.csv", index=False)
    data = {
        "columns": frame,
        "index": frame.set_index("year"),
        "periods": frame.drop(columns="year").set_index(
            pd.period_range("2001", periods=12, freq="Y", name="year")
        ),
        "frame with options": {"file": frame, "missing": np.array([-99])},
        "index and column": frame.set_index("year", drop=False),
        "file": "data.csv",
        "file with options": {"file": "data.csv", "missing": [-99]},
    }[form]
    advised = mse.advise(study, "follow", data)
    table = advised.table()
    table["tac"] /= 1000  # which must not change the advice
    biomass = (80.125 + 90) / 2 / 0.01
    assert (advised.year, advised.tac) == (2013, pytest.approx(biomass * (1 - np.exp(-0.08)), rel=1e-12))
    assert advised.steps.query("year == 2013 and step == 'estimated_biomass'")["value"].item() == biomass
    assert advised.table()["year"].tolist() == [2011, 2012, 2013] and advised.circumstances is None


def test_advice_shows_exceptional_circumstances_and_never_a_scratch_file(study):
    results = mse.run(study, replicates=100, report=False)
    frame = pd.DataFrame({"year": range(2001, 2013), "trawl": [100.0] * 11 + [1], "remark": 1})
    advised = mse.advise(study, "follow", frame, results=results)
    assert advised.comparisons.set_index("year").loc[2012, "side"] == "BELOW"
    assert "EXCEPTIONAL CIRCUMSTANCES" in repr(advised)
    assert any(text.startswith("data") for text in advised.warnings) and "parquet" not in repr(advised)
    with pytest.raises(mse.InputError, match=r"^data") as refused:
        mse.advise(study, "follow", frame.rename(columns={"trawl": "other"}))
    assert "parquet" not in str(refused.value)


def test_an_imported_model_runs(tmp_path):
    (tmp_path / "Report.sso").write_text(report(Stock()), encoding="utf-8")
    imported = mse.import_model("ss3", tmp_path, out="model")
    compared = imported.table().dropna(subset="source")
    assert len(compared) > 3 and np.allclose(compared["model"], compared["source"], rtol=1e-3)
    assert not mse.run(imported.scenario, replicates=2, report=False).table().empty


def test_a_report_scores_again_in_place_or_elsewhere(study, monkeypatch):
    monkeypatch.setattr("mse.report.page.render", lambda *_: '<html lang="fr">')  # drawing takes seconds
    results = mse.run(study, report=False)
    lowest = results.trajectories("ssb").groupby(["procedure", "replicate"], sort=False)["ssb"].min()
    expected = lowest.groupby("procedure", sort=False).mean().tolist()

    elsewhere = results.report("other", metrics={"lowest": lambda data: data["ssb"].min(axis=1)})
    assert elsewhere.table()["lowest"].tolist() == pytest.approx(expected)
    assert list(results.table()) == ["low", "catch"] and elsewhere.page.parent == elsewhere.results.folder

    beside = {
        "low": {"variable": "ssb", "below": "2 B0"},
        "objectives": {"safe": {"metric": "low", "at_most": 0.1}},
    }
    with pytest.raises(mse.InputError, match="low: this would be ignored"):
        results.report(metrics=beside)

    here = results.report(set={"metrics.lowest": {"variable": "ssb", "statistic": "minimum"}}, export="csv")
    assert here.results is results and results.table()["lowest"].tolist() == pytest.approx(expected)
    assert (here.exports / "performance.csv").is_file() and len(results.trajectories()) == 2 * 20 * 6


def test_a_path_may_start_from_the_home_folder(study, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(home))
    mse.reference_points(study, "~/points.csv", set=[("projection.years", 3)])
    assert (home / "points.csv").is_file() and not (tmp_path / "~").exists()


def test_names_stay_text_in_a_notebook(study):
    study["operating_models"] = {"<b>": {"model": "model.yaml", "with": {"warnings": ["<i>"]}}}
    for result in (mse.check(study), mse.reference_points(study), mse.forecast(study, replicates=2)):
        shown = result._repr_html_()
        assert "&lt;b&gt;" in shown and "&lt;i&gt;" in shown and "<i>" not in shown


BAD = {
    "give a path or a dictionary, not a list": lambda study: mse.check([study]),
    "give a dictionary": lambda study: mse.check(study, set=[3]),
    "whole number from 1 to 20, not 2.5": lambda study: mse.forecast(study, years=2.5),
    "give a number, not '500'": lambda study: mse.forecast(study, catch="500"),
    "amount of 0 or more": lambda study: mse.forecast(study, catch=[-1]),
    "give a path, not 3": lambda study: mse.reference_points(study, 3),
    "name a number of the procedure": lambda study: mse.tune(study, {}, target={"catch": 1}),
    "KEY=LOW:HIGH": lambda study: mse.tune(study, {"rule.constant_catch": 5}, target={"catch": 1}),
    "one metric and its value": lambda study: mse.tune(study, "rule.constant_catch", target=0.05),
    "give a name as text": lambda study: mse.advise(study, PROCEDURES["follow"], "data.csv"),
    "from 0.5 to 1, not 95": lambda study: mse.advise(study, "follow", "data.csv", level=95),
    "only numbers": lambda study: mse.advise(study, "follow", pd.DataFrame({"trawl": [1, "a"]})),
    "unknown kind of assessment": lambda study: mse.import_model("base-run", out="new"),
    "Did you mean 'best_fit'": lambda study: mse.import_model("ss3", ".", out="new", bestfit=True),
    "'f' is missing": lambda study: mse.import_model("tables", out="new", numbers="n.csv"),
    "Save a data frame": lambda study: mse.import_model("tables", out="new", numbers=pd.DataFrame()),
    "from 1 to 1,024, not '2'": lambda study: mse.run(study, workers="2"),
    "a Client that is open": lambda study: mse.run(study, scheduler=8786),
    "name as text, not a list": lambda study: mse.tune(study, "rule.constant_catch", maximise=["catch"]),
    "give a Results": lambda study: mse.report.figures.ssb("results/study"),
    "this is an operating model": lambda study: mse.check(MODEL),
}


@pytest.mark.parametrize("cause", BAD)
def test_a_wrong_argument_gets_a_message_and_writes_nothing(study, tmp_path, cause):
    with pytest.raises(mse.InputError, match=cause):
        BAD[cause](study)
    assert len(list(tmp_path.iterdir())) == 2


def test_an_error_that_names_a_flag_also_names_the_argument(study):
    with pytest.raises(mse.InputError) as refused:
        mse.forecast(study, interim_catch=5, interim_years=0)
    assert refused.value.__notes__ == ["In Python, --interim-catch is the argument 'interim_catch'."]
