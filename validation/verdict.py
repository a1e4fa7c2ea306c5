"""What every script shares: a comparison with its tolerance, the table, the verdict and the exit status."""

import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

PASSED, MISSED, ABSENT = 0, 1, 2  # exit statuses

Tolerance = float | tuple[float, float] | None  # either way, or (lowest, highest); None is no pass mark


@dataclass(frozen=True)
class Comparison:
    """`basis` says where the tolerance comes from, or why there is none."""

    quantity: str
    difference: float
    tolerance: Tolerance
    basis: str
    ours: float | None = None
    theirs: float | None = None
    relative: bool = True

    @property
    def missed(self) -> bool:
        """A difference that is not a number is a miss, with or without a pass mark."""
        if not np.isfinite(self.difference):
            return True
        if self.tolerance is None:
            return False
        low, high = self.tolerance if isinstance(self.tolerance, tuple) else (-self.tolerance, self.tolerance)
        return not low <= self.difference <= high


Part = Callable[[Path], Iterable[Comparison]]  # given an empty folder to work in


class AbsentFiles(Exception):
    """Outside files that a part needs are not there."""


def require(folder: Path, *names: str) -> None:
    if absent := [str(folder / name) for name in names if not (folder / name).exists()]:
        raise AbsentFiles(", ".join(absent))


def compare(
    quantity: str,
    ours: ArrayLike,
    theirs: ArrayLike,
    tolerance: Tolerance,
    basis: str,
    *,
    relative: bool = True,
) -> Comparison:
    """Of arrays, the pair that differs most is kept. A difference from an outside value of 0 is absolute."""
    own, other = np.asarray(ours, float), np.asarray(theirs, float)
    if own.shape != other.shape or not own.size:
        raise ValueError(f"{quantity}: cannot compare values of shapes {own.shape} and {other.shape}")
    differences = (own - other) / (np.where(other == 0, 1, np.abs(other)) if relative else 1)
    worst = np.abs(differences).argmax()  # a NaN, if there is one
    difference, *pair = (float(np.ravel(each)[worst]) for each in (differences, own, other))
    return Comparison(quantity, difference, tolerance, basis, pair[0], pair[1], relative)


def table(comparisons: list[Comparison]) -> str:
    """Each basis is given once, as a numbered note."""
    notes = list(dict.fromkeys(each.basis for each in comparisons))
    rows = pd.DataFrame(
        {
            "ours": "" if each.ours is None else f"{each.ours:.7g}",
            "outside": "" if each.theirs is None else f"{each.theirs:.7g}",
            "difference": _amount(each.difference, each.relative),
            "tolerance": _amount(each.tolerance, each.relative),
            "verdict": _verdict(each),
            "note": notes.index(each.basis) + 1,
        }
        for each in comparisons
    ).set_axis([each.quantity for each in comparisons])
    shown = rows.loc[:, (rows != "").any()].to_string()
    return "\n".join([shown, *(f"  {number}. {note}" for number, note in enumerate(notes, 1))])


def _verdict(comparison: Comparison) -> str:
    if comparison.missed:
        return "MISSED"
    return "reported, no pass mark" if comparison.tolerance is None else "passed"


def _amount(value: Tolerance, relative: bool) -> str:
    if value is None:
        return ""
    if isinstance(value, tuple):
        return " to ".join(_amount(end, relative) for end in value)
    return f"{100 * value:.3g}%" if relative else f"{value:.3g}"


def run(parts: Mapping[str, Part]) -> int:
    """Print each part under its title, and return the exit status. A miss outranks absent files."""
    found: list[Comparison] = []
    skipped = 0
    for title, part in parts.items():
        print(f"\n== {title}", flush=True)
        try:
            with tempfile.TemporaryDirectory() as scratch:
                comparisons = list(part(Path(scratch)))
        except AbsentFiles as absent:
            print(f"SKIPPED, because these outside files are absent: {absent}")
            skipped += 1
        else:
            print(table(comparisons), flush=True)
            found += comparisons
    missed = sum(each.missed for each in found)
    passed = sum(not each.missed and each.tolerance is not None for each in found)
    status = MISSED if missed else ABSENT if skipped else PASSED if passed else MISSED
    print(
        f"\n{('PASSED', 'FAILED', 'INCOMPLETE')[status]}: {passed} passed, {missed} missed, "
        f"{len(found) - passed - missed} reported with no pass mark; {skipped} of {len(parts)} parts skipped."
    )
    return status
