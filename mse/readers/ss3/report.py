"""What every part of an import needs of a Report.sso: its layout, time series, numbers and parameters."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.core.arrays import Floats
from mse.readers.ss3.layout import BY_AREA, Layout, read_layout
from mse.readers.ss3.sections import CHECK_FILE, Report, Rows, as_number

_DERIVED = {
    "totyield_msy": "msy",
    "dead_catch_msy": "msy",
    "fstd_msy": "annf_msy",
    "ssb_sprtgt": "ssb_spr",
}


@dataclass(frozen=True)
class Assessment:
    """One Stock Synthesis run. Arrays have the shape that `layout.py` gives."""

    report: Report
    layout: Layout
    series: Rows  # TIME_SERIES
    numbers_table: Rows  # NUMBERS_AT_AGE
    selectivity: Rows  # AGE_SELEX
    parameters: dict[str, float]
    derived: dict[str, float]  # by the names of `derived_name`

    @property
    def pope(self) -> bool:
        return any(name.startswith("hrate:") for name in self.series.header)

    @property
    def rate_factor(self) -> Floats | float:
        """What turns a printed rate into that of a season. F is printed as a yearly rate, and a harvest rate is not."""
        return 1.0 if self.pope else self.layout.seasons * self.layout.step

    def yearly(self, column: str, season: int | None = None) -> Floats:
        """A column of TIME_SERIES through the history and the forecast: (year, season, area), or one season's."""
        rows = self._simulated if season is None else self._simulated.where("seas", season + 1)
        by_area = rows.numbers(column).reshape(self.layout.areas, len(self.layout.simulated), -1)
        values = by_area.transpose(1, 2, 0)
        return values if season is None else values[:, 0]

    @cached_property
    def spawning_season(self) -> int:
        unfished = self.series.where("era", "VIRG")
        for season, ssb in zip(unfished.integers("seas"), unfished.text("spawnbio"), strict=True):
            if as_number(ssb) > 0 and 1 <= season <= len(self.layout.seasons):
                return season - 1
        raise self.series.error("era VIRG has no SpawnBio above zero. Check that the run finished.")

    @property
    def spawning_time(self) -> float:
        """As a share of its season."""
        return min(self.spawning_delay, 1.0)

    @cached_property
    def spawning_delay(self) -> float:
        """The share of its season's Z that comes before spawning, which is 0 in version 3.24.

        It can be over 1, because many versions take a share of the season for a share of the year.
        """
        report, seasons = self.report, self.layout.seasons
        words = report.setting("DEFINITIONS", r"(Spawn_timing_in_season|spawntiming as frac\. of year)")
        if words is None and (month := report.setting("DEFINITIONS", "Spawn_month")):
            words = [str(max((as_number(month[0]) - 1) / 12 - seasons[: self.spawning_season].sum(), 0))]
        years = 0.0 if words is None else as_number((words or [""])[0])
        if not 0 <= years <= 1:
            raise report.error(f"DEFINITIONS does not give a time of spawning within the year. {CHECK_FILE}")
        return float(years / self.layout.step / seasons[self.spawning_season])

    @cached_property
    def ssb(self) -> Floats:
        """(year, area), through the history and the forecast."""
        ssb = self.yearly("spawnbio", self.spawning_season)
        if not (ssb.sum(axis=1) > 0).all():
            raise self.series.error("SpawnBio is not above zero in every year. Check that the run finished.")
        return ssb

    @cached_property
    def ssb0(self) -> float:
        rows = self.series.where("era", "VIRG").where("seas", self.spawning_season + 1)
        if len(rows) != self.layout.areas:
            raise rows.error(f"era VIRG needs one row for each area and season. {CHECK_FILE}")
        return float(rows.numbers("spawnbio").sum())

    @cached_property
    def numbers(self) -> Floats:
        """At the start of each season, through the history and the forecast."""
        rows = self.numbers_table.where("beg/mid", "B")
        return self.layout.require(self.layout.counts(rows, self.layout.simulated), rows, "numbers")

    @cached_property
    def total_mortality(self) -> Floats:
        """Over each season, from what is left at its middle. It is 0 where there are no fish."""
        rows = self.numbers_table.where("beg/mid", "M")
        middle = self.layout.counts(rows, self.layout.simulated)
        self.layout.require(
            np.where(middle.any(axis=(2, 3, 4, 5), keepdims=True), middle, np.nan), rows, "mid-season"
        )
        known = (middle > 0) & (self.numbers > 0)
        return np.asarray(2 * np.log(np.where(known, self.numbers, 1.0) / np.where(known, middle, 1.0)))

    @cached_property
    def unfished_numbers(self) -> Floats:
        """(season, area, growth group, sex, age)"""
        return self._before_history("VIRG")

    @cached_property
    def equilibrium_numbers(self) -> Floats:
        """Likewise, under the fishing before the first year."""
        return self._before_history("INIT")

    def parameter(self, label: str) -> float:
        if label not in self.parameters:
            raise self.report.error(f"PARAMETERS has no {label}. {CHECK_FILE}")
        return self.parameters[label]

    def bounds(self) -> dict[str, tuple[float, float]]:
        """The lower and upper bounds of the parameters that have them."""
        rows = self.report.table("PARAMETERS", "label", "value")
        if not {"min", "max"} <= set(rows.header):
            return {}
        label, low, high = (rows.header.index(name) for name in ("label", "min", "max"))
        whole = (words for _, words in rows.lines if len(words) > max(low, high))
        return {words[label]: (as_number(words[low]), as_number(words[high])) for words in whole}

    @cached_property
    def _simulated(self) -> Rows:
        layout, rows = self.layout, self.series.where("yr", *self.layout.simulated)
        history = rows.where("era", "TIME")
        history.rectangular(len(history.lines[0][1]))
        found = list(zip(*map(rows.integers, ("area", "yr", "seas")), strict=True))
        order = np.ndindex(layout.areas, len(layout.simulated), len(layout.seasons))
        if found != [(area + 1, layout.years.start + year, season + 1) for area, year, season in order]:
            raise rows.error(f"there must be one row for each area, year and season, in order. {CHECK_FILE}")
        return rows

    def _before_history(self, era: str) -> Floats:
        rows = self.numbers_table.where("beg/mid", "B").where("era", era)
        numbers = self.layout.counts(rows, (), by=[each for each in BY_AREA if each != "yr"])[0]
        if np.isnan(numbers).any():
            raise rows.error(f"era {era} needs a row for each area, morph and season. {CHECK_FILE}")
        return np.asarray(numbers)


