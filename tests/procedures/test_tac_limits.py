"""Limits, and their order, against values worked out on paper."""

import numpy as np
import pytest
from pytest import approx

from tests.procedures.support import build, loop, nan, observe, series, tac

# The rule's TAC is the latest index.
ECHO = "estimate: {survey_mean: A, q: 1}\nrule: {constant_harvest_rate: 1}\n"


@pytest.mark.parametrize(
    ("limit", "wanted", "expected"),
    [
        ("max_change: 0.15", [10, 90, 110, 500], [85, 90, 110, 115]),
        ("max_change: 0", [10, 500], [100, 100]),
        ("max_change: {up: 0.1, down: 0.5}", [10, 60, 500], [50, 60, 110]),
        ("max_change: {up: 0.1}", [0, 500], [0, 110]),
        ("max_change: {down: [[20, 1], [60, 0.2]]}", [10, 40, 70, 500], [10, 40, 80, 500]),
        ("max_change: {up: 0.1, free_below: 100}", [500], [500]),
        ("min_change: {amount: 20}", [79, 80, 120, 121], [79, 100, 100, 121]),
        ("min_change: {amount: 20, only: up}", [99, 120, 121], [99, 100, 121]),
        ("min_change: {fraction: 0.05, only: down}", [94, 96, 101], [94, 100, 101]),
        ("min_change: {amount: 200}", [0, 1], [0, 100]),
        ("min_tac: 30\nmax_tac: 120", [0, 70, 500], [30, 70, 120]),
        ("max_tac: 0", [70], [0]),
        ("min_change: {amount: 20}\nmax_change: 0.1", [115, 130], [100, 110]),
        ("max_change: 0.1\nmax_tac: 50", [100], [50]),
        ("max_change: 0.1\nmin_tac: 150", [100], [150]),
        ("phase_in: 4\nmin_change: {amount: 20}", [160, 200], [100, 125]),
    ],
)
def test_after_a_tac_of_100(limit, wanted, expected):
    assert tac(ECHO + limit, A=np.array(wanted)[:, None]) == approx(expected)


@pytest.mark.parametrize(
    "limit", ["max_change: 0.15", "max_change: [[0, 1], [9, 0.1]]", "min_change: {fraction: 0.5}"]
)
def test_a_relative_limit_lets_a_closed_fishery_reopen(limit):
    assert tac(ECHO + limit, A=[[70], [0]], tacs=[0]) == [70, 0]


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ("phase_in: 4", [80, 70, 70, 80, 10, 30]),
        ("phase_in: {years: 3, multiplier: 2.5}", [40, 60, 60, 80, 10, 30]),
        ("interval: 3", [20, 20, 20, 80, 80, 80]),
        ("interval: 2\nmax_change: 0.1", [90, 90, 81, 81, 72.9, 72.9]),
        ("fixed_tacs: {2021: 500, 2022: 0}\nmax_tac: 70", [500, 0, 60, 70, 10, 30]),
        ("fixed_tacs: {2021: 200}\ninterval: 2\nphase_in: 2", [200, 120, 120, 80, 80, 30]),
        ("exceptional: {survey: A, below: 15, above: 70}", [20, 40, 60, 60, 60, 30]),
        ("exceptional: {survey: A, below: 25, then: {tac: 0}}\nmin_tac: 35", [0, 40, 60, 80, 0, 35]),
        (
            "exceptional: {survey: A, below: 15}\nfallback: {times_last_tac: 0.5}\ninterval: 3",
            [20, 20, 20, 80, 40, 40],
        ),
        ("exceptional: {survey: A, years: 2, below: 25}\nmax_tac: 90", [90, 40, 60, 80, 10, 10]),
    ],
)
def test_over_six_years(limit, expected):
    procedure = build(ECHO + limit)
    advice = loop(procedure, [20, 40, 60, 80, 10, 30], 6)
    assert series(advice)[0] == approx(expected)
    assert all(set(each.details) == set(procedure.details) for each in advice)


def test_each_step_is_stored():
    text = "phase_in: 2\nmin_change: {amount: 5}\nmax_change: 0.2\nmin_tac: 10\nmax_tac: 110"
    details = build(ECHO + text).advise(observe(A=[200])).details
    steps = {name: values[0] for name, values in details.items() if "tac" in name}
    assert list(steps.items()) == [
        ("raw_tac", 200),
        ("tac_after_phase_in", 150),
        ("tac_after_min_change", 150),
        ("tac_after_max_change", 120),
        ("tac_after_min_tac", 120),
        ("tac_after_max_tac", 110),
    ]


def test_exceptional_years_are_flagged_and_a_missing_index_is_not_one():
    advice = build("rule: {constant_catch: 7}\nexceptional: {survey: A, below: 5}").advise(
        observe(A=[[9, 4], [4, nan], [nan, nan], [4, 5]])
    )
    assert advice.details["exceptional"].tolist() == [1, 1, 0, 0]
    assert advice.tac.tolist() == [100, 100, 7, 7]


@pytest.mark.parametrize(
    ("fallback", "expected"), [("last_tac", 100), ("{tac: 0}", 0), ("{times_last_tac: 0.8}", 80)]
)
def test_no_limit_hides_a_failure(fallback, expected):
    text = f"phase_in: 2\nmin_change: {{amount: 5}}\nmax_change: 0.1\nmin_tac: 90\nfallback: {fallback}"
    advice = build(ECHO + text).advise(observe(A=[nan]))
    assert (advice.tac, advice.details["fallback"]) == (expected, 1)
