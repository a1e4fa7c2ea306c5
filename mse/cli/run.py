"""`mse run`"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from mse.cli import garbage
from mse.cli.console import Settings, complain, note, show
from mse.cli.progress import ConsoleProgress
from mse.cli.report import Language
from mse.cli.supervisor import INTERRUPTED
from mse.core.errors import Place
from mse.core.progress import showing


def run(
    scenarios: Annotated[
        list[Path], typer.Argument(metavar="SCENARIO...", help="Scenario files; several make a batch.")
    ],
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The result folder; for a batch, the one that holds them.")
    ] = None,
    replicates: Annotated[int | None, Option(metavar="N", help="Instead of the scenario's.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Instead of the scenario's.")] = None,
    workers: Annotated[int | None, Option(metavar="N", help="Cores to use here; by default all.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler, or its scheduler file.")
    ] = None,
    cluster: Annotated[
        Path | None, Option(metavar="FILE", help="Start workers through SLURM or PBS.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="With --cluster: print the job script and stop.")
    ] = False,
    deterministic: Annotated[
        bool, Option("--deterministic", help="Set every random multiplier to 1.")
    ] = False,
    no_report: Annotated[bool, Option("--no-report", help="Do not write report.html.")] = False,
    language: Language = "en",
    resume: Annotated[bool, Option("--resume", help="Do only what an interrupted run left.")] = False,
    settings: Settings = None,
) -> None:
    """Evaluate a scenario's procedures, print their performance and store the results."""
    with garbage.importing():
        from mse.api import batch as running
        from mse.api.loading import overrides
        from mse.cli.performance import show_results
        from mse.compute.memory import keep_freed_memory
        from mse.compute.workers import Workers
        from mse.core.jit import load_compiler
        from mse.results.layout import REPORT

        load_compiler()

    changes = overrides(settings, replicates=replicates, seed=seed, deterministic=deterministic or None)
    if dry_run:
        show(running.dry_run(scenarios, changes, cluster))
        return
    keep_freed_memory()
    statuses: list[int] = []
    with Workers(workers, scheduler, cluster, processes=True) as pool:
        batch = running.Batch(pool, changes, report=not no_report, resume=resume, language=language)
        for path in scenarios:
            try:
                with showing(ConsoleProgress()):
                    results = batch.run(path, out) if len(scenarios) == 1 else batch.run(path, parent=out)
                show_results(results)
                if written := not no_report and (results.path / REPORT).is_file():
                    show(f"Report: {Place(results.path / REPORT)}")
                statuses.append(1 if results.manifest["failures"] or not (written or no_report) else 0)
            except KeyboardInterrupt:
                note("Interrupted. Finished blocks are kept: run again with --resume.")
                raise typer.Exit(INTERRUPTED) from None
            except Exception as error:
                statuses.append(complain(error))
    if len(scenarios) > 1:
        for path, status in zip(scenarios, statuses, strict=True):
            show(f"{path}: {('finished', 'failed', 'bad input')[status]}")
    raise typer.Exit(max(statuses))
