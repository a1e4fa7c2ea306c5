"""The covariance at a run's best fit, from its covar.sso or else from ADMB's own .cor file."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place
from mse.readers.draws.admb import read_estimates
from mse.readers.formats import find_file
from mse.readers.ss3.report import Assessment, derived_name
from mse.readers.ss3.sections import CHECK_FILE, as_number
from mse.readers.text import read_text

_FILES = ("covar.sso", "ss3.cor", "ss.cor")
_LARGEST_FILE = 2_000_000_000  # bytes; a line for each pair of 5,000 estimates takes half of that
_ROUNDING = 1e-3
_CERTAIN = 1e-8
_COLUMNS = 9
_NO_HESSIAN = "Run Stock Synthesis again without -nohess, and check that the fit converged."
_ONE_RUN = "The two files are not of one run. Run Stock Synthesis again, without -nohess."

Wanted = Callable[[str], object]


@dataclass(frozen=True)
class Covariance:
    path: Path
    labels: list[str]  # a parameter's own, or the `derived_name` of a derived quantity
    deviations: Floats  # the standard ones, all above zero
    correlations: Floats

    def correlation(self, first: str, second: str) -> float:
        """0 if either is certain."""
        if first not in self.labels or second not in self.labels:
            return 0.0
        return float(self.correlations[self.labels.index(first), self.labels.index(second)])


def find_covariance(source: Assessment) -> Path | None:
    return next(filter(None, (find_file(source.report.path.parent, name) for name in _FILES)), None)


def standard_deviations(source: Assessment) -> dict[str, float]:
    """Those of the report's derived quantities that have one."""
    rows = source.report.table("DERIVED_QUANTITIES", "label", "value")
    found = {derived_name(words[0]): as_number(words[2]) for _, words in rows.lines if len(words) > 2}
    return {name: each for name, each in found.items() if each > 0}


def read_covariance(source: Assessment, path: Path, wanted: Wanted) -> Covariance:
    """Of the `wanted` estimates that are uncertain."""
    read = _read_cor if ".cor" in path.name.lower() else _read_covar
    labels, deviations, lower = read(source, path, wanted)
    stated = standard_deviations(source)
    if not stated:
        raise InputError(f"Report.sso has no standard deviations, and this file has. {_ONE_RUN}", Place(path))
    for label, own in zip(labels, deviations, strict=True):
        if label not in source.parameters and label not in source.derived:
            raise InputError(f"Report.sso has no {label}. {_ONE_RUN}", Place(path))
        if label in source.derived and not math.isclose(own, stated.get(label, 0), rel_tol=_ROUNDING):
            raise InputError(
                f"the standard deviation of {label} is {own:g} here and {stated.get(label, 0):g} in Report.sso. "
                f"{_ONE_RUN}",
                Place(path),
            )
    if absent := [each for each in (*_estimated(source), *stated) if wanted(each) and each not in labels]:
        raise InputError(
            f"it lacks {absent[0]}, which Report.sso has as an estimate. {_ONE_RUN}", Place(path)
        )
    # A quantity that cannot vary may be left with a rounding error, and with correlations that mean nothing.
    kept = np.flatnonzero(deviations > _CERTAIN * np.abs([source.derived.get(each, 0.0) for each in labels]))
    labels, lower = [labels[each] for each in kept], lower[np.ix_(kept, kept)]
    for row, column in np.argwhere(~(np.abs(lower) <= 1 + _ROUNDING))[:1].tolist():
        raise InputError(
            f"the correlation of {labels[row]} with {labels[column]} is not a number from -1 to 1. Check the fit "
            "and the file.",
            Place(path),
        )
    return Covariance(path, labels, deviations[kept], lower + lower.T + np.eye(len(labels)))


def _estimated(source: Assessment) -> list[str]:
    rows = source.report.table("PARAMETERS", "label", "value")
    return rows.keeping(lambda words: len(words) > 3 and words[0].isdecimal() and words[3].isdecimal()).text(
        "label"
    )


