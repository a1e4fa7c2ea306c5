"""The schema of a scenario file."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, StrictBool, model_validator

from mse.core import input_limits
from mse.core.multiples import Level
from mse.core.spec import Count, File, Name, Positive, Spec, Unparsed, Whole, by_shape
from mse.metrics.spec import MetricSpec, ObjectiveSpec

DrawSelection: Any = by_shape(
    text=Literal["in_order", "spread", "random"], items=Annotated[list[Count], Field(min_length=1)]
)
Storage: Any = by_shape(text=Literal["standard", "all", "none"], items=list[Name])


class Projection(Spec):
    years: Annotated[Count, Field(le=input_limits.YEARS)]
    replicates: Annotated[Count, Field(le=input_limits.REPLICATES)] = 100
    seed: Annotated[Whole, Field(ge=0)] = 1
    deterministic: StrictBool = False
    draws: DrawSelection | None = None
    store: Storage = "standard"
    block_size: Annotated[Count, Field(le=100_000)] | None = None


class ModelEntry(Spec):
    """One operating model of a scenario, or a grid of them."""

    model: File
    changes: Unparsed | None = Field(default=None, alias="with")
    grid: Unparsed | None = None
    relative_weight: Positive | None = None
    reference_set: Name | None = None
    robustness_set: Name | None = None
    shorthand: ClassVar = "model"

    @model_validator(mode="after")
    def _in_one_set(self) -> Self:
        if self.reference_set and self.robustness_set:
            raise self.error("a model belongs to one set. Remove one of the two.", "robustness_set")
        return self


class LevelWeight(Spec):
    relative_weight: Positive = 1.0


class ScenarioSpec(Spec):
    """After `extends` and a file of procedures have been read in."""

    name: Name
    extends: File | None = None
    operating_models: Annotated[dict[Name, ModelEntry], Field(min_length=1)]
    procedures: Annotated[dict[Name, Unparsed], Field(min_length=1)]
    projection: Projection
    reference_values: dict[Name, Level] = {}
    metrics: Annotated[dict[Name, MetricSpec], Field(min_length=1)]
    objectives: dict[Name, ObjectiveSpec] = {}


DEFAULT_METRICS = {
    "pLRP": {"variable": "ssb", "below": "0.4 Bmsy"},
    "pHealthy": {"variable": "ssb", "above": "0.8 Bmsy"},
    "avgC": {"variable": "landings", "across": "median"},
}
