"""The options that every import of an assessment at age has, and those of the imports of R files."""

import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, StrictBool, model_validator

from mse.core.spec import Number, Span, Spec, Whole
from mse.importers.draw_options import DrawOptions

DEFAULT_DRAWS = 1000
ASSUMED_UNIT = (
    "The source states no unit, so numbers times weight are taken to be in t. If not, give --units."
)


def _span(value: Any) -> Span:
    text = "-".join(map(str, value)) if isinstance(value, list) else str(value)
    match = re.fullmatch(r"([0-9]{1,4}) *[-–:] *([0-9]{1,4})", text.strip())
    if not match or int(match[1]) > int(match[2]):
        raise ValueError("write the first and the last, such as 2-4 or 1990-2020")
    return Span(int(match[1]), int(match[2]))


def _processes(value: Any) -> tuple[str, ...]:
    written = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    names = dict.fromkeys(re.findall(r"[^\s,]+", written))
    if "none" in names and len(names) > 1:
        raise ValueError("'none' cannot stand beside a process. Remove one")
    return tuple(name for name in names if name != "none")


Ranged = Annotated[Number, Field(allow_inf_nan=True)]  # the importer gives the range that it must lie in
_Span = Annotated[Span, PlainValidator(_span)]


class AtAgeOptions(Spec):
    """None leaves the choice to the source."""

    numbers_scale: Ranged = 1.0
    units: str | None = None
    recruitment: str | None = None
    recruitment_years: _Span | None = None
    recent_years: Whole = 3
    f_ages: _Span | None = None
    processes: Annotated[tuple[str, ...], PlainValidator(_processes)] | None = None
    bias_correction: StrictBool | None = None

    @model_validator(mode="after")
    def _scale_is_positive(self) -> Self:
        if not 0 < self.numbers_scale < float("inf"):
            raise self.error("give a number above zero.", "numbers_scale")
        return self

    def reworded(self, text: str) -> str:
        """A message that names these options as flags, in the words of whoever gave them."""
        return text


class RFileOptions(DrawOptions, AtAgeOptions):
    object: str | None = None

    @property
    def draw_count(self) -> int:
        """How many draws to take from a covariance."""
        return 0 if self.best_fit else self.draws or DEFAULT_DRAWS


class FlrOptions(RFileOptions):
    indices: Path | None = None
