"""From replicates to one figure with its Monte Carlo standard error. The replicate is the independent unit.

Each estimate keeps every replicate's influence on it. Replicates share their random numbers between
procedures and between models, so the error of a difference, or of a set of models, comes from those influences.
"""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import betainc

from mse.core.arrays import Floats
from mse.metrics.bootstrap import as_influence, bootstrap_influence, resampled_means
from mse.metrics.draw_reuse import ONCE, DrawReuse
from mse.metrics.spec import MetricSpec
from mse.metrics.statistics import Summary


class Estimate(NamedTuple):
    value: float
    influence: Floats  # (replicate,) or (resample,), with mean 0
    bias: float = 0.0  # how far it may be too high on average; negative if too low
    replicates: int | None = None  # where the influences are of resamples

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


def estimate(
    summary: Summary, quantile: float | None = None, *, paired: bool = False, reuse: DrawReuse = ONCE
) -> Estimate:
    """The mean over replicates, or a quantile. Replicates without a value are passed over.

    Quantiles that will be subtracted from each other must be `paired`.
    """
    if quantile is not None and (paired or reuse.rounds(len(summary.values))):
        influence = bootstrap_influence(summary.values, None, quantile, reuse)
        return Estimate(estimate(summary, quantile).value, influence, replicates=len(summary.values))
    present = ~np.isnan(summary.values)
    values, influence = summary.values[present], np.zeros(len(present))
    if len(values) == 0:
        return Estimate(math.nan, influence)
    if quantile is None:
        weights = np.ones(len(values)) if summary.weights is None else summary.weights[present]
        # Measured from the first value, so that equal values give exactly that value and no error.
        value = float(values[0] + (weights * (values - values[0])).sum() / weights.sum())
        influence[present] = weights * (values - value) * (len(present) / weights.sum())
        influence = reuse.within_draws(influence)
    else:
        ordered = np.sort(values)
        value = float(np.quantile(ordered, quantile))
        side = np.sign(values - value)
        influence[present] = side - side.mean()
        influence = _scaled(
            influence, _quantile_error(ordered - value, _order_weights(len(ordered), quantile))
        )
    return Estimate(value, influence if len(values) > 1 else np.full(len(present), np.nan))


class Pool:
    """A metric over one model, or a set of them: their replicates together, each with its model's weight.

    For a mean that is the weighted mean of the models' values. For a quantile it is not: a mean of 5% quantiles
    would hide a model in which every replicate is low.
    """

    def __init__(self, quantile: float | None, worst: Literal["highest", "lowest"] | None = None) -> None:
        self._quantile, self._worst = quantile, worst
        self._parts: list[tuple[float, Summary]] = []

    def add(self, weight: float, summary: Summary) -> None:
        self._parts.append((weight, summary))
        if self._quantile is None and len(self._parts) == 2:  # a running mean, so that memory does not grow
            (old, old_weights), (new, new_weights) = (_weighted(*part) for part in self._parts)
            total = old_weights + new_weights
            share = np.divide(new_weights, total, out=np.full(total.shape, np.nan), where=total > 0)
            self._parts = [(1.0, Summary(old + share * (new - old), total))]

    def estimate(self, *, paired: bool = False, reuse: DrawReuse = ONCE) -> Estimate:
        first = self._parts[0][1]
        if self._worst is not None:
            return _worst_year(*_weighted(1.0, first), 1 if self._worst == "highest" else -1, reuse)
        if self._quantile is None or (len(self._parts) == 1 and first.values.ndim == 1):
            return estimate(first, self._quantile, paired=paired, reuse=reuse)
        # Pooled years, like models, are several values of the same replicate.
        parts = [_weighted(weight, Summary(summary.values.T)) for weight, summary in self._parts]
        values, weights = (np.vstack(each) for each in zip(*parts, strict=True))
        result = _pooled_quantile(values, weights, self._quantile)
        if not paired and not reuse.rounds(len(first.values)):
            return result
        influence = bootstrap_influence(values, weights, self._quantile, reuse)
        return Estimate(result.value, influence, replicates=len(first.values))


def estimate_metric(
    spec: MetricSpec, summary: Summary, reuse: DrawReuse, *, paired: bool = False
) -> Estimate:
    """Over one model's replicates."""
    pool = Pool(spec.quantile, spec.worst)
    pool.add(1.0, summary)
    return pool.estimate(paired=paired, reuse=reuse)


def _worst_year(holds: Floats, weights: Floats, sign: int, reuse: DrawReuse) -> Estimate:
    """The highest yearly mean of (replicate, year), or with a `sign` of -1 the lowest.

    Each resample picks its own worst year. Picking the worst of several near equals also overstates it: the
    `bias` is by how much, if those years are in truth equal.
    """
    count, known = len(holds), weights.any(axis=0)
    holds, weights = sign * holds[:, known], weights[:, known]
    yearly = (holds * weights).sum(axis=0) / weights.sum(axis=0)
    errors = np.nan_to_num(resampled_means(holds, weights, reuse) - yearly) * reuse.widening(count)
    value = sign * float(yearly.max()) + 0.0 if known.any() else math.nan
    if count < 2 or not known.any():
        return Estimate(value, np.full(len(errors), np.nan))
    errors[np.abs(errors) < 1e-12] = 0.0
    near = yearly.max() - yearly <= 3 * (errors - errors[:, yearly.argmax(), None]).std(axis=0)
    bias = float((errors - errors.mean(axis=0))[:, near].max(axis=1).mean())
    return Estimate(value, as_influence(sign * (yearly + errors).max(axis=1)), sign * bias, count)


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
    effective = min(quantile * (1 - quantile) / variance, len(ordered)) if variance > 0 else len(ordered)
    error = _quantile_error(ordered - value, _beta_weights(edges, effective, quantile))
    return Estimate(value, _scaled(influence if variance > 1e-20 else influence_of(values), error))


def _scaled(influence: Floats, error: float) -> Floats:
    unscaled = Estimate(0.0, influence).se
    return influence * (error / unscaled) if unscaled > 0 else influence


def _quantile_error(ordered: Floats, weights: Floats) -> float:
    """A quantile's bootstrap error without resampling (Maritz and Jarrett 1978). It allows for ties."""
    return math.sqrt((weights * (ordered - (weights * ordered).sum()) ** 2).sum())


def _beta_weights(edges: Floats, count: float, quantile: float) -> Floats:
    """The chance that each ordered value is the quantile of a resample."""
    return np.maximum(np.diff(betainc((count + 1) * quantile, (count + 1) * (1 - quantile), edges)), 0.0)


@lru_cache(maxsize=8)
def _order_weights(count: int, quantile: float) -> Floats:
    return _beta_weights(np.linspace(0, 1, count + 1), count, quantile)
