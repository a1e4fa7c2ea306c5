"""The schema of `unfished`, `projection` and `reference_points`: conditions outside the history."""

import re
from typing import Annotated, Literal

from pydantic import Field

from mse.core.document import leaves
from mse.core.spec import Name, Number, Range, Spec, Unparsed, by_shape
from mse.models.quantities import Quantity


class Windows(Spec):
    """The years over which each group of schedules is averaged."""

    biology: Range | None = None
    natural_mortality: Range | None = None
    selectivity: Range | None = None


_Years = by_shape(items=Range, keys=Windows)


class Period(Spec):
    """Conditions outside the history: an average over some of its years, with any changes."""

    years: _Years | None = None  # type: ignore[valid-type]
    changes: Unparsed | None = Field(default=None, alias="with")

    def windows(self) -> Windows:
        if isinstance(self.years, Windows):
            return self.years
        return Windows.parse(dict.fromkeys(Windows.model_fields, self.years), self.place("years"))


class Equilibrium(Period):
    spr: Annotated[Number, Field(gt=0, lt=1)] = 0.4
    maximise: Literal["landings", "removals"] | None = None
    effort: dict[Name, Quantity] | None = None


# What each period's `with` may change, as patterns of dotted keys. Anything else would have no effect there.
_BIOLOGY = r"length(_cv|_sd)?|weight|maturity|fecundity|natural_mortality|spawning_time"
_EQUILIBRIUM = (
    rf"{_BIOLOGY}|spawning_time_fishing|legal_size|fishing"
    r"|recruitment\.(curve|b0|r0|steepness|breakpoint|egg_exponent|female_share)"
    r"|fleets\..+\.(selectivity|share|weight|discard_weight|retention|minimum_size|release_mortality)"
    r"|surveys\..+\.(selectivity|measures|weight|timing)"
)
_CHANGEABLE = {
    "unfished": _BIOLOGY,
    "reference_points": _EQUILIBRIUM,
    "projection": rf"{_EQUILIBRIUM}|fleets\..+\.unreported"
    r"|recruitment\.(sd|autocorrelation|random_walk|resample|shift|bias_correction)"
    r"|surveys\..+\.(q|sd|autocorrelation|hyperstability|bias|q_drift|bias_correction|lag|interval|last_year)",
}


def check_changes(name: str, period: Period, before: Spec, after: Spec) -> None:
    """`after` is the model `before`, with the changes of the period `name`."""
    old, new = dict(leaves(before.plain())), dict(leaves(after.plain()))
    for key in old | new:
        if old.get(key) != new.get(key) and not re.match(rf"({_CHANGEABLE[name]})(\.|$)", key):
            raise period.error(
                f"'{key}' would have no effect under '{name}'. Set it in the model itself.", "with"
            )
