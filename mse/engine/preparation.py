"""What is worked out once for each model before a run: reference points, and a first look at its history."""

from dataclasses import dataclass

import numpy as np

from mse.core.errors import InputError
from mse.core.inputs import logging_inputs
from mse.core.streams import Streams
from mse.engine import plausibility
from mse.engine.loop import ReferencePoints
from mse.engine.tasks import Job
from mse.metrics.metric import Metric
from mse.metrics.objectives import stock_status
from mse.metrics.trajectories import Trajectories
from mse.models.protocol import Columns, OperatingModel
from mse.scenario.scenario import projected_years, select_draws

_SAMPLE = 48  # draws behind the summary, the warnings and the report's curves


@dataclass(frozen=True)
class Preparation:
    points: ReferencePoints
    last_ssb: float  # median, at the end of the history
    descriptions: dict[str, Columns]
    warnings: list[str]


def prepare(job: Job, model: OperatingModel, name: str) -> Preparation:
    projection = job.projection
    draws = np.unique(select_draws(projection, model.outline.draws, 0, projection.replicates))
    sample = draws[np.linspace(0, len(draws) - 1, min(len(draws), _SAMPLE)).astype(int)]
    once = projection.model_copy(update={"years": 1})
    with logging_inputs() as log:
        points = ReferencePoints(draws, model.reference_points(draws))
        block = model.start(sample, Streams(projection.seed, 0, len(sample), deterministic=True), 1)
        plausibility.check_history(model, block)
        for metric in job.metrics.values():
            check_references(metric, points, name)
            plausibility.check_bmsy(metric, points.values)
            plausibility.check_thresholds(metric, model, block)
        at_start = Trajectories(
            projected_years(model, once),
            block.history,
            block.history,
            {**block.reference_series, **points.of(sample)},
        )
        for objective in (each for each in job.objectives.values() if each.tolerance):
            stock_status(objective, job.metrics[objective.metric], at_start)  # refuses levels that cross
        for key, procedure in job.procedures.items():
            if job.tries_plugins or not procedure.has_plugin:
                plausibility.check_first_advice(key, procedure, model, block)
        descriptions = model.describe(sample, {key: each.rules for key, each in job.procedures.items()})
    return Preparation(points, float(np.median(block.history("ssb")[:, -1])), descriptions, log.warnings)


def check_references(metric: Metric, points: ReferencePoints, model: str) -> None:
    for reference, place in metric.references():
        if missing := int(np.isnan(points.values.get(reference, 0.0)).sum()):
            raise InputError(
                f"{reference} does not exist in {missing} draw(s) of {model}: no fishing rate up to the cap "
                "reaches it. Choose another reference point, or raise 'fishing.max_rate'.",
                place,
            )
