"""`mse.Results`: a stored run as pandas tables, and its report."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import pandas as pd

from mse.api import arguments, loading
from mse.api.arguments import Changes, FileName, Names, Source
from mse.api.display import Tables, as_html, as_text
from mse.core.errors import counted, unknown
from mse.core.formatting import status_label
from mse.core.references import named_values
from mse.results import layout
from mse.results.folder import ResultFolder
from mse.results.stored_model import stored_named


class Results:
    """What `mse.run` returns; `Results(folder)` opens a stored run. Values are in the model's own units."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._show(ResultFolder(folder))

    @classmethod
    def _of(cls, stored: ResultFolder) -> Self:
        results = cls.__new__(cls)
        results._show(stored)
        return results

    def _show(self, stored: ResultFolder) -> None:
        self._stored, self.folder = stored, stored.path
        self.info: dict[str, Any] = stored.manifest
        self.performance, self.objectives = stored.performance, stored.objectives
        self.diagnostics = stored.diagnostics

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    def __str__(self) -> str:
        return as_text(*self._display())

    def _repr_html_(self) -> str:
        return as_html(*self._display())

    def _display(self) -> tuple[str, pd.DataFrame, list[str]]:
        """The performance table, with what must not be overlooked."""
        info = self.info
        statuses = {name: model["status"] for name, model in info["operating_models"].items()}
        notes = [f"{name} is {status}." for name, status in statuses.items() if status != "assessed"]
        notes += [
            f"{name} sees the truth." for name, each in info["procedures"].items() if each["sees_truth"]
        ]
        if not self.diagnostics.empty:
            notes.append("There were shortfalls, fallbacks or failures: see .diagnostics.")
        title = f"{info['name']}: {counted(info['scenario']['projection']['replicates'], 'replicate')}"
        return title, self.table(), [*notes, *self.warnings]

    @property
    def warnings(self) -> list[str]:
        failed = self.info["failures"].items()
        reasons = [f"{name} FAILED in {model}. {why}" for model, each in failed for name, why in each.items()]
        return [*self._stored.warnings, *reasons]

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
        return self._stored.dataset(layout.TRAJECTORIES, variables, operating_model, procedure)

    def history(self, variables: Names = None, *, operating_model: Names = None) -> pd.DataFrame:
        """One row for each model, replicate and year of the history."""
        return self._stored.dataset(layout.HISTORY, variables, operating_model)

    def reference_points(self, *, operating_model: Names = None) -> pd.DataFrame:
        """One row for each model and replicate, with the draw that it used."""
        points = self._stored.dataset(layout.REFERENCE_POINTS, None, operating_model)
        for model in points["operating_model"].unique():
            rows = points["operating_model"] == model
            for name, values in named_values(stored_named(self.info, model), dict(points[rows])).items():
                points.loc[rows, name] = values
        return points[[name for name in points.columns if not name.startswith((layout.EVENT, layout.STATUS))]]

    def differences(self, baseline: str) -> pd.DataFrame:
        """Each procedure's metrics less the baseline's, with the standard error of the paired difference."""
        self._stored.choose("procedures", baseline)
        rows = []
        for model in (*self.info["operating_models"], *self.info["sets"]):
            estimates = self._stored.paired_scorer.score(model).estimates
            for procedure in (
                name for name in self.info["procedures"] if name in estimates and baseline in estimates
            ):
                for metric, each in estimates[procedure].items():
                    difference = each.minus(estimates[baseline][metric])
                    rows.append((model, procedure, metric, difference.value, difference.se))
        return pd.DataFrame(rows, columns=["operating_model", "procedure", "metric", "difference", "se"])

    @arguments.explaining_flags
    def report(
        self,
        out: FileName | None = None,
        *,
        language: str | None = None,
        baseline: str | None = None,
        operating_model: Names = None,
        procedure: Names = None,
        export: Names = None,
        metrics: Source | None = None,
        set: Changes = None,
    ) -> "Report":
        """Write the report again, without simulating, into the result folder or into `out`.

        `language` is "en" or "fr", and by default that of the last report. `baseline` is the procedure that the
        others are compared with, and `operating_model` and `procedure` choose what the figures show. `export` adds
        xlsx, docx, csv, md, tex, png, svg, pdf or all.

        `metrics` (a YAML file or a dictionary) and `set` score the run again. The new results take the place of
        these, in this object too, unless `out` is given. Either way they are the `results` of what is returned.
        """
        from mse.report.meeting_pack import Pack, last_language
        from mse.results.rescoring import rescore

        folder = None if out is None else arguments.path(out, "out")
        choices = (
            arguments.name(language or last_language(self.folder), "language"),
            arguments.optional_name(baseline, "baseline"),
            arguments.names(operating_model, "operating_model"),
            arguments.names(procedure, "procedure"),
            arguments.names(export, "export"),
        )
        results, pack = self, Pack(self._stored, *choices)  # a mistake is found before anything changes
        if metrics is not None or set:
            if isinstance(metrics, Mapping) and not {"metrics", "objectives", "extends"} & metrics.keys():
                metrics = {"metrics": metrics}
            file = None if metrics is None else loading.document(metrics, "metrics")
            rescored = rescore(self.folder, file, loading.overrides(set), folder)
            if rescored.path == self.folder:
                self._show(rescored)
            else:
                results = self._of(rescored)
            pack = Pack(rescored, *choices)
        page, *exports = pack.write(folder.resolve() if folder else self.folder)
        return Report(page, next(iter(exports), None), results, results.warnings)


@dataclass(frozen=True, repr=False, eq=False)
class Report(Tables):
    """What `Results.report` returns."""

    page: Path  # report.html
    exports: Path | None  # the folder of the tables and figures for documents
    results: Results  # those that the page shows
    warnings: list[str]

    def table(self) -> pd.DataFrame:
        """The performance table."""
        return self.results.table()

    def _title(self) -> str:
        statuses = (model["status"] for model in self.results.info["operating_models"].values())
        return f"Report{status_label(statuses)}: {self.page}"
