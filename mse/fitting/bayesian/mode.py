"""The posterior mode and its normal approximation."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import minimize

from mse.core.arrays import Floats

Objective = Callable[[Floats], tuple[float, Floats]]  # negative log density, and its gradient
Tick = Callable[[], None]

_DIFFERENCE = 1e-5  # the parameters are scaled by their priors, so one step suits them all
_NEWTON_STEPS = 6
_STIFF = 4.0  # a direction's precision, when each parameter is scaled to a variance of 1
_STIFF_DIRECTIONS = 10


@dataclass(frozen=True)
class Mode:
    position: Floats
    objective: float
    gradient: Floats
    curvatures: Floats  # eigenvalues of the Hessian, rising
    axes: Floats  # its eigenvectors, in columns

    @property
    def root(self) -> Floats:
        """The symmetric square root of the covariance. An axis without curvature gets the prior's."""
        curvatures = np.where(self.curvatures > 0, self.curvatures, 1.0)
        return np.asarray((self.axes / np.sqrt(curvatures)) @ self.axes.T)


def _finite(objective: Objective) -> Objective:
    def guarded(position: Floats) -> tuple[float, Floats]:
        value, gradient = objective(position)
        if np.isfinite(value) and np.isfinite(gradient).all():
            return value, gradient
        return 1e15, np.zeros_like(position)  # makes the line search step back

    return guarded


def _with_curvature(objective: Objective, position: Floats) -> Mode:
    """The Hessian comes from differences of the exact gradient, which saves compiling a second program."""
    steps = _DIFFERENCE * np.eye(position.size)
    hessian = np.array([objective(position + step)[1] - objective(position - step)[1] for step in steps])
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / (4 * _DIFFERENCE))
    return Mode(position, *objective(position), curvatures, axes)


def _descend(objective: Objective, start: Floats, root: Floats, iterations: int) -> tuple[float, Floats]:
    def whitened(offset: Floats) -> tuple[float, Floats]:
        value, gradient = objective(start + root @ offset)
        return value, root.T @ gradient

    options: Any = {"maxiter": iterations, "maxcor": 30, "ftol": 1e-14, "gtol": 1e-7}
    result = minimize(whitened, np.zeros_like(start), jac=True, method="L-BFGS-B", options=options)
    return float(result.fun), start + root @ result.x


def find_mode(objective: Objective, starts: list[Floats]) -> Mode:
    """L-BFGS from each start, then from the best, again and again in the metric of its curvature."""
    objective = _finite(objective)
    identity = np.eye(starts[0].size)
    _, position = min((_descend(objective, start, identity, 250) for start in starts), key=lambda r: r[0])
    mode = _with_curvature(objective, position)
    for _ in range(_NEWTON_STEPS):
        if np.abs(mode.gradient).max() < 1e-5:
            break
        root = (mode.axes / np.sqrt(np.maximum(np.abs(mode.curvatures), 0.1))) @ mode.axes.T
        value, position = _descend(objective, mode.position, root, 200)
        if not value < mode.objective:
            break
        mode = _with_curvature(objective, position)
    return mode


def sample_normal(
    objective: Objective, mode: Mode, draws: int, seed: int, tick: Tick = lambda: None
) -> Floats:
    """(draw, parameter) from the normal approximation at the mode, bent to follow the posterior's ridge.

    Known catches make the posterior a narrow, curved ridge, and a straight normal draw leaves it: a stock
    can come out twice too large. So in the few stiffest directions each draw is centred on the ridge's
    crest, given its place in the other directions. If the posterior is normal, no draw moves.
    """
    root = mode.root
    hessian, spread = np.linalg.inv(root @ root), np.linalg.norm(root, axis=1)
    stiffness, axes = np.linalg.eigh(spread[:, None] * hessian * spread)
    count = min(_STIFF_DIRECTIONS, int((stiffness > _STIFF).sum()))
    stiff = (spread[:, None] * axes / np.sqrt(stiffness))[:, ::-1][:, :count]
    objective = _finite(objective)

    def bend(offset: Floats) -> Floats:
        centre = mode.position + offset - stiff @ (stiff.T @ hessian @ offset)

        def across(move: Floats) -> tuple[float, Floats]:
            value, gradient = objective(centre + stiff @ move)
            return value, stiff.T @ gradient

        if count:
            crest = minimize(across, np.zeros(count), jac=True, method="BFGS", options={"gtol": 0.3})
            offset = offset + stiff @ crest.x
        tick()
        return mode.position + offset

    offsets = np.random.default_rng(seed).standard_normal((draws, mode.position.size)) @ root
    return np.array(in_threads(bend, list(offsets), threading.Event()))


def in_threads(work: Callable[[Any], Any], items: list[Any], stop: threading.Event) -> list[Any]:
    """Compiled code releases the GIL. `stop` is set on leaving, so that Ctrl-C need not wait for long work."""
    pool = ThreadPoolExecutor(os.cpu_count() or 1)
    try:
        return list(pool.map(work, items))
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)
