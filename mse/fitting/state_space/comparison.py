"""Several state-space fits side by side, from their folders."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.assessment.state_space.likelihood import SERIES
from mse.core.errors import InputError, Place
from mse.core.inputs import read_bytes, warn
from mse.fitting.folder import RECORD
from mse.fitting.page import render_page
from mse.fitting.state_space import KIND, figures
from mse.fitting.state_space.folder import HISTORY
from mse.readers.tables.table import TableSource, read_table


class StoredFit(NamedTuple):
    label: str
    row: dict[str, Any]
    history: pd.DataFrame
    data: str  # a checksum
    flat_states: int
    unit: str
    f_ages: str


def read_fits(folders: Sequence[Path]) -> list[StoredFit]:
    if len({each.resolve() for each in folders}) < max(len(folders), 2):
        raise InputError("name two or more different folders that 'mse fit' wrote.", Place("folders"))
    names = [each.resolve().name for each in folders]
    labels = names if len(set(names)) == len(names) else map(str, folders)
    return [_read(folder, label) for folder, label in zip(folders, labels, strict=True)]


def _read(folder: Path, label: str) -> StoredFit:
    path = folder / RECORD
    content = read_bytes(path)
    try:
        record = json.loads(content)
        if record.get("kind") != KIND:
            raise InputError("this is not a state-space fit, so it has no AIC. Leave it out.", Place(folder))
        written, rho = record["fit"], record["mohns_rho"] or {}
        row = {
            "fit": label,
            "status": str(written.get("status", "assessed")),
            "converged": bool(record["converged"]),
            "parameters": int(record["fixed_effects"]),
            "negative_log_likelihood": float(record["negative_log_likelihood"]),
            "aic": float(record["aic"]),
            "peels": int(record["peels"]),
            **{f"rho_{name}": np.nan if rho.get(name) is None else float(rho[name]) for name in SERIES},
        }
        basis = str(written.get("units", {}).get("biomass", "t")), "-".join(map(str, written["f_ages"]))
        rest = str(record["data_checksum"]), int(record["flat_states"]), *basis
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError("this is damaged. Fit the model again.", Place(path)) from None
    table = read_table(TableSource.parse({"file": str(folder / HISTORY), "decimal": "."}))
    history = {name: table.numbers(name) for name in ("year", "estimate", "lower", "upper")}
    return StoredFit(label, row, pd.DataFrame({"variable": table.text("variable"), **history}), *rest)


def comparison_table(fits: list[StoredFit]) -> pd.DataFrame:
    """Fits with the same number under `data` have the same data, and `delta_aic` is within those that converged."""
    table = pd.DataFrame([each.row for each in fits])
    table.insert(3, "data", pd.factorize(pd.Series([each.data for each in fits]))[0] + 1)
    aic = table["aic"].where(table["converged"]).groupby(table["data"])
    delta = (table["aic"] - aic.transform("min")).where(table["converged"] & (aic.transform("count") > 1))
    table.insert(list(table).index("peels"), "delta_aic", delta)
    if table["data"].nunique() > 1:
        warn(
            "these fits do not all have the same data. AIC compares only those with the same number under 'data'."
        )
    if failed := table["fit"][~table["converged"]].tolist():
        warn(f"{', '.join(failed)} did not converge, so AIC does not rank it.")
    if len({(each.data, each.flat_states) for each in fits}) > table["data"].nunique():
        warn(
            "some of these fits differ in how many states have a flat prior, as they do with a break in F or fixed "
            "first numbers. Each such state shifts AIC by an arbitrary few units, so trust only large differences."
        )
    for key, what in (("unit", "unit of biomass"), ("f_ages", "ages of mean F")):
        if len({getattr(each, key) for each in fits}) > 1:
            warn(f"these fits differ in their {what}, so the figure's lines are not on one scale.")
    return table


def comparison_page(fits: list[StoredFit], table: pd.DataFrame, notes: list[str]) -> str:
    first, *others = fits
    titles = figures.titles_of(first.unit, first.f_ages * (len({each.f_ages for each in fits}) == 1))
    histories = {each.label: each.history for each in others}
    shown = table.assign(converged=table["converged"].map({True: "yes", False: "NO"}))
    for column in ("negative_log_likelihood", "aic", "delta_aic"):
        shown[column] = shown[column].map("{:,.2f}".format, na_action="ignore")
    return render_page(
        "comparison.html.j2",
        lambda: {"history": [figures.histories(titles, first.history, histories, first.label)]},
        fits=shown.dropna(axis=1, how="all"),
        notes=notes,
    )
