"""Symmetric banded matrices. `band[j, d]` is the entry of column j that lies d rows under the diagonal."""

import math

import numpy as np

from mse.core.arrays import Floats
from mse.core.jit import kernel


@kernel
def factorise(band: Floats) -> bool:
    """Overwrite a matrix with its lower Cholesky factor, L. False if it is not positive definite."""
    size, width = band.shape
    for j in range(size):
        column, depth = band[j], min(width, size - j)
        if not 0 < column[0] < math.inf:
            return False
        scale = 1 / math.sqrt(column[0])
        for d in range(depth):
            column[d] *= scale
        for d in range(1, depth):
            later, rest, factor = band[j + d], column[d:], column[d]
            for k in range(depth - d):
                later[k] -= factor * rest[k]
    return True


@kernel
def solve_upper(factor: Floats, values: Floats) -> Floats:
    """x in L' x = values. Of standard normal values, x has the inverse of the matrix as its covariance."""
    size, width = factor.shape
    x = values.copy()
    for j in range(size - 1, -1, -1):
        left = x[j]
        for d in range(1, min(width, size - j)):
            left -= factor[j, d] * x[j + d]
        x[j] = left / factor[j, 0]
    return x


@kernel
def solve(factor: Floats, values: Floats) -> Floats:
    """x in L L' x = values."""
    size, width = factor.shape
    x = values.copy()
    for j in range(size):
        x[j] = own = x[j] / factor[j, 0]
        for d in range(1, min(width, size - j)):
            x[j + d] -= factor[j, d] * own
    return solve_upper(factor, x)


@kernel
def inverse_in_band(factor: Floats) -> Floats:
    """The entries of the matrix's inverse that lie within the band, by Takahashi's recursion."""
    size, width = factor.shape
    inverse = np.zeros_like(factor)
    for j in range(size - 1, -1, -1):
        column, own, depth = factor[j], inverse[j], min(width, size - j)
        for d in range(1, depth):
            later = inverse[j + d]
            across = later[0] * column[d]
            for k in range(1, depth - d):
                own[d + k] += later[k] * column[d]
                across += later[k] * column[d + k]
            own[d] += across
        scale = diagonal = 1 / column[0]
        for d in range(1, depth):
            own[d] *= -scale
            diagonal -= own[d] * column[d]
        own[0] = diagonal * scale
    return inverse
