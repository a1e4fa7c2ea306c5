"""Fits halibut and sablefish, and sets them beside the shipped draws and the assessment's own ADMB fit.

    python -m validation.fit_real [CASE ...] [--quick] [--out FOLDER]

Every fit must pass its convergence checks. Its medians have a pass mark where the other fit had the same data.
"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from validation.fit_cases import ADMB, MODELS, case_parser, fit_file
from validation.replay import replay
from validation.verdict import Comparison, compare, require, run

PARAMETERS = ["B0", "h", "M_male", "M_female"]
SAME_DATA = ("halibut-indices", "sablefish", "sablefish-2018", "sablefish-2018-tight-M")
# Table 6 of Cox and others (2023), scenario D2, in kt.
SABLEFISH_PAPER = {"B0": 55.10, "last SSB": 8.74, "last legal biomass": 22.20}

CONVERGENCE = "The limits are those of mse fit, which are printed above."
INTERVAL = "The two likelihoods differ, so the tolerance is the ADMB fit's own 95% interval."
SAMPLING = "The tolerance is three Monte Carlo standard errors of the difference between two medians."
OTHER_DATA = "The two fits have different data."
APPROXIMATE = "The normal approximation is not expected to give the posterior's medians."
ROUGH = "The model is reconstructed, so agreement with the paper can only be rough."


def summary(folder: Path) -> pd.DataFrame:
    """Each draw as the simulator replays it."""
    replayed = replay(folder)
    derived = {
        "last SSB": replayed.ssb.iloc[:, -1],
        "last legal biomass": replayed.legal_biomass,
        "MSY": replayed.points["MSY"],
    }
    return pd.read_csv(folder / "draws.csv")[PARAMETERS].join(pd.DataFrame(derived).reset_index(drop=True))


def admb_draws() -> pd.DataFrame:
    require(ADMB, "mcout_bak.dat")
    names = {"SSB0": "B0", "h": "h", "M_m": "M_male", "M_f": "M_female", "spawnB54": "last SSB"}
    return pd.read_csv(ADMB / "mcout_bak.dat", sep=r"\s+")[list(names)].rename(columns=names)


def is_assessment(case: str) -> bool:
    return case.startswith("sablefish-2018")


def median_error(draws: pd.Series, effective_size: float) -> float:
    """The standard error of the median of roughly normal draws."""
    return float(draws.std() * np.sqrt(np.pi / 2 / min(len(draws), effective_size)))


def compare_medians(
    case: str, ours: pd.Series, theirs: pd.Series, effective_size: float | None
) -> Comparison:
    """`effective_size` is the least of our fit, and stands for the other's too. The normal approximation has none."""
    centre = theirs.median(skipna=False)
    judged = partial(compare, f"median {theirs.name}", ours.median(skipna=False), centre)
    if case not in SAME_DATA:
        return judged(None, OTHER_DATA)
    if is_assessment(case):
        low, high = theirs.quantile([0.025, 0.975]) / centre - 1
        return judged((low, high), INTERVAL)
    if effective_size is None:
        return judged(None, APPROXIMATE)
    error = np.hypot(median_error(ours, effective_size), median_error(theirs, effective_size))
    return judged(3 * error / centre, SAMPLING)


def one_fit(case: str, quick: bool, out: Path | None, scratch: Path) -> Iterator[Comparison]:
    source = fit_file(case, scratch)
    theirs = admb_draws() if is_assessment(case) else summary(MODELS / case.partition("-")[0])
    fitted = mse.fit(source, (out or scratch) / (case + "-quick" * quick), quick=quick)
    ours, checks = summary(fitted.folder), fitted.checks.set_index("check")
    intervals = {"ours": ours, "outside": theirs}
    table = pd.concat(
        {name: each.quantile([0.025, 0.5, 0.975]).T for name, each in intervals.items()}, axis=1
    )
    print(checks.to_string(), table.to_string(float_format="{:.5g}".format, na_rep=""), "", sep="\n\n")

    yield compare(
        "convergence checks that fail", (~checks["passed"]).sum(), 0, 0, CONVERGENCE, relative=False
    )
    effective_size = None if quick else checks["value"].get("least effective sample size", np.nan)
    for name in theirs:
        yield compare_medians(case, ours[name], theirs[name], effective_size)
    if case == "sablefish":
        for name, value in SABLEFISH_PAPER.items():
            yield compare(f"median {name}, beside the paper", ours[name].median(), value, None, ROUGH)


def title(case: str, quick: bool) -> str:
    other = "against the ADMB fit" if is_assessment(case) else "(reconstructed) against the shipped draws"
    return f"{case} {other}, by {'the normal approximation' if quick else 'NUTS'}"


def main() -> int:
    parser = case_parser(__doc__)
    parser.add_argument("--out", type=Path, help="keep each fitted model in a new folder here")
    options = parser.parse_args()
    quick = options.quick
    return run({title(case, quick): partial(one_fit, case, quick, options.out) for case in options.cases})


if __name__ == "__main__":
    sys.exit(main())
