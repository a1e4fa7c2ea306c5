"""Processes estimated from two cod assessments, and closed loops on them: python -m validation.processes"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

import mse
from validation import DATA, cod
from validation.verdict import Comparison, compare, require, run

WALK: dict[str, Any] = {
    "recruitment": "random_walk",
    "bias_correction": False,
    "processes": ("survival", "selectivity"),
}
north_sea_cod = partial(cod.import_north_sea, **WALK)
cod_3ps = partial(cod.import_3ps, **WALK)

TESTED = "The tolerance is that of tests/importers/test_processes.py."
SMOOTHED = "The tables hold smoothed estimates, which vary less than the process that SAM infers."


def estimates(folder: Path) -> dict[str, float]:
    """As the import wrote them."""
    model = YAML(typ="safe").load(folder / "model.yaml")
    recruitment, processes = model["recruitment"], model["processes"]
    survival, steps = processes["survival"], processes["selectivity"]["fishery"]
    return {
        "recruitment SD": recruitment["sd"],
        "recruitment autocorrelation": recruitment["autocorrelation"],
        "survival SD": survival["sd"],
        "survival autocorrelation": survival["autocorrelation"],
        "survival age correlation": survival["age_correlation"],
        "F step SD": steps["sd"],
        "F step age correlation": steps["age_correlation"],
    }


def sam_estimates(source: Path) -> dict[str, float]:
    """SAM's F has one SD for age 1 and one for the five others, which are pooled here."""
    require(source, "extract_parameters.csv")
    fitted = pd.read_csv(source / "extract_parameters.csv").groupby("name")["value"].apply(np.array)
    recruitment, survival = np.exp(fitted["logSdLogN"])
    return {
        "recruitment SD": recruitment,
        "survival SD": survival,
        "F step SD": np.sqrt(np.average(np.exp(2 * fitted["logSdLogFsta"]), weights=[1, 5])),
        "F step age correlation": np.tanh(fitted["itrans_rho"][0]),
    }


def closed_loop(folder: Path, replicates: int) -> mse.Results:
    return mse.run(
        folder / "scenario.yaml", folder / "results", replicates=replicates, workers=1, report=False
    )


def show_starter_scenario(folder: Path) -> Comparison:
    """Print the estimates and a run with all three processes. A procedure that failed would have no metrics."""
    print(pd.Series(estimates(folder)).to_string(float_format="%.3f"), end="\n\n")
    results = closed_loop(folder, 1000)
    print(results.table().to_string(float_format="%.3f"))
    if not results.diagnostics.empty:
        print(results.diagnostics.to_string())
    print(*results.warnings, "", sep="\n")
    missing = results.performance["value"].isna().sum()
    return compare("metrics without a value in 1,000 replicates", missing, 0, 0, TESTED, relative=False)


def against_sam(folder: Path) -> Iterator[Comparison]:
    source, model = DATA / "sam-nscod", folder / "north-sea-cod"
    theirs = sam_estimates(source)
    north_sea_cod(source, model)
    ours = estimates(model)
    for name, value in theirs.items():
        tolerance, basis = ((-0.1, 0.0), TESTED) if name == "recruitment SD" else (None, SMOOTHED)
        yield compare(name, ours[name], value, tolerance, basis)
    yield show_starter_scenario(model)


def without_published_estimates(folder: Path) -> Iterator[Comparison]:
    cod_3ps(DATA / "cod-3ps", folder / "cod-3ps")
    yield show_starter_scenario(folder / "cod-3ps")


def main() -> int:
    return run(
        {
            "North Sea cod against SAM's own estimates": against_sam,
            "3Ps cod, with an assumed M of 0.3; its source gives no estimates": without_published_estimates,
        }
    )


if __name__ == "__main__":
    sys.exit(main())
