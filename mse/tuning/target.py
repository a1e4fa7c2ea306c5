"""One parameter, set so that a metric takes a value or an objective is just met."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mse.tuning.parameters import Parameter

_SCAN = 7


class Solution(NamedTuple):
    value: float | None  # None where the range holds no crossing
    gaps: dict[float, float]  # at every value tried
    crossings: int


def solve(gap: Callable[[float], float], parameter: Parameter, *, one_sided: bool) -> Solution:
    """Where `gap` crosses zero, nearest the value in the file; if `one_sided`, on the side where it is >= 0.

    A scan of the range comes first, because a metric such as catch need not rise or fall throughout.
    """
    from scipy.optimize import brentq, minimize_scalar

    gaps: dict[float, float] = {}

    def at(value: float) -> float:
        if (value := parameter.snap(value)) not in gaps:
            gaps[value] = gap(value)
        return gaps[value]

    def signed(value: float) -> float:
        # Where an objective is met exactly over a stretch, the search must go on to that stretch's edge.
        return at(value) or (math.ulp(1.0) if one_sided else 0.0)

    def brackets() -> list[tuple[float, float]]:
        known = sorted(value for value in gaps if not math.isnan(gaps[value]))
        pairs = [(low, high) for low, high in pairwise(known) if signed(low) * signed(high) < 0]
        return pairs + [(value, value) for value in known if signed(value) == 0]

    scan = np.linspace(parameter.low, parameter.high, _SCAN)
    sizes = np.abs([at(value) for value in scan])
    if not brackets() and not np.isnan(sizes).all() and 0 < (best := int(np.nanargmin(sizes))) < _SCAN - 1:
        side = math.copysign(
            1, signed(scan[best])
        )  # a peak between two values of the scan may still reach it
        minimize_scalar(
            lambda value: side * at(value),
            bounds=(scan[best - 1], scan[best + 1]),
            method="bounded",
            options={"xatol": (scan[1] - scan[0]) / 200},
        )
    if not (found := brackets()):
        return Solution(None, gaps, 0)
    written = parameter.written.times
    low, high = min(found, key=lambda ends: max(ends[0] - written, written - ends[1], 0))
    if low < high:
        brentq(
            lambda value: np.nan_to_num(signed(value), nan=-1.0), low, high, xtol=parameter.step, disp=False
        )
    ends = [end for pair in brackets() if low <= pair[0] <= pair[1] <= high for end in pair]
    value = min(ends, key=lambda end: (one_sided and gaps[end] < 0, abs(gaps[end])))
    return Solution(value, gaps, sum(low < high for low, high in found))
