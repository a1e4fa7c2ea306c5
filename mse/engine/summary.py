"""The small files of a result folder: its tables, descriptions and manifest."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np

from mse.core.errors import counted
from mse.core.files import write_atomically
from mse.engine import layout
from mse.engine.all_replicates import fill_in
from mse.engine.plan import Plan
from mse.engine.preparation import Preparation
from mse.engine.scoring import (
    OBJECTIVE_COLUMNS,
    PERFORMANCE_COLUMNS,
    ModelSummaries,
    Row,
    Scorer,
    read_summaries,
)
from mse.engine.tasks import SHORTFALL
from mse.engine.versions import versions
from mse.models.protocol import UNSOLVED
from mse.scenario.scenario import Scenario

DIAGNOSTIC_COLUMNS = ("operating_model", "procedure", "event", "share_of_years", "replicates")
FAILED = "failed"
# The F that results over the F asked for, either way. An estimate from data is allowed some error of its own.
_FAR_ON_TRUTH, _FAR_ON_DATA = 1.2, 1.35
_MOST_NAMED = 4
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def shield(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from running a name as a formula."""
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Row]) -> None:
    write_atomically(path, table_text(columns, rows))


def table_text(columns: Sequence[str], rows: Iterable[Row]) -> str:
    def cell(value: Any) -> Any:
        if isinstance(value, float):
            return "" if math.isnan(value) else repr(float(value))
        return shield(value) if isinstance(value, str) else value

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *(map(cell, row) for row in rows)])
    return text.getvalue()


def write_summary(
    folder: Path, plan: Plan, prepared: Mapping[str, Preparation], failures: Mapping[str, Mapping[str, str]]
) -> dict[str, Any]:
    """Returns the manifest, which is the last thing to be written."""
    scenario, models = plan.scenario, list(plan.scenario.models)
    projection = scenario.projection
    diagnostics: list[Row] = []
    warnings = [*scenario.warnings, *(warning for each in prepared.values() for warning in each.warnings)]

    def summaries(model: str) -> ModelSummaries:
        found = read_summaries(folder, models.index(model))
        diagnostics.extend(events(model, scenario.procedures, projection.replicates, projection.years, found))
        warnings.extend(f"{model}: {text}" for text in _doubts(scenario, found))
        return found

    fill_in(folder, _manifest(plan, [], failures), scenario.metrics)
    specs = {name: metric.spec for name, metric in scenario.metrics.items()}
    scorer = Scorer(
        models,
        scenario.sets,
        list(scenario.procedures),
        specs,
        scenario.objectives,
        summaries,
        scenario.reuse(),
    )
    performance, objectives = scorer.tables()
    write_table(folder / layout.PERFORMANCE, PERFORMANCE_COLUMNS, performance)
    write_table(folder / layout.OBJECTIVES, OBJECTIVE_COLUMNS, objectives)
    write_table(folder / layout.DIAGNOSTICS, DIAGNOSTIC_COLUMNS, diagnostics)
    curves = {name: (procedure.curve(), procedure) for name, procedure in scenario.procedures.items()}
    descriptions = {
        "operating_models": {name: each.descriptions for name, each in prepared.items()},
        "procedures": {
            name: {**curve, "labels": each.curve_labels} for name, (curve, each) in curves.items() if curve
        },
    }
    write_atomically(folder / layout.DESCRIPTIONS, json.dumps(descriptions))
    return _manifest(plan, list(dict.fromkeys(warnings)), failures)


def _doubts(scenario: Scenario, summaries: ModelSummaries) -> Iterable[str]:
    total = scenario.projection.replicates
    if count := np.count_nonzero(summaries.shared[layout.EVENT + SHORTFALL]):
        yield (
            f"in {count:,} of {counted(total, 'replicate')} the stock could not supply a historical catch, "
            "which was cut."
        )
    if count := np.count_nonzero(summaries.shared[layout.EVENT + UNSOLVED]):
        yield (
            f"in {count:,} of {counted(total, 'replicate')} a year of the history could not be solved to full "
            "precision."
        )
    far = []
    for name, columns in summaries.by_procedure.items():
        gaps = columns[layout.F_GAP]
        most = _FAR_ON_TRUTH if scenario.procedures[name].sees_truth else _FAR_ON_DATA
        if not np.isnan(gaps).all() and abs(gap := np.nanmedian(gaps)) > math.log(most):
            far.append(f"{name} {math.exp(gap):.2f}")
    if far:
        yield (
            "a plain number for F sets the TAC at 1 - exp(-F) times the estimated biomass, and the F that resulted "
            f"was typically this many times the one asked for ({', '.join(far[:_MOST_NAMED])}"
            f"{', ...' * (len(far) > _MOST_NAMED)}). For an F at age, name it under 'reference_values' and use a "
            "shortcut or perfect estimate."
        )


def events(
    model: str, procedures: Iterable[str], replicates: int, years: int, summaries: ModelSummaries
) -> Iterable[Row]:
    """One model's rows of diagnostics.csv."""
    for procedure in procedures:
        if procedure not in summaries.by_procedure:
            yield (model, procedure, FAILED, 1.0, replicates)
        for column, counts in summaries.by_procedure.get(procedure, {}).items():
            if column.startswith(layout.EVENT) and counts.any():
                share = float(counts.sum() / (replicates * years))
                yield (model, procedure, column.removeprefix(layout.EVENT), share, int((counts > 0).sum()))


def _manifest(plan: Plan, warnings: list[str], failures: Mapping[str, Mapping[str, str]]) -> dict[str, Any]:
    scenario = plan.scenario
    return {
        "product": "fishery-mse",
        "format": layout.FORMAT,
        "name": scenario.name,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": scenario.projection.seed,
        "versions": versions(),
        "inputs": {str(path): checksum for path, checksum in scenario.checksums.items()},
        "warnings": warnings,
        "failures": failures,
        "operating_models": {
            name: {
                "title": model.spec.name or name,
                "description": model.spec.description,
                "status": model.spec.status,
                "units": model.spec.units.plain(),
                "history": model.outline.years,
                "projected": scenario.projected(name),
                "draws": model.outline.draws,
                "areas": model.outline.areas,
                "reference_points": model.outline.reference_points,
                "tac_includes_discards": model.outline.tac_includes_discards,
                "unreported_fleets": model.outline.unreported_fleets,
                "real_catch_years": model.outline.real_catch_years,
                "reference_values": model.outline.named,
                "factors": scenario.model_factors[name],
            }
            for name, model in scenario.models.items()
        },
        "sets": {name: asdict(each) for name, each in scenario.sets.items()},
        "procedures": {
            name: {"sees_truth": procedure.sees_truth, "factors": scenario.procedure_factors[name]}
            for name, procedure in scenario.procedures.items()
        },
        "scenario": scenario.resolved(),
    }
