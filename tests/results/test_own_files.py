"""Only what we wrote, and nobody has changed since, is removed or replaced."""

import contextlib
import shutil
from pathlib import Path

import pytest

import mse
from mse.engine import runner
from mse.report import meeting_pack
from mse.results.writer import ResultWriter
from mse.scenario.overrides import parse_override
from tests.studies import command, rescore, write_study
from tests.support import ROOT

RELEASED = ROOT / "tests" / "compatibility" / "format-1" / "results"
MINE = [
    "notes.txt",
    "exports/my_slides.pptx",
    "exports/en/my figure.png",
    "exports/drafts/tables.docx",
    "trajectories/my.parquet",
    "trajectories/m00000-p00000-r00000001 (copy).parquet",
    "replicates/m00000-mine.parquet",
    "reference_points/.notes.partial",
    "history/old/script.R",
    "progress/minutes.txt",
]


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def put(folder, *names):
    """Each file holds its own name."""
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)
    return {name: name.encode() for name in names}


@pytest.fixture(autouse=True)
def quick_page(monkeypatch):
    """Drawing takes seconds, and is not what is tested."""
    monkeypatch.setattr(
        meeting_pack.page, "render", lambda subject, baseline: f"page {subject.study.manifest['seed']}"
    )


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"), projection={"years": 3, "replicates": 4})


def run(study, out, **options):
    return mse.run(study, out, workers=1, **{"report": False, **options})


@pytest.fixture
def out(study, tmp_path):
    assert command("report", run(study, tmp_path / "out").folder, "--export", "md,csv").status == 0
    return tmp_path / "out"


@pytest.fixture(params=["run", "rescore"])
def replace(request, study):
    if request.param == "run":
        return lambda folder: run(study, folder, seed=2)
    return lambda folder: rescore(folder, None, [parse_override("metrics.new={variable: ssb}")])


def test_the_users_files_stay_and_our_stale_ones_go(out, replace):
    mine = put(out, *MINE)
    assert len(mse.Results(out).trajectories()) == 2 * 3 * 4
    results = replace(out)
    after = contents(out)
    assert after.items() >= mine.items() and not results.warnings
    assert all(
        name in mine for name in after if name.startswith(("exports", "report", "kept", "progress", "."))
    )
    assert len(results.trajectories()) == 2 * 3 * 4 and [path.name for path in out.parent.iterdir()] == [
        "out"
    ]


def test_edited_and_foreign_files_under_our_names_are_kept_and_named(out, replace):
    earlier = put(out, "kept-1/report.html")
    edited = put(out, "report.html", "exports/en/tables.md", "exports/fr/tables.docx", "performance.csv")
    warning = replace(out).warnings[-1]
    assert contents(out / "kept-2") == edited and contents(out).items() >= earlier.items()
    assert warning.startswith("4 files") and "kept-2" in warning and all(name in warning for name in edited)
    assert not (out / "exports").exists() and not replace(out).warnings


def test_a_damaged_result_can_be_run_again(out, study):
    (out / "run.json").write_bytes((out / "run.json").read_bytes()[:200])
    before = contents(out)
    assert len(run(study, out).performance) == 4
    assert {"run.json", "performance.csv"} < contents(out / "kept-1").keys()
    assert contents(out / "kept-1").items() <= before.items()


def test_an_old_folders_report_and_exports_are_kept_since_they_may_have_been_edited(tmp_path, replace):
    out = shutil.copytree(RELEASED, tmp_path / "out")
    unknown, mine = put(out, "report.html", "exports/en/tables.docx", "exports/en/kobe.png"), put(out, *MINE)
    replace(out)
    assert contents(out / "kept-1") == unknown and contents(out).items() >= mine.items()


def test_links_lose_nothing_that_they_lead_to(out, replace, tmp_path):
    elsewhere = tmp_path / "elsewhere"
    mine = put(elsewhere, "page.html", "notes.txt")
    (out / "report.html").unlink()
    for name in ("trajectories", "exports"):
        (out / name).rename(elsewhere / name)
    for name, target in {
        "report.html": "page.html",
        "trajectories": "trajectories",
        "exports": "exports",
    }.items():
        (out / name).symlink_to(elsewhere / target)
    mine |= {
        name: content for name, content in contents(elsewhere).items() if name.startswith("trajectories")
    }
    mine |= put(elsewhere, "exports/en/slides.pptx")
    assert len(replace(out).trajectories()) == 2 * 3 * 4
    assert contents(elsewhere) == mine and (out / "exports").is_symlink()
    assert (out / "kept-1" / "report.html").is_symlink() and (out / "kept-1" / "trajectories").is_symlink()


def test_rescoring_elsewhere_takes_none_of_the_users_files(out, tmp_path):
    mine = put(out, *MINE)
    before = contents(out)
    assert command("report", out, "--set", "metrics.low.below=1", "--out", tmp_path / "new").status == 0
    assert contents(out) == before and not contents(tmp_path / "new").keys() & mine.keys()


@pytest.mark.parametrize("resume", [False, True])
def test_files_put_in_an_unfinished_run_reach_the_result(out, study, monkeypatch, resume):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(runner, "record_run", lambda *_: 1 / 0)
        run(study, out)
    mine = put(out.with_name("out.unfinished"), *MINE)
    (out / "notes.txt").write_text("other notes")
    run(study, out, resume=resume)
    assert contents(out).items() >= {**mine, "kept-1/notes.txt": b"other notes"}.items()


