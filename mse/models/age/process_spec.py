"""The schema of the age-structured model's random processes."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, StrictBool, model_validator

from mse.core.spec import Name, Spec
from mse.models.covariates import Covariate
from mse.models.quantities import Quantity

ByYear: Any = Annotated[dict[int, Quantity], Field(min_length=1)]


class AtAge(Spec):
    """Normal errors of logs, with AR(1) correlation between ages."""

    sd: Quantity
    age_correlation: Quantity = 0.0


class Multipliers(AtAge):
    bias_correction: StrictBool | None = None

    @model_validator(mode="after")
    def _is_explicit(self) -> Self:
        if self.bias_correction is None:
            raise self.error(
                "add 'bias_correction: true' for errors that keep the mean, or 'false' to keep the median."
            )
        return self


class Survival(Multipliers):
    autocorrelation: Quantity = 0.0
    last: Quantity | None = None  # the log errors to continue from, in place of those of the given numbers


class MortalityErrors(Multipliers):
    random_walk: StrictBool = False
    autocorrelation: Quantity = 0.0
    age_correlation: Quantity = 1.0


class Shift(Spec):
    """A multiplier that is 1 in the history: in steps, along straight lines, or switching at random."""

    steps: ByYear | None = None
    trend: ByYear | None = None
    switch_to: Quantity | None = None
    probability: Quantity | None = None
    probability_back: Quantity | None = None
    one_of: ClassVar = ("steps", "trend", "switch_to")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for key in ("probability", "probability_back"):
            if self.switch_to is not None and getattr(self, key) is None:
                raise self.error(f"add '{key}', a chance in each year.")
            if self.switch_to is None and getattr(self, key) is not None:
                raise self.error(f"'{key}' goes with 'switch_to'. Remove it.", key)
        return self


class Mortality(Spec):
    covariates: dict[Name, Covariate] = {}
    shift: Shift | None = None
    errors: MortalityErrors | None = None


class Processes(Spec):
    survival: Survival | None = None
    natural_mortality: Mortality | None = None
    selectivity: dict[Name, AtAge] = {}  # each fleet's yearly steps


class UnreportedCatch(Spec):
    """A fleet outside the TAC. It takes `times_tac` TACs plus `catch`, or fishes at `f`. Its errors have mean 1."""

    times_tac: Quantity = 0.0
    catch: Quantity = 0.0
    f: Quantity | None = None
    sd: Quantity = 0.0
    autocorrelation: Quantity = 0.0

    @model_validator(mode="after")
    def _catch_or_f(self) -> Self:
        if self.f is not None and (self.times_tac != 0 or self.catch != 0):
            raise self.error("this fleet has both a catch and an F. Remove one.", "f")
        return self
