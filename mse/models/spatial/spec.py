"""The schema of a surplus-production `model.yaml`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, StrictBool, model_validator

from mse.core.spec import Name, Number, Positive, Range, Spec
from mse.models.covariates import Covariate
from mse.models.quantities import Quantity
from mse.models.spec import IndexSpec, ModelSpec
from mse.readers.tables.table import TableSource


class ProcessError(Spec):
    """`scale` times a normal or Student t value, cut off at `truncate` either way."""

    scale: Quantity
    degrees_of_freedom: Quantity | None = None
    truncate: Annotated[Positive, Field(le=100)] | None = None
    autocorrelation: Quantity = 0.0
    patch_correlation: Quantity = 0.0
    bias_correction: StrictBool | None = None

    @model_validator(mode="after")
    def _has_a_mean(self) -> Self:
        if self.degrees_of_freedom is not None and self.truncate is None:
            raise self.error(
                "with Student t errors the mean biomass is infinite. Add 'truncate', the largest error in "
                "multiples of the scale, such as 4."
            )
        if self.bias_correction is None:
            raise self.error(
                "add 'bias_correction: true' if the growth rate gives mean growth, or 'false' if the median."
            )
        return self


class SurveySpec(IndexSpec):
    timing: Literal[0, 1] = 1  # before the year's growth, or after its catch


class Fishing(Spec):
    shares: Quantity | None = None  # without them, catch follows biomass
    max_rate: Annotated[Number, Field(gt=0, lt=1)] = 0.95


class GivenDensity(Spec):
    """Densities after the catch of these years, which replace the replayed ones."""

    years: Range
    by_patch: Quantity


class History(Spec):
    landings: TableSource
    initial_depletion: Quantity | None = None
    initial_density: Quantity | None = None
    deviations: Quantity = 0.0
    density: GivenDensity | None = None


class ReferenceYears(Spec):
    years: Range


class SpatialSpec(ModelSpec):
    kind: Literal["surplus_production"]
    patches: TableSource | None = None
    biomass_scale: Positive = 1.0  # biomass over density times size
    growth_rate: Quantity
    density_dependence: Quantity | None = None
    carrying_capacity: Quantity | None = None
    covariates: dict[Name, Covariate] = {}
    process_error: ProcessError | None = None
    fishing: Fishing = Field(default_factory=Fishing)
    surveys: dict[Name, SurveySpec] = {}
    history: History
    reference_points: ReferenceYears | None = None
    one_of: ClassVar = ("density_dependence", "carrying_capacity")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        history = self.history
        starts = [
            key for key in ("initial_depletion", "initial_density") if getattr(history, key) is not None
        ]
        if history.density is not None:
            if not self.years.covers(history.density.years):
                raise history.density.error(f"densities can be given for {self.years}.", "years")
            if history.density.years.first == self.years.first:
                starts.append("density")
        if len(starts) > 1:
            raise history.error(f"'{starts[1]}' already sets the first year. Remove this key.", starts[0])
        if self.reference_points and not self.years.covers(self.reference_points.years):
            raise self.reference_points.error(f"choose years of the history, {self.years}.", "years")
        if self.implementation.managed_area is not None:
            raise self.implementation.error(
                "each area of this model has its own TAC. Make the managed area one of them.", "managed_area"
            )
        return self
