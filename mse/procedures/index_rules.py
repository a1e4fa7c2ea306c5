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
from mse.procedures.indices import BySurvey, by_survey, combine
from mse.procedures.rule import LastTacRule


class Gains(Spec):
    up: NonNegative
    down: NonNegative


if TYPE_CHECKING:
    Gain = float | Gains
else:
    Gain = by_shape(number=NonNegative, keys=Gains)


class IndexRule(LastTacRule):
    """TAC = last TAC x (1 + gain x (statistic - neutral)), and never under zero."""

    neutral: ClassVar[float] = 1.0

    gain: Gain = 1.0

    @abstractmethod
    def statistic(self, survey: str, observations: Observations) -> Floats: ...

    def multiplier(self, observations: Observations, details: Details) -> Floats:
        value = combine(self.surveys, lambda survey: self.statistic(survey, observations))
        signal, gain = value - self.neutral, self.gain
        gains = np.where(signal > 0, gain.up, gain.down) if isinstance(gain, Gains) else gain
        multiplier = np.maximum(1 + gains * signal, 0.0)
        details[self.details[0]], details["tac_multiplier"] = value, multiplier
        return multiplier


class IndexSlope(IndexRule):
    details = ("survey_slope", "tac_multiplier")
    neutral = 0.0

    years: Annotated[int, Strict(), Field(ge=2)] = 5

    def statistic(self, survey: str, observations: Observations) -> Floats:
        return kernels.log_slope(observations.indices[survey], self.years)


class IndexRatio(IndexRule):
    details = ("survey_ratio", "tac_multiplier")

    recent: Count = 2
    earlier: Count = 3

    def statistic(self, survey: str, observations: Observations) -> Floats:
        index = observations.indices[survey]
        recent = kernels.recent_mean(index, self.recent, 0)
        return recent / kernels.recent_mean(index, self.earlier, self.recent)


class IndexTarget(IndexRule):
    details = ("survey_over_target", "tac_multiplier")
    one_of = ("target", "target_years")

    years: Count = 3
    target: BySurvey | None = None
    target_years: Range | None = None
    tac_at_target: Positive | None = None

    @model_validator(mode="after")
    def _each_has_a_target(self) -> Self:
        if self.target is not None:
            by_survey(self, "target", self.surveys)
        return self

    def check(self, context: Context, first_decision: int) -> None:
        super().check(context, first_decision)
        if self.target_years is not None and not context.history.covers(self.target_years):
            raise self.error(f"choose years of the history, {context.history}.", "target_years")

    def statistic(self, survey: str, observations: Observations) -> Floats:
        index = observations.indices[survey]
        recent = kernels.recent_mean(index, self.years, 0)
        if self.target_years is None:
            return recent / by_survey(self, "target", self.surveys)[survey]
        start, last = (year - int(observations.years[0]) for year in self.target_years)
        return recent / kernels.period_mean(index, start, last + 1)

    @property
    def scales_last_tac(self) -> bool:
        return self.tac_at_target is None

    def base_tac(self, observations: Observations, multiplier: Floats) -> Floats | float:
        return self.tac_at_target or super().base_tac(observations, multiplier)
