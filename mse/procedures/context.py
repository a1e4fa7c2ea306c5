"""What an operating model offers a procedure, and what a procedure's parts pass to each other."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError, Place, unknown
from mse.core.inputs import warn
from mse.core.references import Named
from mse.core.spec import Span, Spec
from mse.core.streams import Streams

Details = dict[str, Floats]  # what a procedure saw and worked out, each (replicate,)
Reference = Mapping[str, Floats | float]  # reference points, fixed or one for each replicate
# Gives the TAC. Takes `f` or `exploitation_rate`, its target, and whether to allow for unreported fleets.
CatchEquation = Callable[[str, Floats, bool], Floats]
NO_EFFORT = (
    "effort is a multiple of each fleet's recent F, and this operating model has none. It must be age-structured, "
    "with some fishing in its 'fishing.recent_years'."
)


@dataclass(frozen=True)
class Context:
    surveys: tuple[str, ...]
    history: Span
    projected: Span
    reference_points: tuple[str, ...]
    areas: tuple[str, ...] = ()  # each with a TAC of its own
    named: Named = field(default_factory=dict)
    intervals: Mapping[str, int] = field(default_factory=dict)  # years between surveys
    unsurveyed: Mapping[str, Collection[str]] = field(default_factory=dict)  # the surveys that an area lacks
    without_recent_f: tuple[str, ...] | None = ()  # the fleets that lack it; None if all do

    def check_surveys(self, names: Iterable[str], spec: Spec, key: str) -> None:
        for name in names:
            if name not in self.surveys:
                raise unknown("survey", name, self.surveys, spec.place(key, name))
            for area in (area for area, lacking in self.unsurveyed.items() if name in lacking):
                raise spec.error(
                    f"{name} does not cover {area}. Give that area another survey or rule, under 'areas'.",
                    key,
                    name,
                )

    def check_effort(self, place: Place) -> None:
        if self.without_recent_f is None:
            raise InputError(NO_EFFORT, place)
        if self.without_recent_f:
            warn(
                f"effort is a multiple of recent F, which is 0 for {', '.join(self.without_recent_f)}. "
                "No effort is allowed there. To change that, set 'fishing.recent_years' in the operating model.",
                place,
            )


@dataclass(frozen=True)
class Truth:
    """For reference procedures only: the coming year's biomasses and the reference points, each (replicate,)."""

    values: Mapping[str, Floats]
    streams: Streams
    tac_at: CatchEquation


class Proposal(NamedTuple):
    """What a rule gives, before limits. A value that is NaN or negative takes the fallback."""

    tac: Floats
    effort: Floats | None = None  # infinite where it sets none
    sets_tac: Flags | bool = True


class StockEstimate(NamedTuple):
    biomass: Floats  # to which a rate applies
    status: Floats  # with which control points are compared
    reference: Reference
    tac_at: Callable[[str, Floats], Floats] | None = None  # for the rates that the operating model defines


NO_ESTIMATE = StockEstimate(np.empty(0), np.empty(0), {})
