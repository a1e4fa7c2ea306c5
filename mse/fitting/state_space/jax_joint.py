"""The derivatives of any state-space model, by JAX."""

import numpy as np

from mse.assessment.state_space import banded
from mse.assessment.state_space.likelihood import joint
from mse.assessment.state_space.model import Model
from mse.assessment.state_space.parameters import Maths
from mse.assessment.state_space.sources import Data
from mse.core.arrays import Floats
from mse.fitting.jax_maths import Array, compiled, jax, jnp

_MATHS = Maths(jnp, jax.scipy.special.log_ndtr, jax.scipy.special.gammaln)


class Programs:
    """Compiled once for a model. The data are arguments, so every refit uses the same programs.

    States that are far enough apart share no term. So one product of the Hessian with a comb of such states gives
    all their columns, and a few combs give the whole band.
    """

    def __init__(self, model: Model) -> None:
        years, each_year = model.shape
        column, depth = np.indices((years * each_year, (model.reach + 1) * each_year))
        row, period = column + depth, min(2 * model.reach + 1, years) * each_year
        self.in_band = (row < len(row)) & (row // each_year - column // each_year <= model.reach)
        self.places = (column % period)[self.in_band], row[self.in_band]
        self.combs = 1.0 * (np.arange(len(row)) % period == np.arange(period)[:, None])

        def value(states: Array, theta: Array, data: Data) -> Array:
            return joint(model, data, states, theta, _MATHS)

        def products(states: Array, theta: Array, data: Data, combs: Array) -> Array:
            _, times_hessian = jax.linearize(lambda own: jax.grad(value)(own, theta, data), states)
            return jax.vmap(times_hessian)(combs)

        def trace(states: Array, theta: Array, data: Data, combs: Array, weights: Array) -> Array:
            return (products(states, theta, data, combs) * weights).sum()

        def moved(theta: Array, states: Array, data: Data, direction: Array) -> Array:
            here, slope = jax.jvp(lambda own: value(own, theta, data), (states,), (direction,))
            return here - slope / 2

        self.gradient = compiled(jax.value_and_grad(value))
        self.products = compiled(products)
        self.trace_gradients = compiled(jax.grad(trace, (0, 1)))
        self.moved_gradient = compiled(jax.grad(moved))


class JaxJoint:
    def __init__(self, programs: Programs, data: Data) -> None:
        self._programs = programs
        self._data, self._combs = jax.device_put((data, programs.combs))

    def gradient(self, states: Floats, theta: Floats) -> tuple[float, Floats]:
        value, gradient = self._programs.gradient(states, theta, self._data)
        return float(value), np.array(gradient)

    def hessian(self, states: Floats, theta: Floats) -> Floats:
        programs = self._programs
        band = np.zeros(programs.in_band.shape)
        band[programs.in_band] = np.asarray(programs.products(states, theta, self._data, self._combs))[
            programs.places
        ]
        return band

    def marginal_gradient(self, states: Floats, theta: Floats, factor: Floats) -> Floats:
        """Of J + trace(S H) / 2 - v' (dJ/du) / 2, where S is H's inverse and H v is that trace's gradient in u."""
        programs, inverse = self._programs, banded.inverse_in_band(factor)
        inverse[:, 1:] *= 2  # each entry under the diagonal stands for its mirror too
        weights = np.zeros(programs.combs.shape)
        weights[programs.places] = inverse[programs.in_band]
        in_states, in_theta = programs.trace_gradients(states, theta, self._data, self._combs, weights)
        direction = banded.solve(factor, np.array(in_states))
        rest = programs.moved_gradient(theta, states, self._data, direction)
        return np.asarray(np.add(np.asarray(in_theta) / 2, np.asarray(rest)))
