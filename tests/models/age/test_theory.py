"""What the age-structured model must do by its own equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.core.exchange import Advice
from mse.core.inputs import logging_inputs
from mse.core.rules import FishingRules
from mse.models.load import load_model
from tests.studies import document, model, project, start
from tests.support import ROOT

UNFISHED = {"fleets.line.history.landings": 0}
AGE = np.arange(1, 11)
LENGTH = 100 * (1 - np.exp(-0.25 * AGE))
WEIGHT = 1e-5 * LENGTH**3
MATURITY, SELECTIVITY = (1 / (1 + 19.0 ** (-(AGE - x50) / 2)) for x50 in (4, 3))
ALIVE = np.exp(-0.2 * (AGE - 1)) / np.r_[np.ones(9), 1 - np.exp(-0.2)]
NUMBERS = ALIVE * 10000 / (ALIVE * WEIGHT * MATURITY).sum()

VARIANTS = {
    "plain": {},
    "two sexes": {"sexes": ["female", "male"], "natural_mortality": {"male": 0.3, "female": 0.15}},
    "from age 0": {"ages": [0, 10], "length.t0": -0.5},
    "from age 3": {"ages": [3, 10]},
    "ricker": {"recruitment.curve": "ricker"},
    "hockey stick": {"recruitment": {"curve": "hockey_stick", "steepness": None, "breakpoint": 1500}},
    "late spawning": {"spawning_time": 0.7},
    "late spawning from age 0": {"spawning_time": 0.7, "ages": [0, 10], "length.t0": -0.5},
    "late spawning, mid-year catch": {"spawning_time": 0.7, "fishing.equation": "pulse"},
    "eggs rise faster than weight": {"recruitment.egg_exponent": 1.4},
    "so only in the projection": {"projection.with.recruitment.egg_exponent": 1.4},
    "pope": {"fishing.equation": "pope"},
    "discards count": {"fishing.tac_on": "removals", "fleets.line.minimum_size": 50},
}


@pytest.mark.parametrize("changes", VARIANTS.values(), ids=VARIANTS)
def test_an_unfished_stock_stays_at_b0(changes):
    block = start(model(UNFISHED | changes), years=30, deterministic=True)
    assert_allclose(block.history("ssb"), 10000, rtol=1e-10)
    assert_allclose(project(block, [0] * 30).series("ssb"), 10000, rtol=1e-10)


def settle(stock, rate, years=400):
    """Fishes at a constant share of last year's legal biomass, which in the end is this year's."""
    run = start(stock, years=years, deterministic=True).begin()
    for _ in range(years):
        run.advance([Advice(rate * run.truth()[0]["legal_biomass"])])
    return {name: run.series(name)[0, -1] for name in ("ssb", "landings", "dead_discards", "f", "biomass")}


@pytest.mark.parametrize("name", ["halibut", *(name for name in VARIANTS if name != "discards count")])
def test_fishing_at_umsy_settles_at_bmsy_and_msy(name):
    stock = load_model(ROOT / "operating_models" / "halibut") if name == "halibut" else model(VARIANTS[name])
    points = {key: values[0] for key, values in stock.reference_points(np.arange(1)).items()}
    if name == "hockey stick":  # its peak may be the edge of collapse, which no projection settles on
        assert points["Bmsy"] >= 1500 * (1 - 1e-6)
        assert_allclose(settle(stock, 0.99 * points["Umsy"])["landings"], points["MSY"], rtol=0.01)
        return
    end = settle(stock, points["Umsy"])
    expected = [points[key] for key in ("Bmsy", "MSY", "Fmsy", "biomass_at_msy")]
    assert_allclose([end[key] for key in ("ssb", "landings", "f", "biomass")], expected, rtol=1e-6)
    assert all(settle(stock, points["Umsy"] * step, 300)["landings"] < points["MSY"] for step in (0.97, 1.03))


@pytest.mark.parametrize("equation", ["pulse", "pope", "baranov"])
@pytest.mark.parametrize("tac", [1e5, 1e300])
def test_a_tac_that_cannot_be_supplied_is_cut_and_counted(equation, tac):
    run = project(start(model({"fishing.equation": equation}), 3, 60), [tac] * 60)
    assert (run.series("ssb") > 0).all()
    assert (run.series("shortfall") > 0).all()
    assert_allclose(run.series("landings") + run.series("shortfall"), tac)
    assert_allclose(run.series("f"), 3.0 if equation == "baranov" else -np.log(0.05), rtol=1e-3)


def test_timing_within_the_year():
    """Spawning at 0.25 and a survey at 0.6, in the first year, under a known F."""
    changes = {
        "fleets.line.history": {"replace": {"f": 0.4}},
        "spawning_time": 0.25,
        "surveys.trawl.timing": 0.6,
    }
    block, z = start(model(changes | {"fishing.f_ages": [2, 4]})), 0.2 + 0.4 * SELECTIVITY
    numbers = NUMBERS * np.exp(0.25 * 0.2)  # B0 is measured at spawning
    assert_allclose(block.history("ssb")[0, 0], (numbers * WEIGHT * MATURITY * np.exp(-0.25 * z)).sum())
    assert_allclose(block.history("vulnerable_trawl")[0, 0], (numbers * WEIGHT * np.exp(-0.6 * z)).sum())
    assert_allclose(block.history("landings")[0, 0], (numbers * WEIGHT * (z - 0.2) / z * -np.expm1(-z)).sum())
    assert_allclose(block.history("f")[0, 0], 0.4 * SELECTIVITY[1:4].mean())


def test_size_rules_set_what_is_released():
    from scipy.stats import norm

    def between(low, high):
        return norm.cdf(high, LENGTH, 0.1 * LENGTH) - norm.cdf(low, LENGTH, 0.1 * LENGTH)

    block = start(
        model(
            UNFISHED
            | {"fishing.equation": "pulse", "fleets.line.weight": {"product": [2, list(WEIGHT.tolist())]}}
        ),
        deterministic=True,
    )
    rules = FishingRules.parse(
        {"minimum_size": 50, "maximum_size": 90, "release_large": {"above": 80, "rate": 0.5}}
    )
    run, kept = project(block, [100], rules), between(50, 90) - 0.5 * between(80, 90)
    caught = NUMBERS * SELECTIVITY * WEIGHT
    assert_allclose(
        run.series("dead_discards"), 100 * 0.3 * (caught * (1 - kept)).sum() / (caught * kept).sum()
    )
    assert_allclose(run.series("legal_biomass"), (NUMBERS * WEIGHT * between(50, 90)).sum())
    assert project(block, [100], FishingRules.parse({"full_retention": True})).series("dead_discards") == 0


def test_a_procedure_s_shares_replace_the_model_s():
    second = {"selectivity": 1, "share": 0.5, "history": {"f": 0}}
    block = start(model({"fleets.line.share": 0.5, "fleets.net": second}))
    assert_allclose(project(block, [100]).series("landings_net"), 50)
    rules = FishingRules.parse({"shares": {"net": 0.801, "line": 0.2}})
    assert_allclose(project(block, [100], rules).series("landings_net"), 100 * 0.801 / 1.001)


def test_the_projection_uses_the_years_that_it_is_told_to():
    blocks = {"natural_mortality": {"blocks": {2001: 0.2, 2009: 0.4}}, **UNFISHED}

    def survival(changes):
        stock = model(blocks | changes | {"weight": 1, "recruitment": {"curve": "mean", "steepness": None}})
        run = project(start(stock, years=2, deterministic=True), [0, 0])
        return (run.series("biomass")[0, 1] - run.series("recruits")[0, 1]) / run.series("biomass")[0, 0]

    assert_allclose(survival({}), np.exp(-0.4))
    assert_allclose(survival({"projection.years": [2007, 2010]}), np.exp(-0.3))
    assert_allclose(survival({"projection.years.biology": [2001, 2002]}), np.exp(-0.4))
    assert_allclose(survival({"projection.with.natural_mortality": 0.5}), np.exp(-0.5))


def test_given_numbers_and_recruits_replace_the_replayed_ones():
    given = {"history.numbers": {"years": 2011, "at_age": list(range(100, 110))}, "history.recruits": 777}
    block = start(model(given), 3, 2)
    run = project(block, [0, 0])
    assert_allclose(block.history("recruits"), 777)
    assert_allclose(run.series("ssb")[:, 0], (np.arange(100, 110) * WEIGHT * MATURITY).sum())
    assert len(set(run.series("recruits")[:, 1])) == 3


def test_dynamic_b0_is_the_stock_that_was_never_fished():
    luck = {"recruitment.deviations": {"blocks": {2001: 0, 2003: 0.5, 2006: -0.4}}}
    fished, unfished = (start(model(luck | changes), 3, 8) for changes in ({}, UNFISHED))
    expected = np.hstack([unfished.history("ssb"), project(unfished, [0] * 8).series("ssb")])
    assert_allclose(fished.reference_series["dynamic_B0"], expected, rtol=1e-12)
    assert (fished.history("ssb")[:, 1:] < expected[:, 1:10]).all()


@pytest.mark.parametrize("corrected", [True, False])
def test_recruitment_deviations_continue_from_the_last_estimated_one(corrected):
    recruitment = {"curve": "mean", "steepness": None, "autocorrelation": 0.6, "bias_correction": corrected}
    stock = model({"recruitment": recruitment | {"deviations": {"blocks": {2001: 0, 2010: 1.0}}}})
    logs = np.log(project(start(stock, 20_000, 20), [0] * 20).series("recruits") / NUMBERS[0])
    centre = -0.125 * corrected
    assert_allclose(logs.mean(axis=0), centre + (1 - centre) * 0.6 ** np.arange(1, 21), atol=0.015)
    assert_allclose(logs.std(axis=0), 0.5 * np.sqrt(1 - 0.36 ** np.arange(1, 21)), atol=0.01)
    assert_allclose(np.corrcoef(logs[:, -2], logs[:, -1])[0, 1], 0.6, atol=0.02)


def test_recruitment_can_be_random_before_the_history_ends():
    recruits = start(model({"recruitment.random_from": 2009}), 4).history("recruits")
    assert [len(set(column)) for column in recruits.T] == [1] * 8 + [4] * 2


def test_a_yield_curve_without_a_peak_is_reported():
    flat = {"recruitment": {"curve": "mean", "steepness": None}, "weight": 1}
    with logging_inputs() as log:
        model(flat).reference_points(np.arange(1))
    assert "no peak" in log.warnings[0]


def test_reference_points_do_not_depend_on_the_other_draws():
    halibut = load_model(ROOT / "operating_models" / "halibut", document({"fishing.equation": "baranov"}))
    together, alone = halibut.reference_points(np.arange(20)), halibut.reference_points(np.array([18]))
    assert {name: values[18] for name, values in together.items()} == {
        name: values[0] for name, values in alone.items()
    }
