"""What makes a short run quick, in real processes and without a clock."""

import gc
import subprocess
import sys

from tests.studies import HALIBUT, command, write_study
from tests.support import ROOT

PLUGIN = """
import gc
import numpy as np

log = open(__file__ + ".log", "w")

def rule(observations):
    print(gc.isenabled(), gc.get_freeze_count() > 0, file=log)
    return np.full(observations.replicates, 100.0)
"""


def at_the_end(expression, study, out):
    """Its value after `mse run`, in a process of the command's own."""
    script = f"import gc, sys, mse.cli\ntry: mse.cli.main()\nfinally: print({expression})"
    arguments = [sys.executable, "-c", script, "run", study, "--out", out, "--no-report"]
    return subprocess.check_output(arguments, text=True, cwd=ROOT).splitlines()[-1]


def test_a_run_without_a_report_imports_only_what_it_needs(tmp_path):
    heavy = {"pandas", "dask", "pyarrow.compute", "scipy.stats", "scipy.optimize", "matplotlib", "jinja2"}
    for _ in ("into a new folder", "over the earlier results"):
        assert at_the_end(f"{heavy} & set(sys.modules)", HALIBUT, tmp_path / "out") == "set()"


def test_a_run_leaves_almost_nothing_to_collect_at_its_end(tmp_path):
    assert int(at_the_end("len(gc.get_objects())", write_study(tmp_path), tmp_path / "out")) < 1000


def test_a_plugin_has_the_collector_and_a_file_that_it_leaves_open_is_written(tmp_path):
    (tmp_path / "own.py").write_text(PLUGIN)
    study = write_study(tmp_path, procedures={"own": {"python": "own.py:rule"}})
    assert at_the_end("gc.get_freeze_count()", study, tmp_path / "out") == "0"
    assert set((tmp_path / "own.py.log").read_text().splitlines()) == {"True True"}


def test_the_collector_of_a_program_that_calls_the_command_is_left_alone(tmp_path):
    before = gc.isenabled(), gc.get_freeze_count()
    assert command("run", write_study(tmp_path), "--out", tmp_path / "out", "--no-report").status == 0
    assert (gc.isenabled(), gc.get_freeze_count()) == before
