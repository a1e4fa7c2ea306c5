"""What SAM is given to fit, whether it comes from a folder of files or from inside a saved fit."""

from dataclasses import dataclass, field, replace

from mse.core import input_limits
from mse.core.arrays import Floats
from mse.core.errors import Place
from mse.readers.sam_settings import SamSettings
from mse.readers.series.key_columns import in_runs


@dataclass(frozen=True)
class Series:
    """The catches, or a survey."""

    name: str
    place: Place
    years: range
    ages: range | None  # None for an index of biomass
    values: Floats  # (year, age), with any zeros, and NaN where missing
    timing: float = 0.0
    weights: Floats | None = None  # like the values


@dataclass(frozen=True)
class Table:
    place: Place
    values: Floats  # on the model's years and ages


@dataclass(frozen=True)
class SamInputs:
    title: str
    settings: SamSettings
    years: range
    ages: range
    series: list[Series]  # in the order of the settings' rows, so the catches come first
    tables: dict[str, Table]  # by SAM's name
    # The parameters that were not estimated, on their natural scales, by the setting and key that point to them.
    held: dict[tuple[str, int], float] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def within_years_with_data(inputs: SamInputs) -> SamInputs:
    """SAM keeps a first or last year whose values are all missing. A fit file must start and end with data."""
    seen = [
        year
        for each in inputs.series
        for year, row in zip(each.years, each.values, strict=True)
        if (row > 0).any()
    ]
    if not seen or (years := range(min(seen), max(seen) + 1)) == inputs.years:
        return inputs

    def rows(own: range) -> slice:
        return slice(max(years.start - own.start, 0), max(years.stop - own.start, 0))

    series = [
        replace(
            each,
            years=each.years[kept],
            values=each.values[kept],
            weights=None if each.weights is None else each.weights[kept],
        )
        for each in inputs.series
        for kept in [rows(each.years)]
    ]
    tables = {
        name: replace(each, values=each.values[rows(inputs.years)]) for name, each in inputs.tables.items()
    }
    empty = in_runs(set(inputs.years) - set(years))
    warning = f"There are no observations in {empty}, so the fit covers only {in_runs(years)}."
    return replace(inputs, years=years, series=series, tables=tables, warnings=[*inputs.warnings, warning])


def ages_of(settings: SamSettings) -> range:
    first, last = settings["minAge"].code(), settings["maxAge"].code()
    if not 0 <= first < last <= input_limits.AGES:
        raise settings["maxAge"].error(
            f"minAge and maxAge must be in order, from 0 to {input_limits.AGES}. Correct them."
        )
    return range(first, last + 1)


def plus_groups(settings: SamSettings, fleets: int) -> list[bool]:
    """Whether each fleet's last age counts the older fish. An older SAM says so of the catches alone."""
    flags = settings["maxAgePlusGroup"].codes(fleets, 1).tolist()
    return [flag == 1 for flag in flags] + [False] * (fleets - len(flags))
