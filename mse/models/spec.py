"""The keys that every kind of `model.yaml` has."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, StrictBool, Tag, model_validator

from mse.core import input_limits
from mse.core.multiples import Level
from mse.core.spec import Count, Name, Positive, Range, Span, Spec, Whole
from mse.models.quantities import Quantity
from mse.models.quantities.sources import Reported
from mse.readers.draws import DrawsSource
from mse.readers.notation.units import WantedUnit
from mse.readers.tables.table import TableSource

FORMAT = 1

_Observed = Annotated[
    Annotated[TableSource, Tag("<table>")] | Annotated[Reported, Tag("<rep>")],
    Discriminator(
        lambda given: "<rep>" if isinstance(given, dict | Spec) and "rep" in dict(given) else "<table>"
    ),
]


class Units(Spec):
    """Those of the numbers in the model's YAML. A table that states another is converted."""

    biomass: str = "t"
    length: str = "cm"

    def by_key(self) -> dict[str, WantedUnit]:
        """A fish's weight has no set unit, since numbers of fish may be counted in any."""
        return {
            **dict.fromkeys(
                ("landings", "removals", "reported_landings", "last_tac", "b0"),
                WantedUnit(self.biomass, "catch"),
            ),
            **dict.fromkeys(
                ("length", "length_sd", "linf", "legal_size", "minimum_size"),
                WantedUnit(self.length, "length"),
            ),
            **dict.fromkeys(("weight", "discard_weight"), WantedUnit("kg", "weight", converts=False)),
            **dict.fromkeys(("by_patch", "initial_density"), WantedUnit("kg/km2", None, converts=False)),
            "observed": WantedUnit(self.biomass, "index", converts=False),
        }


class IndexSpec(Spec):
    """How a survey's index relates to the abundance that it sees."""

    q: Quantity | None = None
    sd: Quantity | None = None
    autocorrelation: Quantity = 0.0
    hyperstability: Quantity = 1.0
    bias: Quantity = 1.0
    q_drift: Quantity = 0.0
    bias_correction: StrictBool | None = None
    lag: Annotated[Count, Field(le=input_limits.YEARS)] = 1
    interval: Count = 1
    first_year: Whole | None = None
    last_year: Whole | None = None
    observed: _Observed | None = None

    @model_validator(mode="after")
    def _can_be_simulated(self) -> Self:
        for key in ("q", "sd"):
            if getattr(self, key) is None and self.observed is None:
                raise self.error(f"give '{key}', or the 'observed' index to estimate it from.")
        if self.first_year is not None and self.observed is not None:
            raise self.error("the observed index sets the survey's years. Remove 'first_year'.", "first_year")
        return self


class CatchError(Spec):
    bias: Quantity = 1.0
    sd: Quantity = 0.0
    autocorrelation: Quantity = 0.0


class HiddenCatch(Spec):
    """True catch over reported catch: uniform `between` two bounds, drawn each year."""

    between: tuple[Positive, Positive]
    autocorrelation: Quantity = 0.0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.between[0] > self.between[1]:
            raise self.error("write the lower bound first.", "between")
        return self


class ManagedArea(Spec):
    """The `share` of the advice that is the managed area's TAC, and how much of the rest is caught elsewhere."""

    share: Quantity
    taken_outside: Quantity


class Implementation(Spec):
    """Catch taken over the TAC, and landings reported over those taken."""

    taken: CatchError | None = None
    reported: CatchError | None = None
    unreported: HiddenCatch | None = None
    managed_area: ManagedArea | None = None

    @property
    def misreports(self) -> bool:
        return self.reported is not None or self.unreported is not None


class ModelSpec(Spec):
    format: Whole = FORMAT
    kind: str
    name: Name | None = None
    description: str = ""
    status: Literal["assessed", "reconstructed", "illustrative"] = "assessed"
    warnings: list[str] = []
    units: Units = Field(default_factory=Units)
    draws: DrawsSource | None = None
    years: Range
    last_tac: Quantity | None = None
    reference_values: dict[Name, Level] = {}
    implementation: Implementation = Field(default_factory=Implementation)

    def projected_years(self, count: int) -> range:
        return range(self.years.last + 1, self.years.last + 1 + count)

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if self.years.last - self.years.first >= input_limits.YEARS or not 0 <= self.years.first <= 9999:
            raise self.error(
                f"give at most {input_limits.YEARS:,} years, starting between 0 and 9999.", "years"
            )
        return self


def require_in_history(years: Span | None, history: Span, owner: Spec, *path: str) -> None:
    if years and not history.covers(years):
        raise owner.error(f"{years} is outside the history, {history}.", *path)
