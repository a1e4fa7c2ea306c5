"""The fleets and surveys in a Report.sso."""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from mse.core.arrays import Floats
from mse.readers.ss3.layout import benchmark_year, rows_by_key
from mse.readers.ss3.report import Assessment
from mse.readers.ss3.sections import CHECK_FILE, Rows, as_number

BYCATCH, PREDATOR = "2", "4"
_FORECAST_FACTORS = ("sel_nums", "sel*ret_nums", "dead_nums", "sel*wt", "sel*ret*wt", "dead*wt")
_CATCHES = ("sel(b)", "retain(b)", "dead(b)", "sel(n)", "retain(n)", "dead(n)")


@dataclass(frozen=True)
class FleetDefinition:
    """A fleet or survey, with Stock Synthesis's own codes."""

    number: int
    name: str
    fleet_type: str = ""
    catch_units: str = ""
    survey_units: str = ""


@dataclass(frozen=True)
class Fishery:
    number: int
    catches: dict[str, Floats]  # by year, under TIME_SERIES's names in lower case
    rate: Floats  # F, or the harvest rate under Pope's approximation
    selectivity: Floats
    weight: Floats
    forecast_at_age: dict[str, Floats]  # (sex, age), under AGE_SELEX's names; empty without releases
    discard_at_age: dict[str, Floats] | None  # sel, ret and dead, each (year, sex, age)
    benchmark_rate: float | None


@dataclass(frozen=True)
class IndexObservations:
    years: list[int]
    timing: Floats
    observed: Floats
    expected: Floats
    vulnerable: Floats
    error: Floats


def read_definitions(source: Assessment) -> dict[int, FleetDefinition]:
    report = source.report
    if rows := report.optional_table("DEFINITIONS", "fleet", "fleet_type", "fleet_name"):
        rows = rows.keeping(lambda words: words[0].isdecimal()).rectangular()
        columns = [rows.text(name) for name in ("fleet_name", "fleet_type", "catch_units", "survey_units")]
        return {row[0]: FleetDefinition(*row) for row in zip(rows.integers("fleet"), *columns, strict=True)}
    names, catch_units, survey_units = (
        dict(enumerate(report.setting("DEFINITIONS", label) or [], 1))
        for label in ("fleet_names", "Catch_units", "Survey_units")
    )
    if not names:
        raise report.error(f"DEFINITIONS does not name the fleets. {CHECK_FILE}")
    return {
        number: FleetDefinition(number, name, "", catch_units.get(number, ""), survey_units.get(number, ""))
        for number, name in names.items()
    }


def read_fisheries(source: Assessment) -> list[Fishery]:
    """The fleets that have a dead catch in some year."""
    numbers = [
        int(match[1])
        for name in source.series.header
        if (match := re.fullmatch(r"dead\(b\):_(\d{1,4})", name))
    ]
    fisheries = [
        _fishery(source, number) for number in numbers if source.series.numbers(f"dead(b):_{number}").any()
    ]
    if not fisheries:
        raise source.series.error("no fleet has any catch, so there is no fishery to evaluate.")
    return fisheries


def _fishery(source: Assessment, number: int) -> Fishery:
    layout, series = source.layout, source.series
    rows = source.selectivity.where("fleet", number)
    catches = {name: series.numbers(f"{name}:_{number}") for name in _CATCHES}
    if any((values < 0).any() for values in catches.values()):
        raise series.error(f"fleet {number} has a negative catch. Check the fit and the file.")
    selectivity, weight = read_gear(source, number)
    forecast_at_age = {}
    has_releases = (catches["retain(b)"] < 0.99999 * catches["sel(b)"]).any()
    for name in _FORECAST_FACTORS if has_releases else ():
        own = rows.where("factor", name).rectangular()
        if own.integers("sex") != list(range(1, layout.sexes + 1)):
            raise rows.error(f"fleet {number} needs one row of {name} for each sex. {CHECK_FILE}")
        forecast_at_age[name] = own.at_age(layout.ages)
    discard_at_age = None
    discards = source.report.optional_table("DISCARD_AT_AGE", "fleet", "type")
    if forecast_at_age and discards and (own := discards.where("fleet", number)):
        discard_at_age = {
            kind: layout.history(own.where("type", kind), kind) for kind in ("sel", "ret", "dead")
        }
    benchmark = rows.where("factor", "F").where("yr", benchmark_year(layout.years)).rectangular()
    peak = max(selectivity[-1].max(), 1e-30)
    return Fishery(
        number=number,
        catches=catches,
        rate=series.numbers(f"{'hrate' if source.pope else 'f'}:_{number}"),
        selectivity=selectivity,
        weight=weight,
        forecast_at_age=forecast_at_age,
        discard_at_age=discard_at_age,
        benchmark_rate=benchmark.at_age(layout.ages).max() / peak if benchmark else None,
    )


