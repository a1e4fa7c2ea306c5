"""A whole run: prepare, simulate what is missing, score and publish."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from mse.core.errors import InputError, Place, RunError
from mse.engine.computing import Computing
from mse.engine.executors import Executor
from mse.engine.manifest import identity_checksum, read_descriptions, read_manifest
from mse.engine.plan import Plan
from mse.engine.progress import Progress, announcing_compilation
from mse.engine.store import Store
from mse.engine.summary import write_summary
from mse.engine.tasks import Outcome, Task
from mse.engine.versions import versions
from mse.scenario.scenario import Scenario


def run_scenario(
    scenario: Scenario, folder: Path, computing: Computing, progress: Progress, *, resume: bool = False
) -> Path:
    """Returns the result folder."""
    store, identity = Store(folder), _identity(scenario)
    for path in scenario.checksums:
        if path.is_relative_to(store.folder):
            raise InputError(
                f"the input {path.name} is in this folder. Choose another --out.", Place(store.folder)
            )
    if fresh := not (resume and store.identity()):
        Plan.make(scenario, 1).check_fits(
            store.folder, 1, 1
        )  # at once, before any worker is started or queued
    executor = computing.executor(scenario, progress.say)
    plan = Plan.make(scenario, executor.workers)
    if fresh:
        plan.check_fits(store.folder, *executor.local_load())
    with announcing_compilation(progress):
        if len(scenario.models) > 3:
            progress.say(f"Finding the reference points of {len(scenario.models)} operating models.")
        prepared = executor.prepare(plan.job, scenario.models)
        with store.locked():
            earlier = store.identity()
            if resume and earlier is None and (finished := read_manifest(store.folder)):
                _check_unchanged(finished["identity"], identity, store.folder)
                read_descriptions(store.folder, finished)  # a damaged folder is not called finished
                progress.say("This run is already finished.")
                return store.folder
            try:
                if resume and earlier:
                    _check_unchanged(earlier["identity"], identity, store.staging)
                    plan = replace(plan, block_size=earlier["block_size"], group_size=earlier["group_size"])
                else:
                    if earlier:
                        progress.say(f"Starting again: without --resume, {store.staging.name} is discarded.")
                    store.begin(
                        {"identity": identity, "block_size": plan.block_size, "group_size": plan.group_size}
                    )
                failures = _simulate(plan, store, executor, progress)
                store.tidy([list(failures.get(model, ())) for model in scenario.models])
                store.publish(
                    {**write_summary(store.staging, plan, prepared, failures), "identity": identity}
                )
            except OSError as error:
                raise RunError(
                    f"cannot write to {store.staging}: {error.strerror or error}. Finished blocks are kept: mend "
                    "that, and run again with --resume."
                ) from None
    return store.folder


def _simulate(plan: Plan, store: Store, executor: Executor, progress: Progress) -> dict[str, dict[str, str]]:
    """Returns each failed procedure's traceback, by model: the one from its first block."""
    receipts = {task: store.receipt(task) for task in plan.tasks()}
    missing = [task for task, receipt in receipts.items() if receipt is None]
    done = plan.projections - sum(map(_projections, missing))
    if done:
        progress.say(f"Resuming: {len(receipts) - len(missing)} of {len(receipts)} blocks are finished.")
        plan.check_fits(store.folder, *executor.local_load(), remaining=len(missing) / len(receipts))

    def finish(outcome: Outcome) -> None:
        nonlocal done
        store.commit(outcome)
        receipts[outcome.task] = outcome.receipt
        done += _projections(outcome.task)
        progress.update(done, plan.projections)

    progress.update(done, plan.projections)
    executor.run(missing, finish)
    return _troubles({task: receipt for task, receipt in receipts.items() if receipt}, plan.scenario.warnings)


def _troubles(receipts: dict[Task, dict[str, Any]], warnings: list[str]) -> dict[str, dict[str, str]]:
    """A procedure has failed if it raised, or if no block got a TAC from it. Other fallbacks earn a warning."""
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
    warnings += [reasons[name].rstrip() for name in sorted(reasons)]
    return failures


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
