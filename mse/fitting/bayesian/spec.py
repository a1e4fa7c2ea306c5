"""The schema of `FIT.yaml`."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from mse.core.spec import Count, File, Name, NonNegative, Number, Positive, Range, Spec, Unparsed, Whole
from mse.fitting.bayesian.ageing_error import AgeingError
from mse.fitting.bayesian.priors import Prior
from mse.models.quantities import Quantity
from mse.readers.tables.table import TableSource

Sex = Literal["male", "female", "all"]

_SAMPLED = ("sampled", "range")
_COMPOSITION = (*_SAMPLED, "sex", "correlation", "pool_below")
_OWN_KEYS = {
    "index": ("column", "sd_column", "q", "multiplier"),
    "releases": ("column", "sd_column", "multiplier"),
    "ages": (*_COMPOSITION, "ageing_error"),
    "lengths": _COMPOSITION,
    "proportion_female": _SAMPLED,
}


class DataSpec(TableSource):
    """One source of data. The key that says what it is names the survey or fleet: `{index: RV, file: ...}`."""

    shorthand: ClassVar[str | None] = None
    one_of: ClassVar = tuple(_OWN_KEYS)

    index: Name | None = None
    releases: Name | None = None
    ages: Name | None = None
    lengths: Name | None = None
    proportion_female: Name | None = None

    years: Range | None = None
    weight: NonNegative = 1.0
    sd: Quantity | None = None
    column: Name | None = None
    sd_column: Name | None = None
    q: Quantity | None = None
    multiplier: Quantity = 1.0
    sex: Sex = "all"
    sampled: Literal["landings", "catch"] = "landings"
    range: Range | None = None
    correlation: Quantity = 0.0
    pool_below: Annotated[Number, Field(ge=0, lt=0.5)] | None = None
    ageing_error: AgeingError | None = None

    @property
    def gear(self) -> str:
        return str(getattr(self, self.choice()))

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        kind = self.choice()
        for key in sorted(self.model_fields_set - set(_OWN_KEYS[kind])):
            if any(key in keys for keys in _OWN_KEYS.values()):
                raise self.error(f"'{key}' does not apply to {kind}. Remove it.", key)
        if self.sd is not None and self.sd_column is not None:
            raise self.error("give 'sd' or 'sd_column', not both.", "sd_column")
        return self


class Estimate(Spec):
    """A published figure, as a lognormal observation of the same quantity in the model."""

    of: Name | None = None
    years: Range | None = None
    sex: Sex = "all"
    value: Positive
    sd: Positive
    weight: NonNegative = 1.0


class Catchability(Spec):
    """A published q, rescaled in each draw so that all predict the same geometric mean index over `years`."""

    value: Positive
    years: Range


class SamplerSpec(Spec):
    chains: Annotated[Count, Field(ge=2, le=64)] = 4
    warmup: Annotated[Count, Field(ge=30, le=100_000)] = 300
    draws: Annotated[Count, Field(ge=10, le=100_000)] = 500
    keep: Annotated[Count, Field(ge=10, le=100_000)] = 1000
    acceptance: Annotated[Number, Field(ge=0.5, lt=1)] = 0.9
    seed: Annotated[Whole, Field(ge=0, lt=2**31)] = 1


class FitSpec(Spec):
    model: File
    changes: Unparsed | None = Field(None, alias="with")
    priors: Annotated[dict[Name, Prior], Field(min_length=1)]
    data: dict[Name, DataSpec] = Field(default_factory=dict)
    estimates: dict[Name, Estimate] = Field(default_factory=dict)
    catchability: dict[Name, Catchability] = Field(default_factory=dict)
    sampler: SamplerSpec = Field(default_factory=SamplerSpec)
