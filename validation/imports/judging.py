"""Relative differences by quantity, and their pass marks."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

import mse
from validation import DATA
from validation.verdict import Comparison, compare

Differences = dict[str, float]  # relative and unsigned, by quantity

SSB = "An import of an R file must match its source's SSB to 0.1%."
RUNS = "The starter scenario must give every metric a value."
TESTED = "The tolerance is that of tests/importers/test_real.py."
TOLERANCES = {
    "SSB0": 0.001,
    "terminal SSB": 0.001,
    "SSB, worst year": 0.005,
    "MSY": 0.005,
    "best fit's SSB, worst year": 1e-4,
    "B0, h and M, worst draw": 1e-5,
    "SSB in 2018": 0.02,
}
ONE_SELECTIVITY = "Every draw's history has the best fit's selectivity, and the imported model warns of it."
UNMARKED = {
    "SSB, worst year, median draw": ONE_SELECTIVITY,
    "SSB, worst year, worst draw": ONE_SELECTIVITY,
    "MSY, worst draw": "In a few draws the yield is still rising at the cap on fishing.",
}


def error(ours: ArrayLike, theirs: ArrayLike) -> NDArray[np.float64]:
    return np.abs(np.asarray(ours, float) / np.asarray(theirs, float) - 1)


def starter(folder: Path) -> Comparison:
    results = mse.run(folder / "scenario.yaml", folder / "results", workers=1, report=False)
    missing = results.performance["value"].isna().sum()
    return compare("metrics without a value", missing, 0, 0, RUNS, relative=False)


def judge(measure: Callable[[Path, Path], Differences], source: str, folder: Path) -> Iterator[Comparison]:
    """A summary over draws, such as "MSY, median draw", has the tolerance of its quantity."""
    for label, difference in measure(DATA / source, folder / "model").items():
        if label in UNMARKED:
            yield Comparison(label, difference, None, UNMARKED[label])
        else:
            quantity = label if label in TOLERANCES else label.rpartition(", ")[0]
            yield Comparison(label, difference, TOLERANCES[quantity], TESTED)
