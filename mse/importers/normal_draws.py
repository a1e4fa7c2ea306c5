"""Draws from the normal approximation at a best fit."""

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place

_BATCH = 100  # draws; a matrix product's rounding depends on its shape
_ROUNDING, _REFUSED = 1e-4, 0.01  # shares of the variance that repairing a matrix may change
_MEND = "Check that the fit converged, or leave out the draws with --best-fit."


def normal_draws(
    mean: Floats,
    matrix: Floats,
    count: int,
    place: Place,
    warnings: list[str],
    *,
    precision: bool = False,
    seed: int = 1,
) -> Floats:
    """(draw, value), given their covariance or its inverse. Raising `count` leaves the earlier draws as they are.

    A covariance may be singular, as it is with derived or fixed values. One that is a little short of positive
    semi-definite is repaired, with a warning if rounding cannot explain it.
    """
    mean, matrix = np.asarray(mean, float), np.asarray(matrix, float)
    name = "precision" if precision else "covariance"
    if mean.ndim != 1 or not mean.size or matrix.shape != (mean.size, mean.size):
        raise InputError(
            f"the {name} matrix does not have a row and a column for each estimate. {_MEND}", place
        )
    if not (np.isfinite(mean).all() and np.isfinite(matrix).all()):
        raise InputError(f"the estimates or their {name} matrix have missing values. {_MEND}", place)
    refusal = InputError(f"the {name} matrix is not positive definite. {_MEND}", place)
    if (matrix.diagonal() < 0).any():
        raise refusal
    # As correlations, so that values of very different sizes keep their accuracy.
    scale = np.sqrt(matrix.diagonal())
    divisor = np.where(scale > 0, scale, 1.0)
    with np.errstate(over="ignore"):
        unit = matrix / divisor / divisor[:, None]
    np.fill_diagonal(unit, 1.0)
    if np.abs(unit).max() > 1 + _REFUSED or np.abs(unit - unit.T).max() > _REFUSED:
        raise refusal
    eigenvalues, vectors = np.linalg.eigh((unit + unit.T) / 2)
    if precision:
        if eigenvalues[0] <= mean.size * np.finfo(float).eps or not scale.all():
            raise refusal
        root = (vectors / np.sqrt(eigenvalues)) @ vectors.T / scale[:, None]
    else:
        lost = -eigenvalues.clip(max=0).sum() / mean.size
        if lost > _REFUSED:
            raise refusal
        if lost > _ROUNDING:
            warnings.append(
                f"The covariance matrix is not quite positive definite, so the draws come from a near one that "
                f"is. They differ by {lost:.2%} of the variance."
            )
        # The symmetric root is unique, so the draws do not depend on the signs that the library gives the vectors.
        root = (vectors * np.sqrt(eigenvalues.clip(0))) @ vectors.T
        root *= (scale / np.linalg.norm(root, axis=1))[:, None]
    generator = np.random.Generator(np.random.PCG64(seed))
    batches = [generator.standard_normal((_BATCH, mean.size)) @ root.T for _ in range(0, count, _BATCH)]
    return np.asarray(mean + np.vstack(batches)[:count])
