"""How metrics and objectives are declared."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, StrictBool, model_validator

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
    "worst_year",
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
    "pooled",
]
BY_YEAR = ("worst_year", "pooled")  # these keep each replicate's years apart until all replicates are in
CONDITIONAL = ("probability", "worst_year", "ever", "years_until", "mean_when")
MEASURES_OF_VARIATION = ("sd", "mean_change", "aav")  # they need two years, and less is better

_MORE_IS_BETTER = (
    "ssb",
    "biomass",
    "legal_biomass",
    "recruits",
    "tac",
    "landings",
    "reported_landings",
    "removals",
    "index",
    "target_effort",  # like a TAC, these two are what the fleets may use
    "allowed_effort",
)
_LESS_IS_BETTER = ("f", "exploitation_rate", "dead_discards", "shortfall", "relative_effort")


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


ThresholdLevel: Any = by_shape(text=Level, keys=EarlierValue)
Years: Any = by_shape(items=Range, keys=PartOfProjection)
Across: Any = by_shape(text=Literal["mean", "median"], number=Annotated[Number, Field(gt=0, lt=1)])


class Condition(Spec):
    variable: Name
    below: ThresholdLevel | None = None
    above: ThresholdLevel | None = None

    @model_validator(mode="after")
    def _has_a_threshold(self) -> Self:
        if self.below is None and self.above is None:
            raise self.error("add 'below' or 'above'.")
        return self


Conditions: Any = by_shape(keys=Condition, items=Annotated[list[Condition], Field(min_length=1)])


def _more_is_better(variable: str | None) -> bool | None:
    kinds = (kind for kind in (*_MORE_IS_BETTER, *_LESS_IS_BETTER) if f"{variable}_".startswith(f"{kind}_"))
    return None if (kind := next(kinds, None)) is None else kind in _MORE_IS_BETTER


def _is_good(condition: "Condition | MetricSpec") -> bool | None:
    more = _more_is_better(condition.variable)
    if more is None or (condition.below is not None and condition.above is not None):
        return None
    return more == (condition.below is None)


class MetricSpec(Spec):
    """A `statistic` of a `variable` over `years` in each replicate, then summarised `across` replicates."""

    variable: Name | None = None
    years: Years | None = None
    below: ThresholdLevel | None = None
    above: ThresholdLevel | None = None
    also: Conditions | None = Field(default=None, alias="and")
    relative_to: ThresholdLevel | None = None
    statistic: Statistic | None = None
    first_change: StrictBool | None = None
    across: Across = "mean"
    area: Name | None = None
    better: Literal["higher", "lower"] | None = None
    description: str = ""
    python: Any = None
    parameters: Unparsed | None = Field(default=None, alias="with")
    all_replicates: StrictBool | None = None
    one_of: ClassVar = ("variable", "python")

    @property
    def conditions(self) -> "list[Condition | MetricSpec]":
        """All of which must hold. The metric's own threshold is the first."""
        others = [self.also] if isinstance(self.also, Condition) else self.also or []
        return [self, *others] if self.below is not None or self.above is not None else list(others)

    @property
    def conditional(self) -> bool:
        return bool(self.conditions)

    @property
    def method(self) -> Statistic:
        return self.statistic or ("probability" if self.conditional else "mean")

    @property
    def quantile(self) -> float | None:
        return {"mean": None, "median": 0.5}.get(self.across, self.across)

    @property
    def is_probability(self) -> bool:
        return self.python is None and self.method in ("probability", "worst_year", "ever")

    @property
    def worst(self) -> Literal["highest", "lowest"] | None:
        """Which yearly probability is the worst: the highest, unless the condition is a good one."""
        if self.method != "worst_year":
            return None
        return "lowest" if self.direction == "higher" else "highest"

    @property
    def direction(self) -> Literal["higher", "lower"] | None:
        """Which values are better: as stated, or as follows from the definition."""
        if self.better or self.variable is None:
            return self.better
        if self.method in MEASURES_OF_VARIATION:
            return "lower"
        if self.conditional and self.method != "mean_when":
            views = {_is_good(condition) for condition in self.conditions}
            higher = views.pop() if len(views) == 1 else None
            higher = higher if higher is None else higher != (self.method == "years_until")
        else:
            higher = _more_is_better(self.variable) if self.below is None or self.above is None else None
        return None if higher is None else "higher" if higher else "lower"

    def window(self, projected: Span) -> Span:
        if not isinstance(self.years, PartOfProjection):
            return self.years or projected
        if self.years.first:
            return Span(projected.first, projected.first + self.years.first - 1)
        return Span(projected.last - (self.years.last or 0) + 1, projected.last)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.python is not None:
            for key in ("years", "below", "above", "and", "relative_to", "statistic", "first_change", "area"):
                if getattr(self, "also" if key == "and" else key) is not None:
                    raise self.error(f"a plug-in metric does not use '{key}'. Pass it under 'with'.", key)
        elif self.parameters is not None:
            raise self.error("'with' gives a plug-in's parameters, and this metric has no 'python'.", "with")
        elif self.all_replicates is not None:
            raise self.error("this is for a plug-in, and this metric has no 'python'.", "all_replicates")
        elif self.first_change and self.method not in ("aav", "mean_change"):
            raise self.error("this goes with the statistic 'aav' or 'mean_change'.", "first_change")
        elif self.method == "worst_year" and self.across != "mean":
            raise self.error("a yearly probability is a mean over replicates. Remove this key.", "across")
        elif self.method == "pooled" and self.across == "mean":
            raise self.error("add 'across: median', or a quantile such as 'across: 0.05'.", "statistic")
        elif self.also and self.below is None and self.above is None and self.method != "mean_when":
            raise self.error(f"add 'below' or 'above' for {self.variable} itself.", "and")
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
