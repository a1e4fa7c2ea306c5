"""What `mse.run` and `mse run` share. Only the report needs pandas, so the command may do without it."""

import warnings
from collections.abc import Iterable
from pathlib import Path

from mse.api import loading
from mse.api.arguments import Source
from mse.compute.job_script import job_script, read_queue
from mse.compute.workers import Workers
from mse.core.document import Section
from mse.core.errors import InputError, Place
from mse.core.files import safe_name
from mse.core.progress import current_progress
from mse.engine.runner import run_scenario
from mse.report.language import check_language
from mse.results.folder import ResultFolder
from mse.scenario.load import load_scenario


class Batch:
    """Scenarios that share their workers and their options."""

    def __init__(
        self, workers: Workers, changes: list[Section], *, report: bool, resume: bool, language: str
    ) -> None:
        self._workers, self._changes = workers, changes
        self._report, self._resume, self._language = report, resume, language
        self._taken: dict[str, Path | None] = {}  # the scenario that writes to each folder

    def run(self, source: Source, out: Path | None = None, parent: Path | None = None) -> ResultFolder:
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
        results = ResultFolder(
            run_scenario(scenario, folder, self._workers, current_progress(), resume=self._resume)
        )
        if self._report:
            from mse.api.results import Results

            try:
                Results._of(results).report(language=self._language)
            except Exception as error:  # hours of simulation must outlive a fault in drawing them
                warnings.warn(
                    f"The results are stored, but the report could not be written ({type(error).__name__}: "
                    f"{error}). Try again with: mse report {results.path}",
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
