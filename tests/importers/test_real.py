"""Real assessments, against the figures in their own output."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mse
from mse.models.load import load_model
from tests.importers.support import import_ss3
from tests.studies import document
from tests.support import shared
from validation.imports import ss3, ss3_more, tables_and_admb


def starter_runs(folder):
    results = mse.run(folder / "scenario.yaml", out=folder / "results", replicates=8, report=False)
    table = results.performance
    assert np.isfinite(table[table.metric == "pLRP"].value).all()
    assert (table[table.metric == "avgC"].value > 0).sum() == table.procedure.nunique() - 1 >= 3


@pytest.mark.parametrize("name", ss3.SYNTHESIS)
def test_stock_synthesis_best_fit(tmp_path, name):
    errors = ss3.synthesis(shared("data", name), tmp_path / "model")
    assert max(errors["SSB0"], errors["terminal SSB"]) < 0.001
    assert max(errors["SSB, worst year"], errors["MSY"]) < 0.005
    starter_runs(tmp_path / "model")


@pytest.mark.parametrize("name", ["herring", "simple-3.30.01", "vermilion-snapper", "western-baltic-cod"])
def test_stock_synthesis_history_forecast_and_msy(tmp_path, name):
    """The other runs take longer, and are left to `python -m validation.imports`."""
    shared("data", "ss3-more", name)
    found = {each.quantity: each for each in ss3_more.against_report(name, tmp_path)}
    assert {"MSY", "SSB, worst year and area", "forecast's SSB, worst year and area"} < set(found)
    assert not [each for each in found.values() if each.missed]


def test_hake_draws(tmp_path):
    errors = ss3.synthesis_draws(shared("data", "ss3-hake2015-mcmc"), tmp_path / "model")
    assert max(errors["SSB0, worst draw"], errors["terminal SSB, worst draw"]) < 0.001
    assert max(errors["SSB, worst year, of the medians"], errors["MSY, of the medians"]) < 0.005
    assert len((tmp_path / "model" / "draws.csv").read_text().splitlines()) == 1 + 999
    assert "single draws differ" in " ".join((tmp_path / "model" / "model.yaml").read_text().split())
    starter_runs(tmp_path / "model")


def test_widow_posteriors_are_not_taken_for_draws(tmp_path):
    imported = import_ss3(shared("data", "ss3-widow2015"), tmp_path / "model")
    assert "not MCMC output" in imported.warnings[0]
    assert list(imported.comparisons) == ["Best fit"]


@pytest.mark.parametrize(
    ("name", "measure"), [("sam-nscod", tables_and_admb.north_sea_cod), ("cod-3ps", tables_and_admb.cod_3ps)]
)
def test_cod_tables(tmp_path, name, measure):
    assert measure(shared("data", name), tmp_path / "model")["SSB, worst year"] < 0.005
    starter_runs(tmp_path / "model")


def test_sablefish_replays():
    errors = tables_and_admb.sablefish(shared("data", "sablefish-bc"))
    assert errors["best fit's SSB, worst year"] < 1e-4
    assert errors["B0, h and M, worst draw"] < 1e-5
    assert errors["SSB in 2018, worst draw"] < 0.02


def test_a_closed_loop_runs_on_the_sablefish_draws(tmp_path):
    shared("data", "sablefish-bc")
    results = mse.run(
        tables_and_admb.SABLEFISH / "scenario.yaml", out=tmp_path / "results", replicates=100, report=False
    )
    values = results.performance.set_index(["metric", "procedure"]).value
    assert values["final_ssb", "no_fishing"] > values["final_ssb", "survey_rate"] > 0
    assert 1 < values["avgC", "survey_rate"] < 6  # landings since 1968 have been within this range


def test_sablefish_msy_is_as_published_if_shares_are_relative_f_and_discards_count():
    published = pd.read_csv(shared("data", "sablefish-bc", "omPostFits2018.csv")).iloc[0]
    definition = {"effort": {"trap": 0.4037, "hook": 0.5090, "trawl": 0.0875}, "maximise": "removals"}
    model = load_model(
        Path(__file__).parent / "sablefish" / "model.yaml", document({"reference_points": definition})
    )
    points = model.reference_points(np.arange(2000))
    np.testing.assert_allclose(
        [points["MSY"].mean(), points["Bmsy"].mean()], published[["MSY", "Bmsy"]].tolist(), rtol=0.01
    )
