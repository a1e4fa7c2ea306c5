"""What every control rule has. The rules themselves are listed in `control_rules.RuleSpec`."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import ClassVar

import numpy as np

from mse.core.arrays import Floats
from mse.core.exchange import Observations
from mse.core.spec import Spec
from mse.procedures import kernels
from mse.procedures.context import Context, Details, StockEstimate
from mse.procedures.control_points import Curve
from mse.procedures.indices import Surveys, weights_of


class ControlRule(ABC):
    needs_estimate: ClassVar[bool] = False
    sets_effort: ClassVar[bool] = False  # whether `tac` gives a multiple of recent F, in place of a TAC
    details: ClassVar[tuple[str, ...]] = ()  # the names that `tac` adds to the stored details

    @abstractmethod
    def tac(self, observations: Observations, estimate: StockEstimate, details: Details) -> Floats:
        """Before limits, (replicate,). A replicate whose TAC is NaN or negative takes the fallback."""

    def check(self, context: Context, first_decision: int) -> None:  # noqa: B027
        """Raise `InputError` if it cannot work on this operating model."""

    @property
    def surveys(self) -> Collection[str]:
        """Those that it reads, and that real advice therefore needs."""
        return ()

    @property
    def curve(self) -> Curve | None:
        """Its control points, if it has any. The report draws them."""
        return None


class RuleWithKeys(ControlRule, Spec):
    """A rule whose fields are its keys in YAML."""


class SurveyRule(RuleWithKeys):
    """A rule that reads the index of one survey, or of several with weights."""

    survey: Surveys

    @property
    def surveys(self) -> dict[str, float]:
        return weights_of(self.survey)

    def check(self, context: Context, first_decision: int) -> None:
        context.check_surveys(self.surveys, self, "survey")


class LastTacRule(SurveyRule):
    """TAC = last TAC x a multiplier. The user is warned if the survey is less frequent than the rule."""

    @abstractmethod
    def multiplier(self, observations: Observations, details: Details) -> Floats: ...

    @property
    def scales_last_tac(self) -> bool:
        return True

    def tac(self, observations: Observations, estimate: StockEstimate, details: Details) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):  # an index of 0 leads to the fallback
            multiplier = self.multiplier(observations, details)
            return multiplier * self.base_tac(observations, multiplier)

    def base_tac(self, observations: Observations, multiplier: Floats) -> Floats | float:
        """The last TAC. A closed fishery reopens if the rule asks for a rise, from its last TAC or catch above 0."""
        last = observations.last_tac
        if last.all():
            return last
        before = kernels.last_positive(observations.tacs)
        before = np.where(np.isnan(before), kernels.last_positive(observations.landings), before)
        return np.where((last == 0) & (multiplier > 1), before, last)
