"""What is worked out once for each model before a run: reference points, and a first look at its history."""

from dataclasses import dataclass

import numpy as np

from mse.core.inputs import logging_inputs
from mse.core.references import References, base_of
from mse.core.streams import Streams
from mse.engine.loop import ReferencePoints
from mse.engine.tasks import RunSettings
from mse.metrics import mismatches
from mse.metrics.objectives import stock_status
from mse.metrics.trajectories import Trajectories
from mse.models.protocol import Columns, OperatingModel
from mse.scenario import plausibility
from mse.scenario.draws import select_draws
from mse.scenario.scenario import projected_years

_SAMPLE = 48  # draws behind the summary, the warnings and the report's curves


@dataclass(frozen=True)
class Preparation:
    points: ReferencePoints
    last_ssb: float  # median, at the end of the history
    descriptions: dict[str, Columns]
    warnings: list[str]


def prepare(settings: RunSettings, model: OperatingModel, name: str) -> Preparation:
    projection, outline = settings.projection, model.outline
    draws = np.unique(select_draws(projection, outline, 0, projection.replicates))
    sample = draws[np.linspace(0, len(draws) - 1, min(len(draws), _SAMPLE)).astype(int)]
    once = projection.model_copy(update={"years": 1})
    with logging_inputs() as of_points:
        points = ReferencePoints(draws, model.reference_points(draws))
    with logging_inputs() as log:
        block = model.start(sample, Streams(projection.seed, 0, len(sample), deterministic=True), 1)
        descriptions = model.describe(sample, {key: each.rules for key, each in settings.procedures.items()})
        plausibility.check_history(model, block)
        own_size = mismatches.own_legal_size(descriptions)
        counting = mismatches.Counting(outline.tac_includes_discards, outline.unreported_fleets, own_size)
        for metric in settings.metrics.values():
            mismatches.check_references(metric, points.values, outline.named, name)
            mismatches.check_metric_matches(metric, points.values, outline.named, counting)
            plausibility.check_thresholds(metric, outline.named, block.history, model.spec.units.biomass)
        references = References({**block.reference_series, **points.of(sample)}, outline.named)
        at_start = Trajectories(projected_years(model, once), block.history, block.history, references)
        for objective in settings.objectives.values():
            if sliding := objective.tolerance:
                stock_status(
                    objective, settings.metrics[objective.metric], at_start
                )  # refuses levels that cross
                for level, _ in (sliding.lower, sliding.upper):
                    point = level.of and base_of(level.of, outline.named)
                    mismatches.check_match(sliding.variable, point, points.values, sliding.place())
        for key, procedure in settings.procedures.items():
            plausibility.check_production_model(key, procedure, model, block)
            for area in outline.tac_areas or [None]:
                own = procedure.in_area(area)
                used = filter(None, (base_of(reference, outline.named) for reference in own.true_references))
                mismatches.check_rule(set(used), points.values, area, own.spec.place("rule"))
            if settings.tries_plugins or not procedure.has_plugin:
                plausibility.check_first_advice(key, procedure, model, block)
    warnings = [*(f"{name}: {text}" for text in of_points.warnings), *log.warnings]
    return Preparation(points, float(np.median(block.history("ssb")[:, -1])), descriptions, warnings)
