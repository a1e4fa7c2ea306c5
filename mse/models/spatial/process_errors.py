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


def process_errors(patches: Patches, streams: Streams, years: range, last: Floats | None) -> Floats:
    """(replicate, year, patch), or zeros of size 1. They continue from `last`, (replicate, 1, patch), if known."""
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
    centre = _log_mean(spec, scale, freedom) if spec.bias_correction else 0.0
    previous = None
    if last is not None:
        standard = np.divide(last + centre, scale, out=np.zeros_like(last + scale + centre), where=scale > 0)
        previous = _to_normal(standard, spec.truncate, freedom)[:, 0]
    errors = autoregress(normals, 1.0, correlation, previous).transpose(0, 2, 1)
    return np.asarray(scale * _from_normal(errors, spec.truncate, freedom) - centre)


def _below(values: Floats | float, freedom: Floats | None) -> Floats:
    return np.asarray(ndtr(values) if freedom is None else stdtr(freedom, values))


def _from_normal(normals: Floats, truncate: float | None, freedom: Floats | None) -> Floats:
    if truncate is None:
        return normals
    # The lower tail is the accurate one, and the distribution is symmetric.
    tail = _below(-truncate, freedom)
    below = tail + (1 - 2 * tail) * ndtr(-np.abs(normals))
    return np.asarray(np.copysign(ndtri(below) if freedom is None else stdtrit(freedom, below), normals))


def _to_normal(errors: Floats, truncate: float | None, freedom: Floats | None) -> Floats:
    """The inverse. An estimated error beyond the truncation counts as a one-in-a-thousand one."""
    if truncate is None:
        return errors
    tail = _below(-truncate, freedom)
    share = (_below(-np.abs(errors), freedom) - tail) / (1 - 2 * tail)
    return np.asarray(np.copysign(ndtri(np.maximum(share, 1e-3)), errors))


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
