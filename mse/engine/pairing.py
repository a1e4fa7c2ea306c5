"""Scores whose differences have sound errors, for medians and other quantiles too.

A quantile's influences say only which side of it each replicate lies on. Two similar procedures share nearly every
side, so the error of their difference would come out far too small. A paired bootstrap sees the values themselves.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mse.core.arrays import Floats
from mse.engine.scoring import Score, Scorer
from mse.metrics.estimate import Estimate, estimate
from mse.metrics.metric import Summary

_RESAMPLES = 400  # the error is itself known to about 4%
_FEWEST, _MOST_CELLS = 100, 40_000_000


@lru_cache(maxsize=1)
def _resamples(replicates: int) -> NDArray[np.uint8]:
    """(replicate, resample): how often each is drawn. The same for every procedure and model, which pairs them."""
    generator = np.random.default_rng(0)
    counts = np.empty((replicates, min(max(_MOST_CELLS // replicates, _FEWEST), _RESAMPLES)), np.uint8)
    for column in counts.T:
        column[:] = np.bincount(generator.integers(replicates, size=replicates), minlength=replicates)
    return counts


def resampled_quantiles(values: Floats, quantile: float) -> Floats:
    """In each resample, passing over replicates without a value."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    counts = _resamples(len(values))[order]
    # No resample's quantile is further than this from the sample's: 12 standard deviations of its rank.
    centre, reach = int(quantile * len(order)), int(6 * math.sqrt(len(order))) + 2
    low = max(centre - reach, 0)
    reached = counts[:low].sum(axis=0, dtype=np.int32) + counts[low : centre + reach].cumsum(
        axis=0, dtype=np.int32
    )
    rank = quantile * (counts.sum(axis=0, dtype=np.int32) - 1)
    under, over = (
        values[order[np.minimum(low + (reached <= whole(rank)).sum(axis=0), len(order) - 1)]]
        for whole in (np.floor, np.ceil)
    )
    return np.asarray(under + (rank % 1) * (over - under))


def paired_estimate(summary: Summary, quantile: float | None) -> Estimate:
    """For a quantile, the influences are by resample, scaled so that `se` is the bootstrap's."""
    if quantile is None:
        return estimate(summary)
    known = summary.values[~np.isnan(summary.values)]
    size = _resamples(len(summary.values)).shape[1]
    value = float(np.quantile(known, quantile)) if len(known) else math.nan
    if len(known) < 2:
        return Estimate(value, np.full(size, np.nan))
    resampled = resampled_quantiles(summary.values, quantile) - value
    return Estimate(value, (resampled - resampled.mean()) * math.sqrt(size))


class PairedScorer(Scorer):
    """It does not work out the objectives' limits."""

    def _score_model(self, model: str) -> Score:
        summaries = self.summaries(model)
        estimates = {
            procedure: {
                name: paired_estimate(summaries.summary(procedure, name), spec.quantile)
                for name, spec in self.metrics.items()
            }
            for procedure in summaries.by_procedure
        }
        return Score(estimates, {})
