"""Printing. Users' text is never read as markup."""

import math
import re
import shutil
import sys
import textwrap
import traceback
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated

import typer

from mse.core.errors import InputError, RunError

ScenarioPath = Annotated[
    Path, typer.Argument(metavar="SCENARIO", help="A scenario's YAML file.", show_default=False)
]
Source = Annotated[
    Path, typer.Argument(metavar="MODEL_OR_SCENARIO", help="A model folder, or a scenario file.")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a value, such as projection.years=30."),
]
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def _printable(text: str) -> str:
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], text)


def show(text: str = "") -> None:
    """Results go to standard output."""
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else len(text)
    if (
        len(text) > width and "\n" not in text and "  " not in text
    ):  # prose, which the terminal would cut mid-word
        text = textwrap.fill(
            text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    print(_printable(text), flush=True)


def show_warnings(warnings: Iterable[str]) -> None:
    for text in warnings:
        show(f"Warning: {text}")


def note(text: str) -> None:
    """Progress and errors go to standard error."""
    print(_printable(text), file=sys.stderr, flush=True)


def complain(error: Exception) -> int:
    """Print one message, and return the exit status. Only a fault of the program's own gets a traceback."""
    if isinstance(error, InputError | RunError | OSError | MemoryError):
        note(f"Error: {str(error) or 'out of memory'}")
    else:
        traceback.print_exception(error)
    return 2 if isinstance(error, InputError) else 1


def verdict_label(met: bool, close: bool) -> str:
    return ("met" if met else "NOT MET") + "?" * close


def show_table(header: Sequence[str], rows: Sequence[Sequence[str]], *, labels: int = 1) -> None:
    """The first `labels` columns are text. On a narrow terminal the others continue below, and none is cut."""
    from rich.cells import cell_len

    lines = [[_printable(cell).replace("\n", " ") for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else math.inf
    parts: list[list[int]] = [[]]
    for column in range(labels, len(header)):
        if parts[-1] and sum(widths[each] + 2 for each in (*range(labels), *parts[-1], column)) - 2 > room:
            parts.append([])
        parts[-1].append(column)
    for part in parts:
        for line in (lines[0], ["-" * width for width in widths], *lines[1:]):
            gaps = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
            cells = [line[each] + gaps[each] for each in range(labels)] + [
                gaps[each] + line[each] for each in part
            ]
            show("  ".join(cells).rstrip())
        show()
