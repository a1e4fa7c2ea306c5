"""The report for a stock with areas, and for procedures that set effort."""

import csv
import json

import numpy as np
import pytest

import mse
from mse.report import figures
from mse.report.drawing.canvas import styled
from mse.report.drawing.selection import Selection
from mse.report.notices import notices
from mse.report.study import Study
from tests.grounds import GROUNDS, GROUPS, PROCEDURES, RAMP, run_grounds
from tests.studies import MODEL, command

METRICS = {
    "quota": {"variable": "tac"},
    "catch": {"variable": "landings"},
    "pLRP": {"variable": "ssb", "below": "0.4 Bmsy"},
    "effort": {"variable": "relative_effort"},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return run_grounds(tmp_path_factory.mktemp("grounds"), metrics=METRICS)


def drawn(results, name, language="en"):
    with styled():
        figure, _, caption = figures.DRAWINGS[name](Selection(Study(results._stored, language)))
    return figure, {text.get_text().replace("\n", " ") for text in figure.texts}, caption


@pytest.mark.parametrize(
    ("name", "areas", "reason"),
    [
        ("ssb", {"bank", "refuge"}, "no spawners: nursery."),
        ("zones", {"bank", "refuge"}, "no spawners: nursery."),
        ("catch", {"nursery", "bank"}, "not being fished: refuge."),
        ("exploitation_rate", {"nursery", "bank"}, "not being fished: refuge."),
        ("kobe", {"bank"}, "no spawners: nursery. Left out for not being fished: refuge."),
    ],
)
def test_an_area_with_nothing_to_show_is_named_and_not_drawn(results, name, areas, reason):
    figure, texts, caption = drawn(results, name)
    assert texts & set(GROUNDS["areas"]) == areas
    assert len(figure.axes) == len(PROCEDURES) * (1 + len(areas))
    assert caption.endswith(reason)


@pytest.mark.parametrize(
    ("language", "label"), [("en", "Effort (recent = 1)"), ("fr", "Effort (récent = 1)")]
)
def test_a_rule_that_sets_effort_is_drawn_as_effort(results, language, label):
    figure, texts, caption = drawn(results, "control_rules", language)
    assert label in texts and "TAC" not in caption
    assert [list(axes.lines[0].get_ydata()[[0, -1]]) for axes in figure.axes] == [
        [300, 300],
        [0.5, 0.5],
        [0, 2],
    ]


def test_the_tac_does_not_stand_for_the_catch_where_effort_is_set(results):
    study = Study(results._stored)
    assert (study.setting_effort, study.catch_metric) == (["days", "ramp"], "catch")
    assert [each.details for each in notices(study) if "Metrics of the TAC (quota)" in each.text] == [
        ("days and ramp",)
    ]


def test_a_plugin_that_sets_effort_is_known_by_its_empty_tac(tmp_path):
    def half(observations):
        return mse.Advice(effort=np.full(observations.replicates, 0.5))

    (tmp_path / "model.yaml").write_text(json.dumps(MODEL))
    scenario = {
        "operating_models": {"stock": str(tmp_path / "model.yaml")},
        "procedures": {"half": {"python": half}, "quota": PROCEDURES["quota"]},
        "projection": {"years": 2, "replicates": 2},
        "metrics": METRICS,
    }
    assert Study(mse.run(scenario, tmp_path / "out", report=False)._stored).setting_effort == ["half"]


def test_the_exports_leave_a_cell_empty_where_there_is_no_value(results, tmp_path):
    assert command("report", results.folder, "--export", "csv,docx,xlsx", "--out", tmp_path).status == 0
    with (tmp_path / "exports" / "en" / "performance.csv").open(encoding="utf-8-sig") as file:
        rows = {(row["Area"], row["Procedure"]): row for row in csv.DictReader(file)}
    assert {key: float(row["quota (t)"]) for key, row in rows.items() if row["quota (t)"]} == {
        ("All areas", "quota"): 300
    }
    assert {area for (area, _), row in rows.items() if not row["pLRP (probability)"]} == {"nursery"}
    assert float(rows["bank", "days"]["effort (× recent)"]) == pytest.approx(0.5)


def test_rules_are_drawn_for_the_tac_areas_and_groups_name_their_areas(tmp_path):
    south = {"estimate": None, "rule": {"replace": {"constant_catch": 40}}}
    results = run_grounds(
        tmp_path, {"groups": GROUPS}, procedures={"mixed": RAMP | {"areas": {"south": south}}}
    )
    titles = {text for text in drawn(results, "control_rules")[1] if text.startswith("mixed")}
    assert titles == {"mixed (north)", "mixed (south)"}
    assert "north (nursery + bank)" in drawn(results, "catch")[1]


def test_a_plain_model_does_not_make_room_for_all_the_areas_of_the_others(tmp_path):
    results = run_grounds(tmp_path, {"plain": MODEL, "first": GROUNDS, "second": GROUNDS})
    assert Selection(Study(results._stored)).models == ["plain", "first"]  # 1 + 4 rows, of at most 6


def test_events_under_effort_do_not_speak_of_a_tac(tmp_path):
    model = MODEL | {"fishing": {"equation": "baranov", "max_rate": 0.2}}
    results = run_grounds(tmp_path, {"stock": model}, procedures={"hard": {"rule": {"constant_effort": 10}}})
    (notice,) = (each for each in notices(Study(results._stored)) if "hard in stock" in "".join(each.details))
    assert "cap on the fishing rate" in notice.text and "TAC" not in notice.text
