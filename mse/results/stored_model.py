"""One model's stored trajectories, history and reference points as arrays, a column at a time."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pyarrow.parquet as pq

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, suggest
from mse.core.multiples import Multiple
from mse.core.references import Named, Places
from mse.core.spec import Span
from mse.metrics.area_references import AreaReferences
from mse.metrics.draw_reuse import DrawReuse
from mse.metrics.metric import Metric, Scope
from mse.metrics.objectives import check_objective
from mse.metrics.spec import ObjectiveSpec
from mse.metrics.trajectories import Trajectories
from mse.results import layout
from mse.results.parquet import dataset_files, floats, read_files

DAMAGED = "files are missing or damaged here. Copy the result folder again, or run the scenario again."
_KEYS = ("operating_model", "procedure", "replicate", "year", "draw")


def stored_named(manifest: Mapping[str, Any], model: str) -> Named:
    levels = manifest["operating_models"][model].get("reference_values", {})
    return {name: Multiple(*level) for name, level in levels.items()}


def stored_places(entry: Mapping[str, Any]) -> Places:
    """In older results every area had a TAC, and the variables were not listed."""
    return Places(entry["areas"], entry.get("tac_areas", entry["areas"]), entry.get("variables", ()))


def stored_reuse(manifest: Mapping[str, Any], model: str) -> DrawReuse:
    projection = manifest["scenario"]["projection"]
    return DrawReuse.of(
        projection.get("draws"), manifest["operating_models"][model]["draws"], projection["deterministic"]
    )


class StoredModel:
    def __init__(self, folder: Path, manifest: Mapping[str, Any], name: str) -> None:
        self.name, self.folder = name, folder
        self.number = list(manifest["operating_models"]).index(name)
        self.entry = manifest["operating_models"][name]
        self.named = stored_named(manifest, name)
        self.past, self.projected = Span(*self.entry["history"]), Span(*self.entry["projected"])
        self.replicates: int = manifest["scenario"]["projection"]["replicates"]

    def files(self, dataset: str) -> list[Path]:
        return dataset_files(self.folder / dataset, self.number)

    def _columns(self, dataset: str) -> list[str]:
        """Those with a value. A dataset has the columns of every model, and a model leaves the others' empty."""
        files = self.files(dataset)
        try:
            table = read_files(files if dataset == layout.REFERENCE_POINTS else files[:1])
        except (OSError, ValueError):
            raise InputError(DAMAGED, Place(self.folder / dataset)) from None
        return [
            name
            for name in (table.column_names if table is not None else ())
            if name not in _KEYS and ":" not in name and table[name].null_count < table.num_rows  # type: ignore[index, union-attr]
        ]

    @cached_property
    def scope(self) -> Scope:
        def names(dataset: str) -> list[str]:
            return [name for path in self.files(dataset)[:1] for name in pq.read_schema(path).names]

        of_models, known = names(layout.HISTORY), self._columns(layout.HISTORY)
        # A model with areas lists its variables, and an area may have no value for one in any year.
        known += [name for name in self.entry.get("variables", ()) if name in of_models and name not in known]
        # A variable such as the TAC may have no history, and values in the projection.
        if blank := [name for name in of_models if name not in (*known, *_KEYS)]:
            first = [path for path in self.files(layout.TRAJECTORIES) if pq.read_metadata(path).num_rows][:1]
            if (table := read_files(first, blank)) is not None:
                known += [name for name in blank if table[name].null_count < table.num_rows]
        details = [name for name in names(layout.TRAJECTORIES) if name not in (*of_models, *_KEYS)]
        if known and "removals" not in (*known, *details):
            known.append("removals")  # its two parts are always stored
        references = [*self.points, *self._columns(layout.REFERENCE_SERIES), *self.named]
        return Scope(self.name, self.past, self.projected, known, details, references, self.entry["areas"])

    @cached_property
    def points(self) -> dict[str, Floats]:
        names = self._columns(layout.REFERENCE_POINTS)
        # One that no draw has is stored empty, like those of other models.
        names = list(dict.fromkeys([*names, *self.entry.get("reference_points", ())]))
        table = read_files(self.files(layout.REFERENCE_POINTS), names)
        return {name: floats(table, name) for name in names}

    def stores(self, variable: str | None) -> bool:
        """With None: whether there are any trajectories."""
        stored = (*self.scope.variables, *self.scope.details)
        return bool(stored) if variable is None else variable in stored

    def require(self, variable: str | None, place: Place) -> None:
        if not self.stores(None):
            raise InputError(
                "this needs trajectories, and the run stored none. Run the scenario again with it, or with "
                "'projection.store: standard'.",
                place,
            )
        if not self.stores(variable):
            raise InputError(
                f"'{variable}' was not stored for {self.name}. "
                f"{suggest(variable, [*self.scope.variables, *self.scope.details])} If the model has it, run the "
                "scenario again with it in a metric, or with 'projection.store: all'.",
                place,
            )

    def check(self, metric: Metric) -> None:
        if metric.spec.area is None or metric.spec.area in self.scope.areas:
            self.require(None, metric.spec.place("variable"))
            metric.check_area(stored_places(self.entry))
            for variable, place in metric.variables():
                self.require(variable, place)
        metric.check(self.scope)

    def check_objective(self, objective: ObjectiveSpec, metrics: Mapping[str, Metric]) -> None:
        if sliding := objective.tolerance:
            self.require(metrics[objective.metric].in_area(sliding.variable), sliding.place("variable"))
        check_objective(objective, metrics, self.scope)

    def block(self, file_name: str, replicates: int) -> "StoredBlock":
        """The block that a task's file holds. What procedures share lies under the first group's name."""
        model, _, first = file_name.split("-")
        files = {dataset: [self.folder / dataset / f"{model}-p00000-{first}"] for dataset in layout.DATASETS}
        files[layout.TRAJECTORIES] = [self.folder / layout.TRAJECTORIES / file_name]
        return StoredBlock(self, files, replicates)

    @cached_property
    def first_block(self) -> "StoredBlock":
        path = self.files(layout.REFERENCE_POINTS)[0]
        return self.block(path.name, pq.read_metadata(path).num_rows)

    def whole(self) -> "StoredBlock":
        """Every replicate as one block."""
        return StoredBlock(self, {name: self.files(name) for name in layout.DATASETS}, self.replicates)


