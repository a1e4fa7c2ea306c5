"""Straight lines between control points, which may be multiples of the estimate's reference points."""

from collections.abc import Collection, Mapping, Sequence
from itertools import combinations
from typing import Annotated

import numpy as np
from pydantic import Field

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, suggest
from mse.core.multiples import Level, Multiple, kind_of
from mse.core.references import Named, base_of, spelled_out
from mse.core.spec import Spec
from mse.procedures import kernels
from mse.procedures.context import Reference

Points = Annotated[list[tuple[Level, Level]], Field(min_length=2)]

MOST_EFFORT = 10.0  # more is probably a percentage
_KIND_NEEDED = {"f": kind_of("F"), "harvest_rate": kind_of("U"), "tac": kind_of("B"), "biomass": kind_of("B")}
_AT_MOST = {"f": 5.0, "harvest_rate": 1.0, "fall": 1.0, "effort": MOST_EFFORT}


class Curve:
    """The value of `key` in `spec`: one level, or points of biomass and level.

    `gives` says what a level is: `f`, `harvest_rate`, `tac`, `effort`, or the largest `fall` or `rise`.
    """

    def __init__(self, spec: Spec, key: str, gives: str, fixed: Mapping[str, float]) -> None:
        written = getattr(spec, key)
        self.gives = gives
        self.flat = not isinstance(written, list)
        if isinstance(written, float):
            written = Multiple(written)
        self._points: Sequence[tuple[Multiple, Multiple]] = [(Multiple(0), written)] if self.flat else written
        self._levels = [
            (level, spec.place(key, index), meaning)
            for index, point in enumerate(self._points)
            for level, meaning in zip(point, ("biomass", gives), strict=True)
        ]
        self.names = {level.of for level, _, _ in self._levels if level.of}
        self.level_names = {level.of for _, level in self._points if level.of}
        for level, place, meaning in self._levels:
            _check_level(_resolved(level, fixed), level.of, meaning, place)
        self._fixed = fixed
        self._check_order(fixed, {})
        self._table = self._tabulate(fixed) if self.names <= set(fixed) else None
        self._constant = None if self._table is None or not self.flat else self._table[0, :, 1].copy()

    def check(self, own: Collection[str], named: Named, hint: str) -> None:
        """`own` are the estimate's reference points."""
        offered = [*own, *(name for name, level in named.items() if level.of is None or level.of in own)]
        for (_, name), place, _ in self._levels:
            if name and name not in offered:
                advice = f"{suggest(name, offered)} {hint}" if offered else hint
                behind = f", behind {name}" if name in named else ""
                raise InputError(
                    f"the estimate has no reference point '{base_of(name, named)}'{behind}. {advice}".strip(),
                    place,
                )
        self._check_order(self._fixed, named)

    def __call__(self, biomass: Floats, reference: Reference) -> Floats:
        """One value for each replicate, or a single one where it is the same for all."""
        if self._constant is not None:
            return self._constant
        if self._table is not None:
            return kernels.interpolate(biomass, self._table)
        table = self._tabulate(reference)
        # Where a reference point does not exist, and so is out of reach, the rule stays at its first point.
        lowest = np.nan_to_num(table[:, 0, 1], nan=np.nan, posinf=0.0)
        out_of_reach = np.isinf(table).any(axis=(1, 2))
        return lowest if self.flat else np.where(out_of_reach, lowest, kernels.interpolate(biomass, table))

    def outline(self) -> tuple[list[float], list[float], bool] | None:
        """x and y from zero to beyond the last point, and whether x is relative to one reference point."""
        across = {x.of for x, _ in self._points if x.times}
        if self._table is not None:
            points, relative = self._table[0].tolist(), False
        elif len(across) <= 1 and not any(y.of for _, y in self._points):
            points, relative = [[x.times, y.times] for x, y in self._points], True
        else:
            return None
        if points[0][0] > 0:
            points.insert(0, [0.0, points[0][1]])
        points.append([1.5 * points[-1][0] or 1.0, points[-1][1]])
        return [x for x, _ in points], [y for _, y in points], relative

    def _tabulate(self, reference: Reference) -> Floats:
        values = np.broadcast_arrays(*(np.atleast_1d(level.value(reference)) for level, _, _ in self._levels))
        return np.stack(values, axis=1, dtype=float).reshape(-1, len(self._points), 2)

    def _check_order(self, fixed: Mapping[str, float], named: Named) -> None:
        for (first, _, _), (second, place, _) in combinations(self._levels[::2], 2):
            low, high = (_resolved(spelled_out(level, named), fixed) for level in (first, second))
            if (low.of == high.of or not high.times) and low.times >= high.times:
                raise InputError(
                    f"control points must be in order of rising biomass, and {second} comes after {first}. "
                    "Write each as [biomass, value], lowest biomass first.",
                    place,
                )


def _resolved(level: Multiple, fixed: Mapping[str, float]) -> Multiple:
    return Multiple(level.times * fixed[level.of]) if level.of and level.of in fixed else level


def _check_level(level: Multiple, name: str | None, meaning: str, place: Place) -> None:
    if name is not None and (kind := kind_of(name)) != _KIND_NEEDED.get(meaning):
        wanted = _KIND_NEEDED.get(
            meaning, "a plain number" if meaning == "effort" else "a plain fraction of the last TAC"
        )
        raise InputError(f"{name} is {kind}, and {wanted} is needed here.", place)
    if level.times < 0:
        raise InputError(f"{level} is negative. Write zero or more.", place)
    if level.of is None and level.times > _AT_MOST.get(meaning, np.inf):
        raise InputError(
            f"{level} is over {_AT_MOST[meaning]:g}. Write a fraction, such as 0.15 for 15%.", place
        )
