"""The one way to open a user's file, so that a run can list what it read and what looked doubtful."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mse.core import input_limits
from mse.core.errors import InputError, Place, suggest
from mse.core.files import checksum


@dataclass
class InputLog:
    checksums: dict[Path, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # For each table, what no reader has used so far, and the warning that says so.
    unused: dict[Hashable, tuple[list[Any], str]] = field(default_factory=dict)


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


def warn_unused(
    table: Hashable, parts: Sequence[Any], describe: Callable[[list[Any]], str], place: Place
) -> None:
    """Name the `parts` that a reader left. Surveys may share a table, so only what every reader left is named."""
    for log in _logs.get():
        earlier, text = log.unused.get(table, (parts, ""))
        if text in log.warnings:
            log.warnings.remove(text)
        now = set(parts)
        left = [part for part in earlier if part in now]
        text = str(InputError(describe(left), place)) if left else ""
        log.unused[table] = left, text
        log.warnings += [text] * bool(left)


def read_bytes(path: Path, place: Place | None = None, limit: int = input_limits.DATA_FILE_BYTES) -> bytes:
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
        log.checksums[path] = checksum(content)
    return content


def _not_a_file(path: Path) -> str:
    if path.exists():
        return f"{Place(path)} is not a file. Name a file instead."
    if not path.parent.is_dir():
        return (
            f"there is no folder {Place(path.parent)}. Paths are relative to the file that holds them, if any, "
            "and otherwise to the working directory."
        )
    return (
        f"there is no file {Place(path)}. {suggest(path.name, sorted(p.name for p in path.parent.iterdir()))}"
    )
