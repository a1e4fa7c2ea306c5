"""`mse.run`"""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mse.api import arguments, loading
from mse.api.arguments import Changes, FileName, Source
from mse.api.results import Results
from mse.compute.job_script import job_script, read_queue
from mse.compute.workers import Workers
from mse.core import input_limits
from mse.core.document import Section
from mse.core.errors import InputError, Place
from mse.core.files import safe_name
from mse.core.progress import current_progress
from mse.engine.runner import run_scenario
from mse.report.language import check_language
from mse.scenario.load import load_scenario


@arguments.explaining_flags
def run(
    scenario: Source,
    out: FileName | None = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    cluster: FileName | None = None,
    deterministic: bool = False,
    report: bool = True,
    language: str = "en",
    resume: bool = False,
    set: Changes = None,
) -> Results:
    """Evaluate a scenario, store the results in `out` (by default under `results/`) and return them.

    `scenario` is a YAML file, or a dictionary with the same keys, whose paths start from the working directory.
    In a dictionary, a procedure or a metric may be a function. `scheduler` is an address, a scheduler file or a
    `distributed.Client`, and `cluster` is a file that describes a SLURM or PBS queue. `set` overrides values by
    dotted key, such as `{"projection.years": 30}`. Bad input raises `mse.InputError`. A procedure that fails does
    not raise: it is listed in `Results.diagnostics`. `language` is the report's: "en" or "fr".
    """
    changes = loading.overrides(set, replicates=replicates, seed=seed, deterministic=deterministic or None)
    workers = arguments.optional_whole(workers, "workers", 1, input_limits.WORKERS)
    with Workers(workers, scheduler, None if cluster is None else arguments.path(cluster, "cluster")) as pool:
        batch = Batch(pool, changes, report=report, resume=resume, language=language)
        return batch.run(scenario, None if out is None else arguments.path(out, "out"))


class Batch:
    """Scenarios that share their workers and their options."""

    def __init__(
        self, workers: Workers, changes: list[Section], *, report: bool, resume: bool, language: str
    ) -> None:
        self._workers, self._changes = workers, changes
        self._report, self._resume, self._language = report, resume, language
        self._taken: dict[str, Path | None] = {}  # the scenario that writes to each folder

    def run(self, source: Source, out: Path | None = None, parent: Path | None = None) -> Results:
        """Without `out`, the result folder lies in `parent` and has the scenario's name."""
        scenario = load_scenario(given := loading.document(source, "scenario"), self._changes)
        folder = out or (parent or Path("results")) / safe_name(scenario.name)
        file = given if isinstance(given, Path) else None
        if (key := str(folder).casefold()) in self._taken:
            raise InputError(
                f"{self._taken[key]} also writes to {folder}. Give one of them another 'name'.", Place(file)
            )
        self._taken[key] = file
        check_language(self._language)
        results = Results(
            run_scenario(scenario, folder, self._workers, current_progress(), resume=self._resume)
        )
        if self._report:
            try:
                results.report(language=self._language)
            except Exception as error:  # hours of simulation must outlive a fault in drawing them
                warnings.warn(
                    f"The results are stored, but the report could not be written ({type(error).__name__}: "
                    f"{error}). Try again with: mse report {results.folder}",
                    stacklevel=4,
                )
        return results


def dry_run(scenarios: Iterable[Path], changes: list[Section], cluster: Path | None) -> str:
    """The queue's job script, if the scenarios are valid."""
    if cluster is None:
        raise InputError("this shows a queue's job script, so it needs --cluster FILE.", Place("--dry-run"))
    for path in scenarios:
        load_scenario(path, changes)
    return job_script(read_queue(cluster))
