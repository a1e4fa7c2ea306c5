"""Three deterministic cases against openMSE (MSEtool 3.7.5): python -m validation.openmse

The cases and their tolerances are stated once, in the test that this script imports.
"""

import sys
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from tests.models.age import test_openmse
from validation import SHARED
from validation.verdict import Comparison, compare, require, run

SOURCE = SHARED / "openmse"
FILES = ("scalars.csv", "at_age.csv", "history.csv", "proj_const.csv", "proj_ramp.csv", "ref.csv")
LABELS = {"series": "history and projections, worst value", "B0": "unfished SSB and biomass"}

GIVEN = "The tolerance came with openMSE's values (CONVENTIONS.md beside them)."
EXACT = (
    "Against a separate calculation, as openMSE reads this off a coarse grid. "
    "The tolerance is that of tests/models/age/test_openmse.py."
)


def one_case(case: str, folder: Path) -> Iterator[Comparison]:
    require(SOURCE, "agreement.json", *(f"{case}/{name}" for name in FILES))
    pairs = defaultdict(list)
    for what, ours, theirs, tolerance in test_openmse.comparisons(case, test_openmse.run_case(case, folder)):
        pairs[what, tolerance].append((ours, theirs))
    for (what, tolerance), found in pairs.items():
        ours, theirs = (np.hstack(side) for side in zip(*found, strict=True))
        basis = EXACT if what in ("F0.1", "Fspr") else GIVEN
        yield compare(LABELS.get(what, what), ours, theirs, tolerance, basis)


def main() -> int:
    return run({f"openMSE, {case} (illustrative)": partial(one_case, case) for case in test_openmse.CASES})


if __name__ == "__main__":
    sys.exit(main())
