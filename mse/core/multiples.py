"""A level written as a number or as a multiple of a reference point: `5300`, `Bmsy`, `0.4 Bmsy`."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import PlainSerializer, PlainValidator

from mse.core.arrays import Floats

AMOUNT = "an amount of fish"
_RATES = {"F": "a fishing mortality", "U": "a harvest rate"}
_MULTIPLE = re.compile(r"(?:(\d*\.?\d+(?:[eE][-+]?\d+)?)\s*\*?\s*)?((?![eE][-+]?\d)[^\W\d].*)")


def kind_of(reference_point: str) -> str:
    """By custom, the first letter says whether it is a rate or an amount. DFO's USR is an amount."""
    is_amount = re.match(r"USR|.*_at_msy", reference_point)  # a survey may be called Fall
    return _RATES.get("" if is_amount else reference_point[:1], AMOUNT)


class Multiple(NamedTuple):
    times: float
    of: str | None = None

    def __str__(self) -> str:
        if self.of is None:
            return f"{self.times:.10g}"
        return self.of if self.times == 1 else f"{self.times:.15g} {self.of}"

    def value(self, reference: Mapping[str, Floats | float]) -> Floats | float:
        return self.times * reference[self.of] if self.of and self.times else self.times


def _parse(value: Any) -> Multiple:
    if isinstance(value, Multiple):
        return value
    if type(value) in (int, float) and math.isfinite(value):
        return Multiple(float(value))
    if isinstance(value, str) and (match := _MULTIPLE.fullmatch(value.strip())):
        return Multiple(float(match[1] or 1), match[2])
    raise ValueError(f"write a number, or a multiple of a reference point such as '0.4 Bmsy', not '{value}'")


Level = Annotated[
    Multiple,
    PlainValidator(_parse, json_schema_input_type=float | str),
    PlainSerializer(lambda level: level.times if level.of is None else str(level)),
]
