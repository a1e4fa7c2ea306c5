"""The joint likelihood of the features that no other program checks, against separate code."""

import shutil

import numpy as np
import pytest
from scipy import stats

from mse.assessment.state_space.likelihood import joint
from mse.fitting.state_space.load import load_fit
from tests.independent import state_space as separate
from validation.state_space.simulate_case import SMALL, Case
from validation.state_space.simulate_data import draw_tables, write_tables
from validation.state_space.simulate_stock import draw_stock
from validation.state_space.simulate_truth import true_parameter


def arbitrary_states(case, model, stock, random):
    """States some way from the true ones, in the fit's layout and in that of the separate code."""
    table = random.normal(0, 0.1, model.shape)
    ages = slice(len(case.ages))
    table[:, ages] += np.log(stock.numbers)
    states = separate.States(table[:, ages].copy(), dict(stock.log_f), {}, {})
    if model.first_numbers:
        states.log_numbers[0] = np.log(stock.numbers[0])
    for fleet in model.fleets:
        if fleet.process == "random_walk":
            table[:, fleet.states.columns] += stock.log_f[fleet.name]
            states.log_f[fleet.name] = table[:, fleet.states.columns]
        elif fleet.process == "autoregressive":
            f = case.gears[fleet.name]["f"]
            mean = case.value(f["mean"])[:, [group[0] for group in case.groups(f["ages"])]]
            states.log_f[fleet.name] = np.log(mean) + table[:, fleet.states.columns]
        if fleet.name in stock.x50_errors:
            states.x50_errors[fleet.name] = table[:, fleet.selectivity.x50_errors.columns.start]
    for survey in model.surveys:
        if survey.year_effects:
            states.year_effects[survey.name] = table[:, survey.year_effects.columns]
    return table, states


@pytest.mark.parametrize("name", SMALL)
def test_the_joint_likelihood_is_that_of_separate_code(name, tmp_path):
    case, random = Case(SMALL[name]), np.random.default_rng(1)
    stock = draw_stock(case, random)
    tables = draw_tables(case, stock, random)
    write_tables(case, tables, tmp_path)
    problem = load_fit(shutil.copy(case.folder / "fit.yaml", tmp_path / "fit.yaml"))
    model = problem.model
    theta = np.array([each.link.free(true_parameter(case, stock, each.name)) for each in model.fixed_effects])
    table, states = arbitrary_states(case, model, stock, random)
    expected = separate.joint(case, tables, states)
    if model.first_numbers:  # the states that these replace are left standard normal, and so integrate to 1
        expected -= stats.norm.logpdf(table[0, : len(case.ages)]).sum()
    assert joint(model, problem.data, table, theta) == pytest.approx(expected, rel=1e-9)
