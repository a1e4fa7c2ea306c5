"""Random numbers that are addressed, never consumed.

A value depends only on the seed, the process, the replicate, the year and a component such as an age.
"""

import hashlib
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from mse.core.arrays import Floats

_PER_COUNT = 4  # Philox gives four 64-bit values for each value of its counter


@dataclass(frozen=True)
class Streams:
    """The random numbers of `count` consecutive replicates, from `first` (counted from 0)."""

    seed: int
    first: int
    count: int
    deterministic: bool = False

    def uniform(self, process: str, years: range, component: int = 0) -> Floats:
        """Values strictly between 0 and 1, (replicate, year). They stay random in a deterministic run."""
        digest = hashlib.sha256(f"{self.seed}/{process}".encode()).digest()
        generator = np.random.Philox(key=int.from_bytes(digest[:16], "little"))
        state = generator.state
        start, skip = divmod(self.first, _PER_COUNT)
        bits = np.empty((self.count, len(years)), np.uint64)
        for column, year in enumerate(years):
            state["state"]["counter"][:] = (start, year % 2**64, component, 0)
            generator.state = state
            bits[:, column] = generator.random_raw(skip + self.count)[skip:]
        return ((bits >> np.uint64(12)) + 0.5) * 2.0**-52

    def normal(self, process: str, years: range, component: int = 0) -> Floats:
        """Standard normal values, (replicate, year); zeros in a deterministic run."""
        if self.deterministic:
            return np.zeros((self.count, len(years)))
        return np.asarray(ndtri(self.uniform(process, years, component)))

    def lognormal(
        self,
        process: str,
        years: range,
        sd: Floats | float,
        autocorrelation: Floats | float = 0.0,
        *,
        bias_correction: bool = True,
        previous: Floats | None = None,
    ) -> Floats:
        """Multipliers with AR(1) logs, (replicate, year); ones in a deterministic run.

        `sd` is the stationary SD of the log. `previous` is the log multiplier of the year before the first;
        without it the series starts from its stationary distribution. The correction makes the mean 1.
        """
        if self.deterministic or (previous is None and not np.any(sd)):
            return np.ones((self.count, len(years)))
        centre = -0.5 * np.square(sd) * bias_correction * np.ones(self.count)
        start = None if previous is None else previous - centre
        deviations = autoregress(self.normal(process, years), sd, autocorrelation, start)
        return np.exp(deviations + centre[:, None])


def autoregress(
    normals: Floats, sd: Floats | float, correlation: Floats | float, previous: Floats | None = None
) -> Floats:
    """An AR(1) series along the last axis, with mean 0 and stationary SD `sd`."""
    series: Floats = normals * np.asarray(sd)[..., None]
    if np.any(correlation):
        innovation = np.sqrt(1 - np.square(correlation))
        for step in range(series.shape[-1]):
            if previous is not None:
                series[..., step] = correlation * previous + innovation * series[..., step]
            previous = series[..., step]
    return series
