"""An assessment's tables by year and age, read onto the same years and ages."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, option
from mse.importers.tables.options import Given, TablesOptions
from mse.readers.notation.numerals import parse
from mse.readers.notation.units import WantedUnit
from mse.readers.series.by_age import read_at_age, read_extent
from mse.readers.tables.table import TableSource

_MOST_EXTENDED = 2  # years; catch weights usually end before the last year of a fit
_USUAL_UNITS = {
    "weight": WantedUnit("kg", "weight", converts=False),
    "numbers": WantedUnit("thousands", "numbers", converts=False),
}
_PROPORTIONS = ("maturity", "landed_fraction", "spawning_time", "spawning_time_fishing")


@dataclass(frozen=True)
class AssessmentTables:
    """Arrays are (year, age), over the years that have both numbers and F."""

    years: range
    ages: range
    numbers: Floats  # with one more year, if the source has its survivors
    f: Floats
    m: Floats
    weight: Floats
    maturity: Floats
    landed_fraction: Floats
    landings_weight: Floats
    discard_weight: Floats
    spawning_time: Floats
    spawning_time_fishing: Floats

    def alive(self, natural: Floats | float, fishing: Floats | float) -> Floats:
        """Numbers after these shares of the year's M and F."""
        return self.numbers[: len(self.years)] * np.exp(-natural * self.m - fishing * self.f)

    @property
    def ssb(self) -> Floats:
        alive = self.alive(self.spawning_time, self.spawning_time_fishing)
        return np.asarray((alive * self.weight * self.maturity).sum(axis=1))


def table_source(path: Path | str, key: str) -> TableSource:
    return TableSource.of_option(str(path), option(key))


def read_assessment_tables(options: TablesOptions, warnings: list[str]) -> AssessmentTables:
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
    if not 0 < options.numbers_scale < np.inf:
        raise InputError("give a number above zero.", option("numbers_scale"))

    def read(key: str, otherwise: Floats | float = 0.0, span: range = years) -> Floats:
        given = getattr(options, key)
        values = otherwise if given is None else read_values(given, key, span, ages, warnings)
        values = np.broadcast_to(values, (len(span), len(ages)))
        highest = 1.0 if key in _PROPORTIONS else np.inf
        wrong = ~((values >= 0) & (values <= highest) & np.isfinite(values)) | ((values == 0) & (key == "m"))
        for row, column in np.argwhere(wrong):
            wanted = "between 0 and 1" if highest == 1 else "above zero" if key == "m" else "zero or more"
            cause = f"the value for {span[row]}, age {ages[column]}, is {values[row, column]:g}. It must be {wanted}."
            raise InputError(cause, option(key))
        return np.array(values)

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
    weight, spawning_time = read("weight"), read("spawning_time")
    caught = read("catch_weight", weight) if None in split else weight
    landed, discarded = read("landings_weight", caught), read("discard_weight", caught)
    numbers = read("numbers", span=range(years.start, min(n_years.stop, years.stop + 1)))
    return AssessmentTables(
        years=years,
        ages=ages,
        numbers=numbers * options.numbers_scale,
        f=read("f"),
        m=read("m"),
        weight=weight,
        maturity=read("maturity"),
        landed_fraction=read("landed_fraction", 1.0),
        # A zero stands for an age at which none was weighed, and must not enter a mean over years.
        landings_weight=np.where(landed > 0, landed, discarded),
        discard_weight=np.where(discarded > 0, discarded, landed),
        spawning_time=spawning_time,
        spawning_time_fishing=read("spawning_time_fishing", spawning_time),
    )


def _extent(path: Path, key: str) -> tuple[range, range]:
    years, ages = read_extent(table_source(path, key))
    if years is None or ages is None or len(ages) < 2:
        raise InputError(
            "this must be a table by year and age, such as a row a year and a column an age.", Place(path)
        )
    return years, ages


def read_values(given: Given, key: str, years: range, ages: range, warnings: list[str]) -> Floats | float:
    if isinstance(given, float | int):
        return float(given)
    if isinstance(given, str) and (number := parse(given, ".")) is not None:
        return number
    source = table_source(given, key)
    own = read_extent(source)[0] or years
    lacking = years.stop - own.stop if 0 < years.stop - own.stop <= min(_MOST_EXTENDED, len(years) - 1) else 0
    known = years[: len(years) - lacking]
    unit = _USUAL_UNITS.get(key.rpartition("_")[2])
    values = read_at_age(source, None, draws=1, years=known, sexes=("all",), ages=ages, unit=unit)[0, :, 0]
    if lacking:
        warnings.append(
            f"{source.file.name} ends in {known[-1]}, so that year's values also serve up to {years[-1]}."
        )
    return np.concatenate([values, *[values[-1:]] * lacking]) if len(values) > 1 else values
