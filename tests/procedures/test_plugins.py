"""Procedures written in Python, including those that go wrong."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from mse.core.errors import InputError
from mse.core.inputs import logging_inputs
from tests.procedures.support import build, loop, nan, observe, series
from tests.support import ROOT


@pytest.fixture
def plugin(tmp_path):
    def make(body, more="", parameters=""):
        lines = "\n".join(f"    {line}" for line in body.splitlines())
        header = "import numpy as np\nfrom mse.core.exchange import Advice\nfrom mse.core.rules import *\n"
        (tmp_path / "my rule.py").write_text(f"{header}def rule(seen{parameters}):\n{lines}\n", "utf-8")
        return build(f"python: my rule.py:rule\n{more}", tmp_path)

    return make


def test_the_example_keeps_its_average_and_limits_apply_to_it():
    text = "python: example_plugin.py:smoothed_index\nwith: {survey: A, catch_per_index: 10}\nmax_change: 0.2"
    advice = loop(build(text, ROOT / "procedures"), [nan, 8, 12, nan, 20, 1], 4)
    assert series(advice, "smoothed_index")[0] == approx([10, 10, 15, 8])
    assert series(advice)[0] == approx([100, 100, 120, 96])


def test_the_source_travels_in_the_pickle(plugin, tmp_path):
    procedure = plugin("return seen.last_tac * factor", "with: {factor: 3}", ", factor")
    (tmp_path / "my rule.py").unlink()
    code = "import pickle, sys; p, seen = pickle.load(sys.stdin.buffer); print(p.advise(seen).tac)"
    sent = pickle.dumps((procedure, observe()))
    assert b"300." in subprocess.run([sys.executable, "-c", code], input=sent, capture_output=True).stdout


def test_an_installed_entry_point(tmp_path, monkeypatch):
    (tmp_path / "harbour_rules.py").write_text("def half(seen):\n    return seen.last_tac / 2\n")
    (info := tmp_path / "harbour-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: harbour\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[mse.procedures]\nhalving = harbour_rules:half\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert build("python: halving").advise(observe()).tac == 50
    with pytest.raises(InputError, match="Did you mean 'halving'"):
        build("python: halvng")


def test_unusable_values_take_the_fallback(plugin):
    procedure = plugin(
        "return [np.nan, -1, np.inf, 0, 300]", "max_change: 0.5\nfallback: {times_last_tac: 0.9}"
    )
    advice = procedure.advise(observe(A=np.ones((5, 1))))
    assert advice.tac.tolist() == [90, 90, 90, 50, 150]
    assert advice.details["fallback"].tolist() == [1, 1, 1, 0, 0]
    assert advice.details["raw_tac"][1] == -1
    assert plugin("return np.ma.masked_all(1)").advise(observe()).details["fallback"] == 1


FUSSY = """
index = np.nan_to_num(seen.indices["A"])
seen.state["total"] = seen.state.get("total", 0) + np.array([sum(row) for row in index])
if (index[:, -2] > 0.8).any():
    raise ArithmeticError("too high")
return Advice(seen.state["total"], details={"year": seen.year})
"""


def test_an_exception_belongs_to_its_replicate_in_any_block(plugin):
    index = np.random.default_rng(1).random((13, 8))
    procedure = plugin(FUSSY)
    advice = loop(procedure, index, 6, lag=2)
    failed = index[:, 1:7] > 0.8
    totals = np.cumsum(np.cumsum(index, axis=1)[:, 1:7], axis=1)
    assert 0 < failed.mean() < 0.5
    assert np.array_equal(series(advice, "fallback"), failed)
    assert series(advice)[~failed] == approx(totals[~failed])
    assert np.array_equal(np.isnan(series(advice, "year")), failed)
    alone = [series(loop(procedure, row, 6, lag=2))[0] for row in index]
    assert np.array_equal(alone, series(advice))
    failure = next(each.failure for each in advice if each.failure)
    assert 'raise ArithmeticError("too high")' in failure and "plugins.py" not in failure


@pytest.mark.parametrize("body", ["raise SystemExit(3)", "seen.tacs[:] = 0", "return undefined"])
def test_a_call_that_always_raises_gives_no_tac(plugin, body):
    advice = plugin(body).advise(observe(A=np.ones((3, 1))))
    assert advice.details["fallback"].all() and "my rule.py" in advice.failure


@pytest.mark.parametrize(
    "value",
    ["5.0", "None", "np.ones(2)", "seen.tacs", "['a'] * 4", "Advice(seen.last_tac, details={'x': [1]})"],
)
def test_the_wrong_shape_fails_the_procedure(plugin, value):
    with pytest.raises(ValueError, match=r"rule\(\) must return .* here \(4,\)"):
        plugin(f"return {value}").advise(observe(A=np.ones((4, 1))))


def test_a_detail_may_not_take_a_built_in_name(plugin):
    with pytest.raises(ValueError, match="stores 'fallback' itself"):
        plugin("return Advice(seen.last_tac, details={'fallback': 0})").advise(observe())


def test_a_plugin_may_set_size_rules_which_hold_between_decisions(plugin):
    procedure = plugin(
        "return Advice(seen.last_tac, rules=FishingRules(minimum_size=seen.year - 2000.0))", "interval: 2"
    )
    assert [each.rules.minimum_size for each in loop(procedure, [1, 1, 1], 3)] == [21, 21, 23]


def test_parameters_are_fresh_on_each_call(plugin):
    procedure = plugin("return seen.last_tac * 0 + steps.pop()", "with: {steps: [1, 2]}", ", steps")
    assert series(loop(procedure, [1, 1], 2)).tolist() == [[2, 2]]


def test_a_failed_import_is_a_warning_and_then_a_failure(tmp_path):
    (tmp_path / "rule.py").write_text("import no_such_package\n")
    with logging_inputs() as log:
        procedure = build("python: rule.py:rule", tmp_path)
    assert "no_such_package" in log.warnings[0]
    with pytest.raises(InputError, match="ModuleNotFoundError"):
        procedure.advise(observe())


@pytest.mark.parametrize(
    ("source", "text", "message"),
    [
        ("def rule(seen): ...", "python: rule.py:rul", "Did you mean 'rule'"),
        ("def rule(seen): ...", "python: rules.py:rule", "Did you mean 'rule.py'"),
        ("def rule(seen): ...", "python: rule.py", "file.py:function"),
        ("def rule(seen, gain): ...", "python: rule.py:rule", "missing a required argument: 'gain'"),
        ("def rule(seen, gain): ...", "python: rule.py:rule\nwith: {gian: 1}", "line 2.*Did you mean 'gain'"),
        ("rule = 3", "python: rule.py:rule", "not a function"),
        ("\ndef rule(:", "python: rule.py:rule", "rule.py, line 2: not valid Python"),
    ],
)
def test_mistakes_are_found_before_the_run(tmp_path, source, text, message):
    (tmp_path / "rule.py").write_text(source)
    with pytest.raises(InputError, match=message):
        build(text, tmp_path)
