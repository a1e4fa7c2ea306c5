"""Imports of ASAP and BAM fits against their own figures, which are found in the text of the .rdat files."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import mse
from validation import DATA
from validation.imports.judging import SSB, starter
from validation.replay import replay
from validation.verdict import Comparison, Part, compare, require

FILES = DATA / "r-objects"
POINTS = "A reference point on the source's own basis must match to 1%."
FORECAST = "A projection of the source's catches must match its SSB to 1%."
TONNES_IN_KLB = 0.45359237


def written(text: str, name: str) -> np.ndarray:
    """The first number or vector of that name, without its missing values."""
    found = re.search(rf"(?<![\w.]){re.escape(name)} ?= ?(?:(?:structure\()?c\(([^)]*)|([^,)]*))", text)
    return np.array([word for word in (found[1] or found[2]).split(",") if word.strip() != "NA"], float)


def imported(kind: str, name: str, scratch: Path) -> tuple[str, Path]:
    require(FILES, name)
    return (FILES / name).read_text(), mse.import_model(kind, FILES / name, out=scratch / "model").folder


def gulf_of_maine_cod(scratch: Path) -> Iterator[Comparison]:
    text, folder = imported("asap", "asap_gomcod.rdat", scratch)
    model = replay(folder)
    yield compare("SSB, worst year", model.ssb.iloc[0], written(text, "SSB"), 0.001, SSB)
    # At a steepness of 1, Fmsy is Fmax.
    for ours, theirs in {"B0": "SR.S0", "Fmsy": "Fmax", "F0.1": "F01", "Fspr": "F40"}.items():
        yield compare(theirs, model.points[ours], written(text, theirs), 0.01, POINTS)
    yield starter(folder)


def cobia(scratch: Path) -> Iterator[Comparison]:
    text, folder = imported("bam", "bam_cobia.rdat", scratch)
    model = replay(folder)
    yield compare("SSB, worst year", model.ssb.iloc[0], written(text, "SSB"), 0.001, SSB)
    yield compare("SSB.eq at no F", model.points["B0"], written(text, "SSB.eq")[:1], 0.01, POINTS)
    yield compare("F40", model.points["Fspr"], written(text, "F40"), 0.01, POINTS)
    catches = written(text, "L.klb.proj") * TONNES_IN_KLB
    tacs = dict(enumerate(catches.tolist(), int(written(text, "endyr")[0]) + 1))
    scenario = {
        "operating_models": {"model": str(folder)},
        "procedures": {"forecast": {"rule": {"constant_catch": 0}, "fixed_tacs": tacs}},
        "projection": {"years": len(tacs), "replicates": 1},
    }
    results = mse.run(scenario, scratch / "forecast", deterministic=True, workers=1, report=False)
    ssb = results.trajectories("ssb")["ssb"]
    yield compare("forecast's SSB, worst year", ssb, written(text, "SSB.proj"), 0.01, FORECAST)
    yield starter(folder)


PARTS: dict[str, Part] = {"ASAP: Gulf of Maine cod": gulf_of_maine_cod, "BAM: South Atlantic cobia": cobia}
