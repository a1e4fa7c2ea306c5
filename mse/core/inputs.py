"""The one way to open a user's file, so that a run can list what it read and what looked doubtful."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from mse.core import limits
from mse.core.errors import InputError, Place, suggest


@dataclass
class InputLog:
    checksums: dict[Path, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


_logs: ContextVar[tuple[InputLog, ...]] = ContextVar("input_logs", default=())


@contextmanager
def logging_inputs() -> Iterator[InputLog]:
    """Collect the checksum of each file read, and each warning, inside the block."""
    log = InputLog()
    token = _logs.set((*_logs.get(), log))
    try:
        yield log
    finally:
        _logs.reset(token)


def warn(message: str, place: Place | None = None) -> None:
    """Note something doubtful. It is printed, stored with the results and shown in the report."""
    text = str(InputError(message, place))
    for log in _logs.get():
        if text not in log.warnings:
            log.warnings.append(text)


def read_bytes(path: Path, place: Place | None = None, limit: int = limits.DATA_FILE_BYTES) -> bytes:
    """A file's content. `place` is where the file was named."""
    try:
        if not path.is_file():
            raise InputError(_not_a_file(path), place)
        if (size := path.stat().st_size) > limit:
            raise InputError(
                f"{path.name} has {size / 1e6:,.1f} MB, and the limit for such a file is "
                f"{limit / 1e6:,.0f} MB. Check that it is the right file, or make it smaller.",
                place or Place(path),
            )
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {Place(path)}: {error.strerror}.", place) from None
    for log in _logs.get():
        log.checksums[path] = hashlib.sha256(content).hexdigest()
    return content


def _not_a_file(path: Path) -> str:
    if path.exists():
        return f"{Place(path)} is not a file. Name a file instead."
    if not path.parent.is_dir():
        return f"there is no folder {Place(path.parent)}. Paths are relative to the file that holds them."
    return (
        f"there is no file {Place(path)}. {suggest(path.name, sorted(p.name for p in path.parent.iterdir()))}"
    )
