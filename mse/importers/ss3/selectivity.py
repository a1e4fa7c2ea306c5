"""Each draw's selectivity in the forecast and the benchmark, where it is a random walk over ages (pattern 17).

The report says neither which pattern a fleet has nor which years those rows average. So the parameters are read
that way only if that gives the best fit's own selectivity in every year, and in both rows.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from mse.core.arrays import Floats
from mse.readers.ss3.layout import BENCHMARK

_CLOSED = -1000  # in place of a step: the age is not selected
_ROUNDING = 1e-3


class AgeRandomWalk(NamedTuple):
    """A fleet's parameters. Each is the log of one age's selectivity over that of the age before."""

    labels: list[str]  # by age
    bounds: Mapping[str, tuple[float, float]]  # given where yearly deviations act on the logit between them

    def selectivity(self, values: Mapping[str, Any], years: range) -> Floats:
        """The mean over `years`, (draw, age)."""
        total = np.zeros((1, len(self.labels)))
        for year in years:
            steps = np.column_stack(
                np.broadcast_arrays(*(self._step(values, label, year) for label in self.labels))
            )
            curve = np.exp(np.where(steps > _CLOSED, steps, 0.0).cumsum(axis=1)) * (steps > _CLOSED)
            total = total + curve / curve.max(axis=1, keepdims=True)
        return total / len(years)

    def _step(self, values: Mapping[str, Any], label: str, year: int) -> Any:
        step, deviation = values[label], values.get(f"{label}_DEVadd_{year}", 0.0)
        if label not in self.bounds or not np.any(deviation):
            return step + deviation
        low, high = self.bounds[label]
        return low + (high - low) * expit(logit((step - low) / (high - low)) + 2 * deviation)


def by_draw(
    fleet: int,
    reported: Floats,
    years: range,
    best: Mapping[str, float],
    bounds: Mapping[str, tuple[float, float]],
    draws: Mapping[str, Floats],
) -> tuple[Floats, Floats] | None:
    """(draw, age) in the forecast and in the benchmark. `reported` is the best fit's schedule, (row, sex, age)."""
    labels = [label for label in best if re.fullmatch(rf"AgeSel_{fleet}P_\d+_(?!.*_DEV).*", label)]
    if len(labels) != reported.shape[2] or not any(label in draws for label in labels):
        return None
    for walk in (AgeRandomWalk(labels, {}), AgeRandomWalk(labels, bounds)):
        yearly = np.array([walk.selectivity(best, range(year, year + 1)) for year in years])
        if not np.allclose(yearly, reported[: len(years)], atol=_ROUNDING):
            continue
        forecast, benchmark = (
            _averaged_years(yearly, reported[row], years) for row in (len(years), BENCHMARK)
        )
        if forecast and benchmark:
            values = {label: draws.get(label, value) for label, value in best.items() if "AgeSel" in label}
            return walk.selectivity(values, forecast), walk.selectivity(values, benchmark)
    return None


def _averaged_years(yearly: Floats, row: Floats, years: range) -> range | None:
    """The years whose mean is the row."""
    sums = np.concatenate([0 * yearly[:1], yearly.cumsum(axis=0)])
    start, stop = np.triu_indices(len(sums), 1)
    gaps = np.abs((sums[stop] - sums[start]) / (stop - start)[:, None, None] - row).max(axis=(1, 2))
    nearest = gaps.argmin()
    return years[start[nearest] : stop[nearest]] if gaps[nearest] < _ROUNDING else None
