"""What managers have on file for one area: indices, reported landings and TACs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mse.core.arrays import Floats, read_only
from mse.core.exchange import NO_COMPOSITIONS, Compositions, Observations
from mse.models.surveys import Index


@dataclass(frozen=True)
class HistoryRecords:
    """The records at the end of the history, and the errors that new ones will have.

    Arrays may be padded beyond `replicates`.
    """

    replicates: int
    history: range
    projected: range
    indices: Mapping[str, Index]
    landings: Floats  # (replicate, year)
    last_tac: Floats  # (replicate,)
    reporting: Floats | None  # (year, replicate)
    area: str | None = None

    @property
    def every_year(self) -> range:
        return range(self.history.start, self.projected.stop)

    @property
    def tacs(self) -> Floats:
        tacs = np.full(self.landings.shape, np.nan)
        tacs[:, -1] = self.last_tac
        return tacs

    @property
    def reported_landings(self) -> Floats:
        return self.landings

    def index(self, survey: str) -> Floats:
        return self.indices[survey].history

    @cached_property
    def stacked(self) -> Floats:
        """Landings, TACs and each index as (series, replicate, year), stored by year."""
        series = [self.landings, self.tacs, *(index.history for index in self.indices.values())]
        return np.array([values[: self.replicates].T for values in series], order="C").transpose(0, 2, 1)


class ProjectionRecords:
    """One projection's records. Procedures get read-only views that end before the coming year."""

    def __init__(self, past: HistoryRecords, *, by_replicate: bool) -> None:
        """Storage by year is faster, but the rounding of NumPy's sums over years then depends on the block size.
        So users' code gets storage `by_replicate`."""
        self._history_records = past
        self._history_years = self._filled = len(past.history)
        self._years = read_only(np.array(past.every_year))
        self._state: dict[str, Any] = {}
        shape = (len(past.stacked), past.replicates, len(self._years))
        self._series = np.empty_like(past.stacked, shape=shape, order="C" if by_replicate else "K")
        self._series[:, :, : self._history_years] = past.stacked
        self._surveyed: dict[str, Floats] = {}
        for row, (name, index) in enumerate(past.indices.items(), 2):
            self._surveyed[name] = self._series[row]
            if index.lag > 1:
                self._surveyed[name] = self._series[row].copy("K")
                first_undelivered = max(self._history_years + 1 - index.lag, 0)
                self._series[row, :, first_undelivered:] = np.nan
        self._real_over_simulated: dict[str, Floats] = {}  # in each survey's last year with a real value
        self._read_only = read_only(self._series)

    def observations(self, compositions: Compositions = NO_COMPOSITIONS) -> Observations:
        landings, tacs, *indices = self._read_only[:, :, : self._filled]
        return Observations(
            year=self._history_records.history.start + self._filled,
            years=self._years[: self._filled],
            indices=dict(zip(self._surveyed, indices, strict=True)),
            landings=landings,
            tacs=tacs,
            compositions=compositions,
            area=self._history_records.area,
            state=self._state,
        )

    def add(self, tac: Floats, landings: Floats, vulnerable: Iterable[Floats]) -> None:
        """Enter a year. `vulnerable` is what each survey saw, before q and error."""
        past, column, count = self._history_records, self._filled, self._history_records.replicates
        step = column - self._history_years
        reported = landings if past.reporting is None else landings * past.reporting[step]
        self._series[0, :, column] = reported[:count]
        self._series[1, :, column] = tac
        surveys = zip(past.indices.items(), vulnerable, strict=True)
        for row, ((name, index), abundance) in enumerate(surveys, 2):
            scaled = abundance if index.power is None else abundance**index.power
            np.multiply(index.factor[step, :count], scaled[:count], out=self._surveyed[name][:, column])
            if len(index.real):
                self._follow_real(name, index, step, self._surveyed[name][:, column])
            if index.lag > 1 and (due := column + 1 - index.lag) >= 0:
                self._series[row, :, due] = self._surveyed[name][:, due]
        self._filled += 1

    def _follow_real(self, name: str, index: Index, step: int, values: Floats) -> None:
        """A real value replaces the simulated ones, and later errors continue from its own."""
        if step < len(index.real):
            self._real_over_simulated[name] = index.real[step] / np.maximum(values, 1e-100)
            values[...] = index.real[step]
        elif index.fading is not None:
            values *= self._real_over_simulated[name] ** index.fading[step - len(index.real), : len(values)]

    @property
    def reported_landings(self) -> Floats:
        return self._series[0, :, self._history_years : self._filled]

    @property
    def tacs(self) -> Floats:
        return self._series[1, :, self._history_years : self._filled]

    def index(self, survey: str) -> Floats:
        return self._surveyed[survey][:, self._history_years : self._filled]


Records = HistoryRecords | ProjectionRecords
