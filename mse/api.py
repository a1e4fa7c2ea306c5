"""Runs a scenario from Python. The command line goes through the same steps."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mse.core.document import Section
from mse.core.files import safe_name
from mse.engine.computing import Computing
from mse.engine.progress import Progress
from mse.engine.results import Results
from mse.engine.runner import run_scenario
from mse.report.language import check_language
from mse.scenario.load import load_scenario
from mse.scenario.reading import as_settings
from mse.scenario.scenario import Scenario


def run(
    scenario: str | os.PathLike[str] | Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    deterministic: bool = False,
    report: bool = True,
    language: str = "en",
    resume: bool = False,
    set: Mapping[str, Any] | None = None,
) -> Results:
    """Evaluate a scenario, store the results in `out` (by default under `results/`) and return them.

    `scenario` is a YAML file, or a dictionary with the same keys, whose paths start from the working directory.
    `scheduler` is an address, a scheduler file or a `distributed.Client`. `set` overrides values by dotted key,
    such as `{"projection.years": 30}`. Bad input raises `mse.InputError`. A procedure that fails does not raise:
    it is listed in `Results.diagnostics`. `language` is the report's: "en" or "fr".
    """
    settings = [as_settings(set or {}, "set"), *projection_settings(replicates, seed, deterministic)]
    loaded = load_scenario(scenario if isinstance(scenario, Mapping) else Path(scenario), settings)
    with Computing(workers, scheduler) as computing:
        folder = default_folder(loaded) if out is None else Path(out)
        return evaluate(
            loaded, folder, computing, Progress(), report=report, resume=resume, language=language
        )


def projection_settings(replicates: int | None, seed: int | None, deterministic: bool) -> list[Section]:
    values = {"replicates": replicates, "seed": seed, "deterministic": deterministic or None}
    return [
        as_settings({f"projection.{key}": value}, f"--{key}")
        for key, value in values.items()
        if value is not None
    ]


def default_folder(scenario: Scenario, parent: Path = Path("results")) -> Path:
    return parent / safe_name(scenario.name)


def evaluate(
    scenario: Scenario,
    folder: Path,
    computing: Computing,
    progress: Progress,
    *,
    report: bool,
    resume: bool,
    language: str = "en",
) -> Results:
    check_language(language)
    results = Results(run_scenario(scenario, folder, computing, progress, resume=resume))
    if report:
        try:
            from mse.report.pack import Pack

            Pack(results, language).write(results.folder)
        except Exception as error:  # hours of simulation must outlive a fault in drawing them
            warnings.warn(
                f"The results are stored, but the report could not be written ({type(error).__name__}: {error}). "
                f"Try again with: mse report {results.folder}",
                stacklevel=3,
            )
    return results
