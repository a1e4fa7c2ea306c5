"""The `recruitment` of an assessment at age: the source's own, or one that is fitted to its recruits."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, counted, option, unknown
from mse.core.spec import Span
from mse.importers.at_age.assessment import Assessment, StockRecruit
from mse.importers.at_age.moments import moments, typical
from mse.importers.at_age.stock_recruit import (
    CURVES,
    FEWEST_YEARS,
    curve_keys,
    fit_curve,
    residuals,
    sustains,
)
from mse.importers.at_age.writer import Writer

_WITHOUT_CURVE = ("random_walk", "resample")
KINDS_OF_RECRUITMENT = (*CURVES, *_WITHOUT_CURVE)
_MOST_REPLACED = 0.25  # the share of draws that may take the central curve in place of their own
_MOST_BEYOND = 3.0  # the factor by which unfished recruitment may exceed the largest year class
_NO_COLLAPSE = "Recruitment does not fall with SSB in this model, so it understates the risk of collapse."


def write_recruitment(writer: Writer) -> str:
    """Returns a summary in words."""
    options, own = writer.options, writer.source.recruitment
    kind = options.recruitment or (own.curve if own else "hockey_stick")
    if own is not None and kind == own.curve and options.recruitment_years is None:
        keys, summary = _random_walk(writer, own) if kind == "random_walk" else _own_curve(writer, own)
    elif kind == "random_walk":
        keys, summary = _random_walk(writer, None)
    elif kind == "resample":
        span, recruits = _recruits(writer)
        keys = {"curve": "mean", "r0": recruits.mean(axis=1), "resample": list(span)}
        summary = f"Recruitment: resampled from {span}. B0 and MSY use those years' mean."
    elif kind in CURVES:
        keys, summary = _fitted_curve(writer, kind)
    else:
        raise unknown("curve", kind, KINDS_OF_RECRUITMENT, option("recruitment"))
    if kind in _WITHOUT_CURVE or (own is not None and kind == "mean"):
        writer.files.warnings.append(_NO_COLLAPSE)
    written = {
        key: value if isinstance(value, str | bool | list) else writer.number(f"recruitment_{key}", value)
        for key, value in keys.items()
    }
    writer.files.put("recruitment", written, summary)
    return summary


def _recruits(writer: Writer) -> tuple[Span, Floats]:
    """Those of the chosen years, (draw, year), for a process without a curve."""
    numbers, first = writer.source.numbers, writer.source.years.start
    whole = Span(first, first + numbers.shape[1] - 1)
    span = writer.options.recruitment_years or whole
    if not whole.covers(span) or len(span.values) < FEWEST_YEARS:
        raise InputError(f"give at least {FEWEST_YEARS} of the years {whole}.", option("recruitment_years"))
    recruits = numbers[:, np.array(span.values) - first, 0]
    if not (recruits > 0).all() or not (numbers[:, -1, 0] > 0).all():
        raise InputError(
            "some recruits are zero. Choose other years, or a curve.", option("recruitment_years")
        )
    return span, recruits


def _random_walk(writer: Writer, own: StockRecruit | None) -> tuple[dict[str, Any], str]:
    source = writer.source
    if own is not None and own.sd is not None:
        sd, rho, steps = own.sd, own.autocorrelation, "Its steps have the source's"
    else:
        span, recruits = _recruits(writer)
        found = moments(np.diff(np.log(recruits))[..., None])
        sd, rho, steps = found.sd, found.autocorrelation, f"Its steps in {span} have an"
    if (like := source.recruitment) is None and writer.options.bias_correction is None:
        raise InputError(
            "a random walk needs a choice: --bias-correction keeps mean recruitment while the median falls, "
            "and --no-bias-correction keeps the median while the mean rises.",
            option("recruitment"),
        )
    if own is not None and writer.options.recruitment is None:
        apart = np.abs(np.subtract.outer(range(20), range(20)))  # the steps may be correlated
        spread = np.exp(1.645 * np.median(sd) * np.sqrt((np.median(rho) ** apart).sum()))
        writer.files.warnings.append(
            f"Recruitment is the source's random walk, which suits a fit better than a long projection: after 20 "
            f"years, one replicate in ten is more than about {spread:.3g} times above or below the median. Try "
            "--recruitment hockey_stick, beverton_holt or resample too."
        )
    keys = {
        "curve": "mean",
        "r0": source.numbers[:, writer.recent, 0].mean(axis=1),
        "random_walk": True,
        "sd": sd,
        "autocorrelation": rho,
        "bias_correction": writer.corrects(like is not None and like.bias_correction),
    }
    return keys, (
        f"Recruitment: a random walk from that of {source.years.start + source.numbers.shape[1] - 1}. {steps} SD of "
        f"{typical(sd)} and an autocorrelation of {np.median(rho):.2f}. B0 and MSY use the recent years' mean."
    )


def _own_curve(writer: Writer, curve: StockRecruit) -> tuple[dict[str, Any], str]:
    whose = "its own"
    if curve.sd is None:
        _, ssb, recruits = _pairs(writer, writer.source)
        found = moments(residuals(curve, ssb, recruits)[..., None])
        curve, whose = replace(curve, sd=found.sd, autocorrelation=found.autocorrelation), "its residuals'"
    central = writer.central.recruitment
    assert central is not None
    summary = (
        f"Recruitment: the source's {curve.curve} curve, with {whose} SD of {typical(curve.sd)} and autocorrelation "
        f"of {np.median(curve.autocorrelation):.2f}."
    )
    return _keys(writer, curve, central), summary


def _fitted_curve(writer: Writer, kind: str) -> tuple[dict[str, Any], str]:
    """Each draw has its own fit."""
    span, ssb, recruits = _pairs(writer, writer.source)
    fits = [fit_curve(kind, *pair).stock_recruit() for pair in zip(ssb, recruits, strict=True)]
    by_draw: dict[str, Any] = {
        key: np.array([getattr(each, key) for each in fits])
        for key in ("alpha", "beta", "sd", "autocorrelation")
    }
    middle = [np.median(each, axis=0) for each in _pairs(writer, writer.central)[1:]]
    fit = fit_curve(kind, *middle)
    keys = _keys(writer, replace(fits[0], **by_draw), fit.stock_recruit())
    others = ", ".join(f"{name} {fit_curve(name, *middle).sd:.3f}" for name in CURVES if name != kind)
    writer.files.warnings.append(
        f"The {kind} recruitment curve was fitted by the import, and is not the assessment's. B0, MSY and "
        "long projections rest on it, so try the other curves too."
    )
    if fit.at_limit:
        writer.files.warnings.append(
            f"The recruits do not show where the {kind} curve bends: its fit is at a limit."
        )
    return keys, (
        f"Recruitment: the {kind} curve, fitted to the recruits of {span} with lognormal errors. Their SD is "
        f"{fit.sd:.3f} (other curves: {others}) and their autocorrelation {fit.autocorrelation:.2f}."
    )


def _pairs(writer: Writer, assessment: Assessment) -> tuple[Span, Floats, Floats]:
    """The chosen years, their parents' SSB and their recruits, both (draw, year)."""
    lag, years = assessment.ages[0], assessment.years
    # The newest year class is left out if it is zero, which stands for no estimate.
    whole = Span(years.start + lag, years[-1] - (not assessment.numbers[:, len(years) - 1, 0].any()))
    span = writer.options.recruitment_years or whole
    if not whole.covers(span) or len(span.values) < FEWEST_YEARS:
        raise InputError(
            f"a curve needs at least {FEWEST_YEARS} years of recruits whose parents' SSB is known: {whole}.",
            option("recruitment_years"),
        )
    rows = np.array(span.values) - years.start
    ssb, recruits = np.broadcast_arrays(
        assessment.spawning_biomass()[:, rows - lag], assessment.numbers[:, rows, 0]
    )
    for row in np.flatnonzero(~((ssb > 0) & (recruits > 0) & np.isfinite(ssb)).all(axis=0)):
        cause = f"the recruits of {span.values[row]}, or their parents' SSB, are zero. Fit other years."
        raise InputError(cause, option("recruitment_years"))
    return span, ssb, recruits


