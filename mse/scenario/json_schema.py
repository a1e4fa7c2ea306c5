"""JSON Schemas of the files as they are written: before `extends`, grids and overrides complete them."""

from typing import Any

from pydantic import create_model
from pydantic.json_schema import models_json_schema

from mse.core.spec import Spec, Unparsed
from mse.models.load import KINDS
from mse.procedures import ProcedureSpec
from mse.scenario.spec import ScenarioSpec

Schema = dict[str, Any]


def _definitions(*specs: type[Spec]) -> Schema:
    return dict(models_json_schema([(spec, "validation") for spec in specs])[1]["$defs"])


def _named(spec: type[Spec]) -> Schema:
    return {"$ref": f"#/$defs/{spec.__name__}"}


def any_of(*specs: type[Spec]) -> Schema:
    return {"anyOf": [_named(spec) for spec in specs], "$defs": _definitions(*specs)}


def model() -> Schema:
    return any_of(*(spec for spec, _ in KINDS.values()))


def procedures(*others: type[Spec]) -> Schema:
    written = create_model("Procedure", __base__=ProcedureSpec, grid=(Unparsed | None, None))
    definitions = _definitions(written, *others)
    return {"type": "object", "additionalProperties": _named(written), "$defs": definitions}


def scenario() -> Schema:
    mapping = procedures(ScenarioSpec)
    definitions = mapping.pop("$defs")
    schema: Schema = definitions.pop(ScenarioSpec.__name__)
    del schema["required"]  # any key may be inherited
    keys, path = schema["properties"], {"type": "string"}
    keys["procedures"] = {"anyOf": [mapping, path]}
    keys["operating_models"] = {"anyOf": [keys["operating_models"], path, {"type": "array", "items": path}]}
    return {**schema, "$defs": definitions}
