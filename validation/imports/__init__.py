"""Imported assessments against the figures in their own output: python -m validation.imports

The sources' figures are read here with plain text handling, and not with the importers.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

import mse
from mse.models.load import load_model
from validation import DATA, ROOT, cod
from validation.replay import replay
from validation.verdict import Comparison, Part, compare, require, run

Differences = dict[str, float]  # relative and unsigned, by quantity

SABLEFISH = ROOT / "tests" / "importers" / "sablefish"
SABLEFISH_FILES = ("sableopmod.rep", "sableOpMod.psv", "sableOpMod.std")  # those that its models read
SYNTHESIS = ("ss3-simple-small", "ss3-bigskate2019", "ss3-widow2015", "ss3-hake2015-mcmc")
HAKE = "ss3-hake2015-mcmc"
HAKE_DRAWS = ("mcmc/posteriors.sso", "mcmc/derived_posteriors.sso", "mcmc/posterior_vectors.sso")
# The assessment's ForeCatch_2015, in the best fit (True) and at the median of the draws.
HAKE_CATCHES = {True: 658_592, False: 804_576}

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


def plain_name(label: str) -> str:
    return {"TotYield_MSY": "MSY", "Dead_Catch_MSY": "MSY"}.get(label, label.replace("SPB_", "SSB_"))


def synthesis_pairs(folder: Path, theirs: Mapping[str, Any]) -> dict[str, tuple[ArrayLike, ArrayLike]]:
    """Ours and theirs, as (draw, ...), given their derived quantities by name."""
    ours = replay(folder)
    return {
        "SSB0": (ours.points["B0"], np.ravel(theirs["SSB_Virgin"])),
        "terminal SSB": (ours.next_ssb, np.ravel(theirs[f"SSB_{ours.ssb.columns[-1] + 1}"])),
        "SSB, worst year": (ours.ssb, np.column_stack([theirs[f"SSB_{year}"] for year in ours.ssb])),
        "MSY": (ours.points["MSY"], np.ravel(theirs["MSY"])),
    }


def synthesis(source: Path, out: Path) -> Differences:
    require(source, "Report.sso")
    mse.import_model("ss3", source, out=out, best_fit=True)
    text = (source / "Report.sso").read_text(encoding="latin-1")
    found = re.findall(r"^ ?((?:SSB|SPB|TotYield|Dead_Catch)_\w+) ([\d.e+]+) ", text, re.MULTILINE)
    pairs = synthesis_pairs(out, {plain_name(label): float(value) for label, value in found})
    return {name: error(*pair).max() for name, pair in pairs.items()}


def synthesis_draws(source: Path, out: Path) -> Differences:
    require(source, "Report.sso", *HAKE_DRAWS)
    mse.import_model("ss3", source, out=out)
    theirs = pd.read_csv(source / "mcmc" / "derived_posteriors.sso", sep=r"\s+").rename(columns=plain_name)
    figures = {}
    for name, (ours, other) in synthesis_pairs(out, dict(theirs)).items():
        figures[f"{name}, of the medians"] = error(np.median(ours, axis=0), np.median(other, axis=0)).max()
        by_draw = error(ours, other).reshape(len(theirs), -1).max(axis=1)
        figures |= {f"{name}, median draw": np.median(by_draw), f"{name}, worst draw": by_draw.max()}
    return figures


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


def hake_rule(source: Path, out: Path, *, best_fit: bool) -> float:
    """The 2015 catch under the 40-10 rule at F(SPR 40%)."""
    require(source, "Report.sso", *HAKE_DRAWS)
    mse.import_model("ss3", source, out=out, best_fit=best_fit)
    rule = {"f_at_biomass": [["0.1 B0", 0], ["0.4 B0", "Fspr"]]}
    scenario = {
        "operating_models": {"hake": str(out)},
        "procedures": {"forty_ten": {"estimate": {"perfect": "ssb"}, "rule": rule}},
        "projection": {"years": 1, "replicates": 999, "deterministic": True},
        "metrics": {"catch": {"variable": "tac", "across": "median"}},
    }
    return float(mse.run(scenario, out / "results", report=False).performance["value"].item())


def hake_catches(folder: Path) -> Iterator[Comparison]:
    basis = "The tolerance is that of tests/procedures/test_model_rates.py."
    for label, best_fit, tolerance in (("best fit", True, 0.01), ("median of the draws", False, 0.03)):
        catch = hake_rule(DATA / HAKE, folder / label, best_fit=best_fit)
        yield compare(f"catch in 2015, {label}", catch, HAKE_CATCHES[best_fit], tolerance, basis)


def judge(measure: Callable[[Path, Path], Differences], source: str, folder: Path) -> Iterator[Comparison]:
    """A summary over draws, such as "MSY, median draw", has the tolerance of its quantity."""
    for label, difference in measure(DATA / source, folder / "model").items():
        if label in UNMARKED:
            yield Comparison(label, difference, None, UNMARKED[label])
        else:
            quantity = label if label in TOLERANCES else label.rpartition(", ")[0]
            yield Comparison(label, difference, TOLERANCES[quantity], TESTED)


def main() -> int:
    parts: dict[str, Part] = {
        **{f"Stock Synthesis, best fit: {name}": partial(judge, synthesis, name) for name in SYNTHESIS},
        "Stock Synthesis: Pacific hake's 999 draws": partial(judge, synthesis_draws, HAKE),
        "Stock Synthesis: Pacific hake's 40-10 rule": hake_catches,
        "Tables at age: North Sea cod": partial(judge, north_sea_cod, "sam-nscod"),
        "Tables at age: 3Ps cod": partial(judge, cod_3ps, "cod-3ps"),
        "ADMB: British Columbia sablefish": partial(judge, sablefish, "sablefish-bc"),
        "ADMB: British Columbia sablefish's published MSY, in kt": sablefish_msy,
    }
    return run(parts)
