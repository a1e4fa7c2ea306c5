"""A user's own metric: on blocks of replicates, where each must stand alone, or on all of them at once."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, RunError
from mse.core.plugins import Plugin, PluginSpec
from mse.metrics.spec import MetricSpec
from mse.metrics.trajectories import Trajectories

_GROUPS = 20  # of the jackknife
_SOME = 5  # replicates


class PluginMetric:
    def __init__(self, spec: MetricSpec) -> None:
        keys = {"python": spec.python, "with": spec.parameters or {}}
        self._plugin = Plugin(PluginSpec.parse(keys, spec.place()), "mse.metrics")
        self._place = spec.place("python")

    def on_block(self, data: Trajectories) -> Floats:
        """A few replicates are tried again in other company, the extremes among them, and must give the same."""
        values = self._call(data)
        order = np.argsort(values)[: max(np.count_nonzero(~np.isnan(values)), 1)]
        noise = 1e-9 * np.abs(np.nan_to_num(values)).max()
        for rows in (order[[0, 0]], order[[-1, -1]], np.arange(len(values))[: -_SOME - 1 : -1]):
            if not np.allclose(
                self._call(data.of_replicates(rows)), values[rows], 1e-9, noise, equal_nan=True
            ):
                raise InputError(
                    f"{self._plugin.name}() gives a replicate another value when the other replicates change, or "
                    "when it is called again. It sees them in blocks, so its result would depend on the block "
                    "size. To look across replicates, add 'all_replicates: true'.",
                    self._place,
                )
        return values

    def on_all(self, data: Trajectories) -> Floats:
        """One number for all replicates becomes values that have that mean, and the jackknife's standard error."""
        values = self._call(data, single=True)
        if len(values) < 2 or not (values == values[0]).all():
            return values
        group = np.arange(len(values)) * (groups := min(_GROUPS, len(values))) // len(values)
        rest = (data.of_replicates(np.flatnonzero(group != each)) for each in range(groups))
        without = np.array([self._call(each, single=True).mean() for each in rest])
        if np.isnan(without).any():
            raise RunError(
                f"{self._place}: the metric has no value on part of the replicates, and so no error."
            )
        shifts = (without[0] - without)[group]
        if not (shifts := shifts - shifts.mean()).any():
            return values
        error = math.sqrt((groups - 1) * without.var())
        return np.asarray(values + shifts * (error * math.sqrt(len(values)) / shifts.std(ddof=1)))

    def _call(self, data: Trajectories, *, single: bool = False) -> Floats:
        try:
            values = np.array(self._plugin(data), dtype=float)
        except InputError:
            raise
        except Exception as error:
            raise RunError(f"{self._place}: the metric raised {error!r}.") from error
        count = len(data["ssb"])
        if single and not values.ndim:
            values = np.full(count, values)
        if values.shape != (count,) or np.isinf(values).any():
            hint = "" if values.ndim else " For one number over all of them, add 'all_replicates: true'."
            raise RunError(
                f"{self._place}: a metric must return one finite value or NaN for each of the {count} replicates, "
                f"and this one returned shape {values.shape}.{hint}"
            )
        return values
