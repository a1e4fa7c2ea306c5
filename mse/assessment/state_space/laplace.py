"""The marginal likelihood by Laplace's approximation: L = J + (log det H) / 2 - n log(2 pi) / 2 at the best states."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from mse.assessment.state_space import banded
from mse.assessment.state_space.densities import HALF_LOG_TWO_PI
from mse.core.arrays import Floats

# The gain is twice the fall in J that a further step promises. These are tight because the gradient of L is
# differenced, and because a small SD makes log det H follow the slightest error in the states.
_GAIN, _GRADIENT = 1e-16, 1e-6
_ROUNDING = (
    1e-12  # a gain under this, which a true Newton step did not lower, is all that the arithmetic allows
)
_SLOW = 0.1  # a gain that falls less than to this share calls for a new Hessian
_LONGEST_STEP = 3.0  # in any log
_MOST_STEPS = 200


class Joint(Protocol):
    """A compiled joint negative log likelihood, J. The states are flat, year after year."""

    def gradient(self, states: Floats, theta: Floats) -> tuple[float, Floats]:
        """J, and its gradient in the states."""

    def hessian(self, states: Floats, theta: Floats) -> Floats:
        """The band of its Hessian in the states, H."""

    def marginal_gradient(self, states: Floats, theta: Floats, factor: Floats) -> Floats:
        """The gradient of L in the fixed effects, given the best states and the Cholesky factor of H."""


class Marginal(NamedTuple):
    """L at one vector of fixed effects."""

    theta: Floats
    value: float
    gradient: Floats
    states: Floats
    factor: Floats  # of H


def marginal(joint: Joint, theta: Floats, states: Floats, factor: Floats | None = None) -> Marginal | None:
    """Newton's method from `states`, or None if it finds no minimum.

    A Hessian costs many gradients, so its `factor` serves for as long as the steps converge fast.
    """
    value, gradient = joint.gradient(states, theta)
    fresh, was_fresh, exact, last_gain = False, False, False, math.inf
    for _ in range(_MOST_STEPS):
        if not math.isfinite(value):
            return None
        if factor is None:
            factor, exact = _factor(joint.hessian(states, theta))
            if factor is None:
                return None
            fresh = True
        step = banded.solve(factor, gradient)
        gain = float((gradient * step).sum())
        slow = not gain < _SLOW * last_gain
        done = (gain < _GAIN and np.abs(gradient).max() < _GRADIENT) or (
            slow and was_fresh and gain < _ROUNDING
        )
        if done and fresh:
            return _at_minimum(joint, theta, value, states, factor) if exact else None
        if not fresh and (done or slow):
            factor = None
            continue
        length = min(1.0, _LONGEST_STEP / np.abs(step).max())
        for _ in range(30 if fresh else 1):
            trial = states - length * step
            new_value, new_gradient = joint.gradient(trial, theta)
            if new_value <= value + 1e-11 * (1 + abs(value)):
                states, value, gradient, last_gain, was_fresh = trial, new_value, new_gradient, gain, fresh
                break
            length /= 2
        else:
            if fresh:
                return None
            factor = None
        fresh = False
    return None


def _factor(band: Floats) -> tuple[Floats | None, bool]:
    """And whether it is exact. Away from the minimum H may need a larger diagonal to give a step downhill."""
    for damping in (0.0, *4.0 ** np.arange(-1, 16)):
        factor = band.copy()
        factor[:, 0] += damping
        if banded.factorise(factor):
            return factor, not damping
    return None, False


def _at_minimum(joint: Joint, theta: Floats, value: float, states: Floats, factor: Floats) -> Marginal | None:
    value += float(np.log(factor[:, 0]).sum()) - len(states) * HALF_LOG_TWO_PI
    gradient = joint.marginal_gradient(states, theta, factor)
    return Marginal(theta, value, gradient, states, factor) if np.isfinite(gradient).all() else None
