"""A plug-in's file and the modules beside it that it imports, as text that can travel to any worker.

Each folder's modules are imported under a name of its own, so two that are called the same never meet.
"""

import ast
import builtins
import hashlib
import importlib
import io
import linecache
import site
import sys
import threading
import tokenize
from collections.abc import Iterator
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from mse.core import input_limits
from mse.core.errors import InputError, Place
from mse.core.inputs import read_bytes

_loading = threading.RLock()


class _Source(NamedTuple):
    path: Path
    content: bytes

    def text(self) -> str:
        return self.content.decode(tokenize.detect_encoding(io.BytesIO(self.content).readline)[0])


class _Folder(MetaPathFinder, Loader):
    """The modules of one folder in this process. Their names last through edits, as numba's cache needs."""

    def __init__(self, path: Path) -> None:
        self.path, self.sources = path, dict[str, _Source]()
        self.package = "mse_plugins_" + hashlib.sha256(bytes(path)).hexdigest()[:16]
        self._plain: dict[str, ModuleType] = {}  # those that are also known by their plain names
        sys.meta_path.insert(0, self)

    def load(self, name: str, sources: dict[str, _Source]) -> ModuleType:
        if any(self.sources.get(key, source) != source for key, source in sources.items()):
            self._withdraw(list(self._plain))
            for key in [key for key in sys.modules if key.partition(".")[0] == self.package]:
                del sys.modules[key]
        self.sources |= sources
        for other in (other for other in _folders.values() if other is not self):
            other._withdraw([key for key in other._plain if self._has(key)])
        # What no import statement names, such as a compiled module, is looked for on the path.
        before = set(sys.modules)
        sys.path.append(str(self.path))
        try:
            return importlib.import_module(f"{self.package}.{name}")
        finally:
            sys.path.remove(str(self.path))
            for key in set(sys.modules) - before:
                if getattr(sys.modules[key], "__file__", None) == str(self.path / f"{key}.py"):
                    self._plain[key] = sys.modules[key]
            self._withdraw([key for key in self._plain if self._is_shared(key)])

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package != self.package or (name and name not in self.sources):
            return None
        spec = ModuleSpec(fullname, self, is_package=not name or self.sources[name].path.stem == "__init__")
        if name and spec.submodule_search_locations is not None:
            spec.submodule_search_locations.append(str(self.sources[name].path.parent))
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if name := module.__name__.partition(".")[2]:
            source = self.sources[name]
            file, text = str(source.path), source.text()
            # Tracebacks then show the lines on a worker that lacks the file.
            linecache.cache[file] = (len(text), None, text.splitlines(keepends=True), file)
            vars(module).update(__file__=file, __builtins__={**vars(builtins), "__import__": self._import})
            exec(compile(text, file, "exec", dont_inherit=True), vars(module))
            # Pickles and importlib ask by the plain name. One that two folders have is theirs only while they load.
            if name not in sys.modules and (str(self.path) in sys.path or not self._is_shared(name)):
                sys.modules[name] = self._plain[name] = module

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        top = name.partition(".")[0]
        if level or top not in self.sources:
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.package}.{top}"]

    def _has(self, name: str) -> bool:
        return name.partition(".")[0] in self.sources or (self.path / f"{name}.py").is_file()

    def _is_shared(self, name: str) -> bool:
        return any(other is not self and other._has(name) for other in _folders.values())

    def _withdraw(self, names: list[str]) -> None:
        for name in names:
            if sys.modules.get(name) is self._plain.pop(name):
                del sys.modules[name]


_folders: dict[Path, _Folder] = {}


class PluginFiles:
    def __init__(self, path: Path, place: Place) -> None:
        self._folder, self._place = path.parent, place
        self._main, self._sources = self._read(path), dict[str, _Source]()
        try:
            compile(self._main.text(), str(path), "exec", dont_inherit=True)
        except SyntaxError as error:
            raise InputError(f"not valid Python: {error.msg}.", Place(path, error.lineno)) from None
        except ValueError:
            raise InputError("not Python text. Save the file as UTF-8.", Place(path)) from None
        self._gather(self._main, [])
        every = (self._main, *self._sources.values())
        self.checksums = [hashlib.sha256(each.content).hexdigest() for each in every if each.content]

    def load(self) -> ModuleType:
        name = "mse_plugin_" + hashlib.sha256(repr(self._main).encode()).hexdigest()[:16]
        with _loading:
            if self._folder not in _folders:
                _folders[self._folder] = _Folder(self._folder)
            return _folders[self._folder].load(name, {name: self._main, **self._sources})

    def _read(self, path: Path) -> _Source:
        return _Source(path, read_bytes(path, self._place, input_limits.YAML_FILE_BYTES * 10))

    def _gather(self, source: _Source, package: list[str]) -> None:
        """Read the neighbours that `source` imports, and those that they do. It lies in `package`."""
        for parts in _imports(source, package):
            for depth in range(1, len(parts) + 1):
                if (name := ".".join(parts[:depth])) in self._sources:
                    continue
                if (path := self._find(parts[:depth], parts[depth:])) is None:
                    break
                # A plain folder of modules has no file of its own.
                found = self._sources[name] = self._read(path) if path.is_file() else _Source(path, b"")
                self._gather(found, parts[: depth - (path.stem != "__init__")])

    def _find(self, parts: list[str], inner: list[str]) -> Path | None:
        """The module `parts`, on the way to `inner`. Python's own modules and installed ones come first."""
        stem = self._folder.joinpath(*parts)
        files = [path for path in (stem / "__init__.py", stem.with_name(f"{stem.name}.py")) if path.is_file()]
        if not files and not (inner and stem.is_dir() and self._find([*parts, inner[0]], inner[1:])):
            return None
        if files[:1] == [self._main.path] or _is_installed(parts[0]):
            return None
        return files[0] if files else stem / "__init__.py"


def _is_installed(name: str) -> bool:
    found = PathFinder.find_spec(name, [*site.getsitepackages(), site.getusersitepackages()])
    return name == "mse" or name in sys.stdlib_module_names or found is not None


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