class StoredBlock(dict[str, Floats]):
    """As a mapping, it gives reference points: (replicate,), or (replicate, year) for those that move."""

    def __init__(self, model: StoredModel, files: Mapping[str, list[Path]], replicates: int) -> None:
        super().__init__()
        self._model, self._files, self._replicates = model, files, replicates
        self._history: dict[str, Floats] = {}

    def __missing__(self, name: str) -> Floats:
        if name in self._model.points:
            self[name] = self._read(layout.REFERENCE_POINTS, [name], 1)[name][:, 0]
        elif name in self._model.scope.references:
            years = self._model.projected.last - self._model.past.first + 1
            self[name] = self._read(layout.REFERENCE_SERIES, [name], years)[name]
        else:
            raise KeyError(name)
        return self[name]

    @property
    def references(self) -> AreaReferences:
        return AreaReferences(self, self._model.named, self._model.points.keys())

    def history(self, variable: str) -> Floats:
        if variable not in self._history:
            self._model.require(variable, Place(self._model.folder))
            self._history |= self._read(layout.HISTORY, [variable], len(self._model.past.values))
        return self._history[variable]

    def projections(self, procedure: str, variables: Sequence[str]) -> dict[str, Floats]:
        for variable in variables:
            self._model.require(variable, Place(self._model.folder))
        return self._read(layout.TRAJECTORIES, variables, len(self._model.projected.values), [procedure])

    def trajectories(self, procedure: str | None) -> Trajectories:
        """As a metric sees them. Without a procedure, there is only the history."""

        def series(variable: str) -> Floats:
            return (
                self.history(variable)
                if procedure is None
                else self.projections(procedure, [variable])[variable]
            )

        return Trajectories(self._model.projected, series, self.history, self.references)

    def _read(
        self, dataset: str, names: Sequence[str], years: int, procedures: list[str] | None = None
    ) -> dict[str, Floats]:
        if list(names) == ["removals"] and "removals" not in self._model.scope.details:
            parts = self._read(dataset, ["landings", "dead_discards"], years, procedures)
            return {"removals": parts["landings"] + parts["dead_discards"]}
        try:
            table = read_files(self._files[dataset], names, procedures)
        except (OSError, ValueError):
            table = None
        if table is None or table.num_rows != self._replicates * years:
            raise InputError(DAMAGED, Place(self._model.folder / dataset))
        return {name: floats(table, name).reshape(self._replicates, years) for name in names}
