"""The kernels against the NumPy reference, on seeded random models."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mse.core import lanes
from mse.core.lane_access import row
from tests.independent import numpy_year as reference
from tests.studies import model, project, start

DRAWS, YEARS = 5, 4


@pytest.mark.parametrize("equation", ["pulse", "pope", "baranov"])
@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 2**32),
    sexes=st.integers(1, 2),
    ages=st.integers(2, 12),
    fleets=st.integers(1, 4),
    curve=st.sampled_from(["beverton_holt", "ricker"]),
    on_removals=st.booleans(),
    pressure=st.sampled_from([0.0, 0.02, 0.2, 0.6, 5.0]),
)
def test_random_models_agree_with_numpy(equation, seed, sexes, ages, fleets, curve, on_removals, pressure):
    random, draws = np.random.default_rng(seed), {}

    def by_draw(name, low, high):
        """An array by draw, sex and age, and the quantity that names it."""
        values = random.uniform(low, high, (DRAWS, sexes, ages))
        draws.update({f"{name}[{s + 1},{a + 1}]": values[:, s, a] for s in range(sexes) for a in range(ages)})
        return values, {"replace": {"draws": name, "by": ["sex", "age"]}}

    (mortality, m), (weight, w), (maturity, mat) = (
        by_draw("M", 0.05, 0.8),
        by_draw("w", 0.1, 9),
        by_draw("mat", 0.1, 1),
    )
    draws["h"], cap = random.uniform(0.25, 1, DRAWS), 2.0 if equation == "baranov" else 0.9
    shares, gears, written = random.dirichlet(np.ones(fleets)), [], {}
    for fleet in range(fleets):
        (selectivity, s), (kept, k), deaths = (
            by_draw(f"s{fleet}", 0, 1.2),
            by_draw(f"k{fleet}", 0.2, 1),
            random.uniform(0, 1.6),
        )
        gears.append(reference.Fleet(selectivity, kept, deaths, weight))
        written[f"fleet{fleet}"] = {
            "selectivity": s["replace"],
            "retention": k["replace"],
            "release_mortality": {"proportion": float(deaths)},
            "share": float(shares[fleet]),
            "history": {"f": 0},
        }
    changes = {
        "ages": [1, ages],
        "sexes": ["male", "female"] if sexes == 2 else None,
        "natural_mortality": m,
        "weight": w,
        "maturity": mat,
        "recruitment": {"curve": curve, "steepness": "h"},
        "fishing": {
            "equation": equation,
            "max_rate": cap,
            "tac_on": "removals" if on_removals else "landings",
        },
        "fleets": {"replace": written},
    }
    tacs = pressure * 10000 * random.uniform(0.5, 1.5, (YEARS, DRAWS))
    run = project(start(model(changes, draws), DRAWS, YEARS, deterministic=True), tacs)

    spawning = weight * maturity * np.array([0, 1][-sexes:])[:, None]
    alive = reference.survivorship(mortality)
    r0 = 10000 / reference.total(alive, spawning)
    numbers, rows = r0[:, None, None] * alive, []
    for tac in tacs:
        ssb = reference.total(numbers, spawning)
        catch = getattr(reference, equation)
        survivors, landings, discards = catch(
            numbers, mortality, gears, shares[:, None] * tac, cap, on_removals
        )
        numbers = reference.grow_older(survivors, getattr(reference, curve)(ssb, draws["h"], r0, 10000))
        rows.append([ssb, landings, discards, tac - landings - discards * on_removals])
    for variable, expected in zip(
        ["ssb", "landings", "dead_discards", "shortfall"], np.transpose(rows, (1, 2, 0)), strict=True
    ):
        assert_allclose(run.series(variable), expected, rtol=1e-7, atol=1e-5, err_msg=variable)


def test_a_replicate_that_is_slow_to_solve_does_not_change_its_neighbours():
    """Three fleets ask for about all that the stock can give, where Newton's steps circle round the cap."""
    fleets = {
        f"fleet{age}": {
            "selectivity": {"normal": "age", "mode": age, "sd": 3},
            "share": share,
            "history": {"f": 0},
        }
        for age, share in ((2, 0.1), (5, 0.3), (9, 0.6))
    }
    stock, tacs = (
        model({"fleets": {"replace": fleets}, "fishing.max_rate": 30}),
        np.geomspace(500, 20000, 320),
    )
    order = np.random.default_rng(1).permutation(len(tacs))
    sorted_run, shuffled = (
        project(start(stock, len(tacs), 2, deterministic=True), [each] * 2) for each in (tacs, tacs[order])
    )
    for variable in ("f", "landings", "ssb"):
        assert (sorted_run.series(variable)[order] == shuffled.series(variable)).all()
    met = sorted_run.series("shortfall")[:, 0] == 0
    assert 0.5 < met.mean() < 1 and not sorted_run.series("unsolved").any()
    assert_allclose(sorted_run.series("landings")[met, 0], tacs[met], rtol=2e-12)


def test_the_vector_exponential_is_as_good_as_numpy_s():
    @numba.njit
    def apply(rates):
        for tile in range(len(rates)):
            values = row(rates, tile)
            values[0], values[1] = lanes.decay(values[0]), lanes.decayed(values[1])

    rates = np.r_[0, np.nan, np.geomspace(1e-12, 690, 100 * lanes.WIDTH - 2)].reshape(-1, 1, lanes.WIDTH)
    expected, rates = np.hstack([np.exp(-rates), -np.expm1(-rates)]), np.hstack([rates, rates])
    apply(rates)
    assert_allclose(rates, expected, rtol=5e-16)
