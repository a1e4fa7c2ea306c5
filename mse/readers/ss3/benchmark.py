"""How a run defines MSY, F and its harvest rule, from Report.sso and any Forecast-report.sso beside it."""

import math
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mse.core.arrays import Floats
from mse.readers.formats import find_file
from mse.readers.ss3.report import Assessment
from mse.readers.ss3.sections import as_number
from mse.readers.text import read_text

_NUMBER = r"(-?[\d.]+(?:e[+-]?\d+)?)"


@dataclass(frozen=True)
class FBasis:
    """The F that the run reports: an exploitation rate, the sum of the fleets' Fs, or a mean over `ages`."""

    kind: Literal["biomass", "numbers", "sum", "weighted", "unweighted"]
    ages: range

    def __str__(self) -> str:
        ages = f"ages {self.ages[0]}-{self.ages[-1]}"
        return {
            "biomass": f"dead catch over the biomass of {ages}",
            "numbers": f"dead catch over the numbers of {ages}",
            "sum": "sum of the fleets' full F",
            "weighted": f"{ages}, weighted by numbers",
            "unweighted": ages,
        }[self.kind]


@dataclass(frozen=True)
class HarvestRule:
    """F falls from `buffer` times the target at the `inflection` to 0 at the `intercept`, both shares of B0."""

    spr: float | None  # that of the target; None if it is Fmsy
    intercept: float
    inflection: float
    buffer: float
    scales_catch: bool  # whether it is the catch, and not F, that falls in a straight line


def read_f_basis(source: Assessment) -> FBasis | None:
    ages = source.layout.ages
    text = " ".join(source.report.setting("DERIVED_QUANTITIES", r"F_\w*basis") or ())
    if match := re.search(r"Exploit\((bio|num)", text):
        summary = re.search(r"BioSmry_age:_(\d{1,3})\b", " ".join(source.report.lines("TIME_SERIES")[0][1]))
        counted = range(max(int(summary[1]) if summary else 0, ages.start), ages.stop)
        return FBasis("biomass" if match[1] == "bio" else "numbers", counted) if counted else None
    if match := re.search(r"for_ages_(unweighted_)?(\d{1,3})_(\d{1,3})", text):
        counted = range(max(int(match[2]), ages.start), min(int(match[3]) + 1, ages.stop))
        return FBasis("unweighted" if match[1] else "weighted", counted) if counted else None
    return FBasis("sum", ages) if "full_Fs" in text else None


def read_proxy_spr(source: Assessment) -> float | None:
    """The spawning potential ratio at the run's "MSY", if that is a proxy and not the highest dead catch."""
    derived = source.derived
    basis = " ".join(
        words[0] for _, words in source.report.lines("Kobe_Plot") if words[0].startswith("MSY_basis")
    )
    proxies = [derived.get(name) for name in ("ssb_spr", "ssb_btgt", "ssb_f01")]
    highest = (
        re.search(r"calculate_Fmsy|maximize_dead", basis, re.IGNORECASE)
        if basis
        else derived.get("ssb_msy") not in proxies
    )
    return None if highest else derived.get("spr_msy", math.nan)


def read_harvest_rule(source: Assessment) -> HarvestRule | None:
    """None if the forecast's own report is absent, or if the forecast only tries some F."""
    text, derived = _forecast_report(source), source.derived
    target = re.search(r"Forecast_using_(Fspr|Fmsy|F\(Bt|F0\.?1)", text)
    ramp = re.search(rf"Inflection: {_NUMBER} Intercept: {_NUMBER} Scale: {_NUMBER}(.*)", text)
    if not target or not ramp:
        return None
    stated = re.search(rf"^SPR_target {_NUMBER}", text, re.MULTILINE)
    spr = {"Fspr": as_number(stated[1]) if stated else math.nan, "Fmsy": read_proxy_spr(source)}.get(
        target[1], derived.get("spr_btgt", derived.get("spr_f01", math.nan))
    )
    anchor = re.search(rf"HCR_anchor: {_NUMBER}", text)
    scale = as_number(anchor[1]) / source.ssb0 if anchor else 1.0
    inflection, intercept, buffer = (as_number(ramp[position]) for position in (1, 2, 3))
    policy = re.search(r"Policy \((\d)\)", text)
    if policy and policy[1] == "0":
        inflection, intercept, buffer = 0.0, 0.0, 1.0
    if not (0 <= intercept * scale <= inflection * scale and (spr is None or 0 < spr < 1)):
        return None
    scales_catch = policy[1] in "13" if policy else "adjust_catch" in ramp[4]
    return HarvestRule(spr, intercept * scale, inflection * scale, buffer, scales_catch)


def read_benchmark_rates(source: Assessment, numbers: list[int]) -> Floats | None:
    """These fleets' relative rates, (fleet, season), as Forecast-report.sso gives them."""
    layout = source.layout
    table = re.search(r"^seas fleet Hrate.*\n((?:\d+ \d+ .*\n)+)", _forecast_report(source), re.MULTILINE)
    rows = [line.split() for line in table[1].splitlines()] if table else []
    found = {(words[1], words[0]): as_number(words[2]) for words in rows if len(words) > 2}
    seasons = range(1, len(layout.seasons) + 1)
    rates = np.array(
        [[found.get((str(fleet), str(season)), np.nan) for season in seasons] for fleet in numbers]
    )
    return rates * source.rate_factor if (rates >= 0).all() else None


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


def _forecast_report(source: Assessment) -> str:
    path = find_file(source.report.path.parent, "Forecast-report.sso")
    return read_text(path) if path else ""
