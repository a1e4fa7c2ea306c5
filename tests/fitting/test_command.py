"""`mse fit` from YAML to a folder that runs, on a model small enough for its posterior to be integrated."""

import importlib.util
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mse
from mse.cli import main
from mse.core.streams import Streams
from mse.models.age.model import AgeModel
from mse.models.load import load_model, parse_model, read_model
from tests.support import ROOT

MODEL = """
name: <b>small</b> $x^
years: [2001, 2010]
ages: [1, 3]
weight: [1, 2, 3]
maturity: [0, 1, 1]
natural_mortality: 0.3
recruitment: {b0: B0, steepness: 0.5, deviations: {draws: dev, by: year, years: 2006, outside: 0},
  sd: sigma, bias_correction: false}
fishing: {equation: pulse}
fleets: {boats: {selectivity: 1}}
surveys: {trawl: {timing: 0, q: q_trawl, sd: 0.2}, acoustic: {timing: 0, q: q_acoustic, sd: 0.2}}
history: {landings: ../tables/draws.csv}
"""
FIT = """
model: model
priors:
  B0: {lognormal: [1500, 0.3]}
  dev: {normal: [0, 0.5], years: 2006}
  sigma: {lognormal: [0.5, 0.1]}
data:
  trawl: {index: trawl, file: tables/index.csv, sd: 0.1, weight: 0.5}
estimates:
  late: {of: ssb, years: 2009, value: 700, sd: 0.2}
catchability:
  q_acoustic: {value: 0.5, years: [2009, 2010]}
sampler: {chains: 2, warmup: 150, draws: 700, keep: 1200}
"""
INDEX = np.array([10.1, 9.0, 8.9, 7.7, 7.9, 8.1, 7.5, 7.4, 6.1, 6.0])


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["fit", *map(str, arguments)])
    return stop.value.code


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    root = tmp_path_factory.mktemp("project")
    for name in ("model", "tables"):
        (root / name).mkdir()
    (root / "model" / "model.yaml").write_text(MODEL)
    (root / "fit.yaml").write_text(FIT)
    years = pd.Index(range(2001, 2011), name="year")
    # The fit also writes a file of this name.
    pd.DataFrame({"boats": 130}, years).to_csv(root / "tables" / "draws.csv")
    pd.DataFrame({"trawl": INDEX}, years).to_csv(root / "tables" / "index.csv")
    assert command(root / "fit.yaml", "--out", root / "out", "--retrospective", 2) == 0
    return root


def run_on(folder):
    scenario = folder.with_suffix(".yaml")
    scenario.write_text(
        f"operating_models: {folder.name}\nprocedures: {{none: {{rule: {{constant_catch: 0}}}}}}\n"
        "projection: {years: 2, replicates: 4}\n"
    )
    return mse.run(scenario, out=folder.with_suffix(".run"), report=False)


def on_a_grid(project, last_year):
    """The simulator's SSB, and the posterior density, over a grid of log B0 and the deviation."""
    log_b0, deviation = (
        each.ravel() for each in np.meshgrid(np.linspace(6.6, 8.4, 181), np.linspace(-2, 2, 81))
    )
    ones = np.ones(len(log_b0))
    columns = {
        "B0": np.exp(log_b0),
        "dev[2006]": deviation,
        "sigma": ones,
        "q_trawl": ones,
        "q_acoustic": ones,
    }
    model = AgeModel(parse_model(read_model(project / "model")), columns, len(ones))
    block = model.start(np.arange(len(ones)), Streams(1, 0, len(ones)), 1)
    ssb, ratios = (
        block.history("ssb"),
        np.log(INDEX / block.history("vulnerable_trawl"))[:, : last_year - 2000],
    )
    density = 0.5 * stats.norm.logpdf(ratios, ratios.mean(axis=1, keepdims=True), 0.1).sum(axis=1)
    density += stats.norm.logpdf(log_b0, np.log(1500), 0.3) + stats.norm.logpdf(deviation, 0, 0.5)
    density += stats.norm.logpdf(np.log(ssb[:, 8]), np.log(700), 0.2) * (last_year >= 2009)
    weights = np.exp(density) * ~block.history("shortfall").any(axis=1)
    return {"B0": log_b0, "dev[2006]": deviation}, ssb, weights / weights.sum()


