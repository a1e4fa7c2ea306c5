"""One-dimensional searches for many draws at once.

Every draw takes the same number of steps, so its answer does not depend on the others. (scipy's elementwise
solvers drop draws as they converge, which the kernels' fixed layout cannot follow.)
"""

from collections.abc import Callable

import numpy as np

from mse.core.arrays import Flags, Floats

_GOLDEN = (5**0.5 - 1) / 2
_GOLDEN_STEPS = 34
_SECANT_STEPS = 8


def peak(function: Callable[[Floats], Floats], grid: Floats, values: Floats) -> Floats:
    """Where `function` is highest, by golden section round its best `values` on `grid`, (point, draw)."""
    best, draws = values.argmax(axis=0), np.arange(grid.shape[1])
    low, high = grid[np.maximum(best - 1, 0), draws], grid[np.minimum(best + 1, len(grid) - 1), draws]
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


def crossing(function: Callable[[Floats], Floats], grid: Floats, values: Floats) -> tuple[Floats, Flags]:
    """Where `function` first falls to 0, by the Illinois method, and whether it does so on `grid`."""
    first, draws = (values <= 0).argmax(axis=0), np.arange(grid.shape[1])
    found = first > 0
    first = np.maximum(first, 1)
    old, new = grid[first - 1, draws], grid[first, draws]
    at_old, at_new = (
        np.where(found, values[first - 1, draws], 1.0),
        np.where(found, values[first, draws], 0.0),
    )
    for _ in range(_SECANT_STEPS):
        gap = at_new - at_old
        guess = new - at_new * (new - old) / np.where(gap == 0, np.inf, gap)
        at_guess = np.where(found, function(guess), 0.0)
        crossed = at_guess * at_new < 0
        old, at_old = np.where(crossed, new, old), np.where(crossed, at_new, at_old / 2)
        new, at_new = guess, at_guess
    return new, found
