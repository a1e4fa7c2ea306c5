"""Scoring a stored run again must give a fresh run's files, or leave the folder as it was."""

import json
import shutil

import pytest

import mse
from mse.results import rescoring
from mse.scenario.overrides import parse_override
from tests.report.studies import PLUGINS
from tests.studies import PROCEDURES, assert_same_results, command, rescore, run_study, write_study
from tests.support import ROOT

SLIDING = {"lower": ["0.4 B0", 0.05], "upper": ["1.2 B0", 0.5]}
SCORING = {
    "metrics": {
        "catch": {"variable": "landings", "across": 0.25},
        "moving": {"variable": "ssb", "below": "0.8 dynamic_B0"},
        "decline": {"variable": "ssb", "years": 2015, "below": {"year": "last_historical"}},
        "excess": {"variable": "f", "above": "0.3 Fmsy", "statistic": "mean_when"},
        "estimate": {"variable": "estimated_biomass", "relative_to": "B0", "better": "higher"},
        "steady": {"variable": "tac", "statistic": "aav", "across": "median"},
        "slip": {"variable": "ssb", "below": 5},
        "own": {"python": "plugins.py:last", "better": "higher"},
    },
    "objectives": {
        "slide": {"metric": "decline", "tolerance": SLIDING},
        "food": {"metric": "catch", "at_least": 450},
    },
}


