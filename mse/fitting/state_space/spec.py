"""The schema of a state-space fit file."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from mse.core import input_limits
from mse.core.spec import Count, Name, Range, Spec, Whole
from mse.importers.draw_options import MOST_DRAWS
from mse.models.quantities import Quantity
from mse.models.spec import Units
from mse.readers.tables.table import TableSource

Estimated = Any  # a parameter, which is read once the years and ages are known
ESTIMATE = "estimate"
_Process = Literal["survival", "selectivity", "natural_mortality", "none"]


class _Keys(Spec):
    def refuse(self, reason: str, *keys: str) -> None:
        """Those of `keys` that were written, which would otherwise be ignored."""
        for key in keys:
            if key in self.model_fields_set:
                raise self.error(f"'{key}' does not apply {reason}. Remove it.", key)


class DataSpec(_Keys, TableSource):
    column: Name | None = None
    where: dict[Name, Name] = {}


class ByAgeSpec(DataSpec):
    ages: Range | None = None
    plus_group: StrictBool = False
    sd: Estimated = ESTIMATE
    age_correlation: Estimated = 0


class AtAgeSpec(ByAgeSpec):
    precision: DataSpec | None = None
    variance: DataSpec | None = None
    detection_limit: Quantity | None = None

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if self.precision:
            self.refuse("beside 'precision'", "variance")
        if self.detection_limit is not None and self.age_correlation != 0:
            raise self.error(
                "censored zeros cannot have correlated errors. Give the survey 'year_effects' instead.",
                "age_correlation",
            )
        return self


class TotalSpec(DataSpec):
    measures: Literal["biomass", "numbers", "ssb"] = "biomass"
    sd: Estimated = None
    sd_column: Name | None = None
    cv_column: Name | None = None
    bias_correction: StrictBool = False
    bounds: tuple[Name, Name] | None = None

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if (
            len(given := [key for key in ("sd", "sd_column", "cv_column") if getattr(self, key) is not None])
            > 1
        ):
            raise self.error(f"give '{given[0]}' or '{given[1]}', not both.", given[1])
        if self.bounds:
            self.refuse("to a total between bounds", "bias_correction")
        return self


class CompositionSpec(ByAgeSpec):
    shorthand: ClassVar[str | None] = None

    likelihood: Literal["dirichlet", "logistic_normal", "continuation_ratio"]
    zeros: Literal["pool", "leave_out"] = "pool"
    concentration: Estimated = ESTIMATE
    sample_size: Quantity = 1.0

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        others = {
            "dirichlet": ("sd", "age_correlation", "sample_size"),
            "logistic_normal": ("concentration",),
            "continuation_ratio": ("concentration", "zeros", "sample_size"),
        }
        self.refuse(f"to {self.likelihood}", *others[self.likelihood])
        return self


class LogisticSpec(Spec):
    x50: Estimated = ESTIMATE
    step: Estimated = ESTIMATE
    x50_sd: Estimated = None


class DoubleLogisticSpec(LogisticSpec):
    x50_down: Estimated = ESTIMATE
    step_down: Estimated = ESTIMATE


class SelectivitySpec(Spec):
    one_of: ClassVar = ("at_age", "logistic", "double_logistic", "same_as")

    at_age: Estimated = None
    logistic: LogisticSpec | None = None
    double_logistic: DoubleLogisticSpec | None = None
    same_as: Name | None = None


class GearSpec(_Keys):
    selectivity: SelectivitySpec | None = None
    weight: Quantity | None = None
    at_age: AtAgeSpec | None = None
    total: TotalSpec | None = None
    composition: CompositionSpec | None = None

    @model_validator(mode="after")
    def _has_data(self) -> Self:
        if self.at_age:
            self.refuse("beside 'at_age', which holds the same information", "total", "composition")
        elif not (self.total or self.composition):
            raise self.error("give its data: 'at_age', or a 'total', a 'composition' or both.")
        return self


class FishingSpec(_Keys):
    shorthand: ClassVar[str | None] = "process"

    process: Literal["random_walk", "autoregressive", "by_year"]
    ages: Annotated[list[Any], Field(min_length=1)] | None = None
    sd: Estimated = ESTIMATE
    age_correlation: Estimated = 0
    correlation_form: Literal["ar1", "constant"] = "ar1"
    uncorrelated_ages: Range | None = None
    breaks: list[Whole] = []
    mean: Estimated = "by_age"
    autocorrelation: Estimated = ESTIMATE

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if self.process == "by_year":
            self.refuse("to an F by year", *list(type(self).model_fields)[1:])
        if self.process == "random_walk":
            self.refuse("to a random walk", "mean", "autocorrelation")
        if self.age_correlation == 0 and self.correlation_form == "constant":
            raise self.error("add 'age_correlation: estimate', or remove this.", "correlation_form")
        return self


class FleetSpec(GearSpec):
    f: FishingSpec
    catch_scale: Estimated = 1
    landed_fraction: Quantity = 1.0
    landings_weight: Quantity | None = None
    discard_weight: Quantity | None = None

    @model_validator(mode="after")
    def _is_a_catch(self) -> Self:
        if not (self.at_age or self.total):
            raise self.error(
                "a composition does not give the size of the catch. Add a 'total'.", "composition"
            )
        if self.total and self.total.measures == "ssb":
            raise self.total.error("a catch measures biomass or numbers.", "measures")
        return self


class YearEffectsSpec(Spec):
    ages: Annotated[list[Any], Field(min_length=1)] | None = None
    sd: Estimated = ESTIMATE
    age_correlation: Estimated = 0


class SurveySpec(GearSpec):
    timing: Quantity = 0.0
    q: Estimated = None
    year_effects: YearEffectsSpec | None = None

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if self.total and self.total.measures == "ssb":
            self.refuse("to an index of SSB", "weight", "selectivity", "composition", "timing")
        elif not self.total or self.total.measures == "numbers":
            self.refuse("to a survey without a total in biomass", "weight")
        return self


class RecruitmentSpec(_Keys):
    shorthand: ClassVar[str | None] = "curve"

    curve: Literal["random_walk", "mean", "beverton_holt", "ricker"] = "random_walk"
    mean: Estimated = ESTIMATE
    alpha: Estimated = ESTIMATE
    beta: Estimated = ESTIMATE
    sd: Estimated = ESTIMATE
    autocorrelation: Estimated = 0
    coupled: StrictBool = False
    bias_correction: StrictBool = False

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        others = {"random_walk": ("mean", "alpha", "beta"), "mean": ("alpha", "beta")}
        self.refuse(f"to the curve {self.curve}", *others.get(self.curve, ("mean",)))
        if self.coupled:
            self.refuse("to coupled recruits, which have that of survival", "autocorrelation")
        return self


class SurvivalSpec(Spec):
    sd: Estimated = ESTIMATE
    autocorrelation: Estimated = 0
    age_correlation: Estimated = 0
    bias_correction: StrictBool = False


class CovariateSpec(Spec):
    history: Quantity
    effect: Estimated = ESTIMATE
    standardise: Range | None = None


class DiagnosticsSpec(Spec):
    retrospective: Annotated[Whole, Field(ge=0)] | None = None
    leave_out_surveys: StrictBool = True
    self_test: Annotated[Whole, Field(ge=0, le=10_000)] = 20


class OperatingModelSpec(Spec):
    draws: Annotated[Whole, Field(ge=2, le=MOST_DRAWS)] = 500
    seed: Annotated[Whole, Field(ge=0, lt=2**31)] = 1
    recent_years: Count = 3
    recruitment: (
        Literal["hockey_stick", "beverton_holt", "ricker", "mean", "random_walk", "resample"] | None
    ) = None
    recruitment_years: Range | None = None
    processes: (
        Annotated[list[_Process], BeforeValidator(lambda one: [one] if isinstance(one, str) else one)] | None
    ) = None
    bias_correction: StrictBool | None = None


class StateSpaceSpec(Spec):
    kind: Literal["state_space"]
    name: Name | None = None
    description: str = ""
    status: Literal["assessed", "reconstructed", "illustrative"] = "assessed"
    warnings: list[str] = []
    units: Units = Field(default_factory=Units)
    years: Range
    ages: Range
    f_ages: Range
    natural_mortality: Quantity
    weight: Quantity
    maturity: Quantity
    spawning_time: Quantity = 0.0
    spawning_time_fishing: Quantity | None = None
    recruitment: RecruitmentSpec = Field(default_factory=RecruitmentSpec)
    survival: SurvivalSpec = Field(default_factory=SurvivalSpec)
    first_numbers: Literal["random", "fixed"] = "random"
    mortality_covariates: dict[Name, CovariateSpec] = {}
    fleets: Annotated[dict[Name, FleetSpec], Field(min_length=1)]
    surveys: dict[Name, SurveySpec] = {}
    diagnostics: DiagnosticsSpec = Field(default_factory=DiagnosticsSpec)
    operating_model: OperatingModelSpec = Field(default_factory=OperatingModelSpec)

    @model_validator(mode="after")
    def _dimensions_agree(self) -> Self:
        if len(self.years.values) > input_limits.YEARS or not 0 <= self.years.first <= 9999:
            raise self.error(
                f"give at most {input_limits.YEARS:,} years, starting between 0 and 9999.", "years"
            )
        if not 0 <= self.ages.first < self.ages.last <= input_limits.AGES:
            raise self.error(f"give at least two ages, between 0 and {input_limits.AGES}.", "ages")
        if not self.ages.covers(self.f_ages):
            raise self.error(f"the model's ages are {self.ages}. Choose ages among them.", "f_ages")
        for name in self.surveys.keys() & self.fleets.keys():
            raise self.error("a fleet has this name too. Rename one of them.", "surveys", name)
        return self
