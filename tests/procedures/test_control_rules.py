"""Estimates and rules against values worked out on paper."""

import math
import pickle

import numpy as np
import pytest
from pytest import approx

from mse.core.spec import Span
from mse.core.streams import Streams
from mse.procedures import Context, ProcedureSpec, Truth
from tests.procedures.support import build, loop, nan, observe, series, tac

MEAN = "estimate: {survey_mean: A, years: 3, q: 0.01, bmsy: 1000, fmsy: 0.1}\n"
ARTICULATED = "rule: {f_at_biomass: [[0.4 Bmsy, 0.05], [0.8 Bmsy, 0.8 Fmsy], [1.2 Bmsy, 1.2 Fmsy]]}\n"


def test_the_articulated_rule_and_its_sliding_limit():
    procedure = build(
        MEAN + ARTICULATED + "max_change: [[0.4 Bmsy, 1.0], [0.8 Bmsy, 0.15]]\nminimum_size: 81"
    )
    index = [[99, 1, 2, 3], [99, 5, 6, 7], [99, 8, 8, 8], [99, 9, 10, 11], [99, 20, 20, 20]]
    advice = pickle.loads(pickle.dumps(procedure)).advise(observe(A=index))
    details = advice.details
    assert list(details) == list(procedure.details)
    assert details["estimated_biomass"] == approx([200, 600, 800, 1000, 2000])
    assert details["target_f"] == approx([0.05, 0.065, 0.08, 0.1, 0.12])
    assert details["raw_tac"] == approx([9.754115, 37.759522, 61.506923, 95.162582, 226.159127])
    assert details["change_limit"] == approx([1, 0.575, 0.15, 0.15, 0.15])
    assert advice.tac == approx([9.754115, 42.5, 85, 95.162582, 115])
    assert advice.rules.minimum_size == 81
    assert procedure.curve() == {
        "x": approx([0, 400, 800, 1200, 1800]),
        "y": approx([0.05, 0.05, 0.08, 0.12, 0.12]),
    }
    assert procedure.curve_labels == ("biomass", "f")


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("constant_f: 0.14", 600 * (1 - math.exp(-0.14))),
        ("constant_f: 0.5 Fmsy", 600 * (1 - math.exp(-0.05))),
        ("constant_harvest_rate: 0.2", 120),
        ("constant_harvest_rate: Umsy", 600 * (1 - math.exp(-0.1))),
        ("harvest_rate_at_biomass: [[500, 0], [900, 0.2]]", 30),
        ("harvest_rate_at_biomass: [[600, 0], [900, 0.2]]", 0),
        ("tac_at_biomass: [[0, 0], [Bmsy, 250]]", 150),
    ],
)
def test_rules_on_an_estimate_of_600(rule, expected):
    assert tac(f"{MEAN}rule: {{{rule}}}", A=[5, 6, 7]) == approx([expected])


@pytest.mark.parametrize(
    ("index", "mean"),
    [([9, 2, nan, 4], 3), ([9, 1, 2, 6, nan, nan], 3), ([9, nan, nan, 5], 5), ([7], 7), ([0, 0, 3], 1)],
)
def test_the_mean_ends_at_the_latest_index_and_skips_gaps(index, mean):
    assert tac(MEAN + "rule: {constant_harvest_rate: 0.01}", A=index) == approx([mean])


def test_no_index_at_all_takes_the_fallback():
    advice = build(MEAN + ARTICULATED).advise(observe(A=[[nan, nan], [10, 10]]))
    assert advice.tac == approx([100, 95.162582])
    assert advice.details["fallback"].tolist() == [1, 0]
    assert "2021" in advice.failure


def test_surveys_are_weighted_as_biomass_and_an_empty_one_is_left_out():
    text = "estimate: {survey_mean: {A: 3, B: 1}, q: {A: 0.01, B: 2}}\nrule: {constant_harvest_rate: 0.1}"
    assert tac(text, A=[[4], [4], [nan]], B=[[1600], [nan], [1600]]) == approx([50, 40, 80])


def test_constant_catch_and_a_schedule():
    assert tac("rule: {constant_catch: 0}") == [0]
    advice = loop(build("rule: {catch_schedule: {2023: 0, 2021: 50, 2024: 70}}"), [1] * 5, 5)
    assert series(advice).tolist() == [[50, 50, 0, 70, 70]]


def test_index_slope():
    rising = [math.exp(0.1 * year) for year in range(5)]
    gaps = [1e6, 1, nan, math.exp(-0.4), nan, math.exp(-0.8)]
    text = "rule: {index_slope: {survey: A, years: 5, gain: {up: 1.5, down: 2}}}"
    assert tac(text, A=[[1e6, *rising], gaps]) == approx([115, 60])
    # Logs 0, 1, 0, 3 on years 0-3: sum((x - 1.5) y) / 5 = 0.8.
    assert tac("rule: {index_slope: {survey: A}}", A=np.exp([0, 1, 0, 3])) == approx([180])
    assert build(text).advise(observe(A=[nan, 3])).details["fallback"] == 1


