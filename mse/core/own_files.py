"""Replacing only what we wrote. A folder's record has the checksum of each such file, as we left it."""

import contextlib
import json
import os
import shutil
from functools import cached_property
from itertools import count
from pathlib import Path

from mse.core.errors import counted
from mse.core.files import checksum, read_if_there, write_atomically

RECORD = ".mse-files.json"
_MOST_NAMED = 5


class OwnFiles:
    """Whatever else is in the way is moved to `kept-1`, or the next free number. Names are relative to `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.recorded: dict[str, str] = {}
        self.source = ""  # what the files were made from, if the writer needs to know
        self._kept: list[str] = []
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):  # then nothing counts as ours
            record = json.loads((folder / RECORD).read_bytes())
            self.recorded, self.source = dict(record["files"]), record["source"]

    def write(self, name: str, content: bytes) -> None:
        path, new = self.folder / name, checksum(content)
        if os.path.lexists(path) and not self._matches(name, self.recorded.get(name), new):
            self.keep(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
        self.recorded[name] = new
        self._save()

    def remove(self, name: str) -> None:
        if self._matches(name, self.recorded.get(name)):
            (self.folder / name).unlink()
        elif os.path.lexists(self.folder / name):
            self.keep(name)
        with contextlib.suppress(OSError):  # with the folders that this leaves empty
            for parent in Path(name).parents[:-1]:
                (self.folder / parent).rmdir()
        if self.recorded.pop(name, None):
            self._save()

    def keep(self, name: str) -> None:
        (self._aside / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(self.folder / name, self._aside / name)
        self._kept.append(name)

    def warnings(self, folder: Path | None = None) -> list[str]:
        """Of what was kept. `folder` is where this one's content has gone since."""
        if not self._kept:
            return []
        names = ", ".join(self._kept[:_MOST_NAMED]) + " and others" * (len(self._kept) > _MOST_NAMED)
        files, were = counted(len(self._kept), "file"), "was" if len(self._kept) == 1 else "were"
        return [
            f"{files} that may hold your own work {were} moved to {(folder or self.folder) / self._aside.name}, "
            f"to make way for new results: {names}."
        ]

    @cached_property
    def _aside(self) -> Path:
        return next(path for n in count(1) if not os.path.lexists(path := self.folder / f"kept-{n}"))

    def _matches(self, name: str, *checksums: str | None) -> bool:
        path = self.folder / name
        return path.is_file() and not path.is_symlink() and checksum(read_if_there(path)) in checksums

    def _save(self) -> None:
        if self.recorded:
            record = {"source": self.source, "files": self.recorded}
            write_atomically(self.folder / RECORD, json.dumps(record, indent=1))
        else:
            (self.folder / RECORD).unlink(missing_ok=True)


def replace_own(path: Path, text: str | None) -> list[str]:
    """Write a file that the user named, or with None remove it. Returns the warnings."""
    target = path.resolve()
    own = OwnFiles(target.parent)
    if text is None:
        own.remove(target.name)
    else:
        own.write(target.name, text.encode())
    return own.warnings()
