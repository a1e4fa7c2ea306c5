"""Where operating models and procedures meet: `Observations` go one way, `Advice` the other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mse.core.arrays import Floats, Integers
from mse.core.rules import FishingRules


@dataclass(frozen=True, slots=True, kw_only=True)
class Observations:
    """All that a procedure may know when it sets the TAC for `year`.

    Series are read-only arrays of shape (replicates, len(years)), with NaN where there is no value.
    """

    year: int
    years: Integers  # from the first year of data to `year - 1`
    indices: Mapping[str, Floats]
    landings: Floats  # as reported
    tacs: Floats
    area: str | None = None
    state: dict[str, Any] = field(default_factory=dict)  # the procedure's own, kept from year to year

    @property
    def replicates(self) -> int:
        return len(self.tacs)

    @property
    def last_tac(self) -> Floats:
        return self.tacs[:, -1]


@dataclass(frozen=True, slots=True)
class Advice:
    """One TAC for each replicate, the rules that fleets follow, and any values worth storing."""

    tac: Floats
    details: Mapping[str, Floats] = field(default_factory=dict, kw_only=True)
    rules: FishingRules | None = field(default=None, kw_only=True)
    failure: str | None = field(default=None, kw_only=True)  # why some replicates took the fallback
