"""Stock Synthesis's common patterns of selectivity, and how their parameters change over the years."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit, logit

from mse.core.arrays import Floats

_UNSET = -999  # this or less is a code, and not a value
_LATEST_START = 15  # the length bin at which the data's bins may start

Pattern = Callable[
    [list[Floats]], Floats
]  # from parameters by (draw, year, 1) to (draw, year, age or length)


class Reading(NamedTuple):
    """What the control file says of yearly changes, and the report does not."""

    bounded: bool  # whether version 3.24 adds deviations to the logit between the parameter's bounds
    lasting: bool  # whether the last deviation holds in later years
    blocks: bool  # whether a block lasts until the next. If not, none is in force


READINGS = [Reading(*each) for each in itertools.product((False, True), repeat=3)]


def own_labels(parameters: Mapping[str, float], kind: str, number: int, name: str) -> list[str]:
    """Those of a fleet's pattern, in order and in any version's spelling. `kind` is Age or Size."""
    old, new = rf"Sel_{number}P_\d+_", r"(Sel_P\d+|_inflection|_95%width|_DblN_[a-z_]+)_"
    pattern = re.compile(rf"{kind}({old}|{new}){re.escape(name)}(\({number}\))?")
    return [label for label in parameters if pattern.fullmatch(label)]


def by_year(
    label: str, values: Mapping[str, Any], bounds: tuple[float, float], years: range, reading: Reading
) -> Floats:
    """A parameter's value by (draw, year, 1). Each of the `values` is a number, or one for each draw."""
    own = {
        name[len(label) :]: np.reshape(each, (-1, 1))
        for name, each in values.items()
        if name.startswith(label)
    }
    calendar = np.array(years)
    found = base = own[""] + np.zeros(len(years))
    steps, link, last = 0 * base, "", years.stop
    for suffix, value in own.items():
        if (block := re.fullmatch(r"_BLK\d+(repl|add|mult|delta)_(\d+)", suffix)) and reading.blocks:
            options = {
                "repl": value,
                "add": base + value,
                "mult": base * np.exp(value),
                "delta": found + value,
            }
            found = np.where(calendar >= int(block[2]), options[block[1]], found)
        elif deviation := re.fullmatch(r"_DEV(\w+)_(\d+)", suffix):
            link, last = deviation[1], int(deviation[2])
            steps = steps + (calendar == last) * value * own.get("_dev_se", 1.0)
    if "rwalk" in link:
        kept = np.median(own.get("_dev_autocorr", 0.0)) if "MR" in link else 1.0
        steps = lfilter([1.0], [1.0, -kept], steps)
    final = steps[:, [np.clip(last - years.start, 0, len(years) - 1)]]
    steps = np.where(calendar > last, final * reading.lasting, steps)
    if link == "mult":
        found = found * np.exp(steps)
    elif link.endswith("bnd") or (link and reading.bounded):
        low, width = bounds[0], bounds[1] - bounds[0]
        found = low + width * expit(logit((found - low) / width) + steps * (1 if link.endswith("bnd") else 2))
    else:
        found = found + steps
    return np.asarray(found[..., None])


def patterns(count: int, x: Floats, *, at_age: bool) -> Iterator[Pattern]:
    """Those that have this many parameters. `x` are the ages from 0, or the middles of the length bins."""
    if count == 2:
        yield lambda p: expit(np.log(19) * (x - p[0]) / p[1])
    if count == 6:
        starts = range(1 if at_age else min(_LATEST_START, len(x)))
        yield from (partial(_double_normal, x, start, not at_age) for start in starts)
    if at_age and 2 <= count <= len(x):
        yield partial(_random_walk, len(x))


def _random_walk(ages: int, parameters: list[Floats]) -> Floats:
    """Pattern 17. Each parameter is the log of one age's selectivity over that of the age before."""
    steps: list[Any] = [0.0]
    for each in parameters[1:]:
        steps.append(np.where(each > _UNSET, each, steps[-1]))
    logs = np.concatenate(np.broadcast_arrays(*steps, *[0.0] * (ages - len(steps))), axis=-1).cumsum(axis=-1)
    return np.asarray(np.exp(logs - logs.max(axis=-1, keepdims=True)))


def _double_normal(x: Floats, start: int, at_length: bool, parameters: list[Floats]) -> Floats:
    """Patterns 20 and 24: two half normal curves with a plateau between them, and perhaps set levels at the ends."""
    peak, top, rising, falling, first, final = parameters
    code, width = int(final.max()), x[len(x) // 2] - x[len(x) // 2 - 1]
    end = int(np.clip(-1000 - code - at_length, 0, len(x) - 1)) if code < -1000 else len(x) - 1
    shoulder = peak + width + (0.99 * x[end] - peak - width) * expit(top)
    inner = x.clip(x[start], x[end])

    def limb(mode: Floats, log_width: Floats, edge: int, level: Floats) -> Floats:
        curve = np.exp(-np.square(inner - mode) / np.exp(log_width))
        lowest = curve[..., [edge]]
        return np.asarray(np.where(level > _UNSET, 1 - expit(-level) * (1 - curve) / (1 - lowest), curve))

    past_peak, past_shoulder = (
        expit(20 * (inner - at) / (1 + np.abs(inner - at))) for at in (peak, shoulder)
    )
    right = 1 - past_shoulder + past_shoulder * limb(shoulder, falling, end, final)
    curve = (1 - past_peak) * limb(peak, rising, start, first) + past_peak * right
    return np.asarray(curve * np.where(x < inner, np.square(x / inner), 1.0))
