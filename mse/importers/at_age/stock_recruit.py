"""Stock-recruit curves: their fit to SSB and recruits with lognormal errors, and their keys in a model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.importers.at_age.assessment import StockRecruit

CURVES = ("hockey_stick", "beverton_holt", "ricker", "mean")
FEWEST_YEARS = 5
_POINTS, _PASSES = 201, 4
# The range in which a curve's scale of SSB is sought, as multiples of the lowest and highest SSB.
_RANGES = {
    "hockey_stick": (1.0, 1.0),
    "beverton_holt": (0.001, 10.0),
    "ricker": (0.1, 10.0),
    "mean": (1.0, 1.0),
}


@dataclass(frozen=True)
class StockRecruitFit:
    """Mean recruits are `level` x shape(SSB / `scale`)."""

    curve: str
    level: float
    scale: float
    residuals: Floats
    at_limit: bool

    @property
    def sd(self) -> float:
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def autocorrelation(self) -> float:
        residuals = self.residuals
        return float(residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-12))

    def stock_recruit(self) -> StockRecruit:
        return StockRecruit(
            curve=self.curve,  # type: ignore[arg-type]
            alpha=self.level if self.curve == "mean" else self.level / self.scale,
            beta=1 / self.scale,
            sd=round(self.sd, 4),
            autocorrelation=round(self.autocorrelation, 3),
            bias_correction=True,
        )


def sustains(curve: StockRecruit, ssb_per_recruit: Floats) -> Flags:
    """Whether an unfished stock more than replaces itself at low SSB, for each draw."""
    return np.atleast_1d((curve.alpha * ssb_per_recruit > 1.001) | (curve.curve == "mean"))


def curve_keys(curve: StockRecruit, ssb_per_recruit: Floats) -> dict[str, Any]:
    """The same curve in the keys of `recruitment`, for a stock with this unfished SSB per recruit."""
    slope = curve.alpha * ssb_per_recruit  # recruits that one recruit leaves, at low SSB
    per_recruit = curve.beta * ssb_per_recruit
    match curve.curve:
        case "hockey_stick":
            return {"r0": curve.alpha / curve.beta, "breakpoint": 1 / curve.beta}
        case "beverton_holt":
            return {"r0": (slope - 1) / per_recruit, "steepness": slope / (4 + slope)}
        case "ricker":
            return {"r0": np.log(slope) / per_recruit, "steepness": 0.2 * slope**0.8}
        case "shepherd":
            steepness = 0.2 * slope / (1 + (slope - 1) * 0.2**curve.power)
            return {
                "r0": (slope - 1) ** (1 / curve.power) / per_recruit,
                "steepness": steepness,
                "power": curve.power,
            }
    return {"r0": curve.alpha}


def residuals(curve: StockRecruit, ssb: Floats, recruits: Floats) -> Floats:
    """Log recruits about the curve, (draw, year)."""
    alpha, beta, power = (np.reshape(each, (-1, 1)) for each in (curve.alpha, curve.beta, curve.power))
    level = alpha if curve.curve == "mean" else alpha / beta
    return np.asarray(np.log(recruits / level) - _log_shape(curve.curve, beta * ssb, power))


def fit_curve(curve: str, ssb: Floats, recruits: Floats) -> StockRecruitFit:
    """Least squares on log recruits. For each scale the level has a closed form, so only the scale is sought."""
    limits = np.log([ssb.min(), ssb.max()]) + np.log(_RANGES[curve])
    low, high = limits
    for _ in range(_PASSES):
        scales = np.linspace(low, high, _POINTS)
        ratios = np.log(recruits) - _log_shape(curve, ssb / np.exp(scales)[:, None])
        best = int(ratios.var(axis=1).argmin())
        low, high = scales[max(best - 1, 0)], scales[min(best + 1, _POINTS - 1)]
    level = np.exp(ratios[best].mean() + ratios[best].var() / 2)
    at_limit = curve != "mean" and np.abs(limits - scales[best]).min() < 1e-4
    return StockRecruitFit(
        curve, float(level), float(np.exp(scales[best])), ratios[best] - ratios[best].mean(), bool(at_limit)
    )


def _log_shape(curve: str, x: Floats, power: Floats | float = 1.0) -> Floats:
    if curve == "mean":
        return np.zeros_like(x)
    if curve == "ricker":
        return np.asarray(np.log(x) - x)
    return np.asarray(np.log(np.minimum(x, 1.0) if curve == "hockey_stick" else x / (1 + x**power)))
