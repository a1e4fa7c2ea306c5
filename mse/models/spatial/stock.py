"""A block's patches through history and projection: their growth, and the catches taken from them."""

from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.streams import Streams
from mse.models.quantities.evaluator import POSITIVE
from mse.models.spatial import kernels
from mse.models.spatial.patches import Patches
from mse.models.spatial.process_errors import process_errors


class Trajectory(NamedTuple):
    """The stock through some consecutive years."""

    biomass: Floats  # before the first year and after each, (year + 1, replicate, patch)
    out: Floats  # (year, row, area, replicate)


class Stock:
    """`landings` are those of the history, (area, year). Steps count the years from its first."""

    def __init__(self, patches: Patches, landings: Floats, streams: Streams, projected: range) -> None:
        spec, evaluator = patches.spec, patches.evaluator
        self._patches, self._past = patches, len(spec.years.values)
        self._shape = (streams.count, len(patches.map.patches))
        self.covariates = {
            name: covariate.series(name, evaluator, streams, projected)
            for name, covariate in spec.covariates.items()
        }
        # Log growth at low density, without process error: (replicate, year, patch).
        self.productivity = patches.growth_rate
        for name, values in self.covariates.items():
            effect = spec.covariates[name].lagged_effect(values, evaluator)
            self.productivity = self.productivity + effect[:, :, 0]
        self._growth = np.empty((self._past + len(projected), *self._shape))
        self._growth[...] = self.productivity.swapaxes(0, 1)
        deviations = patches.get(spec.history, "deviations", yearly=True)
        last = None if spec.history.deviations == 0 else deviations[:, -1:]
        self._growth[: self._past] += deviations.swapaxes(0, 1)
        self._growth[self._past :] += process_errors(patches, streams, projected, last).swapaxes(0, 1)
        self._crowding = self._by_replicate(patches.crowding[:, 0])
        self._shares = [np.empty((0, 0))]
        if patches.shares is not None:
            self._shares = [self._by_replicate(shares) for shares in patches.shares.swapaxes(0, 1)]
        self.history = self._replay(landings)

    def trajectory(self, start: Floats, years: int) -> Trajectory:
        biomass = np.empty((years + 1, *self._shape))
        biomass[0] = start
        return Trajectory(
            biomass, np.empty((years, kernels.ROWS, len(self._patches.map.areas), self._shape[0]))
        )

    def advance(self, trajectory: Trajectory, position: int, step: int, targets: Floats) -> None:
        """Fill in `position` of a trajectory, with the catches `targets`, (area, replicate)."""
        kernels.advance(
            trajectory.biomass[position],
            self._growth[step],
            self._crowding,
            self._patches.map.area_of,
            self._shares_in(step),
            targets,
            self._patches.spec.fishing.max_rate,
            trajectory.biomass[position + 1],
            trajectory.out[position],
        )

    def without_fishing(self) -> Trajectory:
        trajectory = self.trajectory(self.history.biomass[0], len(self._growth))
        for step in range(len(self._growth)):
            self.advance(trajectory, step, step, np.zeros(trajectory.out.shape[2:]))
        return trajectory

    def _replay(self, landings: Floats) -> Trajectory:
        given, map = self._given_biomass(), self._patches.map
        trajectory = self.trajectory(given[0] if 0 in given else self._initial_biomass(), self._past)
        for step in range(self._past):
            targets = landings[:, step, None] * np.ones(self._shape[0])
            if step in given:
                # A given biomass becomes the growth that leads to it, which is then the same without fishing.
                left, before = given[step], np.maximum(trajectory.biomass[step], np.finfo(float).tiny)
                shares = self._shares_in(step)
                if not len(shares):
                    shares = left / map.totals(left)[map.area_of].T
                grown = left + shares * targets[map.area_of].T
                self._growth[step] = np.log(grown) - np.log(before) + self._crowding * before
            self.advance(trajectory, step, step, targets)
        return trajectory

    def _initial_biomass(self) -> Floats:
        patches, history = self._patches, self._patches.spec.history
        if history.initial_density is not None:
            return patches.get(history, "initial_density", POSITIVE)[:, 0] * patches.map.extent
        capacity = self.productivity[:, 0] / patches.crowding[:, 0]
        if patches.evaluator.checking and (empty := (capacity <= 0).any(axis=0)).any():
            raise history.error(
                f"patch {patches.map.patches[empty.argmax()]} has no carrying capacity in the first year, so it "
                "would stay empty. Give an 'initial_density'."
            )
        if history.initial_depletion is None:
            return capacity
        return capacity * patches.get(history, "initial_depletion", POSITIVE)[:, 0]

    def _given_biomass(self) -> dict[int, Floats]:
        spec, map = self._patches.spec, self._patches.map
        if (given := spec.history.density) is None:
            return {}
        years = given.years.values
        density = self._patches.evaluator.during(years).get(given, "by_patch", POSITIVE)[:, :, 0]
        if density.shape[1] != len(years):
            raise given.error(f"give a density for each year of {given.years}.", "by_patch")
        return {
            year - spec.years.first: self._by_replicate(density[:, i] * map.extent)
            for i, year in enumerate(years)
        }

    def _shares_in(self, step: int) -> Floats:
        """Those of the last year of the history hold afterwards."""
        return self._shares[min(step, len(self._shares) - 1)]

    def _by_replicate(self, values: Floats) -> Floats:
        return np.array(np.broadcast_to(values, self._shape), order="C")
