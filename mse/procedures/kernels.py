"""The arithmetic of rules and limits. Each replicate is worked out alone, so block size cannot matter.

Series are (replicate, year) with NaN in years without a value; results are (replicate,).
"""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import kernel


@kernel
def _latest(series: Floats, replicate: int) -> int:
    year = series.shape[1] - 1
    while year >= 0 and math.isnan(series[replicate, year]):
        year -= 1
    return int(year)


@kernel
def delivered(series: Floats) -> int:
    """The number of years up to the last one in which any replicate has a value."""
    count = 0
    for replicate in range(series.shape[0]):
        count = max(count, _latest(series, replicate) + 1)
    return count


@kernel
def _mean(series: Floats, replicate: int, start: int, stop: int) -> float:
    total, count = 0.0, 0
    for year in range(max(start, 0), min(stop, series.shape[1])):
        if not math.isnan(series[replicate, year]):
            total += series[replicate, year]
            count += 1
    return total / count if count else math.nan


@kernel
def recent_mean(series: Floats, years: int, skip: int) -> Floats:
    """The mean over `years` calendar years that end `skip` years before the latest value."""
    means, end = np.zeros(series.shape[0]), series.shape[1] - skip
    # Most often no value is missing. A whole year at a time is then several times as fast.
    for year in range(max(end - years, 0), end):
        for replicate in range(len(means)):
            means[replicate] += series[replicate, year]
    for replicate in range(len(means)):
        if end < years or math.isnan(means[replicate] + series[replicate, series.shape[1] - 1]):
            stop = _latest(series, replicate) + 1 - skip
            means[replicate] = _mean(series, replicate, stop - years, stop)
        else:
            means[replicate] /= years
    return means


@kernel
def period_mean(series: Floats, start: int, stop: int) -> Floats:
    means = np.empty(series.shape[0])
    for replicate in range(len(means)):
        means[replicate] = _mean(series, replicate, start, stop)
    return means


@kernel
def log_slope(series: Floats, years: int) -> Floats:
    """The least-squares slope of log values on the year, over `years` years up to the latest value."""
    slopes = np.empty(series.shape[0])
    for replicate in range(len(slopes)):
        latest = _latest(series, replicate)
        count = sum_x = sum_y = sum_xx = sum_xy = 0.0
        for year in range(max(latest + 1 - years, 0), latest + 1):
            if series[replicate, year] > 0:
                x, y = year - latest, math.log(series[replicate, year])
                count += 1
                sum_x += x
                sum_y += y
                sum_xx += x * x
                sum_xy += x * y
        spread = count * sum_xx - sum_x * sum_x
        slopes[replicate] = (count * sum_xy - sum_x * sum_y) / spread if count > 1 else math.nan
    return slopes


@kernel
def last_positive(series: Floats) -> Floats:
    """The latest value above zero, or NaN."""
    values = np.full(series.shape[0], np.nan)
    for replicate in range(len(values)):
        for year in range(series.shape[1] - 1, -1, -1):
            if series[replicate, year] > 0:
                values[replicate] = series[replicate, year]
                break
    return values


@kernel
def interpolate(at: Floats, points: Floats) -> Floats:
    """Straight lines between points, and flat outside them. NaN where the points are out of order.

    `points` is (1 or replicate, point, 2), holding x and y.
    """
    values, step = np.empty(len(at)), int(points.shape[0] > 1)
    for replicate in range(len(at)):
        known = at[replicate] == at[replicate] and not math.isnan(points[step * replicate, 0, 0])
        values[replicate] = points[step * replicate, 0, 1] if known else math.nan
    # Every segment is worked out and then chosen or not: branches on random biomasses would cost more.
    for point in range(points.shape[1] - 1):
        for replicate in range(len(at)):
            row, x, value = step * replicate, at[replicate], values[replicate]
            x0, y0 = points[row, point, 0], points[row, point, 1]
            x1, y1 = points[row, point + 1, 0], points[row, point + 1, 1]
            between = y0 + (y1 - y0) * (x - x0) / (x1 - x0)
            reached = y1 if x >= x1 else between
            chosen = reached if x > x0 else value
            values[replicate] = chosen if (x0 < x1) & (value == value) else math.nan
    return values


@kernel
def usable(tacs: Floats) -> Floats:
    """A copy with NaN in place of what is negative or infinite."""
    kept = np.empty(len(tacs))
    for replicate in range(len(tacs)):
        kept[replicate] = tacs[replicate] + 0.0 if 0 <= tacs[replicate] < math.inf else math.nan
    return kept


@kernel
def limit_change(wanted: Floats, tacs: Floats, down: Floats, up: Floats, free: float) -> Floats:
    """`wanted`, held between (1 - down) and (1 + up) times the last TAC, unless that was `free` or less.

    `down` and `up` have one value, or one for each replicate.
    """
    held = np.empty(len(wanted))
    for replicate in range(len(wanted)):
        tac, last = wanted[replicate], tacs[replicate, tacs.shape[1] - 1]
        low = last * (1 - down[replicate if len(down) > 1 else 0])
        high = last * (1 + up[replicate if len(up) > 1 else 0])
        within = high if tac > high else tac
        within = low if tac < low else within
        within = within if (low == low) & (high == high) else math.nan
        held[replicate] = tac if last <= free else within
    return held
