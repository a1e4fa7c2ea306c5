"""What a metric is computed from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from mse.core.arrays import Floats, Integers, read_only
from mse.core.spec import Span


@dataclass(frozen=True)
class Trajectories:
    """One procedure's projections for a block of replicates: `trajectories["ssb"]` is (replicate, year)."""

    projected: Span
    _series: Callable[[str], Floats]
    _history: Callable[[str], Floats]
    # Numbers, (replicate,), or (replicate, year) up to the last projected year.
    _reference: Mapping[str, Floats]
    _known: dict[str, Floats] = field(default_factory=dict)

    @property
    def years(self) -> Integers:
        return np.array(self.projected.values)

    def __getitem__(self, variable: str) -> Floats:
        if variable not in self._known:
            self._known[variable] = read_only(np.ascontiguousarray(self._series(variable)))
        return self._known[variable]

    def history(self, variable: str) -> Floats:
        """(replicate, year), ending with the year before the projection."""
        return read_only(np.ascontiguousarray(self._history(variable)))

    def in_year(self, variable: str, year: int) -> Floats:
        """Of the history or the projection, (replicate, 1)."""
        step = year - self.projected.first
        return (self.history(variable) if step < 0 else self[variable])[:, step, None]

    def reference(self, name: str) -> Floats:
        """Each replicate's own reference point in each projected year, (replicate, year)."""
        values, years = self._by_replicate(name), len(self.projected.values)
        return np.broadcast_to(values.reshape(len(values), -1)[:, -years:], (len(values), years))

    def historical_reference(self, name: str, year: int) -> Floats:
        """(replicate,)"""
        values = self._by_replicate(name)
        return values if values.ndim == 1 else values[:, year - self.projected.last - 1]

    def of_replicates(self, rows: Integers) -> "Trajectories":
        return _gathered([self], lambda parts: parts[0][rows])

    def recording_reads(self, names: set[str]) -> "Trajectories":
        """The same, but each variable that is read is added to `names`."""

        def noted(read: Callable[[str], Floats]) -> Callable[[str], Floats]:
            def reader(name: str) -> Floats:
                names.add(name)
                return read(name)

            return reader

        return Trajectories(self.projected, noted(self.__getitem__), noted(self._history), self._reference)

    def _by_replicate(self, name: str) -> Floats:
        values = self._reference[name]
        return values if np.ndim(values) else np.full(len(self["ssb"]), values)


def joined(blocks: Sequence[Trajectories]) -> Trajectories:
    return _gathered(blocks, np.concatenate)


def _gathered(blocks: Sequence[Trajectories], gather: Callable[[list[Floats]], Floats]) -> Trajectories:
    class Points(dict[str, Floats]):
        def __missing__(self, name: str) -> Floats:
            return gather([block._by_replicate(name) for block in blocks])

    return Trajectories(
        blocks[0].projected,
        lambda name: gather([block[name] for block in blocks]),
        lambda name: gather([block.history(name) for block in blocks]),
        Points(),
    )
