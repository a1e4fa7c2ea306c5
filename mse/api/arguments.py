"""What the functions' arguments may be. The command line's types are checked for it; Python's are checked here."""

import functools
import inspect
import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

from mse.core.document import Section
from mse.core.errors import InputError, Place, RunError, option
from mse.models.load import build_model, parse_model, read_model
from mse.models.protocol import OperatingModel
from mse.scenario.load import load_scenario
from mse.scenario.overrides import from_python, parse_override
from mse.scenario.scenario import Scenario
from mse.scenario.spec import Projection

FileName = str | os.PathLike[str]
Source = FileName | Mapping[str, Any]  # a YAML file, or a dictionary with its keys
Changes = Mapping[str, Any] | Sequence[str] | None  # values by dotted key, or texts such as "KEY=VALUE"
Names = str | Sequence[str] | None

_P = ParamSpec("_P")
_R = TypeVar("_R")


def explaining_flags(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """An error that names a flag gains a note, shown only in a traceback, on the argument that is meant."""
    parameters = inspect.signature(function).parameters
    takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters.values())

    @functools.wraps(function)
    def explained(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
        try:
            return function(*arguments, **keywords)
        except (InputError, RunError) as error:
            for flag in dict.fromkeys(re.findall(r"(?<![\w-])--([a-z][a-z-]*)", str(error))):
                if (name := flag.replace("-", "_")) in parameters or (
                    takes_any and "unknown key" not in str(error)
                ):
                    error.add_note(f"In Python, --{flag} is the argument '{name}'.")
            raise

    return explained


def path(value: Any, argument: str) -> Path:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"give a path, not {_described(value)}.", Place(argument))
    return Path(os.path.expanduser(value))  # noqa: PTH111 (which raises where there is no such user)


def document(value: Source, argument: str) -> Path | Section:
    if isinstance(value, Mapping):
        return from_python(value, argument)
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"give a path or a dictionary, not {_described(value)}.", Place(argument))
    return path(value, argument)


def whole(value: Any, argument: str, least: int, most: float = math.inf) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        allowed = f"from {least:,} to {most:,}" if most < math.inf else f"of {least:,} or more"
        raise InputError(f"give a whole number {allowed}, not {_described(value)}.", option(argument))
    return int(value)


def optional_whole(value: Any, argument: str, least: int, most: float = math.inf) -> int | None:
    return None if value is None else whole(value, argument, least, most)


def number(value: Any, argument: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"give a number, not {_described(value)}.", option(argument))
    return float(value)


def name(value: Any, argument: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"give a name as text, not {_described(value)}.", option(argument))
    return value


def optional_name(value: Any, argument: str) -> str | None:
    return None if value is None else name(value, argument)


def one_or_more(value: Any) -> list[Any]:
    """For a flag that may be repeated."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]


def names(value: Names, argument: str) -> list[str]:
    return [name(each, argument) for each in one_or_more(value)]


def _described(value: Any) -> str:
    return repr(value) if isinstance(value, str | numbers.Number | None) else f"a {type(value).__name__}"


def overrides(changes: Changes, **projection: Any) -> list[Section]:
    """In the order of applying them: `set`, and then those of the projection's keys that are not None."""
    items = [] if isinstance(changes, Mapping) else one_or_more(changes or None)
    if all(isinstance(each, tuple | list) and len(each) == 2 for each in items):
        settings = [from_python(changes if isinstance(changes, Mapping) else dict(items), "set")]
    elif all(isinstance(each, str) for each in items):
        settings = [parse_override(text) for text in items]
    else:
        raise InputError('give a dictionary, such as {"projection.years": 30}.', Place("set"))
    given = {key: value for key, value in projection.items() if value is not None}
    return settings + [from_python({f"projection.{key}": given[key]}, f"--{key}") for key in given]


def scenario_of(source: Source, changes: Changes, **projection: Any) -> Scenario:
    return load_scenario(document(source, "scenario"), overrides(changes, **projection))


def models_of(
    source: Source, changes: Changes, replicates: int = 1
) -> tuple[dict[str, OperatingModel], Projection]:
    """Of a model or a scenario, with the scenario's projection. `replicates` are those that the caller will run."""
    given = document(source, "source")
    written = read_model(given.resolve()) if isinstance(given, Path) else given
    if "operating_models" in written or "extends" in written:
        scenario = scenario_of(given, changes, replicates=replicates)
        return scenario.models, scenario.projection
    spec = parse_model(written, *overrides(changes))
    title = spec.name or (given.resolve().name if isinstance(given, Path) else "model")
    return {title: build_model(spec)}, Projection.parse({"years": 1})
