"""What the caller gives in place of YAML: `--set KEY=VALUE`, and dictionaries from Python."""

import functools
import json
import numbers
from collections.abc import Mapping
from typing import Any

from mse.core.document import Section, as_document, leaves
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
    document: Section = as_document(_with_targets(dict(values), "", source), Place(source))
    for key, value in leaves(document):
        try:
            json.dumps(value)
        except TypeError:
            mend = 'Give a plug-in as {"python": function}.' if callable(value) else "Convert this to those."
            cause = "a scenario holds only numbers, text, lists and dictionaries, so that it can be stored."
            raise InputError(f"{cause} {mend}", Place(source, key=key)) from None
    return document


def _with_targets(value: Any, path: str, source: str) -> Any:
    """A copy in which each function that is a plug-in has become a `FunctionTarget`."""
    if not isinstance(value, Mapping) or isinstance(value, Section):
        return value
    copy = dict(value)
    parameters = copy.get("with") if callable(copy.get("python")) else None
    # YAML would turn an array into a list and a year into text, so such values go to the function as they are.
    if isinstance(parameters, Mapping) and not _is_plain(dict(parameters)):
        bound = {key: item for key, item in parameters.items() if not _is_plain(item)}
        copy["python"] = functools.partial(copy["python"], **bound)
        copy["with"] = {key: item for key, item in parameters.items() if key not in bound}
    for key, item in copy.items():
        inner = path if key == "replace" else f"{path}.{key}".lstrip(".")
        place = Place(source, key=inner)
        if not callable(item) or ".with." in inner:
            copy[key] = _with_targets(item, inner, source)
        elif inner.endswith(".python"):
            copy[key] = FunctionTarget.of(item, place)
        elif path in _PLUGINS or (not path and inner.partition(".")[0] in _PLUGINS):
            copy[key] = as_document({"python": FunctionTarget.of(item, place)}, place)
            copy[key].whole = True
    return copy


def _is_plain(value: Any) -> bool:
    if type(value) is dict:
        return all(type(key) is str and _is_plain(item) for key, item in value.items())
    if type(value) is list:
        return all(map(_is_plain, value))
    return isinstance(value, str | numbers.Real | None)
