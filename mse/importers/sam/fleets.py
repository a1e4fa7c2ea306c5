"""The catch fleets of a SAM fit."""

import numpy as np

from mse.core.arrays import Floats, Integers, ratio
from mse.importers.at_age.assessment import Errors, Fleet
from mse.importers.sam.fit import Estimates, SamFit

_INDEPENDENT, _COMPOUND, _AR1 = 0, 1, 2  # values of corFlag


def read_fleets(fit: SamFit, estimates: Estimates, warnings: list[str]) -> list[Fleet]:
    correlations, fleets = iter(np.tanh(fit.parameter("itrans_rho")).tolist()), []
    for fleet in fit.catch_fleets:
        states = fit.positions(fit.keys("keyLogFsta", fleet), estimates["logF"].shape[2], "logF")
        padded = np.pad(
            np.exp(estimates["logF"]), ((0, 0), (0, 0), (0, 1))
        )  # for the ages that are not fished
        kind = fit.setting("corFlag", fleet)
        correlated = kind in (_COMPOUND, _AR1) and len(set(states[states >= 0])) > 1
        landed, landings_weight, discard_weight = _landings_and_discards(fit, estimates, fleet)
        fleets.append(
            Fleet(
                name=fit.names[fleet],
                f=padded[..., states] * _share_of_year(fit, fleet, warnings),
                landed_fraction=landed,
                landings_weight=landings_weight,
                discard_weight=discard_weight,
                reported_fraction=_reported_fraction(fit),
                steps=_steps(fit, fleet, states, next(correlations, np.nan) if correlated else 0.0, warnings),
            )
        )
    return fleets


def _share_of_year(fit: SamFit, fleet: int, warnings: list[str]) -> float:
    """SAM's F is a rate while the fleet fishes, which may be for part of the year."""
    start, end = (
        fit.data[name].numbers(len(fit.types))[fleet] if name in fit.data else usual
        for name, usual in (("sampleTimesStart", 0.0), ("sampleTimesEnd", 1.0))
    )
    if not end > start:  # no period is given
        start, end = 0.0, 1.0
    if end - start != 1 or len(fit.settings("seasonTimes")) > 2:
        warnings.append(
            f"In the fit, '{fit.names[fleet]}' fishes by season. Here its F is spread over the whole year."
        )
    return float(end - start)


def _landings_and_discards(fit: SamFit, estimates: Estimates, fleet: int) -> tuple[Floats, Floats, Floats]:
    caught = fit.table("catchMeanWeight", estimates, fleet)
    landed, *weights = (
        fit.table(name, estimates, fleet) for name in ("landFrac", "landMeanWeight", "disMeanWeight")
    )
    landed = np.where(landed < 0, 0.0, landed)  # as SAM reads a negative one
    landings, discards = (np.where(each > 0, each, caught) for each in weights)
    if "logCW" not in estimates:
        return landed, landings, discards
    # SAM estimates the weight of the catch alone, so its two parts are scaled to agree with that.
    scale = ratio(caught, landed * landings + (1 - landed) * discards, otherwise=1.0)
    return landed, landings * scale, discards * scale


def _reported_fraction(fit: SamFit) -> Floats:
    fraction = np.ones((len(fit.years), len(fit.ages)))
    if fit.setting("noScaledYears"):
        years = fit.conf["keyScaledYears"].integers(None).tolist()
        scales = fit.keyed("logScale", fit.conf["keyParScaledYA"].numbers(len(years), len(fit.ages)))
        for year, scale in zip(years, scales, strict=True):
            if year in fit.years:
                fraction[fit.years.index(year)] = np.exp(-np.nan_to_num(scale))
    return fraction


def _steps(fit: SamFit, fleet: int, states: Integers, rho: float, warnings: list[str]) -> Errors | None:
    kind, name = fit.setting("corFlag", fleet), fit.names[fleet]
    if kind not in (_INDEPENDENT, _COMPOUND, _AR1) or (fit.settings("keyLogFrho") >= 0).any():
        warnings.append(
            f"The F of '{name}' is not a random walk in the fit, so its process is not brought over."
        )
        return None
    fished = states >= 0
    if len(set(states[fished])) < 2:
        return None  # its selectivity cannot change
    # Ages that share a state have the SD of the youngest.
    youngest = (states[:, None] == states).argmax(axis=1)
    sd = np.exp(fit.keyed("logSdLogFsta", fit.keys("keyVarF", fleet)[youngest]))
    sd = np.where(fished, sd, sd[fished][0])
    if len(set(states[fished])) < fished.sum():
        warnings.append(
            f"In the fit, some ages share the F of '{name}'. If selectivity walks here, they drift apart."
        )
    if kind != _COMPOUND:
        return Errors(sd=sd, age_correlation=rho)
    if np.ptp(sd) > 0:
        warnings.append(
            f"The steps in the F of '{name}' have one correlation for all ages, which is approximated here."
        )
    # The part of a step that all ages share leaves selectivity as it is. The rest is independent.
    return Errors(sd=sd * np.sqrt(1 - rho))
