"""The differentiable model and the simulator must be the same model."""

from dataclasses import replace

import numpy as np
import pytest

from mse.core.document import as_document
from mse.core.errors import Place
from mse.core.streams import Streams
from mse.fitting.bayesian.dynamics import replay, unfished_per_recruit
from mse.fitting.bayesian.published_estimates import ModelEstimates, msy_points
from mse.fitting.bayesian.year import SERIES
from mse.fitting.jax_maths import MATHS, compiled, jax
from mse.models.age.parameters import Parameters
from mse.models.load import load_model
from tests.support import ROOT

DRAWS = np.array([0, 7, 123, 499])
LOW = {"blocks": {1970: 0.02, 1990: 0.05}}
CASES = {
    "halibut, pulse": ("halibut", {}),
    "F as the multiplier": ("sablefish", {"fishing.f_is_multiplier": True}),
    "sablefish, Baranov": ("sablefish", {}),
    "Shepherd": ("halibut", {"recruitment": {"curve": "shepherd", "power": 1.3}}),
    "Ricker-power": ("halibut", {"recruitment": {"curve": "ricker_power", "power": 1.4}}),
    "survival": ("halibut", {"recruitment": {"curve": "survival", "steepness": None, "z_fraction": 0.5, "power": 2}}),
    "Pope, recruits at age 2, spawning after the catch, egg production": (
        "halibut",
        {
            "fishing.equation": "pope", "ages": [2, 30], "spawning_time": 0.6, "recruitment.egg_exponent": 1.2,
            "surveys.RV.timing": 0.8, "fishing.f_ages": [8, 12],
        },
    ),
    "Baranov, age 0, Ricker, given F and removals": (
        "halibut",
        {
            "fishing.equation": "baranov", "fishing.max_rate": 3, "ages": [0, 30], "spawning_time": 0.3,
            "recruitment.curve": "ricker", "history.landings": None, "history.initial_recruits": 500,
            "fleets.LL3.history": {"f": LOW}, "fleets.LL4.history": {"removals": 900},
            "fleets.OT3.history": {"landings": 0}, "fleets.OT4.history": {"landings": 50},
        },
    ),
    "one sex, age 0, first numbers given, and catches that hit the cap": (
        "halibut",
        {
            "sexes": None, "ages": [0, 4], "length": {"replace": [50, 70, 90, 110, 130]}, "length_cv": 0.1,
            "maturity": {"replace": [0, 0.5, 1, 1, 1]}, "natural_mortality": {"replace": "M_male"},
            "history.initial_recruits": None, "history.numbers": {"years": 1970, "at_age": [90, 50, 30, 20, 10]},
            "recruitment.curve": "mean", "recruitment.steepness": None, "recruitment.b0": 9000,
        },
    ),
    "Ricker recruits that spawn in their first year, and a selectivity with a peak of a tenth": (
        "halibut",
        {
            "sexes": None, "ages": [0, 2], "length": {"replace": [90, 110, 130]}, "length_cv": 0.1,
            "maturity": {"replace": 1}, "natural_mortality": {"replace": {"sum": ["M_male", 2]}},
            "history.initial_recruits": None, "spawning_time": 0.4, "recruitment.curve": "ricker",
            "recruitment.steepness": 2.5, "recruitment.b0": 3000, "fleets.LL4.selectivity": {"replace": 0.1},
        },
    ),
}  # fmt: skip


def both(stock, changes, measure):
    """The simulator's model, and `measure` of each draw, computed as a fit does."""
    model = load_model(ROOT / "operating_models" / stock, as_document(changes, Place("test")))
    columns = model.evaluator.columns

    def evaluate(values):
        own = dict(zip(columns, MATHS.xp.split(values, len(columns)), strict=True))
        parameters = Parameters(
            model.specs, replace(model.evaluator, columns=own, maths=MATHS), unfished_per_recruit
        )
        return measure(parameters, replay(parameters, np.zeros(len(model.spec.years.values), bool)))

    return model, evaluate, np.column_stack(list(columns.values()))[DRAWS]


@pytest.mark.parametrize("case", CASES)
def test_history_agrees_with_the_simulator(case):
    def measure(parameters, history):
        surveys = [f"vulnerable_{name}" for name in parameters.specs.history.surveys]
        series = {name: history.state.series(name) for name in (*SERIES, *surveys) if name != "depletion"}
        return series, history.log_taken.min()

    model, evaluate, draws = both(*CASES[case], measure)
    block, evaluate = model.start(DRAWS, Streams(1, 0, len(DRAWS)), 1), compiled(evaluate)
    for row, values in enumerate(draws):
        series, log_taken = evaluate(values)
        for name, ours in series.items():
            np.testing.assert_allclose(ours, block.history(name)[row], rtol=1e-8, atol=1e-12, err_msg=name)
        assert (log_taken < -1e-8) == block.history("shortfall")[row].any()
    assert "cap" not in case or block.history("shortfall").any()


@pytest.mark.parametrize("case", list(CASES)[:3])
def test_msy_agrees_with_the_simulator(case):
    def measure(parameters, _):
        in_model = ModelEstimates(parameters, None)
        return {name: in_model.point(name) for name in ("B0", "R0", *msy_points(parameters))}

    model, evaluate, draws = both(*CASES[case], measure)
    expected, evaluate = model.reference_points(DRAWS), compiled(evaluate)
    for row, values in enumerate(draws):
        for name, ours in evaluate(values).items():
            assert ours == pytest.approx(expected[name][row], rel=1e-5), name


def test_the_gradient_through_baranovs_solver_is_the_slope():
    _, evaluate, draws = both("sablefish", {}, lambda _, history: history.state.series("ssb")[-1])
    slope = compiled(jax.value_and_grad(evaluate))
    step = 1e-6 * draws[0] * np.random.default_rng(1).normal(size=draws[0].size)
    difference = (slope(draws[0] + step)[0] - slope(draws[0] - step)[0]) / 2
    assert slope(draws[0])[1] @ step == pytest.approx(float(difference), rel=1e-6)
