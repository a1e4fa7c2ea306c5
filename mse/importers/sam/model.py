"""A SAM fit as an assessment at age."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.core.errors import InputError, option
from mse.core.spec import Span
from mse.importers.at_age.assessment import Assessment
from mse.importers.at_age.model import build_model
from mse.importers.at_age.options import RFileOptions
from mse.importers.folder import Imported
from mse.importers.sam.draws import draw_estimates
from mse.importers.sam.fit import Estimates, SamFit
from mse.importers.sam.fleets import read_fleets
from mse.importers.sam.recruitment import read_recruitment, read_survival
from mse.importers.sam.surveys import read_surveys
from mse.readers.series.key_columns import in_runs


def write_model(fit: SamFit, options: RFileOptions, out: Path) -> Imported:
    warnings = _doubts(fit)
    with np.errstate(all="ignore"):  # the builder refuses values that are not finite
        best = _stock(fit, fit.estimates, warnings)
        best = replace(best, surveys=read_surveys(fit, best, warnings))
        drawn = draw_estimates(fit, options.draw_count, warnings) if options.draw_count else None
        draws = drawn and replace(_stock(fit, drawn[0], []), surveys=best.surveys, summary=[drawn[1]])
    if draws:
        return build_model(replace(draws, warnings=warnings), options, out, best_fit=best)
    if options.draws is not None:
        raise InputError("the fit was saved without a covariance to draw from. Remove this.", option("draws"))
    cause = "--best-fit was given" if options.best_fit else "the fit was saved without a covariance"
    warnings.append(f"Every replicate starts from the best fit, as if it were certain, because {cause}.")
    return build_model(replace(best, warnings=warnings), options, out)


def _doubts(fit: SamFit) -> list[str]:
    doubts, optimum = [], fit.value.get("opt")
    if optimum and optimum.kind == "list" and "convergence" in optimum and optimum["convergence"].number():
        doubts.append("SAM's optimiser did not report convergence for this fit.")
    if "pdHess" in fit.report and not fit.report["pdHess"].number():
        doubts.append("The fit's Hessian is not positive definite, so its estimates may not be an optimum.")
    if any((fit.settings(name) > 0).any() for name in ("fracMixF", "fracMixN", "fracMixObs")):
        doubts.append(
            "Some of the fit's errors have heavy tails. Here they are normal, so extremes are rarer."
        )
    if fit.setting("mortalityModel"):
        doubts.append(
            "The fit lets M vary at random. Here it stays at the mean of the recent years' estimates."
        )
    if later := fit.years[fit.data["catchMeanWeight"].shape[0] :]:
        doubts.append(
            f"The fit has no catches for {in_runs(later)}. The history takes SAM's estimate of F there, with the "
            "last catch weights. If you know the TAC that is in force, give it as 'last_tac'."
        )
    return doubts


def _stock(fit: SamFit, estimates: Estimates, warnings: list[str]) -> Assessment:
    def table(name: str) -> Floats:
        return fit.table(name, estimates)

    def series(name: str) -> Floats | None:
        return None if (logs := fit.reported(name)) is None else np.exp(logs)

    fleets = read_fleets(fit, estimates, warnings)
    # Each fleet has its own share of F before spawning.
    shares = np.array([fit.table("propF", estimates, fleet) for fleet in fit.catch_fleets])
    f = np.array([fleet.f for fleet in fleets])
    mixed = np.minimum(ratio((shares * f).sum(axis=0), f.sum(axis=0)), 1.0)
    if (ssb := series("logssb")) is None:
        warnings.append("The fit was saved without its SSB, so the model's could not be checked.")
    return Assessment(
        title="SAM fit",
        place=fit.value.place,
        years=fit.years,
        ages=fit.ages,
        plus_group=bool(fit.conf["maxAgePlusGroup"][0].number()),
        numbers=np.exp(estimates["logN"]),
        m=table("natMor"),
        weight=table("stockMeanWeight"),
        maturity=table("propMat"),
        spawning_time=table("propM"),
        spawning_time_fishing=shares[0] if (shares == shares[0]).all() else mixed,
        fleets=fleets,
        f_ages=Span(*fit.conf["fbarRange"].integers(2).tolist()),
        recruitment=read_recruitment(fit, estimates["rec_pars"], warnings),
        survival_errors=read_survival(fit),
        ssb=ssb,
        log_ssb_sd=fit.reported("logssb", "sd"),
        removals=series("logCatch"),
    )
