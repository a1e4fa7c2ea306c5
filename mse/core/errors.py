"""Errors that a user can act on."""

import contextlib
import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

_MOST_LISTED = 12


@dataclass(frozen=True)
class Place:
    """Where something was written: a file or an option, a line, and a key or column."""

    file: Path | str | None = None
    line: int | None = None
    key: str | None = None

    def __str__(self) -> str:
        file = self.file
        if isinstance(file, Path):
            with contextlib.suppress(ValueError, OSError):
                file = file.relative_to(Path.cwd())
        parts = (file, self.line and f"line {self.line}", self.key)
        return ", ".join(str(part) for part in parts if part)


def option(argument: str) -> Place:
    """The place of a function's argument, under its name on the command line."""
    return Place("--" + argument.replace("_", "-"))


class InputError(Exception):
    """Bad input. The message says where, what, and how to mend it; the command exits with status 2."""

    def __init__(self, cause: str, place: Place | None = None) -> None:
        super().__init__(cause, place)
        self.cause = cause
        self.place = place

    def __str__(self) -> str:
        where = str(self.place or "")
        return f"{where}: {self.cause}" if where else self.cause


class RunError(Exception):
    """A failure that is not the input's fault and needs no traceback; the command exits with status 1."""


def suggest(name: object, choices: Iterable[object]) -> str:
    """A sentence that gives the nearest valid name, or else the valid names."""
    names = {str(choice).casefold(): str(choice) for choice in choices}
    wanted = str(name).casefold()
    longer = [each for each in names if each.endswith(f"_{wanted}")]
    if close := longer or difflib.get_close_matches(wanted, names, n=1):
        return f"Did you mean '{names[close[0]]}'?"
    if not names:
        return "There are none to choose from."
    listed = ", ".join(list(names.values())[:_MOST_LISTED])
    return f"Choose from: {listed}{', ...' if len(names) > _MOST_LISTED else '.'}"


def install_extra(name: str) -> str:
    """By path, since the project is not on PyPI and its name there could be anyone's."""
    return f'In a clone of fishery-mse, run: pip install ".[{name}]"'


def unknown(kind: str, name: object, choices: Iterable[object], place: Place | None) -> InputError:
    """The error for a name that is not among the choices."""
    return InputError(f"unknown {kind} '{name}'. {suggest(name, choices)}", place)


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'s' * (count != 1)}"


def first_few(texts: Sequence[str], most: int) -> str:
    return ", ".join(texts[:most]) + f" and {len(texts) - most:,} more" * (len(texts) > most)
