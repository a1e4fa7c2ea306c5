"""Rules that move the TAC with an index, and need no estimate of biomass."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, Strict, model_validator

from mse.core.arrays import Floats
from mse.core.exchange import Observations
from mse.core.spec import Count, NonNegative, Positive, Range, Spec, by_shape
from mse.procedures import kernels
from mse.procedures.context import Context, Details
from mse.procedures.indices import BySurvey, Surveys, by_survey, combine, weights_of


class Gains(Spec):
    up: NonNegative
    down: NonNegative


if TYPE_CHECKING:
    Gain = float | Gains
else:
    Gain = by_shape(number=NonNegative, keys=Gains)


class IndexRule(Spec):
    """TAC = last TAC x (1 + gain x (statistic - neutral)), and never under zero."""

    statistic: ClassVar[str]
    neutral: ClassVar[float] = 1.0

    survey: Surveys
    gain: Gain = 1.0

    @abstractmethod
    def measure(self, survey: str, observations: Observations) -> Floats: ...

    def check(self, context: Context) -> None:
        context.check_surveys(weights_of(self.survey), self, "survey")

    def tac(self, observations: Observations, details: Details) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            value = combine(weights_of(self.survey), lambda survey: self.measure(survey, observations))
            signal, gain = value - self.neutral, self.gain
            gains = np.where(signal > 0, gain.up, gain.down) if isinstance(gain, Gains) else gain
            multiplier = np.maximum(1 + gains * signal, 0.0)
            details[self.statistic], details["tac_multiplier"] = value, multiplier
            return multiplier * self.base(observations, multiplier)

    def base(self, observations: Observations, multiplier: Floats) -> Floats | float:
        """The last TAC. A closed fishery reopens on a good sign, from its last TAC or catch above zero."""
        last = observations.last_tac
        if last.all():
            return last
        before = kernels.last_positive(observations.tacs)
        before = np.where(np.isnan(before), kernels.last_positive(observations.landings), before)
        return np.where((last == 0) & (multiplier > 1), before, last)


class IndexSlope(IndexRule):
    statistic = "survey_slope"
    neutral = 0.0

    years: Annotated[int, Strict(), Field(ge=2)] = 5

    def measure(self, survey: str, observations: Observations) -> Floats:
        return kernels.log_slope(observations.indices[survey], self.years)


class IndexRatio(IndexRule):
    statistic = "survey_ratio"

    recent: Count = 2
    earlier: Count = 3

    def measure(self, survey: str, observations: Observations) -> Floats:
        index = observations.indices[survey]
        return kernels.recent_mean(index, self.recent, 0) / kernels.recent_mean(
            index, self.earlier, self.recent
        )


class IndexTarget(IndexRule):
    statistic = "survey_over_target"
    one_of = ("target", "target_years")

    years: Count = 3
    target: BySurvey | None = None
    target_years: Range | None = None
    tac_at_target: Positive | None = None

    @model_validator(mode="after")
    def _each_has_a_target(self) -> Self:
        if self.target is not None:
            by_survey(self, "target", weights_of(self.survey))
        return self

    def check(self, context: Context) -> None:
        super().check(context)
        if self.target_years is not None and not context.history.covers(self.target_years):
            raise self.error(f"choose years of the history, {context.history}.", "target_years")

    def measure(self, survey: str, observations: Observations) -> Floats:
        index = observations.indices[survey]
        recent = kernels.recent_mean(index, self.years, 0)
        if self.target_years is None:
            return recent / by_survey(self, "target", weights_of(self.survey))[survey]
        start, last = (year - int(observations.years[0]) for year in self.target_years)
        return recent / kernels.period_mean(index, start, last + 1)

    def base(self, observations: Observations, multiplier: Floats) -> Floats | float:
        return self.tac_at_target or super().base(observations, multiplier)
