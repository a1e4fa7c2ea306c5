"""The recruits in a Report.sso: their curve, and when and where they settle."""

import re
from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Flags, Floats, ratio
from mse.readers.ss3.layout import BENCHMARK
from mse.readers.ss3.report import Assessment
from mse.readers.ss3.sections import CHECK_FILE, Rows

SURVIVAL = 7  # the number of that function


@dataclass(frozen=True)
class SpawnRecruit:
    """Recruits are by the year of their spawning, through the history and the forecast."""

    function: int
    r0: float
    on_curve: Floats  # NaN where it is not known
    with_regime: Floats  # and with what the forecast assumes
    realised: Floats


@dataclass(frozen=True)
class Settlement:
    """Recruits as an operating model counts them: all at its first age, at the start of a season.

    A growth group that settles at a later age enters in the last season, and then waits.
    """

    waiting: Flags  # (season, 1, growth group, 1, age)
    entering: Floats  # a schedule, without ages
    unfished: Floats  # (season, area, growth group, sex)
    numbers: Floats  # (year, area, growth group, sex, age), with the whole year's recruits at the first age


def read_spawn_recruit(source: Assessment) -> SpawnRecruit:
    report, years = source.report, source.layout.simulated
    text = " ".join(word for _, words in report.lines("SPAWN_RECRUIT")[:3] for word in words)
    table = report.table("SPAWN_RECRUIT", "exp_recr", "pred_recr")
    if not (match := re.search(r"Function: (\d{1,2})\b|\b(\d{1,2}) # SR_Function", text)):
        raise table.error(f"the number of the function is not given. {CHECK_FILE}")
    rows, unfished = table.where("yr", *years), table.where("yr", "Virg")
    if rows.integers("yr") != list(years) or len(unfished) != 1:
        raise table.error(f"there must be one row for each year, and one for Virg. {CHECK_FILE}")
    function, r0 = int(match[1] or match[2]), float(unfished.numbers("exp_recr")[0])
    first = table.header.index("exp_recr")
    on_curve, with_regime, realised = map(rows.numbers, (*table.header[first : first + 2], "pred_recr"))
    if function == SURVIVAL:  # what it prints as expected includes the year's deviation
        deviating = ~np.isin(
            years, [*source.layout.forecast, *rows.keeping(lambda words: "Fixed" in words).integers("yr")]
        )
        on_curve[deviating] = with_regime[deviating] = np.nan
    return SpawnRecruit(function, r0, on_curve, with_regime, realised)


def read_settlement(source: Assessment, spawned: Floats) -> Settlement:
    """`spawned` are each year's recruits."""
    layout, unfished, numbers = source.layout, source.unfished_numbers.copy(), source.numbers.copy()
    seasons, last = len(layout.seasons), len(layout.years) - 1
    waiting = np.zeros((seasons, 1, len(layout.morphs), 1, len(layout.ages)), bool)
    enters = np.zeros((seasons, 1, len(layout.morphs), 1), bool)
    for group in range(len(layout.morphs)):
        present = unfished[:, :, group].sum(axis=(1, 2)).T > 0
        age, season = divmod(int(present.argmax()), seasons)
        enters[-1 if age else season, :, group] = True
        for step in range(seasons - 1, age * seasons + season) if age else ():
            younger, when = divmod(step, seasons)
            waiting[when, :, group, :, younger] = True
            unfished[when, :, group, :, younger] = unfished[season, :, group, :, age]
            settled = numbers[:, season, :, group, :, age]
            numbers[:, when, :, group, :, younger] = _years_on(settled, age - younger, spawned, age)
    entering = numbers[..., 0] * enters
    whole_year = numbers[:, 0].copy()
    whole_year[..., 0] = entering.sum(axis=1)
    rows = np.concatenate([entering, *[entering[last : last + 1]] * (1 + (not layout.forecast))])
    rows[BENCHMARK] = _in_benchmark(source, unfished[..., 0] * enters, rows[last])
    return Settlement(
        waiting, layout.filled(rows[..., None], len(layout.years)), unfished[..., 0] * enters, whole_year
    )


def _years_on(settled: Floats, years: int, spawned: Floats, age: int) -> Floats:
    """Those that settle this many years later. Beyond the report, they follow the recruits that were spawned."""
    later = np.arange(len(settled)) + years
    cohort = spawned[np.clip(later - age, 0, None)] / spawned[max(len(settled) - 1 - age, 0)]
    factor = np.where(later < len(settled), 1.0, cohort)
    return np.asarray(settled[np.minimum(later, len(settled) - 1)] * factor[:, None, None])


def _in_benchmark(source: Assessment, unfished: Floats, last: Floats) -> Floats:
    """The report gives the benchmark's shares beside those of the first year or, in version 3.24, the last."""
    report, groups = source.report, source.layout.morphs
    benchmark, first, end = (
        report.optional_table(title, "g_pattern", "area")
        for title in ("RECRUITMENT_DIST_B*", "RECRUITMENT_DIST", "RECRUITMENT_DIST_End*")
    )
    if not source.layout.divided or not benchmark or not (other := first or end):
        return last
    areas = source.layout.areas
    change = ratio(_shares(benchmark, groups, areas), _shares(other, groups, areas))
    entering = (unfished if first else last) * change[:, :, None]
    return entering if entering.any() else last


def _shares(rows: Rows, groups: list[list[dict[str, int]]], areas: int) -> Floats:
    """(area, growth group)"""
    new = "settle_timing#" in rows.header
    columns = ("area", "g_pattern", "settle_timing#" if new else "seas")
    rows = rows.keeping(lambda words: words[0].isdecimal())
    values = rows.numbers("value" if "value" in rows.header else rows.header[-1])
    found = dict(zip(zip(*map(rows.integers, columns), strict=True), values, strict=True))
    keys = [
        (each[0].get("bio_pattern", 1), each[0].get("settlement" if new else "birthseas", 1))
        for each in groups
    ]
    return np.array([[found.get((area + 1, *key), 0.0) for key in keys] for area in range(areas)])
