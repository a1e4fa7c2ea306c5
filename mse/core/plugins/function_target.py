"""A plug-in that is given as a function, as from a notebook, and so has no file to stand for it."""

import contextlib
import dis
import functools
import importlib.util
import io
import pickle
import re
import site
import sys
import sysconfig
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator
from types import CodeType
from typing import Any

import cloudpickle

from mse.core.document import Text
from mse.core.errors import InputError, Place
from mse.core.files import checksum

STORED = re.compile(r"(.*) \(Python function \w{12}\)")
_INSTALLED = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
_registering = threading.Lock()


class FunctionTarget(Text):
    """Its text, which is what a result stores, has the function's name and a checksum of its code and values.

    So a run is not resumed with a function that has changed. A plug-in's parameter that YAML could not hold, such as
    a data frame, travels in the same way.
    """

    name: str
    _function: Callable[..., Any] | None = None
    _pickled: bytes | Exception

    @classmethod
    def of(cls, function: Callable[..., Any], place: Place) -> "FunctionTarget":
        named = function.func if isinstance(function, functools.partial) else function
        name = re.sub(r"\W", "", getattr(named, "__name__", type(named).__name__))
        pickled: bytes | Exception
        try:
            mark = _checksum(function)
            with _own_modules_by_value():
                pickled = cloudpickle.dumps(function)
        except Exception as error:  # it still runs on threads, but nothing can vouch for it later
            pickled, mark = error, uuid.uuid4().hex[:12]
        target = cls(f"{name} (Python {'function' if callable(function) else 'object'} {mark})")
        target.name, target.place, target._function, target._pickled = name, place, function, pickled
        return target

    def has_changed(self) -> bool:
        """Whether its variables are no longer what they were when it was given."""
        try:
            return isinstance(self._pickled, bytes) and _checksum(self.function) not in self
        except Exception:
            return True

    @property
    def function(self) -> Callable[..., Any]:
        if self._function is None:
            assert isinstance(self._pickled, bytes)
            self._function = pickle.loads(self._pickled)
        return self._function

    def __reduce__(self) -> tuple[Any, ...]:
        if isinstance(self._pickled, Exception):
            raise InputError(
                f"{self.name}() cannot be sent to workers ({self._pickled}). Run it without a scheduler, or put it "
                "in a file and write 'file.py:function'.",
                self.place,
            )
        return FunctionTarget, (str(self),), {**vars(self), "_function": None}

    def __deepcopy__(self, memo: Any) -> "FunctionTarget":
        return self


def unwrapped(value: Any) -> Any:
    """With each `FunctionTarget` in these dictionaries replaced by what it stands for."""
    if type(value) is dict:
        return {key: unwrapped(item) for key, item in value.items()}
    return value.function if isinstance(value, FunctionTarget) else value


def warnings_of_changes(values: Iterable[Any]) -> list[str]:
    """For those of the `values` that are functions, once they have been run."""
    targets = {id(each): each for each in values if isinstance(each, FunctionTarget)}.values()
    return [
        f"{each.place}: {each.name} seems to have changed its own variables as it ran. All replicates share them, so "
        "if they affect what it returns, the results are wrong. Keep a procedure's memory in observations.state."
        for each in targets
        if each.has_changed()
    ]


def _checksum(function: Callable[..., Any]) -> str:
    with _own_modules_by_value():
        _WithoutPlaces(content := io.BytesIO()).dump(function)
    return checksum(content.getvalue())[:12]


class _WithoutPlaces(cloudpickle.Pickler):  # type: ignore[misc]
    """For the checksum alone. A notebook gives the same code another file name each time that it starts."""

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, CodeType):
            return super().reducer_override(value)
        for step in dis.get_instructions(value):
            if step.opname == "IMPORT_NAME" and _is_own(name := step.argval.partition(".")[0]):
                raise ImportError(f"it imports {name} as it runs; import that before the function is defined")
        constants = [
            sorted(map(repr, each)) if isinstance(each, frozenset) else each for each in value.co_consts
        ]
        return tuple, (
            [value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames, constants],
        )


def _is_own(module: str) -> bool:
    """Whether it is a Python file of the user's, and not part of Python or of an installed package."""
    if module in sys.modules:
        file = getattr(sys.modules[module], "__dict__", {}).get("__file__")
    else:
        file = getattr(module and importlib.util.find_spec(module), "origin", None)
    return (
        str(file).endswith(".py")
        and not str(file).startswith(_INSTALLED)
        and module.partition(".")[0] != "mse"
    )


@contextlib.contextmanager
def _own_modules_by_value() -> Iterator[None]:
    """Workers lack the user's own modules, and an edit to one must change the checksum."""
    with _registering:
        known = cloudpickle.list_registry_pickle_by_value()
        modules = sys.modules.copy().items()
        own = [
            each for name, each in modules if _is_own(name) and name == each.__name__ and name not in known
        ]
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)
