"""The known values of a fit file, from SAM's tables."""

from typing import Any

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError
from mse.importers.fit_file.files import FitFiles
from mse.importers.sam.inputs import SamInputs, Table

_ROUNDED = 1.01  # the most that rounding is taken to make of a proportion


def put_biology(files: FitFiles, inputs: SamInputs) -> None:
    tables = inputs.tables
    for key, name in (("natural_mortality", "natMor"), ("weight", "stockMeanWeight")):
        _require(files, tables[name], tables[name].values >= 0, "a number from 0 upwards")
        files.put(key, files.known(key, tables[name].values))
    files.put("maturity", files.known("maturity", _proportions(files, tables["propMat"], "maturity")))
    before = {
        key: _proportions(files, tables[name], key) if name in tables else np.zeros((1, 1))
        for key, name in (("spawning_time", "propM"), ("spawning_time_fishing", "propF"))
    }
    if any(values.any() for values in before.values()):
        for key, values in before.items():
            files.put(key, files.known(key, values))


def catch_weights(files: FitFiles, inputs: SamInputs) -> dict[str, Any]:
    """The likelihood reads none of these, so SAM fits whatever their gaps. They are filled for the operating model."""
    tables = inputs.tables
    caught = tables["catchMeanWeight"].values
    if (gaps := ~(caught >= 0)).any():
        caught = np.where(gaps, tables["stockMeanWeight"].values, caught)
        files.warnings.append(f"Missing catch weights are the stock's, the first {_first(files, gaps)}.")
    keys = {"weight": files.known("catch_weight", caught)}
    landed = np.ones_like(caught)
    if table := tables.get("landFrac"):
        if (gaps := np.isnan(table.values)).any():
            files.warnings.append(f"Missing landed fractions are 1, the first {_first(files, gaps)}.")
        filled = np.where(gaps, 1.0, np.maximum(table.values, 0))  # SAM reads a negative one as 0
        landed = _proportions(files, Table(table.place, filled), "landed_fraction")
    landings, discards = (
        np.where(tables[name].values > 0, tables[name].values, caught) if table and name in tables else caught
        for name in ("landMeanWeight", "disMeanWeight")
    )
    if (landed < 1).any() or (landings != caught).any():
        split = {"landed_fraction": landed, "landings_weight": landings, "discard_weight": discards}
        keys |= {key: files.known(key, values) for key, values in split.items()}
    return keys


def _proportions(files: FitFiles, table: Table, key: str) -> Floats:
    _require(files, table, (table.values >= 0) & (table.values <= _ROUNDED), "a proportion from 0 to 1")
    if (above := table.values > 1).any():
        files.warnings.append(f"Values of {key} just above 1 became 1, the first {_first(files, above)}.")
    return np.minimum(table.values, 1)


def _require(files: FitFiles, table: Table, sound: Flags, what: str) -> None:
    if (wrong := ~(sound & np.isfinite(table.values))).any():
        value = "missing" if np.isnan(first := table.values[wrong][0]) else f"{first:g}"
        raise InputError(f"the value {_first(files, wrong)} is {value}. Give {what}.", table.place)


def _first(files: FitFiles, cells: Flags) -> str:
    year, age = np.argwhere(cells)[0]
    return f"in {files.years[year]} at age {files.ages[age]}"
