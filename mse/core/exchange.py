"""Where operating models and procedures meet: `Observations` go one way, `Advice` the other."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from mse.core.arrays import Floats, Integers, read_only
from mse.core.errors import suggest
from mse.core.rules import FishingRules


class Composition(NamedTuple):
    bins: Floats  # ages, or the lower edges of length bins
    values: Floats  # fish sampled, or an index: (replicates, len(years), len(bins)), NaN without a sample


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Compositions(Mapping[str, Composition]):
    """Samples by age or length. One is simulated only when it is read, so the others cost nothing."""

    _names: tuple[str, ...] = ()
    _before: Callable[[str, int], Composition] | None = None
    _year: int = 0
    _rows: tuple[slice, ...] = ()

    def __getitem__(self, name: str) -> Composition:
        if self._before is None or name not in self._names:
            raise KeyError(f"there is no composition '{name}'. {suggest(name, self._names)}")
        bins, values = self._before(name, self._year)
        for rows in self._rows:
            values = values[rows]
        return Composition(bins, values)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    __hash__ = object.__hash__

    def of_replicates(self, rows: slice) -> Self:
        return replace(self, _rows=(*self._rows, rows)) if self._names else self

    def as_of(self, year: int) -> Self:
        """What was known when the TAC of an earlier year was set."""
        return replace(self, _year=min(year, self._year))


NO_COMPOSITIONS = Compositions()
NO_TAC: Floats = read_only(np.full(1, np.nan))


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
    compositions: Compositions = NO_COMPOSITIONS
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
    """One TAC for each replicate, the rules that fleets follow, and any values worth storing.

    `effort` is a multiple of each fleet's recent F. It stands in place of the TAC, or limits the fishing beside one.
    """

    tac: Floats = field(default_factory=lambda: NO_TAC)
    effort: Floats | None = field(default=None, kw_only=True)
    details: Mapping[str, Floats] = field(default_factory=dict, kw_only=True)
    rules: FishingRules | None = field(default=None, kw_only=True)
    failure: str | None = field(default=None, kw_only=True)  # why some replicates took the fallback

    @property
    def sets_tac(self) -> bool:
        return self.tac is not NO_TAC or self.effort is None
