"""The reference points of a Stock Synthesis model, and its harvest rule."""

from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.importers.ss3.fleets import Fleet, Fleets, season_shares
from mse.importers.ss3.schedules import ScheduleWriter
from mse.importers.starter_scenario import OwnRule
from mse.readers.ss3.benchmark import HarvestRule, read_benchmark_rates, read_yield_profile
from mse.readers.ss3.layout import BENCHMARK
from mse.readers.ss3.run import Run

_PASSES = 30
_POINTS = 12  # on a curved part of a rule


def write_reference_points(
    writer: ScheduleWriter, run: Run, fleets: Fleets, rule: HarvestRule | None
) -> None:
    section, seasons = writer.periods["reference_points"], writer.parts["season"]
    section["maximise"] = "removals"
    if rule and rule.spr is not None:
        section["spr"] = rule.spr
    if not run.source.derived.get("msy"):
        writer.files.warnings.append(
            "Report.sso has no benchmark, so the reference points here may rest on other years' selectivity than "
            "the assessment's. If an MCMC run wrote it, it is not the best fit either: import the best fit's "
            "folder, with the draws in its folder 'mcmc'."
        )
    if len(fleets.under_tac) * len(seasons) == 1:
        return
    rates = _relative_rates(run, fleets.under_tac)
    if rates is None or not rates.sum() > 0:
        writer.files.warnings.append(
            "The report does not give the fleets' relative F in its benchmark, so the reference points here "
            "hold their shares of the catch."
        )
        return
    section["effort"] = {}
    for fleet, own in zip(fleets.under_tac, rates / rates.sum(), strict=True):
        section["effort"][fleet.name] = round(float(own.sum()), 6)
        if len(seasons) > 1 and own.any():
            writer.change("reference_points", ("fleets", fleet.name, "seasons"), season_shares(seasons, own))


def own_rule(rule: HarvestRule) -> OwnRule:
    target = "Fmsy" if rule.spr is None else "Fspr"
    comment = "The harvest rule of the assessment's forecast, on the truth with error. It aims at "
    comment += "Fmsy." if rule.spr is None else f"a spawning potential ratio of {rule.spr:.3g}."
    buffer = rule.buffer if 0 < rule.buffer <= 2 else 1.0
    comment += "" if buffer == rule.buffer else " The forecast's buffer changes by year, and is left out."

    def f(share: float) -> Any:
        return 0 if not share else target if buffer * share == 1 else f"{buffer * share:.4g} {target}"

    if rule.inflection <= rule.intercept:
        return OwnRule({"constant_f": f(1.0)}, comment)
    # For the catch to fall in a straight line, F must fall along a curve.
    curved = rule.scales_catch and rule.intercept > 0
    biomass = (
        np.geomspace(rule.intercept, rule.inflection, _POINTS)
        if curved
        else np.array([rule.intercept, rule.inflection])
    )
    shares = (biomass - rule.intercept) / (rule.inflection - rule.intercept)
    if rule.scales_catch:
        shares = shares * rule.inflection / biomass if curved else np.ones(2)
    points = [
        [f"{each:.4g} B0" if each else 0, f(round(share, 9))]
        for each, share in zip(biomass, shares, strict=True)
    ]
    return OwnRule({"f_at_biomass": points}, comment)


def _relative_rates(run: Run, fleets: list[Fleet]) -> Floats | None:
    """(fleet, season), from the first place that has them."""
    numbers, printed = (
        [fleet.fishery.number for fleet in fleets],
        [fleet.fishery.benchmark_rate for fleet in fleets],
    )
    if all(each is not None for each in printed) and np.array(printed).any():
        return np.array(printed)
    if (rates := read_benchmark_rates(run.source, numbers)) is not None:
        return rates
    profile = read_yield_profile(run.source, numbers)
    return profile and _rates_for_catches(run, fleets, *profile)


def _rates_for_catches(run: Run, fleets: list[Fleet], multiplier: float, catches: Floats) -> Floats:
    """The rates of a total of `multiplier` whose equilibrium catches are in proportion to `catches`.

    Each fleet keeps the seasons of its last year of fishing, and its area loses the same share of the unfished
    numbers as if no fish moved.
    """
    source, layout = run.source, run.source.layout
    in_area = np.eye(layout.areas)[[fleet.fishery.area for fleet in fleets]].reshape(
        len(fleets), 1, -1, 1, 1, 1
    )
    deaths, weights = (np.array([fleet.dead[i][BENCHMARK] for fleet in fleets]) * in_area for i in (0, 1))
    past = [fleet.fishery.rate[: len(layout.years)] for fleet in fleets]
    pattern = np.array([each[each.any(axis=1)][-1] if each.any() else layout.seasons for each in past])
    unfished, mortality = np.maximum(run.biology.natural_mortality[[0, BENCHMARK]] * layout.lengths, 1e-9)
    rates = np.zeros_like(pattern)
    for _ in range(_PASSES):
        fishing = np.einsum("fs,fsrgxa->srgxa", rates, deaths)
        fishing = -np.log(np.maximum(1 - fishing, 1e-9)) if source.pope else fishing
        total = mortality + fishing
        extra, yearly = total - unfished, (total - unfished).sum(axis=0)
        alive = source.unfished_numbers * np.exp(
            yearly - yearly.cumsum(axis=-1) + extra - extra.cumsum(axis=0)
        )
        alive[..., -1] *= (np.expm1(-unfished.sum(axis=0)) / np.expm1(-total.sum(axis=0)))[..., -1]
        exposed = alive * (np.exp(-mortality / 2) if source.pope else -np.expm1(-total) / total)
        per_rate = np.einsum("fs,fsrgxa,srgxa->f", pattern, weights, exposed)
        rates = pattern * (catches / np.maximum(per_rate, 1e-100))[:, None]
        rates *= multiplier / (rates / source.rate_factor).sum()
    return rates
