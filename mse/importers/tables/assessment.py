"""An assessment's tables by year and age, read onto the same years and ages."""

from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, option
from mse.importers.at_age.assessment import Assessment, ByAge, Errors, Fleet
from mse.importers.tables.options import Given, TablesOptions
from mse.importers.tables.surveys import read_surveys
from mse.readers.notation.numerals import parse
from mse.readers.notation.units import WantedUnit
from mse.readers.series.by_age import read_at_age, read_extent
from mse.readers.tables.table import TableSource

_MOST_EXTENDED = 2  # years; catch weights usually end before the last year of a fit
_USUAL_UNITS = {
    "weight": WantedUnit("kg", "weight", converts=False),
    "numbers": WantedUnit("thousands", "numbers", converts=False),
}
_MOST_SD = 3


def table_source(path: Path | str, key: str) -> TableSource:
    return TableSource.of_option(str(path), option(key))


def read_assessment(options: TablesOptions) -> Assessment:
    warnings: list[str] = []
    (n_years, ages), (f_years, _) = (_extent(getattr(options, key), key) for key in ("numbers", "f"))
    years = range(max(n_years.start, f_years.start), min(n_years.stop, f_years.stop))
    if len(years) < 2:
        raise InputError(
            "the numbers and F have fewer than two years in common. Check both files.", option("f")
        )
    if n_years.start < years.start or n_years.stop > years.stop + 1:
        warnings.append(
            f"Numbers outside {years[0]}-{years.stop} were left out, as F covers only {years[0]}-{years[-1]}."
        )

    def read(key: str, otherwise: ByAge = None, span: range = years) -> ByAge:
        given = getattr(options, key)
        return otherwise if given is None else _read_values(given, key, span, ages, warnings)

    split = (options.landings_weight, options.discard_weight)
    if any(each is not None for each in split) and (None in split or options.landed_fraction is None):
        cause = "give --landed-fraction, --landings-weight and --discard-weight together."
        raise InputError(cause, option("discard_weight" if split[0] is None else "landings_weight"))
    if options.catch_weight is not None and None not in split:
        raise InputError(
            "the landings' and discards' weights take its place. Remove it.", option("catch_weight")
        )
    if options.landed_fraction is not None and None in split:
        warnings.append(
            "Landed and discarded fish have the same weight here, as no separate weights were given."
        )
    if options.catch_weight is None and None in split:
        warnings.append("Caught fish have the stock's weights here, as no catch weights were given.")
    weight, numbered = read("weight"), range(years.start, min(n_years.stop, years.stop + 1))
    fishery = Fleet(
        name="fishery",
        f=read("f"),
        landed_fraction=read("landed_fraction", 1.0),
        landings_weight=read("landings_weight", read("catch_weight", weight)),
        discard_weight=read("discard_weight"),
    )
    places = {key: option(key) for key in TablesOptions.model_fields}
    if options.landings_weight is None:
        places["landings_weight"] = option("catch_weight")
    return Assessment(
        title="Tables",
        place=Place(options.numbers),
        places=places | {"numbers": Place(options.numbers), "ssb": Place(options.ssb or options.numbers)},
        years=years,
        ages=ages,
        numbers=read("numbers", span=numbered),
        m=read("m"),
        weight=weight,
        maturity=read("maturity"),
        spawning_time=read("spawning_time"),
        spawning_time_fishing=read("spawning_time_fishing"),
        fleets=[fishery],
        surveys=read_surveys(options.surveys, years, ages, warnings) if options.surveys else [],
        numbers_errors=_numbers_errors(options, numbered[-1:], ages),
        warnings=warnings,
    )


def _numbers_errors(options: TablesOptions, year: range, ages: range) -> Errors | None:
    if options.numbers_sd is None:
        if options.numbers_correlation is not None:
            raise InputError("this goes with --numbers-sd. Add it.", option("numbers_correlation"))
        return None
    if not -1 < (rho := options.numbers_correlation or 0.0) <= 1:
        raise InputError("give a correlation above -1 and at most 1.", option("numbers_correlation"))
    sd = np.ravel(_read_values(options.numbers_sd, "numbers_sd", year, ages, []))
    if not ((sd >= 0) & (sd < _MOST_SD)).all():
        raise InputError(
            f"give SDs of log numbers, which are about their CVs: from 0 to {_MOST_SD}.", option("numbers_sd")
        )
    return Errors(sd=sd, age_correlation=rho)


def _extent(path: Path, key: str) -> tuple[range, range]:
    years, ages = read_extent(table_source(path, key))
    if years is None or ages is None or len(ages) < 2:
        raise InputError(
            "this must be a table by year and age, such as a row a year and a column an age.", Place(path)
        )
    return years, ages


def _read_values(given: Given, key: str, years: range, ages: range, warnings: list[str]) -> Floats | float:
    if isinstance(given, float | int):
        return float(given)
    if isinstance(given, str) and (number := parse(given, ".")) is not None:
        return number
    source = table_source(given, key)
    own_years, own_ages = read_extent(source)
    own = own_years or years
    # Input files often hold the ages from before the assessment pooled its plus group.
    wide = own_ages if own_ages and key != "f" and set(own_ages) > set(ages) else ages
    lacking = years.stop - own.stop if 0 < years.stop - own.stop <= min(_MOST_EXTENDED, len(years) - 1) else 0
    known = years[: len(years) - lacking]
    unit = _USUAL_UNITS.get(key.rpartition("_")[2])
    values = read_at_age(source, None, draws=1, years=known, sexes=("all",), ages=wide, unit=unit, gaps=True)[
        0, :, 0
    ]
    if wide != ages:
        values = values[:, ages.start - wide.start : ages.stop - wide.start]
        pooled = f", and the plus group takes the values of age {ages[-1]} alone" * (wide[-1] > ages[-1])
        warnings.append(
            f"{source.file.name} has ages {wide[0]}-{wide[-1]}. Only {ages[0]}-{ages[-1]} are used{pooled}."
        )
    if lacking:
        warnings.append(
            f"{source.file.name} ends in {known[-1]}, so that year's values also serve up to {years[-1]}."
        )
    return np.concatenate([values, *[values[-1:]] * lacking]) if len(values) > 1 else values
