"""What a real index's residuals say of its errors, and where that contradicts the errors to be simulated."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from mse.core.arrays import Floats, Integers
from mse.core.inputs import warn
from mse.models.spec import IndexSpec

FEWEST_PAIRS = 5  # to estimate an autocorrelation from
_FEW_VALUES = 10
_RECENT = 6  # values, whose gaps give the spacing
_STRONGEST = 0.98
_SUSPECT_RATIO = 1.5
_SUSPECT_CORRELATION = 0.3


@dataclass(frozen=True)
class SurveyYears:
    years: Integers  # with a value

    @cached_property
    def gap(self) -> int:
        """The commonest number of years between values."""
        return int(np.bincount(np.diff(self.years), minlength=2).argmax()) or 1

    @cached_property
    def pairs(self) -> Integers:
        """The positions of the values whose next one comes after that gap."""
        return np.flatnonzero(np.diff(self.years) == self.gap)

    @property
    def recent_gap(self) -> int:
        gaps = np.diff(self.years[-_RECENT:])
        return int(np.median(gaps)) if gaps.size else 1


def correlation(residuals: Floats, timing: SurveyYears) -> Floats:
    """Between neighbouring values, for each row of (replicate, value)."""
    centred = residuals - residuals.mean(axis=1, keepdims=True)
    products = np.ascontiguousarray(centred[:, timing.pairs] * centred[:, timing.pairs + 1]).mean(axis=1)
    variance = np.square(centred).sum(axis=1) / (centred.shape[1] - 1)
    return np.asarray(np.clip(products / np.maximum(variance, 1e-20), -_STRONGEST, _STRONGEST))


def yearly_autocorrelation(residuals: Floats, timing: SurveyYears) -> Floats:
    found = correlation(residuals, timing)
    return found if timing.gap == 1 else np.maximum(found, 0.0) ** (1 / timing.gap)


def warn_of_contradictions(
    name: str,
    residuals: Floats,
    timing: SurveyYears,
    past: IndexSpec,
    future: IndexSpec,
    errors: dict[str, Floats],
) -> None:
    """`errors` are the `sd` and `autocorrelation` to be simulated. Changes in `projection.with` are deliberate."""
    count, sd = residuals.shape[1], float(np.median(errors["sd"]))
    if future.sd is None and count < _FEW_VALUES:
        most = sd * math.sqrt((count - 1) / chdtri(count - 1, 0.975))
        warn(
            f"the SD of '{name}', {sd:.2g}, is estimated from only {count} values, and could be {most:.2g}. Give 'sd' "
            "if you know it better.",
            past.place("observed"),
        )
    elif future.sd is not None and future.sd == past.sd and count > 2:
        spread = float(np.median(residuals.std(axis=1, ddof=1)))
        low, high = sd * np.sqrt(chdtri(count - 1, [0.975, 0.025]) / (count - 1))
        if not min(low, sd / _SUSPECT_RATIO) <= spread <= max(high, sd * _SUSPECT_RATIO):
            warn(
                f"'{name}' is simulated with an SD of {sd:.2g}, and its real residuals have {spread:.2g}. Remove "
                "'sd' to have it estimated.",
                past.place("sd"),
            )
    if len(timing.pairs) >= FEWEST_PAIRS and future.autocorrelation == past.autocorrelation:
        real, given = (
            float(np.median(each)) for each in (correlation(residuals, timing), errors["autocorrelation"])
        )
        real = real if given < 0 else max(real, 0.0)  # a close fit leaves negative ones by itself
        if abs(real - given**timing.gap) > max(_SUSPECT_CORRELATION, 2 / math.sqrt(len(timing.pairs))):
            yearly = float(np.median(yearly_autocorrelation(residuals, timing)))
            warn(
                f"'{name}' is simulated with an autocorrelation of {given:.2g}, and its real residuals have "
                f"{yearly:.2g}. Write 'autocorrelation: estimate' to use theirs.",
                past.place("autocorrelation"),
            )
    if timing.recent_gap > 1 and "interval" not in future.model_fields_set:
        warn(
            f"'{name}' has come every {timing.recent_gap} years, and is simulated in every year. Add "
            f"'interval: {timing.recent_gap}', or 'interval: 1' if that is meant.",
            past.place("observed"),
        )
