"""`mse tune`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

import mse
from mse.cli.console import ScenarioPath, Settings, show, show_table, verdict_label
from mse.cli.progress import ConsoleProgress
from mse.core.errors import Place, counted
from mse.core.formatting import decimals_for, figure
from mse.core.progress import showing

if TYPE_CHECKING:
    from mse.scenario.scenario import Scenario
    from mse.tuning.goals import Optimum, Tuned
    from mse.tuning.parameters import TunableProcedure
    from mse.tuning.tuner import Attempt

_FRONTIER_ROWS = 12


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
        int | None, Option(metavar="N", help="A search's length; by default 200 for each parameter.")
    ] = None,
    operating_model: Annotated[
        str | None, Option(metavar="NAME", help="The model or set to tune on.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="By default results/NAME-tuned.yaml.")] = None,
    replicates: Annotated[int | None, Option(metavar="N", help="Instead of the scenario's.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Instead of the scenario's.")] = None,
    workers: Annotated[int | None, Option(metavar="N", help="By default all cores.")] = None,
    settings: Settings = None,
) -> None:
    """Find the parameters of procedures that reach a target, or that do best within the objectives."""
    from mse.tuning.output import frontier_path

    with showing(_TuningProgress()):
        tuning = mse.tune(
            scenario,
            parameter,
            procedure=procedure,
            target=target,
            maximise=maximise,
            minimise=minimise,
            against=against,
            trials=trials,
            operating_model=operating_model,
            out=out or True,
            replicates=replicates,
            seed=seed,
            workers=workers,
            set=settings,
        )
    if tuning.file:
        tried = counted(len(tuning.procedures) + len(tuning.failures), "procedure")
        show(f"\nWrote {len(tuning.procedures)} of {tried} to {Place(tuning.file)}")
        if not tuning.frontier.empty:
            show(f"The whole frontier, with every metric: {Place(frontier_path(tuning.file))}")
    raise typer.Exit(1 if tuning.failures else 0)


class _TuningProgress(ConsoleProgress):
    """Shows each procedure as soon as it is tuned."""

    def deliver(self, part: "Attempt") -> None:
        from mse.tuning.goals import Optimum

        if part.tuned is None:
            show(f"\n{part.failure}")
            return
        _show_tuned(part.name, part.tunable, part.tuned, part.tuner.scenario)
        if isinstance(part.tuner.goal, Optimum):
            _show_frontier(part.tunable, part.tuned, part.tuner.goal)


def _show_tuned(name: str, tunable: "TunableProcedure", tuned: "Tuned", scenario: "Scenario") -> None:
    show(f"\n{name}{' (sees the truth)' * tuned.procedure.sees_truth}, after {counted(tuned.count, 'trial')}")
    for parameter, value in zip(tunable.parameters, tuned.values, strict=True):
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
    for text in tuned.notes:
        show(f"(!) {text}")


def _show_frontier(tunable: "TunableProcedure", tuned: "Tuned", goal: "Optimum") -> None:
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
            *(str(each.as_yaml(value)) for each, value in zip(tunable.parameters, values, strict=True)),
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
    show_table([*(each.key for each in tunable.parameters), *metrics, "objectives"], rows, labels=0)
