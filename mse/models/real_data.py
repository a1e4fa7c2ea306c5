"""Real catches of the years after the history, which stand in place of simulated ones."""

from collections.abc import Mapping, Sequence

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place
from mse.core.inputs import warn
from mse.core.spec import Spec
from mse.models.quantities.evaluator import NON_NEGATIVE, Evaluator
from mse.models.quantities.sources import Table
from mse.readers.at_age import read_years
from mse.readers.keys import in_runs


def later_values(spec: Spec, key: str, evaluator: Evaluator) -> Floats:
    """What a table by year holds after the history, (draw, year), with NaN for its gaps."""
    table, first = getattr(spec, key), evaluator.axes.years.stop
    if not isinstance(table, Table):
        return np.empty((1, 0))
    if (name := f"later {table.model_dump_json()}") not in evaluator.tables:
        every_draw = Evaluator(evaluator.axes, {}, checking=True)
        found = {}
        for year in (year for year in read_years(table.table, table.column, table.where) if year >= first):
            try:
                found[year] = every_draw.during(range(year, year + 1)).number(spec, key, NON_NEGATIVE)
            except InputError as error:
                warn(f"the catch of {year} is simulated, since this value cannot be used: {error}")
        values = np.full(
            (max(map(len, found.values()), default=1), max(found, default=first - 1) + 1 - first), np.nan
        )
        for year, each in found.items():
            values[:, year - first] = each
        evaluator.tables[name] = values
    return np.asarray(evaluator.select(evaluator.tables[name]))


def stack_catches(catches: Sequence[Floats], replicates: int) -> Floats:
    """From each taker's (draw, year) to (year, taker, replicate), with NaN where the catch is to be simulated."""
    stacked = np.full((max(each.shape[1] for each in catches), len(catches), replicates), np.nan)
    for position, each in enumerate(catches):
        stacked[: each.shape[1], position] = each.T
    return stacked


def note_real_catches(catches: Mapping[str, Floats], first: int, place: Place) -> int:
    """`catches` are by fleet or area, (draw, year) from the year `first`. Returns how many years they reach."""
    takers: dict[str, list[str]] = {}
    for name, values in catches.items():
        if (known := np.flatnonzero(~np.isnan(values[0]))).size:
            takers.setdefault(in_runs((first + known).tolist()), []).append(name)
    for years, names in takers.items():
        whose = "" if len(names) == len(catches) else f" ({', '.join(names)})"
        warn(f"the real catches of {years}{whose} are taken in the projection, whatever the TAC.", place)
    return max(len(values[0]) for values in catches.values())


def reporting_errors(reporting: Floats | None, real: Floats) -> Floats | None:
    """A year whose catches are all real is reported as it is. `real` is (year, taker, replicate)."""
    if reporting is not None:
        reporting[np.flatnonzero(~np.isnan(real[: len(reporting)]).any(axis=(1, 2)))] = 1.0
    return reporting
