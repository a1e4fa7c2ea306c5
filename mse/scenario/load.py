"""From a scenario file to a checked `Scenario`. Nothing is simulated or written."""

import functools
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, NamedTuple

from mse.core import input_limits
from mse.core.document import Section, locate, merge
from mse.core.errors import InputError, Place, unknown
from mse.core.inputs import logging_inputs
from mse.core.references import Places, only_of_total, shared_areas
from mse.metrics.metric import Metric
from mse.metrics.sets import ModelSet, worst_case
from mse.metrics.spec import MetricSpec
from mse.models.load import build_model, parse_model, read_model
from mse.models.protocol import OperatingModel
from mse.procedures import Procedure, ProcedureSpec
from mse.readers.draws import Draws
from mse.scenario.checks import check_scenario, with_plugin_details
from mse.scenario.document import apply_overrides, read_scenario
from mse.scenario.grids import WEIGHT, Cell, expand
from mse.scenario.scenario import Scenario
from mse.scenario.spec import LevelWeight, ModelEntry, ScenarioSpec


class _Member(NamedTuple):
    entry: ModelEntry
    cell: Cell
    weight: float | None


def load_scenario(source: Path | Mapping[str, Any], overrides: Iterable[Section] = ()) -> Scenario:
    """`overrides` are by dotted key, and applied in order."""
    source = source.resolve() if isinstance(source, Path) else source
    with logging_inputs() as log:
        document, waiting = apply_overrides(read_scenario(source), list(overrides))
        spec = ScenarioSpec.parse(document)
        procedures, procedure_factors = _procedures(spec, waiting)
        members = _members(spec)
        models = _models(members, document.only("reference_values"))
        places = [model.outline.places for model in models.values()]
        areas = shared_areas(places)
        totals = [
            name for model in models.values() for name in only_of_total(model.outline.references, areas)
        ]
        scenario = Scenario(
            name=spec.name,
            path=source if isinstance(source, Path) else None,
            models=models,
            sets=_sets(members),
            procedures=procedures,
            projection=spec.projection,
            metrics=build_metrics(spec.metrics, places, totals),
            objectives=spec.objectives,
            model_factors={name: member.cell.factors for name, member in members.items()},
            procedure_factors=procedure_factors,
            checksums=log.checksums,
            warnings=log.warnings,
        )
        check_scenario(scenario := with_plugin_details(scenario))
    return scenario


def build_metrics(
    specs: dict[str, MetricSpec], places: Sequence[Places], totals: Collection[str]
) -> dict[str, Metric]:
    """Each metric, followed by its versions by area as `name[AREA]`. No area has its own of the `totals`."""
    metrics = {}
    for name, spec in specs.items():
        metrics[name] = Metric(spec)
        by_area = {
            f"{name}[{area}]": metric for area, metric in metrics[name].by_area(places, totals).items()
        }
        metrics |= {key: metric for key, metric in by_area.items() if key not in specs}
    return metrics


def _add(cells: dict[str, Cell], cell: Cell, place: Place) -> None:
    if cell.name in cells:
        raise InputError(
            f"the name '{cell.name}' is given twice, at least once by a grid. Rename one.", place
        )
    if len(cells) >= input_limits.GRID_SIZE:
        raise InputError(f"there are more than {input_limits.GRID_SIZE:,} in all. Split the scenario.", place)
    cells[cell.name] = cell


def _procedures(
    spec: ScenarioSpec, waiting: Section
) -> tuple[dict[str, Procedure], dict[str, dict[str, str]]]:
    cells: dict[str, Cell] = {}
    documents = Section(spec.place("procedures"))
    for name, written in spec.procedures.items():
        place = spec.place("procedures", name)
        for cell in expand(name, written.get("grid"), locate(written, "grid")):
            _add(cells, cell, place)
            documents.put(cell.name, functools.reduce(merge, cell.changes, written.without("grid")), place)
    for key, value in waiting.items():
        if not isinstance(value, dict) and not any(f"{key}.".startswith(f"{name}.") for name in cells):
            raise unknown("procedure", key.rpartition(".")[0] or key, cells, waiting.places[key])
    documents = merge(documents, waiting)
    procedures = {}
    for name, document in documents.items():
        if not isinstance(document, dict):
            raise InputError(
                "a procedure is a mapping, such as {rule: {constant_catch: 0}}.", locate(documents, name)
            )
        procedures[name] = Procedure(ProcedureSpec.parse(document))
    return procedures, {name: cells[name].factors if name in cells else {} for name in procedures}


def _members(spec: ScenarioSpec) -> dict[str, _Member]:
    cells: dict[str, Cell] = {}
    members = {}
    for name, entry in spec.operating_models.items():
        for cell in expand(name, entry.grid, entry.place("grid")):
            _add(cells, cell, entry.place())
            levels = [level.without(*(key for key in level if key != WEIGHT)) for level in cell.changes]
            weights = [LevelWeight.parse(level).relative_weight for level in levels if level]
            weights += [entry.relative_weight] if entry.relative_weight else []
            members[cell.name] = _Member(entry, cell, math.prod(weights) if weights else None)
    return members


def _models(members: dict[str, _Member], common: Section) -> dict[str, OperatingModel]:
    """`common` changes every model, before its own changes do."""
    documents: dict[Path, Section] = {}
    draws: dict[str, Draws] = {}
    models = {}
    for name, (entry, cell, _) in members.items():
        if entry.model not in documents:
            documents[entry.model] = read_model(entry.model, entry.place("model"))
        changes = [entry.changes or Section(), *(level.without(WEIGHT) for level in cell.changes)]
        for change in changes:
            if isinstance(change.get("weight"), int | float):
                raise InputError(
                    f"this would make every fish weigh {change['weight']:g}. For the model's weight in its set, "
                    f"write '{WEIGHT}' beside 'model' or in a grid level.",
                    locate(change, "weight"),
                )
        models[name] = build_model(parse_model(documents[entry.model], common, *changes), draws)
    return models


def _sets(members: dict[str, _Member]) -> dict[str, ModelSet]:
    """Once any model has a weight and no set, all those without a set make up the set 'reference'."""
    unplaced = (
        each for each in members.values() if not (each.entry.reference_set or each.entry.robustness_set)
    )
    default = "reference" if any(member.weight for member in unplaced) else None
    sets: dict[str, ModelSet] = {}
    for model, (entry, _, weight) in members.items():
        role: Literal["reference", "robustness"] = "robustness" if entry.robustness_set else "reference"
        if (name := entry.robustness_set or entry.reference_set or default) is None:
            continue
        if name in members or worst_case(name) in members:
            raise entry.error(f"the set '{name}' has the name of a model. Rename one.", f"{role}_set")
        if sets.setdefault(name, ModelSet(role, {})).role != role:
            raise entry.error(
                f"'{name}' is both a reference set and a robustness set. Rename one.", f"{role}_set"
            )
        sets[name].weights[model] = weight or 1.0
    for each in sets.values():
        total = sum(each.weights.values())
        each.weights.update({model: weight / total for model, weight in each.weights.items()})
    return sets
