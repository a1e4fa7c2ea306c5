"""Where a run writes. It fills `NAME.unfinished` beside the result folder, and renames it when it is whole."""

import contextlib
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mse.core.errors import InputError, Place
from mse.core.files import write_atomically
from mse.engine import layout
from mse.engine.parquet import common_schema, conform, dataset_bytes, dataset_files
from mse.engine.tasks import Outcome, Task

_PROGRESS = "progress"  # holds the run's identity, and a receipt for each finished task
_IDENTITY = "identity.json"


def unfinished_folder(folder: Path) -> Path:
    return folder.with_name(f"{folder.name}.unfinished")


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The folder's run.json, or None if it is not one of our results."""
    with contextlib.suppress(OSError, ValueError):
        manifest = json.loads((folder / layout.RUN).read_bytes())
        if isinstance(manifest, dict) and manifest.get("product") == "fishery-mse":
            return manifest
    return None


class Store:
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
        for path in (folder, self.staging, self._replaced):
            ours = read_manifest(path) is not None or (path == self.staging and self._is_staging())
            if path.exists() and not ours and (not path.is_dir() or any(path.iterdir())):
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
        """What `begin` was given, if a run was left unfinished."""
        path = self._progress / _IDENTITY
        return json.loads(path.read_bytes()) if path.is_file() else None

    def begin(self, identity: dict[str, Any]) -> None:
        _remove(self.staging, last=_PROGRESS)
        self._progress.mkdir(parents=True)
        write_atomically(self._progress / _IDENTITY, json.dumps(identity))

    def receipt(self, task: Task) -> dict[str, Any] | None:
        """A task's `Outcome.receipt`; None if it is not finished, or its files are not whole."""
        with contextlib.suppress(OSError, ValueError):
            receipt = json.loads((self._progress / f"{task.name}.json").read_bytes())
            if all(
                self._path(dataset, task).stat().st_size == size for dataset, size in receipt["sizes"].items()
            ):
                return dict(receipt)
        return None

    def commit(self, outcome: Outcome) -> None:
        for dataset, content in outcome.files.items():
            (self.staging / dataset).mkdir(exist_ok=True)
            write_atomically(self._path(dataset, outcome.task), content)
        receipt = {
            "sizes": {name: len(content) for name, content in outcome.files.items()},
            **outcome.receipt,
        }
        write_atomically(self._progress / f"{outcome.task.name}.json", json.dumps(receipt))

    def tidy(self, failed: list[list[str]]) -> None:
        """Give each dataset's files the same columns, and drop each model's `failed` procedures from every block."""
        for folder in (self.staging / dataset for dataset in layout.DATASETS):
            for leftover in folder.glob(".*.partial"):
                leftover.unlink()
            schema = common_schema(dataset_files(folder))
            for number, procedures in enumerate(failed):
                for path in dataset_files(folder, number):
                    if (content := conform(path, schema, procedures)) is not None:
                        write_atomically(path, content)

    def publish(self, manifest: dict[str, Any]) -> None:
        sizes = {dataset: dataset_bytes(self.staging / dataset) for dataset in layout.DATASETS}
        manifest = {**manifest, "bytes": sizes}  # so that an incomplete copy is noticed
        write_atomically(self.staging / layout.RUN, json.dumps(manifest, indent=1, ensure_ascii=False))
        for leftover in self.staging.glob(".*.partial"):
            leftover.unlink()
        if self.folder.exists():
            self.folder.rename(self._replaced)
        self.staging.rename(self.folder)
        shutil.rmtree(self.folder / _PROGRESS)
        self._finish_replacing()

    def _finish_replacing(self) -> None:
        """Carry the user's own files over from the old result, or put it back if no new one took its place."""
        if not self._replaced.exists():
            return
        if not self.folder.exists():
            self._replaced.rename(self.folder)
            return
        for path in self._replaced.iterdir():
            if path.name not in layout.OWN:
                path.rename(self.folder / path.name)
        _remove(self._replaced, last=layout.RUN)

    def _path(self, dataset: str, task: Task) -> Path:
        return self.staging / dataset / f"{task.name}.parquet"


def _remove(folder: Path, last: str) -> None:
    """What marks the folder as ours goes last, so that an interrupted removal can be finished."""
    if folder.exists():
        for path in sorted(folder.iterdir(), key=lambda path: path.name == last):
            shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
        folder.rmdir()
