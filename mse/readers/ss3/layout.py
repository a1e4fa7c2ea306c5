"""A model's years, sexes and ages, and the refusal of structure that one annual stock cannot hold."""

from dataclasses import dataclass

import numpy as np

from mse.core import input_limits
from mse.core.arrays import Floats
from mse.readers.ss3.sections import CHECK_FILE, Report, Rows, as_number

# A schedule has shape (row, sex, age): a row for each year of the history, and then these two.
FORECAST, BENCHMARK = -2, -1
HISTORY = slice(None, FORECAST)

_DIMENSIONS = {
    "area": "areas",
    "seas": "seasons",
    "bio_pattern": "growth morphs (growth patterns)",
    "platoon": "platoons",
    "submorph": "platoons",
    "settlement": "settlement events",
    "birthseas": "birth seasons",
}


def benchmark_year(years: range) -> int:
    """The year under which the report prints the benchmark's rows."""
    return years.start - 3


@dataclass(frozen=True)
class Layout:
    years: range
    sexes: int  # females first
    ages: range
    extra_years: tuple[int, ...]  # those of the forecast and benchmark rows that the report holds

    def by_year(self, rows: Rows, *, undefined: bool = False) -> dict[tuple[int, int], Floats]:
        """Values at age by year and sex. With one morph a sex, a morph's number is its sex."""
        sexes = rows.integers("sex" if "sex" in rows.header else "morph")
        values = rows.rectangular().at_age(self.ages, undefined=undefined)
        return rows_by_key(rows, list(zip(rows.integers("yr"), sexes, strict=True)), values)

    def history(self, rows: Rows, what: str) -> Floats:
        """(year, sex, age), from a row for each."""
        found = self.by_year(rows)
        return np.array([self._year(found, year, rows, what) for year in self.years])

    def schedule(self, rows: Rows, what: str, *, undefined: bool = False) -> Floats:
        """From a row for each year. A forecast or benchmark row that is absent or all zeros repeats the one before."""
        found = self.by_year(rows, undefined=undefined)
        values = [self._year(found, year, rows, what) for year in self.years]
        for year in (self.years.stop, benchmark_year(self.years)):
            own = self._year(found, year, rows, what) if year in self.extra_years else None
            values.append(own if own is not None and (own > 0).any() else values[-1])
        return np.array(values)

    def carried_forward(self, found: dict[tuple[int, int], Floats], rows: Rows, what: str) -> Floats:
        """A schedule from rows that are printed only around a change. Other years repeat the year before."""
        printed = {year for (year, _), row in found.items() if row.any()}
        values: list[Floats] = []
        for year in (*self.years, self.years.stop, benchmark_year(self.years)):
            values.append(
                self._year(found, year, rows, what) if year in printed or not values else values[-1]
            )
        return np.array(values)

    def _year(self, found: dict[tuple[int, int], Floats], year: int, rows: Rows, what: str) -> Floats:
        for sex in range(1, self.sexes + 1):
            if (year, sex) not in found:
                raise rows.error(f"there is no row of {what} for {year}, sex {sex}. {CHECK_FILE}")
        return np.array([found[year, sex] for sex in range(1, self.sexes + 1)])


def rows_by_key(rows: Rows, keys: list[tuple[int, int]], values: Floats) -> dict[tuple[int, int], Floats]:
    found: dict[tuple[int, int], Floats] = {}
    for row, key in enumerate(keys):
        if not np.array_equal(found.setdefault(key, values[row]), values[row], equal_nan=True):
            raise rows.error(f"{key[0]} stands twice, with different values. {CHECK_FILE}", row)
    return found


def read_layout(report: Report, series: Rows, numbers: Rows, selectivity: Rows) -> Layout:
    """`numbers` are those at the start of each season."""
    _refuse_structure(report, series, numbers)
    stated = series.where("era", "TIME").integers("yr")
    if (
        not stated
        or stated != list(range(stated[0], stated[0] + len(stated)))
        or len(stated) > input_limits.YEARS
    ):
        raise series.error(f"the years of era TIME must follow each other, from first to last. {CHECK_FILE}")
    years = range(stated[0], stated[-1] + 1)
    if sorted(set(numbers.where("era", "TIME").integers("yr"))) != stated:
        raise numbers.error(f"these years are not those of TIME_SERIES. {CHECK_FILE}")
    oldest = as_number(numbers.header[-1])
    if not 1 <= oldest <= input_limits.AGES:
        raise numbers.error(f"the last column must be the oldest age. {CHECK_FILE}")
    unfished = numbers.where("era", "VIRG")
    if unfished.integers("sex") not in ([1], [1, 2]):
        raise numbers.error(f"era VIRG needs one row for each sex. {CHECK_FILE}")
    # Fish that settle in a later year than they were spawned leave the youngest ages empty.
    present = np.flatnonzero(unfished.at_age(range(int(oldest) + 1)).sum(axis=0))
    if len(present) < 2:
        raise numbers.error("the unfished stock has no fish. Check that the run finished.")
    printed = set(selectivity.where("factor", "Asel2", "Fecund", "bodywt").integers("yr"))
    extra = tuple(printed & {years.stop, benchmark_year(years)})
    return Layout(years, len(unfished), range(int(present[0]), int(oldest) + 1), extra)


def _refuse_structure(report: Report, series: Rows, numbers: Rows) -> None:
    counts = {
        name: len(set(numbers.integers(column)))
        for column, name in _DIMENSIONS.items()
        if column in numbers.header
    }
    found = [f"{count} {name}" for name, count in counts.items() if count > 1]
    if any(name.startswith("malesp") for name in series.header):
        found.append("hermaphroditism")
    duration = as_number((report.setting("DEFINITIONS", "Season_Durations") or ["1"])[0])
    if counts.get("seasons", 1) == 1 and abs(duration - 1) > 1e-4:
        found.append(f"seasons counted as years (a time step of {duration:g} years)")
    if found:
        raise report.error(
            f"this model has {' and '.join(found)}, which an operating model of one stock in yearly steps "
            "cannot represent. Import a run without that, or add up its tables and use 'mse import tables'."
        )
