"""Result folders: never half written, never another folder, and resumable."""

import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import mse
from mse.core.errors import RunError
from mse.results import writer
from tests.studies import assert_same_results, run_study, write_study

BLOCKS = {"years": 6, "replicates": 40, "block_size": 8}


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def run(study, out, **options):
    return mse.run(study, out, workers=1, report=False, **options)


@pytest.fixture
def disk(monkeypatch):
    """Fails the nth write from now as a full disk would, after writing half of it."""

    class Disk:
        room, written = None, []

    def write_bytes(path, content, original=Path.write_bytes):
        if Disk.room == len(Disk.written):
            Disk.room = None
            original(path, content[: len(content) // 2])
            raise OSError(errno.ENOSPC, "No space left on device")
        Disk.written.append(path)
        return original(path, content)

    monkeypatch.setattr(Path, "write_bytes", write_bytes)
    return Disk


@pytest.mark.parametrize("room", [1, 4, 6, 15, 31, 33, 35])
def test_a_full_disk_loses_nothing_and_resuming_does_only_what_is_missing(tmp_path, disk, room):
    study, out = write_study(tmp_path, projection=BLOCKS), tmp_path / "out"
    unbroken, old = run(study, tmp_path / "unbroken"), contents(run(study, out, seed=9).folder)
    disk.room, disk.written = room, []
    with pytest.raises(RunError, match=r"No space left on device.*--resume"):
        run(study, out)
    assert contents(out) == old
    with pytest.raises(mse.InputError, match="not finished"):
        mse.Results(tmp_path / "out.unfinished")
    disk.written = []
    assert_same_results(run(study, out, resume=True), unbroken)
    finished = min(
        max(room - 1, 0) // 6, 5
    )  # after the identity, each block writes five datasets and a receipt
    assert sum(path.parent.name == "trajectories" for path in disk.written) == 5 - finished
    assert contents(out).keys() == contents(unbroken.folder).keys()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["model.yaml", "out", "study.yaml", "unbroken"]


def test_a_run_that_could_write_nothing_does_not_block_the_next(tmp_path, disk):
    study, disk.room = write_study(tmp_path), 0
    with pytest.raises(RunError):
        run(study, tmp_path / "out")
    assert len(run(study, tmp_path / "out", resume=True).performance) == 4


@pytest.mark.parametrize("resume", [False, True])
def test_a_cut_record_of_progress_costs_only_the_work(tmp_path, disk, resume):
    study, out, disk.room = write_study(tmp_path, projection=BLOCKS), tmp_path / "out", 20
    with pytest.raises(RunError):
        run(study, out)
    (tmp_path / "out.unfinished" / "progress" / "identity.json").write_text('{"ident')
    assert_same_results(run(study, out, resume=resume), run(study, tmp_path / "unbroken"))


def test_resuming_refuses_changed_inputs_and_redoes_a_damaged_block(tmp_path, disk):
    study, out = write_study(tmp_path, projection=BLOCKS), tmp_path / "out"
    disk.room = 20
    with pytest.raises(RunError):
        run(study, out)
    with pytest.raises(mse.InputError, match="not finished"):
        mse.Results(out)
    with pytest.raises(mse.InputError, match="the scenario's projection"):
        run(study, out, resume=True, seed=2)
    model = (tmp_path / "model.yaml").read_text()
    (tmp_path / "model.yaml").write_text(model.replace("10000", "10001"))
    with pytest.raises(mse.InputError, match=r"model\.yaml"):
        run(study, out, resume=True)
    (tmp_path / "model.yaml").write_text(model)
    min((tmp_path / "out.unfinished" / "trajectories").iterdir()).write_text("cut")
    assert_same_results(run(study, out, resume=True), run(study, tmp_path / "unbroken"))
    before = contents(out)
    assert contents(run(study, out, resume=True).folder) == before


def test_a_new_run_replaces_the_old_one_whole_and_keeps_the_user_s_files(tmp_path):
    study, out = write_study(tmp_path, projection=BLOCKS), tmp_path / "out"
    run(study, out)
    (out / "notes.txt").write_text("mine")
    (out / "report.html").write_text("of the old run")
    assert run(study, out, replicates=3).trajectories()["replicate"].max() == 3
    assert (out / "notes.txt").read_text() == "mine"
    assert not (out / "report.html").exists()


@pytest.mark.parametrize("swapped", [False, True])
def test_a_crash_while_replacing_is_mended(tmp_path, swapped):
    study, out = write_study(tmp_path), tmp_path / "out"
    shutil.copytree(run(study, out).folder, tmp_path / "out.replaced")
    (tmp_path / "out.replaced" / "notes.txt").write_text("mine")
    if not swapped:
        shutil.rmtree(out)
    assert (run(study, out).folder / "notes.txt").read_text() == "mine"
    assert not (tmp_path / "out.replaced").exists()


@pytest.mark.parametrize("name", ["out", "out.unfinished", "out.replaced"])
def test_other_folders_are_never_touched(tmp_path, name):
    (tmp_path / name).mkdir()
    (tmp_path / name / "run.json").write_text('{"format": 1}')
    study = write_study(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(mse.InputError, match="not a result folder"):
        run(study, tmp_path / "out")
    assert contents(tmp_path) == before


def test_two_runs_cannot_write_to_one_folder(tmp_path):
    with writer.ResultWriter(tmp_path / "out").locked(), pytest.raises(mse.InputError, match="another run"):
        run(write_study(tmp_path), tmp_path / "out")


def test_storage_can_be_cut_or_turned_off_without_changing_the_metrics(tmp_path):
    full, some, none = (
        run_study(tmp_path / str(n), projection={"years": 3, "store": choice})
        for n, choice in enumerate(["all", ["landings_line", "raw_tac"], "none"])
    )
    assert full.performance.equals(some.performance)
    assert full.performance.equals(none.performance)
    assert set(some.trajectories().columns[4:]) == {
        "ssb",
        "tac",
        "landings",
        "dead_discards",
        "landings_line",
        "raw_tac",
    }
    with pytest.raises(mse.InputError, match="unknown stored variable 'biomass'"):
        some.trajectories("biomass")
    with pytest.raises(mse.InputError, match="stored no trajectories"):
        none.trajectories()


def test_names_stay_text(tmp_path):
    names = ["=1+1", "NA", "2024", "'quoted", "../x", 'a,"b"\nc', "flétan"]
    results = run_study(tmp_path, procedures={name: {"rule": {"constant_catch": 1}} for name in names})
    assert list(results.table().loc["stock"].index) == names
    assert list(results.trajectories()["procedure"].unique()) == names
    assert pd.read_csv(results.folder / "performance.csv")["procedure"][0] == "'=1+1"


def test_an_incomplete_copy_is_noticed(tmp_path):
    results = run_study(tmp_path, projection=BLOCKS)
    max((results.folder / "trajectories").iterdir()).unlink()
    with pytest.raises(mse.InputError, match="missing or damaged"):
        results.trajectories()


def test_a_newer_format_is_refused(tmp_path):
    path = run_study(tmp_path).folder / "run.json"
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"format": 2}))
    with pytest.raises(mse.InputError, match="format 2, which is newer"):
        mse.Results(path.parent)
