"""Bootstrap errors for the worst year, and for quantiles that are subtracted or come from reused draws.

A quantile's influences say only which side of it each replicate lies on. Two similar procedures share nearly every
side, so the error of their difference would come out far too small. A paired bootstrap sees the values themselves.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from mse.core.arrays import Floats
from mse.metrics.draw_reuse import ONCE, DrawReuse

_RESAMPLES = 400  # the error is itself known to about 4%
_FEWEST, _MOST_CELLS = 100, 40_000_000
_CHUNK_CELLS = 4_000_000


@lru_cache(maxsize=3)
def resamples(replicates: int, reuse: DrawReuse = ONCE) -> NDArray[np.uint8]:
    """(replicate, resample): how often each is drawn. The same for every procedure and model, which pairs them."""
    generator = np.random.default_rng(0)
    counts = np.empty((replicates, min(max(_MOST_CELLS // replicates, _FEWEST), _RESAMPLES)), np.uint8)
    rounds = reuse.rounds(replicates)
    draw = np.arange(rounds * reuse.draws) % reuse.draws if rounds else np.zeros(0, np.int64)
    for column in counts.T:
        chosen = generator.integers(replicates, size=replicates)
        if rounds:  # each is replaced by a replicate of the same draw
            chosen[: len(draw)] = draw + reuse.draws * generator.integers(rounds, size=len(draw))
        column[:] = np.bincount(chosen, minlength=replicates)
    return counts


def resampled_quantiles(values: Floats, quantile: float, reuse: DrawReuse = ONCE) -> Floats:
    """In each resample, passing over replicates without a value."""
    order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
    counts = resamples(len(values), reuse)[order]
    # No resample's quantile is further than this from the sample's: 12 standard deviations of its rank.
    centre, reach = int(quantile * len(order)), int(6 * math.sqrt(len(order))) + 2
    low = max(centre - reach, 0)
    below = counts[:low].sum(axis=0, dtype=np.int32)
    reached = below + counts[low : centre + reach].cumsum(axis=0, dtype=np.int32)
    rank = quantile * (counts.sum(axis=0, dtype=np.int32) - 1)
    under, over = (
        values[order[np.minimum(low + (reached <= whole(rank)).sum(axis=0), len(order) - 1)]]
        for whole in (np.floor, np.ceil)
    )
    return np.asarray(under + (rank % 1) * (over - under))


def resampled_pooled_quantiles(
    values: Floats, weights: Floats, quantile: float, reuse: DrawReuse = ONCE
) -> Floats:
    """Of several models' replicates together. Both are (model, replicate), and a weight of 0 means no value."""
    counts, present = resamples(values.shape[1], reuse), weights > 0
    order = np.argsort(values[present], kind="stable")
    ordered, shares = values[present][order], weights[present][order]
    replicate = np.nonzero(present)[1][order]
    reach = 6 * math.sqrt(quantile * (1 - quantile) / present.any(axis=0).sum())
    low, high = np.searchsorted(np.cumsum(shares) / shares.sum(), [quantile - reach, quantile + reach])
    near = slice(low, high + 1)
    below = np.bincount(replicate[:low], shares[:low], len(counts)) @ counts
    wanted, passed = quantile * (weights.sum(axis=0) @ counts), np.zeros(counts.shape[1], np.int64)
    for part in _chunks(counts.shape[1], len(shares[near])):
        reached = below[part] + np.cumsum(shares[near, None] * counts[replicate[near], part], axis=0)
        passed[part] = (reached < wanted[part]).sum(axis=0)
    return np.asarray(ordered[np.minimum(low + passed, len(ordered) - 1)])


def resampled_means(values: Floats, weights: Floats, reuse: DrawReuse) -> Floats:
    """From (replicate, year) to (resample, year), with NaN where a resample has no value."""
    counts = resamples(len(values), reuse)
    both, sums = np.hstack([values * weights, weights]), np.zeros((counts.shape[1], 2 * values.shape[1]))
    for part in _chunks(*counts.shape):
        sums += counts[part].T.astype(float) @ both[part]
    with np.errstate(invalid="ignore"):
        return np.asarray(np.divide(*np.split(sums, 2, axis=1)))


def bootstrap_influence(
    values: Floats, weights: Floats | None, quantile: float, reuse: DrawReuse = ONCE
) -> Floats:
    known = np.asarray(~np.isnan(values) if weights is None else (weights > 0).any(axis=0))
    if known.sum() < 2:
        return np.full(resamples(len(known), reuse).shape[1], np.nan)
    if weights is None:
        resampled = resampled_quantiles(values, quantile, reuse)
    else:
        resampled = resampled_pooled_quantiles(values, weights, quantile, reuse)
    return as_influence(resampled) * reuse.widening(len(known))


def as_influence(resampled: Floats) -> Floats:
    """One value for each resample, scaled so that an estimate's `se` is the bootstrap's."""
    resampled = resampled - resampled[0]
    return np.asarray((resampled - resampled.mean()) * math.sqrt(len(resampled)))


def _chunks(length: int, width: int) -> Iterator[slice]:
    step = max(_CHUNK_CELLS // max(width, 1), 1)
    return (slice(start, start + step) for start in range(0, length, step))
