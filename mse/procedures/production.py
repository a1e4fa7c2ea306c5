"""A state-space surplus production model, refitted to each replicate's landings and indices."""

from collections.abc import Collection, Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import Field, Strict, model_validator

from mse.assessment import production
from mse.core.errors import unknown
from mse.core.exchange import Observations
from mse.core.spec import Name, Positive, Spec, Whole
from mse.procedures.context import Context, Details, StockEstimate, Truth
from mse.procedures.indices import Surveys, weights_of


class Prior(Spec):
    """Normal with this mean and SD, or lognormal with this median and SD of the log."""

    one_of = ("mean", "median")

    mean: Positive | None = None
    sd: Positive | None = None
    median: Positive | None = None
    log_sd: Positive | None = None

    @model_validator(mode="after")
    def _is_a_pair(self) -> Self:
        if (self.mean is None) != (self.sd is None) or (self.median is None) != (self.log_sd is None):
            raise self.error("write {mean, sd} for a normal prior, or {median, log_sd} for a lognormal one.")
        return self

    def row(self) -> tuple[float, float, float]:
        kind = production.NORMAL if self.mean else production.LOGNORMAL
        return kind, self.mean or self.median or 0.0, self.sd or self.log_sd or 0.0


class Priors(Spec):
    msy: Prior | None = None
    umsy: Prior | None = None
    bmsy: Prior | None = None

    @model_validator(mode="after")
    def _rate_is_a_fraction(self) -> Self:
        if self.umsy is not None and self.umsy.row()[1] >= 1:
            raise self.error("umsy is MSY over Bmsy, under 1. Write 0.07 for 7%.", "umsy")
        return self


class ProductionSpec(Spec):
    surveys: Surveys
    priors: Priors
    q: dict[Name, Positive] | None = None
    shape: Annotated[float, Strict(), Field(ge=0.2, le=10)] = 2.0
    observation_share: Annotated[float, Strict(), Field(gt=0, lt=1)] = 0.95
    initial_depletion: Annotated[float, Strict(), Field(gt=0, le=1)] = 1.0
    first_year: Whole | None = None

    @model_validator(mode="after")
    def _q_is_of_these_surveys(self) -> Self:
        for name in self.q or {}:
            if name not in weights_of(self.surveys):
                raise unknown("survey", name, weights_of(self.surveys), self.place("q", name))
        return self


class ProductionModel:
    hint = ""
    details: tuple[str, ...] = (
        "estimated_biomass",
        "estimated_bmsy",
        "estimated_msy",
        "estimated_umsy",
        "fit_failed",
    )

    def __init__(self, spec: ProductionSpec) -> None:
        self.fixed: Mapping[str, float] = {}
        self._spec, self._weights = spec, weights_of(spec.surveys)
        self.surveys: Collection[str] = self._weights
        priors = (spec.priors.msy, spec.priors.umsy, spec.priors.bmsy)
        self._unfished = production.unfished_over_bmsy(spec.shape)
        self._model = production.Model(
            shape=spec.shape,
            start=float(np.log(spec.initial_depletion * self._unfished)),
            process_weight=1 / (1 - spec.observation_share),
            survey_weights=np.array(list(self._weights.values())) / spec.observation_share,
            known_log_q=np.log([(spec.q or {}).get(name, np.nan) for name in self._weights]),
            priors=np.array([prior.row() if prior else (production.FLAT, 0, 0) for prior in priors], float),
        )

    def check(self, context: Context) -> Collection[str]:
        context.check_surveys(self._weights, self._spec, "surveys")
        if self._spec.first_year is not None and self._spec.first_year not in context.history.values:
            raise self._spec.error(f"choose a year of the history, {context.history}.", "first_year")
        return ("B0", "Bmsy", "MSY", "Umsy", "Fmsy")

    def __call__(self, observations: Observations, truth: Truth | None, details: Details) -> StockEstimate:
        count, first = observations.replicates, self._spec.first_year
        start = 0 if first is None else int(np.searchsorted(observations.years, first))
        landings = np.array(observations.landings[:, start:], order="C")
        indices = np.stack([observations.indices[name][:, start:] for name in self._weights], axis=1)
        parameters, earlier = observations.state.get("production_model") or (
            np.full((count, 2 + len(self._weights)), np.nan),
            np.empty((count, 0)),
        )
        states = np.full((count, landings.shape[1] + 1), np.nan)
        states[:, : earlier.shape[1]] = earlier
        results = production.fit_all(self._model, landings, np.ascontiguousarray(indices), parameters, states)
        observations.state["production_model"] = parameters, states
        biomass, msy, umsy, fmsy = results
        bmsy = msy / umsy
        details.update(zip(self.details, (biomass, bmsy, msy, umsy, np.isnan(biomass) * 1.0), strict=True))
        reference = {"B0": bmsy * self._unfished, "Bmsy": bmsy, "MSY": msy, "Umsy": umsy, "Fmsy": fmsy}
        return StockEstimate(biomass, biomass, reference)
