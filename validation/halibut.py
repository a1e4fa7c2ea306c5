"""The reconstructed halibut model against a separate implementation and its paper: python -m validation.halibut"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from validation import ROOT
from validation.verdict import Comparison, compare, require, run

SCENARIO = ROOT / "scenarios" / "halibut.yaml"
EXPECTED = ROOT / "tests" / "engine" / "halibut"
TOLERANCES = {"history": 1e-5, "reference_points": 1e-3, "closed_loop": 1e-5}
IN_KILOTONNES = ["mAAC10", "avgC", "mAAC28"]

GIVEN = "The tolerance came with the expected values (tests/engine/halibut/README.md)."
ROUGH = "The draws are reconstructed, so agreement with the paper can only be rough."
UNKNOWN_Q = "The paper does not give this procedure's q."
ORDER = "The paper has rampedFmsy ahead. The order is sensitive to the reconstruction."


def separate_implementation(folder: Path) -> Iterator[Comparison]:
    require(EXPECTED, *(f"expected_{name}.csv" for name in TOLERANCES))
    results = mse.run(
        SCENARIO, folder, replicates=3, deterministic=True, report=False, set={"projection.store": "all"}
    )
    ours = {
        "history": results.history().rename(columns=lambda name: name.replace("vulnerable", "biomass")),
        "reference_points": results.reference_points(),
        "closed_loop": results.trajectories(),
    }
    for name, table in ours.items():
        expected = pd.read_csv(EXPECTED / f"expected_{name}.csv")
        keys = [key for key in ("draw", "procedure", "year") if key in expected]
        expected = expected.set_index(keys)
        found = table.assign(draw=table["replicate"]).set_index(keys).loc[expected.index, expected.columns]
        yield compare(f"{name.replace('_', ' ')}, worst value", found, expected, TOLERANCES[name], GIVEN)


def published(folder: Path) -> Iterator[Comparison]:
    require(EXPECTED, "published_performance.csv")
    paper = pd.read_csv(EXPECTED / "published_performance.csv", index_col="procedure")
    results = mse.run(SCENARIO, folder, replicates=2000, report=False)
    ours, errors = (results.table(column).loc["halibut"][paper.columns] for column in ("value", "se"))
    for table in (ours, errors):
        table[IN_KILOTONNES] /= 1000
    print_side_by_side(ours, paper, errors.max())

    grid = paper.filter(like="HSfix", axis=0)
    for metric in paper:
        found = ours.loc[grid.index, metric]
        yield compare(f"{metric}, worst of the HSfix grid", found, grid[metric], None, ROUGH, relative=False)
    pair = [table.loc["conF_0.14_15", "pLRP"] for table in (ours, paper)]
    yield compare("pLRP of conF_0.14_15", pair[0], pair[1], None, UNKNOWN_Q, relative=False)
    for metric in ("pHealthy", "pTarget"):
        own, other = (lead_of_ramp(table[metric]) for table in (ours, paper))
        yield compare(f"{metric}, rampedFmsy less artic1.2Fmsy", own, other, None, ORDER, relative=False)


def lead_of_ramp(values: pd.Series) -> float:
    return float(values.filter(like="HSfix_ramped").mean() - values.filter(like="HSfix_artic").mean())


def print_side_by_side(ours: pd.DataFrame, paper: pd.DataFrame, errors: pd.Series) -> None:
    def cell(procedure: str, metric: str) -> str:
        both = [table.loc[procedure, metric] for table in (ours, paper) if procedure in table.index]
        return " / ".join("-" if np.isnan(x) else f"{x:.{0 if metric == 'nPeak' else 2}f}" for x in both)

    cells = pd.DataFrame({metric: {name: cell(name, metric) for name in ours.index} for metric in ours})
    cells.loc["largest standard error"] = errors.map("{:.3f}".format)
    print("Ours at 2,000 replicates / the paper's. Catch metrics are in kt.", cells.to_string(), "", sep="\n")


def main() -> int:
    return run(
        {
            "Halibut (reconstructed) against a separate implementation": separate_implementation,
            "Halibut (reconstructed) beside tables 10 and 11 of Johnson and others (2024)": published,
        }
    )


if __name__ == "__main__":
    sys.exit(main())
