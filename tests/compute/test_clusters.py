"""Real processes on loopback: a scheduler and workers, a killed worker, a killed command, a mock queue."""

import contextlib
import json
import os
import signal
import subprocess
import sys

import psutil
import pytest
from distributed import Client

import mse
from mse.compute import cluster, workers
from mse.core.errors import RunError
from tests.studies import PROCEDURES, assert_same_results, command, write_study
from tests.support import ROOT, is_running, wait_for

# It stalls where a file named "stall" is in the working directory, and says that it has. At "hold" it waits.
PLUGIN = """
import os, pathlib, time

def rule(observations, rate):
    while os.path.exists("hold"):
        time.sleep(0.05)
    if os.path.exists("stall") and len(list(pathlib.Path().glob("seen-*"))) >= 2:
        pathlib.Path("stalled").touch()
        time.sleep(int(pathlib.Path("stall").read_text()))
        os.remove("stall")
    if observations.year == 2016 and os.path.exists("stall"):
        pathlib.Path(f"seen-{time.monotonic_ns()}").touch()
    observations.state["total"] = observations.state.get("total", 0) + observations.indices["trawl"][:, -1]
    return rate * observations.state["total"] / (observations.year - 2010)
"""
ENVIRONMENT = {**os.environ, "PYTHONPATH": str(ROOT)}


@contextlib.contextmanager
def process(folder, *arguments):
    folder.mkdir(exist_ok=True)
    with (folder / "log").open("w") as log:
        child = subprocess.Popen(
            [sys.executable, "-m", *map(str, arguments)], cwd=folder, env=ENVIRONMENT, stdout=log, stderr=log
        )
        try:
            yield child
        finally:
            child.kill()
            child.wait()


@pytest.fixture
def study(tmp_path):
    procedures = {**PROCEDURES, "mine": {"python": "plugin.py:rule", "with": {"rate": 4}}}
    path = write_study(
        tmp_path / "study",
        procedures=procedures,
        projection={"years": 6, "replicates": 200, "block_size": 10},
    )
    (path.parent / "plugin.py").write_text(PLUGIN)
    return path


@pytest.fixture
def local(study, tmp_path):
    return mse.run(study, tmp_path / "local", workers=1, report=False)


