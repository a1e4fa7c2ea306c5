"""A plug-in that is given as a function, as from a notebook, and so has no file to stand for it."""

import contextlib
import io
import pickle
import re
import site
import sys
import sysconfig
import threading
import uuid
from collections.abc import Callable, Iterator
from types import CodeType
from typing import Any

import cloudpickle

from mse.core.document import Text
from mse.core.errors import InputError, Place
from mse.core.files import checksum

STORED = re.compile(r"(.*) \(Python function \w{12}\)")
_registering = threading.Lock()


class FunctionTarget(Text):
    """Its text, which is what a result stores, has the function's name and a checksum of its code and values.

    So a run is not resumed with a function that has changed.
    """

    name: str
    _function: Callable[..., Any] | None = None
    _pickled: bytes | Exception

    @classmethod
    def of(cls, function: Callable[..., Any], place: Place) -> "FunctionTarget":
        name = re.sub(r"\W", "", getattr(function, "__name__", type(function).__name__))
        pickled: bytes | Exception
        try:
            with _own_modules_by_value():
                pickled, content = cloudpickle.dumps(function), io.BytesIO()
                _WithoutPlaces(content).dump(function)
            mark = checksum(content.getvalue())
        except Exception as error:  # it still runs on threads, but nothing can vouch for it later
            pickled, mark = error, uuid.uuid4().hex
        target = cls(f"{name} (Python function {mark[:12]})")
        target.name, target.place, target._function, target._pickled = name, place, function, pickled
        return target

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


class _WithoutPlaces(cloudpickle.Pickler):  # type: ignore[misc]
    """For the checksum alone. A notebook gives the same code another file name each time that it starts."""

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, CodeType):
            return super().reducer_override(value)
        constants = [
            sorted(map(repr, each)) if isinstance(each, frozenset) else each for each in value.co_consts
        ]
        return tuple, (
            [value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames, constants],
        )


@contextlib.contextmanager
def _own_modules_by_value() -> Iterator[None]:
    """Workers lack the user's own modules, and an edit to one must change the checksum."""
    installed = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
    with _registering:
        known = cloudpickle.list_registry_pickle_by_value()
        own = [
            module
            for name, module in sys.modules.copy().items()
            if (file := getattr(module, "__dict__", {}).get("__file__"))
            and file.endswith(".py")
            and not file.startswith(installed)
            and name == module.__name__
            and name.partition(".")[0] != "mse"
            and name not in known
        ]
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            yield
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)
