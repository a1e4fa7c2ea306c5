"""Builds the model of a Stock Synthesis run, and compares it with the run's own results."""

from pathlib import Path

import numpy as np
from pydantic import StrictBool

from mse.core.arrays import Floats
from mse.core.errors import Place, counted
from mse.core.files import require_empty
from mse.core.inputs import logging_inputs
from mse.core.spec import Spec
from mse.importers.comparison import CLOSE, TOLERANCE, Comparison, ReplayedModel, compare
from mse.importers.folder import Imported, verify, write_folder
from mse.importers.model_files import ModelFiles
from mse.importers.ss3.draws import DrawWriter
from mse.importers.ss3.fleets import Fleets
from mse.importers.ss3.schedules import ScheduleWriter
from mse.importers.ss3.stock import write_best_history, write_best_recruitment, write_biology
from mse.importers.ss3.surveys import ImportedSurvey, read_surveys, write_surveys
from mse.importers.starter_scenario import starter_scenario
from mse.models.age.model import AgeModel
from mse.readers.ss3.posterior import Posterior, find_file, read_posterior
from mse.readers.ss3.report import Assessment, read_assessment

_ROUGH = 0.02  # for what the source finds by a coarse search, or we rebuild from totals


class Ss3Options(Spec):
    source: Path  # the folder that holds Report.sso, or that file
    best_fit: StrictBool = False  # whether to leave out any MCMC draws


def import_ss3(options: Ss3Options, out: Path) -> Imported:
    folder = options.source
    require_empty(out)
    path = folder if folder.is_file() else find_file(folder, "Report.sso") or folder / "Report.sso"
    with np.errstate(all="ignore"):  # a value that is not finite is refused when the model is loaded
        source = read_assessment(path)
        with logging_inputs() as log:
            posterior = None if options.best_fit else read_posterior(source)
        fleets, warnings = Fleets(source), log.warnings
        surveys = read_surveys(source, fleets, warnings)
        warnings += _benchmark_warnings(source)
        files = _build(source, fleets, surveys, None, warnings)
        mend = "The run may use a feature that is not supported."
        best = verify(files, lambda model: _against_report(model, source, fleets), Place(path), mend)
        checks = {"Best fit": best}
        if posterior:
            files = _build(source, fleets, surveys, posterior, warnings)
            mend = "Import the best fit alone, with --best-fit."
            checks[f"Median of {counted(posterior.draws.count, 'draw')}"] = verify(
                files, lambda model: _against_draws(model, source, posterior), Place(posterior.path), mend
            )
    last_catch = sum(fleet.fishery.catches["dead(b)"][-1] for fleet in fleets.fishing.values())
    scenario = starter_scenario(files, [survey.index for survey in surveys], last_catch)
    layout = source.layout
    summary = (
        f"Stock Synthesis {source.report.version}: {layout.years[0]}-{layout.years[-1]}, ages {layout.ages[0]}-"
        f"{layout.ages[-1]}, {'1 sex' if layout.sexes == 1 else '2 sexes'}, "
        f"{counted(len(fleets.fishing), 'fleet')}, {counted(len(surveys), 'survey')}, "
        + (f"{counted(posterior.draws.count, 'MCMC draw')}." if posterior else "the best fit alone.")
    )
    return write_folder(files, scenario, out, [summary], checks, with_titles=True)


def _benchmark_warnings(source: Assessment) -> list[str]:
    if not source.derived.get("msy"):
        return [
            "Report.sso has no benchmark, so the reference points here may rest on other years' selectivity than "
            "the assessment's. If an MCMC run wrote it, it is not the best fit either: import the best fit's "
            "folder, with the draws in its folder 'mcmc'."
        ]
    unfished = source.derived.get("ssb_unfished") or source.ssb0
    if abs(unfished / source.ssb0 - 1) > TOLERANCE:
        return [
            f"The source's benchmark has its own unfished SSB, {unfished:.6g}, to which it may rescale the "
            "spawner-recruit curve. Here the curve is always that of the history, so MSY can differ."
        ]
    return []


