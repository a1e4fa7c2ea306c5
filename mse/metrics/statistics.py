"""From a variable's years to one value in each replicate."""

from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats


class Summary(NamedTuple):
    """(replicate,) values, NaN where there is none, and their weights in a mean if those differ.

    For a statistic that needs all replicates before it can reduce the years, they are (replicate, year).
    """

    values: Floats
    weights: Floats | None = None


def _ratio(numerator: Any, denominator: Any) -> Floats:
    return np.divide(numerator, denominator, out=np.full(len(numerator), np.nan), where=denominator > 0)  # type: ignore[no-any-return]


def _totals(values: Floats) -> tuple[Floats, Any]:
    """The sum and count of each row's values, passing over years that have none."""
    total = values.sum(axis=1)
    if not np.isnan(total).any():
        return total, values.shape[1]
    return np.nansum(values, axis=1), (~np.isnan(values)).sum(axis=1)


def _changes(values: Floats) -> Floats:
    """Absolute, from year to year. A steady catch differs only by rounding, which is no change."""
    changes = np.abs(values[:, 1:] - values[:, :-1])
    changes[changes < 1e-12 * np.abs(values[:, 1:])] = 0.0
    return changes


def of_values(method: str, values: Floats, before: Floats | None = None) -> Floats:
    """`before` is the year before the first, (replicate, 1), if the change from it counts."""
    if method == "pooled":
        return values
    changing = values if before is None else np.hstack([before, values])
    if method in ("minimum", "maximum"):
        return np.asarray((np.fmin if method == "minimum" else np.fmax).reduce(values, axis=1))
    if method == "mean_change":
        return _ratio(*_totals(_changes(changing)))
    total, count = _totals(values)
    if method == "aav":
        changes, pairs = _totals(_changes(changing))
        if before is not None:  # a closure from the first year is one change of 100%
            total = np.where(total == 0, changes, total)
        return np.where(pairs > 0, np.where(total == 0, 0.0, _ratio(changes, total)), np.nan)
    if method == "sd":
        return np.sqrt(_ratio(_totals((values - _ratio(total, count)[:, None]) ** 2)[0], count - 1))
    if method == "mean":
        return _ratio(total, count)
    assert method == "sum", f"the statistic '{method}' has no arithmetic"
    return np.where(count > 0, total, np.nan)


def of_condition(method: str, values: Floats, holds: Flags, known: Flags) -> Summary:
    if method == "worst_year":
        return Summary(np.where(known, holds, np.nan))
    if method == "mean_when":
        holds = holds & ~np.isnan(values)
    hits = np.count_nonzero(holds, axis=1)
    if method == "mean_when":
        return Summary(_ratio(np.where(holds, values, 0.0).sum(axis=1), hits), hits.astype(float))
    years: Any = values.shape[1] if known.all() else known.sum(axis=1)
    if method == "probability":
        return Summary(_ratio(hits, years))
    result = hits > 0 if method == "ever" else np.where(hits > 0, holds.argmax(axis=1), values.shape[1])
    return Summary(np.where(years > 0, result, np.nan))
