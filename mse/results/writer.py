"""Writes a result folder. It fills `NAME.unfinished` beside it, and renames it when it is whole.

The blocks of Parquet are written here, and the CSV tables by `tables.write_tables`.
"""

import contextlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mse.core.errors import InputError, Place
from mse.core.files import write_atomically
from mse.core.own_files import OwnFiles
from mse.results import layout
from mse.results.manifest import describe_files, is_result, read_descriptions, read_manifest, write_manifest
from mse.results.parquet import common_schema, conform, dataset_bytes, dataset_files
from mse.results.tables import read_tables

_PROGRESS = "progress"  # holds the run's identity, and a receipt for each finished task
_IDENTITY = "identity.json"
_PARTIAL = r"\..+\.\d+\.partial"  # what a killed `write_atomically` leaves
_SMALL_FILES = (*layout.TABLES, layout.DESCRIPTIONS, layout.RUN)


def unfinished_folder(folder: Path) -> Path:
    return folder.with_name(f"{folder.name}.unfinished")


def remove_report(own: OwnFiles) -> None:
    """The page and its exports, before other results take their place."""
    for path in sorted(own.folder.glob(f"{layout.EXPORTS}/*/*")):
        name = path.relative_to(own.folder).as_posix()
        if name in own.recorded or re.fullmatch(layout.EXPORT, name):
            own.remove(name)
    own.remove(layout.REPORT)


class ResultWriter:
    def __init__(self, folder: Path) -> None:
        """Checks that `folder` may be written, and writes nothing."""
        self.folder = folder = Path(os.path.realpath(folder))
        if os.path.ismount(folder) or Path.cwd().is_relative_to(folder):
            raise InputError(
                "a result folder is replaced whole, so it cannot be this one. Name a folder inside it.",
                Place(folder),
            )
        self.staging = unfinished_folder(folder)
        self._replaced = folder.with_name(f"{folder.name}.replaced")
        self._progress = self.staging / _PROGRESS
        self._warnings: list[str] = []
        for path, ours in (
            (folder, is_result(folder)),
            (self.staging, self._is_staging()),
            (self._replaced, is_result(self._replaced) or (folder / _PROGRESS / _IDENTITY).is_file()),
        ):
            if path.is_symlink() or (
                path.exists() and not ours and (not path.is_dir() or any(path.iterdir()))
            ):
                raise InputError(
                    "this exists and is not a result folder, so it is left alone. Choose another --out.",
                    Place(path),
                )

    def _is_staging(self) -> bool:
        return (self._progress / _IDENTITY).is_file() or (
            self._progress.is_dir()
            and [path.name for path in self.staging.iterdir()] == [_PROGRESS]
            and all(path.name.startswith(f".{_IDENTITY}") for path in self._progress.iterdir())
        )

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """The operating system holds the lock, so it ends with the process however that ends."""
        lock = FileLock(self.folder.with_name(f".{self.folder.name}.lock"), timeout=0)
        try:
            self.folder.parent.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                "another run is writing here. Wait for it, or choose another --out.", Place(self.folder)
            ) from None
        except OSError as error:
            raise InputError(
                f"cannot write here: {error.strerror}. Choose another --out.", Place(self.folder)
            ) from None
        try:
            self._finish_replacing()
            yield
        finally:
            with contextlib.suppress(OSError):
                Path(lock.lock_file).unlink()
            lock.release()

    def identity(self) -> dict[str, Any] | None:
        """What `begin` was given, if a run was left unfinished and that can still be read."""
        with contextlib.suppress(OSError, ValueError, TypeError):
            identity = dict(json.loads((self._progress / _IDENTITY).read_bytes()))
            return identity if "identity" in identity else None
        return None

    def begin(self, identity: dict[str, Any]) -> None:
        self.discard()
        self._progress.mkdir(parents=True, exist_ok=True)
        write_atomically(self._progress / _IDENTITY, json.dumps(identity))

    def discard(self) -> None:
        """Remove the unfinished run. Any files of the user's stay, and so does what marks the folder as ours."""
        for folder in (self.staging / dataset for dataset in layout.DATASETS):
            _remove(folder, [*dataset_files(folder), *_named(folder, _PARTIAL)])
        _remove(self._progress, _receipts(self._progress))
        _remove(
            self.staging, [*(self.staging / name for name in _SMALL_FILES), *_named(self.staging, _PARTIAL)]
        )
        if set(self.staging.rglob("*")) == {self._progress, self._progress / _IDENTITY}:
            _remove(self._progress, [self._progress / _IDENTITY])
            self.staging.rmdir()

    def receipt(self, block: str) -> dict[str, Any] | None:
        """What `write_block` was given; None if the block is not finished, or its files are not whole."""
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            receipt = json.loads((self._progress / f"{block}.json").read_bytes())
            if all(self._path(name, block).stat().st_size == size for name, size in receipt["sizes"].items()):
                return dict(receipt)
        return None

    def write_block(self, block: str, files: Mapping[str, Any], receipt: Mapping[str, Any]) -> None:
        """One task's Parquet files, by dataset, and then the receipt that marks them as finished."""
        for dataset, content in files.items():
            (self.staging / dataset).mkdir(exist_ok=True)
            write_atomically(self._path(dataset, block), content)
        sizes = {name: len(content) for name, content in files.items()}
        write_atomically(self._progress / f"{block}.json", json.dumps({"sizes": sizes, **receipt}))

    def tidy(self, failed: list[list[str]]) -> None:
        """Give each dataset's files the same columns, and drop each model's `failed` procedures from every block."""
        for folder in (self.staging / dataset for dataset in layout.DATASETS):
            for leftover in _named(folder, _PARTIAL):
                leftover.unlink()
            schema = common_schema(dataset_files(folder))
            for number, procedures in enumerate(failed):
                for path in dataset_files(folder, number):
                    if (content := conform(path, schema, procedures)) is not None:
                        write_atomically(path, content)

    def publish(self, manifest: dict[str, Any]) -> None:
        """Write run.json, and put the finished folder in its place."""
        manifest = {**manifest, **describe_files(self.staging)}
        write_manifest(self.staging, manifest)
        _remove(self.staging, _named(self.staging, _PARTIAL))
        if self.folder.exists():
            self.folder.rename(self._replaced)
        try:
            self.staging.rename(self.folder)
        finally:
            self._finish_replacing()
        self._remove_progress()
        if self._warnings:
            write_manifest(self.folder, {**manifest, "kept": self._warnings})

    def _finish_replacing(self) -> None:
        """Carry all that is not ours over from the old result, or put it back if no new one took its place."""
        old = self._replaced
        if not old.exists():
            return
        if not self.folder.exists():
            old.rename(self.folder)
            return
        own = OwnFiles(old)
        remove_report(own)
        for path in _as_written(old):
            path.unlink()
        for path in dict.fromkeys([*_blocks(old), *_clashes(old, self.folder)]):
            own.keep(path.relative_to(old).as_posix())
        _merge(old, self.folder)
        self._warnings += own.warnings(self.folder)
        self._remove_progress()

    def _remove_progress(self) -> None:
        """Last of all, since it shows that `NAME.replaced` is ours."""
        progress = self.folder / _PROGRESS
        _remove(progress, [*_receipts(progress), progress / _IDENTITY])

    def _path(self, dataset: str, block: str) -> Path:
        return self.staging / dataset / f"{block}.parquet"


