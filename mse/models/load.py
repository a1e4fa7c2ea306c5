"""From a model folder to a checked operating model."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from mse.core.arrays import Floats
from mse.core.document import Section, locate, merge
from mse.core.errors import InputError, Place, unknown
from mse.core.inputs import warn
from mse.models.age.model import AgeModel
from mse.models.age.spec import AgeSpec
from mse.models.protocol import OperatingModel
from mse.models.spatial.model import SpatialModel
from mse.models.spatial.spec import SpatialSpec
from mse.models.spec import FORMAT, ModelSpec
from mse.readers.draws import Draws, read_draws
from mse.readers.yaml import read_yaml

MODEL_FILE = "model.yaml"
KINDS: dict[str, tuple[type[ModelSpec], Callable[[Any, Mapping[str, Floats], int], OperatingModel]]] = {
    "age_structured": (AgeSpec, AgeModel),
    "surplus_production": (SpatialSpec, SpatialModel),
}


def read_model(path: Path, place: Place | None = None) -> Section:
    """The YAML of a model folder, or of the file itself."""
    return read_yaml(path / MODEL_FILE if path.is_dir() else path, place)


def parse_model(document: Section, *changes: Section) -> ModelSpec:
    for change in changes:
        document = merge(document, change)
    if type(version := document.get("format")) is int and version > FORMAT:
        raise InputError(
            f"this model is in format {version}, which is newer than this fishery-mse reads ({FORMAT}). "
            "Upgrade fishery-mse.",
            locate(document, "format"),
        )
    if (kind := str(document.get("kind", "age_structured"))) not in KINDS:
        raise unknown("kind of model", kind, KINDS, locate(document, "kind"))
    return KINDS[kind][0].parse(document)


def build_model(spec: ModelSpec, known_draws: dict[str, Draws] | None = None) -> OperatingModel:
    """`known_draws` lets the models of one scenario share the draws that they have in common."""
    for warning in spec.warnings:
        warn(warning)
    if spec.draws is None:
        return KINDS[spec.kind][1](spec, {}, 1)
    known_draws = {} if known_draws is None else known_draws
    if (key := spec.draws.model_dump_json()) not in known_draws:
        known_draws[key] = read_draws(spec.draws)
    return KINDS[spec.kind][1](spec, known_draws[key].columns, known_draws[key].count)


def load_model(path: Path, *changes: Section) -> OperatingModel:
    return build_model(parse_model(read_model(path), *changes))
