from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.core.streams import Streams
from mse.models.load import load_model
from tests.independent import numpy_halibut
from tests.studies import HALIBUT, start
from tests.support import ROOT

HERE = Path(__file__).parent
VARIABLES = ["ssb", "tac", "landings", "dead_discards", "legal_biomass"]


@pytest.fixture(scope="module")
def halibut():
    return load_model(ROOT / "operating_models" / "halibut")


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return mse.run(HALIBUT, tmp_path_factory.mktemp("halibut"), replicates=40, seed=7, report=False)


def test_history_matches_the_separate_implementation(halibut):
    expected, block = pd.read_csv(HERE / "expected_history.csv"), start(halibut, 3)
    for column in expected.columns[2:]:
        variable = column.replace("biomass_HS", "vulnerable_HS")
        assert_allclose(block.history(variable).ravel(), expected[column], rtol=1e-5, err_msg=column)


def test_reference_points_match_the_separate_implementation(halibut):
    expected, points = (
        pd.read_csv(HERE / "expected_reference_points.csv"),
        halibut.reference_points(np.arange(3)),
    )
    for column in expected.columns[1:]:
        assert_allclose(points[column], expected[column], rtol=1e-3, err_msg=column)


def test_closed_loop_matches_the_separate_implementation(tmp_path):
    expected = pd.read_csv(HERE / "expected_closed_loop.csv").set_index(["procedure", "year"]).sort_index()
    results = mse.run(HALIBUT, tmp_path, replicates=1, deterministic=True, report=False)
    found = results.trajectories().set_index(["procedure", "year"]).sort_index()
    assert list(found.index) == list(expected.index)
    assert_allclose(found[VARIABLES], expected[VARIABLES], rtol=1e-5)


def test_random_closed_loop_and_every_metric_match_numpy(results):
    def multipliers(process, years, sd):
        return np.exp(sd * Streams(7, 0, 40).normal(process, years) - sd**2 / 2)

    reference, table = numpy_halibut.Halibut(40, multipliers), results.table().loc["halibut"]
    in_2021 = results.history("ssb").query("year == 2021")["ssb"].to_numpy()
    assert set(table.index) == set(numpy_halibut.PROCEDURES)
    for name, procedure in numpy_halibut.PROCEDURES.items():
        expected, found = reference.project(*procedure), results.trajectories(procedure=name)
        for variable in VARIABLES:
            assert_allclose(
                found[variable], expected[variable].ravel(), rtol=1e-9, err_msg=f"{name} {variable}"
            )
        ssb, landings, tac = expected["ssb"], expected["landings"], expected["tac"]
        u, changes = landings / expected["legal_biomass"], np.abs(np.diff(landings))
        metrics = {
            "pLRP": np.mean(ssb < 5300),
            "pDecline": np.mean(ssb[:, 2035 - 2022] < in_2021),
            "mAAC10": changes[:, :9].mean(),
            "avgC": np.median(landings[:, :10].mean(axis=1)),
            "nPeak": np.median([next((year for year in range(28) if row[year] < 2640), 28) for row in tac]),
            "mAAC28": changes.mean(),
            "pHealthy": np.mean(ssb[:, -9:] > 10600),
            "pTarget": np.mean(ssb[:, -9:] > 13300),
            "pOverfish": np.mean(u > 0.087),
            "mU_Overfish": u[u > 0.087].mean() if (u > 0.087).any() else np.nan,
            "AAV": np.median(changes.sum(axis=1) / landings.sum(axis=1)) if landings.any() else 0,
        }
        assert list(table.columns) == list(metrics)
        assert_allclose(table.loc[name], list(metrics.values()), rtol=1e-8, err_msg=name)


def test_landings_equal_the_tac_unless_flagged(results):
    rows = results.trajectories()
    assert_allclose(rows["landings"] + rows["shortfall"], rows["tac"], rtol=1e-12)
    assert (rows["shortfall"] > 0).any() == (not results.diagnostics.empty)


def test_each_replicate_has_its_own_draw_and_the_model_is_labelled(results):
    assert results.reference_points()["draw"].tolist() == list(range(1, 41))
    assert results.info["operating_models"]["halibut"]["status"] == "reconstructed"


def test_the_fecundity_grid_changes_only_the_projection(tmp_path, results):
    grid = mse.run(
        ROOT / "scenarios" / "halibut-fecundity.yaml", tmp_path, replicates=2, seed=7, report=False
    )
    assert len(grid.info["operating_models"]) == 36
    assert grid.history("ssb").groupby(["replicate", "year"])["ssb"].nunique().eq(1).all()
    name = "HSfix_rampedFmsy_sl81_rel170"
    plain = grid.trajectories(operating_model="beta1.0_d1.0", procedure=name)
    assert_allclose(
        plain["ssb"], results.trajectories(procedure=name).query("replicate <= 2")["ssb"], rtol=1e-12
    )
    assert (grid.trajectories(operating_model="beta1.3_d0.0")["dead_discards"] == 0).all()
