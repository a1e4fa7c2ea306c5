"""An earlier commit to measure against, and the processors that can be imitated."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

from benchmarks import ROOT

FIRST_RELEASE = "ad36c45"
PROCESSORS = {"native": {}, "avx2": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}}


def unpack(commit: str, folder: Path) -> Path:
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / commit, filter="data")
    return folder / commit


def environment(tree: Path, processor: str) -> dict[str, str]:
    """For running the code in `tree`. Without Python's compiled files, no run would be warm."""
    inherited = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    return {**inherited, **PROCESSORS[processor], "PYTHONPATH": str(tree)}


def use_one_core() -> None:
    """This process and those that it starts, where the system allows that."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
