"""Fits to simulated data. validation/fit_coverage.py does the same for many data sets, with NUTS."""

from dataclasses import replace

import numpy as np
import pytest

from mse.fitting.bayesian.dynamics import replay
from mse.fitting.bayesian.mode import find_mode
from mse.fitting.bayesian.posterior import Posterior
from mse.fitting.bayesian.problem import load_problem
from mse.scenario.overrides import from_python
from tests.fitting import stocks


@pytest.mark.parametrize("name", stocks.STOCKS)
def test_known_values_are_predicted_exactly_and_recovered(name, tmp_path):
    random = np.random.default_rng(1)
    truth = stocks.draw_truth(stocks.STOCKS[name], random)
    truth |= {"B0": 40_000, "M_male": 0.75 * truth["M_male"], "L50_line": 1.1 * truth["L50_line"]}
    true = np.hstack(list(truth.values()))

    exact = load_problem(stocks.write_case(tmp_path, name, truth, random, noise=0)[0])
    columns = dict(zip(exact.parameters.owners, true[:, None], strict=True))
    model_parameters = replace(
        exact.model_parameters, evaluator=replace(exact.model_parameters.evaluator, columns=columns)
    )
    state = replay(model_parameters, np.zeros(len(stocks.YEARS), bool)).state
    state.numbers, state.rates = np.asarray(state.numbers), np.asarray(state.rates)
    for source in exact.sources:
        comparison = source.compare(state, model_parameters.evaluator, source.observed)
        assert np.abs(comparison.misfit.residuals).max() < 1e-8, source.name
        if source.kind == "index":
            assert float(comparison.q) == pytest.approx(0.002)

    # With little noise, the data must overrule priors that are centred elsewhere.
    path, population = stocks.write_case(tmp_path, name, truth, random, noise=0.05)
    posterior = Posterior(load_problem(path, [from_python({"priors.rec_dev.normal": [0, 2]}, "test")]))
    mode = find_mode(posterior.objective(posterior.data), [np.zeros(len(true))])
    found, _ = posterior.problem.parameters.constrain(mode.position)
    assert np.abs(mode.gradient).max() < 0.01
    for parameter in ("B0", "M_male", "M_female", "L50_line", "L50_survey"):
        assert float(found[parameter][0]) == pytest.approx(truth[parameter], rel=0.02), parameter
    ssb = posterior.outcomes(mode.position[None], posterior.data).series["ssb"][0]
    np.testing.assert_allclose(ssb, population.ssb, rtol=0.03)
