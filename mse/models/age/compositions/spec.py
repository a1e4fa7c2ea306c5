"""The schema of one composition."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import StrictBool, model_validator

from mse.core import input_limits
from mse.core.arrays import Floats
from mse.core.spec import Count, Name, NonNegative, Positive, Spec, Whole
from mse.models.age.process_spec import AtAge
from mse.models.quantities import Quantity
from mse.readers.tables.table import TableSource

_MOST_FISH = 1_000_000
# For each kind, the keys that it needs and those that it may have.
_KEYS = {
    "ages": (("sample_size",), ("ageing_error",)),
    "lengths": (("sample_size", "bins"), ()),
    "index_at_age": (("q", "sd", "bias_correction"), ("year_effects", "ageing_error")),
}


class Bins(Spec):
    """Lower edges. The first bin also holds the smaller fish, and the last the larger."""

    first: NonNegative
    last: Positive
    width: Positive

    @property
    def edges(self) -> Floats:
        return self.first + self.width * np.arange(round((self.last - self.first) / self.width) + 1.0)

    @model_validator(mode="after")
    def _fit(self) -> Self:
        steps = (self.last - self.first) / self.width
        if not 1 <= steps < input_limits.AGES or abs(steps - round(steps)) > 1e-6:
            raise self.error(
                f"'last' must be a whole number of widths, 1 to {input_limits.AGES - 1}, above 'first'."
            )
        return self


class AgeingError(Spec):
    sd: Quantity | None = None
    matrix: TableSource | None = None
    one_of: ClassVar = ("sd", "matrix")


class CompositionSpec(Spec):
    fleet: Name | None = None
    survey: Name | None = None
    measures: Literal["ages", "lengths", "index_at_age"]
    first_year: Whole | None = None
    sample_size: Count | None = None
    bins: Bins | None = None
    ageing_error: AgeingError | None = None
    q: Quantity | None = None
    sd: Quantity | None = None
    year_effects: AtAge | None = None
    bias_correction: StrictBool | None = None
    one_of: ClassVar = ("fleet", "survey")

    @model_validator(mode="after")
    def _keys_suit(self) -> Self:
        needed, optional = _KEYS[self.measures]
        for key in dict.fromkeys(key for keys in _KEYS.values() for key in keys[0] + keys[1]):
            if key in needed and getattr(self, key) is None:
                raise self.error(f"'{self.measures}' needs '{key}'. Add it.")
            if key not in needed + optional and getattr(self, key) is not None:
                raise self.error(f"'{self.measures}' does not use '{key}'. Remove it.", key)
        if self.measures == "index_at_age" and self.survey is None:
            raise self.error("an index at age comes from a survey. Name one instead.", "fleet")
        if (self.sample_size or 0) > _MOST_FISH:
            raise self.error(
                f"give the effective sample size, of at most {_MOST_FISH:,} fish.", "sample_size"
            )
        return self
