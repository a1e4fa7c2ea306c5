"""Draws from the normal approximation at the best fit of a Stock Synthesis run.

The covariance has the parameters together with SSB, recruits and B0, so these are all drawn at once. What
uncertain growth or selectivity does to the stock is therefore in the draws, though the model cannot apply it.
"""

import math
import re
from pathlib import Path

import numpy as np
from scipy.special import erf, erfinv

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place
from mse.importers.normal_draws import normal_draws
from mse.importers.ss3.selectivity import REPORTED_AT_AGE
from mse.readers.ss3.covariance import Covariance, read_covariance
from mse.readers.ss3.posterior import Posterior
from mse.readers.ss3.run import Run

# Parameters that only the likelihood or the forecast needs, or that the catches replace.
OF_NO_USE = re.compile(r"ForeRecr_|Impl_err_|F_fleet_|(Ln)?Q_|ln\((DM|EffN)|AgeKeyParm|TG_")
_AMOUNT = re.compile(r"(ssb|recr)_(virgin|initial|\d+)")
_DEVIATION = re.compile(r"\w+_(?:RecrDev_(\d+)|InitAge_\d+)")
_WIDEST = 3
_NARROWED = 0.9  # of a standard deviation


def covariance_of(run: Run, path: Path) -> Covariance:
    source = run.source

    def wanted(label: str) -> object:
        if amount := _AMOUNT.fullmatch(label):
            return not amount[2].isdecimal() or int(amount[2]) < source.layout.years.stop
        return REPORTED_AT_AGE.fullmatch(label) or (label in source.parameters and not OF_NO_USE.match(label))

    covariance, last = read_covariance(source, path, wanted), source.layout.years[-1]
    if f"ssb_{last}" not in covariance.labels:
        raise InputError(
            f"there is no uncertainty for SSB in {last}. Check that the fit converged, and that starter.ss asks "
            "for the standard deviations of all years.",
            Place(path),
        )
    for label, sd in zip(covariance.labels, covariance.deviations, strict=True):
        scale = (
            source.derived[label]
            if _AMOUNT.fullmatch(label)
            else 1
            if _DEVIATION.fullmatch(label)
            else math.inf
        )
        if sd > _WIDEST * scale:
            raise InputError(
                f"{label} is so uncertain (an SD of over {_WIDEST} in its log) that a normal approximation means "
                "nothing. Check that the fit converged, or use MCMC.",
                Place(path),
            )
    return covariance


def approximate(run: Run, covariance: Covariance, count: int, warnings: list[str]) -> Posterior:
    source, best = run.source, run.source.parameters | run.source.derived
    bounds = source.bounds() | {label: (0.0, 1.0) for label in best if REPORTED_AT_AGE.fullmatch(label)}
    bounds["SR_BH_steep"] = tuple(np.clip(bounds.get("SR_BH_steep", (0, 1)), 0.2, 1))
    deviations = dict(zip(covariance.labels, covariance.deviations.tolist(), strict=True))
    drawn, narrowed = {}, []
    every = _scores(covariance, count, f"ssb_{source.layout.years[-1]}", warnings)
    for label, scores in zip(covariance.labels, every.T, strict=True):
        limits = (math.nan,) * 2 if _DEVIATION.fullmatch(label) else bounds.get(label, (math.nan,) * 2)
        in_logs = _AMOUNT.fullmatch(label) or (label.startswith(("NatM", "SR_sigmaR")) and limits[0] >= 0)
        if in_logs and best[label] > 0:
            low, high = np.log(np.divide(limits, best[label]))
            sd = deviations[label] / best[label]
            drawn[label] = best[label] * np.exp(steps := _within(scores, sd, low, high))
        else:
            sd = deviations[label]
            steps = _within(scores, sd, limits[0] - best[label], limits[1] - best[label])
            drawn[label] = best[label] + steps
        if label.startswith(("NatM", "SR_")) and steps.std() < _NARROWED * sd:
            narrowed.append(label)
    if run.spawn_recruit.function != 4:
        _keep_mean_recruits(drawn, deviations)
    warnings.append(
        "The draws are a normal approximation at the best fit, which misses any skew of the real posterior. Prefer "
        "MCMC where the tails decide the advice."
        + f" Bounds make {', '.join(narrowed)} vary less than the source's standard deviation."
        * bool(narrowed)
    )
    certain = {name: np.full(count, best[name]) for name in source.derived if _AMOUNT.fullmatch(name)}
    return Posterior(
        covariance.path,
        count,
        parameters={label: each for label, each in drawn.items() if label in source.parameters},
        derived=certain | {label: each for label, each in drawn.items() if label not in source.parameters},
    )


def _scores(covariance: Covariance, count: int, last: str, warnings: list[str]) -> Floats:
    """(draw, estimate), as standard normal scores.

    They come in mirrored pairs and are scaled, so that even a few have a median of 0 and an SD of 1. Likewise B0 has
    its exact correlation with the `last` SSB, on which the uncertainty of depletion rests.
    """
    labels, correlations, centre = (
        covariance.labels,
        covariance.correlations,
        np.zeros(len(covariance.labels)),
    )
    half = normal_draws(centre, correlations, count // 2, Place(covariance.path), warnings)
    scores = np.vstack([np.stack([half, -half], axis=1).reshape(-1, len(centre)), *[centre] * (count % 2)])
    scores /= scores.std(axis=0)
    both = covariance.correlation("ssb_virgin", last)
    if len(half) > 1 and 0 < abs(both) < 1 - 1e-6:
        b0, ssb = labels.index("ssb_virgin"), labels.index(last)
        apart = scores[:, b0] - scores[:, ssb] * (scores[:, b0] @ scores[:, ssb]) / count
        change = both * scores[:, ssb] + math.sqrt(1 - both**2) * apart / apart.std() - scores[:, b0]
        # The others follow B0 as they would with that SSB held.
        scores += np.outer(change, (correlations[b0] - both * correlations[ssb]) / (1 - both**2))
    return np.asarray(scores / scores.std(axis=0))


def _within(scores: Floats, sd: float, low: float, high: float) -> Floats:
    """Normal steps, with each side cut off at its own bound so that the median stays at 0. NaN is no bound."""
    room = np.nan_to_num(np.where(scores > 0, high, -low), nan=np.inf, posinf=np.inf).clip(0)
    unit = sd * math.sqrt(2)
    return np.where(room > 8 * sd, sd * scores, unit * erfinv(erf(scores / math.sqrt(2)) * erf(room / unit)))


def _keep_mean_recruits(drawn: dict[str, Floats], deviations: dict[str, float]) -> None:
    """The best fit's bias adjustment makes its recruits means, given the curve (Methot and Taylor 2011).

    Taken as medians, the poorly known last year classes would be up to exp(sigmaR^2 / 2) times too large.
    """
    for label, sd in deviations.items():
        if match := _DEVIATION.fullmatch(label):
            drawn[label] = drawn[label] - sd**2 / 2
            if (recruits := f"recr_{match[1]}") in drawn:
                drawn[recruits] = drawn[recruits] * math.exp(-(sd**2) / 2)
