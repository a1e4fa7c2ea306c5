"""A scenario with everything read and checked."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mse.core.document import leaves
from mse.core.plugins.function_target import warnings_of_changes
from mse.core.spec import Span
from mse.metrics.draw_reuse import DrawReuse
from mse.metrics.metric import Metric
from mse.metrics.sets import ModelSet
from mse.metrics.spec import ObjectiveSpec
from mse.models.protocol import OperatingModel
from mse.procedures import Procedure
from mse.scenario.draws import reuse_of
from mse.scenario.spec import Projection


@dataclass(frozen=True)
class Scenario:
    name: str
    path: Path | None  # None if it was given as a dictionary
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
    plugin_details: tuple[str, ...] = ()  # those that were found, if the scenario names any

    @property
    def replicate_years(self) -> int:
        """The size of the run."""
        return len(self.models) * len(self.procedures) * self.projection.replicates * self.projection.years

    def projected(self, model: str) -> Span:
        return projected_years(self.models[model], self.projection)

    def reuse(self) -> dict[str, DrawReuse]:
        return {name: reuse_of(self.projection, model.outline) for name, model in self.models.items()}

    def warnings_of_changed_functions(self) -> list[str]:
        """To be asked after its plug-ins have run."""
        written = (value for each in self.procedures.values() for _, value in leaves(each.spec.document))
        return warnings_of_changes([*written, *(each.spec.python for each in self.metrics.values())])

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
