"""Other metrics and objectives from a stored run, block by block, without simulating again."""

import functools
import json
import os
import shutil
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import Field

from mse.core.arrays import Floats
from mse.core.document import Section, as_document, locate, merge
from mse.core.errors import InputError, Place, RunError, counted
from mse.core.files import write_atomically
from mse.core.inputs import logging_inputs, warn
from mse.core.multiples import Level
from mse.core.references import Places, only_of_total, shared_areas
from mse.core.spec import Name, Spec
from mse.core.versions import versions
from mse.metrics.metric import Metric
from mse.metrics.mismatches import Counting, check_metric_matches, check_references, own_legal_size
from mse.metrics.objectives import stock_status
from mse.metrics.spec import MetricSpec, ObjectiveSpec
from mse.readers.extends import extended
from mse.results import layout
from mse.results.all_replicate_metrics import fill_in
from mse.results.folder import ResultFolder
from mse.results.parquet import BlockFile, dataset_files, floats, rewrite_by_procedure
from mse.results.replicate_values import metric_columns
from mse.results.stored_model import StoredModel, stored_places
from mse.results.tables import write_tables
from mse.results.writer import ResultWriter
from mse.scenario.checks import check_scoring
from mse.scenario.load import build_metrics
from mse.scenario.plausibility import check_thresholds
from mse.scenario.spec import ScenarioSpec

_KEYS = ("metrics", "objectives")
_DEFINING = {"variable", "python", "metric"}  # keys that make a mapping a metric or an objective
_SHARED = (layout.TRAJECTORIES, layout.HISTORY, layout.REFERENCE_SERIES)  # which scoring does not change
_MARK = {"rescoring": "under way"}  # the identity of our staging folder, which no run can resume


class _ScoringSpec(Spec):
    metrics: Annotated[dict[Name, MetricSpec], Field(min_length=1)]
    objectives: dict[Name, ObjectiveSpec] = {}


class _Values(Spec):
    reference_values: dict[Name, Level] = {}


class _Kept(Metric):
    """A metric whose stored values serve again. Its plug-in, if any, is neither needed nor run."""

    def __init__(self, spec: MetricSpec) -> None:
        self.spec, self.plugin = spec, None


class _Scoring(NamedTuple):
    metrics: dict[str, Metric]
    objectives: dict[str, ObjectiveSpec]
    new_objectives: dict[str, ObjectiveSpec]

    @property
    def new_metrics(self) -> dict[str, Metric]:
        return {name: metric for name, metric in self.metrics.items() if not isinstance(metric, _Kept)}


def rescore(
    folder: Path,
    file: Path | Section | None = None,
    overrides: Sequence[Section] = (),
    out: Path | None = None,
) -> ResultFolder:
    """Take `metrics` and `objectives` from `file`, then apply `overrides`.

    The new result folder is built aside, and then takes the place of `out`, or of the old one.
    """
    source, writer = ResultFolder(folder).path, ResultWriter(out or folder)
    if writer.folder != source and (
        writer.folder.is_relative_to(source) or source.is_relative_to(writer.folder)
    ):
        raise InputError("one result folder cannot hold another. Name a folder beside it.", Place("--out"))
    with writer.locked():
        if (unfinished := writer.identity()) and unfinished["identity"] != _MARK:
            raise InputError(
                "an unfinished run is waiting to replace this folder. Finish it with 'mse run --resume', or "
                "choose another --out.",
                Place(writer.folder),
            )
        results = ResultFolder(source)
        models = [results.model(name) for name in results.manifest["operating_models"]]
        with logging_inputs() as log:
            scoring = _read_scoring(results, models, file, overrides)
            _check(scoring, results, models)
        if writer.folder == source:
            _check_nothing_lost(scoring, results, models)
        try:
            writer.begin({"identity": _MARK})
            _fill(writer.staging, scoring, results, models)
            manifest = _manifest(results, scoring, log.checksums, log.warnings)
            write_tables(writer.staging, manifest)
        except BaseException as error:
            writer.discard()
            if isinstance(error, OSError):
                raise RunError(f"cannot rescore: {error}. The stored results are unchanged.") from None
            raise
        writer.publish(manifest)
    rescored = ResultFolder(writer.folder)
    rescored.file_warnings += results.file_warnings
    return rescored


