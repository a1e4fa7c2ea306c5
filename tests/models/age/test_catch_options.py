"""Catches in numbers, a fleet at a set F, and a curve that the reference points rescale, against plain formulas."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from mse.core.errors import InputError
from mse.core.inputs import logging_inputs
from tests.models.support import COD, build, project, start

WEIGHT, MATURITY = np.array(COD["weight"]), np.array(COD["maturity"])
TRAWL, SHRIMP = np.array(COD["fleets"]["trawl"]["selectivity"]), np.array([1, 0.3, 0, 0, 0, 0])
CURVE = {"recruitment": {"replace": {"r0": 1000, "steepness": 0.7, "sd": 0}}}
BYCATCH = {"fleets.shrimp": {"selectivity": SHRIMP.tolist(), "history": {"f": 0.4}, "unreported": {"f": 0.4}}}


def per_recruit(f, m=0.3):
    """Numbers, and the share of them that a unit of F catches."""
    z = m + f + np.zeros(6)
    numbers = np.exp(z - z.cumsum())
    numbers[-1] /= 1 - np.exp(-z[-1])
    return numbers, numbers * (1 - np.exp(-z)) / z


def equilibrium(f, m=0.3, unfished_m=0.3):
    """SSB, and the biomass that a unit of F catches at each age."""
    numbers, exposed = per_recruit(f, m)
    spawners = numbers @ (WEIGHT * MATURITY)
    spr = spawners / (per_recruit(0, unfished_m)[0] @ (WEIGHT * MATURITY))
    recruits = 1000 * max((4 * 0.7 * spr - 0.3) / (2.5 * spr), 0)
    return recruits * spawners, recruits * exposed * WEIGHT


def highest(catch):
    return minimize_scalar(lambda f: -catch(f), bounds=(0.01, 1), options={"xatol": 1e-9}).x


@pytest.mark.parametrize("equation", ["baranov", "pope", "pulse"])
def test_a_catch_in_numbers_is_taken_in_numbers_beside_one_in_weight(tmp_path, equation):
    """The trawl's fish all weigh 2, so its 50 t are 25 fish. The table goes on for a year after the history."""
    table = "year,trawl\n" + "".join(f"{year},25\n" for year in range(2001, 2012))
    common = {
        "fishing.equation": equation,
        "fleets.line": {"selectivity": 1, "share": 0, "history": {"landings": 30}},
    }
    common |= {"fleets.trawl.weight": 2, "fleets.trawl.share": 1}
    counted = {"fleets.trawl.history": {"replace": {"landings": {"table": "fish.csv"}, "in_numbers": True}}}
    block = start(build(tmp_path, COD, common, counted, fish=table))
    weighed = start(build(tmp_path, COD, common, {"fleets.trawl.history": {"replace": {"landings": 50}}}))
    assert_allclose(block.history("ssb"), weighed.history("ssb"), rtol=1e-9)
    assert_allclose(block.history("landings_line"), 30)
    assert_allclose(project(block, 70).series("landings_trawl")[0, :2], [50, 70])


def test_the_weight_of_a_catch_in_numbers_follows_the_ages_that_are_caught(tmp_path):
    exposed = 1000 * per_recruit(0)[0] * (1 - np.exp(-0.3 - 0.25 * TRAWL)) / (0.3 + 0.25 * TRAWL)
    history = {"landings": float(0.25 * TRAWL @ exposed), "in_numbers": True}
    block = start(build(tmp_path, COD, {"fleets.trawl.history": {"replace": history}}))
    assert block.history("f")[0, 0] == pytest.approx(0.25)
    assert block.history("landings")[0, 0] == pytest.approx(0.25 * (TRAWL * WEIGHT) @ exposed)


def test_numbers_that_the_stock_cannot_supply_are_a_shortfall_in_weight(tmp_path):
    history = {"replace": {"landings": 1e5, "in_numbers": True}}
    block = start(build(tmp_path, COD, {"fleets.trawl.weight": 2, "fleets.trawl.history": history}))
    assert_allclose(block.history("landings") + block.history("shortfall"), 2e5)


def test_a_fleet_at_a_set_f_keeps_it_in_the_projection_and_at_msy(tmp_path):
    model = build(tmp_path, COD, CURVE, BYCATCH)
    points = {name: each[0] for name, each in model.reference_points(np.zeros(1, int)).items()}

    def catches(f):
        exposed = equilibrium(f * TRAWL + 0.4 * SHRIMP)[1]
        return np.array([f * TRAWL @ exposed, 0.4 * SHRIMP @ exposed])

    f = highest(lambda f: catches(f).sum())
    assert_allclose(
        [points["MSY"], points["Bmsy"]], [catches(f).sum(), equilibrium(f * TRAWL + 0.4 * SHRIMP)[0]], 1e-5
    )
    assert points["equilibrium_B0"] == pytest.approx(points["B0"])
    block = start(model, years=150)
    assert block.catch_over_tac(0) == pytest.approx(catches(f).sum() / catches(f)[0], rel=1e-5)
    run = project(block, 0)
    assert_allclose(run.series("f"), 0.4)
    assert run.series("ssb")[0, -1] == pytest.approx(equilibrium(0.4 * SHRIMP)[0])


def test_an_fmsy_that_is_all_bycatch_is_warned_of(tmp_path):
    for ages, warned in (({}, True), ({"fishing.f_ages": [3, 6]}, False)):
        changes = {"fleets.shrimp.unreported.f": 0.6, "fleets.trawl.selectivity": [0, 0, 1, 1, 1, 1]}
        with logging_inputs() as log:
            build(tmp_path, COD, CURVE, BYCATCH, changes, ages).reference_points(np.zeros(1, int))
        assert any("whatever the TAC" in text for text in log.warnings) == warned


@pytest.mark.parametrize("perfect", [True, False])
def test_the_tac_for_an_f_allows_for_a_fleet_at_a_set_f(tmp_path, perfect):
    block = start(build(tmp_path, COD, CURVE, BYCATCH, {"fishing.f_ages": [1, 3]}), years=1)
    [tac] = block.begin().tac_at("f", np.array([0.5]), perfect)
    assert project(block, tac).series("f")[0, 0] == pytest.approx(0.5)


@pytest.mark.parametrize("scale", [{"r0": 1000}, {"b0": float(equilibrium(0)[0])}])
def test_a_rescaled_curve_keeps_r0_and_steepness_for_the_reference_points_own_stock(tmp_path, scale):
    curve = {"recruitment": {"replace": scale | {"steepness": 0.7, "sd": 0}}}
    settings = {"reference_points": {"rescale_curve": True, "with": {"natural_mortality": 0.4}}}
    points = build(tmp_path, COD, curve, settings).reference_points(np.zeros(1, int))
    f = highest(lambda f: f * TRAWL @ equilibrium(f * TRAWL, 0.4, 0.4)[1])
    expected = [equilibrium(0)[0], equilibrium(0, 0.4, 0.4)[0], equilibrium(f * TRAWL, 0.4, 0.4)[0]]
    assert_allclose([points[name][0] for name in ("B0", "equilibrium_B0", "Bmsy")], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"fleets.trawl.history.in_numbers": True}, "only a catch can be in numbers"),
        ({"fleets.trawl.initial": {"landings": 5, "in_numbers": True}}, "in weight"),
        ({"fleets.shrimp.unreported.catch": 5}, "both a catch and an F"),
    ],
)
def test_what_would_have_no_effect_is_refused(tmp_path, change, words):
    with pytest.raises(InputError, match=words):
        build(tmp_path, COD, BYCATCH, change)
