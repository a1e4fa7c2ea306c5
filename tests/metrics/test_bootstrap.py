import numpy as np
import pytest

from mse.metrics.bootstrap import resampled_quantiles, resamples
from mse.metrics.estimate import Pool
from mse.metrics.statistics import Summary


@pytest.mark.parametrize(("count", "quantile"), [(9, 0.5), (100, 0.05), (2000, 0.5), (2000, 0.9)])
def test_each_resample_gives_numpys_quantile(count, quantile):
    values = np.random.default_rng(1).normal(size=count).round(1)  # with ties
    values[::7] = np.nan
    expected = [np.nanquantile(values.repeat(drawn), quantile) for drawn in resamples(count).T]
    assert resampled_quantiles(values, quantile) == pytest.approx(expected)


def median(values, offsets):
    """Of a set with one model for each offset."""
    pool = Pool(0.5)
    for offset in offsets:
        pool.add(1 + offset**2, Summary(values + offset))
    return pool.estimate(paired=True)


@pytest.mark.parametrize("offsets", [[0], [-0.5, 0, 0.5]])
@pytest.mark.parametrize("noise", [0.005, 0.05, 1.0])
def test_the_interval_of_a_difference_of_medians_holds_the_truth(noise, offsets):
    """Symmetric noise leaves the median where it was, so the true difference is the shift."""
    generator, held = np.random.default_rng(2), []
    for _ in range(300):
        first = generator.normal(size=100)
        second = first + 0.3 + noise * generator.normal(size=100)
        change = median(second, offsets).minus(median(first, offsets))
        held.append(abs(change.value - 0.3) <= 1.96 * change.se)
    assert 0.9 < np.mean(held) < 1
