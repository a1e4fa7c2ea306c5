"""The SD and correlations of errors by year and age.

They are moments about zero, which is the mean that the processes have. An assessment's values are smoothed, so
they vary less than the truth did, and these SDs err on the low side.
"""

import numpy as np

from mse.core.arrays import Floats
from mse.importers.at_age.assessment import Errors

_MOST_CORRELATION = 0.99


def moments(errors: Floats) -> Errors:
    """From (draw, year, age), with NaN where there is no value. The draws are pooled."""
    variance = float(np.nanmean(errors**2))
    return Errors(
        sd=round(variance**0.5, 4),
        autocorrelation=round(min(_lag_one(errors, variance, 1), _MOST_CORRELATION), 3),
        age_correlation=round(_lag_one(errors, variance, 2), 4),
    )


def _lag_one(errors: Floats, variance: float, axis: int) -> float:
    """From E[(difference of neighbours)**2] = 2 variance (1 - correlation), which a simulation then matches."""
    gaps = np.diff(errors, axis=axis)
    gaps = gaps[np.isfinite(gaps)]
    if not gaps.size or not variance:
        return 0.0
    return max(1 - float(np.mean(gaps**2)) / (2 * variance), -_MOST_CORRELATION)


def sd_of_log_sum(amounts: Floats, sd: Floats, correlation: float) -> float:
    """Of amounts by age whose logs have AR(1) errors. To first order, each age errs by its error times its share."""
    parts, ages = sd * amounts / amounts.sum(), np.arange(len(amounts))
    return float(np.sqrt(parts @ correlation ** np.abs(ages - ages[:, None]) @ parts))


def logs(values: Floats, least: float = 0.0) -> Floats:
    """NaN for the values that are not above `least`."""
    return np.log(np.where(values > least, values, np.nan))


def typical(values: Floats | float) -> str:
    """For a summary: the median over draws, or the range of those medians over ages."""
    medians = np.median(np.atleast_1d(values), axis=0)
    low, high = (f"{each:.3f}" for each in (medians.min(), medians.max()))
    return low if low == high else f"{low} to {high}"
