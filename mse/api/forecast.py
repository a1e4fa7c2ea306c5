"""`mse.forecast`"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from mse import forecasting
from mse.api import arguments, loading
from mse.api.arguments import Changes, FileName, Source
from mse.api.csv_output import check_output, write_output
from mse.api.display import Tables
from mse.core import input_limits
from mse.core.errors import InputError, counted, option
from mse.core.inputs import logging_inputs

_MOST_YEARS = 20
_MOST_REPLICATES = input_limits.REPLICATES // 100  # all are held in memory


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Tables):
    """What `mse.forecast` returns."""

    _rows: pd.DataFrame
    replicates: int
    deterministic: bool
    units: dict[str, str]  # of biomass, by model
    warnings: list[str]

    def table(self) -> pd.DataFrame:
        """One row for each model, area, option and year. Amounts are medians over the replicates."""
        return self._rows.copy()

    def _title(self) -> str:
        units = " and ".join(dict.fromkeys(self.units.values()))
        return f"Forecast: medians of {counted(self.replicates, 'replicate')}; biomass in {units}"


@arguments.explaining_flags
def forecast(
    source: Source,
    out: FileName | None = None,
    *,
    catch: float | Sequence[float] | None = None,
    years: int = 1,
    interim_years: int | None = None,
    interim_catch: float | None = None,
    recent_years: int | None = None,
    replicates: int = 1000,
    seed: int | None = None,
    deterministic: bool = False,
    set: Changes = None,
) -> Forecast:
    """Forecast the next years under no fishing, recent F, the last TAC and each `catch`, with the risk of decline.

    `source` is a model folder, a scenario file or a dictionary, and `out` is a CSV file for the table. The `years`
    of advice follow `interim_years` (by default 1, or those with real catches), whose TAC is `interim_catch` (by
    default the last year's catch). Recent F is the mean of the last `recent_years` (by default 3).
    """
    catches = tuple(_amount(each, "catch") for each in arguments.one_or_more(catch))
    interim_catch = None if interim_catch is None else _amount(interim_catch, "interim_catch")
    years = arguments.whole(years, "years", 1, _MOST_YEARS)
    replicates = arguments.whole(replicates, "replicates", 1, _MOST_REPLICATES)
    interim_years = arguments.optional_whole(interim_years, "interim_years", 0, _MOST_YEARS)
    recent_years = arguments.optional_whole(recent_years, "recent_years", 1, input_limits.YEARS)
    seed = arguments.optional_whole(seed, "seed", 0)
    if interim_catch is not None and interim_years == 0:
        raise InputError(
            "there are no interim years to take it in. Remove one option.", option("interim_catch")
        )
    rows = []
    with logging_inputs() as log:
        models, projection = loading.models_of(source, set, replicates)
        deterministic = bool(deterministic or projection.deterministic)
        file = check_output(out, log)
        for name, model in models.items():
            usual_interim = max(1, model.outline.real_catch_years + (interim_catch is not None))
            request = forecasting.ForecastRequest(
                catches=catches,
                years=years,
                interim_years=usual_interim if interim_years is None else interim_years,
                interim_catch=interim_catch,
                recent_years=recent_years or min(3, len(model.outline.years.values)),
                replicates=replicates,
                seed=projection.seed if seed is None else seed,
                deterministic=deterministic,
                draws=projection.draws,
            )
            rows += [(name, model.spec.status, *row) for row in forecasting.forecast(model, request)]
    table = pd.DataFrame(rows, columns=["operating_model", "status", *forecasting.ForecastRow._fields])
    units = {name: model.spec.units.biomass for name, model in models.items()}
    return Forecast(table, replicates, deterministic, units, log.warnings + write_output(file, table))


def _amount(value: Any, argument: str) -> float:
    if not 0 <= (amount := arguments.number(value, argument)) < math.inf:
        raise InputError(f"give an amount of 0 or more, not {amount:g}.", option(argument))
    return amount
