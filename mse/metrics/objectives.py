"""Whether a metric meets an objective, and whether this many replicates can tell."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import unknown
from mse.core.multiples import Multiple
from mse.metrics.estimate import Estimate
from mse.metrics.metric import Metric, Scope
from mse.metrics.spec import ObjectiveSpec
from mse.metrics.trajectories import Trajectories

Z_95 = 1.959964
_ROUNDING = 1e-9  # 5 replicates of 100 meet "at most 0.05", however the sum was rounded


class Limit(NamedTuple):
    """With its 95% interval: a sliding tolerance is itself read from the replicates."""

    value: float
    low: float
    high: float


class Verdict(NamedTuple):
    limit: float
    margin: float  # by how much it is met; negative if it is not, NaN if the metric has no value
    close: bool  # the limit lies within the metric's 95% interval

    @property
    def met(self) -> bool:
        return self.margin >= -_ROUNDING * abs(self.limit)


def check_objective(objective: ObjectiveSpec, metrics: Mapping[str, Metric], scope: Scope) -> None:
    metric = metrics[objective.metric]
    if (sliding := objective.tolerance) is None:
        key = objective.choice()
        if metric.spec.is_probability and not 0 <= getattr(objective, key) <= 1:
            raise objective.error(f"{objective.metric} is a probability. Write 5% as 0.05.", key)
        return
    if metric.spec.python is None and not metric.spec.is_probability:
        raise objective.error(
            f"a tolerance is for a probability, and {objective.metric} is not one.", "tolerance"
        )
    if (variable := metric.in_area(sliding.variable)) not in scope.variables:
        raise unknown("variable", variable, scope.variables, sliding.place("variable"))
    for key in ("lower", "upper"):
        if (name := getattr(sliding, key)[0].of) and metric.in_area(name) not in scope.references:
            raise unknown("reference point", name, scope.references, sliding.place(key))
    lower, upper = sliding.lower[0], sliding.upper[0]
    if lower.of == upper.of and lower.times >= upper.times:
        raise sliding.error("the upper level must be greater than the lower one.", "upper")


def stock_status(objective: ObjectiveSpec, metric: Metric, data: Trajectories) -> Floats:
    """Where each replicate ends its history: 0 at the tolerance's lower level, 1 at its upper one."""
    sliding = objective.tolerance
    assert sliding is not None

    def level(multiple: Multiple) -> Floats | float:
        if multiple.of is None or not multiple.times:
            return multiple.times
        return multiple.times * data.historical_reference(
            metric.in_area(multiple.of), data.projected.first - 1
        )

    lower, upper = level(sliding.lower[0]), level(sliding.upper[0])
    # A level that does not exist is out of reach, and leaves the stock at the lower one.
    exists = np.isfinite(lower + upper)
    lower, upper = np.where(exists, lower, 0.0), np.where(exists, upper, np.inf)
    if not np.all(upper > lower):
        raise sliding.error(
            "in some draws the upper level is not above the lower one. Choose other levels.", "upper"
        )
    return (data.history(metric.in_area(sliding.variable))[:, -1] - lower) / (upper - lower)


def limit_of(objective: ObjectiveSpec, status: Floats | None = None) -> Limit:
    """`status` is `stock_status` for every replicate, where the objective has a sliding tolerance."""
    if (sliding := objective.tolerance) is None:
        return Limit(*[float(getattr(objective, objective.choice()))] * 3)
    assert status is not None
    reach = min(Z_95 / 2 / math.sqrt(len(status)), 0.5)  # the ranks that bound a median's 95% interval
    statuses = np.quantile(status, [0.5, 0.5 - reach, 0.5 + reach])
    limits = np.interp(statuses, [0, 1], [sliding.lower[1], sliding.upper[1]], right=sliding.above_upper)
    return Limit(float(limits[0]), float(limits.min()), float(limits.max()))


def judge(objective: ObjectiveSpec, limit: Limit, result: Estimate, *, probability: bool) -> Verdict:
    sign = 1 if objective.sense == "at_most" else -1
    margin, reach = sign * (limit.value - result.value), Z_95 * result.se
    if math.isnan(margin) or (probability and limit.low == limit.high == (sign + 1) / 2):
        return Verdict(limit.value, margin, False)  # it has no value, or no probability can fail it
    if probability and (limit.value - result.value) * (0.5 - result.value) > 0:
        # The rule of three: an event seen rarely or never may be this common, whatever its standard error says.
        reach = max(
            3 / (result.replicates or len(result.influence)) - min(result.value, 1 - result.value), reach
        )
    low, high = result.value - reach - max(result.bias, 0), result.value + reach - min(result.bias, 0)
    clear = high <= limit.low or low >= limit.high
    return Verdict(limit.value, margin, not clear)