def _keys(writer: Writer, curve: StockRecruit, central: StockRecruit) -> dict[str, Any]:
    per_recruit = _ssb_per_recruit(writer.source, writer.recent)
    if not (sound := sustains(curve, per_recruit)).all():
        spare = {key: np.median(getattr(central, key)) for key in ("alpha", "beta", "power")}
        curve = replace(curve, **{key: np.where(sound, getattr(curve, key), spare[key]) for key in spare})
        if (~sound).mean() > _MOST_REPLACED or not sustains(curve, per_recruit).all():
            raise InputError(
                f"on its {curve.curve} curve, the stock cannot replace itself even without fishing. Check M and "
                "the weights, or choose another curve, such as 'mean'.",
                option("recruitment"),
            )
        writer.files.warnings.append(
            f"In {counted(int((~sound).sum()), 'draw')} of {len(sound)}, the stock could not replace itself on its "
            "own recruitment curve, even without fishing. They take the central curve, which understates the risk."
        )
    errors = {key: getattr(curve, key) for key in ("sd", "autocorrelation", "bias_correction")}
    keys = curve_keys(curve, per_recruit)
    if (
        beyond := np.median(keys["r0"]) / np.median(writer.central.numbers[..., 0].max(axis=1))
    ) > _MOST_BEYOND:
        writer.files.warnings.append(
            f"On the {curve.curve} curve, unfished recruitment is {beyond:.3g} times the largest year class of the "
            "history. B0, MSY and any rebuilding then rest on no data. Try --recruitment hockey_stick too."
        )
    return {"curve": curve.curve, **keys, **errors}


def _ssb_per_recruit(assessment: Assessment, recent: slice) -> Floats:
    """Without fishing and under the recent years' mean biology, (draw,)."""
    m, time, output = (
        each[:, recent].mean(axis=1)
        for each in (assessment.m, assessment.spawning_time, assessment.spawning_output)
    )
    alive = np.exp(m - np.cumsum(m, axis=1) - time * m)
    alive[:, -1] /= -np.expm1(-m[:, -1])
    return np.asarray((alive * output).sum(axis=1))
