"""Users' own functions, from a file, from an installed package's entry point, or as they are."""

import contextlib
import copy
import inspect
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from mse.core.document import Text, as_given, locate
from mse.core.errors import InputError, Place, unknown
from mse.core.plugins.call_log import noting
from mse.core.plugins.function_target import STORED, FunctionTarget, unwrapped
from mse.core.plugins.source_files import PluginFiles
from mse.core.spec import Spec, Unparsed, resolve_path

_FORM = "write 'file.py:function', or the name of an installed entry point"


def _target(value: Any) -> str:
    if isinstance(value, FunctionTarget):
        return value
    if not isinstance(value, str) or not value.strip() or value.endswith(".py"):
        raise ValueError(_FORM)
    file, colon, function = value.rpartition(":")
    if not colon:
        return str(value)
    if not file.endswith(".py") or not function.isidentifier():
        raise ValueError(_FORM)
    written = Text(file)
    written.place = locate(value)
    return f"{resolve_path(written)}:{function}"


Target = Annotated[str, PlainValidator(_target, json_schema_input_type=str)]


class PluginSpec(Spec):
    python: Target
    parameters: Unparsed | None = Field(default=None, alias="with")


def _split(target: str) -> tuple[str, str]:
    """The file, if there is one, and the function's name."""
    file, _, function = target.rpartition(":")
    return file, target.name if isinstance(target, FunctionTarget) else function


def label(target: str, place: Place | None = None) -> str:
    """For messages. The place's key holds the name of the procedure or metric."""
    file, function = _split(target)
    name = f"{Place(Path(file))}:{function}" if file else function
    return f"{name} ({place})" if place else name


class PluginExit(Exception):
    """Stands for `sys.exit` and its like in a plug-in, so that they count as any other exception."""


class PluginImportError(InputError):
    """The plug-in's own code raised while it was being imported."""


class Plugin:
    """The function with its parameters bound. Its files' text travels in the pickle, to reach any worker."""

    def __init__(self, spec: PluginSpec, group: str) -> None:
        self.target, self.group = spec.python, group
        # A function in a file gets the same parameters from a dictionary as from YAML.
        convert = as_given if isinstance(spec.python, FunctionTarget) else _plain
        self.parameters: dict[str, Any] = convert(spec.parameters or {})
        self._spec, self._label = spec, label(spec.python, spec.place("python"))
        self._file, self.name = _split(spec.python)
        self._files = PluginFiles(Path(self._file), spec.place("python")) if self._file else None
        self.checksums = self._files.checksums if self._files else []
        self._function: Callable[..., Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_function": None}

    def __call__(self, *arguments: Any) -> Any:
        function = self.load()
        with self._running():
            # A copy, so that a function that changes a list of its parameters cannot affect later calls.
            return function(*arguments, **unwrapped(copy.deepcopy(self.parameters)))

    def check(self, arguments: int = 1) -> None:
        """Import the function, and see that it takes that many arguments and these parameters."""
        try:
            signature = inspect.signature(self.load())
        except (TypeError, ValueError):
            return  # a compiled function may not say what it takes
        kinds = [parameter.kind for parameter in signature.parameters.values()]
        names = list(signature.parameters)[arguments:]
        for key in self.parameters if inspect.Parameter.VAR_KEYWORD not in kinds else ():
            if key not in names:
                raise unknown(f"parameter of {self.name}()", key, names, self._spec.place("with", key))
        try:
            signature.bind(*[None] * arguments, **self.parameters)
        except TypeError as error:
            raise self._spec.error(
                f"{self.name}() cannot be called: {error}. It gets {arguments} argument(s), "
                "and then the parameters under 'with'.",
                "python",
            ) from None

    def load(self) -> Callable[..., Any]:
        if self._function is None:
            place = self._spec.place("python")
            try:
                with self._running():
                    function = self._find(place)
            except InputError:
                raise
            except Exception as error:
                cause = f"importing the plug-in raised {type(error).__name__}: {error}"
                raise PluginImportError(cause, place) from error
            if not callable(function):
                raise InputError(f"'{self.name}' is not a function. Name one.", place)
            self._function = function
        return self._function

    @contextlib.contextmanager
    def _running(self) -> Iterator[None]:
        with noting(self._label):
            try:
                yield
            except BaseException as error:
                in_main = threading.current_thread() is threading.main_thread()  # which alone gets Ctrl-C
                if isinstance(error, Exception) or (in_main and isinstance(error, KeyboardInterrupt)):
                    raise
                raise PluginExit(f"{label(self.target)} tried to end the program with {error!r}") from error

    def _find(self, place: Place) -> Any:
        if isinstance(self.target, FunctionTarget):
            return self.target.function
        if stored := STORED.fullmatch(self.target):
            raise InputError(
                f"{stored[1]}() was given as a Python function, which results do not store. Give it again.",
                place,
            )
        return self._from_entry_point(place) if self._files is None else self._from_file(place)

    def _from_file(self, place: Place) -> Any:
        assert self._files is not None
        module = self._files.load()
        if not hasattr(module, self.name):
            own = [name for name, item in vars(module).items() if inspect.getmodule(item) is module]
            raise unknown("function", self.name, own, place)
        return getattr(module, self.name)

    def _from_entry_point(self, place: Place) -> Any:
        from importlib.metadata import entry_points

        installed = entry_points(group=self.group)
        if self.name not in installed.names:
            error = unknown(f"entry point (group {self.group})", self.name, sorted(installed.names), place)
            raise InputError(f"{error.cause} For a function in a file, write 'file.py:function'.", place)
        return installed[self.name].load()


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, str) and not isinstance(value, FunctionTarget) else value
