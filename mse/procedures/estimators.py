"""Estimates of biomass: a survey's recent mean, a production model, or the truth with or without error."""

import math
from collections.abc import Collection, Mapping
from typing import Any, Literal, Protocol, Self

import numpy as np
from pydantic import model_validator

from mse.core.arrays import Floats
from mse.core.errors import RunError
from mse.core.exchange import Observations
from mse.core.spec import Correlation, Count, NonNegative, Positive, Spec
from mse.procedures import kernels
from mse.procedures.context import Context, Details, StockEstimate, Truth
from mse.procedures.indices import BySurvey, Surveys, by_survey, combine, weights_of
from mse.procedures.production import ProductionModel, ProductionSpec

TrueBiomass = Literal["ssb", "biomass", "legal_biomass"]

_OWN_KEYS = {
    "survey_mean": ("years", "q", "bmsy", "b0", "fmsy"),
    "shortcut": ("sd", "autocorrelation", "bias"),
}


class EstimateSpec(Spec):
    one_of = ("survey_mean", "production_model", "shortcut", "perfect")

    survey_mean: Surveys | None = None
    years: Count | None = None
    q: BySurvey | None = None
    bmsy: Positive | None = None
    b0: Positive | None = None
    fmsy: Positive | None = None

    production_model: ProductionSpec | None = None

    shortcut: TrueBiomass | None = None
    sd: NonNegative | None = None
    autocorrelation: Correlation | None = None
    bias: Positive | None = None

    perfect: TrueBiomass | None = None

    @model_validator(mode="after")
    def _keys_suit_the_method(self) -> Self:
        for method, keys in _OWN_KEYS.items():
            for key in keys:
                if method != self.choice() and getattr(self, key) is not None:
                    raise self.error(f"'{key}' goes with {method}, not {self.choice()}. Remove it.", key)
        if self.survey_mean is not None and self.q is None:
            raise self.error("add 'q', the index per unit of biomass. With q: 1 the rule sees the index.")
        if self.shortcut is not None and self.sd is None:
            raise self.error("add 'sd', the standard deviation of the log of the assessment's error.")
        return self


class Estimator(Protocol):
    details: tuple[str, ...]
    fixed: Mapping[str, float]  # reference points that are the same in every replicate and year
    surveys: Collection[str]
    hint: str  # how to get a reference point that it lacks

    def check(self, context: Context) -> Collection[str]:
        """Raise `InputError` if it cannot work in this setting; else name its reference points."""

    def __call__(
        self, observations: Observations, truth: Truth | None, details: Details
    ) -> StockEstimate: ...


def build_estimator(spec: EstimateSpec) -> Estimator:
    if spec.production_model is not None:
        return ProductionModel(spec.production_model)
    return SurveyMean(spec) if spec.survey_mean is not None else FromTruth(spec)


class SurveyMean:
    hint = "Give bmsy, b0 or fmsy beside survey_mean."

    def __init__(self, spec: EstimateSpec) -> None:
        assert spec.survey_mean is not None
        self._spec, self._years = spec, spec.years or 1
        self._weights = weights_of(spec.survey_mean)
        self.surveys: Collection[str] = self._weights
        self._q = by_survey(spec, "q", self._weights)
        alone = len(self._weights) == 1
        self._columns = {name: "mean_index" if alone else f"mean_index_{name}" for name in self._weights}
        self.details: tuple[str, ...] = (*self._columns.values(), "estimated_biomass")
        umsy = None if spec.fmsy is None else -math.expm1(-spec.fmsy)
        given = {"Bmsy": spec.bmsy, "B0": spec.b0, "Fmsy": spec.fmsy, "Umsy": umsy}
        self.fixed: Mapping[str, float] = {name: value for name, value in given.items() if value is not None}

    def check(self, context: Context) -> Collection[str]:
        context.check_surveys(self._weights, self._spec, "survey_mean")
        return self.fixed

    def __call__(self, observations: Observations, truth: Truth | None, details: Details) -> StockEstimate:
        def seen_by(survey: str) -> Floats:
            mean = kernels.recent_mean(observations.indices[survey], self._years, 0)
            details[self._columns[survey]] = mean
            return mean / self._q[survey]

        biomass = details["estimated_biomass"] = combine(self._weights, seen_by)
        return StockEstimate(biomass, biomass, self.fixed)


class FromTruth:
    """Control points are compared with SSB, since that is what the model's reference points measure."""

    hint = ""
    surveys: Collection[str] = ()
    details: tuple[str, ...] = ("estimated_ssb", "estimated_biomass")

    def __init__(self, spec: EstimateSpec) -> None:
        self.fixed: Mapping[str, float] = {}
        self._spec, self._variable = spec, getattr(spec, spec.choice())
        self._sd = spec.sd or 0.0
        self._correlation = spec.autocorrelation or 0.0
        self._bias = spec.bias or 1.0

    def check(self, context: Context) -> Collection[str]:
        return context.reference_points

    def __call__(self, observations: Observations, truth: Truth | None, details: Details) -> StockEstimate:
        if truth is None:
            raise RunError("this procedure reads the true state of the stock, which only a simulation has.")
        error: Any = self._bias
        if self._sd and not truth.streams.deterministic:
            error = self._bias * np.exp(self._sd * self._deviate(observations, truth) - self._sd**2 / 2)
        ssb = details["estimated_ssb"] = truth.values["ssb"] * error
        biomass = details["estimated_biomass"] = truth.values[self._variable] * error
        # The error is the same at all ages, so it scales the TAC. Only `perfect` knows of unreported fleets.
        perfect = self._spec.perfect is not None
        return StockEstimate(
            biomass, ssb, truth.values, lambda rate, target: error * truth.tac_at(rate, target, perfect)
        )

    def _deviate(self, observations: Observations, truth: Truth) -> Floats:
        """A standard AR(1) series from the first projected year, which runs on between assessments."""
        state = observations.state
        start, deviate = state.get("assessment_error", (state["first_year"], None))
        process = f"assessment {observations.area or ''}".strip()
        innovation = math.sqrt(1 - self._correlation**2)
        for normal in truth.streams.normal(process, range(start, observations.year + 1)).T:
            deviate = normal if deviate is None else self._correlation * deviate + innovation * normal
        state["assessment_error"] = (observations.year + 1, deviate)
        return np.asarray(deviate)
