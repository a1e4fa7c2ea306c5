"""Numbers and statuses as a table shows them."""

import math
from collections.abc import Iterable


def decimals_for(values: Iterable[float], digits: int = 3, *, noise: float = 0.0) -> int:
    """So that the largest value shows this many significant digits. Values up to `noise` count as zero."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0.0)
    return max(digits - 1 - math.floor(math.log10(largest)), 0) if largest > noise else 0


def figure(value: float, decimals: int | None = None) -> str:
    return (
        "-" if math.isnan(value) else f"{value:,.{decimals_for([value]) if decimals is None else decimals}f}"
    )


def status_label(statuses: Iterable[str]) -> str:
    """What follows the name of one or more models, unless all of them are assessed."""
    marked = sorted(set(statuses) - {"assessed"})
    return f" ({' and '.join(marked).upper()})" if marked else ""
