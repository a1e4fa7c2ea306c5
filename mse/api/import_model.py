"""`mse.import_model`"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mse.api import arguments
from mse.api.arguments import FileName
from mse.api.display import Tables
from mse.core.document import Section, as_document
from mse.core.errors import Place, option, unknown
from mse.core.files import require_empty
from mse.core.inputs import logging_inputs
from mse.importers.fit_file.files import FIT_FILE
from mse.importers.registry import IMPORTERS, importer_of, options_of
from mse.scenario.examples import SCENARIO_FILE

_COLUMNS = ("against", "quantity", "model", "source", "difference", "worst_draw")


@dataclass(frozen=True, repr=False, eq=False)
class ImportedModel(Tables):
    """What `mse.import_model` returns."""

    _comparisons: pd.DataFrame
    folder: Path  # the operating model, or the fit file, or both
    scenario: Path | None  # a first scenario that uses the model; None if the source has only a fit's inputs
    summary: list[str]  # what was read and chosen
    warnings: list[str]
    fit_file: Path | None = None  # for `mse.fit`, from SAM's inputs or fit, or ASAP's input file

    def table(self) -> pd.DataFrame:
        """The model's values beside its source's. Differences are relative."""
        return self._comparisons.copy()

    def _title(self) -> str:
        return " ".join(self.summary)


@arguments.explaining_flags
def import_model(
    kind: str, source: FileName | None = None, *, out: FileName, **options: Any
) -> ImportedModel:
    """Make a model folder and a first scenario from an assessment's output, in the new or empty folder `out`.

    The input files of SAM or ASAP give a fit file instead. The `options` are those of `mse import KIND`:

        import_model("ss3", "base-run", out="hake", best_fit=True)
        import_model("sam", "fit.RData", out="herring", draws=1000)
        import_model("sam", "sam-inputs", out="cod")
        import_model("tables", out="cod", numbers="n.csv", f="f.csv", m=0.2, weight="w.csv", maturity="mat.csv")
    """
    if not isinstance(kind, str) or kind not in IMPORTERS:
        raise unknown("kind of assessment", kind, IMPORTERS, Place("kind"))
    given = Section(Place(f'import_model("{kind}")'))
    for key, value in {"source": source, **options}.items():
        if value is not None:
            place = Place(key) if key == "source" else option(key)
            given.put(key, as_document(value, place), place)
    with logging_inputs() as log:
        parsed, folder = options_of(kind).parse(given), arguments.path(out, "out")
        require_empty(folder)  # before the work, which may be long
        imported = importer_of(kind)(parsed, folder)
    rows = [
        (
            title,
            each.label,
            each.ours,
            each.theirs,
            math.nan if each.theirs is None else each.difference,
            each.worst,
        )
        for title, comparisons in imported.comparisons.items()
        for each in comparisons
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS).astype(dict.fromkeys(_COLUMNS[2:], float))
    scenario, fit_file = (
        path if (path := imported.folder / name).exists() else None for name in (SCENARIO_FILE, FIT_FILE)
    )
    return ImportedModel(table, imported.folder, scenario, imported.summary, log.warnings, fit_file)
