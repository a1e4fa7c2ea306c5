"""The options of `mse import tables`."""

import json
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from mse.core.spec import Number, by_shape
from mse.importers.at_age.options import AtAgeOptions, Ranged


def _as_option(value: Any) -> Any:
    """A table with its options, as the command line gives it."""
    if not isinstance(value, str | int | float | dict):
        raise ValueError("give the path of a file. Save a data frame as CSV or Parquet first")
    return json.dumps(value) if isinstance(value, dict) else value


Table = Annotated[Path, BeforeValidator(_as_option)]
Given = str | float  # a table, or one number for every year and age
_Given: Any = Annotated[by_shape(text=str, number=Number), BeforeValidator(_as_option)]


class TablesOptions(AtAgeOptions):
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
    ssb: Table | None = None
    surveys: Path | None = None
    numbers_sd: _Given | None = None
    numbers_correlation: Ranged | None = None
