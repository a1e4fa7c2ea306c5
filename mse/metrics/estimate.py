"""From replicates to one figure with its Monte Carlo standard error. The replicate is the independent unit.

Each estimate keeps every replicate's influence on it. Replicates share their random numbers between
procedures and between models, so the error of a difference, or of a set of models, comes from those influences.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from mse.core.arrays import Floats
from mse.metrics.bootstrap import bootstrap_influence
from mse.metrics.metric import Summary


class Estimate(NamedTuple):
    value: float
    influence: Floats  # (replicate,), with mean 0

    @property
    def se(self) -> float:
        count = len(self.influence)
        if count < 2 or math.isnan(self.value):
            return math.nan
        return math.sqrt(np.square(self.influence).sum() / (count * (count - 1)))

    def minus(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.influence - other.influence)

    def towards(self, other: "Estimate", share: float) -> "Estimate":
        """The weighted mean in which `other` has this share."""
        step = other.minus(self)
        return Estimate(self.value + share * step.value, self.influence + share * step.influence)


def estimate(summary: Summary, quantile: float | None = None, *, paired: bool = False) -> Estimate:
    """The mean over replicates, or a quantile. Replicates without a value are passed over.

    Quantiles that will be subtracted from each other must be `paired`.
    """
    if paired and quantile is not None:
        return Estimate(
            estimate(summary, quantile).value, bootstrap_influence(summary.values, None, quantile)
        )
    present = ~np.isnan(summary.values)
    values, influence = summary.values[present], np.zeros(len(present))
    if len(values) == 0:
        return Estimate(math.nan, influence)
    if quantile is None:
        weights = np.ones(len(values)) if summary.weights is None else summary.weights[present]
        # Measured from the first value, so that equal values give exactly that value and no error.
        value = float(values[0] + (weights * (values - values[0])).sum() / weights.sum())
        influence[present] = weights * (values - value) * (len(present) / weights.sum())
    else:
        ordered = np.sort(values)
        value = float(np.quantile(ordered, quantile))
        side = np.sign(values - value)
        influence[present] = side - side.mean()
        influence = _scaled(influence, _spread(ordered - value, _order_weights(len(ordered), quantile)))
    return Estimate(value, influence if len(values) > 1 else np.full(len(present), np.nan))


class Pool:
    """A metric over a set of models: their replicates together, each with its model's weight.

    For a mean that is the weighted mean of the models' values. For a quantile it is not: a mean of 5% quantiles
    would hide a model in which every replicate is low.
    """

    def __init__(self, quantile: float | None) -> None:
        self._quantile = quantile
        self._parts: list[tuple[float, Summary]] = []

    def add(self, weight: float, summary: Summary) -> None:
        self._parts.append((weight, summary))
        if self._quantile is None and len(self._parts) == 2:  # a running mean, so that memory does not grow
            (old, old_weights), (new, new_weights) = (_weighted(*part) for part in self._parts)
            total = old_weights + new_weights
            share = np.divide(new_weights, total, out=np.full(len(total), np.nan), where=total > 0)
            self._parts = [(1.0, Summary(old + share * (new - old), total))]

    def estimate(self, *, paired: bool = False) -> Estimate:
        if len(self._parts) == 1 or self._quantile is None:
            return estimate(self._parts[0][1], self._quantile, paired=paired)
        parts = [_weighted(weight, Summary(summary.values)) for weight, summary in self._parts]
        values, weights = (np.array(each) for each in zip(*parts, strict=True))
        result = _pooled_quantile(values, weights, self._quantile)
        return (
            Estimate(result.value, bootstrap_influence(values, weights, self._quantile)) if paired else result
        )


def _weighted(weight: float, summary: Summary) -> tuple[Floats, Floats]:
    """Values and weights, both 0 where there is no value."""
    present = ~np.isnan(summary.values)
    own = 1.0 if summary.weights is None else summary.weights
    return np.where(present, summary.values, 0.0), np.where(present, weight * own, 0.0)


def _pooled_quantile(values: Floats, weights: Floats, quantile: float) -> Estimate:
    """Both are (model, replicate). With equal weights the value is NumPy's quantile of them all."""
    present, replicates = weights > 0, values.shape[1]
    if present.sum() < 2:
        return Estimate(float(values[present][0]) if present.any() else math.nan, np.full(replicates, np.nan))
    weights = weights / weights.sum()
    order = np.argsort(values[present], kind="stable")
    ordered, shares = values[present][order], weights[present][order]
    edges = np.clip(np.concatenate([[0.0], np.cumsum(shares)]), 0, 1)
    middles = (edges[1:] + edges[:-1]) / 2
    value = float(np.interp(middles[0] + quantile * (middles[-1] - middles[0]), middles, ordered))

    def influence_of(each: Floats) -> Floats:
        return np.asarray(replicates * (weights * (each - (weights * each).sum())).sum(axis=0))

    # Models that share random numbers are worth fewer independent values than they hold.
    influence = influence_of(np.sign(values - value))
    variance = Estimate(value, influence / 2).se ** 2
    worth = min(quantile * (1 - quantile) / variance, len(ordered)) if variance > 0 else len(ordered)
    error = _spread(ordered - value, _beta_weights(edges, worth, quantile))
    return Estimate(value, _scaled(influence if variance > 1e-20 else influence_of(values), error))


def _scaled(influence: Floats, error: float) -> Floats:
    unscaled = Estimate(0.0, influence).se
    return influence * (error / unscaled) if unscaled > 0 else influence


def _spread(ordered: Floats, weights: Floats) -> float:
    """A quantile's bootstrap error without resampling (Maritz and Jarrett 1978). It allows for ties."""
    return math.sqrt((weights * (ordered - (weights * ordered).sum()) ** 2).sum())


def _beta_weights(edges: Floats, count: float, quantile: float) -> Floats:
    """The chance that each ordered value is the quantile of a resample."""
    return np.maximum(np.diff(betainc((count + 1) * quantile, (count + 1) * (1 - quantile), edges)), 0.0)


@lru_cache(maxsize=8)
def _order_weights(count: int, quantile: float) -> Floats:
    return _beta_weights(np.linspace(0, 1, count + 1), count, quantile)
