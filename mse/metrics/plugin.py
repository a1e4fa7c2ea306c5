"""A user's own metric: on blocks of replicates, where each must stand alone, or on all of them at once."""

import contextlib

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, RunError
from mse.core.plugins.plugin import Plugin, PluginSpec
from mse.metrics.bootstrap import resamples
from mse.metrics.draw_reuse import DrawReuse
from mse.metrics.estimate import estimate
from mse.metrics.spec import MetricSpec
from mse.metrics.statistics import Summary
from mse.metrics.trajectories import Trajectories

_RESAMPLES = 100
_SOME = 5  # replicates


class PluginMetric:
    def __init__(self, spec: MetricSpec) -> None:
        keys = {"python": spec.python, "with": spec.parameters or {}}
        self._plugin = Plugin(PluginSpec.parse(keys, spec.place()), "mse.metrics")
        self._place, self._quantile = spec.place("python"), spec.quantile

    def on_block(self, data: Trajectories) -> Floats:
        """The lowest, the highest and the last few replicates are tried again apart, and must give the same."""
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

    def on_all(self, data: Trajectories, reuse: DrawReuse) -> Floats:
        """A single number is turned into one value for each replicate, with that mean and a bootstrap's error."""
        values = self._call(data, single=True)
        if len(values) < 2 or not (values == values[0]).all() or self._quantile is not None:
            return values
        counts, rows = resamples(len(values), reuse)[:, :_RESAMPLES], np.arange(len(values))
        again = np.array(
            [self._call(data.of_replicates(rows.repeat(each)), single=True).mean() for each in counts.T]
        )
        if np.isnan(again).any():
            raise RunError(
                f"{self._place}: the metric has no value on some resamples, and so no standard error."
            )
        # A replicate's part is the number's covariance with how often it was drawn. That keeps procedures paired.
        again -= again[0]
        parts = ((counts - 1.0) * (again - again.mean())).sum(axis=1)
        error = again.std(ddof=1) * reuse.widening(len(values))
        unscaled = estimate(Summary(parts), reuse=reuse).se
        return values + (parts - parts.mean()) * (error / unscaled) if unscaled > 0 else values

    def reads(self, data: Trajectories) -> set[str]:
        """The variables that it asks for, as far as it gets on this block."""
        names: set[str] = set()
        with contextlib.suppress(Exception):
            self._plugin(data.recording_reads(names))
        return names

    def _call(self, data: Trajectories, *, single: bool = False) -> Floats:
        try:
            values = np.array(self._plugin(data), dtype=float)
        except InputError:
            raise
        except Exception as error:
            raise RunError(f"{self._place}: the metric raised {error!r}.") from error
        count = len(data["ssb"])
        if single and not values.ndim:
            if self._quantile is not None:
                raise InputError(
                    "this returns one number, which has no quantiles. Remove 'across'.", self._place
                )
            values = np.full(count, values)
        if values.shape != (count,):
            hint = "" if values.ndim else " For one number over all of them, add 'all_replicates: true'."
            raise RunError(
                f"{self._place}: a metric must return one finite value or NaN for each of the {count} replicates, "
                f"and this one returned shape {values.shape}.{hint}"
            )
        if np.isinf(values).any():
            raise RunError(
                f"{self._place}: a metric must return one finite value or NaN for each replicate, and this one "
                "returned infinity. Where a stock cannot replace itself, Bmsy and MSY are infinite, and Fmsy is 0."
            )
        return values
