"""Process errors of log growth: normal or Student t, truncated, and correlated through a normal copula."""

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from mse.core.arrays import Floats
from mse.core.streams import Streams, autoregress
from mse.models.quantities import Bounds
from mse.models.quantities.evaluator import CORRELATION, PROPORTION
from mse.models.spatial.patches import Patches
from mse.models.spatial.spec import ProcessError

_NODES = 200


def process_errors(patches: Patches, streams: Streams, years: range) -> Floats:
    """(replicate, year, patch), or zeros of size 1."""
    spec, evaluator = patches.spec.process_error, patches.evaluator
    if spec is None:
        return np.zeros((1, 1, 1))
    scale = patches.get(spec, "scale", Bounds(0, 5))
    shared = evaluator.number(spec, "patch_correlation", PROPORTION)[:, None, None]
    correlation = evaluator.number(spec, "autocorrelation", CORRELATION)[:, None]
    freedom = None
    if spec.degrees_of_freedom is not None:
        freedom = evaluator.number(spec, "degrees_of_freedom", Bounds(1))[:, None, None]
    if streams.deterministic:
        return np.zeros((1, 1, 1))

    own = np.stack([streams.normal(f"growth in {name}", years) for name in patches.map.patches], axis=1)
    normals = np.sqrt(1 - shared) * own + np.sqrt(shared) * streams.normal("growth", years)[:, None]
    errors = autoregress(normals, 1.0, correlation).transpose(0, 2, 1)
    if spec.truncate is not None:
        tail = ndtr(-spec.truncate) if freedom is None else stdtr(freedom, -spec.truncate)
        # The lower tail is the accurate one, and the distribution is symmetric.
        below = tail + (1 - 2 * tail) * ndtr(-np.abs(errors))
        errors = np.copysign(ndtri(below) if freedom is None else stdtrit(freedom, below), errors)
    return np.asarray(scale * errors - (_log_mean(spec, scale, freedom) if spec.bias_correction else 0.0))


def _log_mean(spec: ProcessError, scale: Floats, freedom: Floats | None) -> Floats:
    """log E[exp(error)], by Gauss-Legendre quadrature over the positive half of the range."""
    if spec.truncate is None:
        return scale**2 / 2
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    total, mass = np.zeros(()), np.zeros(())
    for x, weight in zip(spec.truncate * (nodes + 1) / 2, weights, strict=True):
        log_density = -(x**2) / 2 if freedom is None else -(freedom + 1) / 2 * np.log1p(x**2 / freedom)
        total = total + weight * np.exp(log_density) * np.cosh(scale * x)
        mass = mass + weight * np.exp(log_density)
    return np.log(total / mass)
