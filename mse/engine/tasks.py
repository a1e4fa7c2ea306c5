"""What a worker does. It reads no input and writes no result: each task returns the bytes to store."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from mse.core.arrays import Floats
from mse.core.errors import InputError, RunError
from mse.core.plugins.plugin import label
from mse.core.references import name_in
from mse.engine.loop import ProcedureFailure, ReferencePoints, Replicates
from mse.metrics.metric import Metric
from mse.metrics.objectives import stock_status
from mse.metrics.spec import ObjectiveSpec
from mse.metrics.statistics import of_values
from mse.metrics.trajectories import Trajectories
from mse.models.protocol import MODEL_EVENTS, SHORTFALL, UNSOLVED, OperatingModel, Outline
from mse.procedures import EVENTS, Procedure
from mse.results import layout
from mse.results.parquet import BlockFile
from mse.results.replicate_values import metric_columns
from mse.scenario.spec import Projection


@dataclass(frozen=True)
class RunSettings:
    """What every task of a run shares, apart from the model."""

    procedures: dict[str, Procedure]
    projection: Projection
    metrics: dict[str, Metric]
    objectives: dict[str, ObjectiveSpec]
    variables: tuple[str, ...]  # the models' variables that are stored
    details: tuple[str, ...]  # the procedures' likewise
    all_details: bool  # also those that plug-ins make up as they run
    tries_plugins: bool = False  # whether preparing calls them once, as `mse check` does

    @property
    def plugins(self) -> list[str]:
        """As messages name them."""
        procedures = self.procedures.values()
        specs = [each.in_area(area).spec for each in procedures for area in (None, *(each.spec.areas or ()))]
        metrics = [metric.spec for metric in self.metrics.values()]
        return [label(spec.python, spec.place("python")) for spec in specs + metrics if spec.python]


class Task(NamedTuple):
    """Some procedures on one block of one model."""

    model_number: int
    model: str
    procedures: range
    first: int
    replicates: int

    @property
    def name(self) -> str:
        return f"m{self.model_number:05}-p{self.procedures.start:05}-r{self.first + 1:08}"


@dataclass
class Outcome:
    task: Task
    files: dict[str, pa.Buffer] = field(default_factory=dict)  # by dataset
    failures: dict[str, str] = field(default_factory=dict)  # by procedure
    fallbacks: dict[str, str] = field(default_factory=dict)  # why each procedure's fallback first applied
    worked: list[str] = field(default_factory=list)  # the procedures that gave some TAC of their own

    @property
    def receipt(self) -> dict[str, Any]:
        return {"failures": self.failures, "fallbacks": self.fallbacks, "worked": self.worked}


def run_task(settings: RunSettings, model: OperatingModel, points: ReferencePoints, task: Task) -> Outcome:
    replicates = Replicates.start(model, settings.projection, points, task.first, task.replicates)
    outline, outcome = model.outline, Outcome(task)
    available = {*outline.variables, *outline.more_variables}
    files = {
        layout.TRAJECTORIES: BlockFile(task.first, task.replicates, replicates.projected.values),
        layout.REPLICATES: BlockFile(task.first, task.replicates),
    }
    if task.procedures.start == 0:
        files |= _shared_files(settings, replicates, task, available)
    for name, procedure in list(settings.procedures.items())[task.procedures.start : task.procedures.stop]:
        try:
            data, details, fallback, worked = replicates.project(procedure)
        except ProcedureFailure as failure:
            outcome.failures[name] = str(failure)
            continue
        outcome.fallbacks |= {name: fallback} if fallback else {}
        outcome.worked += [name] if worked else []
        if not (np.isfinite(data["ssb"]).all() and np.isfinite(data["landings"]).all()):
            raise RunError(
                f"{task.model} overflowed under {name}. Check the size of its variances and of the TACs."
            )
        files[layout.REPLICATES].add(
            (task.model, name), replicate_columns(settings, procedure, data, details, outline)
        )
        if settings.variables:
            stored = dict.fromkeys(
                [*settings.variables, *settings.details, *(details if settings.all_details else ())]
            )
            if task.first == 0:
                _check_stored(settings, data, {*available, *details} - set(stored))
            columns = {key: data[key] if key in available or key in details else None for key in stored}
            files[layout.TRAJECTORIES].add((task.model, name), columns)
    for dataset in list(files):
        if (content := files.pop(dataset).encode()) is not None:
            outcome.files[dataset] = content
    return outcome


def _check_stored(settings: RunSettings, data: Trajectories, unstored: set[str]) -> None:
    """A metric that waits for all replicates is tried now, so that no run ends without what it reads."""
    for metric in settings.metrics.values():
        if metric.plugin and metric.spec.all_replicates and (lacking := metric.plugin.reads(data) & unstored):
            raise metric.spec.error(
                f"this reads '{min(lacking)}', which would not be stored. Set 'projection.store: all'.",
                "python",
            )


def replicate_columns(
    settings: RunSettings,
    procedure: Procedure,
    data: Trajectories,
    details: tuple[str, ...],
    outline: Outline,
) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    for name, metric in settings.metrics.items():
        for variable, place in metric.variables():
            if variable in details and variable in outline.variables:
                raise InputError(f"a plug-in has a detail '{variable}' too. Call that something else.", place)
        columns |= metric_columns(name, metric.summarise(data))
    series = {SHORTFALL: [SHORTFALL], UNSOLVED: [layout.EVENT + UNSOLVED]}
    for event in EVENTS:
        series[event] = [
            name for area in outline.tac_areas or [None] if (name := name_in(event, area)) in details
        ]
    for event, names in series.items():
        happened = [data[name] > 0 for name in names]
        years = np.any(happened, axis=0).sum(axis=1) if happened else np.zeros(len(data["ssb"]))
        columns[layout.EVENT + event] = years.astype(float)
    return columns | {layout.F_GAP: _f_gap(procedure, data, outline)}


def _f_gap(procedure: Procedure, data: Trajectories, outline: Outline) -> Floats:
    """Over the years in which the rule's own TAC was fished."""
    gaps = []
    for area in outline.tac_areas or [None]:
        if procedure.in_area(area).has_plain_f:
            names = (name_in(name, area) for name in ("f", "target_f", "tac", "raw_tac"))
            f, target, tac, raw = (data[name] for name in names)
            applied = (tac == raw) & (f > 0) & (target > 0)
            applied[:, : outline.real_catch_years] = False
            gaps.append(np.log(np.divide(f, target, out=np.full(f.shape, np.nan), where=applied)))
    return of_values("mean", np.hstack(gaps)) if gaps else np.zeros(len(data["ssb"]))


