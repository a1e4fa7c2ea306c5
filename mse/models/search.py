"""One-dimensional searches for many draws at once.

Every draw takes the same number of steps, so its answer does not depend on the others. (scipy's elementwise
solvers drop draws as they converge, which the kernels' fixed layout cannot follow.)
"""

from collections.abc import Callable

import numpy as np

from mse.core.arrays import Flags, Floats

_GOLDEN = (5**0.5 - 1) / 2
_GOLDEN_STEPS = 34
_SECANT_STEPS = 10


def peak(function: Callable[[Floats], Floats], grid: Floats, values: Floats) -> Floats:
    """Where `function` is highest, by golden section round the best of its `values`, (point of `grid`, draw)."""
    best = values.argmax(axis=0)
    low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = function(left), function(right)
    for _ in range(_GOLDEN_STEPS):
        lower = at_left >= at_right  # a tie is a collapsed stock, so the peak is to the left
        low, high = np.where(lower, low, left), np.where(lower, right, high)
        new = np.where(lower, high - _GOLDEN * (high - low), low + _GOLDEN * (high - low))
        at_new = function(new)
        left, right = np.where(lower, new, right), np.where(lower, left, new)
        at_left, at_right = np.where(lower, at_new, at_right), np.where(lower, at_left, at_new)
    return np.asarray(np.where(at_left >= at_right, left, right))


def crossing(function: Callable[[Floats], Floats], grid: Floats, rough: Floats) -> tuple[Floats, Flags]:
    """Where `function` first falls to 0, by the Illinois method, and whether it does so within `grid`.

    Its `rough` values, (point, draw), need only place that within one step of the grid.
    """
    first = np.where((rough <= 0).any(axis=0), (rough <= 0).argmax(axis=0), len(grid) - 1)
    old, new = grid[np.maximum(first - 2, 0)], grid[np.minimum(first + 1, len(grid) - 1)]
    at_old, at_new = function(old), function(new)
    found = (at_old > 0) & (at_new <= 0)
    at_old, at_new = np.where(found, at_old, 1.0), np.where(found, at_new, 0.0)
    for _ in range(_SECANT_STEPS):
        gap = at_new - at_old
        guess = new - at_new * (new - old) / np.where(gap == 0, np.inf, gap)
        at_guess = np.where(found, function(guess), 0.0)
        crossed = at_guess * at_new < 0
        old, at_old = np.where(crossed, new, old), np.where(crossed, at_new, at_old / 2)
        new, at_new = guess, at_guess
    return new, found
