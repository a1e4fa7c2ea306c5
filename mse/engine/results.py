"""A stored result folder, as pandas tables."""

import html
import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from mse.core.errors import InputError, Place, counted, unknown
from mse.core.inputs import read_bytes
from mse.core.references import named_values
from mse.engine import layout
from mse.engine.manifest import read_descriptions, read_manifest
from mse.engine.parquet import dataset_bytes, dataset_files, read_files
from mse.engine.scoring import Scorer, read_summaries
from mse.engine.store import unfinished_folder
from mse.engine.stored import DAMAGED, StoredModel, stored_named
from mse.engine.tables import read_tables, stored_scorer

_KEYS = ("operating_model", "procedure", "replicate", "year")
Names = str | Sequence[str] | None


class Results:
    """What `mse.run` returns; `Results(folder)` opens a stored run. Values are in the model's own units."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).resolve()
        manifest = read_manifest(self.folder)
        if self.folder.name.endswith(".unfinished") or (
            manifest is None and unfinished_folder(self.folder).exists()
        ):
            raise InputError("this run is not finished. Run it again with --resume.", Place(self.folder))
        if manifest is None:
            raise InputError(
                f"this is not a result folder: it has no readable {layout.RUN}. Name the folder that 'mse run' "
                "wrote, or copy it again.",
                Place(self.folder),
            )
        self.info: dict[str, Any] = manifest
        # Read now, since a later run may replace the folder.
        tables, changed = read_tables(self.folder, manifest)
        self.performance, self.objectives, self.diagnostics = (tables[name] for name in layout.TABLES)
        self._run = (self.folder / layout.RUN).read_bytes()
        # Those about the folder's files, which are no part of the study and stay out of its report.
        self._file_warnings = [
            f"{Place(self.folder / name)}: this file was changed or removed after the run, and was not used. "
            "Its values were worked out again from the stored replicates."
            for name in changed
        ]

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    def _repr_html_(self) -> str:
        """The performance table in a notebook, with what must not be overlooked."""
        notes = [
            *(
                f"{name} is {model['status']}."
                for name, model in self.info["operating_models"].items()
                if model["status"] != "assessed"
            ),
            *(
                f"{name} sees the truth."
                for name, each in self.info["procedures"].items()
                if each["sees_truth"]
            ),
            *["There were shortfalls, fallbacks or failures: see .diagnostics."]
            * (not self.diagnostics.empty),
            *self.warnings,
        ]
        table = self.table().to_html(
            na_rep="-",
            max_rows=200,
            float_format=lambda value: f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}",
        )
        title = (
            f"{self.info['name']}: {counted(self.info['scenario']['projection']['replicates'], 'replicate')}"
        )
        # The classes keep a name such as $x$ from being typeset.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{html.escape(title)}</b></p>{table}'
            f"<p>{html.escape(' '.join(notes))}</p></div>"
        )

    @property
    def warnings(self) -> list[str]:
        return [*self._file_warnings, *self.info.get("kept", ()), *self.info["warnings"]]

    def table(self, value: str = "value") -> pd.DataFrame:
        """The performance table with a column for each metric; `table("se")` gives the standard errors."""
        if value not in ("value", "se"):
            raise unknown("column", value, ("value", "se"), None)
        rows = self.performance
        order = pd.MultiIndex.from_frame(rows[["operating_model", "procedure"]].drop_duplicates())
        wide = rows.pivot(index=["operating_model", "procedure"], columns="metric", values=value)
        return wide.reindex(index=order, columns=rows["metric"].unique())

    def trajectories(
        self, variables: Names = None, *, operating_model: Names = None, procedure: Names = None
    ) -> pd.DataFrame:
        """One row for each model, procedure, replicate and projected year."""
        return self._dataset(layout.TRAJECTORIES, variables, operating_model, procedure)

    def history(self, variables: Names = None, *, operating_model: Names = None) -> pd.DataFrame:
        """One row for each model, replicate and year of the history."""
        return self._dataset(layout.HISTORY, variables, operating_model)

    def reference_points(self, *, operating_model: Names = None) -> pd.DataFrame:
        """One row for each model and replicate, with the draw that it used."""
        points = self._dataset(layout.REFERENCE_POINTS, None, operating_model)
        for model in points["operating_model"].unique():
            rows = points["operating_model"] == model
            for name, values in named_values(stored_named(self.info, model), dict(points[rows])).items():
                points.loc[rows, name] = values
        return points[[name for name in points.columns if not name.startswith((layout.EVENT, layout.STATUS))]]

    def differences(self, baseline: str) -> pd.DataFrame:
        """Each procedure's metrics less the baseline's, with the standard error of the paired difference."""
        self._choose("procedures", baseline)
        rows = []
        for model in (*self.info["operating_models"], *self.info["sets"]):
            estimates = self._paired.score(model).estimates
            for procedure in (
                name for name in self.info["procedures"] if name in estimates and baseline in estimates
            ):
                for metric, each in estimates[procedure].items():
                    difference = each.minus(estimates[baseline][metric])
                    rows.append((model, procedure, metric, difference.value, difference.se))
        return pd.DataFrame(rows, columns=["operating_model", "procedure", "metric", "difference", "se"])

    @property
    def _stored(self) -> Path:
        self._check_whole()
        return self.folder

    def _model(self, name: str) -> StoredModel:
        return StoredModel(self._stored, self.info, name)

    def _check_whole(self) -> None:
        """That the folder still holds this run, and all of it."""
        if read_bytes(self.folder / layout.RUN) != self._run:
            raise InputError(
                "another run has replaced these results. Give each its own 'out'.", Place(self.folder)
            )
        for dataset, size in self.info["bytes"].items():
            if dataset_bytes(self.folder / dataset) != size:
                raise InputError(DAMAGED, Place(self.folder / dataset))

    @cached_property
    def _scorer(self) -> Scorer:
        models = list(self.info["operating_models"])
        return stored_scorer(self.info, lambda model: read_summaries(self._stored, models.index(model)))

    @cached_property
    def _paired(self) -> Scorer:
        return replace(self._scorer, paired=True)

    @cached_property
    def _descriptions(self) -> dict[str, Any]:
        return read_descriptions(self._stored, self.info)

    def _choose(self, kind: str, names: Names) -> list[str]:
        known = list(self.info[kind])
        chosen = known if names is None else [names] if isinstance(names, str) else list(names)
        for name in chosen:
            if name not in known:
                raise unknown(kind.replace("_", " ")[:-1], name, known, Place(self.folder))
        return [name for name in known if name in chosen]

    def _dataset(
        self, dataset: str, variables: Names, models: Names, procedures: Names = None
    ) -> pd.DataFrame:
        numbers = [
            list(self.info["operating_models"]).index(name)
            for name in self._choose("operating_models", models)
        ]
        folder = self._stored / dataset
        files = [path for number in numbers for path in dataset_files(folder, number)]
        wanted = None if variables is None else [variables] if isinstance(variables, str) else list(variables)
        chosen = self._choose("procedures", procedures)
        table = read_files(
            files, None if wanted is None else [*_KEYS, *wanted], None if procedures is None else chosen
        )
        if table is None:
            raise InputError(f"this run stored no {dataset}. See 'projection.store'.", Place(self.folder))
        for name in wanted or ():
            if name not in table.column_names:
                stored = read_files(files[:1], procedures=[])
                raise unknown(
                    "stored variable",
                    name,
                    stored.column_names if stored is not None else (),
                    Place(self.folder),
                )
        frame: pd.DataFrame = table.to_pandas()
        ranks = {"operating_model": list(self.info["operating_models"]), "procedure": chosen}
        return frame.sort_values(
            [key for key in ranks if key in frame],
            key=lambda names: pd.Series(pd.Index(ranks[str(names.name)]).get_indexer(pd.Index(names))),
            kind="stable",
            ignore_index=True,
        )
