"""`mse tune`: against answers known in closed form, and against `mse run` on what it writes."""

import math
import re
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import mse
from mse.core.multiples import Multiple
from mse.metrics.objectives import Verdict
from mse.readers.yaml import read_yaml
from mse.tuning.parameters import Parameter, ParameterRange, TunableProcedure
from mse.tuning.search import Aim, Search
from mse.tuning.target import solve
from mse.tuning.trials import Figure, Trial
from tests.procedures.support import build
from tests.support import ROOT, shared

SMALL = "projection: {years: 28, replicates: 40}\n"
ARTICULATED = "HSfix_artic1.2Fmsy_sl81_keep170"


def line(written=1.0):
    return Parameter("x", Multiple(written), 0, 6, 1e-4)


def test_a_root_is_found_and_of_two_the_one_nearest_the_written_value():
    assert solve(lambda x: x * x - 2, line(), one_sided=False).value == approx(math.sqrt(2), abs=1e-4)
    found = [solve(lambda x: 2 - (x - 3) ** 2, line(written), one_sided=False) for written in (1, 5)]
    assert [each.value for each in found] == approx([3 - math.sqrt(2), 3 + math.sqrt(2)], abs=1e-4)
    assert found[0].crossings == 2


def test_a_peak_between_the_values_scanned_is_found():
    assert solve(lambda x: 0.01 - (x - 2.4) ** 2, line(), one_sided=False).value == approx(2.3, abs=1e-4)
    assert solve(lambda x: -0.01 - (x - 2.4) ** 2, line(), one_sided=False).value is None
    assert solve(lambda x: math.nan, line(), one_sided=False).value is None


def test_an_objective_is_met_up_to_the_edge_of_a_step():
    found = solve(lambda x: 1.0 if x < 1.5 else 0.0 if x <= 3.7 else -1e-9, line(), one_sided=True)
    assert 3.6995 < found.value <= 3.7


def family(text, *requests):
    return TunableProcedure(
        "p", build(text), [ParameterRange.parse(each) for each in requests], lambda procedure: None
    )


def test_a_default_range_stops_where_the_procedure_stops_being_valid():
    text = "estimate: {survey_mean: A, years: 3, q: 1, bmsy: 9}\n"
    text += "rule: {harvest_rate_at_biomass: [[0.4 Bmsy, 0], [Bmsy, 0.5]]}"
    keys = ("rule.harvest_rate_at_biomass.2.1", "rule.harvest_rate_at_biomass.2.2", "estimate.years")
    tunable = family(text, *keys)
    assert [(each.low, each.high) for each in tunable.parameters] == [(0.4001, 4), (0.05, 1), (1, 12)]
    spec = tunable.procedure(tunable.snap([1.23456, 0.3, 4.6])).spec.plain()
    assert (spec["rule"]["harvest_rate_at_biomass"][1], spec["estimate"]["years"]) == (
        ["1.2346 Bmsy", 0.3],
        5,
    )


