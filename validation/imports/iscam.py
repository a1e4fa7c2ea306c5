"""The import of an iSCAM run against the run's own report and draws."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from validation import DATA
from validation.imports.judging import starter
from validation.replay import replay
from validation.verdict import Comparison, Part, compare, require

HERRING = DATA / "iscam-herring-sog2020"
EXACT = "The import has all that iSCAM needs for this, so it must match to 0.1%."
FOUND = "Each draw's F is found from its SSB, so this shows that such an F exists."
SHAPE = "The median of the draws must match to 0.5%."
FIRST_YEARS = "The draws lack their first numbers at age, and the imported model warns of it."


def reported(name: str) -> np.ndarray:
    lines = [line.strip() for line in (HERRING / "iscam.rep").read_text().splitlines()]
    return np.array(lines[lines.index(name) + 1].split(), float)


def best_fit(scratch: Path) -> Iterator[Comparison]:
    require(HERRING, "iscam.rep")
    model = replay(mse.import_model("iscam", HERRING, out=scratch / "model", best_fit=True).folder)
    yield compare("SSB, worst year", model.ssb.iloc[0], reported("sbt")[:-1], 0.001, EXACT)
    yield compare("sbo", model.points["B0"], reported("sbo"), 0.001, EXACT)
    yield compare("bo", model.points["equilibrium_B0"], reported("bo"), 0.001, EXACT)


def draws(scratch: Path) -> Iterator[Comparison]:
    require(HERRING, "mcmc/iscam_mcmc.csv")
    folder = mse.import_model("iscam", HERRING, out=scratch / "model").folder
    model, ssb = replay(folder), pd.read_csv(HERRING / "mcmc" / "iscam_sbt_mcmc.csv").iloc[:, :-1]
    b0 = pd.read_csv(HERRING / "mcmc" / "iscam_mcmc.csv")["sbo"]
    yield compare("sbo, worst draw", model.points["B0"], b0, 0.001, EXACT)
    yield compare("SSB from 1960, worst draw and year", model.ssb.iloc[:, 9:], ssb.iloc[:, 9:], 0.001, FOUND)
    yield compare(
        "median SSB from 1955, worst year", model.ssb.median().iloc[4:], ssb.median().iloc[4:], 0.005, SHAPE
    )
    yield compare("median SSB, worst year", model.ssb.median(), ssb.median(), None, FIRST_YEARS)
    yield compare("SSB, worst draw and year", model.ssb, ssb, None, FIRST_YEARS)
    yield starter(folder)


PARTS: dict[str, Part] = {
    "iSCAM: Strait of Georgia herring, best fit": best_fit,
    "iSCAM: Strait of Georgia herring's 5000 draws": draws,
}
