"""Minimises the marginal likelihood. BFGS is written out so that a refit can go on with the curvature it has learnt."""

from typing import NamedTuple

import numpy as np

from mse.assessment.state_space.laplace import Joint, Marginal, marginal
from mse.core.arrays import Flags, Floats

_LONGEST_STEP = 1.0  # in any fixed effect, on its link's scale
_DIFFERENCE = 1e-4
_NOISE = 1e-7  # a change in L so small that it may be rounding
_MOST_ITERATIONS = 1000


class Descent(NamedTuple):
    best: Marginal
    inverse_hessian: Floats
    gain: float  # the fall in L that is still expected


def descend(
    joint: Joint, start: Marginal, inverse_hessian: Floats, limits: Floats, tolerance: float
) -> Descent:
    """Until the expected gain is under `tolerance`. `limits` are (2, fixed effect).

    A fixed effect whose row of `inverse_hessian` is zero stays where it is.
    """
    here, inverse, gain = start, inverse_hessian, np.inf
    for _ in range(_MOST_ITERATIONS):
        free = ~pressed(here, limits)
        step = -_conditional(inverse, free) @ here.gradient
        gain = -float(here.gradient @ step) / 2
        if gain <= tolerance or (there := _line_search(joint, here, step, limits)) is None:
            break
        moved, change = there.theta - here.theta, there.gradient - here.gradient
        if (bend := moved @ change) > 0:
            image = inverse @ change
            cross = np.outer(image, moved)
            inverse = (
                inverse + ((1 + change @ image / bend) * np.outer(moved, moved) - cross - cross.T) / bend
            )
        else:  # L is not convex here, so the steps were too timid
            inverse = 2 * inverse
        here = there
    return Descent(here, inverse, gain)


def pressed(at: Marginal, limits: Floats) -> Flags:
    """The fixed effects that are at a limit and would go further."""
    return np.asarray(
        ((at.theta <= limits[0]) & (at.gradient > 0)) | ((at.theta >= limits[1]) & (at.gradient < 0))
    )


def _conditional(inverse: Floats, free: Flags) -> Floats:
    """The inverse Hessian when only the `free` effects move."""
    for held in np.flatnonzero(~free):
        if inverse[held, held] > 0:
            inverse = inverse - np.outer(inverse[held], inverse[held]) / inverse[held, held]
    return inverse if free.all() else inverse * np.outer(free, free)


def _line_search(joint: Joint, here: Marginal, step: Floats, limits: Floats) -> Marginal | None:
    length = min(1.0, _LONGEST_STEP / np.abs(step).max())
    for _ in range(15):
        theta = np.clip(here.theta + length * step, *limits)
        there, slope = marginal(joint, theta, here.states, here.factor), here.gradient @ (theta - here.theta)
        if there is not None and there.value <= here.value + 1e-4 * min(slope, 0.0):
            return there
        if abs(slope) < _NOISE:
            break
        # To the minimum of the parabola through what is known.
        bend = np.inf if there is None else there.value - here.value - slope
        length *= np.clip(-slope / (2 * bend), 0.1, 0.5) if bend > 0 else 0.5
    return None


def curvature(joint: Joint, at: Marginal, free: Flags) -> tuple[Floats, Floats]:
    """The Hessian of L, and the derivatives of the best states (state, fixed effect), by central differences.

    They are zero for an effect that is not `free`, or beside which the states have no minimum.
    """
    hessian, response = np.zeros((len(free), len(free))), np.zeros((len(at.states), len(free)))
    for index in np.flatnonzero(free):
        step = _DIFFERENCE * (np.arange(len(free)) == index)
        above = marginal(joint, at.theta + step, at.states, at.factor)
        below = above and marginal(joint, at.theta - step, 2 * at.states - above.states, at.factor)
        if above and below:
            hessian[index] = (above.gradient - below.gradient) / (2 * _DIFFERENCE)
            response[:, index] = (above.states - below.states) / (2 * _DIFFERENCE)
    done = hessian.any(axis=1)
    return (hessian + hessian.T) / 2 * np.outer(done, done), response