def _name(source: Assessment, label: str) -> str:
    return label if label in source.parameters else derived_name(label)


def _read_covar(source: Assessment, path: Path, wanted: Wanted) -> tuple[list[str], Floats, Floats]:
    """Labels, standard deviations, and the correlations under the diagonal.

    Each estimate has a line for its standard deviation, and then one for its correlation with each earlier one.
    """
    text = read_text(path, limit=_LARGEST_FILE)
    header = re.search(r"^\s*\d+\s+(\d{1,9})\s+active-i\s.*\n", text[:10_000], re.MULTILINE)
    if header is None:
        raise InputError(f"this does not begin as a covar.sso does. {CHECK_FILE}", Place(path))
    if text[header.end() : header.end() + 100].lstrip().startswith("Variances are 0"):
        raise InputError(
            f"the run has no Hessian, so this file has no covariance. {_NO_HESSIAN}", Place(path)
        )
    if not text[-100:].rstrip(" \t").endswith("\n"):
        raise InputError(f"the file ends in the middle of a line. {CHECK_FILE}", Place(path))
    starts = [text.rfind("\n", 0, each.start()) + 1 for each in re.finditer(r"Std(?<=\sStd)\s", text)]
    if len(starts) != int(header[1]):
        raise InputError(
            f"the file does not hold the {int(header[1]):,} estimates that it announces. {CHECK_FILE}",
            Place(path),
        )
    found: dict[str, tuple[int, float, list[float]]] = {}
    for index, (start, end) in enumerate(zip(starts, [*starts[1:], len(text)], strict=False)):
        first = text[start : text.find("\n", start)].split()
        label = _name(source, first[6]) if len(first) == _COLUMNS else ""
        if label and (label in found or not wanted(label)):
            continue
        words = text[start:end].split()
        in_order = words[1::_COLUMNS] == list(map(str, range(index + 1))) and not len(words) % _COLUMNS
        if not (label and in_order and as_number(first[-1]) >= 0):
            raise InputError(
                f"estimate {index + 1} needs a standard deviation, and a correlation with each earlier one. Check "
                "the fit and the file.",
                Place(path, text.count("\n", 0, start) + 1),
            )
        earlier = words[2 * _COLUMNS - 1 :: _COLUMNS]
        found[label] = index, as_number(first[-1]), [as_number(earlier[at]) for at, *_ in found.values()]
    lower = np.zeros((len(found), len(found)))
    for row, (*_, correlations) in enumerate(found.values()):
        lower[row, :row] = correlations
    return list(found), np.array([deviation for _, deviation, _ in found.values()]), lower


def _read_cor(source: Assessment, path: Path, wanted: Wanted) -> tuple[list[str], Floats, Floats]:
    """Likewise. It has ADMB's names, but the report's order: estimated parameters, and then derived quantities."""
    estimates, derived = (
        read_estimates(path),
        source.report.table("DERIVED_QUANTITIES", "label", "value").lines,
    )
    labels = [*_estimated(source), *(derived_name(words[0]) for _, words in derived)]
    if len(estimates.names) != estimates.declared:
        raise InputError(
            f"the file does not hold all the estimates that it announces. {CHECK_FILE}", Place(path)
        )
    rows: dict[str, int] = {}
    reported = source.parameters | source.derived
    for row, (label, own) in enumerate(zip(labels, estimates.values, strict=False)):
        if wanted(label) and rows.setdefault(label, row) == row:
            stated = reported.get(label, math.nan)
            if not math.isclose(own, stated, rel_tol=_ROUNDING, abs_tol=1e-9):
                raise InputError(
                    f"estimate {row + 1} is {own:g}, where Report.sso has {stated:g} for {label}. {_ONE_RUN}",
                    Place(path),
                )
    kept = list(rows.values())
    return list(rows), estimates.deviations[kept], estimates.below_diagonal(kept)
