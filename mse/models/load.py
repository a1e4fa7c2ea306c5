"""From a model folder to a checked operating model."""

from collections.abc import Callable, Iterator, Mapping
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
from mse.readers.draws import Draws, Indexing, read_draws
from mse.readers.notation.units import Unit
from mse.readers.tables.table import parsing_once
from mse.readers.yaml import read_yaml

MODEL_FILE = "model.yaml"
# Each kind's schema, and its class, which takes that spec, the draws' columns and the number of draws.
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


@parsing_once()
def build_model(spec: ModelSpec, known_draws: dict[str, Draws] | None = None) -> OperatingModel:
    """`known_draws` lets the models of one scenario share the draws that they have in common."""
    for warning in spec.warnings:
        warn(warning)
    if spec.draws is None:
        return KINDS[spec.kind][1](spec, {}, 1)
    known_draws = {} if known_draws is None else known_draws
    texts = list(_texts(spec.plain()))
    indexing = Indexing(
        tuple(sorted({text for _, text in texts if text.endswith("]")})),
        spec.ages.first if isinstance(spec, AgeSpec) else None,
    )
    if (key := f"{spec.draws.model_dump_json()} {indexing}") not in known_draws:
        known_draws[key] = read_draws(spec.draws, indexing)
    _check_units(spec, texts, draws := known_draws[key])
    return KINDS[spec.kind][1](spec, draws.columns, draws.count)


def _texts(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Each text in a model, any of which may name a column of the draws, with the key that it stands for."""
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, list):
        yield from (pair for item in value for pair in _texts(item, key))
    elif isinstance(value, dict):
        for name, item in value.items():
            yield from _texts(item, key if name in ("male", "female") else name)


def _check_units(spec: ModelSpec, texts: list[tuple[str, str]], draws: Draws) -> None:
    """One column may serve several keys, so it is not converted for any."""
    units = spec.units.by_key()
    for key, name in texts:
        if key in units and units[key].converts and name in draws.columns:
            stated, wanted = draws.columns.column(name).unit, Unit.of(units[key].unit)
            if stated and stated.kind == wanted.kind and stated != wanted:
                raise spec.error(
                    f"the column '{name}' is in {stated}, and '{key}' must be in {wanted}. Convert it with "
                    f"columns: {{{name}: {{column: {name}, scale: {stated.size / wanted.size:.12g}}}}} beside 'file:'.",
                    "draws",
                )


def load_model(path: Path, *changes: Section) -> OperatingModel:
    return build_model(parse_model(read_model(path), *changes))
