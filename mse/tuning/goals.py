"""What a tuning is asked to do, and what it found for one procedure."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

from mse.core.errors import InputError, Place, RunError, counted, unknown
from mse.metrics.objectives import Z_95
from mse.procedures import Procedure
from mse.scenario.scenario import Scenario
from mse.tuning.parameters import TunableProcedure, Values
from mse.tuning.search import Aim, Search
from mse.tuning.target import solve
from mse.tuning.trials import Trial, Trials

_BUDGET = 200  # trials for each parameter


class Unreachable(RunError):
    """No value in the range does what was asked. The message says what can be reached."""


@dataclass
class Tuned:
    values: Values
    procedure: Procedure
    trial: Trial
    fresh: Trial  # on other random numbers
    count: int
    notes: list[str] = field(default_factory=list)
    frontier: dict[Values, Trial] = field(default_factory=dict)


class Goal(Protocol):
    def tune(self, tunable: TunableProcedure, trials: Trials, tick: Callable[[], None]) -> Tuned: ...


def _confirm(tunable: TunableProcedure, trials: Trials, values: Values, trial: Trial, count: int) -> Tuned:
    procedure = tunable.procedure(values)
    return Tuned(values, procedure, trial, trials.score(procedure, fresh=True), count)


class Target:
    """`METRIC=VALUE`, or the name of an objective, which is then just met."""

    def __init__(self, text: str, scenario: Scenario) -> None:
        place = Place(f"--target {text}")
        self._objective = text if text in scenario.objectives else None
        if self._objective:
            self.metric, self._value = scenario.objectives[text].metric, math.nan
            return
        name, equals, number = text.rpartition("=")
        if not equals:
            if text in scenario.metrics:
                raise InputError(f"add the value to reach, such as {text}=0.5.", place)
            raise unknown("objective", text, scenario.objectives, place)
        self.metric = name.strip()
        if self.metric not in scenario.metrics:
            raise unknown("metric", self.metric, scenario.metrics, place)
        try:
            self._value = float(number)
        except ValueError:
            self._value = math.nan
        if not math.isfinite(self._value):
            raise InputError(f"'{number}' is not a number. Write one with a decimal point.", place)
        if scenario.metrics[self.metric].spec.is_probability and not 0 <= self._value <= 1:
            raise InputError(f"{self.metric} is a probability. Write 50% as 0.5.", place)

    def __str__(self) -> str:
        return (
            f"just meet '{self._objective}'" if self._objective else f"reach {self.metric} = {self._value:g}"
        )

    def tune(self, tunable: TunableProcedure, trials: Trials, tick: Callable[[], None]) -> Tuned:
        (parameter,), tried = tunable.parameters, dict[float, Trial]()

        def gap(value: float) -> float:
            trial = tried[value] = trials.score(tunable.procedure((value,)))
            tick()
            if self._objective is None:
                return trial.metrics[self.metric].value - self._value
            verdict = trial.verdicts[self._objective]
            return max(verdict.margin, 0.0) if verdict.met else verdict.margin

        solution = solve(gap, parameter, one_sided=self._objective is not None)
        first = next(iter(tried.values()))
        wanted = first.verdicts[self._objective].limit if self._objective else self._value
        if solution.value is None:
            always = self._objective is not None and first.verdicts[self._objective].met
            raise Unreachable(
                f"{self.metric} = {wanted:g} cannot be reached{', and the objective is met throughout' * always}. "
                f"With {parameter.key} from {parameter.low:g} to {parameter.high:g}, "
                f"{_reach(self.metric, {(value,): trial for value, trial in tried.items()})}. "
                "Widen the range, or choose another parameter or target."
            )
        tuned = _confirm(tunable, trials, (solution.value,), tried[solution.value], len(tried))
        found, fresh = tuned.trial.metrics[self.metric], tuned.fresh.metrics[self.metric]
        if solution.crossings > 1:
            tuned.notes.append(
                f"{self.metric} crosses {wanted:g} more than once in this range. This is the crossing nearest "
                "the value in the file; narrow the range for another."
            )
        if abs(found.value - wanted) > max(1e-3 * abs(wanted), found.se, 0.0):
            tuned.notes.append(
                f"{self.metric} jumps over {wanted:g} here, and comes no nearer than {found.value:.4g}."
            )
        if abs(fresh.value - found.value) > Z_95 * math.hypot(found.se, fresh.se):
            tuned.notes.append(
                f"NOT CONFIRMED: on fresh random numbers {self.metric} is {fresh.value:.4g}, further from "
                f"{found.value:.4g} than chance explains 19 times in 20. Tune again with more replicates."
            )
        return tuned


class Optimum:
    """The best value of a metric among the procedures that meet every objective of the scenario."""

    def __init__(self, aim: Aim, against: str | None, budget: int | None, scenario: Scenario) -> None:
        self.aim, self._budget, self._scenario = aim, budget, scenario
        option = "--maximise" if aim.sign > 0 else "--minimise"
        for name, where in ((aim.metric, option), (against, "--against")):
            if name is not None and name not in scenario.metrics:
                raise unknown("metric", name, scenario.metrics, Place(where))
        if against == aim.metric:
            raise InputError("a trade-off needs two different metrics.", Place("--against"))
        signs = {each.metric: 1 if each.sense == "at_least" else -1 for each in scenario.objectives.values()}
        against = against or next((name for name in signs if name != aim.metric), None)
        self.against = None
        if against is not None:
            direction = scenario.metrics[against].spec.direction
            if against not in signs and direction is None:
                raise scenario.metrics[against].spec.error(
                    "a trade-off needs 'better: higher' or 'better: lower'."
                )
            self.against = Aim(against, signs.get(against, 1 if direction == "higher" else -1))
        self.kept = [
            name for name, each in scenario.objectives.items() if each.metric not in (against, aim.metric)
        ]

    def __str__(self) -> str:
        within = f" within the objectives {', '.join(self._scenario.objectives)}" * bool(
            self._scenario.objectives
        )
        return f"{'maximise' if self.aim.sign > 0 else 'minimise'} {self.aim.metric}{within}"

    def tune(self, tunable: TunableProcedure, trials: Trials, tick: Callable[[], None]) -> Tuned:
        refusals: list[InputError] = []

        def score(values: Values) -> Trial | None:
            try:
                procedure = tunable.procedure(values)
            except InputError as error:
                refusals.append(error)
                return None
            tick()
            return trials.score(procedure)

        objectives = list(self._scenario.objectives)
        search = Search(tunable, score, self._scenario.projection.seed)
        search.run(
            self.aim, objectives, self.against, self.kept, self._budget or _BUDGET * len(tunable.parameters)
        )
        if not search.trials:
            raise Unreachable(f"no values in these ranges make a valid procedure: {refusals[0].cause}")
        if (best := search.best(self.aim, objectives)) is None:
            raise Unreachable(self._why_not(search.trials))
        tuned = _confirm(tunable, trials, best, search.trials[best], len(search.trials))
        if self.against is not None:
            tuned.frontier = search.frontier(self.aim, self.against, self.kept)
        for parameter, value in zip(tunable.parameters, best, strict=True):
            if min(value - parameter.low, parameter.high - value) < 0.01 * (parameter.high - parameter.low):
                tuned.notes.append(f"{parameter.key} is at the end of its range. A wider one may do better.")
        for name, verdict in tuned.fresh.verdicts.items():
            if not verdict.met:
                size = "by less than its Monte Carlo error" if verdict.close else "NOT CONFIRMED"
                tuned.notes.append(
                    f"On fresh random numbers '{name}' is not met ({size}). A search stops at the very limit: "
                    "use more replicates, or tune to a stricter one."
                )
        return tuned

    def _why_not(self, trials: dict[Values, Trial]) -> str:
        lines = [
            f"none of {counted(len(trials), 'trial')} meets every objective and gives {self.aim.metric} a value."
        ]
        for name, objective in self._scenario.objectives.items():
            limit = next(iter(trials.values())).verdicts[name].limit
            sense = objective.sense.replace("_", " ")
            lines.append(f"  '{name}' needs {sense} {limit:.4g}, and {_reach(objective.metric, trials)}.")
        return "\n".join(lines)


def choose_goal(
    scenario: Scenario,
    parameters: int,
    target: str | None,
    maximise: str | None,
    minimise: str | None,
    against: str | None,
    trials: int | None,
) -> Goal:
    if [target, maximise, minimise].count(None) != 2:
        raise InputError("give one of --target, --maximise and --minimise.")
    if target is None:
        return Optimum(Aim(maximise or minimise or "", 1 if maximise else -1), against, trials, scenario)
    if parameters > 1:
        raise InputError("one target settles one parameter. For several, use --maximise or --minimise.")
    if against is not None or trials is not None:
        raise InputError("--against and --trials go with --maximise or --minimise. Remove them.")
    return Target(target, scenario)


def _reach(metric: str, trials: dict[Values, Trial]) -> str:
    found = sorted(
        (trial.metrics[metric].value, ", ".join(f"{value:g}" for value in values))
        for values, trial in trials.items()
        if not math.isnan(trial.metrics[metric].value)
    )
    if not found:
        return f"{metric} never has a value"
    if found[0][0] == found[-1][0]:
        return f"{metric} is always {found[0][0]:.4g}"
    return (
        f"{metric} runs from {found[0][0]:.4g} (at {found[0][1]}) to {found[-1][0]:.4g} (at {found[-1][1]})"
    )
