import math

import numpy as np
import pytest

from mse.metrics.estimate import Estimate
from mse.report import tables
from mse.report.comparisons import effects
from mse.report.shortlist import beats, headline, shortlist
from mse.report.study import Study
from tests.report.studies import NAMES
from tests.studies import run_study


def test_beating_needs_no_worse_on_any_count_and_better_on_one():
    merits = np.array([[2, 2], [2, 1], [1, 3], [2, 2 + 1e-14], [np.nan, 0]])
    wins = {(int(a), int(b)) for a, b in zip(*np.nonzero(beats(merits)), strict=True)}
    assert wins == {(0, 1), (3, 1), (0, 4), (1, 4), (2, 4), (3, 4)}


def test_the_answer_for_catches_that_are_known_in_advance(tmp_path):
    def schedule(first, later):
        return {"rule": {"catch_schedule": {"2011": first, "2014": later}}}

    results = run_study(
        tmp_path,
        procedures={
            "small": schedule(100, 100),
            "uneven": schedule(200, 400),  # the same mean as "even"
            "even": schedule(300, 300),
            "large": schedule(300, 500),
            "truth": {"estimate": {"perfect": "biomass"}, "rule": {"tac_at_biomass": [[0, 450], [1, 450]]}},
        },
        metrics={
            "catch": {"variable": "landings"},
            "change": {"variable": "landings", "statistic": "mean_change"},
        },
        objectives={"enough": {"metric": "catch", "at_least": 250}},
    )
    study = Study(results._stored)
    found = shortlist(study, study.main_view)
    assert found.unbeaten == ["large", "even"]  # the yardstick would beat both
    assert found.beaten in ({"uneven": "even"}, {"uneven": "large"})
    assert list(found.missed) == ["small"] and found.yardsticks == {"truth": True} and not found.close
    assert headline(study, found) == "3 of 4 procedures meet every objective."


def test_only_a_verdict_that_could_change_the_answer_is_too_close(tmp_path):
    metrics = {"ssb": {"variable": "ssb"}, "catch": {"variable": "landings"}}
    table = run_study(tmp_path, metrics=metrics).performance.set_index(["procedure", "metric"])
    value, error = table.loc[("steady", "ssb"), ["value", "se"]]
    for errors_away, catch, close in ((1.9, 0, True), (2.1, 0, False), (-1.9, 0, True), (1.9, 600, False)):
        objectives = {
            "a": {"metric": "ssb", "at_least": value - errors_away * error},
            "b": {"metric": "catch", "at_least": catch},
        }
        study = Study(run_study(tmp_path, metrics=metrics, objectives=objectives)._stored)
        assert ("steady" in shortlist(study, study.main_view).close) == close


def test_a_failed_procedure_does_not_pass(odd):
    study = Study(odd._stored)
    for view in study.views.values():
        found = shortlist(study, view)
        assert found.failed == ["broken"] and "broken" not in found.passing and "perfect" not in found.passing


def test_differences_and_effects_are_those_of_the_paired_replicates(odd):
    catches = odd.trajectories("landings").pivot_table(
        "landings", "replicate", ["operating_model", "procedure"]
    )
    catch = 0.75 * catches["a|$m^$"] + 0.25 * catches["=poor"]
    study = Study(odd._stored)
    estimates = odd._stored.paired_scorer.score("reference").estimates

    def assert_is(cell, paired):
        assert (cell.value, cell.error) == pytest.approx((paired.mean(), 1.959964 * paired.sem()), abs=1e-8)

    (table,) = tables.differences(study, study.main_view, estimates, "low_1")
    rows = {row.procedure: row.cells[-1] for row in table.rows}
    assert set(rows) == set(study.procedures) - {"low_1", "broken"}
    for name, cell in rows.items():
        assert_is(cell, catch[name] - catch["low_1"])
    assert (rows[NAMES[0]].style, rows["high_1"].style) == ("worse", "better")

    (table,) = tables.factor_effects(study, study.main_view, effects(odd.info["procedures"], estimates))
    assert [[cell.text for cell in row.cells[:3]] for row in table.rows] == [
        ["f", "low → high", "2"],
        ["estimate.years", "1 → 3", "2"],
    ]
    assert_is(
        table.rows[0].cells[-1], (catch["high_1"] + catch["high_3"] - catch["low_1"] - catch["low_3"]) / 2
    )
    assert_is(
        table.rows[1].cells[-1], (catch["high_3"] + catch["low_3"] - catch["high_1"] - catch["low_1"]) / 2
    )


def test_effects_pair_cells_within_one_grid_and_skip_a_pair_that_failed():
    values = {"a1_1": 0, "a1_2": 1, "b_2": 100, "b_3": 110, "c_1": 50, "c_2": None}
    entries = {name: {"factors": {"x": name[-1]}} for name in values}
    estimates = {name: {"m": Estimate(x, np.zeros(3))} for name, x in values.items() if x is not None}
    found = [
        (each.base, each.level, each.pairs, each.changes["m"].value) for each in effects(entries, estimates)
    ]
    assert found == [("1", "2", 1, 1), ("2", "3", 1, 10)]


def test_a_small_risk_never_reads_as_none_and_better_is_darker(halibut):
    study = Study(halibut._stored)
    texts = [study.value_text("pLRP", value, 3) for value in (0, 0.0004, 0.0006, 0.9996, 1, math.nan)]
    assert texts == ["0.000", "<0.001", "0.001", ">0.999", "1.000", "–"]
    (table,) = tables.performance(study, study.main_view)
    heavy = {column.label: cell for column, cell in zip(table.columns, table.rows[1].cells, strict=True)}
    assert (heavy["pLRP"].style, heavy["avgC"].style, heavy["LRP"].text) == ("s0", "s4", "✗ missed")
