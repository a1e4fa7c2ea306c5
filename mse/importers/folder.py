"""Checks an imported model by loading it, and writes its folder whole or not at all."""

import contextvars
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from mse.core.errors import InputError, Place
from mse.core.files import new_folder
from mse.core.inputs import logging_inputs, warn
from mse.importers.comparison import Comparison, ReplayedModel, refuse_if_far
from mse.importers.model_files import CommentedYaml, ModelFiles
from mse.models.load import MODEL_FILE, load_model
from mse.scenario.examples import SCENARIO_FILE


@dataclass(frozen=True)
class Imported:
    folder: Path
    summary: list[str]  # what was read and chosen
    comparisons: dict[str, list[Comparison]]  # by title
    warnings: list[str]


def verify(
    files: ModelFiles,
    check: Callable[[ReplayedModel], list[Comparison]],
    source: Place,
    mend: str,
    theirs: Place | None = None,
) -> list[Comparison]:
    """Load the model from scratch files, as a run would, and refuse it if it is far from what it must match.

    `mend` ends that refusal, which names `theirs` or else the `source`. The model's own warnings are passed on.
    """

    def run(folder: Path) -> list[Comparison]:
        files.write(folder)
        with logging_inputs() as log:
            comparisons = check(ReplayedModel(load_model(folder)))
        for text in log.warnings:
            if MODEL_FILE in text:
                warnings.append(text[text.index(MODEL_FILE) :].partition(": ")[2])
        return comparisons

    warnings: list[str] = []
    with tempfile.TemporaryDirectory() as name:
        try:
            # A context of its own keeps the scratch files out of the caller's log.
            comparisons = contextvars.Context().run(run, Path(name))
        except InputError as error:
            key = f" (at {error.place.key})" if error.place and error.place.key else ""
            raise InputError(f"this gives a model that cannot run{key}: {error.cause}", source) from None
    for text in warnings:
        warn(text)
    refuse_if_far(comparisons, mend, theirs or source)
    return comparisons


def write_folder(
    files: ModelFiles,
    scenario: CommentedYaml,
    folder: Path,
    summary: list[str],
    checks: dict[str, list[Comparison]],
    *,
    with_titles: bool = False,
) -> Imported:
    """`checks` are what `verify` gave, by title. The model stores a warning for each that misses its tolerance."""
    for title, comparisons in checks.items():
        ending = f" [{title}]" if with_titles else ""
        files.warnings += [text + ending for each in comparisons if (text := each.warning())]
    with new_folder(folder) as staged:
        files.write(staged)
        (staged / SCENARIO_FILE).write_text(scenario.text(), encoding="utf-8", newline="\n")
    for text in files.warnings:
        warn(text)
    return Imported(folder, summary, checks, files.warnings)
