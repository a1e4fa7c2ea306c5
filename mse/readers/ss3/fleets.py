"""The fleets in a Report.sso: their definitions, catches and gear."""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from mse.core.arrays import Floats, ratio
from mse.readers.ss3.biology import Biology, biology_at_age
from mse.readers.ss3.layout import BY_MORPH
from mse.readers.ss3.report import Assessment
from mse.readers.ss3.sections import CHECK_FILE, Report, Rows, as_number

BYCATCH, PREDATOR, IN_NUMBERS = "2", "4", "2"
_FORECAST_FACTORS = ("sel_nums", "sel*ret_nums", "dead_nums", "sel*wt", "sel*ret*wt", "dead*wt")
_CATCHES = ("sel(b)", "retain(b)", "dead(b)", "sel(n)", "retain(n)", "dead(n)")
_DEFINING = ("fleet_name", "fleet_type", "area", "catch_units", "survey_units")


@dataclass(frozen=True)
class FleetDefinition:
    """A fleet or survey, with Stock Synthesis's own codes. Those that the report lacks are empty."""

    name: str
    fleet_type: str
    area: int  # counted from 0
    catch_units: str
    survey_units: str


@dataclass(frozen=True)
class Fishery:
    """Its catches and rates are (year, season), through the history and the forecast."""

    number: int
    area: int
    catches: dict[str, Floats]  # under TIME_SERIES's names in lower case
    rate: Floats  # F over the season, or the harvest rate under Pope's approximation
    selectivity: Floats
    weight: Floats
    forecast_at_age: dict[
        str, Floats
    ]  # schedules that repeat one year's, under AGE_SELEX's names; empty without releases
    caught_at_age: dict[str, Floats]  # numbers: any of sel, ret and dead. NaN in the years that lack them
    benchmark_rate: Floats | None  # by season


def read_definitions(source: Assessment) -> dict[int, FleetDefinition]:
    report = source.report
    if rows := report.optional_table("DEFINITIONS", "fleet", "fleet_type", "fleet_name"):
        rows = rows.keeping(lambda words: words[0].isdecimal()).rectangular()
        columns = [dict(zip(rows.integers("fleet"), rows.text(name), strict=True)) for name in _DEFINING]
    else:
        columns = _older_definitions(report)
    if not columns[0]:
        raise report.error(f"DEFINITIONS does not name the fleets. {CHECK_FILE}")
    definitions = {}
    for number in columns[0]:
        name, kind, area, *units = (each.get(number, "") for each in columns)
        if not 1 <= as_number(area or "1") <= source.layout.areas:
            raise report.error(f"DEFINITIONS puts {name} in an area that the model lacks. {CHECK_FILE}")
        definitions[number] = FleetDefinition(name, kind, int(as_number(area or "1")) - 1, *units)
    return definitions


def _older_definitions(report: Report) -> list[dict[int, str]]:
    """Version 3.24 has a line for each of `_DEFINING`. The first of 3.30 name their columns in a remark."""
    labels = ("fleet_names", "fleet_type", "fleet_area", "Catch_units", "Survey_units")
    columns = [dict(enumerate(report.setting("DEFINITIONS", label) or [], 1)) for label in labels]
    names = [
        word.strip(",") for word in report.setting("DEFINITIONS", "#_rows are fleets; columns are") or ()
    ]
    rows = [
        words for _, words in report.lines("DEFINITIONS") if any(word.startswith("Fleet:_") for word in words)
    ]
    for column, name in zip(columns[1:], ("fleet_type", "area", "units", "survey_units"), strict=True):
        if name in names:
            position = names.index(name)
            column |= {
                number: words[position] for number, words in enumerate(rows, 1) if len(words) > position
            }
    return columns


def read_fisheries(
    source: Assessment, biology: Biology, definitions: dict[int, FleetDefinition]
) -> list[Fishery]:
    """The fleets that have a dead catch in some year."""
    matches = (re.fullmatch(r"dead\(b\):_(\d{1,4})", name) for name in source.series.header)
    numbers = [int(match[1]) for match in matches if match and source.yearly(match[0]).any()]
    for number in numbers:
        if number not in definitions:
            raise source.report.error(f"DEFINITIONS has no fleet {number}. {CHECK_FILE}")
    tables = [
        source.report.optional_table(name, "fleet", "yr") for name in ("CATCH_AT_AGE", "DISCARD_AT_AGE")
    ]
    fisheries = [
        _fishery(source, biology, number, definitions[number].area, *tables)
        for number in numbers
        if definitions[number].fleet_type != PREDATOR
    ]
    if not any(each.catches["dead(b)"][: len(source.layout.years)].any() for each in fisheries):
        raise source.series.error("no fleet has any catch, so there is no fishery to evaluate.")
    return fisheries


