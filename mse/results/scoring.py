"""From each replicate's values to the tables of metrics and objectives, by model, set and worst case."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mse.metrics.draw_reuse import DrawReuse
from mse.metrics.estimate import Estimate, Pool, estimate_metric
from mse.metrics.objectives import Limit, judge, limit_of
from mse.metrics.sets import ModelSet, worst_case
from mse.metrics.spec import MetricSpec, ObjectiveSpec
from mse.results import layout
from mse.results.replicate_values import ReplicateValues

Row = tuple[Any, ...]


class Score(NamedTuple):
    """One model's or set's results. A procedure that failed is absent."""

    estimates: dict[str, dict[str, Estimate]]  # by procedure and metric
    limits: dict[str, Limit]  # by objective


@dataclass(frozen=True)
class Scorer:
    models: Sequence[str]
    sets: Mapping[str, ModelSet]
    procedures: Sequence[str]
    metrics: Mapping[str, MetricSpec]
    objectives: Mapping[str, ObjectiveSpec]
    replicate_values: Callable[
        [str], ReplicateValues
    ]  # read when needed, so that one model is in memory at a time
    reuse: Mapping[str, DrawReuse]  # by model
    paired: bool = False  # whether the scores are for taking differences

    def score(self, name: str) -> Score:
        """Of a model or of a set."""
        if name not in self.sets:
            return self._score_model(name, self.replicate_values(name))
        pooled = _SetScore(self.metrics, self.procedures)
        for model, weight in self.sets[name].weights.items():
            pooled.add(
                weight, replicate_values := self.replicate_values(model), self._limits(replicate_values)
            )
        return pooled.score(self._reuse_in(name), paired=self.paired)

    def tables(self) -> tuple[list[Row], list[Row]]:
        """The rows of performance.csv and objectives.csv."""
        pooled = {name: _SetScore(self.metrics, self.procedures) for name in self.sets}
        rows: dict[str, tuple[list[Row], list[Row]]] = {}
        for model in self.models:
            score = self._score_model(model, replicate_values := self.replicate_values(model))
            rows[model] = self._rows(model, score)
            for name, each in self.sets.items():
                if model in each.weights:
                    pooled[name].add(each.weights[model], replicate_values, score.limits)
        for name, each in self.sets.items():
            score = pooled.pop(name).score(self._reuse_in(name))
            rows[name] = performance, verdicts = self._rows(name, score)
            members, failed = (
                [rows[model] for model in each.weights],
                set(self.procedures) - set(score.estimates),
            )
            rows[worst_case(name)] = (
                list(
                    _worst(name, [member[0] for member in members], self._metric_merit, performance, failed)
                ),
                list(_worst(name, [member[1] for member in members], _objective_merit, verdicts, failed)),
            )
        performance, verdicts = ([row for each in rows.values() for row in each[part]] for part in (0, 1))
        return performance, verdicts

    def _reuse_in(self, name: str) -> DrawReuse:
        return DrawReuse.together(self.reuse[model] for model in self.sets[name].weights)

    def _score_model(self, model: str, replicate_values: ReplicateValues) -> Score:
        estimates = {
            procedure: {
                name: estimate_metric(
                    spec, replicate_values.summary(procedure, name), self.reuse[model], paired=self.paired
                )
                for name, spec in self.metrics.items()
            }
            for procedure in replicate_values.by_procedure
        }
        return Score(estimates, self._limits(replicate_values))

    def _limits(self, replicate_values: ReplicateValues) -> dict[str, Limit]:
        return {
            name: limit_of(spec, replicate_values.shared.get(layout.STATUS + name))
            for name, spec in self.objectives.items()
        }

    def _rows(self, model: str, score: Score) -> tuple[list[Row], list[Row]]:
        performance: list[Row] = []
        verdicts: list[Row] = []
        nothing = dict.fromkeys(self.metrics, Estimate(math.nan, np.zeros(1)))
        for procedure in self.procedures:
            estimates = score.estimates.get(procedure, nothing)
            performance += [(model, procedure, name, each.value, each.se) for name, each in estimates.items()]
            for name, objective in self.objectives.items():
                result, probability = (
                    estimates[objective.metric],
                    self.metrics[objective.metric].is_probability,
                )
                verdict = judge(objective, score.limits[name], result, probability=probability)
                figures = (
                    result.value,
                    result.se,
                    objective.sense,
                    verdict.limit,
                    verdict.met,
                    verdict.close,
                )
                verdicts.append((model, procedure, name, objective.metric, *figures))
        return performance, verdicts

    def _metric_merit(self, row: Row) -> float:
        merit = row[3] if self.metrics[row[2]].direction == "higher" else -row[3]
        return math.inf if math.isnan(merit) else float(merit)


def _objective_merit(row: Row) -> tuple[bool, bool, float]:
    """A clear failure is worst, and a clear pass best; within each kind the smaller margin is worse."""
    _, _, _, _, value, _, sense, limit, met, close = row
    margin = -math.inf if math.isnan(value) else limit - value if sense == "at_most" else value - limit
    return met, close != met, margin


def _worst(
    name: str, members: list[list[Row]], merit: Callable[[Row], Any], mean: list[Row], failed: set[str]
) -> Iterator[Row]:
    """Row by row, the member's with the least merit. A procedure that failed in any member has no value."""
    for of_set, *candidates in zip(mean, *members, strict=True):
        yield (worst_case(name), *(of_set if of_set[1] in failed else min(candidates, key=merit))[1:])


class _SetScore:
    """Built one model at a time."""

    def __init__(self, metrics: Mapping[str, MetricSpec], procedures: Sequence[str]) -> None:
        self._pools = {
            name: {metric: Pool(spec.quantile, spec.worst) for metric, spec in metrics.items()}
            for name in procedures
        }
        self._limits: dict[str, list[tuple[float, Limit]]] = {}

    def add(self, weight: float, replicate_values: ReplicateValues, limits: Mapping[str, Limit]) -> None:
        for name, limit in limits.items():
            self._limits.setdefault(name, []).append((weight, limit))
        self._pools = {
            name: pools for name, pools in self._pools.items() if name in replicate_values.by_procedure
        }
        for procedure, pools in self._pools.items():
            for metric, pool in pools.items():
                pool.add(weight, replicate_values.summary(procedure, metric))

    def score(self, reuse: DrawReuse, *, paired: bool = False) -> Score:
        estimates = {
            name: {key: pool.estimate(paired=paired, reuse=reuse) for key, pool in pools.items()}
            for name, pools in self._pools.items()
        }
        limits = {}
        for name, parts in self._limits.items():
            first = np.array(parts[0][1])  # measured from this, so that a fixed limit stays exact
            limits[name] = Limit(*(first + sum(weight * (limit - first) for weight, limit in parts)).tolist())
        return Score(estimates, limits)