def snapshot(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def changed(results, *settings, out=None):
    return rescore(results.folder, None, [parse_override(text) for text in settings], out)


def test_new_metrics_and_objectives_give_a_fresh_runs_results(tmp_path):
    (tmp_path / "plugins.py").write_text(PLUGINS)
    many = {"c{rule.constant_catch}": {"grid": {"rule.constant_catch": list(range(100, 2600, 100))}}}
    keys = {
        "operating_models": {
            "usual": {"model": "model.yaml", "relative_weight": 2},
            "poor": {"model": "model.yaml", "relative_weight": 1, "with": {"natural_mortality": 0.3}},
        },
        "procedures": {
            "broken": {"python": "plugins.py:broken"},
            **many,
            **PROCEDURES,
        },  # two groups of tasks
        "projection": {"years": 6, "replicates": 11, "block_size": 8},
    }
    old = run_study(tmp_path, **keys)
    (old.folder / "minutes.txt").write_text("mine")
    (old.folder / "report.html").write_text("stale")
    study = write_study(tmp_path, **keys, **SCORING)
    fresh, new = mse.run(study, tmp_path / "fresh", report=False), rescore(old.folder, study)

    assert_same_results(new, fresh)
    assert new.info["scenario"] == fresh.info["scenario"]
    assert sorted(new.info["warnings"]) == sorted(fresh.info["warnings"]) and any(
        "threshold is 5" in text for text in new.warnings
    )
    assert new.differences("steady").equals(fresh.differences("steady"))
    assert (new.folder / "minutes.txt").read_text() == "mine" and not (new.folder / "report.html").exists()
    with pytest.raises(mse.InputError, match="cannot resume"):
        mse.run(write_study(tmp_path, **keys), new.folder, resume=True)
    assert not any("threshold" in text for text in changed(new, "metrics.slip.below=5000").warnings)


def test_metrics_by_area_follow_the_change(tmp_path):
    def run(name, changes):
        changes = {
            "operating_models": {"replace": {"shrimp": str(ROOT / "operating_models" / "shrimp")}},
            **changes,
        }
        return mse.run(
            ROOT / "scenarios" / "shrimp.yaml", tmp_path / name, replicates=8, report=False, set=changes
        )

    own = {
        "metrics.low": {"variable": "ssb", "below": 9e4},
        "metrics.low[SFA4]": {"variable": "ssb", "below": 9e4, "area": "SFA4"},
    }
    old, fresh = run("old", own), run("fresh", own | {"metrics.pLRP.below": "0.9 Bmsy_moving"})
    before = snapshot(old.folder)
    assert_same_results(changed(old, "metrics.pLRP.below=0.9 Bmsy_moving", out=tmp_path / "new"), fresh)
    assert snapshot(old.folder) == before and not old.performance.equals(fresh.performance)


def test_a_plugin_runs_only_when_it_is_given_and_has_changed(tmp_path):
    (tmp_path / "plugins.py").write_text(PLUGINS)
    old = run_study(tmp_path, metrics={"own": {"python": "plugins.py:last"}})
    values = old.table()["own"]
    (tmp_path / "plugins.py").unlink()
    assert changed(old, "objectives.grow={metric: own, at_least: 1}").table()["own"].equals(values)
    (tmp_path / "plugins.py").write_text(PLUGINS.replace("return data[", "return 2 * data["))
    assert rescore(old.folder, tmp_path / "study.yaml").table()["own"].equals(2 * values)
    (tmp_path / "plugins.py").write_text(PLUGINS)
    assert rescore(old.folder, tmp_path / "study.yaml").table()["own"].equals(values)


def test_without_trajectories_objectives_can_change_and_no_metric_is_lost(tmp_path):
    keys = {"projection": {"years": 6, "replicates": 20, "store": "none"}}
    old = run_study(tmp_path / "old", **keys)
    fresh = run_study(tmp_path / "fresh", **keys, objectives={"safe": {"metric": "low", "at_most": 0.1}})
    assert changed(old, "objectives.safe={metric: low, at_most: 0.1}").objectives.equals(fresh.objectives)
    with pytest.raises(mse.InputError, match="the run stored none"):
        changed(old, "metrics.low.below=0.5 B0")
    with pytest.raises(mse.InputError, match="'catch' would be lost for good"):
        changed(old, "metrics.catch=null")
    assert list(changed(old, "metrics.catch=null", out=tmp_path / "new").table()) == ["low"]


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    return run_study(
        tmp_path_factory.mktemp("stored"), projection={"years": 6, "replicates": 20, "store": ["f"]}
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--set", "metrics.new={variable: recruits}"], "'recruits' was not stored for stock"),
        (["--set", "metrics.low.below=0.4 Bmsyy"], "Did you mean 'Bmsy'?"),
        (["--set", "metrics.low.years=2050"], "outside the projected years"),
        (["--set", "objectives.a={metric: lwo, at_most: 0.1}"], "Did you mean 'low'?"),
        (["--set", "objectives.a={metric: low, at_most: 5}"], "Write 5% as 0.05"),
        (["--set", "projection.years=9"], "without simulating again"),
        (["--set", "metrics.low.below=1", "--baseline", "stedy"], "Did you mean 'steady'?"),
        (["--set", "metrics.low.below=1", "--export", "xls"], "Did you mean 'xlsx'?"),
        (["--language", "de"], "Choose from: en, fr"),
        (["--operating-model", "stok"], "Did you mean 'stock'?"),
        (["--metrics", "absent.yaml"], "there is no file"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(stored, options, message):
    before = snapshot(stored.folder.parent)
    finished = command("report", stored.folder, *options)
    assert finished.status == 2 and message in finished.err
    assert snapshot(stored.folder.parent) == before


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_fault_halfway_changes_nothing(stored, monkeypatch, fault):
    def fail(*_):
        raise fault

    before = snapshot(stored.folder.parent)
    monkeypatch.setattr(rescoring, "write_tables", fail)
    with pytest.raises((KeyboardInterrupt, rescoring.RunError)):
        changed(stored, "metrics.low.below=0.5 B0")
    assert snapshot(stored.folder.parent) == before


@pytest.mark.parametrize("dataset", ["trajectories", "replicates", "reference_points"])
def test_a_missing_block_is_not_scored_as_fewer_replicates(tmp_path, dataset):
    old = run_study(tmp_path, projection={"years": 6, "replicates": 24, "block_size": 8})
    for path in (old.folder / dataset).glob("*-r00000009.parquet"):
        path.unlink()
    for options in (["--set", "metrics.low.below=0.5 B0"], []):
        finished = command("report", old.folder, *options)
        assert finished.status == 2 and "missing or damaged" in finished.err


def test_an_interrupted_runs_blocks_are_left_alone(stored, tmp_path):
    shutil.copytree(stored.folder, tmp_path / "out")
    progress = tmp_path / "out.unfinished" / "progress"
    progress.mkdir(parents=True)
    (progress / "identity.json").write_text(json.dumps({"identity": stored.info["identity"]}))
    with pytest.raises(mse.InputError, match="unfinished run"):
        changed(mse.Results(tmp_path / "out"), "metrics.low.below=0.5 B0")
    assert (progress / "identity.json").exists()
