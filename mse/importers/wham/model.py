"""A WHAM fit as an assessment at age."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.core.errors import InputError, option
from mse.importers.at_age.assessment import Assessment
from mse.importers.at_age.model import build_model
from mse.importers.at_age.options import RFileOptions
from mse.importers.folder import Imported
from mse.importers.wham.fit import WhamFit, is_fit
from mse.importers.wham.processes import Processes
from mse.importers.wham.stock import read_stock, read_surveys
from mse.importers.wham.uncertainty import Uncertainty
from mse.readers.r import read_object

_MOST_GRADIENT = 0.01
_NO_COVARIANCE = "the fit was saved without a usable covariance"
_SAVE_IT = "In R, fit it with do.sdrep = TRUE and save.sdrep = TRUE"
_DRAWN = (
    "The draws are from the fit's covariance of numbers and F at age in all years, and from that of its process and "
    "recruitment parameters. M and the indices' selectivities are the same in all."
)


def import_wham(options: RFileOptions, out: Path) -> Imported:
    fit = WhamFit(read_object(options.source, "WHAM fit", is_fit, options.object))
    warnings = _doubts(fit)
    with np.errstate(all="ignore"):  # the builder refuses values that are not finite
        processes, uncertainty = Processes(fit, warnings), Uncertainty(fit, warnings)
        best = read_stock(fit, _first_age(fit, processes, warnings), warnings)
        best = processes.added_to(replace(best, surveys=read_surveys(fit, best, warnings)), processes.best)
        warnings += processes.omissions(best)
        summary = [f"The fit's own projection, after {fit.years[-1]}, is left out."] * (
            fit.setting("n_years_proj") > 0
        )
        if options.best_fit or not uncertainty.has_covariance:
            drawn, best = None, _without_draws(best, uncertainty, options, warnings)
        else:
            # The draws' median catch need not be the best fit's.
            best = replace(best, log_ssb_sd=uncertainty.log_ssb_sd, landings=None)
            drawn = uncertainty.draws(best, processes, options.draw_count)
            summary.append(_DRAWN)
    if drawn is None:
        return build_model(replace(best, summary=summary, warnings=warnings), options, out)
    if _estimates_m(fit):
        warnings.append(
            "The fit estimates M, but saves no covariance of it with the numbers. Every draw has one M."
        )
    return build_model(replace(drawn, summary=summary, warnings=warnings), options, out, best_fit=best)


def _without_draws(
    best: Assessment, uncertainty: Uncertainty, options: RFileOptions, warnings: list[str]
) -> Assessment:
    if options.draws is not None:
        raise InputError(f"{_NO_COVARIANCE}. {_SAVE_IT}, or remove this.", option("draws"))
    if options.best_fit or (errors := uncertainty.last_numbers(best)) is None:
        cause = "--best-fit was given" if options.best_fit else f"{_NO_COVARIANCE}. {_SAVE_IT}"
        warnings.append(f"Every replicate starts from the best fit, as if it were certain, because {cause}.")
        return best
    warnings.append(
        f"Only the numbers of {best.years[-1]} are uncertain, by their standard errors, because {_NO_COVARIANCE}. "
        f"{_SAVE_IT}."
    )
    return replace(best, numbers_errors=errors)


def _first_age(fit: WhamFit, processes: Processes, warnings: list[str]) -> int:
    """WHAM's ages are only labels: its recruits always come from the SSB of the year before."""
    first = fit.first_age
    if first == 1 or (first is not None and processes.curve in ("mean", "random_walk")):
        return first
    why = "its labels are not ages in a row" if first is None else "its recruits come from last year's SSB"
    warnings.append(f"The fit's ages are numbered from 1 here, whatever it calls them, because {why}.")
    return 1


def _estimates_m(fit: WhamFit) -> bool:
    estimated = fit.value["sdrep"]["par.fixed"].names
    return fit.setting("M_re_model") > 1 or any(name in estimated for name in ("M_a", "Mpars", "log_b"))


def _doubts(fit: WhamFit) -> list[str]:
    doubts, optimum, gradient = [], fit.value.get("opt"), fit.value.get("final_gradient")
    if optimum is None or "par" not in optimum:
        doubts.append("This WHAM model was set up but not fitted, so it holds the values that it was given.")
    elif gradient and not (steepest := np.abs(gradient.numbers()).max(initial=0)) <= _MOST_GRADIENT:
        doubts.append(f"The fit may not have converged: its largest gradient is {steepest:.3g}.")
    if "na_sdrep" in fit.value and fit.value["na_sdrep"].number() == 1:
        doubts.append(
            "Some of the fit's standard errors are missing, so its estimates may not be an optimum."
        )
    if fit.version == 1 and "trans_NAA_rho" not in fit.value["parList"]:
        raise fit.value.error(
            "this fit is from a WHAM older than version 1.0. Fit it again with a later one."
        )
    return doubts
