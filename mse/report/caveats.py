"""The report's words for what weakens a result: a model's status, and the events of a run."""

from typing import NamedTuple

from mse.metrics.captions import N_


class Caveat(NamedTuple):
    label: str  # beside the name of a model or a procedure
    warning: str


STATUSES = {
    "reconstructed": Caveat(
        N_("reconstructed"),
        N_(
            "Reconstructed operating model: it was rebuilt from published figures, and is not the assessment "
            "itself."
        ),
    ),
    "illustrative": Caveat(
        N_("illustrative"),
        N_(
            "Illustrative operating model: some of its values are assumed, so its results are not advice for a "
            "real stock."
        ),
    ),
}
EVENTS = {
    "shortfall": Caveat(
        N_("catch shortfall"), N_("In some years the stock could not supply the TAC, and the catch was cut.")
    ),
    "unsolved": Caveat(
        N_("unsolved equation"),
        N_("In some years the catch, the recruits or the TAC could not be solved to full precision."),
    ),
    "fallback": Caveat(
        N_("fallback TAC"), N_("In some years a procedure gave no usable TAC, and its fallback applied.")
    ),
    "fit_failed": Caveat(N_("failed fit"), N_("In some years the production model's fit failed.")),
    "exceptional": Caveat(
        N_("exceptional index"), N_("In some years an exceptional index set the rule aside.")
    ),
}
EVENTS_UNDER_EFFORT = EVENTS | {
    "shortfall": Caveat(
        N_("effort or catch cut"),
        N_("In some years the cap on the fishing rate kept the fleets from using what they were allowed."),
    ),
    "fallback": Caveat(
        N_("fallback"),
        N_("In some years a procedure that sets effort gave no usable value, and its fallback applied."),
    ),
}
