"""Whether the state-space fit recovers stocks that were simulated, by separate code, from the model that it fits.

    python -m validation.state_space.recovery [--replicates N] [--case NAME]

Each replicate has its own true stock and data. Between them, the cases hold every feature for which no other program
gives an answer. The two cod examples are drawn here with no condition on their histories.

Two features miss their marks, given enough replicates:
- With a fixed effect for each year's F, maximum likelihood finds too little of the survival errors that all ages
  share. `three-fleets-integrated-f` refits the same data with F integrated out, which removes most of that bias.
- Landings between bounds have a flat-topped likelihood, which Laplace's approximation treats as normal. That is the
  likely reason why intervals are somewhat too narrow, and the steps in F seem too strongly correlated between ages.
"""

import argparse
import shutil
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from mse.fitting.state_space.estimates import Estimates
from mse.fitting.state_space.fitter import Fitter
from mse.fitting.state_space.load import load_fit
from mse.scenario.overrides import from_python
from validation.state_space.simulate_case import SHIPPED, SMALL, Case
from validation.state_space.simulate_data import draw_tables, write_tables
from validation.state_space.simulate_stock import Stock, draw_stock
from validation.state_space.simulate_truth import true_parameter
from validation.verdict import Comparison, compare, run

# Each year's F as a random effect with a nearly flat prior, which is restricted maximum likelihood.
INTEGRATED_F = {
    f"fleets.{fleet}.f": {"process": "random_walk", "ages": ["1-6"], "sd": 10}
    for fleet in ("north", "south", "misattributed")
}
CASES = {  # the stock, changes to its fit file, and the number of replicates
    "censored": (SMALL["censored"], {}, 200),
    "year-effects": (SMALL["year-effects"], {}, 50),
    "selectivity": (SMALL["selectivity"], {}, 50),
    "three-fleets": (SMALL["three-fleets"], {}, 20),
    "three-fleets-integrated-f": (SMALL["three-fleets"], INTEGRATED_F, 20),
    "cod-3ps": (SHIPPED["cod-3ps"], {}, 10),
    "cod-5z": (SHIPPED["cod-5z"], {}, 8),
}

NOMINAL = stats.norm.cdf(2) - stats.norm.cdf(-2)
CONVERGING = 0.95
TAIL = 0.001

CONVERGENCE = (
    f"A fit that converges {CONVERGING:.0%} of the time falls below this mark with a chance under {TAIL}."
)
COVERAGE = (
    f"Exact intervals pass each binomial mark with a chance over {1 - TAIL}. A data set counts as one trial, "
    "so the marks are generous to a row that pools many values."
)
SIGNS = "The same marks, for an estimate that is as often too high as too low."


def estimates_and_truth(case: Case, stock: Stock, fit: Estimates) -> pd.DataFrame:
    """A kind of parameter pools the fleets, surveys, years and ages that have one."""
    parameters, history = fit.parameters(), fit.history()
    gears = "|".join(case.gears)
    parameters["quantity"] = parameters["parameter"].str.replace(rf"^({gears})\.| \(.*", "", regex=True)
    parameters["quantity"] = parameters["quantity"].replace("f", "f by year")
    parameters["true"] = [true_parameter(case, stock, name) for name in parameters["parameter"]]
    history = history[history["variable"].isin(stock.history)].copy()
    history["quantity"] = history["variable"] + ", all years"
    history["true"] = [stock.history[row.variable][row.year - case.years[0]] for row in history.itertuples()]
    last = history[history["year"] == case.years[-1]]
    return pd.concat([parameters, history, last.assign(quantity=last["variable"] + ", last year")])


def refit(folder: Path, changes: dict, replicates: int, scratch: Path) -> Iterator[pd.DataFrame]:
    """The estimates of each replicate whose fit converged."""
    case, fitter = Case(folder), None
    shutil.copytree(folder, scratch, dirs_exist_ok=True)
    for seed in range(replicates):
        random = np.random.default_rng(seed)
        stock = draw_stock(case, random)
        write_tables(case, draw_tables(case, stock, random), scratch)
        problem = load_fit(scratch / "fit.yaml", [from_python(changes, "this case")])
        fitter = fitter or Fitter(problem.model, problem.data)
        fit = fitter.fit(problem.data)
        if fit.converged:
            yield estimates_and_truth(case, stock, fit).assign(seed=seed)
        else:
            failed = (
                f"{check.name} is {check.value:.3g} ({check.where})"
                for check in fit.checks
                if not check.passed
            )
            print(f"Seed {seed} did not converge: {'; '.join(failed)}.", flush=True)


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    """Bias is relative, but for correlations and effects on M. Each SE comes from the spread between data sets."""
    scale = rows["true"].mask(rows["quantity"].str.contains("correlation|effect$"), 1)
    rows = rows.assign(
        error=(rows["estimate"] - rows["true"]) / scale,
        high=rows["estimate"] > rows["true"],
        covered=rows["true"].between(rows["lower"], rows["upper"]),
    )
    each = rows.groupby(["quantity", "seed"], sort=False).agg(
        {"error": "median", "high": "mean", "covered": "mean"}
    )
    quantities = each.groupby("quantity", sort=False)
    return pd.DataFrame(
        {
            "median bias": quantities["error"].median(),
            "SE of bias": quantities["error"].sem() * np.sqrt(np.pi / 2),
            "too high": quantities["high"].mean(),
            "coverage": quantities["covered"].mean(),
            "SE of coverage": quantities["covered"].sem(),
        }
    )


def binomial(quantity: str, share: float, trials: int, chance: float, basis: str) -> Comparison:
    marks = stats.binom.ppf([TAIL, 1 - TAIL], trials, chance) / trials - chance
    return compare(quantity, share, chance, tuple(marks), basis, relative=False)


def recovery(folder: Path, changes: dict, replicates: int, scratch: Path) -> Iterator[Comparison]:
    began = time.process_time()
    fits = list(refit(folder, changes, replicates, scratch))
    print(f"{len(fits)} of {replicates} fits converged, in {time.process_time() - began:.0f} s of CPU time.")
    lowest = stats.binom.ppf(TAIL, replicates, CONVERGING) / replicates
    yield compare("share converged", len(fits) / replicates, 1, (lowest - 1, 0), CONVERGENCE, relative=False)
    if not fits:
        return
    summary = summarise(pd.concat(fits, ignore_index=True))
    print(summary.round(3).to_string(), end="\n\n")
    for quantity, row in summary.iterrows():
        yield binomial(f"coverage of {quantity}", row["coverage"], len(fits), NOMINAL, COVERAGE)
    for quantity, row in summary.filter(like=", ", axis=0).iterrows():
        yield binomial(f"share too high of {quantity}", row["too high"], len(fits), 0.5, SIGNS)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--replicates", type=int, help="instead of each case's own number")
    parser.add_argument("--case", choices=CASES, action="append")
    options = parser.parse_args()
    if options.replicates is not None and options.replicates < 2:
        parser.error("--replicates must be at least 2")
    return run(
        {
            name: partial(recovery, folder, changes, options.replicates or replicates)
            for name, (folder, changes, replicates) in CASES.items()
            if name in (options.case or CASES)
        }
    )


if __name__ == "__main__":
    sys.exit(main())