def _as_written(results: ResultFolder, places: list[Places]) -> Section:
    """The stored metrics and objectives, without the versions by area that loading adds."""
    stored = results.manifest["scenario"]
    metrics = dict(stored["metrics"])
    for name, spec in results.scorer.metrics.items():
        for area, metric in () if spec.python else Metric(spec).by_area(places).items():
            if metrics.get(f"{name}[{area}]") == metric.spec.plain():
                del metrics[f"{name}[{area}]"]
    plain = {"metrics": metrics, "objectives": stored["objectives"]}
    document: Section = as_document(plain, Place(results.path / layout.RUN))
    return document


def _check_reference_values(given: Section, results: ResultFolder) -> None:
    """Procedures may have used them, so they cannot change without simulating again."""
    models = results.manifest["scenario"]["operating_models"].values()
    written = _Values.parse(given.only("reference_values")).plain()
    for name, level in written["reference_values"].items():
        if all(model.get("reference_values", {}).get(name) != level for model in models):
            raise InputError(
                "the run was not made with this value. Run the scenario again, or write the number in the metric.",
                locate(given, "reference_values", name),
            )


def _read_scoring(
    results: ResultFolder,
    models: list[StoredModel],
    file: Path | Section | None,
    overrides: Sequence[Section],
) -> _Scoring:
    places = [stored_places(model.entry) for model in models]
    document, given = _as_written(results, places), Section()
    if file is not None:
        given = extended(file)
        if not any(key in given for key in _KEYS):
            raise InputError("this file has neither 'metrics' nor 'objectives'. Add one.", given.place)
        for key, value in given.items():
            if key not in ScenarioSpec.model_fields and isinstance(value, dict) and _DEFINING & value.keys():
                raise InputError(
                    "this would be ignored. Put it under 'metrics' or 'objectives'.", locate(given, key)
                )
        for key in (key for key in _KEYS if key in given):
            document.put(key, given[key], locate(given, key))
        _check_reference_values(given, results)
    for override in overrides:
        for key in override:
            if key.partition(".")[0] not in _KEYS:
                raise InputError(
                    "only 'metrics' and 'objectives' can change without simulating again. Use 'mse run'.",
                    locate(override, key),
                )
        document = merge(document, override)
    spec, old = _ScoringSpec.parse(document), results.scorer
    inputs = results.manifest["inputs"] | results.manifest.get("rescored", {}).get("inputs", {})
    totals = [
        name for model in models for name in only_of_total(model.scope.references, shared_areas(places))
    ]
    metrics: dict[str, Metric] = {}
    for name, each in spec.metrics.items():
        if each.python and "metrics" not in given and _same(each, old.metrics.get(name)):
            metrics[name] = _Kept(each)
            continue
        with logging_inputs() as log:
            built = build_metrics({name: each}, places, totals)
        # An installed plug-in has no checksum to vouch for it.
        edited = bool(each.python and not log.checksums) or any(
            inputs.get(str(path)) != checksum for path, checksum in log.checksums.items()
        )
        for key, metric in built.items():
            if key == name or key not in spec.metrics:
                same = not edited and _same(metric.spec, old.metrics.get(key))
                metrics[key] = _Kept(metric.spec) if same else metric
    new = {
        name: each
        for name, each in spec.objectives.items()
        if name not in old.objectives
        or old.objectives[name].plain() != each.plain()
        or each.metric not in metrics
        or metrics[each.metric].spec.area != old.metrics[each.metric].area
    }
    return _Scoring(metrics, spec.objectives, new)


def _same(new: MetricSpec, old: MetricSpec | None) -> bool:
    """Whether each replicate has the same value under both."""
    aside = dict.fromkeys(["better", "description", *([] if new.all_replicates else ["across"])])
    return old is not None and new.plain() | aside == old.plain() | aside


def _check(scoring: _Scoring, results: ResultFolder, models: list[StoredModel]) -> None:
    check_scoring(scoring.metrics, scoring.objectives, [], has_sets=bool(results.manifest["sets"]))
    for model in models:
        own_size = own_legal_size(results.descriptions["operating_models"][model.name])
        entry = model.entry
        counting = Counting(
            entry.get("tac_includes_discards", False), entry.get("unreported_fleets", ()), own_size
        )
        if "reference_points" not in entry and (doomed := int((model.points["Bmsy"] == 0).sum())):
            warn(
                f"{model.name}: in {counted(doomed, 'replicate')} the stock cannot replace itself. Metrics "
                "that the first release scored count them as safe, and new ones as failing. Run the scenario "
                "again."
            )
        for metric in scoring.new_metrics.values():
            model.check(metric)
            # The warnings and errors of a fresh run, from the stored history.
            check_references(metric, model.points, model.named, model.name)
            check_metric_matches(metric, model.points, model.named, counting)
            check_thresholds(metric, model.named, model.first_block.history, entry["units"]["biomass"])
        for objective in scoring.new_objectives.values():
            model.check_objective(objective, scoring.metrics)


