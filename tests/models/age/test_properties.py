"""What must hold in any age-structured model, on seeded random ones."""

import copy

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.forecasting import ForecastRequest, forecast
from tests.independent.eight_ages import catch, last, perfect, run
from tests.studies import model

SEEDS = range(48)
YEARS = 400


def random_model(seed):
    """The seed's digits go through every pairing of catch equation, TAC basis, spawning time and first age."""
    random = np.random.default_rng(seed)
    first, sexes, count = seed // 12 % 2, random.integers(1, 3), int(random.integers(1, 5))

    def uniform(low, high):
        return float(random.uniform(low, high))

    def by_sex(low, high):
        return (
            {"male": uniform(low, high), "female": uniform(low, high)} if sexes == 2 else uniform(low, high)
        )

    def fleet(share):
        shapes = [
            {"logistic": "length", "x50": uniform(35, 55), "step": uniform(8, 25)},
            {"normal": "length", "mode": uniform(60, 80), "sd": uniform(20, 35)},
            np.sort(random.uniform(0, 1, 13 - first) ** 0.5).tolist(),
        ]
        return {
            "selectivity": shapes[random.integers(3)],
            "share": float(share),
            "retention": [1.0, uniform(0.5, 1)][random.integers(2)],
            "minimum_size": [0.0, uniform(30, 50)][random.integers(2)],
            "release_mortality": {"proportion": uniform(0.2, 1)},
            "history": {"landings": 200 * float(share)},
        }

    ricker = random.random() < 0.3
    return {
        "years": [2011, 2020],
        "ages": [first, 12],
        "sexes": ["male", "female"] if sexes == 2 else None,
        "length": {"von_bertalanffy": "age", "linf": by_sex(80, 100), "k": uniform(0.2, 0.35), "t0": -1},
        "length_cv": 0.12,
        "weight": {"power": "length", "a": 1e-5, "b": 3},
        "maturity": {"logistic": "age", "x50": uniform(2.5, 5), "step": uniform(1, 4)},
        "natural_mortality": by_sex(0.15, 0.35),
        "spawning_time": [0.0, uniform(0.3, 0.9)][seed // 6 % 2],
        "legal_size": [None, uniform(30, 50)][random.integers(2)],
        "recruitment": {
            "curve": "ricker" if ricker else "beverton_holt",
            "b0": 10000,
            "steepness": uniform(0.45, 0.75),
            "sd": 0.5,
            "bias_correction": True,
        },
        "fishing": {
            "equation": ["baranov", "pope", "pulse"][seed % 3],
            "tac_on": ["landings", "removals"][seed // 3 % 2],
            "f_ages": [None, [4, 8]][random.integers(2)],
        },
        "fleets": {f"fleet{i}": fleet(share) for i, share in enumerate(random.dirichlet(np.full(count, 3)))},
        "surveys": {},
    }


def as_changes(written):
    return {key: value if value is None else {"replace": value} for key, value in written.items()}


@pytest.mark.parametrize("seed", SEEDS[:24])  # every pairing once, as these runs are long
def test_perfect_information_at_fmsy_or_umsy_settles_at_msy(tmp_path, seed):
    written = random_model(seed)
    for years in (130, YEARS):  # most stocks have settled after the first
        results = run(
            tmp_path,
            as_changes(written),
            procedures={
                "f": perfect(constant_f="Fmsy"),
                "u": perfect("legal_biomass", constant_harvest_rate="Umsy"),
            },
            projection={"years": years, "replicates": 1, "deterministic": True},
            metrics={
                "f": last("f", "Fmsy"),
                "b": last("ssb", "Bmsy"),
                "c": last(written["fishing"]["tac_on"], "MSY"),
            },
        )
        if np.allclose(results.table(), 1, rtol=1e-6, atol=0):
            break
    assert_allclose(results.table(), 1, rtol=1e-6)
    assert results.diagnostics.empty


@pytest.mark.parametrize("seed", SEEDS)
def test_rescaling_a_selectivity_changes_nothing(tmp_path, seed):
    written, random = random_model(seed), np.random.default_rng(seed)
    rescaled = copy.deepcopy(written)
    for fleet in rescaled["fleets"].values():
        fleet["selectivity"] = {"product": [fleet["selectivity"], 10 ** random.uniform(-3, 2)]}
    results = run(
        tmp_path,
        operating_models={
            name: {"model": "model.yaml", "with": as_changes(each)}
            for name, each in (("a", written), ("b", rescaled))
        },
        procedures={"collapse": catch(20000), "f": perfect(f_at_biomass=[["0.2 B0", 0], ["0.9 B0", "Fspr"]])},
        projection={"years": 15, "replicates": 4},
    )
    assert "shortfall" in set(results.diagnostics["event"])  # the cap was reached
    for table in (results.trajectories, results.reference_points):
        first, second = (table(operating_model=name).select_dtypes(float) for name in "ab")
        assert_allclose(first, second, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_stock_in_equilibrium_is_forecast_not_to_change(seed):
    written = random_model(seed) | {"years": [2021 - YEARS, 2020]}
    for fleet in written["fleets"].values():
        fleet["history"] = {written["fishing"]["tac_on"]: fleet["history"]["landings"]}
    rows = forecast(model(as_changes(written)), ForecastRequest(years=2, replicates=1, deterministic=True))
    fished = [row for row in rows if row.option != "no fishing"]
    assert len(fished) == 4 and all(row.f > 0 for row in fished)
    assert_allclose([row.ssb_change for row in fished], 0, atol=1e-9)
    assert not any(row.risk_of_decline for row in fished)
