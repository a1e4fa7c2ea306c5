"""A stored run's three tables. Spreadsheets change CSV files, so one is believed only while it is as written."""

import io
import math
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from mse.core.errors import InputError, Place
from mse.core.files import checksum, read_if_there
from mse.engine import layout
from mse.engine.manifest import Manifest
from mse.engine.parquet import dataset_bytes
from mse.engine.scoring import (
    OBJECTIVE_COLUMNS,
    PERFORMANCE_COLUMNS,
    ModelSummaries,
    Row,
    Scorer,
    read_summaries,
)
from mse.engine.stored import DAMAGED, stored_reuse
from mse.engine.summary import DIAGNOSTIC_COLUMNS, events, table_text
from mse.metrics.reuse import ONCE
from mse.metrics.sets import ModelSet
from mse.metrics.spec import MetricSpec, ObjectiveSpec

_TEXT = ("operating_model", "procedure", "metric", "objective", "event", "sense")
_ROUNDING = 1e-12  # another machine's arithmetic may differ in the last digits


def stored_scorer(manifest: Manifest, summaries: Callable[[str], ModelSummaries]) -> Scorer:
    scenario, models = manifest["scenario"], list(manifest["operating_models"])
    return Scorer(
        models=models,
        sets={name: ModelSet(**each) for name, each in manifest["sets"].items()},
        procedures=list(manifest["procedures"]),
        metrics={name: MetricSpec.parse(each) for name, each in scenario["metrics"].items()},
        objectives={name: ObjectiveSpec.parse(each) for name, each in scenario["objectives"].items()},
        summaries=summaries,
        reuse={name: stored_reuse(manifest, name) for name in models},
    )


def read_tables(folder: Path, manifest: Manifest) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The tables by file name, and the names of the files that were changed and so not used."""
    found = {name: read_if_there(folder / name) for name in layout.TABLES}
    if checksums := manifest.get("checksums"):
        changed = [name for name in found if checksum(found[name]) != checksums[name]]
        rebuilt = _rebuilt(folder, manifest) if changed else {}
    else:
        rebuilt = _rebuilt(folder, manifest)
        changed = [name for name in found if not _alike(found[name], rebuilt[name])]
    return {name: _frame(rebuilt[name] if name in changed else found[name]) for name in found}, changed


def _rebuilt(folder: Path, manifest: Manifest) -> dict[str, bytes]:
    """The files as they were written, from the values of each replicate."""
    models, projection = list(manifest["operating_models"]), manifest["scenario"]["projection"]
    for dataset in (layout.REPLICATES, layout.REFERENCE_POINTS):
        if dataset_bytes(folder / dataset) != manifest["bytes"][dataset]:
            raise InputError(
                f"the CSV files cannot be vouched for, because {DAMAGED}", Place(folder / dataset)
            )
    diagnostics: list[Row] = []

    def summaries(model: str) -> ModelSummaries:
        found = read_summaries(folder, models.index(model))
        diagnostics.extend(
            events(model, manifest["procedures"], projection["replicates"], projection["years"], found)
        )
        return found

    try:
        scorer = stored_scorer(manifest, summaries)
        if "checksums" not in manifest and "reference_points" not in manifest["operating_models"][models[0]]:
            scorer = replace(scorer, reuse=dict.fromkeys(models, ONCE))  # the first release's standard errors
        performance, objectives = scorer.tables()
    except (OSError, ValueError, KeyError, InputError):
        raise InputError(DAMAGED, Place(folder)) from None
    return {
        layout.PERFORMANCE: table_text(PERFORMANCE_COLUMNS, performance).encode(),
        layout.OBJECTIVES: table_text(OBJECTIVE_COLUMNS, objectives).encode(),
        layout.DIAGNOSTICS: table_text(DIAGNOSTIC_COLUMNS, diagnostics).encode(),
    }


def _alike(found: bytes, rebuilt: bytes) -> bool:
    """Byte for byte, but for the last digits of numbers that are written as we write them."""

    def same(cell: bytes, other: bytes) -> bool:
        try:
            ours = all(repr(float(each)).encode() == each for each in (cell, other))
            return ours and math.isclose(float(cell), float(other), rel_tol=_ROUNDING)
        except ValueError:
            return False

    cells, others = (re.split(rb"([,\n])", content) for content in (found, rebuilt))
    return len(cells) == len(others) and all(a == b or same(a, b) for a, b in zip(cells, others, strict=True))


def _frame(content: bytes) -> pd.DataFrame:
    # A procedure may be called NA or 2024, and must stay that text.
    table = pd.read_csv(io.BytesIO(content), dtype=str, keep_default_na=False, encoding="utf-8")
    for column in table.columns:
        if column in _TEXT:
            table[column] = table[column].str.removeprefix("'")
        elif column in ("met", "close"):
            table[column] = table[column] == "True"
        else:
            kind = int if column == "replicates" else float
            table[column] = pd.Series([kind(cell or "nan") for cell in table[column]], dtype=kind)
    return table
