"""How metrics and objectives are declared."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mse.core.multiples import Level
from mse.core.spec import (
    Count,
    Name,
    Number,
    Positive,
    Proportion,
    Range,
    Span,
    Spec,
    Unparsed,
    Whole,
    by_shape,
)

Statistic = Literal[
    "probability",
    "ever",
    "years_until",
    "mean_when",
    "mean",
    "sum",
    "minimum",
    "maximum",
    "sd",
    "mean_change",
    "aav",
]
CONDITIONAL = ("probability", "ever", "years_until", "mean_when")
NEEDS_TWO_YEARS = ("sd", "mean_change", "aav")

_MORE_IS_BETTER = (
    "ssb",
    "biomass",
    "legal_biomass",
    "recruits",
    "tac",
    "landings",
    "reported_landings",
    "index",
)
_LESS_IS_BETTER = ("f", "exploitation_rate", "dead_discards", "shortfall")


class PartOfProjection(Spec):
    first: Count | None = None
    last: Count | None = None
    one_of: ClassVar = ("first", "last")


class EarlierValue(Spec):
    """A multiple of the variable's own value in a year of the same replicate."""

    year: by_shape(number=Whole, text=Literal["last_historical"])  # type: ignore[valid-type]
    times: Positive = 1.0

    def resolve(self, history: Span) -> int:
        return history.last if self.year == "last_historical" else int(self.year)


Threshold: Any = by_shape(text=Level, keys=EarlierValue)
Years: Any = by_shape(items=Range, keys=PartOfProjection)
Across: Any = by_shape(text=Literal["mean", "median"], number=Annotated[Number, Field(gt=0, lt=1)])


class MetricSpec(Spec):
    """A `statistic` of a `variable` over `years` in each replicate, then summarised `across` replicates."""

    variable: Name | None = None
    years: Years | None = None
    below: Threshold | None = None
    above: Threshold | None = None
    relative_to: Threshold | None = None
    statistic: Statistic | None = None
    across: Across = "mean"
    area: Name | None = None
    better: Literal["higher", "lower"] | None = None
    description: str = ""
    python: Any = None
    parameters: Unparsed | None = Field(default=None, alias="with")
    one_of: ClassVar = ("variable", "python")

    @property
    def conditional(self) -> bool:
        return self.below is not None or self.above is not None

    @property
    def method(self) -> Statistic:
        return self.statistic or ("probability" if self.conditional else "mean")

    @property
    def quantile(self) -> float | None:
        return {"mean": None, "median": 0.5}.get(self.across, self.across)

    @property
    def is_probability(self) -> bool:
        return self.python is None and self.method in ("probability", "ever")

    @property
    def direction(self) -> Literal["higher", "lower"] | None:
        """Which values are better: as stated, or as follows from the definition."""
        if self.better or self.variable is None:
            return self.better
        if self.method in NEEDS_TWO_YEARS:
            return "lower"
        kinds = (*_MORE_IS_BETTER, *_LESS_IS_BETTER)
        kind = next((kind for kind in kinds if f"{self.variable}_".startswith(f"{kind}_")), None)
        if kind is None or (self.below is not None and self.above is not None):
            return None
        higher = kind in _MORE_IS_BETTER
        if self.method in ("probability", "ever", "years_until"):
            higher ^= (self.below is not None) ^ (self.method == "years_until")
        return "higher" if higher else "lower"

    def window(self, projected: Span) -> Span:
        if not isinstance(self.years, PartOfProjection):
            return self.years or projected
        if self.years.first:
            return Span(projected.first, projected.first + self.years.first - 1)
        return Span(projected.last - (self.years.last or 0) + 1, projected.last)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.python is not None:
            for key in ("years", "below", "above", "relative_to", "statistic", "area"):
                if getattr(self, key) is not None:
                    raise self.error(f"a plug-in metric does not use '{key}'. Pass it under 'with'.", key)
        elif self.parameters is not None:
            raise self.error("'with' gives a plug-in's parameters, and this metric has no 'python'.", "with")
        elif self.method in CONDITIONAL and not self.conditional:
            raise self.error(f"'{self.method}' needs a condition. Add 'below' or 'above'.", "statistic")
        elif self.conditional and self.method not in CONDITIONAL:
            raise self.error(
                f"'{self.method}' takes no condition. Use one of: {', '.join(CONDITIONAL)}.", "statistic"
            )
        elif self.relative_to is not None and self.conditional:
            raise self.error(
                "write the threshold itself as a multiple, such as 'below: 0.4 Bmsy'.", "relative_to"
            )
        return self


class DeclineTolerance(Spec):
    """DFO's sliding tolerance: a straight line between two [level, tolerance] points.

    It is read at the median status in the last year of the history.
    """

    lower: tuple[Level, Proportion]
    upper: tuple[Level, Proportion]
    above_upper: Proportion = 1.0
    variable: Name = "ssb"


class ObjectiveSpec(Spec):
    metric: Name
    at_most: Number | None = None
    at_least: Number | None = None
    tolerance: DeclineTolerance | None = None
    description: str = ""
    one_of: ClassVar = ("at_most", "at_least", "tolerance")

    @property
    def sense(self) -> Literal["at_most", "at_least"]:
        return "at_most" if self.at_least is None else "at_least"
