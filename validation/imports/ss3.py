"""Stock Synthesis runs of one area and season, and Pacific hake's draws and harvest rule."""

import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

import mse
from validation import DATA
from validation.imports.judging import Differences, error, judge
from validation.replay import replay
from validation.verdict import Comparison, Part, compare, require

SYNTHESIS = ("ss3-simple-small", "ss3-bigskate2019", "ss3-widow2015", "ss3-hake2015-mcmc")
HAKE = "ss3-hake2015-mcmc"
HAKE_DRAWS = ("mcmc/posteriors.sso", "mcmc/derived_posteriors.sso", "mcmc/posterior_vectors.sso")
# The assessment's ForeCatch_2015, in the best fit (True) and at the median of the draws.
HAKE_CATCHES = {True: 658_592, False: 804_576}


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


PARTS: dict[str, Part] = {
    **{f"Stock Synthesis, best fit: {name}": partial(judge, synthesis, name) for name in SYNTHESIS},
    "Stock Synthesis: Pacific hake's 999 draws": partial(judge, synthesis_draws, HAKE),
    "Stock Synthesis: Pacific hake's 40-10 rule": hake_catches,
}