def _build(
    source: Assessment,
    fleets: Fleets,
    surveys: list[ImportedSurvey],
    posterior: Posterior | None,
    warnings: list[str],
) -> ModelFiles:
    writer = ScheduleWriter(source)
    files = writer.files
    files.warnings += warnings
    draws = posterior and DrawWriter(writer, posterior)
    write_biology(writer, draws.write_mortality if draws else None)
    if draws:
        draws.write_recruitment()
    else:
        write_best_recruitment(writer)
    removals = fleets.write(writer)
    write_surveys(writer, surveys)
    if draws:
        draws.write_selectivity(fleets)
        draws.write_history(removals)
    else:
        write_best_history(writer, removals)
    writer.finish(fleets.effort(files.warnings))
    return files


def _compare_next_ssb(model: ReplayedModel, source: Assessment, theirs: Floats | None) -> Comparison:
    """SSB in the first forecast year. With late spawning it depends on that year's catch, so it matches roughly."""
    names = [name for name in source.forecast.header if name.startswith("dead(b):") and source.spawning_time]
    ours = model.next_ssb(float(sum(source.forecast.numbers(name).sum() for name in names)))
    tolerance = _ROUGH if source.spawning_time else CLOSE
    return compare(
        f"SSB in {source.layout.years.stop}", ours, theirs, tolerance, must_match=not source.spawning_time
    )


def _against_report(model: ReplayedModel, source: Assessment, fleets: Fleets) -> list[Comparison]:
    years, series, points = source.layout.years, source.series, model.points
    ssb = series.numbers("spawnbio")
    landings = np.sum([fleet.fishery.catches["retain(b)"] for fleet in fleets.fishing.values()], axis=0)
    following = source.forecast.numbers("spawnbio")[:1] if source.forecast else None
    assert isinstance(model.model, AgeModel)
    # Stock Synthesis adds 0.1 to the SSB on its curve.
    curve = model.model.parameters(np.zeros(1, np.int64)).history.stock_recruit
    expected = curve.recruits(((ssb + 0.1) / source.ssb0)[:, None])[:, 0] / curve.r0[0]
    theirs = source.recruitment().numbers("exp_recr")
    return [
        compare("SSB0", points["B0"], source.ssb0, CLOSE, must_match=True),
        compare("SSB", model.history("ssb"), ssb, TOLERANCE, years=years, must_match=True),
        _compare_next_ssb(model, source, following),
        compare("Biomass", model.history("biomass"), series.numbers("bio_all"), _ROUGH, years=years),
        compare("Landings", model.history("landings"), landings, _ROUGH, years=years),
        compare("Recruits on the curve", expected[None] * theirs[-1], theirs[:-1], TOLERANCE, years=years),
        *_reference_points(model, source, source.derived.get("msy"), source.derived.get("ssb_msy")),
    ]


def _against_draws(model: ReplayedModel, source: Assessment, posterior: Posterior) -> list[Comparison]:
    years = source.layout.years
    ssb = np.column_stack([posterior.quantity(f"ssb_{year}") for year in years])
    following, msy, bmsy = (
        posterior.quantity(name) if name in posterior.derived else None
        for name in (f"ssb_{years.stop}", "msy", "ssb_msy")
    )
    history = model.history("ssb")
    return [
        compare("SSB0", model.points["B0"], posterior.quantity("ssb_virgin"), CLOSE, must_match=True),
        compare("SSB", history, ssb, TOLERANCE, years=years, must_match=posterior.last_numbers is None),
        _compare_next_ssb(model, source, following),
        *_reference_points(model, source, msy, bmsy),
    ]


def _reference_points(
    model: ReplayedModel, source: Assessment, msy: Floats | float | None, bmsy: Floats | float | None
) -> list[Comparison]:
    same = source.maximises_dead_catch()
    note = "" if same else " (the source's is a proxy)"
    return [
        compare(f"MSY{note}", model.points["MSY"], msy, TOLERANCE if same else None),
        compare(f"SSB at MSY{note}", model.points["Bmsy"], bmsy, _ROUGH if same else None),
    ]
