"""The schema of `unfished`, `projection` and `reference_points`: conditions outside the history."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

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

    def windows(self, key: str = "years") -> Windows:
        if isinstance(years := getattr(self, key), Windows):
            return years
        return Windows.parse(dict.fromkeys(Windows.model_fields, years), self.place(key))


class Projection(Period):
    resample: _Years | None = None  # type: ignore[valid-type]

    @model_validator(mode="after")
    def _averaged_or_resampled(self) -> Self:
        for (group, averaged), (_, resampled) in zip(self.windows(), self.windows("resample"), strict=True):
            if averaged and resampled:
                raise self.error(
                    f"{group} is both averaged over 'years' and resampled. Give each group one or the other, as in "
                    "years: {selectivity: ...} with resample: {biology: ...}.",
                    "resample",
                )
        return self


class Equilibrium(Period):
    spr: Annotated[Number, Field(gt=0, lt=1)] = 0.4
    maximise: Literal["landings", "removals"] | None = None
    effort: dict[Name, Quantity] | None = None
    rescale_curve: StrictBool = False


# What each period's `with` may change, as patterns of dotted keys. Anything else would have no effect there.
_BIOLOGY = (
    r"length(_cv|_sd)?|weight|maturity|fecundity|natural_mortality|spawning_time|movement"
    r"|(seasons|areas|growth_groups)\..+\.recruits"
)
_EQUILIBRIUM = (
    rf"{_BIOLOGY}|spawning_time_fishing|legal_size|fishing"
    r"|recruitment\.(curve|b0|r0|steepness|breakpoint|power|z_fraction|depensation|egg_exponent|female_share)"
    r"|fleets\..+\.(selectivity|share|seasons|areas|weight|discard_weight|retention|minimum_size|release_mortality)"
    r"|surveys\..+\.(selectivity|measures|weight|timing)"
)
_CHANGEABLE = {
    "unfished": _BIOLOGY,
    "reference_points": _EQUILIBRIUM,
    "projection": rf"{_EQUILIBRIUM}|fleets\..+\.unreported"
    r"|recruitment\.(sd|autocorrelation|random_walk|resample|smoothing|shift|bias_correction)"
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
