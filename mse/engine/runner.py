"""A whole run: prepare, simulate what is missing, score and publish."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from mse.compute.workers import Workers
from mse.core.errors import InputError, Place, RunError
from mse.core.progress import Progress
from mse.core.versions import versions
from mse.engine.plan import Plan
from mse.engine.run_record import Failures, record_run
from mse.engine.tasks import Outcome, Task
from mse.engine.worker_inputs import WorkerInputs
from mse.results.manifest import identity_checksum, read_descriptions, read_manifest
from mse.results.writer import ResultWriter
from mse.scenario.scenario import Scenario

Receipts = dict[Task, dict[str, Any]]  # each task's `Outcome.receipt`


def run_scenario(
    scenario: Scenario, folder: Path, pool: Workers, progress: Progress, *, resume: bool = False
) -> Path:
    """Returns the result folder."""
    writer, identity = ResultWriter(folder), _identity(scenario)
    for path in scenario.checksums:
        if path.is_relative_to(writer.folder):
            raise InputError(
                f"the input {path.name} is in this folder. Choose another --out.", Place(writer.folder)
            )
    if fresh := not (resume and writer.identity()):
        # At once, before any worker is started or queued.
        Plan.make(scenario, 1).check_fits(writer.folder, 1, 1)
    executor = pool.executor(scenario.replicate_years, progress.say)
    plan = Plan.make(scenario, executor.workers)
    if fresh:
        plan.check_fits(writer.folder, *executor.local_load())
    if len(scenario.models) > 3:
        progress.say(f"Finding the reference points of {len(scenario.models)} operating models.")
    inputs = WorkerInputs(executor, plan.settings, scenario.models)
    with writer.locked():
        earlier = writer.identity()
        if resume and earlier is None and (finished := read_manifest(writer.folder)):
            _check_unchanged(finished["identity"], identity, writer.folder)
            read_descriptions(writer.folder, finished)  # a damaged folder is not called finished
            progress.say("This run is already finished.")
            return writer.folder
        try:
            if resume and earlier:
                _check_unchanged(earlier["identity"], identity, writer.staging)
                plan = replace(plan, block_size=earlier["block_size"], group_size=earlier["group_size"])
            else:
                if earlier:
                    progress.say(f"Starting again: without --resume, {writer.staging.name} is discarded.")
                writer.begin(
                    {"identity": identity, "block_size": plan.block_size, "group_size": plan.group_size}
                )
            failures, fallbacks = _failures_and_fallbacks(_simulate(plan, writer, inputs, progress))
            warnings = [*scenario.warnings, *fallbacks, *scenario.warnings_of_changed_functions()]
            scenario = replace(scenario, warnings=warnings)
            writer.tidy([list(failures.get(model, ())) for model in scenario.models])
            manifest = record_run(writer.staging, scenario, inputs.prepared, failures)
            writer.publish({**manifest, "identity": identity})
        except OSError as error:
            raise RunError(
                f"cannot write to {writer.staging}: {error.strerror or error}. Finished blocks are kept: mend "
                "that, and run again with --resume."
            ) from None
    return writer.folder


def _simulate(plan: Plan, writer: ResultWriter, inputs: WorkerInputs, progress: Progress) -> Receipts:
    """Run the tasks that are not finished, and write each one's block as it comes."""
    receipts = {task: writer.receipt(task.name) for task in plan.tasks()}
    missing = [task for task, receipt in receipts.items() if receipt is None]
    done = plan.projections - sum(map(_projections, missing))
    if done:
        progress.say(f"Resuming: {len(receipts) - len(missing)} of {len(receipts)} blocks are finished.")
        plan.check_fits(writer.folder, *inputs.executor.local_load(), remaining=len(missing) / len(receipts))

    def finish(outcome: Outcome) -> None:
        nonlocal done
        writer.write_block(outcome.task.name, outcome.files, outcome.receipt)
        receipts[outcome.task] = outcome.receipt
        done += _projections(outcome.task)
        progress.update(done, plan.projections)

    progress.update(done, plan.projections)
    inputs.executor.run(map(inputs.call, missing), finish, plan.settings.plugins)
    return {task: receipt for task, receipt in receipts.items() if receipt}


def _failures_and_fallbacks(receipts: Receipts) -> tuple[Failures, list[str]]:
    """A procedure has failed if it raised, or if no block got a TAC from it. Other fallbacks earn a warning.

    The reason given is that of its first block.
    """
    worked = {(task.model, name) for task, receipt in receipts.items() for name in receipt["worked"]}
    failures: dict[str, dict[str, str]] = {}
    reasons: dict[str, str] = {}
    for task, receipt in receipts.items():
        never = {name: why for name, why in receipt["fallbacks"].items() if (task.model, name) not in worked}
        for name, reason in (never | receipt["failures"]).items():
            failures.setdefault(task.model, {}).setdefault(name, reason)
        for name in receipt["fallbacks"].keys() - never.keys():
            reasons.setdefault(
                name, f"{name} took its fallback in {task.model}: {receipt['fallbacks'][name]}"
            )
    return failures, [reasons[name].rstrip() for name in sorted(reasons)]


def _projections(task: Task) -> int:
    return len(task.procedures) * task.replicates


def _identity(scenario: Scenario) -> dict[str, str]:
    """Checksums of all that the results depend on."""
    settings = {
        f"the scenario's {key}": identity_checksum(value) for key, value in scenario.resolved().items()
    }
    settings["the sets of models"] = identity_checksum(
        {name: asdict(each) for name, each in scenario.sets.items()}
    )
    settings["the grids"] = identity_checksum([scenario.model_factors, scenario.procedure_factors])
    files = {str(path): digest[:16] for path, digest in scenario.checksums.items()}
    return {**files, **settings, "the version of fishery-mse or of a library": identity_checksum(versions())}


def _check_unchanged(then: dict[str, str], now: dict[str, str], folder: Path) -> None:
    if changed := [key for key in {**then, **now} if then.get(key) != now.get(key)]:
        raise InputError(
            f"cannot resume, because these have changed: {', '.join(changed[:5])}. Restore them, or run without "
            "--resume to start again.",
            Place(folder),
        )
