"""The halibut and openMSE tables of docs/validation.md: python -m benchmarks.validate_halibut"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from tests.models.age import test_openmse
from tests.studies import HALIBUT
from tests.support import ROOT

EXPECTED = ROOT / "tests" / "engine" / "halibut"
IN_KILOTONNES = ["mAAC10", "avgC", "mAAC28"]


def worst(ours, theirs):
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    return np.max(np.abs(ours - theirs) / np.where(theirs == 0, 1, np.abs(theirs)))


def separate_implementation(folder):
    results = mse.run(
        HALIBUT, folder, replicates=3, deterministic=True, report=False, set={"projection.store": "all"}
    )
    ours = {
        "history": results.history().rename(columns=lambda name: name.replace("vulnerable", "biomass")),
        "reference_points": results.reference_points(),
        "closed_loop": results.trajectories(),
    }
    for name, table in ours.items():
        expected = pd.read_csv(EXPECTED / f"expected_{name}.csv")
        keys = [key for key in ("draw", "procedure", "year") if key in expected]
        found = table.assign(draw=table["replicate"]).set_index(keys).loc[expected.set_index(keys).index]
        columns = expected.columns[len(keys) :]
        print(f"{name}: largest relative difference {worst(found[columns], expected[columns]):.1e}")


def published(folder):
    results = mse.run(HALIBUT, folder, replicates=2000, report=False)
    paper = pd.read_csv(EXPECTED / "published_performance.csv", index_col="procedure")
    ours, errors = (results.table(column).loc["halibut", paper.columns] for column in ("value", "se"))
    for table in (ours, errors):
        table[IN_KILOTONNES] /= 1000
    print("| procedure |", " | ".join(paper.columns), "|\n|" + "---|" * (len(paper.columns) + 1))
    for name, row in ours.iterrows():
        cells = []
        for metric, value in row.items():
            both = [value, *([paper.loc[name, metric]] if name in paper.index else [])]
            cells.append(
                " / ".join("-" if np.isnan(x) else f"{x:.{0 if metric == 'nPeak' else 2}f}" for x in both)
            )
        print(f"| `{name}` |", " | ".join(cells), "|")
    print("| largest standard error |", " | ".join(f"{value:.3f}" for value in errors.max()), "|")
    print(
        "ours less the paper's, on the grid:\n",
        (ours - paper).filter(like="HSfix", axis=0).agg(["min", "max"]).round(3).T,
    )


def open_mse(folder):
    differences = {}
    for case in test_openmse.CASES:
        for what, ours, theirs, _ in test_openmse.comparisons(case, test_openmse.run_case(case, folder)):
            differences[what] = max(differences.get(what, 0), worst(ours, theirs))
    print({what: f"{value:.0e}" for what, value in differences.items()})


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        separate_implementation(Path(name, "a"))
        published(Path(name, "b"))
        if (ROOT.parent / "shared" / "openmse").exists():
            open_mse(Path(name))
