"""`mse tune`"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from mse.cli.console import (
    ScenarioPath,
    Settings,
    decimals_for,
    figure,
    note,
    show,
    show_table,
    status_label,
    verdict_label,
)
from mse.core.errors import InputError, Place, counted

if TYPE_CHECKING:
    from mse.scenario.scenario import Scenario
    from mse.tuning.goals import Goal, Optimum, Tuned
    from mse.tuning.parameters import Family

_FRONTIER_ROWS = 12
_TRIALS_PER_NOTE = 50


def tune(
    scenario: ScenarioPath,
    parameter: Annotated[
        list[str],
        Option(metavar="KEY[=LOW:HIGH]", help="A number of the procedure, such as rule.constant_f=0.02:0.3."),
    ],
    procedure: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A name or pattern; by default all with the parameters."),
    ] = None,
    target: Annotated[
        str | None, Option(metavar="METRIC=VALUE", help="What to reach, or an objective to meet exactly.")
    ] = None,
    maximise: Annotated[
        str | None, Option(metavar="METRIC", help="Within the scenario's objectives.")
    ] = None,
    minimise: Annotated[
        str | None, Option(metavar="METRIC", help="Within the scenario's objectives.")
    ] = None,
    against: Annotated[str | None, Option(metavar="METRIC", help="The frontier's other metric.")] = None,
    trials: Annotated[
        int | None, Option(metavar="N", min=20, help="A search's length; by default 200 for each parameter.")
    ] = None,
    operating_model: Annotated[
        str | None, Option(metavar="NAME", help="The model or set to tune on.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="By default results/NAME-tuned.yaml.")] = None,
    replicates: Annotated[int | None, Option(metavar="N", help="Instead of the scenario's.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Instead of the scenario's.")] = None,
    workers: Annotated[int | None, Option(metavar="N", min=1, max=1024, help="By default all cores.")] = None,
    settings: Settings = None,
) -> None:
    """Find the parameters of procedures that reach a target, or that do best within the objectives."""
    from mse import api
    from mse.cli.progress import ConsoleProgress
    from mse.core.files import safe_name
    from mse.engine.executors import available_cores
    from mse.engine.loop import ProcedureFailure
    from mse.engine.progress import announcing_compilation
    from mse.scenario.load import load_scenario
    from mse.scenario.reading import parse_setting
    from mse.tuning import output
    from mse.tuning.goals import Optimum, Unreachable
    from mse.tuning.parameters import Family, Request
    from mse.tuning.selection import choose_procedures
    from mse.tuning.trials import Trials, check_trial, choose_models

    requests = [Request.parse(text) for text in parameter]
    changes = [*map(parse_setting, settings or ()), *api.projection_settings(replicates, seed, False)]
    model, loaded = choose_models(load_scenario(scenario, changes), operating_model)
    goal = _goal(loaded, len(requests), target, maximise, minimise, against, trials)
    chosen = choose_procedures(loaded, procedure or (), requests)
    families = {
        name: Family(name, each, requests, partial(check_trial, loaded)) for name, each in chosen.items()
    }
    out = out or Path("results", f"{safe_name(loaded.name)}-tuned.yaml")
    output.check_writable(out, loaded, families)

    results: dict[str, Tuned] = {}
    with announcing_compilation(ConsoleProgress()):
        runner = Trials(loaded, model, workers or available_cores())
        heading = _heading(loaded, model, goal)
        show(heading)
        for warning in dict.fromkeys([*loaded.warnings, *runner.warnings]):
            show(f"Warning: {warning}")
        for name, family in families.items():
            try:
                results[name] = goal.tune(family, runner, _Counter(name))
            except Unreachable as error:
                show(f"\n{name} is NOT TUNED: {error}")
            except ProcedureFailure as error:
                show(f"\n{name} FAILED. {error}")
            else:
                _show_tuned(name, family, results[name], loaded)
                if isinstance(goal, Optimum):
                    _show_frontier(family, results[name], goal)
    if results:
        comments = [heading, *(f"{name}: {text}" for name, each in results.items() for text in each.notes)]
        procedures = {name: each.procedure for name, each in results.items()}
        for warning in (
            *output.write_procedures(out, procedures, comments),
            *output.write_frontier(out, [each.key for each in requests], results),
        ):
            show(f"Warning: {warning}")
        show(f"\nWrote {len(results)} of {counted(len(families), 'procedure')} to {Place(out)}")
        if output.frontier_path(out).exists():
            show(f"The whole frontier, with every metric: {Place(output.frontier_path(out))}")
    raise typer.Exit(0 if len(results) == len(families) else 1)


def _goal(
    scenario: "Scenario",
    parameters: int,
    target: str | None,
    maximise: str | None,
    minimise: str | None,
    against: str | None,
    trials: int | None,
) -> "Goal":
    from mse.tuning.goals import Optimum, Target
    from mse.tuning.search import Aim

    if [target, maximise, minimise].count(None) != 2:
        raise InputError("give one of --target, --maximise and --minimise.")
    if target is None:
        return Optimum(Aim(maximise or minimise or "", 1 if maximise else -1), against, trials, scenario)
    if parameters > 1:
        raise InputError("one target settles one parameter. For several, use --maximise or --minimise.")
    if against is not None or trials is not None:
        raise InputError("--against and --trials go with --maximise or --minimise. Remove them.")
    return Target(target, scenario)


def _heading(scenario: "Scenario", model: str, goal: "Goal") -> str:
    status = status_label(each.spec.status for each in scenario.models.values())
    projection = scenario.projection
    return (
        f"{scenario.name}: tuning to {goal} on {model}{status}, "
        f"with {counted(projection.replicates, 'replicate')} and "
        + (
            "no random errors, so nothing is confirmed."
            if projection.deterministic
            else f"seed {projection.seed}."
        )
    )


class _Counter:
    def __init__(self, name: str) -> None:
        self._name, self._count = name, 0

    def __call__(self) -> None:
        self._count += 1
        if self._count == 1 or self._count % _TRIALS_PER_NOTE == 0:
            note(f"{self._name}: trial {self._count}")


def _show_tuned(name: str, family: "Family", tuned: "Tuned", scenario: "Scenario") -> None:
    from mse.procedures import EVENTS

    show(f"\n{name}{' (sees the truth)' * tuned.procedure.sees_truth}, after {counted(tuned.count, 'trial')}")
    for parameter, value in zip(family.parameters, tuned.values, strict=True):
        show(
            f"  {parameter.key} = {parameter.as_yaml(value)}  "
            f"(was {parameter.written}; searched from {parameter.low:g} to {parameter.high:g})"
        )
    rows, both = [], (tuned.trial, tuned.fresh)
    for metric, each in scenario.metrics.items():
        numbers = [number for trial in both for number in trial.metrics[metric]]
        decimals = 3 if each.spec.is_probability else decimals_for(numbers, 4)
        rows.append([metric, *(figure(number, decimals) for number in numbers)])
    for objective in scenario.objectives:
        words = [verdict_label(v.met, v.close) for v in (t.verdicts[objective] for t in both)]
        rows.append([f"objective '{objective}'", words[0], "", words[1], ""])
    show()
    header = ["", "tuning", "se", f"fresh (seed {scenario.projection.seed + 1})", "se"]
    width = 3 if scenario.projection.deterministic else 5
    show_table(header[:width], [row[:width] for row in rows])
    if any(verdict.close for trial in both for verdict in trial.verdicts.values()):
        show("A ? marks a verdict that is too close to call with this many replicates.")
    for event, share in tuned.trial.events.items():
        phrase = EVENTS.get(event, "the stock could not supply the TAC")
        tuned.notes.append(f"In {'up to ' * bool(scenario.sets)}{figure(100 * share)}% of years {phrase}.")
    for text in tuned.notes:
        show(f"(!) {text}")


def _show_frontier(family: "Family", tuned: "Tuned", goal: "Optimum") -> None:
    if goal.against is None or not tuned.frontier:
        return
    points, metrics = list(tuned.frontier), (goal.aim.metric, goal.against.metric)
    # Evenly spaced in the first metric, since trials crowd round the best point.
    height = {values: trial.metrics[metrics[0]].value for values, trial in tuned.frontier.items()}
    top, step = height[points[0]], (height[points[-1]] - height[points[0]]) / (_FRONTIER_ROWS - 1)
    shown = {min(points, key=lambda at: abs(height[at] - top - row * step)) for row in range(_FRONTIER_ROWS)}
    decimals = [
        decimals_for((each.metrics[name].value for each in tuned.frontier.values()), 4) for name in metrics
    ]
    rows = [
        [
            *(str(each.as_yaml(value)) for each, value in zip(family.parameters, values, strict=True)),
            *(
                figure(trial.metrics[name].value, places)
                for name, places in zip(metrics, decimals, strict=True)
            ),
            "chosen"
            if values == tuned.values
            else "met"
            if all(v.met for v in trial.verdicts.values())
            else "NOT MET",
        ]
        for values, trial in tuned.frontier.items()
        if values in shown or values == tuned.values
    ]
    show(
        f"\nTrade-off of {metrics[0]} against {metrics[1]}"
        + f", within {', '.join(goal.kept)}" * bool(goal.kept)
    )
    show_table([*(each.key for each in family.parameters), *metrics, "objectives"], rows, labels=0)
