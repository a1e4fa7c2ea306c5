"""Tunes the sablefish procedure on the real draws, and sets it beside DFO Science Response 2020/025.

    python -m validation.sablefish_tuning [--replicates N]

The three objectives that have thresholds have a pass mark. The rate and the catches have none, because the
published procedure is not known well enough to be restated exactly.
"""

import argparse
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import mse
from validation import DATA, ROOT
from validation.imports.tables_and_admb import SABLEFISH_FILES
from validation.verdict import Comparison, compare, require, run

SCENARIO = ROOT / "tests" / "tuning" / "sablefish.yaml"
SOURCE, RESULTS = DATA / "sablefish-bc", "hiRec_wtdTable_hiRecTuned.csv"
RATE = "rule.harvest_rate_at_biomass.2.2"
# Our names, and those of the published table's rows and columns.
PROCEDURES = {"current": "noCap", "full_retention": "NSL"}
OBJECTIVES = {"pAboveLRP": "ProbBtGtLRP", "pDecline": "ObsProbDec", "pTarget2052": "ProbB2052GtBmsy"}
CATCHES = {"pLowCatch": "ProbCtLt1992", "avgC": "medAvgCatch", "AAV": "medAAV", "C2019": "C2019"}

SAMPLING = "The tolerance is three of our Monte Carlo standard errors, plus 0.005 for a figure given to two decimals."
DIFFERENT = (
    "A known disagreement. Our production model's likelihood is our own, its priors may not be the published "
    "ones, and the rate is not phased in."
)


def published(procedure: str) -> pd.Series:
    require(SOURCE, RESULTS, *SABLEFISH_FILES)
    table = pd.read_csv(SOURCE / RESULTS, index_col="Label")
    return table.assign(medAAV=table["medAAV"] / 100).loc[PROCEDURES[procedure]]


def tuned(procedure: str, replicates: int, _: Path) -> Iterator[Comparison]:
    theirs = published(procedure)
    tuning = mse.tune(
        SCENARIO, {RATE: (0.02, 0.11)}, procedure=procedure, target="target", replicates=replicates
    )
    if tuning.failures:
        yield compare("tuned harvest rate", float("nan"), theirs["inputF"], None, tuning.failures[procedure])
        return
    ours = tuning.performance.set_index("metric").drop(columns="procedure")
    print(ours.to_string(float_format="%.4f"), *tuning.warnings, "", sep="\n")
    for metric, column in OBJECTIVES.items():
        value, tolerance = ours["fresh_value"][metric], 3 * ours["fresh_se"][metric] + 0.005
        label = f"{metric}, on fresh random numbers"
        yield compare(label, value, theirs[column], tolerance, SAMPLING, relative=False)
    yield compare("tuned harvest rate", tuning.table()["value"].item(), theirs["inputF"], None, DIFFERENT)
    for metric, column in CATCHES.items():
        yield compare(metric, ours["value"][metric], theirs[column], None, DIFFERENT)


def at_the_published_rate(replicates: int, folder: Path) -> Iterator[Comparison]:
    theirs = published("current")
    changes = {f"procedures.current.{RATE}": float(theirs["inputF"]), "projection.store": "none"}
    results = mse.run(SCENARIO, folder, replicates=replicates, report=False, set=changes)
    ours = results.table().loc["sablefish"].loc["current"]
    for metric in ("pTarget2052", "avgC"):
        yield compare(metric, ours[metric], theirs[(OBJECTIVES | CATCHES)[metric]], None, DIFFERENT)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--replicates", type=int, default=2000, help="by default, one for each of the 2,000 draws"
    )
    replicates = parser.parse_args().replicates
    return run(
        {
            "Sablefish: the procedure in use, tuned": partial(tuned, "current", replicates),
            "Sablefish: no size limit, tuned": partial(tuned, "full_retention", replicates),
            "Sablefish: the procedure in use, at the published rate": partial(
                at_the_published_rate, replicates
            ),
        }
    )


if __name__ == "__main__":
    sys.exit(main())
