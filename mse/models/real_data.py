"""Real catches. Those of years after the history stand in place of simulated ones."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place
from mse.core.inputs import warn
from mse.core.spec import Spec
from mse.models.quantities.evaluator import NON_NEGATIVE, Evaluator
from mse.models.quantities.forms import forms_in
from mse.models.quantities.parts import NotGiven
from mse.models.quantities.sources import FromTable
from mse.readers.series.by_age import read_years
from mse.readers.series.by_year import read_series
from mse.readers.series.key_columns import in_runs
from mse.readers.tables.table import TableSource


def read_catches(
    source: TableSource, key: str, names: list[str], evaluator: Evaluator
) -> Mapping[str, Floats]:
    """Each fleet's or area's column, through the history and any later years that the table has."""
    years, unit = evaluator.axes.years, evaluator.units.get(key)
    return read_series(source, names, years, unit=unit, strict_columns=True, later=True).values


def later_values(spec: Spec, key: str, evaluator: Evaluator) -> Floats:
    """A quantity in the years after the history for which its tables go on, (draw, year), with NaN for gaps."""
    name = f"later {spec.model_dump_json()} {evaluator.where.part}"
    return np.asarray(evaluator.select(evaluator.read_once(name, lambda: _read_later(spec, key, evaluator))))


def _read_later(spec: Spec, key: str, evaluator: Evaluator) -> Floats:
    every_draw = replace(evaluator, rows=None, tables={}, checking=True)
    first, years, found = evaluator.axes.years.stop, set[int](), {}
    for each in forms_in(getattr(spec, key), FromTable):  # one may stand in a product that changes its unit
        with suppress(NotGiven):
            years.update(read_years(each.table, each.column, each.rows_for(evaluator)))
    for year in sorted(year for year in years if year >= first):
        try:
            found[year] = every_draw.during(range(year, year + 1)).number(spec, key, NON_NEGATIVE)
        except InputError as error:
            warn(f"the catch of {year} is simulated, since this value cannot be used: {error}")
    draws, last = max(map(len, found.values()), default=1), max(found, default=first - 1)
    values = np.full((draws, last + 1 - first), np.nan)
    for year, each in found.items():
        values[:, year - first] = each
    return values


def note_real_catches(catches: Mapping[str, Floats], first: int, place: Place) -> int:
    """`catches` are by fleet or area, (draw, year) from the year `first`. Returns how many years they reach."""
    by_years: dict[str, list[str]] = {}
    for name, values in catches.items():
        if (known := np.flatnonzero(~np.isnan(values[0]))).size:
            by_years.setdefault(in_runs((first + known).tolist()), []).append(name)
    for years, names in by_years.items():
        whose = "" if len(names) == len(catches) else f" ({', '.join(names)})"
        warn(f"the real catches of {years}{whose} are taken in the projection, whatever the TAC.", place)
    return max(len(values[0]) for values in catches.values())


def reporting_errors(reporting: Floats | None, real: Floats) -> Floats | None:
    """A year with a real catch is reported as it is. `real` is (year, fleet or area, replicate)."""
    if reporting is not None:
        reporting[np.flatnonzero(~np.isnan(real[: len(reporting)]).all(axis=(1, 2)))] = 1.0
    return reporting
