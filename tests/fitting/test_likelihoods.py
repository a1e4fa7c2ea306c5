"""Each likelihood against SciPy's densities, with the matrices written out."""

import numpy as np
import pytest
from scipy import integrate, stats

from mse.fitting.bayesian import likelihoods as lk

RANDOM = np.random.default_rng(1)


def test_lognormal_is_the_normal_density_of_the_used_log_ratios():
    ratios, scale = RANDOM.normal(size=6), RANDOM.uniform(0.5, 2, 6)
    used = np.array([1, 1, 0, 1, 1, 0], bool)
    expected = stats.norm(0, 0.3 * scale).logpdf(ratios)[used].sum()
    assert lk.lognormal(ratios, used, scale).log_likelihood(0.3) == pytest.approx(expected)


def test_conditional_q_is_the_weighted_geometric_mean():
    ratios, scale = np.log([2.0, 8.0, 100.0]), np.array([1.0, 0.5, 1.0])
    _, log_q = lk.relative_index(ratios, np.array([True, True, False]), scale)
    assert np.exp(log_q) == pytest.approx((2 * 8**4) ** (1 / 5))


def test_conditional_q_and_sd_equal_integration_over_flat_priors_on_their_logs():
    def integrated(ratios):
        def density(log_q, log_sd):
            z = (ratios - log_q[..., None]) / np.exp(log_sd)[..., None]
            return (stats.norm.pdf(z) / np.exp(log_sd)[..., None]).prod(axis=-1)

        log_q, log_sd = np.linspace(-15, 15, 1201), np.linspace(-3, 3, 121)
        return np.log(integrate.trapezoid(integrate.trapezoid(density(*np.meshgrid(log_q, log_sd)))))

    def conditional(ratios):
        misfit, _ = lk.relative_index(ratios, np.ones(8, bool))
        return float(misfit.log_likelihood(misfit.conditional_sd()))

    one, other = RANDOM.normal(1, 0.4, 8), RANDOM.normal(-1, 1, 8)
    assert conditional(one) - conditional(other) == pytest.approx(
        integrated(one) - integrated(other), abs=1e-4
    )


@pytest.mark.parametrize("correlation", [0.0, 0.6, -0.4])
def test_logistic_normal_is_the_density_of_log_ratios_to_the_last_bin(correlation):
    ratios, counts, scale = RANDOM.normal(size=(4, 7)), [7, 3, 1, 0], np.array([1.0, 0.5, 2.0, 1.0])
    expected = 0.0
    for row, bins, weight in zip(ratios[:2], counts, scale, strict=False):
        lags = np.abs(np.subtract.outer(np.arange(bins), np.arange(bins)))
        contrast = np.hstack([np.eye(bins - 1), -np.ones((bins - 1, 1))])
        covariance = (0.4 * weight) ** 2 * contrast @ correlation**lags @ contrast.T
        expected += stats.multivariate_normal(cov=covariance).logpdf(contrast @ row[:bins])
    misfit = lk.logistic_normal(ratios, np.arange(7) < np.array(counts)[:, None], correlation, scale)
    assert misfit.freedom == 8
    assert misfit.log_likelihood(0.4) == pytest.approx(expected)


def test_multivariate_logistic_residuals_are_centred_log_ratios():
    ratios = RANDOM.normal(size=(3, 5))
    centred = ratios - ratios.mean(axis=1, keepdims=True)
    misfit = lk.logistic_normal(ratios, np.ones((3, 5), bool), 0.0, np.ones(3))
    np.testing.assert_allclose(misfit.residuals, centred)
    assert misfit.squares == pytest.approx((centred**2).sum())


def test_small_length_bins_join_the_next_large_one_and_the_right_tail_the_last():
    sample = np.array([0.0, 0.01, 0.3, 0.01, 0.4, np.nan, 0.27, 0.01, 0.0])
    groups = lk.compress_tails(sample, 0.02)[None]
    assert groups.tolist() == [[0, 0, 0, 1, 1, -1, 2, 2, 2]]
    np.testing.assert_allclose(lk.add_by_group(sample, groups)[lk.groups_used(groups)], [0.31, 0.41, 0.28])


def test_small_age_bins_share_one_bin_unless_it_is_empty():
    assert lk.pool_small(np.array([0.001, 0.5, 0, 0.499, np.nan]), 0.005).tolist() == [2, 0, 2, 1, -1]
    assert lk.pool_small(np.array([0, 0.5, 0, 0.5]), 0.005).tolist() == [-1, 0, -1, 1]
    assert lk.pool_small(np.array([0, 0.5, 0, 0.5]), 0.0).tolist() == [-1, 0, -1, 1]