def derived_name(label: str) -> str:
    """One spelling for the derived quantities of all versions."""
    name = re.sub(r"^spb_", "ssb_", label.lower())
    return _DERIVED.get(name, name)


def read_assessment(report: Report, *, forecast: bool = True) -> Assessment:
    series = report.table("TIME_SERIES", "yr", "era")
    numbers = report.table("NUMBERS_AT_AGE", "yr", "era").rectangular()
    derived = _labelled(report.table("DERIVED_QUANTITIES", "label", "value"))
    return Assessment(
        report=report,
        layout=read_layout(report, series, numbers.where("beg/mid", "B"), forecast=forecast),
        series=series,
        numbers_table=numbers,
        selectivity=report.table("AGE_SELEX", "factor", "yr"),
        parameters=_labelled(report.table("PARAMETERS", "label", "value"), numbered=True),
        derived={derived_name(label): value for label, value in derived.items()},
    )


def _labelled(rows: Rows, *, numbered: bool = False) -> dict[str, float]:
    """Values by label. Those that are not numbers are left out, and are an error only if they are needed."""
    rows = rows.keeping(lambda words: len(words) > 1 + numbered and words[0].isdecimal() == numbered)
    pairs = zip(rows.text("label"), map(as_number, rows.text("value")), strict=True)
    return {label: value for label, value in pairs if not math.isnan(value)}
