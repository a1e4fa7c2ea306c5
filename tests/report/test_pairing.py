import numpy as np
import pytest

from mse.engine.pairing import _resamples, paired_estimate, resampled_quantiles
from mse.metrics.metric import Summary


@pytest.mark.parametrize(("count", "quantile"), [(9, 0.5), (100, 0.05), (2000, 0.5), (2000, 0.9)])
def test_each_resample_gives_numpys_quantile(count, quantile):
    values = np.random.default_rng(1).normal(size=count).round(1)  # with ties
    values[::7] = np.nan
    expected = [np.nanquantile(values.repeat(drawn), quantile) for drawn in _resamples(count).T]
    assert resampled_quantiles(values, quantile) == pytest.approx(expected)


@pytest.mark.parametrize("noise", [0.005, 0.05, 1.0])
def test_the_interval_of_a_difference_of_medians_holds_the_truth(noise):
    """Symmetric noise leaves the median where it was, so the true difference is the shift."""
    generator, held = np.random.default_rng(2), []
    for _ in range(300):
        first = generator.normal(size=100)
        second = first + 0.3 + noise * generator.normal(size=100)
        change = paired_estimate(Summary(second), 0.5).minus(paired_estimate(Summary(first), 0.5))
        held.append(abs(change.value - 0.3) <= 1.96 * change.se)
    assert 0.9 < np.mean(held) < 1
