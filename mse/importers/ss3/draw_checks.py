"""An imported model's draws beside those of the source's MCMC, or beside its standard deviations."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import counted
from mse.core.tiles import pad
from mse.importers.comparison import CLOSE, REFUSED, TOLERANCE, Comparison, ReplayedModel, compare
from mse.importers.ss3.checks import ROUGH
from mse.importers.ss3.draws import spawns_late, ssb_by_draw
from mse.models.age.block import AgeBlock
from mse.models.age.equilibrium import Equilibria
from mse.readers.ss3.benchmark import read_proxy_spr
from mse.readers.ss3.covariance import Covariance, standard_deviations
from mse.readers.ss3.posterior import Posterior
from mse.readers.ss3.run import Run

_SPREAD = 0.1  # the tolerance of a standard deviation
_SHORT = 0.01  # of a year's catch


def replay_drifts(model: ReplayedModel, run: Run, posterior: Posterior) -> bool:
    """Whether the draws' recruits and parameters fail to give their own B0 and history."""
    b0, ssb = _compare_history(model, run, posterior)
    furthest = ROUGH if posterior.last_numbers is None else REFUSED
    return bool(b0.warning()) or abs(ssb.difference) > TOLERANCE or (ssb.worst or 0) > furthest


def compare_mcmc(model: ReplayedModel, run: Run, posterior: Posterior) -> list[Comparison]:
    stop, exact = run.source.layout.years.stop, posterior.last_numbers is not None and not spawns_late(run)
    following = _next_ssb(model, run), posterior.derived.get(f"ssb_{stop}")
    return [
        *_compare_history(model, run, posterior),
        compare(f"SSB in {stop}", *following, CLOSE if exact else ROUGH, must_match=exact),
        *_compare_msy(model, run, posterior),
    ]


def compare_approximation(model: ReplayedModel, run: Run, covariance: Covariance) -> list[Comparison]:
    """To first order, the SD of a log is the source's standard deviation over its value."""
    source, years, ssb, points = run.source, run.source.layout.years, model.history("ssb"), model.points
    cvs = {
        name: sd / (source.derived.get(name) or math.inf) for name, sd in standard_deviations(source).items()
    }
    last, unfished = cvs[f"ssb_{years[-1]}"], cvs.get("ssb_virgin", 0.0)
    both = covariance.correlation("ssb_virgin", f"ssb_{years[-1]}")
    depletion = math.sqrt(max(last**2 + unfished**2 - 2 * both * last * unfished, 0))

    def spread(label: str, values: Floats, theirs: float | None, tolerance: float | None) -> Comparison:
        own = float(np.log(values[values > 0]).std()) if values.any() else 0.0
        return Comparison(
            f"SD of log {label}", own, theirs if (theirs or 0) > CLOSE else None, None, tolerance
        )

    def median(values: Floats) -> Floats:
        return np.asarray(np.median(values, axis=0, keepdims=True))

    best = source.ssb[: len(years)].sum(axis=1) * [f"ssb_{year}" in source.derived for year in years]
    same = read_proxy_spr(source) is None
    return [
        compare("Median SSB0", median(points["B0"]), source.ssb0, CLOSE, must_match=True),
        compare("Median SSB", median(ssb), best, TOLERANCE, years=years, must_match=True),
        compare("Median MSY", median(points["MSY"]), source.derived.get("msy") if same else None, REFUSED),
        spread("SSB0", points["B0"], unfished, _SPREAD),
        spread(f"SSB in {years[-1]}", ssb[:, -1], last, _SPREAD),
        spread(f"depletion in {years[-1]}", ssb[:, -1] / points["B0"], depletion, _SPREAD),
        spread(f"SSB in {years.stop}", _next_ssb(model, run), cvs.get(f"ssb_{years.stop}"), None),
        spread("MSY", points["MSY"], cvs.get("msy") if same else None, None),
    ]


def compare_survivors(model: ReplayedModel, run: Run) -> Comparison:
    """A tied draw has its own SSB whatever the model does. What tests it is what each year leaves for the next."""
    assert isinstance(model.block, AgeBlock)
    years, count = run.source.layout.years[1:], model.model.outline.draws
    weight = run.biology.weight[1:, 0] + 0 * run.settlement.numbers[:1]
    predicted, given = (
        np.column_stack(
            [
                (each[year][:count] * own.reshape(-1, *own.shape[-2:]))[..., 1:].sum(axis=(1, 2, 3))
                for year, own in zip(years, weight, strict=False)
            ]
        )
        for each in (model.block.past.predicted, model.block.parameters.given_numbers)
    )
    found = compare("Median biomass left by the year before", predicted, given, REFUSED, years=years)
    cause = "The draws' recruits and catches do not quite give their SSB, so their numbers are scaled in each year."
    return replace(found, worst=None, cause=cause)


def shortfall_warnings(model: ReplayedModel) -> list[str]:
    years, missing = model.model.outline.years.values, model.history("shortfall")
    short = missing > _SHORT * (missing + model.history("removals"))
    if not short.any():
        return []
    return [
        f"In {counted(int(short.any(axis=1).sum()), 'draw')} of {len(short):,}, the stock is too small to supply "
        f"the catch of some year (last {years[np.flatnonzero(short.any(axis=0))[-1]]}), and gives what it can. Those "
        "draws are kept, though the real posterior would not have them, so they may overstate the risk."
    ]


def _compare_history(model: ReplayedModel, run: Run, posterior: Posterior) -> list[Comparison]:
    years = run.source.layout.years
    ssb = np.column_stack([ssb_by_draw(posterior, year) for year in years])
    return [
        compare("SSB0", model.points["B0"], posterior.quantity("ssb_virgin"), CLOSE, must_match=True),
        compare("SSB", model.history("ssb"), ssb, TOLERANCE, years=years, must_match=True),
    ]


def _next_ssb(model: ReplayedModel, run: Run) -> Floats:
    """With late spawning it depends on the forecast's catch, which differs by draw. That of the best fit is taken."""
    after = len(run.source.layout.years)
    return model.next_ssb(
        sum(each.catches["dead(b)"][after:][:1].sum() for each in run.fisheries) * spawns_late(run)
    )


def _compare_msy(model: ReplayedModel, run: Run, posterior: Posterior) -> list[Comparison]:
    """Where the source's MSY is a proxy, ours is taken at each draw's own spawning potential ratio there."""
    assert isinstance(model.block, AgeBlock)
    msy, bmsy = (posterior.derived.get(name) for name in ("msy", "ssb_msy"))
    if read_proxy_spr(run.source) is None:
        return [
            compare("MSY", model.points["MSY"], msy, TOLERANCE),
            compare("SSB at MSY", model.points["Bmsy"], bmsy, ROUGH),
        ]
    spr: Any = posterior.derived.get("spr_msy", np.zeros(1))
    if not ((spr > 0) & (spr < 1)).all():
        return [compare("MSY (the source's is a proxy)", model.points["MSY"], msy)]
    state = Equilibria(model.block.parameters).at_spr(spr[pad(np.arange(len(spr)))])
    catch = state.recruits * state.record.get("removals", 0)
    return [
        compare("Catch at the source's proxy for MSY", catch[: len(spr)], msy, TOLERANCE),
        compare("SSB at the source's proxy for MSY", state.ssb[: len(spr)], bmsy, ROUGH),
    ]
