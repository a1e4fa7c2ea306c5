"""Likelihoods. Each kind of data is normal in some log residuals, so each reduces to one `Misfit`."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats, Integers
from mse.fitting.jax_maths import TINY, Array, add_at, xp


class Misfit(NamedTuple):
    residuals: Array  # in the data's shape; of equal variance, not yet divided by the SD
    squares: Array  # the quadratic form
    freedom: Array  # observations, less the constants that were estimated from them
    log_determinant: Array  # of the residuals' covariance when the SD is 1

    def conditional_sd(self) -> Array:
        return xp.sqrt((self.squares + TINY) / xp.maximum(self.freedom, 1))

    def log_likelihood(self, sd: Array) -> Array:
        """At the conditional SD this is, but for a constant, the integral over a flat prior on log SD."""
        spread = self.freedom * xp.log(2 * np.pi * sd**2) + self.log_determinant
        return -0.5 * (spread + self.squares / sd**2)


def lognormal(log_ratios: Array, used: Array, scale: Array = 1.0) -> Misfit:
    """Independent errors. `log_ratios` is log(observed / predicted), and `scale` multiplies each SD."""
    residuals = xp.where(used, log_ratios / scale, 0.0)
    return Misfit(residuals, xp.sum(residuals**2), xp.sum(used), xp.sum(used * 2 * xp.log(scale)))


def relative_index(log_ratios: Array, used: Array, scale: Array = 1.0) -> tuple[Misfit, Array]:
    """An index, and its conditional log q, which costs one degree of freedom."""
    precision = used / scale**2
    log_q = xp.sum(xp.where(used, log_ratios, 0.0) * precision) / xp.maximum(xp.sum(precision), TINY)
    misfit = lognormal(log_ratios - log_q, used, scale)
    return misfit._replace(freedom=xp.maximum(misfit.freedom - 1, 0)), log_q


def logistic_normal(log_ratios: Array, used: Array, correlation: Array, scale: Array) -> Misfit:
    """Compositions (sample, bin), each with its used bins first; `scale` (sample) multiplies the SD.

    With C[i, j] = correlation**|i - j|, the log ratios to a reference bin have covariance V = K C K'
    (Francis 2014). Their quadratic form is that of the residuals about their generalised mean, and
    det V = det C * 1'inv(C)1, so no matrix is inverted. Correlation 0 is the multivariate logistic.
    """
    innovation = 1 - correlation**2

    def whiten(values: Array) -> Array:
        later = (values[:, 1:] - correlation * values[:, :-1]) / xp.sqrt(innovation)
        return xp.where(used, xp.concatenate([values[:, :1], later], axis=1), 0.0)

    errors, ones = whiten(log_ratios), whiten(xp.ones_like(log_ratios))
    freedom = xp.maximum(xp.sum(used, axis=1) - 1, 0)
    precision = xp.where(freedom > 0, xp.sum(ones**2, axis=1), 1.0)
    mean = (xp.sum(errors * ones, axis=1) / precision)[:, None]
    return Misfit(
        xp.where(used, (log_ratios - mean) / scale[:, None], 0.0),
        xp.sum(((errors - mean * ones) / scale[:, None]) ** 2),
        xp.sum(freedom),
        xp.sum(freedom * xp.log(innovation * scale**2) + xp.log(precision)),
    )


def compress_tails(proportions: Floats, threshold: float) -> Integers:
    """One sample's group for each bin: a small bin joins the next large one, and the right tail the last.

    Missing bins get -1.
    """
    large = proportions > threshold
    groups = np.minimum(np.cumsum(large) - large, large.sum() - 1)
    return np.where(np.isnan(proportions), -1, groups)


def pool_small(proportions: Floats, threshold: float) -> Integers:
    """One sample's group for each bin: all small bins share one, which is left out (-1) if it is empty."""
    large = (proportions >= threshold) & (proportions > 0)
    small = ~large & ~np.isnan(proportions)
    pooled = large.sum() if proportions[small].sum() > 0 else -1
    return np.where(large, np.cumsum(large) - 1, np.where(small, pooled, -1))


def add_by_group(values: Array, groups: Array) -> Array:
    """Sum (sample, bin) into (sample, group), padded with zeros to the same shape."""
    samples, bins = groups.shape
    targets = xp.where(groups < 0, groups.size, groups + bins * np.arange(samples)[:, None])
    return add_at(values.ravel(), targets.ravel(), groups.size + 1)[:-1].reshape(samples, bins)


def groups_used(groups: Integers) -> Flags:
    return np.asarray(np.arange(groups.shape[1]) <= groups.max(axis=1, keepdims=True))