def read_gear(source: Assessment, number: int) -> tuple[Floats, Floats]:
    """Selectivity, and the weight of a selected fish."""
    layout, rows = source.layout, source.selectivity.where("fleet", number)
    if not rows.where("factor", "Asel2"):
        return _from_lengths(source, number, rows.where("factor", "Asel"))
    selectivity = layout.schedule(rows.where("factor", "Asel2"), f"fleet {number}'s Asel2")
    weight = layout.schedule(rows.where("factor", "bodywt"), f"fleet {number}'s bodywt", undefined=True)
    return selectivity, np.where(np.isnan(weight), source.weight, weight)


def _from_lengths(source: Assessment, number: int, by_age: Rows) -> tuple[Floats, Floats]:
    """Version 3.24 prints a survey's selectivity at age and at length, but not the two combined."""
    layout = source.layout
    lengths = source.report.table("LEN_SELEX", "factor", "yr").where("factor", "Lsel").where("fleet", number)
    bins = lengths.header[lengths.header.index("sex") + 2 :] if "sex" in lengths.header else []
    middles = np.array([as_number(name) for name in bins])
    if len(bins) < 2 or not (np.diff(middles) > 0).all():
        raise lengths.error(f"the columns must be lengths, in rising order. {CHECK_FILE}")
    keys = list(zip(lengths.integers("yr"), lengths.integers("sex"), strict=True))
    values = np.column_stack([lengths.rectangular().numbers(name) for name in bins])
    at_length = layout.carried_forward(rows_by_key(lengths, keys, values), lengths, f"fleet {number}'s Lsel")

    biology = source.report.table("Biology_at_age*", "len_mid", "sd_mid")
    biology = biology.where("age" if "age" in biology.header else "int_age", *layout.ages)
    if len(biology) != layout.sexes * len(layout.ages):
        raise biology.error(f"there must be one row for each sex and age. {CHECK_FILE}")
    mean, sd, weight = (
        biology.numbers(name).reshape(layout.sexes, -1) for name in ("len_mid", "sd_mid", f"selwt:_{number}")
    )
    edges = np.concatenate([[-np.inf], (middles[1:] + middles[:-1]) / 2, [np.inf]])
    length_given_age = np.diff(ndtr((edges - mean[..., None]) / np.maximum(sd, 1e-6)[..., None]))
    selectivity = np.einsum("ysl,sal->ysa", at_length, length_given_age)
    selectivity *= layout.carried_forward(layout.by_year(by_age), by_age, f"fleet {number}'s Asel")
    last = source.weight[len(layout.years) - 1]
    relative_weight = np.divide(source.weight, last, out=np.ones_like(source.weight), where=last > 0)
    return selectivity, weight * relative_weight


def read_indices(source: Assessment) -> dict[int, IndexObservations]:
    """The index values that were fitted within the years of the history, by fleet."""
    rows = source.report.optional_table("INDEX_2", "fleet", "obs")
    summary = source.report.optional_table("INDEX_1", "fleet", "n")
    if rows is None and not summary:
        return {}
    rows = rows if rows is not None else source.report.table("INDEX_2", "fleet", "obs")
    if summary:
        summary = summary.keeping(lambda words: words[0].isdecimal())
        for number, count in zip(summary.integers("fleet"), summary.text("n"), strict=True):
            if (found := len(rows.where("fleet", number))) < as_number(count):
                raise rows.error(f"fleet {number} has {found} rows, and INDEX_1 counts {count}. {CHECK_FILE}")
    used = rows.rectangular().numbers("use") > 0
    used &= np.isin(rows.integers("yr"), source.layout.years)
    rows = replace(rows, lines=[line for line, use in zip(rows.lines, used, strict=True) if use])
    time = "time" if "time" in rows.header else "yr.s"
    observations = {}
    for number in sorted(set(rows.integers("fleet"))):
        own = rows.where("fleet", number)
        timing = (own.numbers(time) - own.numbers("yr")).clip(0, 1)
        values = (own.numbers(name) for name in ("obs", "exp", "vuln_bio", "se"))
        observations[number] = IndexObservations(own.integers("yr"), timing, *values)
    return observations


def read_yield_profile(source: Assessment, numbers: list[int]) -> tuple[float, Floats] | None:
    """A small multiplier of the benchmark's F, and the dead catch that each fleet then takes."""
    rows = source.report.optional_table("SPR/YPR_Profile", "fmult")
    if rows is None:
        return None
    width = len(rows.header)
    rows = rows.keeping(lambda words: len(words) == width)
    columns = [
        next(
            (name for name in rows.header if re.fullmatch(rf"catch:_{number}|.*\({number}\)(dead)?", name)),
            "",
        )
        for number in numbers
    ]
    if not rows or not all(columns):
        return None
    multipliers = rows.numbers("fmult", undefined=True)
    catches = np.column_stack([rows.numbers(name, undefined=True) for name in columns])
    usable = np.flatnonzero((multipliers > 1e-3) & (catches.sum(axis=1) > 0) & (catches >= 0).all(axis=1))
    if not usable.size:
        return None
    row = usable[multipliers[usable].argmin()]
    return float(multipliers[row]), catches[row]
