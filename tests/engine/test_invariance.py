"""Nothing but the seed, the model and the procedure itself decides a replicate's result."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from tests.studies import HALIBUT, MODEL, PROCEDURES, assert_same_results, run_study, write_study


@pytest.mark.parametrize("equation", ["pulse", "baranov"])
def test_workers_and_block_sizes_change_no_bit(tmp_path, equation):
    def run(workers, block_size):
        settings = {
            "projection.block_size": block_size,
            "operating_models.halibut.with.fishing.equation": equation,
        }
        return mse.run(
            HALIBUT, tmp_path / f"{block_size}", replicates=35, workers=workers, set=settings, report=False
        )

    first = run(1, 35)
    assert_same_results(first, run(2, 17))  # its last block has one replicate
    assert_same_results(first, run(3, None))


def test_more_replicates_years_procedures_and_surveys_change_no_bit(tmp_path):
    small = run_study(
        tmp_path / "a", procedures={"follow": PROCEDURES["follow"]}, projection={"years": 3, "replicates": 1}
    )
    surveys = {"replace": {"acoustic": {"timing": 0.5, "q": 1, "sd": 0.3}, **MODEL["surveys"]}}
    large = run_study(
        tmp_path / "b",
        operating_models={
            "other": "model.yaml",
            "stock": {"model": "model.yaml", "with": {"surveys": surveys}},
        },
        procedures={
            "none": {"rule": {"constant_catch": 0}},
            **PROCEDURES,
            "last": {"rule": {"constant_catch": 9e9}},
        },
    )
    expected = small.trajectories()
    found = large.trajectories(operating_model="stock", procedure="follow").query(
        "replicate == 1 and year <= 2013"
    )
    assert found[expected.columns].equals(expected)


def test_reordering_procedures_changes_no_bit(tmp_path):
    forward, backward = (
        run_study(tmp_path / str(step), procedures=dict(list(PROCEDURES.items())[::step])) for step in (1, -1)
    )
    assert forward.table().sort_index().equals(backward.table().sort_index())


def test_the_seed_matters(tmp_path):
    study = write_study(tmp_path)
    first, second = (
        mse.run(study, tmp_path / "out", seed=seed, report=False).trajectories("ssb") for seed in (1, 2)
    )
    assert (first["ssb"] != second["ssb"]).all()


def test_one_replicate_one_year_and_one_procedure(tmp_path):
    results = run_study(
        tmp_path, procedures={"steady": PROCEDURES["steady"]}, projection={"years": 1, "replicates": 1}
    )
    assert results.trajectories()[["replicate", "year", "tac"]].to_numpy().tolist() == [[1, 2011, 500]]
    assert_allclose(results.table()["catch"], 500)
    assert results.performance["se"].isna().all()


@pytest.mark.parametrize(
    ("selection", "expected"), [("in_order", [1, 2, 3, 1, 2]), ([3, 1], [3, 1, 3, 1, 3]), ("random", None)]
)
def test_replicates_take_draws_as_asked(tmp_path, selection, expected):
    (tmp_path / "draws.csv").write_text("B0\n10001\n10002\n10003\n")
    models = {"stock": {"model": "model.yaml", "with": {"draws": "draws.csv", "recruitment.b0": "B0"}}}
    projection = {"years": 1, "replicates": 5 if expected else 600, "draws": selection, "block_size": 128}
    results = run_study(tmp_path, operating_models=models, projection=projection)
    points = results.reference_points()
    assert (points["B0"] == 10000 + points["draw"]).all()
    assert_allclose(results.history().query("year == 2001")["ssb"], points["B0"])
    if expected:
        assert points["draw"].tolist() == expected
        assert "reuse" in json.dumps(results.warnings)
    else:
        assert np.abs(np.bincount(points["draw"])[1:] - 200).max() < 45
