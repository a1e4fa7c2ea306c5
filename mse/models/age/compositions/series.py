"""Compositions through the years. The years not yet sampled are simulated when a procedure reads one."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from mse.core.arrays import Floats, read_only
from mse.core.exchange import Composition
from mse.models.age.compositions.census import Census
from mse.models.age.compositions.sampler import CompositionSampler
from mse.models.surveys import Index

Censuses = Callable[[], Iterator[Census]]


@dataclass
class BlockSamples:
    """A block's samplers, and their histories, which every procedure shares."""

    samplers: Mapping[str, CompositionSampler]
    indices: Mapping[str, Index]
    history: Censuses
    replicates: int
    _past: dict[str, list[Floats]] = field(default_factory=dict)

    def past(self, name: str) -> list[Floats]:
        if name not in self._past:
            self._past[name] = [
                self.observe(name, census, step) for step, census in enumerate(self.history())
            ]
        return self._past[name]

    def observe(self, name: str, census: Census, step: int) -> Floats:
        """(replicate, bin), `step` years after the history began. A survey samples only when it goes to sea."""
        sampler = self.samplers[name]
        spec, year = sampler.spec, sampler.years[step]
        sampled = year >= (spec.first_year or 0)
        if spec.survey is not None:
            index = self.indices[spec.survey]
            past = index.history.shape[1]
            sampled &= bool(
                np.isfinite(index.history[0, step] if step < past else index.factor[step - past, 0])
            )
        if not sampled:
            return np.full((self.replicates, len(sampler.bins)), np.nan)
        return sampler.observe(census, year)[: self.replicates]


class RunSamples:
    """One projection's compositions. `future` yields each year once it has been fished."""

    def __init__(self, samples: BlockSamples, future: Censuses) -> None:
        self._samples, self._future = samples, future
        self._progress: dict[str, tuple[Floats, Iterator[Census], int]] = {}

    def before(self, name: str, year: int) -> Composition:
        samples, sampler = self._samples, self._samples.samplers[name]
        if name not in self._progress:
            past = samples.past(name)
            values = np.full((samples.replicates, len(sampler.years), len(sampler.bins)), np.nan)
            values[:, : len(past)] = np.stack(past, axis=1)
            self._progress[name] = (values, self._future(), len(past))
        values, censuses, filled = self._progress[name]
        end = year - sampler.years.start
        lag = 1 if sampler.spec.survey is None else samples.indices[sampler.spec.survey].lag
        for step in range(filled, end):
            values[:, step] = samples.observe(name, next(censuses), step)
        self._progress[name] = (values, censuses, max(filled, end))
        shown = values[:, :end]
        if lag > 1:
            shown = shown.copy()
            shown[:, max(end + 1 - lag, 0) :] = np.nan
        return Composition(sampler.bins.copy(), read_only(shown))
