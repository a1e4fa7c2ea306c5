"""The errors in recruitment and survival of a SAM fit, and its stock-recruit curve."""

from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.importers.at_age.assessment import Errors, StockRecruit
from mse.importers.sam.fit import SamFit

_MEAN, _MODE = 1, 2  # values of logNMeanAssumption, which is otherwise the median
# By stockRecruitmentModelCode: the number of parameters of those that the model has, or nearly has.
_PARAMETERS = {0: 0, 1: 2, 2: 2, 3: 1, 60: 3, 61: 2, 62: 2, 63: 3, 66: 3, 70: 2}
_ROUNDED = {60: "logistic hockey stick", 63: "bent hyperbola", 70: "smooth hockey stick"}
_OTHERS = {
    **dict.fromkeys((64, 65), "a power law"),
    67: "the Hassell-Deriso curve",
    68: "the Saila-Lorda curve",
    69: "a sigmoidal Beverton-Holt curve",
    **dict.fromkeys(range(90, 94), "a spline"),
    **dict.fromkeys((50, 51, 52, *range(200, 500)), "a depensatory curve"),
}


def _process_sd(fit: SamFit) -> Floats:
    return np.exp(fit.keyed("logSdLogN", fit.conf["keyVarLogN"].numbers(len(fit.ages))))


def read_survival(fit: SamFit) -> Errors:
    sd = _process_sd(fit)
    return Errors(sd=np.r_[sd[1], sd[1:]], bias_correction=fit.setting("logNMeanAssumption", 1) == _MEAN)


def read_recruitment(fit: SamFit, parameters: Floats, warnings: list[str]) -> StockRecruit | None:
    """`parameters` are (draw, parameter). None leaves the curve to be fitted."""
    code, sd = fit.conf["stockRecruitmentModelCode"].integer(), _process_sd(fit)[0]
    if code not in _PARAMETERS or fit.parameter("logFecundityScaling").any():
        what = "a curve of egg production" if code in _PARAMETERS else _OTHERS.get(code, "of an unknown kind")
        warnings.append(f"The fit's recruitment is {what} (code {code}), which the import cannot bring over.")
        return None
    if parameters.shape[1] < _PARAMETERS[code]:
        raise fit.pl.error(
            f"lacks parameters of its recruitment, whose code is {code}. Check that it is whole."
        )
    if code in _ROUNDED:
        warnings.append(f"The fit's recruitment is a {_ROUNDED[code]}. Here its corner is sharp.")
    if code == 3 and parameters.shape[1] > 1:
        warnings.append("The fit's mean recruitment changes between periods. The last period's goes on here.")
    if _MODE in fit.settings("logNMeanAssumption"):
        warnings.append("The fit predicts the mode of the numbers. Here that prediction is their median.")
    errors: dict[str, Any] = {"sd": sd, "bias_correction": fit.setting("logNMeanAssumption") == _MEAN}
    if fit.parameter("rec_transphi").size:
        warnings.append(
            "The fit's recruitment errors are autoregressive. Here they are AR(1), as its residuals show."
        )
        errors["sd"] = None
    return StockRecruit(**(errors | _curve(code, np.exp(parameters).T, sd, errors["bias_correction"])))


def _curve(code: int, values: Floats, sd: float, corrected: bool) -> dict[str, Any]:
    """`values` are the exponentials of SAM's parameters."""
    match code:
        case 0:
            return {"curve": "random_walk"}
        case 1 | 2:
            return {
                "curve": "ricker" if code == 1 else "beverton_holt",
                "alpha": values[0],
                "beta": values[1],
            }
        case 3:
            return {"curve": "mean", "alpha": values[-1]}
        case 60:
            return {"curve": "hockey_stick", "alpha": values[0], "beta": 1 / values[1]}
        case 61 | 70:
            return {"curve": "hockey_stick", "alpha": values[0] / values[1], "beta": 1 / values[1]}
        case 63:
            return {"curve": "hockey_stick", "alpha": 2 * values[1], "beta": 1 / values[0]}
        case 66:
            return {"curve": "shepherd", "alpha": values[0], "beta": 1 / values[1], "power": values[2]}
    # AR(1) about a level. SAM's SD, and any correction for bias, are those of the innovations.
    rho = (values[1] - 1) / (values[1] + 1)
    median = values[0] * np.exp(-corrected * sd**2 / 2 / (1 - rho))
    stationary = sd / np.sqrt(1 - rho**2)
    return {
        "curve": "mean",
        "alpha": median,
        "sd": stationary,
        "autocorrelation": rho,
        "bias_correction": False,
    }
