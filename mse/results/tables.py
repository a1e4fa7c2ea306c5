"""performance.csv, objectives.csv and diagnostics.csv: made from each replicate's values, and read back.

Spreadsheets change CSV files, so one is believed only while it is as written.
"""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mse.core.csv_text import csv_text
from mse.core.errors import InputError, Place
from mse.core.files import checksum, read_if_there, write_atomically
from mse.metrics.draw_reuse import ONCE
from mse.metrics.sets import ModelSet
from mse.metrics.spec import MetricSpec, ObjectiveSpec
from mse.results import layout
from mse.results.manifest import Manifest
from mse.results.parquet import dataset_bytes
from mse.results.replicate_values import ReplicateValues, read_replicate_values
from mse.results.scoring import Row, Scorer
from mse.results.stored_model import DAMAGED, stored_reuse

if TYPE_CHECKING:
    import pandas as pd

FAILED = "failed"  # the event of a procedure that could not run
_LABELS = ("operating_model", "procedure")
_COLUMNS = {
    layout.PERFORMANCE: (*_LABELS, "metric", "value", "se"),
    layout.OBJECTIVES: (*_LABELS, "objective", "metric", "value", "se", "sense", "limit", "met", "close"),
    layout.DIAGNOSTICS: (*_LABELS, "event", "share_of_years", "replicates"),
}
_TEXT = (*_LABELS, "metric", "objective", "event", "sense")
_KINDS: dict[str, type] = {**dict.fromkeys(_TEXT, str), "met": bool, "close": bool, "replicates": int}
_ROUNDING = 1e-12  # another machine's arithmetic may differ in the last digits


def stored_scorer(folder: Path, manifest: Manifest) -> Scorer:
    scenario, models = manifest["scenario"], list(manifest["operating_models"])
    return Scorer(
        models=models,
        sets={name: ModelSet(**each) for name, each in manifest["sets"].items()},
        procedures=list(manifest["procedures"]),
        metrics={name: MetricSpec.parse(each) for name, each in scenario["metrics"].items()},
        objectives={name: ObjectiveSpec.parse(each) for name, each in scenario["objectives"].items()},
        replicate_values=lambda model: read_replicate_values(folder, models.index(model)),
        reuse={name: stored_reuse(manifest, name) for name in models},
    )


def write_tables(
    folder: Path, manifest: Manifest, look_at: Callable[[str, ReplicateValues], None] = lambda *_: None
) -> None:
    """`look_at` is shown each model's values while they are in memory."""
    for name, content in _contents(stored_scorer(folder, manifest), manifest, look_at).items():
        write_atomically(folder / name, content)


def _contents(
    scorer: Scorer, manifest: Manifest, look_at: Callable[[str, ReplicateValues], None] = lambda *_: None
) -> dict[str, bytes]:
    diagnostics: list[Row] = []

    def replicate_values(model: str) -> ReplicateValues:
        look_at(model, values := scorer.replicate_values(model))
        diagnostics.extend(_events(model, manifest, values))
        return values

    rows = (*replace(scorer, replicate_values=replicate_values).tables(), diagnostics)
    return {name: csv_text(_COLUMNS[name], each).encode() for name, each in zip(_COLUMNS, rows, strict=True)}


def _events(model: str, manifest: Manifest, replicate_values: ReplicateValues) -> Iterator[Row]:
    """One model's rows of diagnostics.csv."""
    replicates, years = (manifest["scenario"]["projection"][key] for key in ("replicates", "years"))
    for procedure in manifest["procedures"]:
        if procedure not in replicate_values.by_procedure:
            yield (model, procedure, FAILED, 1.0, replicates)
        for column, counts in replicate_values.by_procedure.get(procedure, {}).items():
            if column.startswith(layout.EVENT) and counts.any():
                share = float(counts.sum() / (replicates * years))
                yield (model, procedure, column.removeprefix(layout.EVENT), share, int((counts > 0).sum()))


def read_tables(folder: Path, manifest: Manifest) -> tuple[dict[str, bytes], list[str]]:
    """Each table's content by file name, and the names of the files that were changed and so not used."""
    found = {name: read_if_there(folder / name) for name in layout.TABLES}
    if checksums := manifest.get("checksums"):
        changed = [name for name in found if checksum(found[name]) != checksums[name]]
        rebuilt = _rebuilt(folder, manifest) if changed else {}
    else:
        rebuilt = _rebuilt(folder, manifest)
        changed = [name for name in found if not _alike(found[name], rebuilt[name])]
    return {name: rebuilt[name] if name in changed else found[name] for name in found}, changed


def _rebuilt(folder: Path, manifest: Manifest) -> dict[str, bytes]:
    """The files as they were written, from the values of each replicate."""
    models = list(manifest["operating_models"])
    for dataset in (layout.REPLICATES, layout.REFERENCE_POINTS):
        if dataset_bytes(folder / dataset) != manifest["bytes"][dataset]:
            raise InputError(
                f"the CSV files cannot be vouched for, because {DAMAGED}", Place(folder / dataset)
            )
    try:
        scorer = stored_scorer(folder, manifest)
        if "checksums" not in manifest and "reference_points" not in manifest["operating_models"][models[0]]:
            scorer = replace(scorer, reuse=dict.fromkeys(models, ONCE))  # the first release's standard errors
        return _contents(scorer, manifest)
    except (OSError, ValueError, KeyError, InputError):
        raise InputError(DAMAGED, Place(folder)) from None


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


def table_rows(content: bytes) -> list[dict[str, Any]]:
    columns = _columns(content)
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def table_frame(content: bytes) -> "pd.DataFrame":
    import pandas as pd  # slow to import, and a run that only prints its tables does without it

    columns = _columns(content).items()
    return pd.DataFrame({name: pd.Series(values, dtype=_KINDS.get(name, float)) for name, values in columns})


def _columns(content: bytes) -> dict[str, list[Any]]:
    columns = zip_longest(*csv.reader(io.StringIO(content.decode(), newline="")), fillvalue="")
    return {name: _values(_KINDS.get(name, float), cells) for name, *cells in columns}


def _values(kind: type, cells: list[str]) -> list[Any]:
    if kind is str:  # a procedure may be called NA or 2024, and must stay that text
        return [cell.removeprefix("'") for cell in cells]
    return [cell == "True" if kind is bool else kind(cell or "nan") for cell in cells]
