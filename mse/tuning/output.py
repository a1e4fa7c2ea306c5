"""Tuned procedures as a YAML file that a scenario can name, and the frontier as a table beside it."""

import io
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.comments import CommentedMap, CommentedSeq

from mse.core.csv_text import csv_text, shield
from mse.core.document import as_given, leaves
from mse.core.errors import InputError, Place
from mse.core.own_files import replace_own
from mse.core.plugins.function_target import FunctionTarget, unwrapped
from mse.core.spec import resolve_path
from mse.procedures import Procedure
from mse.readers.yaml import read_yaml
from mse.scenario.scenario import Scenario
from mse.tuning.goals import Tuned

_MARK = "# Written by mse tune."
_FRONTIER_MARK = "procedure,meets_objectives,"


def frontier_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}-frontier.csv")


def check_writable(path: Path, scenario: Scenario, procedures: Mapping[str, Procedure]) -> None:
    """Before the search, so that its result is not lost, and nothing else is."""
    for name, procedure in procedures.items():
        if any(isinstance(value, FunctionTarget) for _, value in leaves(procedure.spec.document)):
            raise InputError(
                f"{name} is a Python function, which a YAML file cannot hold. Leave this out, and use the "
                "'procedures' of the result.",
                Place("--out"),
            )
    if path.resolve() in scenario.checksums:
        raise InputError(
            "the scenario reads this file, so it is left alone. Choose another --out.", Place(path)
        )
    for file, mark in ((path, _MARK), (frontier_path(path), _FRONTIER_MARK)):
        if file.exists() and not (file.is_file() and _starts(file, mark)):
            raise InputError("this exists and is not from mse tune. Choose another --out.", Place(file))
    if path.exists() and (others := [name for name in read_yaml(path) if name not in procedures]):
        raise InputError(
            f"this holds the tuned '{others[0]}', which would be lost. Choose another --out.", Place(path)
        )
    folder = next(each for each in path.resolve().parents if each.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write in {folder}. Choose another --out.", Place(path))


def _starts(file: Path, mark: str) -> bool:
    with file.open("rb") as stream:
        return stream.read(len(mark)) == mark.encode()


def write_procedures(path: Path, procedures: Mapping[str, Procedure], comments: Sequence[str]) -> list[str]:
    """Returns the warnings."""
    yaml, text = YAML(), io.StringIO()
    yaml.width = 1000
    for line in (_MARK.removeprefix("# "), *comments):
        text.write(f"# {''.join(letter if letter.isprintable() else ' ' for letter in line)}\n")
    for name, procedure in procedures.items():
        text.write("\n")
        yaml.dump({str(name): _written(procedure.spec.document, path.resolve().parent, 0)}, text)
    return replace_own(path, text.getvalue())


def frontier_table(
    keys: Sequence[str], results: Mapping[str, Tuned]
) -> tuple[list[str], list[tuple[Any, ...]]]:
    """Its columns and rows."""
    rows = [
        (
            name,
            all(verdict.met for verdict in trial.verdicts.values()),
            *values,
            *(number for figure in trial.metrics.values() for number in figure),
        )
        for name, tuned in results.items()
        for values, trial in tuned.frontier.items()
    ]
    metrics = dict.fromkeys(name for tuned in results.values() for name in tuned.trial.metrics)
    figures = [f"{name}{end}" for name in metrics for end in ("", "_se")]
    return [*_FRONTIER_MARK.split(",")[:2], *keys, *figures], rows


def write_frontier(path: Path, columns: Sequence[str], rows: Sequence[tuple[Any, ...]]) -> list[str]:
    """Returns the warnings. Without a frontier, an earlier search's is removed: it is not of these procedures."""
    return replace_own(frontier_path(path), csv_text(list(map(shield, columns)), rows) if rows else None)


def as_dictionary(value: Any, key: str = "") -> Any:
    """A procedure's document as plain data, which a scenario's dictionary takes in any working directory."""
    if isinstance(value, dict) and key != "with":
        return {str(name): as_dictionary(item, name) for name, item in value.items()}
    if key == "python" and ":" in value:
        return str(resolve_path(value))
    return unwrapped(as_given(value))


def _written(value: Any, folder: Path, depth: int, key: str = "") -> Any:
    """A procedure's own keys have a line each, and what they hold stays on that line."""
    if isinstance(value, dict):
        mapping = CommentedMap()
        for name, item in value.items():
            inner = "with" if key == "with" else str(name)  # a plug-in's parameters are the user's own
            mapping[int(name) if name.isdecimal() and name == str(int(name)) else str(name)] = _written(
                item, folder, depth + 1, inner
            )
        if depth:
            mapping.fa.set_flow_style()
        return mapping
    if isinstance(value, list):
        items = CommentedSeq(_written(item, folder, depth + 1, key) for item in value)
        items.fa.set_flow_style()
        return items
    if key == "python" and ":" in value:
        return _moved(value, folder)
    return str(value) if isinstance(value, str) else value


def _moved(target: Any, folder: Path) -> str:
    """A plug-in's path, as seen from the new file."""
    path = resolve_path(target)
    file, _, function = str(path).rpartition(":")
    try:
        file = os.path.relpath(file, folder)
    except ValueError:  # on another drive
        return str(path)
    return f"{Path(file).as_posix()}:{function}"
