"""NUTS, started from the mode and its curvature."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpyro.infer.hmc import hmc
from numpyro.infer.hmc_util import dual_averaging
from numpyro.infer.util import ParamInfo

from mse.core.arrays import Flags, Floats, Integers
from mse.fitting.bayesian.mode import Mode, Objective, Tick, in_threads
from mse.fitting.jax_maths import Array, compiled, jax, jnp, xp

_TREE_DEPTH = 9
_MODE_WEIGHT = 5  # the curvature at the mode counts as this many warm-up draws


@dataclass(frozen=True)
class Chains:
    positions: Floats  # (chain, draw, parameter)
    divergent: Flags  # (chain, draw)
    steps: Integers  # (chain, draw), gradients per draw


@dataclass(frozen=True)
class _Straightened:
    """Coordinates in which chosen lognormal parameters go as their log when small, and as themselves when large.

    Data often fix the sum of a few year classes, and not which of them was the strong one. In logs that is an
    L-shaped ridge that chains seldom cross, and here it is a straight line.
    """

    sds: Floats  # of the log, for a unit of position; 0 for the other parameters

    def position(self, point: Array) -> tuple[Array, Array]:
        """The sampler's usual coordinates of a point, and the log of each one's slope."""
        chosen, sds = self.sds > 0, np.where(self.sds > 0, self.sds, 1.0)
        scaled = xp.where(chosen, sds * point, 0.0)
        log_size = xp.log(xp.logaddexp(0.0, scaled))
        log_slope = -xp.logaddexp(0.0, -scaled) - log_size
        return xp.where(chosen, log_size / sds, point), xp.where(chosen, log_slope, 0.0)

    def point(self, position: Floats) -> Floats:
        size = np.exp(self.sds * position)
        scaled = size + np.log(-np.expm1(-size))
        return np.asarray(np.divide(scaled, self.sds, out=position.copy(), where=self.sds > 0))


class Sampler:
    """NUTS in coordinates where the posterior is near a standard normal.

    The first two thirds of the warm-up use the curvature at the mode. What all chains saw then corrects that
    metric, and the last third tunes the step again. `potential(position, data)` is compiled once, for all
    chains and for any data of the same shape.
    """

    def __init__(
        self, potential: Callable[[Array, Any], Array], year_classes: Floats, warmup: int, acceptance: float
    ) -> None:
        """`year_classes` is each recruitment deviation's prior SD, and 0 for the other parameters."""
        self._straight = _Straightened(year_classes)

        def whitened(centre: Array, root: Array, data: Any) -> Callable[[Array], Array]:
            def density(offset: Array) -> Array:
                position, log_slopes = self._straight.position(centre + root @ offset)
                return potential(position, data) - log_slopes.sum()

            return density

        start, step = hmc(potential_fn_gen=whitened, algo="NUTS")
        self._tuning, self._exploring = warmup // 3, warmup - warmup // 3

        # NumPyro's own tuning restarts a few iterations before its end, and can leave a step that is too long.
        start_tuner, tune = dual_averaging()

        def begin(point: Any, key: Array, arguments: Any) -> Any:
            options = {"adapt_step_size": False, "adapt_mass_matrix": False, "trajectory_length": None}
            state = start(
                point, 0, step_size=0.1, max_tree_depth=_TREE_DEPTH, model_args=arguments, rng_key=key, **options
            )  # fmt: skip
            return state, start_tuner(np.log(0.5))

        def advance(state: Any, tuner: Any, arguments: Any) -> Any:
            state = step(state, model_args=arguments)
            tuned = tune(acceptance - state.accept_prob, tuner)
            tuner = jax.tree.map(lambda new, old: jnp.where(state.i <= self._tuning, new, old), tuned, tuner)
            trial, average = tuner[:2]
            size = jnp.exp(jnp.where(state.i < self._tuning, trial, average))
            return state._replace(adapt_state=state.adapt_state._replace(step_size=size)), tuner

        self._begin, self._step = compiled(begin), compiled(advance)

    def run(
        self, objective: Objective, mode: Mode, data: Any, *, chains: int, draws: int, seed: int,
        tick: Tick = lambda: None,
    ) -> Chains:  # fmt: skip
        """`tick` is called after each iteration, from any thread."""
        keys = jax.random.split(jax.random.PRNGKey(seed), (2, chains))
        straight = self._straight
        centre = straight.point(mode.position)

        def walk(starts: list[Floats], root: Floats, keys: Array, iterations: int) -> list[Any]:
            """Offsets, gradients, divergences and steps, each by (chain, iteration)."""
            arguments, states, stop = jax.device_put((centre, root, data)), [], threading.Event()
            for start, key in zip(starts, keys, strict=True):
                (position, log_slopes), pull_back = jax.vjp(straight.position, start)
                value, gradient = objective(np.asarray(position))
                (gradient,) = pull_back((gradient, -np.ones_like(gradient)))
                point = ParamInfo(
                    np.linalg.solve(root, start - centre), value - log_slopes.sum(), gradient @ root
                )
                state = self._begin(point, key, arguments)
                # JAX's weakly typed values would have the step compiled a second time.
                states.append(jax.tree.map(lambda leaf: jnp.asarray(np.asarray(leaf)), state))
            self._step(*states[0], arguments)  # compiled here, so that the threads do not each do it

            def chain(begun: Any) -> list[Any]:
                state, tuner = begun
                rows: list[Any] = []
                while len(rows) < iterations and not stop.is_set():
                    state, tuner = self._step(state, tuner, arguments)
                    rows.append(jax.device_get((state.z, state.z_grad, state.diverging, state.num_steps)))
                    tick()
                return rows

            walks = in_threads(chain, states, stop)
            return [np.array([[row[part] for row in rows] for rows in walks]) for part in range(4)]

        randoms = (np.random.default_rng([seed, chain]) for chain in range(chains))
        starts = [straight.point(_dispersed(objective, mode, random)) for random in randoms]
        root = np.exp(-straight.position(centre)[1])[:, None] * mode.root
        offsets, gradients, _, _ = walk(starts, root, keys[0], self._exploring)
        starts, settled = list(centre + offsets[:, -1] @ root.T), slice(self._exploring // 5, None)
        root = root @ _correction(offsets[:, settled], gradients[:, settled])
        offsets, _, divergent, steps = (
            part[:, self._tuning :] for part in walk(starts, root, keys[1], self._tuning + draws)
        )
        return Chains(straight.position(centre + offsets @ root.T)[0], divergent, steps)


def _power(matrix: Floats, exponent: float) -> Floats:
    values, axes = np.linalg.eigh(matrix)
    return np.asarray((axes * np.maximum(values, 1e-12) ** exponent) @ axes.T)


def _correction(offsets: Floats, gradients: Floats) -> Floats:
    """The root of the geometric mean of the draws' covariance and the inverse of the gradients'.

    On a bent ridge the first is too wide and the second too narrow. For a normal posterior their sampling
    errors cancel, so a few hundred draws are enough for a dense metric.
    """

    def covariance(values: Floats) -> Floats:
        values = values.reshape(-1, values.shape[-1])
        values = values - values.mean(axis=0)
        return np.asarray(
            (values.T @ values + _MODE_WEIGHT * np.eye(values.shape[1])) / (len(values) + _MODE_WEIGHT)
        )

    half, inverse = (_power(covariance(gradients), exponent) for exponent in (0.5, -0.5))
    return _power(inverse @ _power(half @ covariance(offsets) @ half, 0.5) @ inverse, 0.5)


def _dispersed(objective: Objective, mode: Mode, random: np.random.Generator) -> Floats:
    """A draw of the normal approximation, pulled towards the mode until the posterior finds it plausible."""
    offset = mode.root @ random.standard_normal(mode.position.size)
    while True:
        value, gradient = objective(mode.position + offset)
        if value < mode.objective + offset.size + 10 and np.isfinite(gradient).all():
            return np.asarray(mode.position + offset)
        offset *= 0.7