def test_a_result_or_a_link_under_the_unfinished_name_is_refused(out, study, tmp_path):
    shutil.copytree(out, tmp_path / "a.unfinished")
    (tmp_path / "b.replaced").symlink_to(out)
    before = contents(tmp_path)
    for name in "ab":
        with pytest.raises(mse.InputError, match="left alone"):
            run(study, tmp_path / name)
    assert contents(tmp_path) == before


def test_a_replacement_that_stops_at_any_step_is_recovered(out, study, tmp_path, monkeypatch):
    mine, edited = put(out, *MINE[:5]), put(out, "exports/en/tables.md", "objectives.csv")
    manifests, left = [], [0]
    with monkeypatch.context() as patch:
        patch.setattr(ResultWriter, "publish", lambda _, manifest: manifests.append(manifest))
        run(study, out, seed=2)

    def failing(original):
        def step(*arguments, **options):
            left[0] -= 1
            if left[0] < 0:  # and at every later step, as if the process were dead
                raise KeyboardInterrupt
            return original(*arguments, **options)

        return step

    for steps in range(100):
        copy, left[0] = shutil.copytree(out, tmp_path / str(steps) / "out"), steps
        shutil.copytree(tmp_path / "out.unfinished", copy.with_name("out.unfinished"))
        with monkeypatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
            for name in ("rename", "unlink"):
                patch.setattr(Path, name, failing(getattr(Path, name)))
            ResultWriter(copy).publish(*manifests)
            break
        with (store := ResultWriter(copy)).locked():
            if store.identity():
                store.publish(*manifests)
        after = contents(copy)
        assert mse.Results(copy).info["seed"] == 2
        assert after.items() >= mine.items() and set(after.values()) >= set(edited.values()), steps
        assert not {"report.html", "exports/en/tables.md", "exports/en/performance.csv"} & after.keys()
        assert [path.name for path in copy.parent.iterdir()] == ["out"]
    assert 20 < steps < 99


def test_writing_the_report_again_keeps_only_what_was_edited(out, study):
    assert "Warning" not in command("report", out, "--export", "md,csv", "--baseline", "follow").out
    edited = put(out, "exports/en/tables.md")
    finished = command("report", out, "--export", "md,csv")
    assert "1 file that may hold your own work was moved" in finished.out and "tables.md" in finished.out
    assert contents(out / "kept-1") == edited and "steady" in (out / "exports/en/tables.md").read_text()
    edited = put(out, "report.html")
    assert "kept-2" in run(study, out, resume=True, report=True).warnings[0]
    assert contents(out / "kept-2") == edited


def test_a_foreign_page_is_refused_and_an_earlier_versions_is_kept(out, tmp_path):
    mine = put(tmp_path / "mine", "report.html")
    finished = command("report", out, "--out", tmp_path / "mine", "--export", "md")
    assert finished.status == 2 and "not a report from mse" in finished.err
    assert contents(tmp_path / "mine") == mine
    (tmp_path / "mine/report.html").write_text(
        "<dd>fishery-mse 0.1.0, source 30fb38006bbb8db6, python 3.11.7"
    )
    assert command("report", out, "--out", tmp_path / "mine").status == 0
    assert "0.1.0" in (tmp_path / "mine/kept-1/report.html").read_text()


def test_a_report_elsewhere_does_not_stand_beside_another_runs_exports(out, study, tmp_path):
    there = tmp_path / "there"
    mine = put(there, "exports/en/slides.pptx")
    command("report", out, "--out", there, "--export", "md")
    command("report", out, "--out", there, "--export", "md", "--language", "fr")
    assert {"exports/en/tables.md", "exports/fr/tables.md"} < contents(there).keys()
    command("report", run(study, out, seed=2).folder, "--out", there)
    assert contents(there).keys() == {*mine, "report.html", ".mse-files.json"}
    assert (there / "report.html").read_text() == "page 2"


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (["refpoints"], "table.csv"),
        (["forecast", "--replicates", 4], "table.csv"),
        (
            ["tune", "--procedure", "steady", "--parameter", "rule.constant_catch", "--target", "catch=300"],
            "t.yaml",
        ),
    ],
)
def test_a_named_output_is_replaced_unless_it_was_edited(study, tmp_path, monkeypatch, arguments, name):
    monkeypatch.chdir(study.parent)

    def write(*more):
        finished = command(arguments[0], study, *arguments[1:], "--out", tmp_path / name, *more)
        assert finished.status == 0, finished.err
        return finished.out

    write("--set", "operating_models.stock={model: model.yaml, with: {natural_mortality: 0.3}}")
    assert "moved" not in write()
    ours = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(ours + b"# checked\n")
    assert "kept-1" in write() and (tmp_path / name).read_bytes() == ours
    assert contents(tmp_path / "kept-1") == {name: ours + b"# checked\n"}


def test_an_edited_frontier_is_not_removed_with_the_search_that_made_it(study, tmp_path):
    (tmp_path / "t-frontier.csv").write_text("procedure,meets_objectives,my notes")
    options = ["--procedure", "steady", "--parameter", "rule.constant_catch", "--target", "catch=300"]
    assert "kept-1" in command("tune", study, *options, "--out", tmp_path / "t.yaml").out
    assert contents(tmp_path / "kept-1") == {"t-frontier.csv": b"procedure,meets_objectives,my notes"}
    assert not (tmp_path / "t-frontier.csv").exists()
