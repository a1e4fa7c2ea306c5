"""What an operating model offers a procedure, and what a procedure's parts pass to each other."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import unknown
from mse.core.references import Named
from mse.core.spec import Span, Spec
from mse.core.streams import Streams

Details = dict[str, Floats]  # what a procedure saw and worked out, each (replicate,)
Reference = Mapping[str, Floats | float]  # reference points, fixed or one for each replicate
# Gives the TAC. Takes `f` or `exploitation_rate`, its target, and whether to allow for unreported fleets.
CatchEquation = Callable[[str, Floats, bool], Floats]


@dataclass(frozen=True)
class Context:
    surveys: tuple[str, ...]
    history: Span
    projected: Span
    reference_points: tuple[str, ...]
    areas: tuple[str, ...] = ()
    named: Named = field(default_factory=dict)
    intervals: Mapping[str, int] = field(default_factory=dict)  # years between surveys

    def check_surveys(self, names: Iterable[str], spec: Spec, key: str) -> None:
        for name in names:
            if name not in self.surveys:
                raise unknown("survey", name, self.surveys, spec.place(key, name))


@dataclass(frozen=True)
class Truth:
    """For reference procedures only: the coming year's biomasses and the reference points, each (replicate,)."""

    values: Mapping[str, Floats]
    streams: Streams
    tac_at: CatchEquation


class StockEstimate(NamedTuple):
    biomass: Floats  # to which a rate applies
    status: Floats  # with which control points are compared
    reference: Reference
    tac_at: Callable[[str, Floats], Floats] | None = None  # for the rates that the operating model defines


NO_ESTIMATE = StockEstimate(np.empty(0), np.empty(0), {})
