"""What every control rule has. The rules themselves are listed in `control_rules.RuleSpec`."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import ClassVar

from mse.core.arrays import Floats
from mse.core.exchange import Observations
from mse.core.spec import Spec
from mse.procedures.context import Context, Details, StockEstimate
from mse.procedures.control_points import Curve
from mse.procedures.indices import Surveys, weights_of


class ControlRule(ABC):
    needs_estimate: ClassVar[bool] = False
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
