"""From schedules by year to those of other years: a mean, one year, or a random year for each replicate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from mse.core.arrays import Integers
from mse.core.spec import Span
from mse.models.age.period_spec import Windows
from mse.models.covariates import mean_of_years
from mse.models.quantities import Array

Yearly = TypeVar("Yearly")  # a `Schedule` or a `Distribution`
_SIZE_LIMITS = "size limits"


def choose_windows(*preferences: Windows, otherwise: int) -> dict[str, Span]:
    """Each group's window from the first of `preferences` that gives one."""
    return {
        group: next(
            (getattr(each, group) for each in preferences if getattr(each, group)), Span(otherwise, otherwise)
        )
        for group in Windows.model_fields
    }


def averaged(
    yearly: Yearly, windows: Mapping[str, Span], first_year: int, drawn: Mapping[str, Integers] = {}
) -> Yearly:
    """One year that is the mean over each group's window. Size limits are those now in force.

    A group that is in `drawn` takes, for each replicate, the year at that position in its window.
    """

    def one_year(group: str, values: Array) -> Array:
        if values.shape[1] == 1 or group == _SIZE_LIMITS:
            return values[:, -1:]
        window = values[:, windows[group].first - first_year : windows[group].last - first_year + 1]
        if group not in drawn:
            return mean_of_years(window)
        return window[np.arange(len(drawn[group])) % len(window), drawn[group]][:, None]

    return _map_arrays(one_year, [yearly])


def in_year(yearly: Yearly, step: int) -> Yearly:
    """`step` counts the years from 0."""
    return _map_arrays(lambda _, values: values[:, min(step, values.shape[1] - 1), None], [yearly])


def joined(years: Sequence[Yearly]) -> Yearly:
    """One after another. What is the same in them all keeps a single year."""

    def join(_: str, *values: Array) -> Array:
        if all(np.array_equal(each, values[0]) for each in values[1:]):
            return values[0]
        return np.hstack(np.broadcast_arrays(*values))

    return _map_arrays(join, years)


def _map_arrays(change: Callable[..., Array], parts: Sequence[Yearly], group: str = "biology") -> Yearly:
    """Like the first of `parts`, with `change(group, *arrays)` in the place of each array."""
    first: Any = parts[0]
    if hasattr(first, "shape"):
        first = change(group, *parts)
    elif isinstance(first, dict):
        first = {key: _map_arrays(change, [dict(each)[key] for each in parts], group) for key in first}  # type: ignore[call-overload]
    elif is_dataclass(first) and not isinstance(first, type):
        changed = {
            name: _map_arrays(change, [getattr(each, name) for each in parts], _group_of(name, group))
            for name in (field.name for field in fields(first))
        }
        first = replace(first, **changed)
    result: Yearly = first
    return result


def _group_of(field: str, outer: str) -> str:
    if field.endswith("weight"):
        return "biology"
    if field in ("minimum_size", "legal_size"):
        return _SIZE_LIMITS
    return {"natural_mortality": field, "fleets": "selectivity", "surveys": "selectivity"}.get(field, outer)
