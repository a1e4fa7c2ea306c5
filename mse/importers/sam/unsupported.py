"""Refuses, by name, the settings of SAM that a fit file cannot express."""

from collections.abc import Iterator

import numpy as np

from mse.core.errors import first_few
from mse.readers.sam_settings import SamSettings, Setting

CURVES = {0: "random_walk", 1: "ricker", 2: "beverton_holt", 3: "mean"}  # by stockRecruitmentModelCode
_WRITTEN = (
    *("minAge", "maxAge", "maxAgePlusGroup", "fbarRange", "stockRecruitmentModelCode", "constRecBreaks"),
    *("keyLogFsta", "keyVarF", "corFlag", "keyVarLogN", "noScaledYears", "keyScaledYears", "keyParScaledYA"),
    *("keyLogFpar", "keyVarObs", "obsCorStruct", "keyCorObs", "obsLikelihoodFlag", "keyBiomassTreat"),
    "fixVarToWeight",
)
# These act only together with a setting that is refused.
_IDLE = (
    *("keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean", "keyCatchWeightObsVar"),
    *("keyMatureMean", "keyMortalityMean", "keyMortalityObsVar", "hockeyStickCurve"),
    *("seasonFirstYear", "seasonFixedEffect"),
)
_OFF: dict[str, list[float]] = {"seasonTimes": [0, 1], "isFishingSeason": [1]}
_ASKS_FOR = {
    "keyQpow": "catchability that depends on abundance",
    **dict.fromkeys(("fracMixF", "fracMixN", "fracMixObs"), "errors with heavy tails"),
    "predVarObsLink": "SDs that depend on the prediction",
    "keyXtraSd": "extra SDs for single observations",
    "stockWeightModel": "a model of the stock's weights",
    "catchWeightModel": "a model of the catch's weights",
    "matureModel": "a model of maturity",
    "mortalityModel": "a model of natural mortality",
    "logNMeanAssumption": "predictions of the mean or the mode of the numbers",
    "initState": "parameters for the first year's states",
    "keyVarLogP": "indices of parts of the spawning stock",
    "recruitmentAutocorrelation": "SAM's autoregressive recruitment",
    **dict.fromkeys(("keyLogFmu", "keyLogFrho"), "SAM's mean-reverting F"),
    **dict.fromkeys(("keyLogFseason", *_OFF), "seasons"),
}


def refuse_unsupported(settings: SamSettings) -> None:
    found = list(_unsupported(settings))
    if found:
        (name, what, mend), others = found[0], [name for name, _, _ in found[1:]]
        also = f" Nor can it express {first_few(others, 12)}, as set here." if others else ""
        raise settings[name].error(
            f"this asks for {what}, which a fit file cannot express. To fit the stock without, {mend}.{also}"
        )


def _unsupported(settings: SamSettings) -> Iterator[tuple[str, str, str]]:
    """Each setting's name, what it asks for, and how to turn that off."""
    states = settings["keyLogFsta"]
    if (Setting(states.place, states.rows[1:]).codes() >= 0).any():
        yield "keyLogFsta", "several catch fleets", "add up their catches, and give F to the first row alone"
    if settings["maxAgePlusGroup"].codes()[:1].tolist() != [1]:
        yield "maxAgePlusGroup", "a stock with no plus group", "set its first value to 1"
    if (flags := settings["corFlag"].codes()[:1].tolist()) not in ([0], [1], [2]):
        yield "corFlag", f"the process of F with code {flags[0] if flags else 'NA'}", "set it to 0, 1 or 2"
    if (curve := settings["stockRecruitmentModelCode"].code()) not in CURVES:
        yield "stockRecruitmentModelCode", f"the recruitment with code {curve}", "set it to 0, 1, 2 or 3"
    if CURVES.get(curve) == "mean" and settings.optional("constRecBreaks").words:
        yield "constRecBreaks", "SAM's periods of mean recruitment", "leave it empty"
    for name, allowed in (("obsCorStruct", ("ID", "AR")), ("obsLikelihoodFlag", ("LN",))):
        if others := [word for word in settings.optional(name).words if word not in (*allowed, "NA", "")]:
            yield name, f"errors of the kind {others[0][:60]}", f"set it to {' or '.join(allowed)}"
    for name, setting in settings.by_name.items():
        if name not in (*_WRITTEN, *_IDLE) and not _is_off(name, setting):
            off = " ".join(map(str, _OFF.get(name, [-1 if _holds_keys(name) else 0])))
            mend = "remove it" if name == "keyXtraSd" or name not in _ASKS_FOR else f"set it to {off}"
            yield name, _ASKS_FOR.get(name, "something that this import does not know"), mend


def _holds_keys(name: str) -> bool:
    """In these, 0 points to the first parameter, and a negative number to none."""
    return name.startswith("key") or name == "predVarObsLink"


def _is_off(name: str, setting: Setting) -> bool:
    values = setting.numbers()
    values = values[~np.isnan(values)]
    if name in _OFF:
        return values.tolist() in ([], _OFF[name])
    return bool((values < 0).all() if _holds_keys(name) else (values == 0).all())
