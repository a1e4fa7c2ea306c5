"""Finds a model's estimates, for its own data or for others of the same shape."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from mse.assessment.state_space.laplace import Joint, Marginal, marginal
from mse.assessment.state_space.likelihood import joint as plain_joint
from mse.assessment.state_space.model import Model
from mse.assessment.state_space.optimiser import curvature, descend, pressed
from mse.assessment.state_space.parameters import CORRELATION, DISTANCE, SD
from mse.assessment.state_space.sam_type import SamTypeJoint, is_sam_type
from mse.assessment.state_space.sources import Data
from mse.assessment.state_space.start import starting_values
from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError, RunError, first_few
from mse.fitting import require_extra
from mse.fitting.checks import GRADIENT
from mse.fitting.state_space.estimates import FLAT, Estimates, near_limits

_GAIN, _CLOSE_ENOUGH, _STALLED = 1e-9, 1e-6, 1e-3  # expected gains in the log likelihood
_REFIT_GAIN = 2e-8
_FIRST_CURVATURE = 50.0  # a guess, for each fixed effect on its link's scale
_ROUNDS = 5
_UNREAD = 1e-7  # a gradient that is only rounding
_NO_STATES = (
    "the numbers and F have no best values, even at the starting values of the parameters. The data may be too few "
    "for this structure. Check for a break in F, or a group of ages, that has no catch of its own."
)


class Fitter:
    """Making one compiles the likelihood, and checks it against the plain one."""

    def __init__(self, model: Model, data: Data, *, use_jax: bool = False) -> None:
        self.model, self.data = model, data
        self.uses_jax = use_jax or not is_sam_type(model)
        self.limits = np.array([each.link.limits for each in model.fixed_effects]).reshape(-1, 2).T
        self.joint: Callable[[Data], Joint] = partial(SamTypeJoint, model)
        if self.uses_jax:
            require_extra("a state-space model that is not of the SAM type")
            from mse.fitting.state_space.jax_joint import JaxJoint, Programs

            self.joint = partial(JaxJoint, Programs(model))
        joint = self.joint(data)
        self.start = self._started(joint, data)
        check_compiled(model, data, joint, self.start)
        if not (read := self._informed(joint, self.start)).all():
            effects = [model.fixed_effects[index] for index in np.flatnonzero(~read)]
            raise InputError(
                f"the data cannot inform {first_few([each.name for each in effects], 4)}: no observation depends on "
                "it. Hold it at a number, or join it to a group that has data.",
                effects[0].place,
            )

    def fit(self, data: Data | None = None) -> Estimates:
        """From the starting values, with the curvature that gives the standard errors."""
        joint = self.joint(data or self.data)
        here = self.search(joint, self._started(joint, data) if data else self.start)
        for remaining in range(_ROUNDS, 0, -1):
            hessian, response = curvature(joint, here, ~pressed(here, self.limits))
            inverse = _positive_inverse(hessian)
            gain = float(here.gradient @ inverse @ here.gradient) / 2
            if remaining == 1 or (gain < _CLOSE_ENOUGH and (np.abs(here.gradient) < GRADIENT / 2).all()):
                break
            if (better := descend(joint, here, inverse, self.limits, min(_GAIN, gain / 100)).best) is here:
                break
            here = better
        return Estimates(self.model, data or self.data, here, hessian, response)

    def search(self, joint: Joint, start: Marginal) -> Marginal:
        """The estimates alone."""
        effects = self.model.fixed_effects
        guess = np.eye(len(effects)) / _FIRST_CURVATURE
        # While the predictions are far off, free SDs would swell until the states had several minima.
        of_errors = np.array([each.link in (SD, CORRELATION, DISTANCE) for each in effects], bool)
        rough = descend(joint, start, guess * ~of_errors, self.limits, 0.5)
        best = self._descend(joint, rough.best, rough.inverse_hessian + guess * of_errors)
        # A link is flat near its ends, so a parameter that overshoots may never come back by itself.
        if (stuck := near_limits(effects, best.theta)).any():
            again = marginal(joint, np.where(stuck, start.theta, best.theta), best.states)
            if again and (other := self._descend(joint, again, guess)).value < best.value:
                return other
        return best

    def _descend(
        self, joint: Joint, here: Marginal, inverse: Floats, gain: float = _GAIN, free: Any = True
    ) -> Marginal:
        """A search that stalls has learnt a false curvature, and starts afresh."""
        for _ in range(_ROUNDS):
            descent = descend(joint, here, inverse, self.limits, gain)
            stalled = descent.gain > _STALLED and descent.best.value < here.value - _STALLED
            here, inverse = descent.best, np.eye(len(inverse)) * free / _FIRST_CURVATURE
            if not stalled:
                break
        return here

    def refit(self, data: Data, full: Estimates) -> tuple[Marginal | None, bool]:
        """From the `full` fit, with the fixed effects that these data do not touch held. And whether it converged."""
        joint = self.joint(data)
        if (here := marginal(joint, full.best.theta, full.best.states)) is None:
            return None, False
        free = self._informed(joint, here)
        inverse = _positive_inverse(full.hessian * np.outer(free, free), least=1.0)
        inverse += np.diag(free & ~inverse.any(axis=0))
        best = self._descend(joint, here, inverse, _REFIT_GAIN, free)
        return best, bool((np.abs(best.gradient) < 10 * GRADIENT)[~pressed(best, self.limits)].all())

    def _started(self, joint: Joint, data: Data) -> Marginal:
        with np.errstate(all="ignore"):
            start = marginal(joint, *starting_values(self.model, data))
        if start is None:
            raise RunError(_NO_STATES)
        return start

    def _informed(self, joint: Joint, at: Marginal) -> Flags:
        """Whether the likelihood depends on each fixed effect at all. A gradient is never zero by chance twice."""
        nearby = marginal(joint, at.theta + 0.01 * np.cos(np.arange(len(at.theta))), at.states, at.factor)
        return np.asarray(np.maximum(np.abs(at.gradient), np.abs((nearby or at).gradient)) > _UNREAD)


def _positive_inverse(hessian: Floats, least: float = FLAT) -> Floats:
    """The inverse of a positive definite matrix near it. Rows of zeros stay so."""
    curvatures, axes = np.linalg.eigh(hessian)
    moves = hessian.any(axis=0)
    return np.asarray((axes / np.maximum(np.abs(curvatures), least)) @ axes.T * np.outer(moves, moves))


def check_compiled(model: Model, data: Data, joint: Joint, at: Marginal) -> None:
    """A compiler can be silently wrong. So compare each compiled function with differences of the one before."""
    random, step = np.random.default_rng(0), 1e-5
    states, theta = at.states + 0.01 * random.standard_normal(len(at.states)), at.theta
    along, across = random.standard_normal(len(states)), random.standard_normal(len(theta))
    value, gradient = joint.gradient(states, theta)
    above, below = (plain_joint(model, data, states + sign * step * along, theta) for sign in (1, -1))
    curved = np.subtract(*(joint.gradient(states + sign * step * along, theta)[1] for sign in (1, -1))) / (
        2 * step
    )
    band = joint.hessian(states, theta)
    lower = sparse.dia_array((band.T, -np.arange(band.shape[1])), shape=(len(band), len(band)))
    product = lower @ along + lower.T @ along - band[:, 0] * along
    # Each is a gap and the size of the numbers behind it.
    gaps: dict[str, tuple[Any, Any]] = {
        "likelihood": (value - plain_joint(model, data, states, theta), 1e-4 * (abs(value) + len(states))),
        "gradient": (gradient @ along - (above - below) / (2 * step), np.linalg.norm(gradient)),
        "Hessian": (np.linalg.norm(product - curved), np.linalg.norm(curved)),
    }
    up, down = (marginal(joint, theta + sign * step * across, at.states, at.factor) for sign in (1, -1))
    if up and down:
        slope = (up.value - down.value) / (2 * step)
        gaps["marginal gradient"] = (at.gradient @ across - slope, 10 * (np.linalg.norm(at.gradient) + 10))
    for name, (gap, size) in gaps.items():
        if not abs(gap) <= 1e-4 * size:
            raise RunError(
                f"the compiled {name} differs from its plain evaluation by {abs(gap):.3g}, so nothing was fitted. "
                "This is a fault of the program or its compiler: please report it, with your versions of numba and JAX."
            )
