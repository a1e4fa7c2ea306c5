"""Plug-ins that end the process or hang, in real processes."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from tests.studies import command, write_study
from tests.support import ROOT, is_running, wait_for

linux = pytest.mark.skipif(sys.platform != "linux", reason="only there has the command a supervisor")
posix = pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")

# Calls plug-ins as a run does, without the seconds that importing the simulator takes.
CALLER = """
import sys
from mse.cli.supervisor import supervise
from mse.core.plugins import watchdog

watchdog.SLOW_SECONDS = 0.2

def work():
    from mse.core.plugins.plugin import Plugin, PluginSpec
    from mse.compute.threads import in_threads

    good, bad = (Plugin(PluginSpec.parse({"python": name}), "") for name in ("good.py:g", "p.py:f"))
    try:
        good()
        bad.load()
        in_threads([bad], 1)
    except KeyboardInterrupt:
        if sys.argv[1] == "python":
            raise
        return 130
    return 0

if sys.argv[1] == "elsewhere":
    import mse.cli.supervisor
    mse.cli.supervisor._fork = lambda report: False
sys.exit(work() if sys.argv[1] == "python" else supervise(work))
"""
HEADER = "import ctypes, os, re, signal, subprocess, sys, time\n"


@contextlib.contextmanager
def started(folder, *arguments):
    (temporary := folder / "temporary").mkdir()
    with (folder / "log").open("w") as log:
        child = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=folder,
            env={**os.environ, "PYTHONPATH": str(ROOT), "TMPDIR": str(temporary)},
            stdin=subprocess.PIPE,
            stderr=log,
            start_new_session=True,
        )
    with child:
        try:
            yield child
        finally:
            child.kill()
    wait_for(lambda: not list(temporary.glob("mse-*")), 30)


def calling(folder, code, how="command", *, at_import=False):
    (folder / "good.py").write_text("def g(): pass")
    (folder / "p.py").write_text(
        HEADER + (f"{code}\ndef f(): pass" if at_import else f"def f():\n    {code}")
    )
    return started(folder, "-c", CALLER, how)


def log(folder):
    return (folder / "log").read_text()


@linux
@pytest.mark.parametrize(
    ("code", "at_import", "status"),
    [
        ("ctypes.CDLL(None).exit(0)", False, 1),
        ("os._exit(0)", True, 1),
        ("os.kill(os.getpid(), signal.SIGKILL)", False, 137),
        ("os.kill(os.getpid(), signal.SIGINT)", False, 130),
    ],
)
def test_a_plugin_that_ends_the_command_is_named(tmp_path, code, at_import, status):
    with calling(tmp_path, code, at_import=at_import) as child:
        assert child.wait(60) == status
    assert "the plug-in p.py:f" in log(tmp_path).splitlines()[-1]


@linux
@pytest.mark.parametrize(
    ("code", "at_import"),
    [
        ("while True: pass", True),
        ("input()", False),
        ("re.match('(a+)+b', 'a' * 99)", False),  # keeps Python's lock
        ("subprocess.run(['sleep', '300'], start_new_session=True)", False),
    ],
)
def test_a_plugin_that_hangs_is_named_and_one_interrupt_ends_everything(tmp_path, code, at_import):
    with calling(tmp_path, code, at_import=at_import) as child:
        wait_for(lambda: "Still waiting for the plug-in p.py:f" in log(tmp_path))
        family = psutil.Process(child.pid).children(recursive=True)
        os.killpg(child.pid, signal.SIGINT)
        assert child.wait(60) == 130
    assert "Stopping, while running the plug-in p.py:f" in log(tmp_path)
    assert "Traceback" not in log(tmp_path) and "Fatal" not in log(tmp_path)
    assert not any(map(is_running, family))


@linux
def test_a_slow_plugin_is_left_to_finish(tmp_path):
    with calling(tmp_path, "input()") as child:
        wait_for(lambda: "Still waiting for the plug-in p.py:f" in log(tmp_path))
        child.communicate(b"\n", 60)
        assert child.returncode == 0


def test_from_python_a_plugin_that_ends_the_process_is_named(tmp_path):
    with calling(tmp_path, "os._exit(0)", "python") as child:
        assert child.wait(60) == 1
        wait_for(lambda: "ended while running the plug-in p.py:f" in log(tmp_path))


@posix
@pytest.mark.parametrize(
    ("how", "said"), [("python", "This leaves"), ("elsewhere", "Stopping, while running")]
)
def test_without_a_supervisor_one_interrupt_is_enough(tmp_path, how, said):
    with calling(tmp_path, "print('began', file=sys.stderr); time.sleep(300)", how) as child:
        wait_for(lambda: "began" in log(tmp_path))
        child.send_signal(signal.SIGINT)
        assert child.wait(60) != 0
    assert f"{said} the plug-in p.py:f" in log(tmp_path)


def test_a_run_that_a_plugin_ends_names_the_procedure(tmp_path):
    study = write_study(tmp_path, procedures={"mine": {"python": "p.py:f"}})
    (tmp_path / "p.py").write_text(HEADER + "def f(seen): os._exit(0)")
    with started(tmp_path, "-m", "mse", "run", study, "--workers", 2) as child:
        assert child.wait(120) == 1
        wait_for(lambda: "running the plug-in p.py:f (study.yaml" in log(tmp_path), 30)
    assert "procedures.mine" in log(tmp_path)


@pytest.mark.parametrize("code", ["sys.exit(0)", "raise GeneratorExit", "raise KeyboardInterrupt"])
def test_a_metric_cannot_end_the_run_with_an_exception(tmp_path, code):
    study = write_study(tmp_path, metrics={"own": {"python": "p.py:f"}})
    (tmp_path / "p.py").write_text(f"{HEADER}def f(data): {code}")
    finished = command("run", study, "--out", tmp_path / "out")
    assert finished.status == 1 and "p.py:f tried to end the program" in finished.err


@linux
def test_a_command_goes_on_after_ctrl_z(tmp_path):
    with calling(tmp_path, "open('began', 'w').close(); sys.stdin.readline()") as child:
        wait_for((tmp_path / "began").exists, 30)
        for _ in range(2):
            os.killpg(child.pid, signal.SIGSTOP)
            time.sleep(0.7)  # longer than the supervisor waits at a time
            os.killpg(child.pid, signal.SIGCONT)
            time.sleep(0.1)
        child.stdin.close()
        assert child.wait(30) == 0
    assert "Traceback" not in log(tmp_path)
