"""The terms that the joint likelihood is made of."""

import math
from typing import NamedTuple

import numpy as np

from mse.assessment.state_space.parameters import Array, Point

HALF_LOG_TWO_PI = math.log(2 * math.pi) / 2


class Term(NamedTuple):
    """A negative log density: half the sum of the squared scores, plus the rest."""

    scores: Array  # (year, k): independent and standard normal under the model; 0 where there is none
    rest: Array

    @property
    def value(self) -> Array:
        return (self.scores**2).sum() / 2 + self.rest


def normal(at: Point, errors: Array, sd: Array, counted: Array) -> Term:
    """Of independent errors, where they are `counted`."""
    xp = at.xp
    sd = xp.where(counted, sd, 1.0)
    constants = xp.broadcast_to(xp.where(counted, xp.log(sd) + HALF_LOG_TWO_PI, 0.0), errors.shape)
    return Term(xp.where(counted, errors / sd, 0.0), constants.sum())


def given_year_before(at: Point, errors: Array, sd: Array, rho: Array) -> tuple[Array, Array]:
    """The innovations of AR(1) errors and their SDs. `rho` is by year, and 0 where the process starts."""
    before = at.xp.concatenate([errors[:1], errors[:-1]])
    return errors - rho * before, sd * at.xp.sqrt(1 - rho**2)


def given_younger(at: Point, errors: Array, sd: Array, rho: Array, neighbours: Array) -> tuple[Array, Array]:
    """The same over ages. An error has the correlation `rho` with its neighbours, as they have with each other."""
    count = neighbours.sum(axis=1)
    slope = rho / (1 + np.maximum(count - 1, 0) * rho)
    expected = sd * slope * ((errors / sd) @ neighbours.T.astype(float))
    return errors - expected, sd * at.xp.sqrt(1 - count * rho * slope)


def log_between(at: Point, low: Array, high: Array) -> Array:
    """log(Phi(high) - Phi(low)), taken in the nearer tail so that it cannot underflow."""
    xp, log_cdf = at.xp, at.maths.log_normal_cdf
    upper_tail = low + high > 0
    near, far = log_cdf(xp.where(upper_tail, -low, high)), log_cdf(xp.where(upper_tail, -high, low))
    return near + xp.log1p(-xp.exp(far - near))