def _check_nothing_lost(scoring: _Scoring, results: ResultFolder, models: list[StoredModel]) -> None:
    for name, spec in results.scorer.metrics.items():
        variables = [None, *(variable for variable, _ in _Kept(spec).variables())]
        if not isinstance(scoring.metrics.get(name), _Kept) and not all(
            model.stores(variable) for model in models for variable in variables
        ):
            raise InputError(
                f"the metric '{name}' would be lost for good, because its trajectories were not stored. "
                "Keep it, or write the new results elsewhere with --out.",
                Place(results.path),
            )


def _fill(staging: Path, scoring: _Scoring, results: ResultFolder, models: list[StoredModel]) -> None:
    for dataset in _SHARED:
        for path in dataset_files(results.path / dataset):
            (staging / dataset).mkdir(exist_ok=True)
            _link(path, staging / dataset / path.name)
    write_atomically(staging / layout.DESCRIPTIONS, json.dumps(results.descriptions))
    for dataset, rewrite in ((layout.REPLICATES, _replicate_values), (layout.REFERENCE_POINTS, _points)):
        (staging / dataset).mkdir(exist_ok=True)
        for model in models:
            for path in dataset_files(results.path / dataset, model.number):
                if (content := rewrite(path, model, scoring)) is not None:
                    write_atomically(staging / dataset / path.name, content)
    fill_in(staging, results.manifest, scoring.new_metrics)


def _link(source: Path, target: Path) -> None:
    """Stored files are replaced and never changed, so two folders can share them."""
    try:
        os.link(source.resolve(), target)
    except OSError:
        shutil.copyfile(source, target)


def _replicate_values(path: Path, model: StoredModel, scoring: _Scoring) -> memoryview | None:
    block = functools.cache(functools.partial(model.block, path.name))  # procedures share its history

    def rescored(procedure: str, table: pa.Table) -> dict[str, Floats]:
        data, columns = block(table.num_rows).trajectories(procedure), dict[str, Floats]()
        others = [key for key in table.column_names if key.startswith((layout.EVENT, layout.F_GAP))]
        for name, metric in scoring.metrics.items():
            if isinstance(metric, _Kept):
                own = (key for key in table.column_names if key.partition(":")[2] == name)
                columns |= {key: floats(table, key) for key in own if key not in others}
            else:
                columns |= metric_columns(name, metric.summarise(data))
        return columns | {key: floats(table, key) for key in others}

    return rewrite_by_procedure(path, model.name, rescored)


def _points(path: Path, model: StoredModel, scoring: _Scoring) -> memoryview | None:
    table = pq.read_table(path)
    kept = [key for key in table.column_names[2:] if not key.startswith(layout.STATUS)]
    columns = {key: np.asarray(table[key].to_numpy()) for key in kept}
    past = model.block(path.name, table.num_rows).trajectories(None)
    for name, objective in scoring.objectives.items():
        if objective.tolerance and name in scoring.new_objectives:
            columns[layout.STATUS + name] = stock_status(objective, scoring.metrics[objective.metric], past)
        elif objective.tolerance:
            columns[layout.STATUS + name] = floats(table, layout.STATUS + name)
    rewritten = BlockFile.like(table)
    rewritten.add((model.name,), columns)
    return rewritten.encode()


def _manifest(
    results: ResultFolder, scoring: _Scoring, checksums: Mapping[Path, str], warnings: list[str]
) -> dict[str, Any]:
    manifest: dict[str, Any] = json.loads(json.dumps(results.manifest))
    manifest.pop("kept", None)
    gone = [name for name in results.scorer.metrics if not isinstance(scoring.metrics.get(name), _Kept)]
    standing = [
        text for text in manifest["warnings"] if not any(f" metrics.{name}." in text for name in gone)
    ]
    manifest["warnings"] = list(dict.fromkeys([*standing, *warnings]))
    manifest["scenario"]["metrics"] = {name: metric.spec.plain() for name, metric in scoring.metrics.items()}
    manifest["scenario"]["objectives"] = {name: each.plain() for name, each in scoring.objectives.items()}
    # So that --resume does not take these for the scenario's own results.
    manifest["identity"]["the stored metrics or objectives"] = "rescored"
    earlier = manifest.get("rescored", {}).get("inputs", {})
    manifest["rescored"] = {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "inputs": earlier | {str(path): checksum for path, checksum in checksums.items()},
        "versions": versions(),
    }
    return manifest
