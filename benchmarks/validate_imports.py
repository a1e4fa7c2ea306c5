"""Imports real assessments, and prints how far each model is from its source. Run it from the checkout:

    python -m benchmarks.validate_imports

The assessments may not be redistributed, and are read from ../shared/data. The sources' figures are read here
with plain text handling, apart from the importers.
"""

import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from mse.core.exchange import Advice
from mse.core.streams import Streams
from mse.models.load import load_model

ROOT = Path(__file__).resolve().parent.parent
SABLEFISH = ROOT / "tests" / "importers" / "sablefish"
SYNTHESIS = ("ss3-simple-small", "ss3-bigskate2019", "ss3-widow2015", "ss3-hake2015-mcmc")
HAKE_CATCHES = {
    True: 658_592,
    False: 804_576,
}  # its ForeCatch_2015: of the best fit, and the median of the draws
FORTY_TEN = """
operating_models: {hake: model.yaml}
procedures:
  forty_ten:
    estimate: {perfect: ssb}
    rule: {f_at_biomass: [[0.1 B0, 0], [0.4 B0, Fspr]]}
projection: {years: 1, replicates: 999, deterministic: true}
metrics:
  catch: {variable: tac, across: median}
"""


def replay(path):
    """The model, and SSB by draw through the history and the next year."""
    model = load_model(path)
    count = model.outline.draws
    block = model.start(np.arange(count), Streams(1, 0, count, deterministic=True), 1)
    run = block.begin()
    run.advance([Advice(np.zeros(count))])
    return model, np.hstack([block.history("ssb"), run.series("ssb")])


def error(ours, theirs):
    return np.abs(np.asarray(ours) / np.asarray(theirs) - 1)


def synthesis_pairs(folder, theirs):
    """Ours and theirs, as (draw, ...), given their derived quantities by name."""
    model, ssb = replay(folder)
    points, years = model.reference_points(np.arange(len(ssb))), model.outline.years
    source = np.column_stack([theirs[f"SSB_{year}"] for year in range(years.first, years.last + 2)])
    return {
        "SSB0": (points["B0"], np.ravel(theirs["SSB_Virgin"])),
        "terminal SSB": (ssb[:, -1], source[:, -1]),
        "SSB, worst year": (ssb[:, :-1], source[:, :-1]),
        "MSY": (points["MSY"], np.ravel(theirs["MSY"])),
    }


def plain_name(label):
    return {"TotYield_MSY": "MSY", "Dead_Catch_MSY": "MSY"}.get(label, label.replace("SPB_", "SSB_"))


def synthesis(source, out):
    mse.import_model("ss3", source, out=out, best_fit=True)
    text = (source / "Report.sso").read_text(encoding="latin-1")
    found = re.findall(r"^ ?((?:SSB|SPB|TotYield|Dead_Catch)_\w+) ([\d.e+]+) ", text, re.MULTILINE)
    pairs = synthesis_pairs(out, {plain_name(label): float(value) for label, value in found})
    return {name: error(*pair).max() for name, pair in pairs.items()}


def synthesis_draws(source, out):
    mse.import_model("ss3", source, out=out)
    theirs = pd.read_csv(source / "mcmc" / "derived_posteriors.sso", sep=r"\s+").rename(columns=plain_name)
    figures = {}
    for name, (ours, other) in synthesis_pairs(out, theirs).items():
        figures[f"{name}, of the medians"] = error(np.median(ours, axis=0), np.median(other, axis=0)).max()
        by_draw = error(ours, other).reshape(len(ours), -1).max(axis=1)
        figures |= {f"{name}, median draw": np.median(by_draw), f"{name}, worst draw": by_draw.max()}
    return figures


def north_sea_cod(source, out):
    names = {"m": "nm", "weight": "sw", "maturity": "mo", "landed_fraction": "lf", "landings_weight": "lw"}
    names |= {"discard_weight": "dw", "spawning_time": "pm", "spawning_time_fishing": "pf"}
    files = {key: source / f"{name}.dat" for key, name in names.items()}
    files |= {"numbers": source / "extract_N_at_age.csv", "f": source / "extract_F_at_age.csv"}
    mse.import_model("tables", out=out, surveys=source / "survey.dat", **files)
    theirs = pd.read_csv(source / "extract_summary.csv").ssb
    return {"SSB, worst year": error(replay(out)[1][0, :-1], theirs).max()}


def cod_3ps(source, out):
    """The source gives no M. SSB at the start of the year does not depend on it."""
    names = {
        "numbers": "natage",
        "f": "fatage",
        "weight": "wstock",
        "maturity": "maturity",
        "catch_weight": "wcatch",
    }
    files = {key: source / f"{name}.csv" for key, name in names.items()}
    mse.import_model("tables", out=out, m=0.3, units="kt", **files)
    return {"SSB, worst year": error(replay(out)[1][0, :-1], pd.read_csv(source / "SSB.csv").SSB).max()}


def sablefish(source, out=None):
    lines = [line.strip() for line in (source / "sableopmod.rep").read_text().splitlines()]
    fitted = np.array(lines[lines.index("# SSBt") + 1].split(), float)
    theirs = pd.read_csv(source / "mcout_bak.dat", sep=r"\s+")
    model, ssb = replay(SABLEFISH / "model.yaml")
    columns, last = model.evaluator.columns, error(ssb[:, -2], theirs.spawnB54)
    pairs = {"B0": "SSB0", "h": "h", "M[1]": "M_m", "M[2]": "M_f"}
    return {
        "best fit's SSB, worst year": error(replay(SABLEFISH / "best-fit.yaml")[1][0, :-1], fitted).max(),
        "B0, h and M, worst draw": max(
            error(columns[ours], theirs[name]).max() for ours, name in pairs.items()
        ),
        "SSB in 2018, median draw": np.median(last),
        "SSB in 2018, worst draw": last.max(),
    }


def hake_rule(source, out, *, best_fit):
    """The 2015 catch under the 40-10 rule at F(SPR 40%)."""
    mse.import_model("ss3", source, out=out, best_fit=best_fit)
    (out / "rule.yaml").write_text(FORTY_TEN)
    return mse.run(out / "rule.yaml", out / "results", report=False).performance["value"].item()


def hake_catches(source, out):
    return {
        f"40-10 catch, {label}": hake_rule(source, out.with_name(label), best_fit=best_fit)
        / HAKE_CATCHES[best_fit]
        - 1
        for label, best_fit in (("best fit", True), ("median", False))
    }


CASES = [
    ("sablefish-bc", sablefish),
    *((name, synthesis) for name in SYNTHESIS),
    ("ss3-hake2015-mcmc", synthesis_draws),
    ("ss3-hake2015-mcmc", hake_catches),
    ("sam-nscod", north_sea_cod),
    ("cod-3ps", cod_3ps),
]

if __name__ == "__main__":
    for name, measure in CASES:
        with tempfile.TemporaryDirectory() as scratch:
            for label, value in measure(
                ROOT.parent / "shared" / "data" / name, Path(scratch, "model")
            ).items():
                print(f"{name:20}{label:36}{value:10.4%}")
