"""`mse.compare_fits`"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mse.api import arguments
from mse.api.arguments import FileName
from mse.api.display import Tables
from mse.core.errors import InputError, option
from mse.core.inputs import logging_inputs
from mse.core.own_files import replace_own


@dataclass(frozen=True, repr=False, eq=False)
class ComparedFits(Tables):
    """What `mse.compare_fits` returns."""

    _fits: pd.DataFrame
    page: Path | None  # the table with a figure
    warnings: list[str]

    def table(self) -> pd.DataFrame:
        """A row for each fit. `delta_aic` compares those that have the same number under `data`."""
        return self._fits.copy()

    def _title(self) -> str:
        return "Comparison of fits"


@arguments.explaining_flags
def compare_fits(folders: Sequence[FileName], out: FileName | None = None) -> ComparedFits:
    """Compare the state-space fits that `mse.fit` wrote into `folders`. `out` names an HTML page to write."""
    from mse.fitting.state_space.comparison import comparison_page, comparison_table, read_fits

    page = None if out is None else arguments.path(out, "out")
    if page and (page.suffix.lower() != ".html" or page.is_dir() or not page.resolve().parent.is_dir()):
        raise InputError("name a file that ends in .html, in a folder that exists.", option("out"))
    with logging_inputs() as log:
        fits = read_fits([arguments.path(each, "folders") for each in arguments.one_or_more(folders)])
        table = comparison_table(fits)
    moved = replace_own(page, comparison_page(fits, table, log.warnings)) if page else []
    return ComparedFits(table, page, log.warnings + moved)
