"""Metrics in areas that lack spawners, fishing or a TAC, and metrics of effort."""

import numpy as np
import pytest

import mse
from mse.metrics.area_references import AreaReferences
from mse.metrics.captions import caption
from mse.metrics.spec import MetricSpec
from tests.grounds import GROUNDS, GROUPS, PROCEDURES, run_grounds
from tests.studies import MODEL, assert_same_results, document, rescore

METRICS = {
    "low": {"variable": "ssb", "below": "100 Bmsy"},
    "depletion": {"variable": "ssb", "relative_to": "dynamic_B0"},
    "pressure": {"variable": "f", "relative_to": "Fmsy"},
    "effort": {"variable": "relative_effort"},
}


def test_an_area_without_a_reference_point_has_no_value_and_does_not_fail(tmp_path):
    days = run_grounds(tmp_path, metrics=METRICS).table().loc["stock", "days"]
    empty = {"low[nursery]", "depletion[nursery]", "pressure[refuge]", "effort[refuge]"}
    assert set(days.index[days.isna()]) == empty
    assert days[["low", "low[bank]", "low[refuge]"]].tolist() == [1, 1, 1]
    assert days[["effort", "effort[nursery]", "effort[bank]"]].tolist() == pytest.approx([0.5] * 3)


def test_a_stock_that_cannot_replace_itself_and_an_empty_spatial_area_still_fail():
    points = {"Bmsy": np.array([9, np.nan, 9]), "Bmsy_a": np.array([0, np.nan, 4])}
    divided = AreaReferences(points, names=[*points, "R0", "R0_a"])
    np.testing.assert_array_equal(divided["Bmsy_a"], [np.nan, np.inf, 4])
    np.testing.assert_array_equal(AreaReferences(points, names=list(points))["Bmsy_a"], [np.inf, np.inf, 4])


@pytest.mark.parametrize(
    "models", [{"one": GROUNDS}, {"groups": GROUPS}, {"plain": MODEL, "one": GROUNDS}], ids="+".join
)
def test_rescoring_gives_what_a_fresh_run_does(tmp_path, models):
    procedures = {name: PROCEDURES[name] for name in ("days", "quota")}
    metrics = METRICS | {"tac": {"variable": "tac"}, "index": {"variable": "index_trawl"}}
    first = {"most": {"variable": "relative_effort", "statistic": "maximum"}}
    old = run_grounds(tmp_path / "old", models, procedures=procedures, metrics=first)
    fresh = run_grounds(tmp_path / "new", models, procedures=procedures, metrics=metrics)
    assert_same_results(rescore(old.folder, document({"metrics": metrics})), fresh)


def test_a_variable_that_an_area_lacks_is_refused_with_the_reason(tmp_path):
    metrics, procedures = {"x": {"variable": "tac", "area": "bank"}}, {"days": PROCEDURES["days"]}
    reason = "bank has no 'tac' of its own. Remove 'area', or choose north or south"
    with pytest.raises(mse.InputError, match=reason):
        run_grounds(tmp_path, {"groups": GROUPS}, procedures=procedures, metrics=metrics)
    results = run_grounds(tmp_path, {"groups": GROUPS}, procedures=procedures)
    with pytest.raises(mse.InputError, match=reason):
        rescore(results.folder, document({"metrics": metrics}))


@pytest.mark.parametrize(
    ("variable", "words", "better"),
    [
        ("relative_effort", "the effort used", "lower"),
        ("target_effort", "the effort before limits", "higher"),
        ("allowed_effort", "the allowed effort", "higher"),
    ],
)
def test_effort_has_words_and_a_direction(variable, words, better):
    spec = MetricSpec.parse({"variable": variable})
    assert caption(spec).startswith(f"Mean of {words} (as a multiple of recent effort) in")
    assert spec.direction == better
