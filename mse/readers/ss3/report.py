"""The stock in a Report.sso: its numbers, biology, recruitment and reference points."""

import math
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.readers.ss3.layout import Layout, read_layout
from mse.readers.ss3.sections import CHECK_FILE, Report, Rows, as_number


@dataclass(frozen=True)
class Assessment:
    """One Stock Synthesis run. M, weight and fecundity are schedules, in the shape that `layout.py` gives."""

    report: Report
    layout: Layout
    series: Rows  # TIME_SERIES, for the years of the history
    forecast: Rows  # its row for the next year, if there is one
    selectivity: Rows  # AGE_SELEX
    parameters: dict[str, float]
    derived: dict[str, float]  # by the names of `derived_name`
    pope: bool
    spawning_time: float
    ssb0: float
    unfished_numbers: Floats  # (sex, age)
    equilibrium_numbers: Floats  # (sex, age), under the fishing before the first year
    numbers: Floats  # (year, sex, age)
    natural_mortality: Floats
    weight: Floats
    fecundity: Floats  # of females: one sex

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

    def curve_number(self) -> int:
        text = " ".join(word for _, words in self.report.lines("SPAWN_RECRUIT")[:3] for word in words)
        if not (match := re.search(r"Function: (\d{1,2})\b|\b(\d{1,2}) # SR_Function", text)):
            raise self.report.error(f"SPAWN_RECRUIT does not give the number of its function. {CHECK_FILE}")
        return int(match[1] or match[2])

    def recruitment(self) -> Rows:
        """SPAWN_RECRUIT's rows for the years of the history, then for the unfished stock."""
        rows = self.report.table("SPAWN_RECRUIT", "exp_recr")
        years, unfished = rows.where("yr", *self.layout.years), rows.where("yr", "Virg")
        if len(years) != len(self.layout.years) or len(unfished) != 1:
            raise rows.error(f"there must be one row for each year, and one for Virg. {CHECK_FILE}")
        return replace(rows, lines=years.lines + unfished.lines)

    def maximises_dead_catch(self) -> bool:
        """A run may set its MSY to a proxy, or maximise something else."""
        basis = [words[0] for _, words in self.report.lines("Kobe_Plot") if words[0].startswith("MSY_basis")]
        return not basis or bool(re.search(r"calculate_Fmsy|maximize_dead", basis[0], re.IGNORECASE))


def derived_name(label: str) -> str:
    """One spelling for the derived quantities of all versions."""
    name = re.sub(r"^spb_", "ssb_", label.lower())
    return "msy" if name in ("totyield_msy", "dead_catch_msy") else name


def read_assessment(path: Path) -> Assessment:
    report = Report(path)
    series = report.table("TIME_SERIES", "yr", "era")
    numbers = report.table("NUMBERS_AT_AGE", "yr", "era").rectangular().where("beg/mid", "B")
    selectivity = report.table("AGE_SELEX", "factor", "yr")
    layout = read_layout(report, series, numbers, selectivity)
    history = series.where("era", "TIME")
    history.rectangular(len(history.lines[0][1]))
    unfished, equilibrium = (numbers.where("era", era) for era in ("VIRG", "INIT"))
    ssb0 = series.where("era", "VIRG").numbers("spawnbio")
    if len(ssb0) != 1 or len(equilibrium) != layout.sexes:
        raise report.error(f"TIME_SERIES and NUMBERS_AT_AGE need their rows for VIRG and INIT. {CHECK_FILE}")
    if not ssb0[0] > 0 or not (history.numbers("spawnbio") > 0).all():
        raise series.error("SpawnBio is not above zero in every year. Check that the run finished.")
    weights = report.table("MEAN_BODY_WT(begin)", "morph", "yr")
    return Assessment(
        report=report,
        layout=layout,
        series=history,
        forecast=series.where("yr", layout.years.stop),
        selectivity=selectivity,
        parameters=_labelled(report.table("PARAMETERS", "label", "value"), numbered=True),
        derived={
            derived_name(label): value
            for label, value in _labelled(report.table("DERIVED_QUANTITIES", "label", "value")).items()
        },
        pope=any(name.startswith("hrate:") for name in series.header),
        spawning_time=_spawning_time(report),
        ssb0=float(ssb0[0]),
        unfished_numbers=unfished.at_age(layout.ages),
        equilibrium_numbers=equilibrium.at_age(layout.ages),
        numbers=layout.history(numbers, "numbers"),
        natural_mortality=_natural_mortality(report, layout),
        weight=layout.carried_forward(layout.by_year(weights), weights, "weights"),
        fecundity=replace(layout, sexes=1).schedule(selectivity.where("factor", "Fecund"), "Fecund"),
    )


def _labelled(rows: Rows, *, numbered: bool = False) -> dict[str, float]:
    """Values by label. Those that are not numbers are left out, and are an error only if they are needed."""
    rows = rows.keeping(lambda words: len(words) > 1 + numbered and words[0].isdecimal() == numbered)
    pairs = zip(rows.text("label"), map(as_number, rows.text("value")), strict=True)
    return {label: value for label, value in pairs if not math.isnan(value)}


def _spawning_time(report: Report) -> float:
    """In version 3.24, fish spawn when their season starts."""
    words = report.setting("DEFINITIONS", r"(Spawn_timing_in_season|spawntiming as frac\. of year)")
    if words is None and (month := report.setting("DEFINITIONS", "Spawn_month")):
        words = [str((as_number(month[0]) - 1) / 12)]
    time = 0.0 if words is None else as_number((words or [""])[0])
    if not 0 <= time <= 1:
        raise report.error(f"DEFINITIONS does not give a time of spawning within the year. {CHECK_FILE}")
    return time


def _natural_mortality(report: Report, layout: Layout) -> Floats:
    rows = report.table("Natural_Mortality", "bio_pattern", "sex")
    if "yr" in rows.header:
        return layout.carried_forward(layout.by_year(rows), rows, "M")
    if rows.rectangular().integers("sex") != list(range(1, layout.sexes + 1)):
        raise rows.error(f"there must be one row for each sex. {CHECK_FILE}")
    single = rows.at_age(layout.ages)
    if not _mortality_varies(report):
        return np.tile(single, (len(layout.years) + 2, 1, 1))
    # Older versions print one year's M. The Z of their run without fishing has the others, but not for the
    # two oldest ages, which the plus group mixes.
    rows = report.table("Z_AT_AGE_Annual_1", "yr", "sex").where("yr", *layout.years)
    younger = replace(layout, ages=layout.ages[:-2] or layout.ages[:1])
    yearly = younger.history(rows, "Z")
    last = len(younger.ages) - 1
    oldest = yearly[..., -1:] * single[:, last + 1 :] / np.maximum(single[:, last : last + 1], 1e-9)
    yearly = np.concatenate([yearly, oldest], axis=2)
    return np.concatenate([yearly, yearly[-1:], yearly[-1:]])


def _mortality_varies(report: Report) -> bool:
    rows = report.optional_table("MGparm_By_Year_after_adjustments", "yr")
    if rows is None:
        return False
    return any(len(set(rows.numbers(name))) > 1 for name in rows.header if name.startswith("natm"))
