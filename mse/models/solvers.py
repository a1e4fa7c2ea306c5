"""One-dimensional searches for many draws at once.

A draw's steps depend on its own values alone, and so does its answer. (scipy's elementwise solvers drop draws as
they converge, which the kernels' fixed layout cannot follow.)
"""

from collections.abc import Callable

import numpy as np

from mse.core.arrays import Flags, Floats

_GOLDEN = (5**0.5 - 1) / 2
_GOLDEN_STEPS = 34
_SECANT_STEPS, _MOST_STEPS = 12, 250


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


def root(
    function: Callable[[Floats], Floats],
    start: Floats,
    guess: Floats | None = None,
    tolerance: float = 1e-12,
    residual: Floats | float = np.inf,
) -> tuple[Floats, Flags]:
    """Where a rising `function` of a positive number reaches 0, and whether that was found to a relative `tolerance`.

    Secant steps from `start` and `guess`, with halving where they are slow or leave what is known to hold the root.
    Without a guess, the first step takes the slope to be 1. Where more than `residual` is left, the function jumps
    over 0: the answer is then just before the jump, and is not counted as found.
    """
    old, at_old = start, function(start)
    low, high = np.where(at_old < 0, start, 0.0), np.where(at_old > 0, start, np.inf)
    found = (at_old == 0) | (high == 0)
    new = np.where(found, start, start - at_old if guess is None else guess)
    answer, done, floor = new, found | np.isnan(new), 1e-3 * new
    for step in range(_MOST_STEPS):
        if done.all():
            break
        at_new = function(new)
        low, high = np.where(at_new < 0, new, low), np.where(at_new > 0, new, high)
        with np.errstate(all="ignore"):
            secant = new - at_new * ((new - old) / (at_new - at_old))
        sound = (secant >= low) & (secant <= np.minimum(high, 100 * new)) & np.isfinite(at_old)
        if step >= _SECANT_STEPS and step % 2:
            sound[:] = False
        following = np.where(sound, secant, np.where(np.isinf(high), 2 * new, (low + high) / 2))
        following = np.where(at_new == 0, new, np.where(np.isnan(at_new), np.nan, following))
        close = np.abs(following - new) <= tolerance * (new + floor)
        jumps = close & (np.abs(at_new) > residual)
        answer = np.where(done, answer, np.where(jumps, low, following))
        found = found | (close & ~jumps & ~done)
        done = done | close | np.isnan(following)
        old, at_old, new = new, at_new, np.where(done, new, following)
    return answer, found


def crossing(
    function: Callable[[Floats], Floats], grid: Floats, rough: Floats, tolerance: float
) -> tuple[Floats, Flags]:
    """Where `function` first falls to 0, and whether that was found within `grid`.

    Its `rough` values, (point, draw), need only place that within one step of the grid.
    """
    first = np.where((rough <= 0).any(axis=0), (rough <= 0).argmax(axis=0), len(grid) - 1)
    low, high = grid[np.maximum(first - 2, 0)], grid[np.minimum(first + 1, len(grid) - 1)]
    crosses = (function(low) > 0) & (function(high) <= 0)
    where, found = root(lambda at: np.where(crosses, -function(at), 0.0), low, high, tolerance)
    return where, crosses & found
