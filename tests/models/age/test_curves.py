"""The further stock-recruit curves, and the start from a fished equilibrium."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.independent import eight_ages
from tests.independent.eight_ages import last, perfect, run
from tests.models.age.divided import fish
from tests.models.support import build
from tests.studies import model, start

SURVIVAL = {"curve": "survival", "steepness": None, "z_fraction": 0.6, "power": 1.5}
CURVES = {
    "shepherd": {"curve": "shepherd", "power": 1.6},
    "ricker_power": {"curve": "ricker_power", "power": 0.7},
    "survival": SURVIVAL,
    "depensation": {"depensation": 0.04},
    "ricker with depensation": {"curve": "ricker", "depensation": 0.04},
}


def relative_recruits(keys, depletions):
    curve = model({"recruitment": keys}).parameters(np.arange(1)).history.stock_recruit
    return (curve.recruits(np.array(depletions)[:, None]) / curve.r0)[:, 0]


@pytest.mark.parametrize("name", ["shepherd", "ricker_power"])
def test_steepness_is_the_share_of_r0_at_a_fifth_of_b0(name):
    assert_allclose(relative_recruits(CURVES[name], [0, 0.2, 1]), [0, 0.7, 1])


@pytest.mark.parametrize(("general", "special"), [("shepherd", "beverton_holt"), ("ricker_power", "ricker")])
def test_a_power_of_1_gives_the_simpler_curve(general, special):
    depletions = [0.01, 0.5, 1, 2.5]
    assert_allclose(
        *(
            relative_recruits(each, depletions)
            for each in ({"curve": general, "power": 1}, {"curve": special})
        )
    )


def test_eggs_of_a_vanishing_stock_lose_that_fraction_of_their_mortality():
    points = model({"recruitment": SURVIVAL}).reference_points(np.arange(1))
    unfished = points["R0"][0] / points["B0"][0]
    assert relative_recruits(SURVIVAL, [1e-9])[0] / 1e-9 * unfished == pytest.approx(unfished ** (1 - 0.6))


def test_depensation_halves_recruitment_at_its_depletion_and_leaves_r0():
    assert_allclose(
        relative_recruits(CURVES["depensation"], [0.04, 1]) / relative_recruits({}, [0.04, 1]), [0.5, 1]
    )


@pytest.mark.parametrize(("depensation", "recovers"), [(None, True), (0.1, False)])
def test_a_small_stock_with_depensation_does_not_recover(depensation, recovers):
    changes = {
        "history.initial_recruits": 5,
        "fleets.line.history.landings": 0,
        "recruitment.depensation": depensation,
    }
    assert fish(model(changes), 200, tac=0).series("ssb")[0, -1] == pytest.approx(10000 * recovers, abs=0.1)


@pytest.mark.parametrize("name", CURVES)
def test_fishing_at_fmsy_settles_at_msy_and_no_other_f_gives_more(tmp_path, name):
    results = run(
        tmp_path,
        {"recruitment": CURVES[name]},
        procedures={str(times): perfect(constant_f=f"{times} Fmsy") for times in (0.97, 1, 1.03)},
        projection={"years": 400, "replicates": 1, "deterministic": True},
        metrics={"b": last("ssb", "Bmsy"), "c": last("landings", "MSY")},
    )
    table = eight_ages.values(results)
    assert_allclose(table.loc["1"], 1, rtol=1e-6)
    assert (table["c"].drop("1") < 1 - 1e-6).all()


@pytest.mark.parametrize("kind", ["f", "landings"])
def test_a_fished_start_is_that_fishing_s_equilibrium(tmp_path, kind):
    ssb, catch, _ = eight_ages.equilibrium(0.15)
    fishing = {"replace": {kind: 0.15 if kind == "f" else float(catch)}}
    block = start(
        build(tmp_path, eight_ages.MODEL, {"fleets.boats": {"initial": fishing, "history": fishing}})
    )
    assert_allclose(block.history("ssb"), ssb, rtol=1e-9)
    assert_allclose(block.history("f"), 0.15, rtol=1e-9)
    assert_allclose(block.reference_series["dynamic_B0"][:, :10], 10000)
