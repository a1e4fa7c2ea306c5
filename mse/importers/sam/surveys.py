"""The surveys of a SAM fit, with their catchabilities and errors."""

from typing import Any

import numpy as np

from mse.core.arrays import Flags, Floats, ratio
from mse.importers.at_age.assessment import Assessment, Errors, SurveyAtAge, SurveyTotal
from mse.importers.sam.fit import CATCH, INDEX_AT_AGE, TOTAL_INDEX, SamFit

_SUM_OF_CATCHES = 7  # a type of fleet
_OTHER_TYPES = {
    5: "tag returns",
    6: "an index of part of the spawning stock",
    80: "seasonal shares of the catch",
}
# By keyBiomassTreat.
_SSB, _FISHABLE, _BIOMASS, _NUMBERS = 0, 2, 5, 6
_MEASURES: dict[float, Any] = {_SSB: "ssb", _FISHABLE: "biomass", _BIOMASS: "biomass", _NUMBERS: "numbers"}
_OTHER_TOTALS: dict[float, str] = {
    1: "an index of catch",
    3: "total catch",
    4: "total landings",
    10: "an index of F",
}
_RECENT = 5  # years, whose conditions a survey keeps


def read_surveys(fit: SamFit, stock: Assessment, warnings: list[str]) -> list[SurveyAtAge | SurveyTotal]:
    """`stock` is the best fit."""
    surveys: list[SurveyAtAge | SurveyTotal] = []
    for fleet, kind in enumerate(fit.types.tolist()):
        treatment = fit.setting("keyBiomassTreat", fleet)
        if kind == INDEX_AT_AGE:
            surveys.append(_at_age(fit, fleet, stock, warnings))
        elif kind == TOTAL_INDEX and treatment in _MEASURES:
            surveys.append(_total(fit, fleet, stock, warnings))
        elif kind not in (CATCH, _SUM_OF_CATCHES):
            what = _OTHER_TOTALS.get(treatment) if kind == TOTAL_INDEX else _OTHER_TYPES.get(kind)
            warnings.append(
                f"{fit.names[fleet]} was left out: it holds {what or f'data of type {kind}'}, which the model does "
                "not simulate as a survey."
            )
    return surveys


def _timing(fit: SamFit, fleet: int) -> float:
    return float(fit.data["sampleTimes"].numbers(len(fit.types))[fleet])


def _powers(fit: SamFit, fleet: int) -> Floats:
    """The exponent on abundance at each age."""
    if "keyQpow" not in fit.conf:
        return np.ones(len(fit.ages))
    return np.exp(np.nan_to_num(fit.keyed("logQpow", fit.keys("keyQpow", fleet))))


def _catchability(fit: SamFit, fleet: int) -> Floats:
    """SAM takes it to be 1 where it has no parameter."""
    return np.exp(np.nan_to_num(fit.keyed("logFpar", fit.keys("keyLogFpar", fleet))))


def _at_age(fit: SamFit, fleet: int, stock: Assessment, warnings: list[str]) -> SurveyAtAge:
    name, timing, observed = fit.names[fleet], _timing(fit, fleet), np.exp(fit.observations(fleet))
    seen, q = np.asarray(~np.isnan(observed).all(axis=0)), _catchability(fit, fleet)
    oldest = fit.data["maxAgePerFleet"].numbers(len(fit.types))[fleet] - fit.ages[0]
    plus_group = bool(fit.setting("maxAgePlusGroup", fleet)) and oldest in np.flatnonzero(seen)[-1:]
    if ((powers := _powers(fit, fleet)) != 1).any():
        alive = stock.alive(timing, timing)[0, -_RECENT:]
        if plus_group:
            alive[:, int(oldest)] = alive[:, int(oldest) :].sum(axis=1)
        q = q * np.exp((powers - 1) * np.log(alive).mean(axis=0))
        warnings.append(
            f"In the fit, the catchability of {name} depends on abundance. Here it stays at that of the last "
            f"{_RECENT} years."
        )
    sd = _sd(fit, fleet, seen, warnings)
    errors = None if sd is None else Errors(sd=sd, age_correlation=_correlation(fit, fleet, seen, warnings))
    return SurveyAtAge(
        name=name,
        timing=timing,
        observed=observed,
        catchability=np.where(seen, q, 0.0),
        errors=errors,
        plus_group=plus_group,
    )


