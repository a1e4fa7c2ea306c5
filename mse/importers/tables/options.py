"""The options of `mse import tables`."""

import json
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator, StrictBool

from mse.core.spec import Number, Span, Spec, Whole, by_shape


def _as_option(value: Any) -> Any:
    """A table with its options, as the command line gives it."""
    if not isinstance(value, str | int | float | dict):
        raise ValueError("give the path of a file. Save a data frame as CSV or Parquet first")
    return json.dumps(value) if isinstance(value, dict) else value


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


Table = Annotated[Path, BeforeValidator(_as_option)]
Given = str | float  # a table, or one number for every year and age
_Given: Any = Annotated[by_shape(text=str, number=Number), BeforeValidator(_as_option)]
_Ranged = Annotated[Number, Field(allow_inf_nan=True)]  # the importer gives the range that it must lie in
_Span = Annotated[Span, PlainValidator(_span)]


class TablesOptions(Spec):
    numbers: Table
    f: Table
    m: _Given
    weight: _Given
    maturity: _Given
    catch_weight: _Given | None = None
    landed_fraction: _Given | None = None
    landings_weight: _Given | None = None
    discard_weight: _Given | None = None
    spawning_time: _Given = 0.0
    spawning_time_fishing: _Given | None = None
    numbers_scale: _Ranged = 1.0
    units: str = "t"
    ssb: Table | None = None
    surveys: Path | None = None
    recruitment: str = "hockey_stick"
    recruitment_years: _Span | None = None
    recent_years: Whole = 3
    f_ages: _Span | None = None
    # By default survival, if the numbers show errors.
    processes: Annotated[tuple[str, ...], PlainValidator(_processes)] | None = None
    bias_correction: StrictBool | None = None
    numbers_sd: _Given | None = None
    numbers_correlation: _Ranged | None = None