def _fishery(
    source: Assessment, biology: Biology, number: int, area: int, dead: Rows | None, discards: Rows | None
) -> Fishery:
    layout, rows = source.layout, source.selectivity.where("fleet", number)
    catches = {name: source.yearly(f"{name}:_{number}").sum(axis=2) for name in _CATCHES}
    if any((values < 0).any() for values in catches.values()):
        raise source.series.error(f"fleet {number} has a negative catch. Check the fit and the file.")
    selectivity, weight = read_gear(source, biology, number)
    forecast_at_age, caught_at_age = {}, {}
    if (catches["retain(b)"] < 0.99999 * catches["sel(b)"]).any():
        for name in _FORECAST_FACTORS:
            values = layout.grid(rows.where("factor", name), (), ("seas", "morph"), undefined=0.0)
            if np.isnan(values).any():
                raise rows.error(
                    f"fleet {number} needs a row of {name} for each morph and season. {CHECK_FILE}"
                )
            forecast_at_age[name] = layout.per_fish(layout.filled(values, 1))
        tables = {"dead": dead and dead.where("fleet", number)}
        if discards and "type" in discards.header:
            own = discards.where("fleet", number)
            tables |= {kind: own.where("type", kind) for kind in ("sel", "ret")}
        for kind, total in (("sel", "sel(n)"), ("ret", "retain(n)"), ("dead", "dead(n)")):
            if own_rows := tables.get(kind):
                values = layout.counts(own_rows, layout.simulated, BY_MORPH)
                # Under Pope's equation, some of these rows are all zeros.
                sound = np.isclose(values.sum(axis=(2, 3, 4, 5)), catches[total], rtol=1e-3)
                caught_at_age[kind] = np.where(sound[..., None, None, None, None], values, np.nan)
    lengths = source.rate_factor
    f, full = (
        layout.grid(rows.where("factor", name), [layout.benchmark_year])[0].max(axis=(1, 2, 3, 4))
        for name in ("F", "Asel2")
    )
    return Fishery(
        number=number,
        area=area,
        catches=catches,
        rate=source.yearly(f"{'hrate' if source.pope else 'f'}:_{number}").sum(axis=2) * lengths,
        selectivity=selectivity,
        weight=weight,
        forecast_at_age=forecast_at_age,
        caught_at_age=caught_at_age,
        benchmark_rate=None if np.isnan(f + full).any() else ratio(f, full) * lengths,
    )


def read_gear(source: Assessment, biology: Biology, number: int) -> tuple[Floats, Floats]:
    """The schedules of selectivity, and of the weight of a selected fish."""
    layout, rows = source.layout, source.selectivity.where("fleet", number)
    if combined := rows.where("factor", "Asel2"):
        selectivity = layout.schedule(combined, f"fleet {number}'s Asel2")
        weight = layout.schedule(rows.where("factor", "bodywt"), f"fleet {number}'s bodywt", undefined=0.0)
    else:
        selectivity, weight = _from_lengths(source, biology, number, rows.where("factor", "Asel"))
    if layout.sex_ratio is not None:
        weight = ratio(layout.per_fish(selectivity * weight), layout.per_fish(selectivity))
    return layout.per_fish(selectivity), np.where(weight > 0, weight, biology.weight)


def _from_lengths(source: Assessment, biology: Biology, number: int, by_age: Rows) -> tuple[Floats, Floats]:
    """Version 3.24 prints a survey's selectivity at age and at length, but not the two combined."""
    layout, by, (middles, length_given_age) = source.layout, ("yr", "sex"), read_lengths(source)
    lengths = source.report.table("LEN_SELEX", "factor", "yr").where("factor", "Lsel").where("fleet", number)
    bins = range(len(middles))
    lengths = replace(lengths, header=[*lengths.header[: -len(bins)], *map(str, bins)])
    at_length = replace(layout, ages=bins).schedule(lengths, f"fleet {number}'s Lsel", by, changes_only=True)

    weight = biology_at_age(source, f"selwt:_{number}")[0]
    selectivity = np.einsum("ygxl,srgxal->ysrgxa", at_length[:, 0, 0], length_given_age)
    selectivity *= layout.schedule(by_age, f"fleet {number}'s Asel", by, changes_only=True)
    return selectivity, weight * ratio(biology.weight, biology.weight[len(layout.years) - 1], otherwise=1.0)


def read_lengths(source: Assessment) -> tuple[Floats, Floats]:
    """The middles of the length bins, and the last year's shares in them: (season, 1, growth group, sex, age, bin)."""
    rows = source.report.table("LEN_SELEX", "factor", "yr")
    first = rows.header.index("sex") + 2 if "sex" in rows.header else len(rows.header)
    middles = np.array([as_number(name) for name in rows.header[first:]])
    if len(middles) < 2 or not (np.diff(middles) > 0).all():
        raise rows.error(f"the columns must be lengths, in rising order. {CHECK_FILE}")
    mean, sd = (biology_at_age(source, name)[0] for name in ("len_mid", "sd_mid"))
    edges = np.concatenate([[-np.inf], (middles[1:] + middles[:-1]) / 2, [np.inf]])
    return middles, np.diff(ndtr((edges - mean[..., None]) / np.maximum(sd, 1e-6)[..., None]))
