"""Scores one procedure after another on the same replicates, in memory."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mse.compute.threads import Threads, in_threads
from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, unknown
from mse.engine.loop import ProcedureFailure, Replicates
from mse.engine.plan import Plan
from mse.engine.tasks import Task, replicate_columns
from mse.engine.worker_inputs import WorkerInputs
from mse.metrics.estimate import Estimate
from mse.metrics.objectives import Verdict, judge, stock_status
from mse.metrics.trajectories import Trajectories, joined
from mse.procedures import Procedure
from mse.results import layout
from mse.results.all_replicate_metrics import over_all
from mse.results.replicate_values import ReplicateValues
from mse.results.scoring import Scorer
from mse.scenario.checks import check_scenario
from mse.scenario.scenario import Scenario

_KEPT_BYTES = 1e9  # beyond this, histories are replayed for each trial instead of kept
_KEPT_RULES = 8  # a block holds arrays for each set of size rules that it has seen
_NAME = "trial"


class Figure(NamedTuple):
    value: float
    se: float


class Trial(NamedTuple):
    metrics: dict[str, Figure]
    verdicts: dict[str, Verdict]  # by objective
    events: dict[str, float]  # the share of years with a fallback or the like, in the model that has most


class _Block(NamedTuple):
    columns: dict[str, Floats]  # each replicate's summaries
    failure: str | None  # why, if none of them ever got a TAC from the procedure
    data: Trajectories | None  # kept for the metrics that see all replicates


def choose_models(scenario: Scenario, name: str | None) -> tuple[str, Scenario]:
    """The model or set to tune on, and the scenario with no other models."""
    choices = [*scenario.sets, *scenario.models]
    if name is None:
        obvious = [key for key, each in scenario.sets.items() if each.role == "reference"] or [
            *scenario.models
        ]
        if len(obvious) > 1:
            raise InputError(f"say what to tune on, with --operating-model: {', '.join(choices[:12])}.")
        name = obvious[0]
    if name not in choices:
        raise unknown("operating model or set", name, choices, Place("--operating-model"))
    sets = {name: scenario.sets[name]} if name in scenario.sets else {}
    models = {key: scenario.models[key] for key in (sets[name].weights if sets else [name])}
    return name, replace(scenario, models=models, sets=sets)


def check_trial(scenario: Scenario, procedure: Procedure) -> None:
    projection = scenario.projection.model_copy(update={"store": "none"})
    check_scenario(
        replace(scenario, procedures={_NAME: procedure}, projection=projection, metrics={}, objectives={})
    )


class Trials:
    """Gives the figures that `mse run` would. `scenario` is as `choose_models` leaves it."""

    def __init__(self, scenario: Scenario, name: str, workers: int) -> None:
        self.scenario, self.name, self._workers = scenario, name, workers
        self._plan = Plan.make(
            replace(scenario, procedures=dict([next(iter(scenario.procedures.items()))])), workers
        )
        settings = replace(self._plan.settings, procedures=scenario.procedures)
        prepared = WorkerInputs(Threads(workers), settings, scenario.models).prepared
        self.warnings = [warning for each in prepared.values() for warning in each.warnings]
        self._points = {model: each.points for model, each in prepared.items()}
        self._tasks = list(self._plan.tasks())
        self._keep = self._plan.task_bytes * len(self._tasks) < _KEPT_BYTES
        self._blocks: dict[Task, Replicates] = {}
        self._rules: set[str] = set()

    @property
    def fresh_seed(self) -> int:
        return self.scenario.projection.seed + 1

    def score(self, procedure: Procedure, *, fresh: bool = False) -> Trial:
        """With `fresh`, on the same draws but other random numbers. May raise `ProcedureFailure`."""
        self._rules.add(procedure.rules.signature)
        if len(self._rules) > _KEPT_RULES:
            self._blocks, self._rules = {}, {procedure.rules.signature}
        calls = [partial(self._project, task, procedure, fresh) for task in self._tasks]
        outcomes = in_threads(calls, self._workers)
        parts = [each.columns for each in outcomes]
        for model in self.scenario.models:
            reasons = [
                each.failure for task, each in zip(self._tasks, outcomes, strict=True) if task.model == model
            ]
            if all(reasons):
                raise ProcedureFailure(reasons[0])
        columns = {
            model: _join(part for task, part in zip(self._tasks, parts, strict=True) if task.model == model)
            for model in self.scenario.models
        }
        scenario = self.scenario
        for model in columns:
            blocks = (
                each.data for task, each in zip(self._tasks, outcomes, strict=True) if task.model == model
            )
            if kept := [data for data in blocks if data is not None]:
                columns[model] |= over_all(scenario.metrics, joined(kept), scenario.reuse()[model])
        specs = {name: metric.spec for name, metric in scenario.metrics.items()}
        scorer = Scorer(
            list(columns),
            scenario.sets,
            [_NAME],
            specs,
            scenario.objectives,
            lambda model: ReplicateValues({_NAME: columns[model]}, columns[model]),
            scenario.reuse(),
        )
        score = scorer.score(self.name)
        estimates: dict[str, Estimate] = score.estimates[_NAME]
        verdicts = {
            name: judge(
                each,
                score.limits[name],
                estimates[each.metric],
                probability=specs[each.metric].is_probability,
            )
            for name, each in scenario.objectives.items()
        }
        events = {
            key.removeprefix(layout.EVENT): share
            for key in parts[0]
            if key.startswith(layout.EVENT)
            and (
                share := max(float(each[key].mean()) for each in columns.values()) / scenario.projection.years
            )
        }
        return Trial(
            {name: Figure(each.value, each.se) for name, each in estimates.items()}, verdicts, events
        )

    def _project(self, task: Task, procedure: Procedure, fresh: bool) -> _Block:
        settings, model = self._plan.settings, self.scenario.models[task.model]
        replicates = None if fresh else self._blocks.get(task)
        if replicates is None:
            seed, points = self.fresh_seed if fresh else None, self._points[task.model]
            replicates = Replicates.start(
                model, settings.projection, points, task.first, task.replicates, seed
            )
            if self._keep and not fresh:
                self._blocks[task] = replicates
        data, details, fallback, worked = replicates.project(procedure)
        columns = replicate_columns(settings, procedure, data, details, model.outline)
        for name, objective in settings.objectives.items():
            if objective.tolerance:
                columns[layout.STATUS + name] = stock_status(
                    objective, settings.metrics[objective.metric], data
                )
        needed = any(metric.spec.all_replicates for metric in settings.metrics.values())
        return _Block(columns, None if worked else fallback, data if needed else None)


def _join(parts: Iterable[dict[str, Floats]]) -> dict[str, Floats]:
    blocks = list(parts)
    return {key: np.concatenate([block[key] for block in blocks]) for key in blocks[0]}
