"""A kind of model that only meets `protocol.py`, and is listed in `KINDS`, works with everything else."""

import pytest

import mse
from mse.models.load import KINDS
from tests.models.schaefer import SchaeferModel, SchaeferSpec
from tests.studies import assert_same_results


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(KINDS, "schaefer", (SchaeferSpec, SchaeferModel))
    (tmp_path / "model.yaml").write_text(
        "{kind: schaefer, years: [2001, 2010], r: 0.4, k: 1000, past_catch: 60}"
    )
    return {
        "operating_models": "model.yaml",
        "procedures": {
            "at_msy": {"estimate": {"perfect": "biomass"}, "rule": {"constant_harvest_rate": "Umsy"}},
            "trend": {"rule": {"index_slope": {"survey": "survey"}}},
        },
        "projection": {"years": 120, "replicates": 40},
    }


def test_fishing_at_umsy_settles_at_msy(study):
    last = mse.run(study, deterministic=True, report=False).trajectories(procedure="at_msy").iloc[-1]
    assert (last["ssb"], last["landings"]) == pytest.approx((500, 100))


def test_it_is_reported_and_does_not_depend_on_the_block_size(study):
    results = mse.run(study, "whole", report=False)
    assert_same_results(results, mse.run(study, "blocks", set={"projection.block_size": 7}, report=False))
    assert "at_msy" in results.report().page.read_text(encoding="utf-8")
