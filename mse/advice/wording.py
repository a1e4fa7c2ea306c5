"""Words for a year's advice, which may be a TAC, an effort, or both."""

import math

from mse.advice.replay import Step
from mse.core.rules import Closure
from mse.procedures import EVENTS, Procedure
from mse.results.events import event_phrase


def effort_of(step: Step) -> float:
    """NaN where effort is not limited."""
    effort = math.inf if step.advice.effort is None else float(step.advice.effort[0])
    return effort if math.isfinite(effort) else math.nan


def control(step: Step) -> str:
    return "effort" if math.isnan(step.advice.tac[0]) and not math.isnan(effort_of(step)) else "TAC"


def events(step: Step) -> list[str]:
    happened = (event for event in EVENTS if any(step.advice.details.get(event, ())))
    return [event_phrase(event, sets_effort=control(step) == "effort") for event in happened]


def remark(step: Step, procedure: Procedure) -> str:
    """Why there are no steps, if there are none, and any closures that the advice rests on."""
    every_year = (*EVENTS, "allowed_effort")
    details, sentences = step.advice.details, []
    decided = any(not math.isnan(value) for key, (value,) in details.items() if key not in every_year)
    if step.seen.year in (procedure.spec.fixed_tacs or {}):
        sentences.append("This year's TAC is fixed in the procedure.")
    elif not (decided or events(step)):
        what = "effort" if procedure.sets_effort else control(step)
        sentences.append(
            f"The {what} is set every {procedure.spec.interval} years, and this year it carries over."
        )
    if step.advice.rules is not None and (closures := step.advice.rules.closures):
        sentences.append(f"The procedure closes {'; '.join(map(_closed, closures))}.")
    return " ".join(sentences)


def _closed(closure: Closure) -> str:
    when = f"in {', '.join(closure.seasons)}" if closure.seasons else "all year"
    return f"{', '.join(closure.areas or ['the fishery'])} {when}"
