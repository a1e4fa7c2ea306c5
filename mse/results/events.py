"""What the terminal says of a run's events."""

from mse.models.protocol import MODEL_EVENTS, SHORTFALL
from mse.procedures import EVENTS

_USUAL = MODEL_EVENTS | EVENTS
_UNDER_EFFORT = _USUAL | {
    SHORTFALL: "the cap on the fishing rate kept the fleets from using what they were allowed",
    "fallback": "the procedure gave no usable value, and its fallback applied",
}


def event_phrase(event: str, *, sets_effort: bool) -> str:
    return (_UNDER_EFFORT if sets_effort else _USUAL).get(event, event)
