"""Builds the model of an iSCAM run, and compares it with the run's own results."""

from pathlib import Path

import numpy as np
from pydantic import StrictBool

from mse.core.errors import Place, counted
from mse.core.spec import Spec
from mse.importers.comparison import CLOSE, TOLERANCE, Comparison, ReplayedModel, compare
from mse.importers.draw_options import NO_UNCERTAINTY
from mse.importers.folder import Imported, verify, write_folder
from mse.importers.iscam.estimates import DrawnHistory, best_estimates
from mse.importers.iscam.surveys import read_indices
from mse.importers.iscam.writer import ModelWriter
from mse.importers.starter_scenario import starter_scenario
from mse.models.age.model import AgeModel
from mse.readers.formats import find_file
from mse.readers.iscam.posterior import read_posterior
from mse.readers.iscam.report import IscamReport, read_report

_ROUGH = 0.02  # for what iSCAM finds by a search


class IscamOptions(Spec):
    source: Path  # the folder that holds iscam.rep, or that file
    best_fit: StrictBool = False  # whether to leave out any MCMC draws


def import_iscam(options: IscamOptions, out: Path) -> Imported:
    folder, name = options.source, out.resolve().name
    path = folder if folder.is_file() else find_file(folder, "iscam.rep") or folder / "iscam.rep"
    warnings = [
        "iSCAM does not record its units. Biomass is labelled kt here: change 'units' if that is wrong."
    ]
    with np.errstate(all="ignore"):  # a value that is not finite is refused when the model is loaded
        report = read_report(path)
        indices = read_indices(report, warnings)
        files = ModelWriter(name, report, best_estimates(report), indices).files
        mend = "The run may come from a version of iSCAM with other equations."
        checks = {"Best fit": verify(files, lambda model: _against_report(model, report), Place(path), mend)}
        posterior = None if options.best_fit else read_posterior(path.parent)
        if posterior:
            history = DrawnHistory(report, posterior)
            files = ModelWriter(name, report, history.estimates, indices).files
            warnings += history.warnings
            mend = "Import the best fit alone, with --best-fit."
            checks[f"Median of {counted(posterior.count, 'draw')}"] = verify(
                files, lambda model: _against_draws(model, history, report.years), Place(posterior.path), mend
            )
        else:
            warnings.append(NO_UNCERTAINTY)
    files.warnings += warnings
    landings = report.landings.sum(axis=0)
    scenario = starter_scenario(files, [each.index for each in indices], float(landings[-1]))
    summary = (
        f"iSCAM: {report.years[0]}-{report.years[-1]}, ages {report.ages[0]}-{report.ages[-1]}+, "
        f"{'1 sex' if report.sexes == 1 else '2 sexes'}, {counted(len(files.values['fleets']), 'fleet')}, "
        f"{counted(len(indices), 'survey')}, "
        + (f"{counted(posterior.count, 'MCMC draw')}." if posterior else "the best fit alone.")
    )
    return write_folder(files, scenario, out, [summary], checks, with_titles=True)


def _against_report(model: ReplayedModel, report: IscamReport) -> list[Comparison]:
    years, points, b0 = report.years, model.points, report.number("sbo")
    found = [
        compare("SSB0", points["B0"], b0, CLOSE, must_match=True),
        compare("SSB", model.history("ssb"), report.ssb[:-1], CLOSE, years=years, must_match=True),
    ]
    fitted, (year, *_, kind, _) = report.optional("ct"), report.catches.T
    if len(fitted) == len(year) and 2 not in kind:  # catches of kind 1 are weights, and of kind 2 numbers
        landings = np.array([fitted[(year == each) & (kind == 1)].sum() for each in years])
        found.append(compare("Landings", model.history("landings"), landings, TOLERANCE, years=years))
    recruits, residuals, lag = report.optional("rt"), report.optional("delta"), report.ages[0]
    if len(recruits) == len(residuals) == len(years) - lag:
        assert isinstance(model.model, AgeModel)
        curve = model.model.parameters(np.zeros(1, np.int64)).history.stock_recruit
        ours = curve.recruits((report.ssb[: len(recruits)] / b0)[:, None]).T
        theirs = recruits * np.exp(report.number("tau") ** 2 / 2 - residuals)
        found.append(compare("Recruits on the curve", ours, theirs, TOLERANCE, years=years[lag:]))
    return found + _reference_points(model, report)


def _reference_points(model: ReplayedModel, report: IscamReport) -> list[Comparison]:
    """With several fleets, iSCAM's versions share the catch at MSY in different ways, so it is only shown."""
    unfished, msy, bmsy, fmsy = (report.optional(name) for name in ("bo", "msy", "bmsy", "fmsy"))
    points, found = model.points, []
    if len(unfished) == 1:
        found.append(
            compare("Unfished SSB at MSY's biology (bo)", points["equilibrium_B0"], unfished, TOLERANCE)
        )
    if len(msy) == len(bmsy) == len(fmsy) == 1:
        peak = report.selectivity[report.landings.sum(axis=1).argmax(), :, -1].max()
        return [
            *found,
            compare("MSY", points["MSY"], msy, _ROUGH),
            compare("SSB at MSY", points["Bmsy"], bmsy, _ROUGH),
            compare("Fmsy", points["Fmsy"], fmsy * peak, _ROUGH),
        ]
    theirs = bmsy if len(bmsy) == 1 else None
    return [
        *found,
        compare("MSY", points["MSY"]),
        compare("SSB at MSY (the source's has other shares)", points["Bmsy"], theirs),
    ]


def _against_draws(model: ReplayedModel, history: DrawnHistory, years: range) -> list[Comparison]:
    ssb, source = model.history("ssb"), history.estimates
    return [
        compare("SSB0", model.points["B0"], source.b0, CLOSE, must_match=True),
        compare("SSB", ssb, source.ssb[:, :-1], TOLERANCE, years=years),
        compare(f"SSB in {years[-1]}", ssb[:, -1], source.ssb[:, -2], TOLERANCE, must_match=True),
        compare(f"SSB in {years.stop}, unfished", history.next_ssb, source.ssb[:, -1], TOLERANCE),
    ]
