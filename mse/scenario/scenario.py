"""A scenario with everything read and checked."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mse.core.arrays import Integers
from mse.core.spec import Span
from mse.core.streams import Streams
from mse.metrics.metric import Metric
from mse.metrics.sets import ModelSet
from mse.metrics.spec import ObjectiveSpec
from mse.models.protocol import OperatingModel
from mse.procedures import Procedure
from mse.scenario.spec import Projection


@dataclass(frozen=True)
class Scenario:
    name: str
    path: Path
    models: dict[str, OperatingModel]
    sets: dict[str, ModelSet]
    procedures: dict[str, Procedure]
    projection: Projection
    metrics: dict[str, Metric]
    objectives: dict[str, ObjectiveSpec]
    model_factors: dict[str, dict[str, str]]  # the grid levels behind each name
    procedure_factors: dict[str, dict[str, str]]
    checksums: dict[Path, str]
    warnings: list[str]

    def projected(self, model: str) -> Span:
        return projected_years(self.models[model], self.projection)

    def resolved(self) -> dict[str, Any]:
        """With grids expanded, overrides applied and defaults filled in, as plain data."""
        return {
            "name": self.name,
            "operating_models": {name: model.spec.plain() for name, model in self.models.items()},
            "procedures": {name: procedure.spec.plain() for name, procedure in self.procedures.items()},
            "projection": self.projection.plain(),
            "metrics": {name: metric.spec.plain() for name, metric in self.metrics.items()},
            "objectives": {name: objective.plain() for name, objective in self.objectives.items()},
        }


def projected_years(model: OperatingModel, projection: Projection) -> Span:
    last = model.outline.years.last
    return Span(last + 1, last + projection.years)


def select_draws(projection: Projection, available: int, first: int, count: int) -> Integers:
    """The draw (from 0) of each of `count` replicates, from replicate `first` (from 0)."""
    if projection.draws == "random":
        uniform = Streams(projection.seed, first, count).uniform("choice of draw", range(1))[:, 0]
        return (uniform * available).astype(np.int64)
    chosen = np.arange(available) if projection.draws == "in_order" else np.array(projection.draws) - 1
    return np.asarray(chosen[np.arange(first, first + count) % len(chosen)], np.int64)
