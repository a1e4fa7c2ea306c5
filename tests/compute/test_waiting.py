"""Runs that have no worker: mock queues whose jobs never join, and workers that a plug-in ends. All on loopback."""

import os
import shutil
import subprocess
import sys

import pytest
from distributed import LocalCluster

import mse
from mse.compute import cluster_watch, job_queue
from mse.core.errors import RunError
from tests.studies import command, write_study
from tests.support import ROOT

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the mock queue is made of shell scripts")
ACCEPTS = "echo 'Job 17 used 2% of its memory'; echo Submitted batch job 12"


@pytest.fixture(autouse=True)
def impatient(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(job_queue, "_LOOK_SECONDS", 0)
    monkeypatch.setattr(cluster_watch, "_FIRST_LINE_SECONDS", 0)
    monkeypatch.setattr(cluster_watch, "_QUIET_SECONDS", 0.2)


@pytest.fixture
def fails(tmp_path, monkeypatch):
    """Returns what a run printed, whose plug-in ends its worker, on a queue made of these scripts."""
    pytest.importorskip("dask_jobqueue")

    def run(hours=0.03, **scripts):
        for name, script in {"scancel": "touch cancelled-$1", "qdel": "true", **scripts}.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
        limit = f", max_wait_hours: {hours}" if hours else ""
        system = "pbs" if "qsub" in scripts else "slurm"
        (tmp_path / "queue.yaml").write_text(
            f"{{system: {system}, jobs: 1, cores: 1, memory: 2GB, walltime: 00:05:00{limit}}}"
        )
        finished = command("run", fatal_study(tmp_path), "--cluster", "queue.yaml")
        assert finished.status == 1 and "Traceback" not in finished.err
        return finished.err

    return run


def fatal_study(folder):
    (folder / "p.py").write_text(
        "import os\ndef good(seen): return seen.last_tac\ndef bad(seen): os._exit(0)"
    )
    return write_study(folder, procedures={"fine": {"python": "p.py:good"}, "mine": {"python": "p.py:bad"}})


def test_a_submission_without_a_job_id(fails):
    assert "'sbatch' gave no job id: Back in 2 hours" in fails(sbatch="echo Back in 2 hours")


@pytest.mark.parametrize(
    ("scripts", "log", "state"),
    [
        (
            {"sbatch": ACCEPTS, "squeue": "echo 'FAILED (NonZeroExitCode)'"},
            "slurm-12.out",
            "Job 12: FAILED (Non",
        ),
        (
            {"sbatch": ACCEPTS, "squeue": "echo Invalid job id >&2; false"},
            "slurm-12.out",
            "Job 12: no longer",
        ),
        (
            {"qsub": "echo 12.head", "qstat": "echo ' job_state = C'"},
            "fishery-mse.e12",
            "Job 12.head: COMPLETED",
        ),
    ],
)
def test_a_job_that_ends_without_joining(fails, tmp_path, scripts, log, state):
    (tmp_path / log).write_text("python: command not found\n")
    error = fails(**scripts).partition("Error:")[2]
    assert state in error and "No job is left" in error and "python: command not found" in error


@pytest.mark.parametrize(
    ("squeue", "state"),
    [
        ("echo 'PENDING (Priority)'", "PENDING (Priority)"),
        ("echo Socket timed out >&2; false", "Socket timed out"),
    ],
)
def test_a_job_that_may_yet_start_is_waited_for_until_the_limit(fails, tmp_path, squeue, state):
    waiting, _, error = fails(hours=0.0004, sbatch=ACCEPTS, squeue=squeue).partition("Error:")
    assert state in waiting and state in error and "give more 'max_wait_hours'" in error
    assert (tmp_path / "cancelled-12").exists()


@pytest.mark.parametrize(
    ("scripts", "state"), [({"squeue": "echo RUNNING"}, "RUNNING"), ({}, "'squeue' failed")]
)
def test_a_job_that_is_not_queued_has_minutes_to_join(fails, monkeypatch, scripts, state):
    if not scripts and shutil.which("squeue"):
        pytest.skip("this machine has a real squeue")
    monkeypatch.setattr(job_queue, "_JOIN_SECONDS", 0.5)
    assert state in fails(hours=None, sbatch=ACCEPTS, **scripts).partition("Error: gave up")[2]


def test_the_last_job_ends_in_the_middle_of_a_run(fails):
    sbatch = f'sed s/--nanny/--no-nanny/ "$1" >job; (bash job; touch ended) >slurm-12.out 2>&1 &\n{ACCEPTS}'
    error = fails(sbatch=sbatch, squeue="[ -e ended ] || echo RUNNING").partition("Error:")[2]
    assert "none is left" in error and "--resume" in error and "Job 12: no longer" in error
    assert "ended while running the plug-in p.py:bad" in error and "p.py:good" not in error


def test_another_machine_is_asked_which_plugin_ended_its_worker(tmp_path):
    environment = {
        **os.environ,
        "PYTHONPATH": str(ROOT),
        "TMPDIR": str(tmp_path),
    }  # its notes are not beside ours
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, scheduler_kwargs={"allowed_failures": 0}, **options) as cluster:
        arguments = f"-m dask worker {cluster.scheduler_address} --nthreads 1 --host 127.0.0.1 --no-dashboard"
        arguments += " --dashboard-address 127.0.0.1:0"
        worker = subprocess.Popen([sys.executable, *arguments.split()], env=environment)
        try:
            with pytest.raises(
                RunError, match=r"running the plug-in p.py:bad \(.*procedures.mine.python\).$"
            ):
                mse.run(fatal_study(tmp_path), "out", scheduler=cluster.scheduler_address)
        finally:
            worker.terminate()
            worker.wait()
    assert not list(tmp_path.glob("mse-plugins-*"))