def _as_written(folder: Path) -> list[Path]:
    """The stored files that are known to be unchanged. run.json, which vouches for them, comes last."""
    try:
        manifest = read_manifest(folder)
    except InputError:
        manifest = None
    if manifest is None:
        return []
    names = []
    with contextlib.suppress(InputError):
        changed = read_tables(folder, manifest)[1]
        names += [name for name in layout.TABLES if name not in changed]
    with contextlib.suppress(InputError):
        read_descriptions(folder, manifest)
        names.append(layout.DESCRIPTIONS)
    whole = [name for name in layout.DATASETS if dataset_bytes(folder / name) == manifest["bytes"][name]]
    paths = [*_blocks(folder, whole), *(folder / name for name in (*names, layout.RUN))]
    return [path for path in paths if not path.is_symlink()]


def _blocks(folder: Path, datasets: Iterable[str] = layout.DATASETS) -> list[Path]:
    """Not those behind a link: the user put them there."""
    return [path for name in datasets if _is_folder(folder / name) for path in dataset_files(folder / name)]


def _clashes(old: Path, new: Path) -> Iterator[Path]:
    for path in sorted(old.iterdir()):
        if _is_folder(path) and _is_folder(new / path.name):
            yield from _clashes(path, new / path.name)
        elif os.path.lexists(new / path.name):
            yield path


def _merge(old: Path, new: Path) -> None:
    for path in list(old.iterdir()):
        if not os.path.lexists(new / path.name):
            path.rename(new / path.name)
        elif _is_folder(path):
            _merge(path, new / path.name)
    old.rmdir()


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


def _named(folder: Path, pattern: str) -> list[Path]:
    return [path for path in folder.glob("*") if re.fullmatch(pattern, path.name)]


def _receipts(progress: Path) -> list[Path]:
    return _named(progress, rf"{layout.BLOCK}\.json|{_PARTIAL}")


def _remove(folder: Path, files: Iterable[Path]) -> None:
    """These files, and the folder if that leaves it empty."""
    for path in files:
        path.unlink(missing_ok=True)
    with contextlib.suppress(OSError):
        folder.rmdir()
