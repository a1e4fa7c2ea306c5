"""From replicates to one figure with its Monte Carlo standard error. The replicate is the independent unit.

Each estimate keeps every replicate's influence on it. Replicates share their random numbers between
procedures and between models, so the error of a difference or a weighted mean comes from combining influences.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from mse.core.arrays import Floats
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


def estimate(summary: Summary, quantile: float | None = None) -> Estimate:
    """The mean over replicates, or a quantile. Replicates without a value are passed over."""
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
        if (unscaled := Estimate(value, influence).se) > 0:
            influence *= _quantile_error(ordered - value, quantile) / unscaled
    return Estimate(value, influence if len(values) > 1 else np.full(len(present), np.nan))


def _quantile_error(ordered: Floats, quantile: float) -> float:
    """The bootstrap's standard error without resampling (Maritz and Jarrett 1978). It allows for ties."""
    weights = _order_weights(len(ordered), quantile)
    mean = (weights * ordered).sum()
    return math.sqrt((weights * (ordered - mean) ** 2).sum())


@lru_cache(maxsize=8)
def _order_weights(count: int, quantile: float) -> Floats:
    return np.diff(
        betainc((count + 1) * quantile, (count + 1) * (1 - quantile), np.linspace(0, 1, count + 1))
    )
