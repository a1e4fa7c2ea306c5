"""Tables at age, and a model that is written by hand for an ADMB fit."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from mse.models.load import load_model
from validation import DATA, ROOT, cod
from validation.imports.judging import TESTED, Differences, error, judge
from validation.replay import replay
from validation.verdict import Comparison, Part, compare, require

SABLEFISH = ROOT / "tests" / "importers" / "sablefish"
SABLEFISH_FILES = ("sableopmod.rep", "sableOpMod.psv", "sableOpMod.std")  # those that its models read


def north_sea_cod(source: Path, out: Path) -> Differences:
    require(source, "extract_summary.csv")
    cod.import_north_sea(source, out)
    return {"SSB, worst year": error(replay(out).ssb, pd.read_csv(source / "extract_summary.csv").ssb).max()}


def cod_3ps(source: Path, out: Path) -> Differences:
    """SSB is at the start of the year, so it does not depend on the M that is assumed."""
    require(source, "SSB.csv")
    cod.import_3ps(source, out)
    return {"SSB, worst year": error(replay(out).ssb, pd.read_csv(source / "SSB.csv").SSB).max()}


def sablefish(source: Path, out: Path | None = None) -> Differences:
    """These two models are written by hand, so nothing goes into `out`."""
    require(source, *SABLEFISH_FILES, "mcout_bak.dat")
    lines = [line.strip() for line in (source / "sableopmod.rep").read_text().splitlines()]
    fitted = np.array(lines[lines.index("# SSBt") + 1].split(), float)
    theirs = pd.read_csv(source / "mcout_bak.dat", sep=r"\s+")
    columns = load_model(SABLEFISH / "model.yaml").evaluator.columns
    parameters = np.column_stack([columns[name] for name in ("B0", "h", "M[1]", "M[2]")])
    last = error(replay(SABLEFISH / "model.yaml").ssb[2018], theirs.spawnB54)
    return {
        "best fit's SSB, worst year": error(replay(SABLEFISH / "best-fit.yaml").ssb, fitted).max(),
        "B0, h and M, worst draw": error(parameters, theirs[["SSB0", "h", "M_m", "M_f"]]).max(),
        "SSB in 2018, median draw": np.median(last),
        "SSB in 2018, worst draw": last.max(),
    }


def sablefish_msy(_: Path) -> Iterator[Comparison]:
    source = DATA / "sablefish-bc"
    require(source, *SABLEFISH_FILES, "omPostFits2018.csv")
    published = pd.read_csv(source / "omPostFits2018.csv").iloc[0]
    inferred = {"effort": {"trap": 0.4037, "hook": 0.5090, "trawl": 0.0875}, "maximise": "removals"}
    another = "Our default definition of MSY appears not to be the assessment's."
    for label, changes, tolerance, basis in (
        ("shares of F, with dead discards", {"reference_points": inferred}, 0.01, TESTED),
        ("shares of the landings", None, None, another),
    ):
        draws = mse.reference_points(SABLEFISH / "model.yaml", set=changes).draws
        for point in ("MSY", "Bmsy"):
            mean = draws.loc[draws["reference_point"] == point, "value"].mean(skipna=False)
            yield compare(f"mean {point}, {label}", mean, published[point], tolerance, basis)


PARTS: dict[str, Part] = {
    "Tables at age: North Sea cod": partial(judge, north_sea_cod, "sam-nscod"),
    "Tables at age: 3Ps cod": partial(judge, cod_3ps, "cod-3ps"),
    "ADMB: British Columbia sablefish": partial(judge, sablefish, "sablefish-bc"),
    "ADMB: British Columbia sablefish's published MSY, in kt": sablefish_msy,
}
