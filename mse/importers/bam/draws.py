"""Draws from the .cor file of a BAM fit. It has only the parameters, so each draw's history is rebuilt."""

import re
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mse.core.arrays import Floats
from mse.importers.admb2r.uncertainty import Uncertainty, replayed, with_own_catchabilities
from mse.importers.at_age.assessment import Assessment, StockRecruit
from mse.importers.at_age.stock_recruit import residuals
from mse.importers.bam.output import BamOutput
from mse.importers.bam.recruitment import curve_of, needed, stock_recruit

_SAME_DEVIATIONS, _SAME_F = 1e-3, 0.1  # log differences; a fleet's selectivity may peak a little under 1


def drawn_from(best: Assessment, output: BamOutput, uncertainty: Uncertainty, count: int) -> Assessment:
    warnings, kind = list(best.warnings), curve_of(output)
    errors = uncertainty.errors(count, warnings)
    scale = np.exp(errors[:, uncertainty.matching("log_R0", np.log(needed(output, f"{kind}.R0", "R0")))[0]])
    steepness = uncertainty.steepness("steep", needed(output, "BH.steep"), errors) if kind == "BH" else None
    curve, deviations = stock_recruit(output, scale, steepness), _deviations(output, uncertainty, errors)
    assert best.recruitment is not None
    own_curve, own_ssb = best.recruitment, best.spawning_biomass()[None]

    def recruits(step: int, ssb: Floats) -> Floats:
        parents = max(step - best.ages[0], 0)
        change = _log_recruits(curve, ssb[:, parents]) - _log_recruits(own_curve, own_ssb[:, parents])
        return np.asarray(best.numbers[step, 0] * np.exp(change + deviations[:, step]))

    first = best.numbers[0] * scale[:, None]
    first[:, 0] *= np.exp(deviations[:, 0])
    if len(rows := uncertainty.rows("log_dev_Nage", "log_Nage_dev")) == len(best.ages) - 1:
        first[:, 1:] *= np.exp(errors[:, rows])
    drawn = replayed(best, first, _f_factors(best, uncertainty, errors, warnings), recruits)
    warnings.append(
        f"The draws are a normal approximation from {uncertainty.path.name}. Each has its own recruits, F and "
        "stock-recruit curve, but the best fit's selectivity, M and growth. BAM's own ensemble, which also varies "
        "M and the data, is usually wider."
    )
    return with_own_catchabilities(replace(drawn, recruitment=curve, warnings=warnings), best)


def _log_recruits(curve: StockRecruit, ssb: Floats) -> Floats:
    return -residuals(curve, ssb[:, None], np.ones((1, 1)))[:, 0]


def _located(values: Floats, series: Floats) -> tuple[slice, float]:
    """Where in a series by year the values fit best, and their largest difference there."""
    if not 0 < len(values) <= len(series):
        return slice(0), np.inf
    misses = np.nan_to_num(np.abs(sliding_window_view(series, len(values)) - values).max(axis=1), nan=np.inf)
    start = int(misses.argmin())
    return slice(start, start + len(values)), float(misses[start])


def _deviations(output: BamOutput, uncertainty: Uncertainty, errors: Floats) -> Floats:
    """The errors of the recruitment deviations, (draw, year)."""
    found = np.zeros((len(errors), len(output.grid.years)))
    own = np.nan_to_num(output.series(r"logR\.dev").get("logR.dev", found[0]))
    rows = uncertainty.rows("log_dev_rec", "log_rec_dev")
    years, miss = _located(uncertainty.values[rows], own)
    if miss < _SAME_DEVIATIONS:
        found[:, years] = errors[:, rows]
    elif own.any():
        raise uncertainty.error("its recruitment deviations are missing, or are not those of the .rdat file.")
    return found


def _f_factors(
    best: Assessment, uncertainty: Uncertainty, errors: Floats, warnings: list[str]
) -> list[Floats]:
    """Fleets' names differ between the two files, so they are matched by value. Deviations follow their mean."""
    names = uncertainty.names
    means = [row for row, name in enumerate(names[:-1]) if re.match("log_avg_F", name)]
    pairs = [(mean, uncertainty.rows(names[mean + 1])) for mean in means]
    factors = []
    for fleet in best.fleets:
        logs, peak = np.zeros((len(errors), len(best.years))), np.log(fleet.f.max(axis=1))
        fits = [_located(uncertainty.values[mean] + uncertainty.values[rows], peak) for mean, rows in pairs]
        nearest = min(range(len(fits)), key=lambda each: fits[each][1], default=None)
        if nearest is not None and fits[nearest][1] < _SAME_F:
            mean, rows = pairs[nearest]
            logs += errors[:, [mean]]
            logs[:, fits[nearest][0]] += errors[:, rows]
        elif fleet.f.any():
            warnings.append(
                f"Every draw has the best fit's F for {fleet.name}, which was not found in the .cor file."
            )
        factors.append(np.exp(logs))
    return factors