def test_the_search_finds_a_known_optimum_and_frontier():
    """The most x + 2y within x**2 + y**2 <= r is sqrt(5 r), where y = 2x."""

    def score(values):
        x, y = values
        metrics = {"gain": Figure(x + 2 * y, 0), "risk": Figure(x * x + y * y, 0)}
        return (
            None
            if x > 0.9
            else Trial(metrics, {"safe": Verdict(0.5, 0.5 - metrics["risk"].value, False)}, {})
        )

    search = Search(
        family("rule: {constant_catch: 1}\nmax_tac: 1", "rule.constant_catch=0:1", "max_tac=0:1"), score, 1
    )
    gain, risk = Aim("gain", 1), Aim("risk", -1)
    search.run(gain, ["safe"], risk, [], 400)
    x, y = search.best(gain, ["safe"])
    assert x * x + y * y <= 0.5 and x + 2 * y == approx(math.sqrt(2.5), rel=0.003)
    front = [
        [figure.value for figure in each.metrics.values()]
        for each in search.frontier(gain, risk, []).values()
    ]
    assert front == sorted(front, reverse=True) and front[0][1] > 1.5 and front[-1][1] < 0.05
    reached = sorted(g / math.sqrt(5 * r) for g, r in front if 0.1 < r < 1.25)
    assert reached[0] > 0.9 and reached[len(reached) // 2] > 0.995


def rerun(scenario, text, out="results/study-tuned.yaml", **options):
    return mse.run(scenario(f"{text}procedures: {out}", "again.yaml"), report=False, **options)


def figures(printed, metric):
    """Value and error on the tuning replicates, and on the fresh ones."""
    return [float(cell.replace(",", "")) for cell in re.search(rf"^{metric} (.*)", printed, re.M)[1].split()]


def test_each_of_a_set_is_tuned_and_a_run_gives_the_same_figures(command, scenario):
    options = [
        "--procedure",
        "HSfix_ramp*keep170",
        "--parameter",
        "rule.f_at_biomass.2.2",
        "--target",
        "pTarget=0.4",
    ]
    status, printed = command("tune", scenario(SMALL), *options)
    assert status == 0 and "RECONSTRUCTED" in printed
    same, fresh = (rerun(scenario, SMALL, seed=seed).table()["pTarget"] for seed in (1, 2))
    assert same.tolist() == approx([0.4, 0.4], abs=1.01 / 360)
    assert figures(printed, "pTarget")[::2] == approx([same.iloc[0], fresh.iloc[0]], abs=5e-4)
    assert fresh.iloc[0] != same.iloc[0]


def test_a_weighted_set_and_a_plugin(command, scenario, tmp_path):
    """Landings are 1 times the parameter in one model and 2 times it in the other, weighted 3 to 1."""
    (tmp_path / "rule.py").write_text("def flat(seen, catch):\n    return seen.last_tac * 0 + catch\n")
    models = (
        f"operating_models:\n  m:\n    model: '{ROOT / 'operating_models' / 'halibut'}'\n    grid: {{taken: {{"
        "one: {relative_weight: 3}, two: {implementation.taken.bias: 2}}}\n"
        "metrics: {catch: {variable: landings}}\nobjectives: {}\nprojection: {years: 3, replicates: 4}\n"
    )
    study = scenario(
        models + "procedures: {'2024': {python: rule.py:flat, with: {catch: 500}, fixed_tacs: {2030: 1}}}"
    )
    assert command("tune", study, "--parameter", "with.catch", "--target", "catch=1000")[0] == 0
    written = read_yaml(Path("results/study-tuned.yaml"))["2024"]
    assert written == {"python": "../rule.py:flat", "with": {"catch": 800}, "fixed_tacs": {"2030": 1}}
    assert rerun(scenario, models).table()["catch"]["reference", "2024"] == approx(1000)
    command(
        "tune", study, "--parameter", "with.catch", "--target", "catch=1000", "--operating-model", "m_two"
    )
    assert read_yaml(Path("results/study-tuned.yaml"))["2024"]["with"] == {"catch": 500}


def test_the_best_catch_within_the_objectives(command, scenario):
    options = ["--parameter", "rule.constant_f", "--parameter", "max_change=0.1:1", "--trials", 100]
    status, printed = command("tune", scenario(SMALL), *options, "--maximise", "avgC")
    assert status == 0 and "Trade-off of avgC against pLRP" in printed
    results, frontier = rerun(scenario, SMALL), pd.read_csv("results/study-tuned-frontier.csv")
    assert results.objectives["met"].all()
    assert results.table()["avgC"].item() == approx(frontier["avgC"][frontier["meets_objectives"]].max())
    assert frontier["avgC"].is_monotonic_decreasing and frontier["pLRP"].is_monotonic_decreasing


def test_what_cannot_be_reached_gets_the_range_that_can(command, scenario):
    study = scenario(
        SMALL + "procedures: {low: {rule: {constant_catch: 100}}, high: {rule: {constant_catch: 900}}}"
    )
    status, printed = command("tune", study, "--parameter", "rule.constant_catch", "--target", "avgC=1000")
    assert status == 1 and "avgC runs from 10 (at 10) to 400 (at 400)" in printed
    assert read_yaml(Path("results/study-tuned.yaml")) == {"high": {"rule": {"constant_catch": 1000}}}
    options = [
        "--parameter",
        "rule.constant_catch=8000:9000",
        "--maximise",
        "avgC",
        "--trials",
        20,
        "--out",
        "no.yaml",
    ]
    status, printed = command("tune", study, *options, "--procedure", "low")
    assert status == 1 and "'LRP' needs at most 0.05, and pLRP runs from" in printed
    assert not Path("no.yaml").exists()


def test_a_plugin_that_cannot_run_is_not_tuned(command, scenario, tmp_path):
    (tmp_path / "rule.py").write_text("def flat(seen, catch):\n    return catch / 0\n")
    study = scenario(SMALL + "procedures: {p: {python: rule.py:flat, with: {catch: 500}}}")
    status, printed = command(
        "tune", study, "--parameter", "with.catch", "--maximise", "avgC", "--replicates", 2
    )
    assert status == 1 and "p FAILED" in printed and "ZeroDivisionError" in printed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--parameter rule.constantf --target pLRP=0.1", "Did you mean 'rule.constant_f'"),
        ("--parameter max_change --target pLRP=0.1 --procedure NoFish", "unknown parameter of NoFish"),
        ("--parameter rule.constant_catch --target pLRP=0.1", "Add =LOW:HIGH"),
        ("--parameter rule.constant_f=0.3:0.1 --target pLRP=0.1", "under the high end"),
        ("--parameter rule.constant_f=0,1:0,3 --target pLRP=0.1", "KEY=LOW:HIGH"),
        ("--parameter rule.constant_f=-1:1 --target pLRP=0.1", "-1 is not a valid value"),
        ("--parameter rule.constant_f --target pLPR=0.1", "Did you mean 'pLRP'"),
        ("--parameter rule.constant_f --target pLRP=5", "Write 50% as 0.5"),
        ("--parameter rule.constant_f --target pLRP", "add the value"),
        ("--parameter rule.constant_f", "give one of"),
        ("--parameter rule.constant_f --parameter max_change --target LRP", "one target settles one"),
        ("--parameter rule.constant_f --maximise avgC --against avgC", "two different"),
        ("--parameter rule.constant_f --target LRP --procedure conF", "unknown procedure"),
        ("--parameter rule.constant_f --target LRP --out study.yaml", "the scenario reads this file"),
        ("--parameter rule.constant_f --target LRP --out notes.txt", "not from mse tune"),
        ("--parameter rule.constant_f --target LRP --out notes.txt/a.yaml", "cannot write in"),
    ],
)
def test_bad_requests(command, scenario, tmp_path, options, message):
    (tmp_path / "notes.txt").write_text("mine")
    status, printed = command("tune", scenario(SMALL), *options.split())
    assert status == 2 and message in printed
    assert sorted(path.name for path in tmp_path.iterdir()) == ["notes.txt", "study.yaml"]


def test_the_sablefish_procedures_run_on_the_real_draws(tmp_path):
    shared("data", "sablefish-bc")
    results = mse.run(ROOT / "tests/tuning/sablefish.yaml", tmp_path / "out", replicates=16, report=False)
    assert not set(results.diagnostics["event"]) & {"fit_failed", "fallback", "failed"}
    assert results.trajectories()[["index_standardized", "index_trap_cpue"]].isna().all(axis=None)
    tacs = results.trajectories("tac", procedure="current")["tac"].to_numpy().reshape(16, 36)
    changes = tacs[:, 1:] - tacs[:, :-1]
    assert changes[changes > 0].min() > 0.2 > -changes[changes < 0].max()
    assert results.trajectories("tac", procedure="with_floor")["tac"].min() == 1.992
    assert not results.trajectories("dead_discards", procedure="full_retention")["dead_discards"].any()
