"""Priors, the mode, NUTS and the convergence checks, on problems with known answers."""

import numpy as np
import pytest
from scipy import integrate, stats

from mse.core.errors import InputError
from mse.fitting.bayesian import convergence
from mse.fitting.bayesian.mode import find_mode, sample_normal
from mse.fitting.bayesian.nuts import Chains, Sampler
from mse.fitting.bayesian.priors import Parameters, Prior
from mse.fitting.jax_maths import jax, jnp

COVARIANCE = np.array([[4.0, 0.19], [0.19, 0.01]])
MEAN = np.array([3.0, -1.0])


def objective_of(potential):
    compiled = jax.jit(jax.value_and_grad(potential))
    return lambda position: jax.device_get(compiled(position, ()))


def correlated(position, _):
    return 0.5 * (position - MEAN) @ np.linalg.inv(COVARIANCE) @ (position - MEAN)


def parameters(**priors):
    return Parameters({name: Prior.parse(prior) for name, prior in priors.items()})


@pytest.mark.parametrize(
    ("prior", "reference"),
    [
        ({"normal": [3, 2]}, stats.norm(3, 2)),
        ({"lognormal": [300, 0.7]}, stats.lognorm(0.7, scale=300)),
        ({"beta": [40, 20]}, stats.beta(40, 20)),
        ({"uniform": [2, 5]}, stats.uniform(2, 3)),
        ({"normal": [0.9, 0.2], "between": [0.2, 1]}, stats.truncnorm(-3.5, 0.5, 0.9, 0.2)),
    ],
)
def test_a_prior_keeps_its_distribution_in_the_samplers_coordinates(prior, reference):
    grid = np.linspace(-12, 12, 4001)
    columns, log_prior = parameters(x=prior).constrain(grid[:, None])
    cumulative = integrate.cumulative_trapezoid(np.exp(log_prior), grid, initial=0)
    np.testing.assert_allclose(cumulative / cumulative[-1], reference.cdf(columns["x"][:, 0]), atol=1e-5)
    assert Prior.parse(prior).quantile(0.1) == pytest.approx(reference.ppf(0.1))


def test_series_fixed_values_and_differences_become_columns():
    known = parameters(a=80, b={"normal": [15, 5], "plus": "a"}, d={"normal": [0, 2], "years": [2000, 2001]})
    assert known.free == ["b", "d[2000]", "d[2001]"]
    columns, _ = known.constrain(np.array([1.0, 0.5, -1.0]))
    assert {name: float(value[0]) for name, value in columns.items()} == pytest.approx(
        {"a": 80, "b": 100, "d[2000]": 1, "d[2001]": -2}
    )


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"a": {"uniform": [2, 1]}}, "lowest, highest"),
        ({"a": {"normal": [0, -1]}}, "greater than 0"),
        ({"a": {"normal": [0, 1], "between": [50, 60]}}, "no weight"),
        ({"a": {"normal": [0, 1], "plus": "a"}}, "unknown earlier parameter"),
        ({"a": {"normal": [0, 1], "years": [1, 3]}, "a[2]": 0}, "two priors"),
    ],
)
def test_impossible_priors_are_refused(priors, message):
    with pytest.raises(InputError, match=message):
        parameters(**priors)


def test_mode_and_curvature_of_a_normal():
    objective = objective_of(correlated)
    mode = find_mode(objective, [np.zeros(2)])
    np.testing.assert_allclose(mode.position, MEAN, atol=1e-5)
    np.testing.assert_allclose(mode.root @ mode.root.T, COVARIANCE, rtol=1e-6)
    np.testing.assert_allclose(np.cov(sample_normal(objective, mode, 1000, 1).T), COVARIANCE, rtol=0.15)
    assert all(check.passed for check in convergence.check_mode(mode, "ab"))


def test_quick_draws_follow_a_bent_ridge():
    def banana(x, _):
        return 0.5 * x[0] ** 2 + 0.5 * ((x[1] - 3 * x[0] - 0.2 * x[0] ** 2) / 0.02) ** 2

    objective = objective_of(banana)
    x, y = sample_normal(objective, find_mode(objective, [np.zeros(2)]), 200, 1).T
    assert np.std(y - 3 * x - 0.2 * x**2) == pytest.approx(0.02, rel=0.2)  # straight draws give 0.28
    assert np.std(x) == pytest.approx(1, rel=0.2)


def test_a_saddle_is_not_a_mode():
    mode = find_mode(objective_of(lambda x, _: x[0] ** 2 - x[1] ** 2), [np.zeros(2)])
    assert [check.where for check in convergence.check_mode(mode, "ab") if not check.passed] == ["b"]


def test_nuts_finds_the_skew_that_the_normal_approximation_misses():
    def log_gamma(position, _):
        return jnp.sum(jnp.exp(position) - 2 * position)

    objective = objective_of(log_gamma)
    mode = find_mode(objective, [np.zeros(2)])
    sampler = Sampler(log_gamma, np.array([0, 0.8]), 200, 0.9)
    chains = sampler.run(objective, mode, (), chains=2, draws=2500, seed=1)
    assert chains.positions.mean(axis=(0, 1)) == pytest.approx(
        stats.loggamma(2).mean(), abs=0.06
    )  # the mode is 0.69
    assert chains.positions.std(axis=(0, 1)) == pytest.approx(stats.loggamma(2).std(), rel=0.07)
    assert not np.array_equal(*chains.positions)


def test_a_short_warm_up_leaves_every_chain_moving():
    def normal(position, _):
        return 0.5 * position @ position

    objective = objective_of(normal)
    sampler = Sampler(normal, np.zeros(30), 90, 0.8)
    chains = sampler.run(objective, find_mode(objective, [np.ones(30)]), (), chains=24, draws=40, seed=1)
    assert (np.diff(chains.positions[..., 0]) != 0).mean(axis=1).min() > 0.6


def test_mixing_sees_chains_that_differ_in_place_or_spread_or_never_move():
    draws = np.random.default_rng(1).normal(size=(4, 1000, 5))
    draws[0, :, 1] += 2
    draws[0, :, 2] *= 5
    draws[..., 3] = 1
    for i in range(1, 1000):
        draws[:, i, 4] += 0.9 * draws[:, i - 1, 4]
    r_hat, size = convergence.mixing(draws)
    assert (r_hat < 1.05).tolist() == [True, False, False, False, True]
    assert size[0] == pytest.approx(4000, rel=0.15)
    assert size[4] == pytest.approx(4000 * 0.1 / 1.9, rel=0.3)
    chains = Chains(draws, np.arange(4000).reshape(4, -1) < 41, np.ones((4, 1000), int))
    assert not any(check.passed for check in convergence.check_chains(chains, "abcde", r_hat, size))
