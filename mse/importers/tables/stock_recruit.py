"""A stock-recruit curve through an assessment's SSB and recruits, with lognormal errors."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, option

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

    def section(self, ssb_per_recruit: float) -> dict[str, Any]:
        """The keys of `recruitment`, for a stock with this unfished SSB per recruit."""
        slope = self.level / self.scale * ssb_per_recruit  # recruits that one recruit leaves, at low SSB
        if self.curve != "mean" and slope <= 1.001:
            raise InputError(
                f"on the {self.curve} curve that fits these recruits, the stock cannot replace itself even "
                "without fishing. Check M and the weights, or choose 'mean'.",
                option("recruitment"),
            )
        shapes = {
            "mean": {"r0": self.level},
            "hockey_stick": {"r0": self.level, "breakpoint": self.scale},
            "beverton_holt": {"r0": self.level * (1 - 1 / slope), "steepness": slope / (4 + slope)},
            "ricker": {
                "r0": float(self.scale * np.log(slope)) / ssb_per_recruit,
                "steepness": 0.2 * slope**0.8,
            },
        }
        errors = {
            "sd": round(self.sd, 4),
            "autocorrelation": round(self.autocorrelation, 3),
            "bias_correction": True,
        }
        return {"curve": self.curve, **shapes[self.curve], **errors}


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


def _log_shape(curve: str, x: Floats) -> Floats:
    if curve == "mean":
        return np.zeros_like(x)
    if curve == "ricker":
        return np.asarray(np.log(x) - x)
    return np.asarray(np.log(x / (1 + x) if curve == "beverton_holt" else np.minimum(x, 1.0)))
