"""Several operating models: grids, weighted sets, worst cases and paired differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.studies import run_study

WEIGHTS = {"stock_low_0.5": 0.125, "stock_low_0.9": 0.125, "stock_high_0.5": 0.375, "stock_high_0.9": 0.375}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    grid = {
        "M": {"low": {"natural_mortality": 0.12}, "high": {"natural_mortality": 0.3, "relative_weight": 3}},
        "recruitment.steepness": [0.5, 0.9],
    }
    models = {
        "stock": {"model": "model.yaml", "grid": grid},
        "biased": {"model": "model.yaml", "with": {"surveys.trawl.bias": 2}, "robustness_set": "surveys"},
    }
    return run_study(
        tmp_path_factory.mktemp("sets"),
        operating_models=models,
        objectives={"safe": {"metric": "low", "at_most": 0.3}},
    )


def mean_landings(results, procedure):
    """(replicate, model)"""
    return results.trajectories(procedure=procedure).pivot_table("landings", "replicate", "operating_model")[
        list(WEIGHTS)
    ]


def test_a_set_is_weighted_and_its_error_allows_for_shared_random_numbers(results):
    assert results.info["sets"]["reference"] == {"role": "reference", "weights": WEIGHTS}
    by_replicate = mean_landings(results, "follow") @ np.array(list(WEIGHTS.values()))
    assert_allclose(results.table().loc[("reference", "follow"), "catch"], by_replicate.mean())
    assert_allclose(results.table("se").loc[("reference", "follow"), "catch"], by_replicate.sem())


def test_the_worst_case_is_worst_in_each_metric_s_own_direction(results):
    table = results.table().xs("follow", level="procedure")
    members = table.loc[list(WEIGHTS)]
    assert table.loc["reference (worst case)"].tolist() == [members["low"].max(), members["catch"].min()]
    assert table.loc["surveys (worst case)"].equals(table.loc["biased"])
    verdicts = results.objectives.query("procedure == 'follow'").set_index("operating_model")["met"]
    assert verdicts["reference (worst case)"] == verdicts[list(WEIGHTS)].all()
    assert verdicts[list(WEIGHTS)].tolist() == (members["low"] <= 0.3).tolist()


def test_differences_are_paired(results):
    paired = (mean_landings(results, "follow") - mean_landings(results, "steady"))["stock_low_0.5"]
    row = (
        results.differences("steady")
        .set_index(["operating_model", "procedure", "metric"])
        .loc["stock_low_0.5", "follow", "catch"]
    )
    assert_allclose(row, [paired.mean(), paired.sem()])
