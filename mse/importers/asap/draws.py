"""The uncertainty of an ASAP fit. Its .cor and .std files have SSB, recruits and mean F for every year."""

from dataclasses import replace

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.importers.admb2r.uncertainty import (
    Uncertainty,
    replayed,
    with_own_catchabilities,
    without_draws,
)
from mse.importers.asap.assessment import stock_recruit, with_reference_points
from mse.importers.at_age.assessment import Assessment, Errors
from mse.readers.r import RValue

_MSY = {"MSY": "MSY", "Bmsy": "SSBmsy_report", "Fmsy": "Fmsy_report"}
_TOGETHER = 0.999  # the correlation between ages at which all numbers have one error


def with_uncertainty(
    best: Assessment, fit: RValue, uncertainty: Uncertainty | None, count: int
) -> tuple[Assessment, Assessment | None]:
    """The best fit, and its draws if there are correlations."""
    if uncertainty is None:
        return without_draws(best, count), None
    warnings = list(best.warnings)
    rows = uncertainty.matching("SSB", best.ssb)
    points = {key: uncertainty.values[row] for key, name in _MSY.items() for row in uncertainty.rows(name)}
    best = replace(with_reference_points(best, points), log_ssb_sd=uncertainty.deviations[rows] / best.ssb)
    if uncertainty.has_correlations:
        return best, _drawn(best, fit, uncertainty, uncertainty.errors(count, warnings), warnings)
    warnings.append(
        f"{uncertainty.path.name} has no correlations, so the only uncertainty is one error in all the last "
        "year's numbers, with the SD of its SSB. Put the run's .cor file beside it for draws."
    )
    errors = Errors(sd=best.log_ssb_sd[-1], age_correlation=_TOGETHER)
    return replace(best, numbers_errors=errors, warnings=warnings), None


def _drawn(
    best: Assessment, fit: RValue, uncertainty: Uncertainty, errors: Floats, warnings: list[str]
) -> Assessment:
    def factors(name: str, values: Floats) -> Floats:
        """Lognormal, since none of these can be negative."""
        return np.asarray(np.exp(errors[:, uncertainty.matching(name, values)] / np.maximum(values, 1e-100)))

    def logs(name: str, size: int) -> Floats:
        rows: Integers = uncertainty.rows(name)  # a parameter that is fixed has none
        return errors[:, rows] if len(rows) == size else np.zeros((len(errors), size))

    recruits = best.numbers[:, 0] * factors("recruits", best.numbers[:, 0])
    older = best.numbers[0, 1:] * np.exp(logs("log_N_year1_devs", len(best.ages) - 1))
    f = factors("Freport", fit["F.report"].numbers(len(best.years)))
    first = np.column_stack([recruits[:, 0], older])
    drawn = replayed(best, first, [f] * len(best.fleets), lambda step, _: recruits[:, step])
    # What is left of the error in SSB is that of selectivity, which the draws do not have.
    rest = best.ssb * factors("SSB", best.ssb) / drawn.spawning_biomass()
    steepness = uncertainty.steepness("SR_steepness", fit["SR.parms"]["SR.steepness"].number(), errors)
    warnings.append(
        f"The draws are a normal approximation from {uncertainty.path.name}. Each has its own SSB, recruits, F and "
        "stock-recruit curve, but the best fit's selectivity and mix of fleets."
    )
    drawn = replace(
        drawn,
        numbers=drawn.numbers * rest[..., None],
        recruitment=stock_recruit(fit["SR.parms"], np.exp(logs("log_SR_scaler", 1)[:, 0]), steepness),
        warnings=warnings,
    )
    return with_own_catchabilities(drawn, best)
