"""`mse fit` on a state-space model, from the data to a closed loop, and `mse compare-fits`."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

import mse
from mse.core.streams import Streams
from mse.models.load import load_model
from tests.fitting.sam_stock import AGES, changed, fit_file, write_stock, write_table
from tests.manual.test_pages import blocks
from tests.studies import command
from validation.state_space.simulate_case import SMALL, Case
from validation.state_space.simulate_data import draw_tables, write_tables
from validation.state_space.simulate_stock import draw_stock

NAME = "<b>$x$ & co"


@pytest.fixture(scope="module")
def fitted(folder):
    changes = {
        "name": NAME,
        "status": "illustrative",
        "operating_model.draws": 300,
        "diagnostics.self_test": 3,
    }
    return mse.fit(changed(fit_file(folder), changes), folder / "base")


def quick(folder, out, changes):
    return mse.fit(changed(fit_file(folder), changes), out, quick=True)


def record(folder):
    return json.loads((folder / "fit.json").read_bytes())


def model_keys(folder):
    return YAML(typ="safe").load(folder / "model.yaml")


def history_of(folder, variable, draws):
    """(draw, year), as the simulator replays it."""
    return (
        load_model(folder)
        .start(np.arange(draws), Streams(0, 0, draws, deterministic=True), 1)
        .history(variable)
    )


def fitted_case(name, folder, changes):
    """A stock that separate code simulates, with features that need JAX."""
    case, random = Case(SMALL[name]), np.random.default_rng(1)
    write_tables(case, draw_tables(case, draw_stock(case, random), random), folder)
    shutil.copy(case.folder / "fit.yaml", folder)
    fitted = mse.fit(folder / "fit.yaml", folder / "out", set={"operating_model.draws": 100, **changes})
    assert fitted.converged
    return fitted, fitted.table().set_index("quantity")["estimate"]


def test_the_record_has_the_likelihood_and_the_diagnostics(fitted):
    stored = record(fitted.folder)
    assert stored["converged"] and stored["negative_log_likelihood"] == fitted.negative_log_likelihood
    assert stored["aic"] == fitted.aic == 2 * fitted.negative_log_likelihood + 2 * 12
    assert stored["observations"] == 40 * 6 + 40 * 5 + 30 and stored["self_test"]["converged"] == 3
    peels = pd.read_csv(fitted.folder / "fit_retrospective.csv").query("variable == 'ssb'")
    ssb = peels.set_index(["peel", "year"])["estimate"]
    rho = np.mean([ssb[peel, 2023 - peel] / ssb[0, 2023 - peel] - 1 for peel in range(1, 6)])
    assert stored["mohns_rho"]["ssb"] == fitted.mohns_rho["ssb"] == pytest.approx(rho, abs=1e-6)


def test_the_page_has_every_diagnostic_and_keeps_names_as_text(fitted):
    page = fitted.page.read_text(encoding="utf-8")
    for words in (
        "Convergence",
        "one step ahead",
        "Retrospective",
        "Leaving out",
        "Self-test",
        "is illustrative",
    ):
        assert words in page
    assert NAME not in page and "&lt;b&gt;$x$ &amp; co" in page


def test_the_operating_model_has_the_fits_uncertainty_and_processes(fitted):
    history = pd.read_csv(fitted.folder / "fit_history.csv").query("variable == 'ssb'")
    ssb = history_of(fitted.folder, "ssb", 300)
    assert np.median(ssb, axis=0) == pytest.approx(history["estimate"], rel=1e-6)
    assert np.log(ssb).std(axis=0) == pytest.approx(history["log_se"], rel=0.15)
    keys, draws = model_keys(fitted.folder), pd.read_csv(fitted.folder / "draws.csv")
    assert (keys["name"], keys["status"]) == (NAME, "illustrative")
    parameters = pd.read_csv(fitted.folder / "fit_parameters.csv", index_col="parameter")
    for name, column in {
        "survival.sd": keys["processes"]["survival"]["sd"],
        "recruitment.sd": keys["recruitment"]["sd"],
        "fishery.f.sd": keys["processes"]["selectivity"]["fishery"]["sd"],
        "eggs.q": keys["surveys"]["eggs"]["q"],
        "spring.at_age.sd": None,
    }.items():
        own = draws[column] if column else pd.read_csv(fitted.folder / "spring_at_age_sd.csv")["age1"]
        assert own.median() == pytest.approx(parameters["estimate"][name], rel=0.04)
        assert np.log(own).std() == pytest.approx(parameters["link_se"][name], rel=0.15)
    assert not [text for text in fitted.warnings if "--" in text]


def test_the_manuals_example_goes_to_a_closed_loop_without_jax(tmp_path, monkeypatch):
    write_stock(tmp_path)
    monkeypatch.chdir(tmp_path)
    text = next(text for _, text in blocks("state-space-fits") if text.startswith("# sam-type.yaml"))
    (tmp_path / "fit.yaml").write_text(text + "operating_model: {draws: 10}\n", encoding="utf-8")
    program = "import sys; sys.modules['jax'] = None; from mse.cli import main; main(sys.argv[1:])"
    arguments = ["fit", "fit.yaml", "--out", "fitted", "--quick", "--retrospective", "1"]
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert (
        "AIC" in done.stdout
        and "Mohn's rho" in done.stdout
        and record(tmp_path / "fitted")["self_test"] is None
    )
    assert command("run", "fitted/scenario.yaml", "--replicates", "4", "--no-report").status == 0


def test_procedures_see_no_break_where_catchability_changed(folder, fitted, tmp_path):
    """Halving the early index, and saying so, is the same model with the same history."""
    table = pd.read_csv(folder / "survey.csv", index_col="year")
    write_table(
        tmp_path / "halved.csv",
        table.to_numpy() * np.where(table.index < 2000, 0.5, 1)[:, None],
        ages=AGES[:5],
    )
    blocks = {1984: {"as_in": 2000, "times": 0.5}, 2000: [1, 2, "3-5"]}
    changes = {
        "surveys.spring.at_age.file": str(tmp_path / "halved.csv"),
        "surveys.spring.q": {"blocks": blocks},
    }
    other = quick(folder, tmp_path / "out", changes)
    assert other.aic == pytest.approx(fitted.aic, abs=1e-4)
    pd.testing.assert_frame_equal(
        *(pd.read_csv(each.folder / "indices.csv") for each in (other, fitted)), rtol=1e-5
    )


def test_what_the_model_assumes_or_lacks_is_stored_with_it(folder, fitted, tmp_path):
    pd.read_csv(folder / "catch.csv").iloc[:-2].to_csv(tmp_path / "short.csv", index=False)
    fishery = {
        "at_age.file": str(tmp_path / "short.csv"),
        "f.uncorrelated_ages": 1,
        "weight": 2,
        "landings_weight": 3,
    }
    other = quick(
        folder, tmp_path / "out", {f"fleets.fishery.{key}": value for key, value in fishery.items()}
    )
    stored, usual = (" ".join(model_keys(each.folder)["warnings"]) for each in (other, fitted))
    for words in (
        "no catch of fishery for 2022-2023",
        "youngest ages is uncorrelated",
        "they are +50% from it",
    ):
        assert words in stored and words not in usual
    assert "some ages share the F of fishery" in usual


def test_a_fit_that_fails_says_so_everywhere(folder, tmp_path):
    failed = quick(folder, tmp_path / "out", {"fleets.fishery.catch_scale": "estimate"})
    assert not failed.converged and not record(failed.folder)["converged"]
    assert "fishery.catch_scale" in failed.warnings[-1]
    assert "HAS NOT CONVERGED" in failed.page.read_text(encoding="utf-8")
    assert "HAS NOT CONVERGED" in model_keys(failed.folder)["warnings"][0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kind": None}, "write 'kind: state_space'"),
        ({"diagnostics.retrospective": 30}, "diagnostics.retrospective: give from 0 to 20 years"),
        (
            {"operating_model.recent_years": 99},
            "operating_model.recent_years: give a number of years from 1 to 40",
        ),
    ],
)
def test_a_refusal_writes_nothing(folder, tmp_path, changes, message):
    with pytest.raises(mse.InputError, match=message):
        mse.fit(changed(fit_file(folder), changes), tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_fits_are_compared_by_aic_only_on_the_same_data(folder, fitted, tmp_path):
    renamed = {"surveys.spring": None, "surveys.autumn": fit_file(folder)["surveys"]["spring"]}
    other = quick(folder, tmp_path / "_mean <i>", {"recruitment": "mean", **renamed})
    fewer = quick(folder, tmp_path / "fewer", {"surveys.eggs": None})
    compared = mse.compare_fits([each.folder for each in (fitted, other, fewer)], tmp_path / "all.html")
    table, least = compared.table(), min(fitted.aic, other.aic)
    assert table["data"].tolist() == [1, 1, 2] and table["rho_ssb"][0] == fitted.mohns_rho["ssb"]
    assert table["delta_aic"].tolist() == pytest.approx(
        [fitted.aic - least, other.aic - least, np.nan], nan_ok=True
    )
    assert len(compared.warnings) == 1 and "do not all have the same data" in compared.warnings[0]
    page = compared.page.read_text(encoding="utf-8")
    assert "_mean &lt;i&gt;" in page and "illustrative" in page and "<img" in page
    printed = command("compare-fits", str(fitted.folder), str(other.folder))
    assert printed.status == 0 and "base (ILLUSTRATIVE)" in printed.out and f"{other.aic:.2f}" in printed.out

    (fewer.folder / "fit.json").write_text("{}", encoding="utf-8")
    for folders, message in (
        ([fitted.folder], "two or more"),
        ([fitted.folder, fewer.folder], "not a state-space fit"),
    ):
        with pytest.raises(mse.InputError, match=message):
            mse.compare_fits(folders)


def test_a_model_of_the_3ps_type_keeps_its_mortality_and_its_bounds(tmp_path):
    changes = {"diagnostics": {"retrospective": 1, "self_test": 1}, "fleets.fishery.total.column": "lower"}
    fitted, estimates = fitted_case("censored", tmp_path, changes)
    assert record(fitted.folder)["self_test"]["converged"] == 1 and abs(fitted.mohns_rho["z"]) < 0.5
    bounds = pd.read_csv(tmp_path / "landings.csv", comment="#")
    landings = np.median(history_of(fitted.folder, "landings", 100), axis=0)
    assert (landings > 0.93 * bounds["lower"]).all() and (landings < 1.07 * bounds["upper"]).all()
    assert pd.read_csv(fitted.folder / "reported_landings.csv")["value"].tolist() == pytest.approx(
        bounds["lower"]
    )
    condition = np.repeat([0.3, 0.36, 0.27, 0.32, 0.26, 0.35, 0.4], [3, 3, 5, 5, 4, 5, 5])
    last = (0.4 - condition[:24].mean()) / condition[:24].std(ddof=1)
    m = pd.read_csv(fitted.folder / "natural_mortality.csv").query("year == 2018")["age8"]
    assert m.median() == pytest.approx(
        0.3 * np.exp(estimates["condition.effect (ages 5-8)"] * last), rel=0.06
    )


def test_a_model_of_the_wham_type_keeps_its_fleets_and_surveys(tmp_path):
    fitted, estimates = fitted_case(
        "three-fleets", tmp_path, {"diagnostics": {"retrospective": 1, "self_test": 0}}
    )
    keys, draws = model_keys(fitted.folder), pd.read_csv(fitted.folder / "draws.csv")
    totals = pd.read_csv(tmp_path / "totals.csv", comment="#")
    residuals = pd.read_csv(fitted.folder / "fit_residuals.csv")
    of_fleets = residuals["source"].isin([f"{name}.total" for name in keys["fleets"]])
    caught = residuals[of_fleets].groupby("year")["predicted"].sum()
    assert np.median(history_of(fitted.folder, "landings", 100), axis=0) == pytest.approx(caught, rel=0.06)
    fall, sd = (
        keys["surveys"]["fall"],
        np.sqrt(np.log1p(totals.query("fleet == 'fall'")["cv"][-5:] ** 2).mean()),
    )
    assert fall["sd"] == pytest.approx(sd) and fall["timing"] == 0.8 and "weight" in fall
    assert draws[fall["q"]].median() == pytest.approx(estimates["fall.q"] * np.exp(-(sd**2) / 2), rel=0.04)
    rho = draws[keys["processes"]["survival"]["autocorrelation"]]
    assert rho.median() == pytest.approx(estimates["survival.autocorrelation"], abs=0.06)
    counts = residuals.groupby("source")["one_step_ahead"].count()
    assert counts[counts > 0].index.tolist() == ["fall.total", "spring.total", "winter.total"]
    for words in ("drags the median of projected recruitment", "A fixed effect for each year's F"):
        assert [text for text in keys["warnings"] if words in text]
