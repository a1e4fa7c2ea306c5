"""What an operating model offers a procedure."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from mse.core.arrays import Floats
from mse.core.errors import unknown
from mse.core.spec import Span, Spec
from mse.core.streams import Streams

Details = dict[str, Floats]  # what a procedure saw and worked out, each (replicate,)
Reference = Mapping[str, Floats | float]  # reference points, fixed or one for each replicate


@dataclass(frozen=True)
class Setting:
    surveys: tuple[str, ...]
    history: Span
    projected: Span
    reference_points: tuple[str, ...]
    areas: tuple[str, ...] = ()

    def check_surveys(self, names: Iterable[str], spec: Spec, key: str) -> None:
        for name in names:
            if name not in self.surveys:
                raise unknown("survey", name, self.surveys, spec.place(key, name))


@dataclass(frozen=True)
class Truth:
    """For reference procedures only: start-of-year biomasses and reference points, each (replicate,)."""

    values: Mapping[str, Floats]
    streams: Streams
