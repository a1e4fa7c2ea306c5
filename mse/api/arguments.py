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

from mse.core.errors import InputError, Place, RunError, option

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
        raise InputError(f"give a path, not {described(value)}.", Place(argument))
    return Path(os.path.expanduser(value))  # noqa: PTH111 (which raises where there is no such user)


def whole(value: Any, argument: str, least: int, most: float = math.inf) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        allowed = f"from {least:,} to {most:,}" if most < math.inf else f"of {least:,} or more"
        raise InputError(f"give a whole number {allowed}, not {described(value)}.", option(argument))
    return int(value)


def optional_whole(value: Any, argument: str, least: int, most: float = math.inf) -> int | None:
    return None if value is None else whole(value, argument, least, most)


def number(value: Any, argument: str) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"give a number, not {described(value)}.", option(argument))
    return float(value)


def name(value: Any, argument: str) -> str:
    if not isinstance(value, str):
        raise InputError(f"give a name as text, not {described(value)}.", option(argument))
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


def described(value: Any) -> str:
    return repr(value) if isinstance(value, str | numbers.Number | None) else f"a {type(value).__name__}"
