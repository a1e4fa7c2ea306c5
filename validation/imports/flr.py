"""Imports of real FLStocks against what FLR's formulas give for their slots."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from ruamel.yaml import YAML

import mse
from mse.core.arrays import Floats
from mse.core.streams import Streams
from mse.models.load import load_model
from mse.readers.r import read_objects
from validation import DATA
from validation.imports.judging import SSB, starter
from validation.imports.wham import EXACT
from validation.verdict import Comparison, Part, compare, require

FILES = DATA / "r-objects"


def saved_stock(name: str, indices: str | None, scratch: Path) -> Iterator[Comparison]:
    require(FILES, name, indices or name)
    stock = read_objects(FILES / name)[0]

    def slot(name: str) -> Floats:
        return stock.slot(name).numbers()[:, :, 0, 0, 0, 0]

    spawning = np.exp(-slot("harvest") * slot("harvest.spwn") - slot("m") * slot("m.spwn"))
    ssb = (slot("stock.n") * spawning * slot("stock.wt") * slot("mat")).sum(axis=0)
    youngest, first, last = (stock.slot("range")[key].integer() for key in ("min", "minfbar", "maxfbar"))
    mean_f, known = slot("harvest")[first - youngest : last - youngest + 1].mean(axis=0), ~np.isnan(ssb)
    folder = mse.import_model(
        "flr", FILES / name, out=scratch / "model", indices=indices and FILES / indices
    ).folder
    block = load_model(folder).start(np.zeros(1, int), Streams(1, 0, 1, deterministic=True), 1)
    yield compare(f"SSB, worst of {known.sum()} years", block.history("ssb")[0], ssb[known], 0.001, SSB)
    yield compare("mean F, worst year", block.history("f")[0], mean_f[known], 1e-6, EXACT)
    if indices:
        kept, held = YAML(typ="safe").load(folder / "model.yaml")["surveys"], read_objects(FILES / indices)[0]
        yield compare("indices kept", len(kept), held.size, 0, "Every index must be kept.", relative=False)
    yield starter(folder)


PARTS: dict[str, Part] = {
    "FLR: North Sea plaice, with its indices": partial(saved_stock, "ple4.RData", "ple4_indices.RData"),
    "FLR: North Sea cod, with missing values": partial(saved_stock, "stk_cod.rds", None),
}