def test_a_cluster_that_loses_a_worker_gives_the_local_results(study, local, tmp_path, monkeypatch):
    file, loopback = (
        tmp_path / "scheduler.json",
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    worker = ("dask", "worker", "--scheduler-file", file, "--nthreads", 1, "--no-nanny", *loopback)
    with (
        process(
            tmp_path / "scheduler", "dask", "scheduler", "--port", 0, "--scheduler-file", file, *loopback
        ),
        process(tmp_path / "doomed", *worker) as doomed,
        process(tmp_path / "survivor", *worker),
        Client(scheduler_file=str(file), set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        (tmp_path / "doomed" / "stall").write_text("300")
        (tmp_path / "survivor" / "hold").touch()  # or it might do all the work first
        address = json.loads(file.read_text())["address"]
        with process(
            tmp_path / "driver", "mse", "run", study, "--scheduler", address, "--out", "out", "--no-report"
        ) as driver:
            wait_for((tmp_path / "doomed" / "stalled").exists)
            study.parent.rename(tmp_path / "gone")  # no worker may need the files
            doomed.kill()
            (tmp_path / "survivor" / "hold").unlink()
            assert driver.wait(120) == 0, (tmp_path / "driver" / "log").read_text()
        assert_same_results(mse.Results(tmp_path / "driver" / "out"), local)

        (tmp_path / "gone").rename(study.parent)
        for scheduler in (client, file):
            assert_same_results(mse.run(study, tmp_path / "again", scheduler=scheduler, report=False), local)
        ours = cluster.versions()
        monkeypatch.setattr(cluster, "versions", lambda: ours | {"fishery-mse": "0.0.1"})
        with pytest.raises(RunError, match=r"has fishery-mse .*, not 0\.0\.1"):
            mse.run(study, tmp_path / "refused", scheduler=client)
        assert not list(tmp_path.glob("refused*"))


@pytest.mark.parametrize("how", ["kill", "interrupt"])
def test_a_killed_command_resumes(study, local, tmp_path, how):
    if how == "interrupt" and os.name == "nt":
        pytest.skip("Windows cannot send Ctrl-C to one process")
    folder, out = tmp_path / "driver", tmp_path / "out"
    folder.mkdir()
    (folder / "stall").write_text("300")
    with process(folder, "mse", "run", study, "--out", out, "--workers", 1, "--no-report") as driver:
        wait_for((folder / "stalled").exists)
        if how == "kill":
            assert "another run is writing here" in command("run", study, "--out", out, "--resume").err
            working = psutil.Process(driver.pid).children(recursive=True)
            driver.kill()
            wait_for(lambda: not any(map(is_running, working)))
        else:
            driver.send_signal(signal.SIGINT)
            assert driver.wait(60) == 130
            log = (folder / "log").read_text()
            assert "Traceback" not in log and "plugin.py:rule (" in log and "procedures.mine" in log
    assert not out.exists()
    kept = {
        path.name: path.stat().st_mtime_ns
        for path in (tmp_path / "out.unfinished" / "trajectories").iterdir()
    }
    finished = command("run", study, "--out", out, "--resume", "--no-report")
    assert f"Resuming: {len(kept)} of 20 blocks" in finished.err
    assert len(kept) >= 2
    assert all((out / "trajectories" / name).stat().st_mtime_ns == written for name, written in kept.items())
    assert_same_results(mse.Results(out), local)


def assert_only_loopback():
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    listening = [
        each.laddr.ip for member in family for each in member.net_connections() if each.status == "LISTEN"
    ]
    assert set(listening) == {"127.0.0.1"}


@pytest.fixture
def watched(monkeypatch):
    """Checks the open ports while a cluster is at work."""
    seen, original = [], cluster.Cluster.run

    def run(self, *arguments):
        original(self, *arguments)
        assert_only_loopback()
        seen.append(self.workers)

    monkeypatch.setattr(cluster.Cluster, "run", run)
    return seen


def test_a_long_local_run_uses_processes_on_loopback(study, local, tmp_path, monkeypatch, watched):
    monkeypatch.setattr(workers, "_LONG_RUN", 0)
    assert command("run", study, "--out", tmp_path / "out", "--workers", 2, "--no-report").status == 0
    assert watched == [2]
    assert_same_results(mse.Results(tmp_path / "out"), local)


@pytest.mark.parametrize(
    ("system", "line"), [("slurm", "#SBATCH -t 02:00:00"), ("pbs", "#PBS -l walltime=02:00:00")]
)
def test_a_dry_run_prints_the_job_script(study, tmp_path, system, line):
    pytest.importorskip("dask_jobqueue")
    queue = tmp_path / "queue.yaml"
    queue.write_text(
        f"system: {system}\njobs: 2\ncores: 4\nmemory: 8GB\nwalltime: 02:00:00\nsetup: [module load python]"
    )
    finished = command("run", study, "--cluster", queue, "--dry-run", "--out", tmp_path / "out")
    assert finished.status == 0
    assert all(part in finished.out for part in (line, "module load python", "--nworkers 4", "127.0.0.1"))
    assert not list(tmp_path.glob("out*"))


@pytest.mark.skipif(os.name == "nt", reason="the mock queue is a shell script")
@pytest.mark.parametrize("accepted", [True, False])
def test_workers_come_from_a_mock_queue(study, local, tmp_path, monkeypatch, watched, accepted):
    pytest.importorskip("dask_jobqueue")
    scripts = {
        "sbatch": f'cp "$1" {tmp_path}/job; bash {tmp_path}/job >{tmp_path}/job.log 2>&1 &\necho job $!',
        "scancel": 'pkill -P "$1"; true',
    }
    for name, script in (scripts if accepted else {"sbatch": "echo no such partition >&2; exit 1"}).items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    (tmp_path / "queue.yaml").write_text(
        "{system: slurm, jobs: 1, cores: 1, memory: 2GB, walltime: '00:05:00'}"
    )
    finished = command(
        "run", study, "--cluster", tmp_path / "queue.yaml", "--out", tmp_path / "out", "--no-report"
    )
    if accepted:
        assert (finished.status, watched) == (0, [1]), finished.err
        assert_same_results(mse.Results(tmp_path / "out"), local)
    else:
        assert finished.status == 1
        assert "no such partition" in finished.err
        assert "Traceback" not in finished.err
