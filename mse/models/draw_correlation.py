"""Whether a model's draws are an autocorrelated MCMC chain. If so, the first ones are a poor sample of them all."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from scipy.special import chdtri, ndtri

from mse.core.arrays import Floats

_FALSE_ALARMS = 1e-3  # the chance that independent draws are taken for a chain
_NEGLIGIBLE_CORRELATION = 0.1
_FEWEST_DRAWS = 12


class UsedColumns(Mapping[str, Floats]):
    """Notes which columns are read, since a sampler's own, such as the iteration, say nothing of the model."""

    def __init__(self, columns: Mapping[str, Floats], used: set[str] | None = None) -> None:
        self._columns, self.used = columns, set() if used is None else used

    def __getitem__(self, name: str) -> Floats:
        self.used.add(name)
        return self._columns[name]

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)


def is_chain(columns: UsedColumns, tables: Iterable[object], draws: int) -> bool:
    """Whether any value is more alike in consecutive draws than chance would make it.

    A slow drift under much noise is found by the means of runs of draws, which then differ too much.
    """
    if draws < _FEWEST_DRAWS:
        return False
    by_draw = [
        each for each in tables if isinstance(each, np.ndarray) and each.ndim == 4 and len(each) == draws
    ]
    parts = [columns[name][:, None] for name in sorted(columns.used)]
    parts += [each.reshape(draws, -1) for each in by_draw]
    values = np.hstack([np.empty((draws, 0)), *parts])
    values = values[:, np.ptp(values, axis=0) > 0]
    if not values.size:
        return False
    scaled = (values - values.mean(axis=0)) / values.std(axis=0)
    neighbours, chance = (scaled[1:] * scaled[:-1]).mean(axis=0), _FALSE_ALARMS / (2 * values.shape[1])
    runs = math.isqrt(draws)
    means = scaled[: runs * (draws // runs)].reshape(runs, draws // runs, -1).mean(axis=1)
    drifting = means.var(axis=0) * runs * (draws // runs) > chdtri(runs - 1, chance)
    correlated = neighbours > max(_NEGLIGIBLE_CORRELATION, -ndtri(chance) / math.sqrt(draws))
    return bool((correlated | drifting).any())
