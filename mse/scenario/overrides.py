"""What the caller gives in place of YAML: `--set KEY=VALUE`, and dictionaries from Python."""

import json
from collections.abc import Mapping
from typing import Any

from mse.core.document import Section, as_document, locate
from mse.core.errors import InputError, Place
from mse.core.plugins.function_target import FunctionTarget
from mse.readers.yaml import parse_yaml

_PLUGINS = ("procedures", "metrics")  # each of these may be a bare function


def parse_override(text: str) -> Section:
    """One `--set KEY=VALUE`, where the value is YAML."""
    key, equals, value = text.partition("=")
    source = f"--set {text}"
    if not equals or not key.strip():
        raise InputError("write KEY=VALUE, such as projection.years=30.", Place(source))
    override = Section(Place(source))
    override.put(key.strip(), parse_yaml(value, source), Place(source))
    return override


def from_python(values: Mapping[str, Any], source: str) -> Section:
    """A scenario, or overrides by dotted key, given in Python."""
    document: Section = as_document(dict(values), Place(source))
    _make_storable(document, "", source)
    return document


def _make_storable(holder: Any, path: str, source: str) -> None:
    """Functions become plug-ins, and whatever else run.json could not hold is refused."""
    for key, value in list(holder.items() if isinstance(holder, dict) else enumerate(holder)):
        inner = path if key == "replace" else f"{path}.{key}".lstrip(".")
        if isinstance(value, dict | list):
            _make_storable(value, inner, source)
        elif callable(value) and inner.endswith(".python") and ".with." not in inner:
            holder[key] = FunctionTarget.of(value, locate(holder, key))
        elif callable(value) and (path in _PLUGINS or (not path and inner.partition(".")[0] in _PLUGINS)):
            place = locate(holder, key)
            holder[key] = as_document({"python": FunctionTarget.of(value, place)}, place)
            holder[key].whole = True
        else:
            try:
                json.dumps(value)
            except TypeError:
                cause = (
                    "a scenario holds only numbers, text, lists and dictionaries, so that it can be stored."
                )
                raise InputError(f"{cause} Convert this to those.", Place(source, key=inner)) from None
