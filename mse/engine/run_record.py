"""After a run's last task: its tables, and the record of what was run and what was doubtful."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from mse.core.errors import counted
from mse.core.files import write_atomically
from mse.core.versions import versions
from mse.engine.preparation import Preparation
from mse.models.protocol import SHORTFALL, UNSOLVED
from mse.results import layout
from mse.results.all_replicate_metrics import fill_in
from mse.results.manifest import Manifest
from mse.results.replicate_values import ReplicateValues
from mse.results.tables import write_tables
from mse.scenario.scenario import Scenario

# The F that results over the F asked for, either way. An estimate from data is allowed some error of its own.
_FAR_ON_TRUTH, _FAR_ON_DATA = 1.2, 1.35
_MOST_NAMED = 4
Failures = Mapping[str, Mapping[str, str]]  # why, by model and procedure


def record_run(
    folder: Path, scenario: Scenario, prepared: Mapping[str, Preparation], failures: Failures
) -> Manifest:
    """Write the tables and descriptions. Returns the manifest, which is the last thing to be written."""
    manifest = _manifest(scenario, failures)
    warnings = [*scenario.warnings, *(warning for each in prepared.values() for warning in each.warnings)]

    def note_doubts(model: str, replicate_values: ReplicateValues) -> None:
        warnings.extend(f"{model}: {text}" for text in _doubts(scenario, replicate_values))

    fill_in(folder, manifest, scenario.metrics)
    write_tables(folder, manifest, note_doubts)
    curves = {name: (procedure.curve(), procedure) for name, procedure in scenario.procedures.items()}
    descriptions = {
        "operating_models": {name: each.descriptions for name, each in prepared.items()},
        "procedures": {
            name: {**curve, "labels": each.curve_labels} for name, (curve, each) in curves.items() if curve
        },
    }
    write_atomically(folder / layout.DESCRIPTIONS, json.dumps(descriptions))
    return manifest | {"warnings": list(dict.fromkeys(warnings))}


def _doubts(scenario: Scenario, replicate_values: ReplicateValues) -> Iterable[str]:
    total = scenario.projection.replicates
    if count := np.count_nonzero(replicate_values.shared[layout.EVENT + SHORTFALL]):
        yield (
            f"in {count:,} of {counted(total, 'replicate')} the stock could not supply a historical catch, "
            "which was cut."
        )
    if count := np.count_nonzero(replicate_values.shared[layout.EVENT + UNSOLVED]):
        yield (
            f"in {count:,} of {counted(total, 'replicate')} a year of the history could not be solved to full "
            "precision."
        )
    far = []
    for name, columns in replicate_values.by_procedure.items():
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


def _manifest(scenario: Scenario, failures: Failures) -> Manifest:
    return {
        "product": "fishery-mse",
        "format": layout.FORMAT,
        "name": scenario.name,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": scenario.projection.seed,
        "versions": versions(),
        "inputs": {str(path): checksum for path, checksum in scenario.checksums.items()},
        "warnings": [],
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
                **(model.outline.places._asdict() if model.outline.areas else {"areas": ()}),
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
