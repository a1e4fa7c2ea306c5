"""What becomes of the fish that a fleet catches, year by year.

The report gives this in full only for one year of the forecast. For other years it has the totals, the dead
numbers at age and perhaps the kept ones. That year's pattern is changed only as far as those call for.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from mse.core.arrays import Flags, Floats, ratio
from mse.readers.ss3.fleets import Fishery
from mse.readers.ss3.run import Run

_TINY = 1e-3  # a smaller share is lost in the report's rounding
_ROUNDING = 1e-4
_MOSTLY_DIE = 0.95  # beyond this release mortality, the deaths say little of what was kept
_SHIFT, _HALVINGS = 25.0, 40
_FISH = (2, 3, 4, 5)  # the axes to sum over, for a year and season


class Releases(NamedTuple):
    """Schedules."""

    retention: Floats
    mortality: Floats
    landed_weight: Floats
    discard_weight: Floats
    approximate: bool  # whether the history's retention at age is a guess that fits the totals


def releases(run: Run, fishery: Fishery) -> Releases:
    at_age, shape, years = fishery.forecast_at_age, fishery.selectivity.shape, slice(len(fishery.rate))
    caught, kept, dead = (at_age[name] for name in ("sel_nums", "sel*ret_nums", "dead_nums"))
    released = caught - kept > _TINY * caught
    mortality = np.broadcast_to(_smoothed(_where(released, dead - kept, caught - kept, np.nan)), shape).copy()
    retention = np.broadcast_to(ratio(kept, caught, 1.0).clip(0, 1), shape).copy()
    # Kept fish are heavier than released ones by this share of the mean weight.
    difference = ratio(at_age["sel*ret*wt"], kept) - ratio(
        at_age["sel*wt"] - at_age["sel*ret*wt"], caught - kept
    )
    gap = _where(released & (kept > 0), difference, ratio(at_age["sel*wt"], caught), 0.0)

    totals = {name: each.reshape(*each.shape, 1, 1, 1, 1) for name, each in fishery.catches.items()}
    caught = _caught(run, fishery)
    mortality[years] = _with_yearly_level(mortality[years], totals)
    deaths = _where(caught > 0, fishery.caught_at_age.get("dead", np.nan * caught), caught, np.nan)
    found = _retention_at_age(fishery, deaths, mortality[years])
    retention[years] = _changed(retention[years], found.clip(0, 1), _TINY / 2)
    biomass = caught * fishery.weight[years]
    share = ratio(totals["retain(b)"], totals["sel(b)"])
    misses = np.abs(_landed_share(retention[years], gap[years], biomass) - share) > _TINY
    guessed = misses & (totals["sel(b)"] > 0) & np.isnan(found).all(axis=_FISH, keepdims=True)
    if guessed.any():
        retention[years] = np.where(
            guessed, _shifted(retention[years], gap[years], biomass, share), retention[years]
        )
    lost = 1 - retention[years]
    implied = _where(lost > 20 * _TINY, deaths - retention[years], lost, np.nan)
    mortality[years] = _changed(mortality[years], implied.clip(0, 1), 10 * _TINY)

    landed, discarded = (fishery.weight * each for each in _weights(retention, gap))
    landed[years] *= _to_total(
        caught * retention[years] * landed[years], totals["retain(b)"], totals["dead(b)"]
    )
    dead_discards = totals["dead(b)"] - totals["retain(b)"]
    discarded[years] *= _to_total(
        caught * lost * mortality[years] * discarded[years], dead_discards, totals["dead(b)"]
    )
    return Releases(
        retention,
        mortality.clip(0, 1),
        landed,
        discarded,
        bool(guessed[: len(run.source.layout.years)].any()),
    )


def _caught(run: Run, fishery: Fishery) -> Floats:
    """Numbers at age before any release, through the history and the forecast."""
    source, years, area = run.source, slice(len(fishery.rate)), slice(fishery.area, fishery.area + 1)
    if source.pope:
        exposed = source.numbers * np.exp(-run.biology.natural_mortality[years] * source.layout.lengths / 2)
    else:
        exposed = source.numbers * ratio(-np.expm1(-source.total_mortality), source.total_mortality, 1.0)
    return np.asarray(
        fishery.rate[..., None, None, None, None] * fishery.selectivity[years] * exposed[:, :, area]
    )


def _with_yearly_level(mortality: Floats, totals: dict[str, Floats]) -> Floats:
    """Release mortality changes seldom, so a year's total replaces the pattern only where they disagree."""
    lost = totals["sel(n)"] - totals["retain(n)"]
    yearly = _where(lost > _TINY * totals["sel(n)"], totals["dead(n)"] - totals["retain(n)"], lost, np.nan)
    low, high = mortality.min(axis=_FISH, keepdims=True), mortality.max(axis=_FISH, keepdims=True)
    return np.where((yearly < low - 0.02) | (yearly > high + 0.02), yearly.round(3), mortality)


def _retention_at_age(fishery: Fishery, deaths: Floats, mortality: Floats) -> Floats:
    """From the kept numbers, or else from the `deaths` for each fish caught. NaN where neither tells."""
    implied = _where(mortality < _MOSTLY_DIE, deaths - mortality, 1 - mortality, np.nan)
    if "ret" not in fishery.caught_at_age or "sel" not in fishery.caught_at_age:
        return implied
    caught, kept = fishery.caught_at_age["sel"], fishery.caught_at_age["ret"]
    return np.where(caught > 0, ratio(kept, caught), implied)


def _weights(retention: Floats, gap: Floats) -> tuple[Floats, Floats]:
    """Weights of a kept and a released fish, relative to a caught one. Their mean is 1; neither is negative."""
    gap = np.clip(gap, -1 / np.maximum(1 - retention, 1e-12), 1 / np.maximum(retention, 1e-12))
    return np.maximum(1 + (1 - retention) * gap, 0), np.maximum(1 - retention * gap, 0)


def _landed_share(retention: Floats, gap: Floats, biomass: Floats) -> Floats:
    landed = biomass * retention * _weights(retention, gap)[0]
    return ratio(*(each.sum(axis=_FISH, keepdims=True) for each in (landed, biomass)))


def _shifted(retention: Floats, gap: Floats, biomass: Floats, share: Floats) -> Floats:
    """`retention`, moved on the logit scale until it lands `share` of the catch."""
    base, low, high = (
        logit(retention.clip(1e-6, 1 - 1e-6)),
        np.full(share.shape, -_SHIFT),
        np.full(share.shape, _SHIFT),
    )
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        too_low = _landed_share(expit(base + middle), gap, biomass) < share
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return np.asarray(expit(base + low))


def _to_total(at_age: Floats, total: Floats, dead: Floats) -> Floats:
    """The factor on a mean weight that makes the catch `at_age` add up to the report's `total`, where that matters."""
    ours = at_age.sum(axis=_FISH, keepdims=True)
    return _where(np.abs(ours - total) > _ROUNDING * dead, np.maximum(total, 0), ours, 1.0)


def _smoothed(mortality: Floats) -> Floats:
    """Fills the gaps, and gives one value where the differences are only rounding."""
    known = mortality[np.isfinite(mortality)]
    return _changed(np.array(round(float(np.median(known)), 3) if known.size else 1.0), mortality, 5 * _TINY)


def _changed(values: Floats, found: Floats, tolerance: float) -> Floats:
    """`found`, where it is known and differs by more than that."""
    return np.where(np.abs(found - values) > tolerance, found, values)


def _where(usable: Flags, top: Floats, bottom: Floats, otherwise: float) -> Floats:
    return np.where(usable, ratio(top, bottom, otherwise), otherwise)
