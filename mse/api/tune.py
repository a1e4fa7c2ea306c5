"""`mse.tune`"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from mse.api import arguments, loading
from mse.api.arguments import Changes, FileName, Names, Source
from mse.api.display import Tables
from mse.compute.cores import available_cores
from mse.core import input_limits
from mse.core.errors import InputError, option
from mse.core.files import safe_name
from mse.core.progress import current_progress
from mse.tuning import output
from mse.tuning.goals import Tuned, choose_goal
from mse.tuning.parameters import ParameterRange
from mse.tuning.trials import choose_models
from mse.tuning.tuner import Attempt, Tuner


@dataclass(frozen=True, repr=False, eq=False)
class Tuning(Tables):
    """What `mse.tune` returns. The `fresh` columns are on other random numbers than those that were tuned on."""

    _values: pd.DataFrame
    description: str
    procedures: dict[str, dict[str, Any]]  # those that were tuned, ready for a scenario
    failures: dict[str, str]  # why each of the others was not
    performance: pd.DataFrame
    objectives: pd.DataFrame
    frontier: pd.DataFrame  # empty when tuning to a target
    file: Path | None  # the YAML that was written
    warnings: list[str]

    def table(self) -> pd.DataFrame:
        """One row for each tuned procedure and parameter. Of `0.8 Fmsy`, 0.8 is the value and Fmsy `multiple_of`."""
        return self._values.copy()

    def _title(self) -> str:
        return self.description


@arguments.explaining_flags
def tune(
    scenario: Source,
    parameter: str | Sequence[str] | Mapping[str, Sequence[float] | None],
    *,
    procedure: Names = None,
    target: str | Mapping[str, float] | None = None,
    maximise: str | None = None,
    minimise: str | None = None,
    against: str | None = None,
    trials: int | None = None,
    operating_model: str | None = None,
    out: FileName | bool | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    set: Changes = None,
) -> Tuning:
    """Find the parameters of procedures that reach a `target`, or that do best within the scenario's objectives.

    `parameter` gives each dotted key with its range, such as `{"rule.constant_f": (0.02, 0.3)}`, or keys alone.
    `procedure` takes names or patterns; by default, all that have the parameters. Give one of `target`, such as
    `{"pLRP": 0.05}` or an objective's name, `maximise` and `minimise`. The tuned procedures are also written as YAML
    to `out`, or to `results/NAME-tuned.yaml` if that is True. One that cannot be tuned does not raise: see `failures`.
    """
    ranges = [ParameterRange.parse(text) for text in _parameter_texts(parameter)]
    trials = arguments.optional_whole(trials, "trials", 20)
    workers = arguments.optional_whole(workers, "workers", 1, input_limits.WORKERS) or available_cores()
    maximise, minimise = (
        arguments.optional_name(maximise, "maximise"),
        arguments.optional_name(minimise, "minimise"),
    )
    against = arguments.optional_name(against, "against")
    loaded = loading.scenario_of(scenario, set, replicates=replicates, seed=seed)
    model, loaded = choose_models(loaded, operating_model)
    goal = choose_goal(loaded, len(ranges), _target_text(target), maximise, minimise, against, trials)
    tuner = Tuner(loaded, model, goal, arguments.names(procedure, "procedure"), ranges)
    default = Path("results", f"{safe_name(loaded.name)}-tuned.yaml")
    file = default if out is True else arguments.path(out, "out") if out else None
    if file:
        output.check_writable(file, loaded, tuner.procedures)

    attempts = tuner.run(workers, current_progress())
    tuned = {each.name: each.tuned for each in attempts if each.tuned}
    failures = {each.name: each.failure for each in attempts if each.failure}
    notes = [f"{name}: {text}" for name, each in tuned.items() for text in each.notes]
    columns, frontier = output.frontier_table([each.key for each in ranges], tuned)
    kept = []
    if file and tuned:
        procedures = {name: each.procedure for name, each in tuned.items()}
        kept += output.write_procedures(file, procedures, [tuner.heading, *notes])
        kept += output.write_frontier(file, columns, frontier)
    for text in kept:
        current_progress().announce(f"Warning: {text}")
    return Tuning(
        _values(attempts),
        description=tuner.heading,
        procedures={name: output.as_dictionary(each.procedure.spec.document) for name, each in tuned.items()},
        failures=failures,
        performance=_performance(tuned),
        objectives=_objectives(tuned),
        frontier=pd.DataFrame(frontier, columns=columns),
        file=file if tuned else None,
        warnings=[*tuner.warnings, *failures.values(), *notes, *kept],
    )


def _parameter_texts(parameter: Any) -> list[str]:
    """As the command line has them."""
    if not isinstance(parameter, Mapping):
        texts = arguments.names(parameter, "parameter")
    else:
        ends = {
            key: ":".join(repr(arguments.number(end, "parameter")) for end in arguments.one_or_more(given))
            for key, given in parameter.items()
        }
        texts = [f"{key}={text}" if text else str(key) for key, text in ends.items()]
    if not texts:
        raise InputError("name a number of the procedure, such as rule.constant_f.", option("parameter"))
    return texts


def _target_text(target: Any) -> str | None:
    if isinstance(target, Mapping) and len(target) == 1:
        ((metric, value),) = target.items()
        return f"{metric}={arguments.number(value, 'target')!r}"
    if not isinstance(target, str | None):
        raise InputError(
            "give one metric and its value, such as {'pLRP': 0.05}, or an objective's name.", option("target")
        )
    return target


def _values(attempts: list[Attempt]) -> pd.DataFrame:
    rows = [
        (
            attempt.name,
            each.key,
            value,
            each.written.of or "",
            each.written.times,
            each.low,
            each.high,
            tuned.count,
        )
        for attempt in attempts
        if (tuned := attempt.tuned)
        for each, value in zip(attempt.tunable.parameters, tuned.values, strict=True)
    ]
    columns = ["procedure", "parameter", "value", "multiple_of", "was", "low", "high", "trials"]
    return pd.DataFrame(rows, columns=columns)


def _performance(tuned: Mapping[str, Tuned]) -> pd.DataFrame:
    rows = [
        (name, metric, *figure, *each.fresh.metrics[metric])
        for name, each in tuned.items()
        for metric, figure in each.trial.metrics.items()
    ]
    return pd.DataFrame(rows, columns=["procedure", "metric", "value", "se", "fresh_value", "fresh_se"])


def _objectives(tuned: Mapping[str, Tuned]) -> pd.DataFrame:
    rows = [
        (name, key, verdict.met, verdict.close, each.fresh.verdicts[key].met, each.fresh.verdicts[key].close)
        for name, each in tuned.items()
        for key, verdict in each.trial.verdicts.items()
    ]
    return pd.DataFrame(rows, columns=["procedure", "objective", "met", "close", "fresh_met", "fresh_close"])
