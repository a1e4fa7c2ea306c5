"""`mse run`"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from mse.cli.console import Settings, complain, note, show
from mse.cli.report import Language
from mse.cli.supervisor import INTERRUPTED
from mse.core.errors import InputError, Place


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
    from mse import api
    from mse.cli.performance import show_results
    from mse.cli.progress import ConsoleProgress
    from mse.engine.computing import Computing
    from mse.engine.layout import REPORT
    from mse.engine.memory import keep_freed_memory
    from mse.scenario.load import load_scenario
    from mse.scenario.reading import parse_setting

    changes = [*map(parse_setting, settings or ()), *api.projection_settings(replicates, seed, deterministic)]
    if dry_run:
        from mse.engine.job_script import job_script, read_queue

        if cluster is None:
            raise InputError(
                "this shows a queue's job script, so it needs --cluster FILE.", Place("--dry-run")
            )
        for path in scenarios:
            load_scenario(path, changes)
        show(job_script(read_queue(cluster)))
        return

    keep_freed_memory()
    statuses: list[int] = []
    taken: dict[str, Path] = {}
    with Computing(workers, scheduler, cluster, processes=True) as computing:
        for path in scenarios:
            progress = ConsoleProgress()
            try:
                scenario = load_scenario(path, changes)
                folder = (
                    out
                    if out and len(scenarios) == 1
                    else api.default_folder(scenario, out or Path("results"))
                )
                if (key := str(folder).casefold()) in taken:
                    raise InputError(
                        f"{taken[key]} also writes to {folder}. Give one of them another 'name'.", Place(path)
                    )
                taken[key] = path
                results = api.evaluate(
                    scenario,
                    folder,
                    computing,
                    progress,
                    report=not no_report,
                    resume=resume,
                    language=language,
                )
                show_results(results)
                if written := not no_report and (results.folder / REPORT).is_file():
                    show(f"Report: {Place(results.folder / REPORT)}")
                statuses.append(1 if results.info["failures"] or not (written or no_report) else 0)
            except KeyboardInterrupt:
                progress.close()
                note("Interrupted. Finished blocks are kept: run again with --resume.")
                raise typer.Exit(INTERRUPTED) from None
            except Exception as error:
                progress.close()
                statuses.append(complain(error))
    if len(scenarios) > 1:
        for path, status in zip(scenarios, statuses, strict=True):
            show(f"{path}: {('finished', 'failed', 'bad input')[status]}")
    raise typer.Exit(max(statuses))
