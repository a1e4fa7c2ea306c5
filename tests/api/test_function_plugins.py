"""Plug-ins that are given as functions, as from a notebook."""

import functools
import importlib
import json
import subprocess
import sys
import threading

import numba
import numpy as np
import pandas as pd
import pytest
from distributed import Client

import mse
from tests.studies import assert_same_results, write_study
from tests.support import ROOT

CELL = """
import numpy as np
SHARE = {share}
def mean_index(observations):
    return np.nanmean(observations.indices["trawl"][:, -2:], axis=1)
def rule(observations, times=1):
    assert observations.area not in {{"north", "south", "east"}}
    return times * SHARE * mean_index(observations)
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return json.loads(write_study(tmp_path).read_text())


@pytest.fixture(scope="module")
def client():
    with Client(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        yield client


def notebook(share=4, name="<cell 1>"):
    names = {"__name__": "__main__"}
    exec(compile(CELL.format(share=share), name, "exec"), names)
    return names["rule"]


def run(study, procedure, out="out", **options):
    return mse.run({**study, "procedures": {"mine": procedure}}, out, report=False, **options)


def stored_name(study, function):
    return mse.check({**study, "procedures": {"mine": function}}).resolved["procedures"]["mine"]["python"]


def test_a_function_gives_what_its_file_gives_on_threads_and_on_a_cluster(study, tmp_path, client):
    (tmp_path / "rules.py").write_text(CELL.format(share=4))
    from_file = run(study, {"python": "rules.py:rule", "with": {"times": 2}}, "file")
    given = {"python": notebook(), "with": {"times": 2}}
    assert_same_results(run(study, given, "threads"), from_file)
    assert_same_results(run(study, given, "cluster", scheduler=client), from_file)
    assert_same_results(run(study, functools.partial(notebook(), times=2), "bare"), from_file)


def test_a_function_takes_the_place_of_a_files_procedure(study):
    changes = {"procedures.steady": lambda seen: np.full(seen.replicates, 123.0)}
    assert mse.run("study.yaml", set=changes, report=False).table()["catch"].iloc[0] == pytest.approx(123)


def test_the_users_own_module_reaches_a_worker_and_the_checksum(study, tmp_path, monkeypatch, client):
    (library := tmp_path / "library").mkdir()
    monkeypatch.syspath_prepend(library)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    (library / "harbour_settings.py").write_text("def tac(): return 300.0")
    (library / "harbour_rule.py").write_text(
        "import numpy, harbour_settings\n"
        "def rule(seen): return numpy.full(seen.replicates, harbour_settings.tac())"
    )
    try:
        rule = importlib.import_module("harbour_rule").rule
        assert run(study, rule, scheduler=client).table()["catch"].item() == pytest.approx(300)
        before = stored_name(study, rule)
        (library / "harbour_settings.py").write_text("def tac(): return 310.0")
        importlib.reload(sys.modules["harbour_settings"])
        assert stored_name(study, rule) != before
    finally:
        del sys.modules["harbour_rule"], sys.modules["harbour_settings"]


def test_a_run_is_resumed_only_with_the_same_code_and_values(study):
    run(study, notebook())
    run(study, notebook(name="<cell 7>"), resume=True)
    with pytest.raises(mse.InputError, match=r"cannot resume.*procedures"):
        run(study, notebook(share=5), resume=True)


def test_the_checksum_lasts_through_a_restart(study, monkeypatch):
    script = CELL.format(share=4) + (
        "from mse.core.plugins.function_target import FunctionTarget\nprint(FunctionTarget.of(rule, None))"
    )
    seen = set()
    for seed in "123":
        monkeypatch.setenv("PYTHONHASHSEED", seed)
        seen.add(subprocess.check_output([sys.executable, "-c", "\n" * int(seed) + script], cwd=ROOT))
    assert len(seen) == 1


def test_one_that_cannot_be_pickled_runs_on_threads_alone_and_is_never_resumed(study, client):
    lock = threading.Lock()

    def locked(seen):
        with lock:
            return np.full(seen.replicates, 200.0)

    assert run(study, locked).table()["catch"].item() == pytest.approx(200)
    with pytest.raises(mse.InputError, match="cannot resume"):
        run(study, locked, resume=True)
    with pytest.raises(mse.InputError, match=r"locked\(\) cannot be sent to workers"):
        run(study, locked, scheduler=client)


def test_one_that_raises_is_named_and_spares_the_others(study):
    def broken(seen):
        return 1 / 0

    results = mse.run("study.yaml", set={"procedures.mine": broken}, report=False)
    assert "broken() raised in 2011" in results.warnings[0] and "mine FAILED" in str(results)
    assert results.table()["catch"].notna().tolist() == [True, True, False]


def test_a_function_can_be_tuned_but_not_written(study):
    def constant(seen, tac, by_year):
        return np.full(seen.replicates, tac * by_year[2011])

    study["procedures"] = {"mine": {"python": constant, "with": {"tac": 500.5, "by_year": {2011: 2}}}}
    tuning = mse.tune(study, "with.tac", target={"catch": 250})
    tuned = {"tac": pytest.approx(125, abs=0.3), "by_year": {2011: 2}}
    assert tuning.procedures == {"mine": {"python": constant, "with": tuned}}
    with pytest.raises(mse.InputError, match="a YAML file cannot hold"):
        mse.tune(study, "with.tac", target={"catch": 250}, out="tuned.yaml")


def test_a_stored_metric_outlives_its_function(study, monkeypatch):
    monkeypatch.setattr("mse.report.page.render", lambda *_: "")
    study["metrics"]["own"] = {"python": lambda data, times: times * data["ssb"][:, -1], "with": {"times": 2}}
    first = mse.run(study, "out", report=False)
    last = first.trajectories("ssb").query("year == 2016").groupby("procedure", sort=False)["ssb"].mean()
    again = mse.Results("out").report(set={"metrics.low.below": "0.5 B0"})
    assert again.table()["own"].tolist() == pytest.approx((2 * last).tolist())
    with pytest.raises(mse.InputError, match="which results do not store"):
        again.results.report(set={"metrics.own.with.times": 3})


def test_a_function_anywhere_else_is_refused(study):
    with pytest.raises(mse.InputError, match=r'mine\.areas\.north: .* as \{"python": function\}'):
        run(study, {"rule": {"constant_catch": 1}, "areas": {"north": notebook()}})


def test_parameters_reach_a_function_as_they_were_given(study, client):
    def rule(seen, by_year, shares, more, round_off):
        return np.full(seen.replicates, by_year.get(seen.year, 0) + np.sum(shares * 2) + round_off(more))

    given = {"by_year": dict.fromkeys(range(2011, 2017), 200), "shares": np.array([10, 20]), "more": 1}
    given["round_off"] = lambda value: round(value)
    procedure = {"python": rule, "with": given, "grid": {"with.more": range(3, 5)}}
    for options in ({}, {"scheduler": client}):
        assert run(study, procedure, **options).table()["catch"].tolist() == pytest.approx([263, 264])
    assert list(given) == ["by_year", "shares", "more", "round_off"]


@pytest.mark.parametrize(
    ("changes", "catch"),
    [
        ({}, 100 + 60 + 5 + 7),
        ({"with.by_year": dict.fromkeys(range(2011, 2017), 200)}, 272),
        ({"with.by_year.2016": 160}, 182),
        ({"with.shares": np.array([1, 2])}, 118),
        ({"with.shares.2": 25}, 182),
        ({"with.series.1": 15}, 182),
        ({"with.frame": pd.DataFrame({"extra": [17]})}, 182),
    ],
)
@pytest.mark.parametrize("through", ["set", "grid"])
def test_parameters_keep_their_kind_when_they_are_changed(study, changes, catch, through):
    def rule(seen, by_year, shares, series, frame):
        tac = by_year.get(seen.year, 0) + np.sum(shares * 2) + series["north"] + frame["extra"].sum()
        return np.full(seen.replicates, tac)

    given = {
        "by_year": dict.fromkeys(range(2011, 2017), 100),
        "shares": np.array([10, 20]),
        "series": pd.Series({"north": 5, "south": 6}),
        "frame": pd.DataFrame({"extra": [3, 4]}),
    }
    if through == "grid":
        results = run(study, {"with": given, "grid": {"case": {"one": {"python": rule, **changes}}}})
    else:
        overrides = {f"procedures.mine.{key}": value for key, value in {"python": rule, **changes}.items()}
        results = run(study, {"python": len, "with": given}, set=overrides)
    assert results.table()["catch"].item() == pytest.approx(catch) and not results.warnings


def test_a_function_in_a_file_gets_its_parameters_as_from_yaml(study, tmp_path):
    (tmp_path / "rules.py").write_text(
        "def rule(seen, shares, by_year): return seen.last_tac * 0 + len(shares * 2) + by_year['2011']"
    )
    procedure = {"python": "rules.py:rule", "with": {"shares": np.ones(3), "by_year": {2011: 100}}}
    assert run(study, procedure).table()["catch"].item() == pytest.approx(106)


def test_a_function_that_changes_its_own_variables_gets_a_warning(study):
    class Falling:
        tac = 400.0

        def __call__(self, seen):
            self.tac *= 0.9
            return np.full(seen.replicates, self.tac)

    compiled = numba.njit(lambda tacs: tacs * 0.9)
    assert "Falling seems to have changed its own variables" in run(study, Falling()).warnings[0]
    assert (
        not run(study, notebook()).warnings and not run(study, lambda seen: compiled(seen.last_tac)).warnings
    )


def test_a_module_that_is_imported_inside_is_never_vouched_for(study, tmp_path, monkeypatch, client):
    (tmp_path / "quay_settings.py").write_text("TAC = 300.0")
    monkeypatch.syspath_prepend(tmp_path)

    def rule(seen):
        import quay_settings

        return np.full(seen.replicates, quay_settings.TAC)

    assert run(study, rule).table()["catch"].item() == pytest.approx(300)
    with pytest.raises(mse.InputError, match="cannot resume"):
        run(study, rule, resume=True)
    with pytest.raises(mse.InputError, match="imports quay_settings as it runs"):
        run(study, rule, scheduler=client)
    del sys.modules["quay_settings"]


def test_advice_that_is_only_the_fallback_has_a_warning(study):
    study["procedures"] = {"mine": lambda seen: 1 / 0}
    advised = mse.advise(study, "mine", pd.DataFrame({"year": [2010, 2011], "tac": 350}))
    assert advised.tac == 350 and "for 2012: the procedure gave no usable TAC" in advised.warnings[-1]
