"""The import of a real WHAM fit against the fit's own report."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML

import mse
from mse.core.streams import Streams
from mse.models.load import load_model
from mse.readers.r import read_objects
from validation import DATA
from validation.imports.judging import SSB, starter
from validation.verdict import Comparison, Part, compare, require

EXACT = "The model's tables are written to nine digits."
SOLVED = "WHAM finds it with ten Newton steps, and the model with a search."


def saved_fit(scratch: Path) -> Iterator[Comparison]:
    require(DATA, "r-objects/wham_mod.RData")
    source = DATA / "r-objects" / "wham_mod.RData"
    report = read_objects(source)[0]["rep"]
    folder = mse.import_model("wham", source, out=scratch / "model", recent_years=1).folder
    model, draw = load_model(folder), np.zeros(1, int)
    block = model.start(draw, Streams(1, 0, 1, deterministic=True), 1)
    for label, variable, theirs, tolerance, basis in (
        ("SSB", "ssb", "SSB", 0.001, SSB),
        ("mean F", "f", "Fbar", 1e-6, EXACT),
        ("catch", "landings", "pred_catch", 1e-6, EXACT),
    ):
        ours = block.history(variable)[0]
        yield compare(f"{label}, worst year", ours, report[theirs].numbers()[:, 0], tolerance, basis)
    # F at ages 5 and 6, which the fit averages, for 40% of the unfished SSB per recruit in the last year
    f40 = np.exp(report["log_FAA_XSPR"].numbers()[0, -1, 4:]).mean()
    yield compare("F40% in the last year", model.reference_points(draw)["Fspr"][0], f40, 1e-4, SOLVED)
    surveys = YAML(typ="safe").load(folder / "model.yaml")["surveys"].values()
    yield compare("q, worst index", [each["q"] for each in surveys], report["q"].numbers()[-1], 1e-6, EXACT)
    yield starter(folder)


PARTS: dict[str, Part] = {"WHAM: yellowtail flounder": saved_fit}