def _total(fit: SamFit, fleet: int, stock: Assessment, warnings: list[str]) -> SurveyTotal:
    treatment, power = fit.setting("keyBiomassTreat", fleet), _powers(fit, fleet)[0]
    sd = _sd(fit, fleet, np.arange(len(fit.ages)) == 0, warnings)
    keys: dict[str, Any] = {"timing": _timing(fit, fleet)}
    if treatment == _SSB and power != 1:
        keys["hyperstability"] = power
    elif treatment in (_SSB, _NUMBERS):  # versions of SAM differ on the time of year of the others
        keys["catchability"] = _catchability(fit, fleet)[0]
    elif treatment == _FISHABLE:
        selectivity = ratio(stock.f, stock.f.sum(axis=2, keepdims=True))
        weight = fit.table("catchMeanWeight", fit.estimates)
        keys = {"timing": 0.5, "selectivity": selectivity, "weight": weight, "independent": False}
    return SurveyTotal(
        name=fit.names[fleet],
        observed=np.exp(fit.observations(fleet)[:, 0]),
        measures=_MEASURES[treatment],
        sd=None if sd is None else sd[0],
        **keys,
    )


def _choice(fit: SamFit, name: str, fleet: int) -> str:
    return "".join(fit.conf[name].texts()[fleet : fleet + 1]) if name in fit.conf else ""


def _sd(fit: SamFit, fleet: int, seen: Flags, warnings: list[str]) -> Floats | None:
    """By age, or None where the fit's errors are of a kind that one SD cannot stand for."""
    name, weights = fit.names[fleet], fit.observations(fleet, "weight")
    sd = np.exp(fit.keyed("logSdLogObs", fit.keys("keyVarObs", fleet)))
    if (weighted := np.flatnonzero((weights > 0).any(axis=1))[-_RECENT:]).size:
        # Older versions have one setting for all fleets.
        given = fit.setting("fixVarToWeight", fleet * (len(fit.settings("fixVarToWeight")) > 1))
        recent = weights[weighted]
        sd = np.sqrt(np.where(recent > 0, recent if given else sd**2 / recent, sd**2))
        sd = np.sqrt(np.nansum(sd**2, axis=0) / np.isfinite(sd).sum(axis=0))
        warnings.append(
            f"The errors of {name} differ by year in the fit. Here they are those of its last years."
        )
    if fit.settings("keyXtraSd").size and fleet + 1 in fit.conf["keyXtraSd"].numbers(None, 4)[:, 0]:
        warnings.append(
            f"The fit gives some observations of {name} an SD of their own. Here all have the survey's usual one."
        )
    linked = "predVarObsLink" in fit.conf and (fit.keys("predVarObsLink", fleet) >= 0).any()
    if linked or _choice(fit, "obsLikelihoodFlag", fleet) == "ALN" or not np.isfinite(sd[seen]).all():
        warnings.append(
            f"The fit has no fixed lognormal SD for {name}, so its errors are those of its residuals."
        )
        return None
    return np.where(seen, sd, 0.0)


def _correlation(fit: SamFit, fleet: int, seen: Flags, warnings: list[str]) -> float:
    """Between neighbouring ages."""
    structure, ages = _choice(fit, "obsCorStruct", fleet), np.flatnonzero(seen)
    if structure not in ("AR", "US") or len(ages) < 2:
        return 0.0
    if structure == "AR":
        keys = fit.conf["keyCorObs"].numbers(len(fit.types), len(fit.ages) - 1)[fleet, ages[0] : ages[-1]]
        pairs = 0.5 ** np.exp(fit.keyed("transfIRARdist", keys))
    else:
        matrix = fit.value["rep"]["obsCov"][fleet]
        covariance = matrix.numbers(matrix.shape[0], matrix.shape[0])
        pairs = covariance.diagonal(1) / np.sqrt(covariance.diagonal()[1:] * covariance.diagonal()[:-1])
    if not (pairs := pairs[np.isfinite(pairs)]).size:
        raise fit.conf.error(f"gives no correlation between the ages of {fit.names[fleet]}. Check the fit.")
    if structure == "US" or np.ptp(pairs) > 0:
        warnings.append(
            f"The errors of {fit.names[fleet]} have correlations of {pairs.min():.2f} to {pairs.max():.2f} between "
            "neighbouring ages in the fit. Here they are AR(1), with the mean of those."
        )
    return float(pairs.mean())
