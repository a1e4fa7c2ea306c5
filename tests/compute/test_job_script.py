"""What a cluster file's values become in the job script."""

import json
import os
import shlex
import subprocess
import sys

import pytest

from mse.compute.job_script import job_script, read_queue
from mse.core.errors import InputError
from tests.support import ROOT

pytest.importorskip("dask_jobqueue")
pytestmark = pytest.mark.skipif(os.name == "nt", reason="job scripts are for a POSIX shell")


@pytest.fixture(params=["slurm", "pbs"])
def script(request, tmp_path):
    def make(**keys):
        keys |= {
            key: value for key, value in {"memory": "4GB", "walltime": "1:00:00"}.items() if key not in keys
        }
        lines = "".join(f"{key}: {json.dumps(value)}\n" for key, value in keys.items())
        (tmp_path / "queue.yaml").write_text(f"{lines}system: {request.param}\njobs: 1\ncores: 2\n")
        return job_script(read_queue(tmp_path / "queue.yaml"))

    return make


def worker_words(text):
    """As a real shell reads them."""
    line = f"printf '%s\\n' {text.splitlines()[-1]}"
    environment = {**os.environ, "HOME": "/home/a b", "USER": "me"}
    return subprocess.check_output(["bash", "-c", line], env=environment, text=True).splitlines()


@pytest.mark.parametrize(
    ("python", "words"),
    [
        ("/home/a b/My Env/bin/python", None),
        ("/home/o'brien/R&D (2);*/python", None),
        ("~/My Env/python", ["/home/a b/My Env/python"]),
        ("$HOME/${USER}/python", ["/home/a b/me/python"]),
        ("'/a b/python'", ["/a b/python"]),
        ("srun env/bin/python", ["srun", "env/bin/python"]),
        ("/opt/box exec /a.sif python", ["/opt/box", "exec", "/a.sif", "python"]),
        ("/usr/bin/srun /env/python", ["/usr/bin/srun", "/env/python"]),
        ("/bin/sh env/bin/python", ["/bin/sh", "env/bin/python"]),
        ("$(which python3)", ["python3"]),
    ],
)
def test_the_interpreter_reaches_the_shell_whole(script, python, words):
    found = worker_words(script(python=python))
    assert found[: found.index("-m")] == (words or [python])


def test_ctrl_c_is_still_an_interruption_once_the_queue_library_is_loaded(tmp_path):
    (tmp_path / "queue.yaml").write_text("{system: pbs, jobs: 1, cores: 1, memory: 2GB, walltime: 1:00:00}")
    code = (
        "import signal, sys, pathlib; from mse.compute.job_script import *; "
        "job_script(read_queue(pathlib.Path(sys.argv[1]))); signal.raise_signal(signal.SIGINT)"
    )
    finished = subprocess.run(
        [sys.executable, "-c", code, tmp_path / "queue.yaml"], capture_output=True, cwd=ROOT
    )
    assert b"KeyboardInterrupt" in finished.stderr


def test_paths_and_names_are_quoted(script, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/My Env/python")
    tls = {"ca_file": "my ca.pem", "cert": "$me;.pem", "key": "o'key"}
    text = script(
        tls=tls, queue="general long", account="pêches #1", setup=["a 1\nb 2"], directives=["-C 'x y'"]
    )
    words = worker_words(text)
    assert words[0] == "/My Env/python"
    for key, name in tls.items():
        assert words[words.index(f"--tls-{key.replace('_', '-')}") + 1] == str(tmp_path / name)
    header = [shlex.split(line)[2:] for line in text.splitlines() if line.startswith("#")]
    assert all([value] in header for value in ("general long", "pêches #1", "x y"))
    assert "\na 1\nb 2\n" in text


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        *(
            (key, "1 2\necho hello", "line break")
            for key in ("queue", "account", "python", "interface", "memory")
        ),
        ("directives", ["--qos=a b\necho hello"], "line break"),
        ("tls", {"ca_file": "a b\nc", "cert": "b", "key": "c"}, "line break"),
        ("setup", ["module load python\r"], "cannot hold"),
        ("setup", ["module load \\"], "backslash"),
        ("account", "it's", "quotation marks"),
        ("python", "python; echo hello", "under 'setup'"),
        ("python", "/opt/$(echo a)/python", "under 'setup'"),
        ("walltime", 90, "minutes to SLURM and seconds to PBS"),
        ("walltime", "2 hours", "HH:MM:SS"),
        ("memory", "1e999GB", "its unit"),
    ],
)
def test_what_cannot_be_quoted_is_refused_at_its_line(script, key, value, message):
    with pytest.raises(InputError, match=f"queue.yaml, line 1, {key}.*{message}"):
        script(**{key: value})