def test_index_ratio():
    text = "rule: {index_ratio: {survey: A}}"
    assert tac(text, A=[[99, 1, 2, 3, 2, 3], [99, 4, nan, 6, nan, 4], [1, 2, 3, 4, 4, nan]]) == approx(
        [125, 80, 200]
    )
    both = "rule: {index_ratio: {survey: {A: 1, B: 3}, recent: 1, earlier: 1, gain: 0.5}}"
    assert tac(both, A=[10, 20], B=[1, 0.6]) == approx([97.5])  # (2 + 3 x 0.6) / 4 = 0.95


def test_index_target():
    assert tac("rule: {index_target: {survey: A, target: 10, gain: 0.5}}", A=[5, nan, 7]) == approx([80])
    text = "rule: {index_target: {survey: A, years: 1, target_years: [2016, 2018], tac_at_target: 40}}"
    assert tac(text, A=[99, 2, nan, 6, 99, 5]) == approx([50])
    assert tac("rule: {index_target: {survey: A, target: 10, gain: 3}}", A=[1]) == [0]


def test_an_index_rule_reopens_a_closed_fishery_on_a_good_sign():
    text = "rule: {index_ratio: {survey: A, recent: 1, earlier: 1}}"
    tacs = [[60, 0, 0], [60, 0, 0], [nan, nan, 0]]
    assert tac(text, A=[[2, 3], [3, 2], [2, 3]], tacs=tacs, landings=[20, 0, 0]) == approx([90, 0, 30])


def truth(count, first=0, deterministic=False, **values):
    values = {"ssb": 500, "legal_biomass": 2000, "Bmsy": 1000, "B0": 4000, "Umsy": 0.2, **values}
    arrays = {k: np.full(count, v, float) for k, v in values.items()}
    return Truth(
        arrays, Streams(1, first, count, deterministic), lambda _, rate, __: rate * arrays["legal_biomass"]
    )


def test_perfect_information_compares_ssb_with_each_replicates_own_points():
    procedure = build(
        "estimate: {perfect: legal_biomass}\nrule: {harvest_rate_at_biomass: [[0.1 B0, 0], [0.8 Bmsy, Umsy]]}"
    )
    advice = procedure.advise(observe(A=[[1]] * 3), truth(3, Bmsy=[1000, 600, 400], Umsy=[0.2, 0.1, 0.1]))
    assert procedure.sees_truth and not build(MEAN + ARTICULATED).sees_truth
    assert advice.tac == approx([100, 200, 100])
    assert advice.details["fallback"].tolist() == [0, 0, 1]  # there 0.8 Bmsy is under 0.1 B0


def shortcut_errors(count, first=0, extra="", **options):
    procedure = build(
        "estimate: {shortcut: ssb, sd: 0.3, autocorrelation: 0.7, bias: 1.2}\n"
        "rule: {constant_harvest_rate: 0.1}\n" + extra
    )
    state, known = {}, truth(count, first, **options)
    advice = [
        procedure.advise(observe(A=np.ones((count, 1)), year=y, state=state), known)
        for y in range(2021, 2026)
    ]
    return series(advice, "estimated_ssb") / 500


def test_the_shortcut_has_the_stated_bias_sd_and_autocorrelation():
    errors = shortcut_errors(20_000)
    assert errors.mean(axis=0) == approx([1.2] * 5, abs=0.01)
    assert np.log(errors).std(axis=0) == approx([0.3] * 5, abs=0.006)
    assert np.corrcoef(np.log(errors).T)[0] == approx(0.7 ** np.arange(5), abs=0.025)
    assert np.array_equal(shortcut_errors(1, first=77), errors[77:78])
    assert np.array_equal(shortcut_errors(9, extra="interval: 2")[:, ::2], errors[:9, ::2])
    assert shortcut_errors(1, deterministic=True)[0] == approx([1.2] * 5)


def test_each_area_may_have_its_own_settings():
    context = Context(("A",), Span(2001, 2020), Span(2021, 2040), (), ("north", "south"))
    text = MEAN + "rule: {constant_harvest_rate: 0.1}\nareas: {south: {estimate: {q: 0.02}, max_tac: 28}}"
    procedure = build(text, context=context)
    north, south = (procedure.advise(observe(A=[[4], [6]], area=area)) for area in context.areas)
    assert (north.tac, south.tac) == (approx([40, 60]), approx([20, 28]))
    assert set(north.details) == set(south.details) == set(procedure.details)


def test_a_spec_survives_being_written_out():
    spec = build(MEAN + ARTICULATED + "fixed_tacs: {2021: 5}\nmax_change: {up: 0.1}\nphase_in: 3").spec
    assert ProcedureSpec.parse(spec.plain()).plain() == spec.plain()
