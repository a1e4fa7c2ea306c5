"""What becomes of the fish that a fleet catches, year by year.

The report gives this in full only for the forecast. For other years it has the totals, and perhaps the numbers
at age; the rest follows from the forecast's pattern.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from mse.core.arrays import Flags, Floats
from mse.readers.ss3.fleets import Fishery
from mse.readers.ss3.layout import FORECAST, HISTORY
from mse.readers.ss3.report import Assessment

_TINY = 1e-3  # a smaller share is lost in the report's rounding
_SHIFT, _HALVINGS = 25.0, 40


class Releases(NamedTuple):
    retention: Floats
    mortality: Floats
    landed_weight: Floats
    discard_weight: Floats
    approximate: bool


def releases(source: Assessment, fishery: Fishery) -> Releases:
    at_age, shape = fishery.forecast_at_age, fishery.selectivity.shape
    caught, kept, dead = (at_age[name] for name in ("sel_nums", "sel*ret_nums", "dead_nums"))
    mortality = _ratio(dead - kept, caught - kept, np.nan, caught - kept > _TINY * caught)
    mortality = np.broadcast_to(_smoothed(mortality), shape).copy()
    retention = np.broadcast_to(_ratio(kept, caught, 1.0).clip(0, 1), shape).copy()

    # Kept fish are heavier than released ones by this share of the mean weight.
    landed = _ratio(at_age["sel*ret*wt"], kept, 0.0)
    released = _ratio(at_age["sel*wt"] - at_age["sel*ret*wt"], caught - kept, 0.0)
    clear = (caught - kept > _TINY * caught) & (kept > 0)
    gap = _ratio(landed - released, _ratio(at_age["sel*wt"], caught, 0.0), 0.0, clear)

    totals = fishery.catches
    lost = totals["sel(n)"] - totals["retain(n)"]
    yearly = _ratio(totals["dead(n)"] - totals["retain(n)"], lost, np.nan, lost > _TINY * totals["sel(n)"])
    known = np.flatnonzero(np.isfinite(yearly))
    # Release mortality changes seldom, so the year's total replaces the forecast's only where they disagree.
    for year in known:
        if not mortality[year].min() - 0.02 <= yearly[year] <= mortality[year].max() + 0.02:
            mortality[year] = round(float(yearly[year]), 3)

    forecast, approximate = retention[FORECAST].copy(), False
    if fishery.discard_at_age:
        caught, kept = fishery.discard_at_age["sel"], fishery.discard_at_age["ret"]
        retention[HISTORY] = _ratio(kept, caught, retention[HISTORY]).clip(0, 1)
    else:
        mid_year = source.numbers * np.exp(-source.natural_mortality[HISTORY] / 2)
        biomass = mid_year * (fishery.selectivity * fishery.weight)[HISTORY]
        for year in np.flatnonzero(totals["sel(b)"] > 0):
            share = totals["retain(b)"][year] / totals["sel(b)"][year]
            if abs(_landed_share(forecast, gap, biomass[year]) - share) > _TINY:
                retention[year], approximate = _shifted(forecast, gap, biomass[year], share), True
    landed, released = _weights(retention, gap)
    return Releases(
        retention, mortality.clip(0, 1), fishery.weight * landed, fishery.weight * released, approximate
    )


def _weights(retention: Floats, gap: Floats) -> tuple[Floats, Floats]:
    """Weights of a kept and a released fish, relative to a caught one. Their mean is 1; neither is negative."""
    gap = np.clip(gap, -1 / np.maximum(1 - retention, 1e-12), 1 / np.maximum(retention, 1e-12))
    return np.maximum(1 + (1 - retention) * gap, 0), np.maximum(1 - retention * gap, 0)


def _landed_share(retention: Floats, gap: Floats, biomass: Floats) -> float:
    return float((biomass * retention * _weights(retention, gap)[0]).sum() / max(biomass.sum(), 1e-300))


def _shifted(retention: Floats, gap: Floats, biomass: Floats, share: float) -> Floats:
    """`retention`, moved on the logit scale until it lands `share` of the catch."""
    base, low, high = logit(retention.clip(1e-6, 1 - 1e-6)), -_SHIFT, _SHIFT
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        too_low = _landed_share(expit(base + middle), gap, biomass) < share
        low, high = (middle, high) if too_low else (low, middle)
    return np.asarray(expit(base + low))


def _smoothed(mortality: Floats) -> Floats:
    """Fills the gaps, and gives one value where the differences are only rounding."""
    known = mortality[np.isfinite(mortality)]
    middle = round(float(np.median(known)), 3) if known.size else 1.0
    return np.where(np.abs(np.nan_to_num(mortality, nan=middle) - middle) > 0.005, mortality, middle)


def _ratio(top: Floats, bottom: Floats, otherwise: Floats | float, where: Flags | bool = True) -> Floats:
    usable = (bottom > 0) & where
    return np.where(usable, top / np.where(usable, bottom, 1.0), otherwise)