def test_the_draws_have_the_posterior_that_integration_gives(project):
    grid, _, weights = on_a_grid(project, 2010)
    draws = pd.read_csv(project / "out" / "draws.csv")
    assert len(draws) == 1200
    for name, sampled in (("B0", np.log(draws["B0"])), ("dev[2006]", draws["dev[2006]"])):
        mean = weights @ grid[name]
        sd = np.sqrt(weights @ (grid[name] - mean) ** 2)
        assert sampled.mean() == pytest.approx(mean, abs=0.15 * sd)
        assert sampled.std() == pytest.approx(sd, rel=0.12)


def test_each_peel_is_the_fit_to_the_shorter_data(project):
    peels = pd.read_csv(project / "out" / "fit_retrospective.csv").query("variable == 'ssb'")
    for peel in (0, 1, 2):
        _, ssb, weights = on_a_grid(project, 2010 - peel)
        np.testing.assert_allclose(
            peels.query(f"peel == {peel}")["value"], ssb[weights.argmax(), : 10 - peel], rtol=0.02
        )


def test_each_draw_gets_its_own_q(project):
    model = load_model(project / "out")
    rows, draws = np.arange(1200), pd.read_csv(project / "out" / "draws.csv")
    seen = np.log(model.start(rows, Streams(1, 0, 1200), 1).history("vulnerable_trawl"))
    np.testing.assert_allclose(np.log(draws["q_trawl"]) + seen.mean(axis=1), np.log(INDEX).mean())
    assert np.ptp(np.log(draws["q_acoustic"]) + seen[:, -2:].mean(axis=1)) < 1e-9
    assert stats.gmean(draws["q_acoustic"]) == pytest.approx(0.5)


def test_the_folder_runs_anywhere_and_is_labelled(project, tmp_path):
    moved = shutil.copytree(project / "out", tmp_path / "moved")
    assert not any("fit" in warning for warning in run_on(moved).info["warnings"])
    assert load_model(moved).spec.status == "reconstructed"
    record = json.loads((moved / "fit.json").read_bytes())
    assert record["converged"]
    assert ["priors.sigma" in text for text in record["warnings"] if "no data can inform" in text] == [True]
    page = (moved / "diagnostics.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;small" in page and "reconstructed" in page and "NOT CONVERGED" not in page
    assert page.count("<img") == 6


def test_a_failed_fit_exits_1_and_warns_every_run(project, tmp_path, capsys):
    out = tmp_path / "failed"
    too_small = ["--set", "priors.B0={replace: {uniform: [50, 100]}}", "--set", "sampler.keep=20"]
    assert command(project / "fit.yaml", "--out", out, "--quick", *too_small) == 1
    assert "NOT CONVERGED" in capsys.readouterr().err
    assert "NOT CONVERGED" in (out / "diagnostics.html").read_text(encoding="utf-8")
    assert any("NOT CONVERGED" in text and "catches" in text for text in run_on(out).info["warnings"])


def test_a_folder_that_cannot_be_used_is_refused_before_the_fit(project, capsys):
    for out in (project / "out", project / "fit.yaml", project / "fit.yaml" / "inside"):
        assert command(project / "fit.yaml", "--out", out) == 2
        assert "Compiling" not in capsys.readouterr().err


@pytest.mark.parametrize("stock", ["sablefish", "cod-5z"])
def test_without_the_extra_the_command_says_how_to_install_it(monkeypatch, capsys, tmp_path, stock):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert command(ROOT / "operating_models" / stock / "fit.yaml", "--out", tmp_path) == 1
    assert 'pip install ".[fit]"' in capsys.readouterr().err


def test_the_function_takes_a_dictionary_and_prints_nothing(project, monkeypatch, capfd):
    monkeypatch.chdir(project)
    given = {"extends": "fit.yaml", "sampler.keep": 300}
    fitted = mse.fit(given, "from python", quick=True)
    assert capfd.readouterr() == ("", "")
    draws = pd.read_csv(fitted.folder / "draws.csv")
    assert fitted.converged and len(draws) == 300 and "normal approximation" in repr(fitted)
    assert fitted.table().set_index("quantity").loc["B0", "median"] == pytest.approx(draws["B0"].median())
