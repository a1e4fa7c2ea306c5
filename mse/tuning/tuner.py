"""A whole tuning: each chosen procedure in turn, on one model or set."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from mse.core.errors import counted
from mse.core.formatting import figure, status_label
from mse.core.progress import Progress
from mse.engine.loop import ProcedureFailure
from mse.procedures import EVENTS
from mse.results.events import event_phrase
from mse.scenario.scenario import Scenario
from mse.tuning.goals import Goal, Tuned, Unreachable
from mse.tuning.parameters import ParameterRange, TunableProcedure
from mse.tuning.selection import choose_procedures
from mse.tuning.trials import Trials, check_trial

_TRIALS_PER_NOTE = 50


@dataclass(frozen=True)
class Attempt:
    """What came of one procedure."""

    name: str
    tunable: TunableProcedure
    tuner: "Tuner"
    tuned: Tuned | None = None
    failure: str = ""  # why there is none


class Tuner:
    """Checks the request, and simulates nothing until asked. `scenario` is as `choose_models` leaves it."""

    def __init__(
        self,
        scenario: Scenario,
        model: str,
        goal: Goal,
        patterns: Sequence[str],
        ranges: Sequence[ParameterRange],
    ) -> None:
        self.scenario, self.goal, self._model = scenario, goal, model
        self.procedures = choose_procedures(scenario, patterns, ranges)
        self._tunables = {
            name: TunableProcedure(name, each, ranges, partial(check_trial, scenario))
            for name, each in self.procedures.items()
        }
        self.warnings: list[str] = []

    @property
    def heading(self) -> str:
        scenario, projection = self.scenario, self.scenario.projection
        status = status_label(each.spec.status for each in scenario.models.values())
        randomness = (
            "no random errors, so nothing is confirmed"
            if projection.deterministic
            else f"seed {projection.seed}"
        )
        return (
            f"{scenario.name}: tuning to {self.goal} on {self._model}{status}, "
            f"with {counted(projection.replicates, 'replicate')} and {randomness}."
        )

    def run(self, workers: int, progress: Progress) -> list[Attempt]:
        trials = Trials(self.scenario, self._model, workers)
        self.warnings = list(dict.fromkeys([*self.scenario.warnings, *trials.warnings]))
        for line in (self.heading, *(f"Warning: {text}" for text in self.warnings)):
            progress.announce(line)
        attempts = []
        for name in self._tunables:
            attempts.append(self._tune(name, trials, progress))
            progress.deliver(attempts[-1])
        self.warnings += self.scenario.warnings_of_changed_functions()
        return attempts

    def _tune(self, name: str, trials: Trials, progress: Progress) -> Attempt:
        tunable, count = self._tunables[name], 0

        def tick() -> None:
            nonlocal count
            count += 1
            if count == 1 or count % _TRIALS_PER_NOTE == 0:
                progress.say(f"{name}: trial {count}")

        try:
            tuned = self.goal.tune(tunable, trials, tick)
        except Unreachable as error:
            return Attempt(name, tunable, self, failure=f"{name} is NOT TUNED: {error}")
        except ProcedureFailure as error:
            return Attempt(name, tunable, self, failure=f"{name} FAILED. {error}")
        for event, share in tuned.trial.events.items():
            phrase = EVENTS.get(event, "the stock could not supply the TAC")
            if self.scenario.procedures[name].sets_effort:
                phrase = event_phrase(event, sets_effort=True)
            tuned.notes.append(
                f"In {'up to ' * bool(self.scenario.sets)}{figure(100 * share)}% of years {phrase}."
            )
        return Attempt(name, tunable, self, tuned)
