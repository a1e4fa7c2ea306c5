"""Writing files so that none is ever seen half written, under names that are safe everywhere."""

import hashlib
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mse.core.errors import InputError, Place

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # on Windows


def write_atomically(path: Path, content: bytes | memoryview | str) -> None:
    temporary = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def read_if_there(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""


def require_empty(folder: Path) -> None:
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(
                "this already has content, so it is left alone. Name a new or empty folder.", Place(folder)
            )
    except OSError as error:
        raise InputError(f"cannot use this folder: {error.strerror}.", Place(folder)) from None


@contextmanager
def new_folder(folder: Path) -> Iterator[Path]:
    """A place to write, whose content becomes that of a new or empty `folder` if the block ends well."""
    require_empty(folder)
    try:
        target = folder.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".mse-", dir=target.parent) as name:
            (staged := Path(name, "content")).mkdir()
            yield staged
            require_empty(target)
            if target.exists():
                _move_content(staged, target)  # it may be someone's working directory, so it is not replaced
            else:
                staged.rename(target)
    except OSError as error:
        raise InputError(f"cannot write this folder: {error.strerror}.", Place(folder)) from None


def _move_content(source: Path, target: Path) -> None:
    moved: list[Path] = []
    try:
        # YAML goes last: it is what makes the folder usable.
        for path in sorted(source.iterdir(), key=lambda path: path.suffix == ".yaml"):
            moved.append(path.rename(target / path.name))
    except BaseException:
        for path in moved:
            path.rename(source / path.name)
        raise


def safe_name(text: str) -> str:
    """A file name from a user's text. It cannot leave its folder."""
    name = re.sub(r"[^\w.-]+", "-", text).strip(".-").encode()[:120].decode(errors="ignore").rstrip(".")
    return f"_{name}" if not name or _RESERVED.fullmatch(name) else name
