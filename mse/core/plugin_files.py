"""A plug-in's file and the modules beside it that it imports, as text that can travel to any worker.

Each plug-in's neighbours are imported under a name of its own, so two that are called the same never meet.
"""

import ast
import builtins
import hashlib
import importlib
import io
import linecache
import sys
import threading
import tokenize
from collections.abc import Iterator
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from mse.core import limits
from mse.core.errors import InputError, Place
from mse.core.inputs import read_bytes

_MAIN = "__plugin__"
_loading = threading.RLock()


class _Source(NamedTuple):
    path: Path
    content: bytes

    def text(self) -> str:
        return self.content.decode(tokenize.detect_encoding(io.BytesIO(self.content).readline)[0])


class PluginFiles(MetaPathFinder, Loader):
    def __init__(self, path: Path, place: Place) -> None:
        self._folder, self._place = path.parent, place
        self._sources = {_MAIN: self._read(path)}
        try:
            compile(self._sources[_MAIN].text(), str(path), "exec", dont_inherit=True)
        except SyntaxError as error:
            raise InputError(f"not valid Python: {error.msg}.", Place(path, error.lineno)) from None
        except ValueError:
            raise InputError("not Python text. Save the file as UTF-8.", Place(path)) from None
        self._gather(self._sources[_MAIN], [])
        self.checksums = [
            hashlib.sha256(each.content).hexdigest() for each in self._sources.values() if each.content
        ]
        self._package = "mse_plugin_" + hashlib.sha256(repr(self._sources).encode()).hexdigest()[:16]

    def load(self) -> ModuleType:
        with _loading:
            if self._package not in sys.modules:
                sys.meta_path.insert(0, self)
                importlib.import_module(self._package)
            # What no import statement names, such as a compiled module, is found on the path and then forgotten.
            before = set(sys.modules)
            sys.path.append(str(self._folder))
            try:
                return importlib.import_module(f"{self._package}.{_MAIN}")
            finally:
                sys.path.remove(str(self._folder))
                for name in set(sys.modules) - before:
                    if getattr(sys.modules[name], "__file__", None) == str(self._folder / f"{name}.py"):
                        del sys.modules[name]

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package != self._package or (name and name not in self._sources):
            return None
        spec = ModuleSpec(fullname, self, is_package=not name or self._sources[name].path.stem == "__init__")
        if name and spec.submodule_search_locations is not None:
            spec.submodule_search_locations.append(str(self._sources[name].path.parent))
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if name := module.__name__.partition(".")[2]:
            source = self._sources[name]
            file, text = str(source.path), source.text()
            # Tracebacks then show the lines on a worker that lacks the file.
            linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
            vars(module).update(__file__=file, __builtins__={**vars(builtins), "__import__": self._import})
            exec(compile(text, file, "exec", dont_inherit=True), vars(module))

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        top = name.partition(".")[0]
        if level or top not in self._sources:
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self._package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self._package}.{top}"]

    def _read(self, path: Path) -> _Source:
        return _Source(path, read_bytes(path, self._place, limits.YAML_FILE_BYTES * 10))

    def _gather(self, source: _Source, package: list[str]) -> None:
        """Read the neighbours that `source` imports, and those that they do. It lies in `package`."""
        for parts in _imports(source, package):
            for depth in range(1, len(parts) + 1):
                if (name := ".".join(parts[:depth])) in self._sources:
                    continue
                if (found := self._find(parts[:depth])) is None:
                    break
                self._sources[name] = found
                self._gather(found, parts[: depth - (found.path.stem != "__init__")])

    def _find(self, parts: list[str]) -> _Source | None:
        """As for a script, a neighbour comes before an installed module. Python's own and ours come first."""
        stem = self._folder.joinpath(*parts)
        if parts[0] == "mse" or parts[0] in sys.stdlib_module_names:
            return None
        for path in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")):
            if path.is_file() and path != self._sources[_MAIN].path:
                return self._read(path)
        if not stem.is_dir():
            return None
        installed = len(parts) == 1 and (spec := PathFinder.find_spec(parts[0])) and spec.origin
        return None if installed else _Source(stem / "__init__.py", b"")  # a plain folder of modules


def _imports(source: _Source, package: list[str]) -> Iterator[list[str]]:
    """The dotted names that may be modules, wherever in the file they are imported."""
    try:
        tree = ast.parse(source.content)
    except (SyntaxError, ValueError):
        return  # importing it will say so
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            stem = start + (node.module.split(".") if node.module else [])
            yield from ([*stem, alias.name] for alias in node.names)
