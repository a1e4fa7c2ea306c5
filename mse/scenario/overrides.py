"""What the caller gives in place of YAML: `--set KEY=VALUE`, and dictionaries from Python."""

import json
from collections.abc import Mapping
from typing import Any

from mse.core.document import Section, as_document, as_given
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


def _make_storable(section: Section, path: str, source: str) -> None:
    """Plug-ins and their parameters may be any Python object. Whatever else run.json could not hold is refused."""
    for key, value in list(section.items()):
        inner = path if key == "replace" else f"{path}.{key}".lstrip(".")
        if isinstance(value, Section):
            _make_storable(value, inner, source)
        elif not _is_json(value):
            section[key] = _stand_in(value, inner, Place(source, key=inner), whole=path in ("", *_PLUGINS))


def _stand_in(value: Any, path: str, place: Place, *, whole: bool) -> Any:
    """`whole` says that the value may be a whole procedure or metric."""
    if path.partition(".")[0] in _PLUGINS:
        if ".with." in path or (callable(value) and path.endswith(".python")):
            return FunctionTarget.of(as_given(value), place)
        if callable(value) and whole and "." in path:
            plugin = as_document({"python": FunctionTarget.of(value, place)}, place)
            plugin.whole = True
            return plugin
    mend = 'Give a plug-in as {"python": function}.' if callable(value) else "Convert this to those."
    cause = "a scenario holds only numbers, text, lists and dictionaries, so that it can be stored."
    raise InputError(f"{cause} {mend}", place)


def _is_json(value: Any) -> bool:
    try:
        json.dumps(value)
    except TypeError:
        return False
    return True
