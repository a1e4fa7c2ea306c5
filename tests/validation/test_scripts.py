"""The validation scripts' verdicts and exit statuses. The comparisons themselves are too slow to run here."""

import importlib
import math
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT
from validation.verdict import compare, require, run

MODULES = [
    f"{package}.{path.stem}"
    for package in ("validation", "benchmarks")
    for path in sorted((ROOT / package).glob("[!_]*.py"))
]


def part(ours, theirs, tolerance, **options):
    return lambda folder: [compare("SSB", ours, theirs, tolerance, "The source's rounding.", **options)]


def absent(folder):
    require(folder, "Report.sso")


GOOD = part(100.5, 100, 0.01)


@pytest.mark.parametrize(
    ("ours", "theirs", "tolerance", "status"),
    [
        (100.5, 100, 0.01, 0),
        (102, 100, 0.01, 1),
        (98, 100, 0.01, 1),
        ([100, 98, 100.5], [100, 100, 100], 0.01, 1),
        (95, 100, (-0.1, 0), 0),
        (101, 100, (-0.1, 0), 1),
        (0, 0, 0, 0),
        (1, 0, 0, 1),
        (200, 100, None, 0),
        (math.nan, 100, 0.01, 1),
        (100, math.nan, 0.01, 1),
        (100, 100, math.nan, 1),
        ([100.5, math.nan], [100, 100], 0.01, 1),
        (math.nan, 100, None, 1),
        (math.inf, 100, None, 1),
    ],
)
def test_a_miss_or_a_nan_gives_status_1(capsys, ours, theirs, tolerance, status):
    assert run({"good": GOOD, "other": part(ours, theirs, tolerance)}) == status
    assert ("MISSED" in capsys.readouterr().out) == bool(status)


def test_a_difference_may_be_absolute():
    assert run({"only": part(0.02, 0.01, 0.015, relative=False)}) == 0
    assert run({"only": part(100.5, 100, 0.01, relative=False)}) == 1


def test_figures_with_no_pass_mark_are_labelled_and_pass_nothing(capsys):
    assert run({"only": part(200, 100, None)}) == 1
    printed = capsys.readouterr().out
    assert "reported, no pass mark" in printed
    assert "The source's rounding." in printed


@pytest.mark.parametrize(("ours", "theirs"), [([], []), ([1], [1, 1])])
def test_missing_values_are_not_passed_over(ours, theirs):
    with pytest.raises(ValueError, match="cannot compare"):
        compare("SSB", ours, theirs, 0.01, "")


def test_absent_files_are_named_and_give_status_2_unless_something_missed(capsys):
    assert run({"first": absent, "second": GOOD}) == 2
    printed = capsys.readouterr().out
    assert "Report.sso" in printed
    assert "1 passed" in printed
    assert run({"first": absent, "second": part(2, 1, 0.01)}) == 1


@pytest.mark.parametrize(
    "command",
    ["openmse", "imports", "processes", "sablefish_tuning", "fit_real halibut-indices sablefish-2018"],
)
def test_a_script_exits_with_2_in_a_checkout_without_the_outside_files(tmp_path, command):
    checkout = tmp_path / "checkout"
    shutil.copytree(ROOT / "validation", checkout / "validation")
    arguments = [sys.executable, "-m", *f"validation.{command}".split()]
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}  # for everything but the copy
    done = subprocess.run(
        arguments, cwd=checkout, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 2, done.stderr
    assert f"absent: {tmp_path.resolve() / 'shared'}" in done.stdout


@pytest.mark.parametrize("name", MODULES)
def test_every_script_imports(name):
    if name == "validation.fit_coverage":
        pytest.importorskip("numpyro")
    importlib.import_module(name)
