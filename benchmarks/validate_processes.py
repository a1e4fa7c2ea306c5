"""Processes estimated from real cod assessments, and closed loops on them: python -m benchmarks.validate_processes

Reads other people's files in ../shared/data.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from mse.models.load import parse_model, read_model
from tests.support import ROOT

WALK = {"recruitment": "random_walk", "bias_correction": False, "processes": ("survival", "selectivity")}


def north_sea_cod(source, out):
    names = {"m": "nm", "weight": "sw", "maturity": "mo", "landed_fraction": "lf", "landings_weight": "lw"}
    names |= {"discard_weight": "dw", "spawning_time": "pm", "spawning_time_fishing": "pf"}
    files = {key: source / f"{name}.dat" for key, name in names.items()}
    files |= {"numbers": source / "extract_N_at_age.csv", "f": source / "extract_F_at_age.csv"}
    mse.import_model("tables", out=out, surveys=source / "survey.dat", **WALK, **files)


def cod_3ps(source, out):
    """The source gives no M, so it is the base value of Varkey and others (2022)."""
    names = {
        "numbers": "natage",
        "f": "fatage",
        "weight": "wstock",
        "maturity": "maturity",
        "catch_weight": "wcatch",
    }
    files = {key: source / f"{name}.csv" for key, name in names.items()}
    mse.import_model("tables", out=out, m=0.3, units="kt", **WALK, **files)


def estimates(folder):
    spec = parse_model(read_model(folder))
    survival, steps = spec.processes.survival, spec.processes.selectivity["fishery"]
    return {
        "recruitment SD": spec.recruitment.sd,
        "recruitment autocorrelation": spec.recruitment.autocorrelation,
        "survival SD": survival.sd,
        "survival autocorrelation": survival.autocorrelation,
        "survival age correlation": survival.age_correlation,
        "F step SD": steps.sd,
        "F step age correlation": steps.age_correlation,
    }


def sam_estimates(source):
    """SAM's F has one SD for age 1 and one for the five others, which are pooled here."""
    fitted = pd.read_csv(source / "extract_parameters.csv").groupby("name")["value"].apply(np.array)
    recruitment, survival = np.exp(fitted["logSdLogN"])
    return {
        "recruitment SD": recruitment,
        "survival SD": survival,
        "F step SD": np.sqrt(np.average(np.exp(2 * fitted["logSdLogFsta"]), weights=[1, 5])),
        "F step age correlation": np.tanh(fitted["itrans_rho"][0]),
    }


def closed_loop(folder, replicates):
    return mse.run(
        folder / "scenario.yaml", folder / "results", replicates=replicates, workers=1, report=False
    )


if __name__ == "__main__":
    for name, make in (("sam-nscod", north_sea_cod), ("cod-3ps", cod_3ps)):
        with tempfile.TemporaryDirectory() as scratch:
            source, folder = ROOT.parent / "shared" / "data" / name, Path(scratch, name)
            make(source, folder)
            theirs = sam_estimates(source) if make is north_sea_cod else {}
            print(pd.DataFrame({name: estimates(folder), "SAM": theirs}).to_string(float_format="%.3f"))
            results = closed_loop(folder, 1000)
            print(results.table().to_string(float_format="%.3f"), results.diagnostics.to_string(), sep="\n")
            print(*results.warnings, sep="\n")
