"""What managers have on file for one area: indices, reported landings and TACs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.core.exchange import NO_COMPOSITIONS, Compositions, Observations
from mse.models.surveys import Index


@dataclass(frozen=True)
class Archive:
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
    def tacs(self) -> Floats:
        tacs = np.full(self.landings.shape, np.nan)
        tacs[:, -1] = self.last_tac
        return tacs

    @property
    def reported_landings(self) -> Floats:
        return self.landings

    def index(self, survey: str) -> Floats:
        return self.indices[survey].history


class Records:
    """One projection's records. Procedures get read-only views that end before the coming year."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._past = self._filled = len(archive.history)
        self._years = _read_only(np.arange(archive.history.start, archive.projected.stop))
        self._state: dict[str, Any] = {}
        # Rows: landings, TACs, and each index as far as it has been delivered.
        self._series = np.full((2 + len(archive.indices), archive.replicates, len(self._years)), np.nan)
        self._series[0, :, : self._past] = archive.landings[: archive.replicates]
        self._series[1, :, self._past - 1] = archive.last_tac[: archive.replicates]
        self._surveyed: dict[str, Floats] = {}
        for row, (name, index) in enumerate(archive.indices.items(), 2):
            self._surveyed[name] = self._series[row] if index.lag == 1 else self._series[row].copy()
            self._surveyed[name][:, : self._past] = index.history[: archive.replicates]
            delivered = max(self._past + 1 - index.lag, 0)
            self._series[row, :, :delivered] = index.history[: archive.replicates, :delivered]
        self._shown = _read_only(self._series)

    def observations(self, compositions: Compositions = NO_COMPOSITIONS) -> Observations:
        landings, tacs, *indices = self._shown[:, :, : self._filled]
        return Observations(
            year=self._archive.history.start + self._filled,
            years=self._years[: self._filled],
            indices=dict(zip(self._surveyed, indices, strict=True)),
            landings=landings,
            tacs=tacs,
            compositions=compositions,
            area=self._archive.area,
            state=self._state,
        )

    def add(self, tac: Floats, landings: Floats, seen: Iterable[Floats]) -> None:
        """Enter a year. `seen` is what each survey saw, before q and error."""
        archive, column, count = self._archive, self._filled, self._archive.replicates
        step = column - self._past
        reported = landings if archive.reporting is None else landings * archive.reporting[step]
        self._series[0, :, column] = reported[:count]
        self._series[1, :, column] = tac
        for row, ((name, index), abundance) in enumerate(zip(archive.indices.items(), seen, strict=True), 2):
            scaled = abundance if index.power is None else abundance**index.power
            self._surveyed[name][:, column] = (index.factor[step] * scaled)[:count]
            if index.lag > 1 and (due := column + 1 - index.lag) >= 0:
                self._series[row, :, due] = self._surveyed[name][:, due]
        self._filled += 1

    @property
    def reported_landings(self) -> Floats:
        return self._series[0, :, self._past :]

    @property
    def tacs(self) -> Floats:
        return self._series[1, :, self._past :]

    def index(self, survey: str) -> Floats:
        return self._surveyed[survey][:, self._past :]


def _read_only(array: Any) -> Any:
    view = array.view()
    view.flags.writeable = False
    return view
