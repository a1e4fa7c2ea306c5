"""What is worked out once for each model before a run: reference points, and a first look at its history."""

from dataclasses import dataclass

import numpy as np

from mse.core.errors import InputError
from mse.core.inputs import logging_inputs, warn
from mse.core.multiples import Multiple
from mse.core.streams import Streams
from mse.engine.loop import ReferencePoints
from mse.engine.tasks import SHORTFALL, Job
from mse.metrics.metric import Metric
from mse.models.protocol import Block, Columns, OperatingModel
from mse.procedures import Procedure
from mse.scenario.scenario import select_draws

_SAMPLE = 48  # draws behind the summary and the report's curves
_SLIP = 200  # a ratio that suggests tonnes for kilotonnes, or the like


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
    with logging_inputs() as log:
        points = ReferencePoints(draws, model.reference_points(draws))
        block = model.start(sample, Streams(projection.seed, 0, len(sample), deterministic=True), 1)
        _check_history(model, block)
        for metric in job.metrics.values():
            _check_metric(metric, points, block, model, name)
        for procedure in job.procedures.values():
            _check_procedure(procedure, block)
        descriptions = model.describe(
            sample, {key: procedure.rules for key, procedure in job.procedures.items()}
        )
    return Preparation(points, float(np.median(block.history("ssb")[:, -1])), descriptions, log.warnings)


def _check_history(model: OperatingModel, block: Block) -> None:
    short = block.history(SHORTFALL)
    if (short > 0).any(axis=1).mean() > 0.5:
        year = model.outline.years.first + int((short > 0).any(axis=0).argmax())
        warn(
            f"in most draws the stock cannot supply its own historical catches, first in {year}. Check that catches, "
            "and numbers times weights, are in the same unit.",
            model.spec.place("history"),
        )


def _check_metric(
    metric: Metric, points: ReferencePoints, block: Block, model: OperatingModel, name: str
) -> None:
    for reference, place in metric.references():
        if missing := int(np.isnan(points.values.get(reference, 0.0)).sum()):
            raise InputError(
                f"{reference} does not exist in {missing} draw(s) of {name}: no fishing rate up to the cap reaches "
                "it. Choose another reference point, or raise 'fishing.max_rate'.",
                place,
            )
    if metric.variable is None or metric.spec.variable not in (
        "ssb",
        "biomass",
        "legal_biomass",
        "landings",
        "tac",
    ):
        return
    usual = float(np.median(block.history(metric.variable.replace("tac", "landings", 1)).max(axis=1)))
    for key in ("below", "above"):
        level = getattr(metric.spec, key)
        # A catch threshold near zero is a fair way to ask about closures.
        lowest = 0 if metric.spec.variable in ("landings", "tac") else usual / _SLIP
        if (
            isinstance(level, Multiple)
            and not level.of
            and usual
            and not lowest <= level.times < usual * _SLIP
        ):
            warn(
                f"the threshold is {level}, and the history's highest {metric.variable} is {usual:,.4g} "
                f"{model.spec.units.biomass}. Check the unit, or write a multiple such as '0.4 Bmsy'.",
                metric.spec.place(key),
            )


def _check_procedure(procedure: Procedure, block: Block) -> None:
    """Warn of control points that are in another unit than the stock."""