def _shared_files(
    settings: RunSettings, replicates: Replicates, task: Task, available: set[str]
) -> dict[str, BlockFile]:
    """What does not depend on the procedure."""
    block, history = replicates.block, replicates.model.outline.years
    before = replicates.trajectories(block.history)
    columns = {"draw": replicates.draws + 1, **replicates.points}
    columns |= {layout.EVENT + event: (block.history(event) > 0).sum(axis=1) for event in MODEL_EVENTS}
    for name, objective in settings.objectives.items():
        if objective.tolerance:
            columns[layout.STATUS + name] = stock_status(
                objective, settings.metrics[objective.metric], before
            )
    files = {layout.REFERENCE_POINTS: BlockFile(task.first, task.replicates)}
    files[layout.REFERENCE_POINTS].add((task.model,), columns)
    if settings.variables:
        past = {name: block.history(name) if name in available else None for name in settings.variables}
        files[layout.HISTORY] = BlockFile(task.first, task.replicates, history.values)
        files[layout.HISTORY].add((task.model,), past)
        every_year = range(history.first, replicates.projected.last + 1)
        files[layout.REFERENCE_SERIES] = BlockFile(task.first, task.replicates, every_year)
        files[layout.REFERENCE_SERIES].add((task.model,), block.reference_series)
    return files
