"""What a release wrote, and what was written against it, must keep working. Add fixtures; never edit them."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import mse
from tests.compatibility import interface
from tests.studies import command

FORMATS = sorted(Path(__file__).parent.glob("format-*"))
by_format = pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)


def test_nothing_public_has_gone():
    assert not interface.pinned() - interface.current()


def test_everything_public_is_pinned():
    assert not interface.current() - interface.pinned(), (
        "if meant, run python -m tests.compatibility.interface"
    )


@by_format
def test_stored_results_open_whole(folder):
    results = mse.Results(folder / "results")
    pd.testing.assert_frame_equal(results.performance, pd.read_csv(folder / "results" / "performance.csv"))
    pd.testing.assert_frame_equal(
        results.trajectories(), pd.read_parquet(folder / "results" / "trajectories")
    )
    assert (len(results.history()), len(results.reference_points()), len(results.objectives)) == (30, 6, 16)
    assert set(results.diagnostics["event"]) == {"shortfall"}
    assert results.differences("fixed")["difference"].notna().all()
    assert "reuse" in results.warnings[0]


@by_format
def test_stored_results_can_be_scored_again_and_reported(folder, tmp_path):
    copy = shutil.copytree(folder / "results", tmp_path / "results")
    assert command("report", copy, "--set", "metrics.lowest={variable: ssb, statistic: minimum}").status == 0
    results = mse.Results(copy)
    lowest = results.trajectories(operating_model="h_0.6", procedure="ramp").groupby("replicate")["ssb"].min()
    assert results.table().loc[("h_0.6", "ramp"), "lowest"] == pytest.approx(lowest.mean())
    assert "illustrative" in (copy / "report.html").read_text(encoding="utf-8").lower()


@by_format
def test_a_stored_scenario_and_model_still_give_their_results(folder, tmp_path):
    then, now = mse.Results(folder / "results"), mse.run(folder / "scenario.yaml", tmp_path, report=False)
    pd.testing.assert_frame_equal(
        now.trajectories()[then.trajectories().columns], then.trajectories(), rtol=1e-8
    )
    pd.testing.assert_frame_equal(now.performance, then.performance, rtol=1e-8)
