"""Builds the model of a Stock Synthesis run, and compares it with the run's own results."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.core.errors import InputError, Place, counted, option
from mse.core.inputs import logging_inputs
from mse.importers.comparison import CLOSE, Comparison, ReplayedModel
from mse.importers.draw_options import DrawOptions
from mse.importers.folder import Imported, verify, write_folder
from mse.importers.model_files import ModelFiles
from mse.importers.ss3 import draw_checks, selectivity
from mse.importers.ss3.approximation import approximate, covariance_of
from mse.importers.ss3.benchmark import own_rule, write_reference_points
from mse.importers.ss3.checks import compare_best_fit, compare_history
from mse.importers.ss3.draws import DrawWriter
from mse.importers.ss3.fleets import Fleets
from mse.importers.ss3.recruitment import best_recruitment, write_later_recruitment
from mse.importers.ss3.schedules import ScheduleWriter
from mse.importers.ss3.stock import write_best_history, write_biology, write_structure
from mse.importers.ss3.surveys import read_surveys, write_surveys
from mse.importers.starter_scenario import starter_scenario
from mse.readers.formats import find_file
from mse.readers.ss3.benchmark import read_harvest_rule
from mse.readers.ss3.covariance import Covariance, find_covariance
from mse.readers.ss3.posterior import Posterior, read_posterior
from mse.readers.ss3.run import Run, read_run

_UNSUPPORTED = "The run may use a feature that is not supported."
_OFFERED = 500  # draws
_WITHOUT_DRAWS = "Import the best fit alone, with --best-fit."
_CERTAIN = "This is the best fit alone, which is run as if it were certain."


class _Draws(NamedTuple):
    posterior: Posterior
    selectivities: dict[int, selectivity.OwnSelectivity]
    covariance: Covariance | None  # that they come from, if not from MCMC


def import_ss3(options: DrawOptions, out: Path) -> Imported:
    with np.errstate(all="ignore"):  # a value that is not finite is refused when the model is loaded
        run = read_run(_report_in(options.source))
        with logging_inputs() as log:
            posterior = None if options.best_fit else read_posterior(run.source, options.draws)
        warnings = log.warnings
        draws = _draws(run, posterior, options.draws, warnings)
        notes = [] if draws else [_CERTAIN if options.best_fit else _offer(run, warnings)]
        builder = _Builder(run, warnings)
        files, best = builder.best_fit()
        checks = {"Best fit": best}
        if draws:
            title = "Normal approximation by {}" if draws.covariance else "Median of {}"
            files, checks[title.format(counted(draws.posterior.count, "draw"))] = builder.with_draws(draws)
    indices, rule = (
        [survey.index for survey in builder.surveys],
        own_rule(builder.rule) if builder.rule else None,
    )
    scenario = starter_scenario(files, indices, builder.fleets.last_catch, rule)
    return write_folder(files, scenario, out, [builder.summary(draws), *notes], checks, with_titles=True)


def _report_in(folder: Path) -> Path:
    """Version 3.30 writes its output to a folder `sso`, if there is one."""
    if folder.is_file():
        return folder
    found = (find_file(each, "Report.sso") for each in filter(None, (folder, find_file(folder, "sso"))))
    return next(filter(None, found), folder / "Report.sso")


def _draws(run: Run, posterior: Posterior | None, count: int | None, warnings: list[str]) -> _Draws | None:
    covariance = None
    if count and not posterior:
        if (path := find_covariance(run.source)) is None:
            raise InputError(
                "there is neither MCMC output nor a covar.sso beside Report.sso. Copy that file from the run, which "
                "must have been made without -nohess.",
                option("draws"),
            )
        covariance = covariance_of(run, path)
        posterior = approximate(run, covariance, count, warnings)
    if posterior is None:
        return None
    return _Draws(posterior, selectivity.by_draw(run, posterior, warnings), covariance)


def _offer(run: Run, warnings: list[str]) -> str:
    """What the summary says of a run without MCMC. A covariance that is left unused earns a warning too."""
    if (path := find_covariance(run.source)) is None:
        return f"{_CERTAIN} Draws need MCMC output or a covar.sso beside Report.sso."
    try:
        covariance_of(run, path)
    except InputError as error:
        return f"{_CERTAIN} Its {path.name} can give no draws: {error.cause}"
    warnings.append(
        f"{_CERTAIN} Risks will be understated. Import again with --draws {_OFFERED} for draws from the "
        f"run's {path.name}, or with --best-fit to do without."
    )
    return f"{_CERTAIN} Add --draws {_OFFERED} for draws from its {path.name}."


class _Builder:
    def __init__(self, run: Run, warnings: list[str]) -> None:
        self._run, self._warnings = run, warnings
        self.fleets, self.rule = Fleets(run), read_harvest_rule(run.source)
        self.surveys = read_surveys(run, self.fleets, warnings)

    def best_fit(self) -> tuple[ModelFiles, list[Comparison]]:
        """Replayed from its first year if that gives the source's history, and otherwise tied to it in every year.

        Heavy fishing can magnify the report's rounding many thousand times in such a replay.
        """
        run, place = self._run, Place(self._run.source.report.path)

        def check(model: ReplayedModel, *, replayed: bool) -> list[Comparison]:
            drifts = replayed and any(abs(each.difference) > CLOSE for each in compare_history(model, run))
            return [] if drifts else compare_best_fit(model, run, self.fleets)

        for replayed in (True, False):
            files = self.files(every_year=not replayed)
            if comparisons := verify(files, partial(check, replayed=replayed), place, _UNSUPPORTED):
                break
        return files, comparisons

    def with_draws(self, draws: _Draws) -> tuple[ModelFiles, list[Comparison]]:
        """Likewise. Only MCMC can be replayed: the normal approximation's recruits and SSB agree only roughly."""
        run, posterior, shortfalls = self._run, draws.posterior, []

        def check(model: ReplayedModel, *, replayed: bool) -> list[Comparison]:
            if replayed and draw_checks.replay_drifts(model, run, posterior):
                return []
            shortfalls.extend(draw_checks.shortfall_warnings(model))
            found = (
                draw_checks.compare_approximation(model, run, draws.covariance)
                if draws.covariance
                else draw_checks.compare_mcmc(model, run, posterior)
            )
            return found if replayed else [*found, draw_checks.compare_survivors(model, run)]

        whole = all(f"recr_{year}" in posterior.derived for year in run.source.layout.years)
        for replayed in (
            (True, False) if posterior.mcmc and whole and not run.source.layout.divided else (False,)
        ):
            files = self.files(draws, every_year=not replayed)
            if comparisons := verify(
                files, partial(check, replayed=replayed), Place(posterior.path), _WITHOUT_DRAWS
            ):
                break
        files.warnings += shortfalls
        return files, comparisons

    def files(self, sample: _Draws | None = None, *, every_year: bool = False) -> ModelFiles:
        run = self._run
        writer = ScheduleWriter(run.source, run.settlement.waiting)
        writer.files.warnings += self._warnings
        draws = sample and DrawWriter(writer, run, sample.posterior, sample.selectivities, tied=every_year)
        write_structure(writer, run)
        write_biology(writer, run, draws.write_mortality if draws else None)
        if draws:
            draws.write_recruitment()
        else:
            comment = "Add 'random_from: YEAR' to draw anew the last, poorly known recruitments."
            writer.files.put("recruitment", best_recruitment(run), comment)
        write_later_recruitment(writer, run)
        removals = self.fleets.write(writer)
        write_surveys(writer, self.surveys)
        if draws:
            draws.finish(self.fleets, removals)
        else:
            write_best_history(writer, run, removals, every_year=every_year)
        write_reference_points(writer, run, self.fleets, self.rule)
        writer.finish()
        return writer.files

    def summary(self, draws: _Draws | None) -> str:
        source, layout = self._run.source, self._run.source.layout
        parts = {"season": len(layout.seasons), "area": layout.areas, "growth group": len(layout.morphs)}
        found = [
            f"{layout.years[0]}-{layout.years[-1]}",
            f"ages {layout.ages[0]}-{layout.ages[-1]}",
            "1 sex" if layout.sexes == 1 else "2 sexes",
            *(counted(count, name) for name, count in parts.items() if count > 1),
            counted(len(self.fleets.fishing), "fleet"),
            counted(len(self.surveys), "survey"),
        ]
        if draws and draws.covariance:
            found.append(f"{counted(draws.posterior.count, 'draw')} from {draws.covariance.path.name}")
        else:
            found.append(counted(draws.posterior.count, "MCMC draw") if draws else "the best fit alone")
        return f"Stock Synthesis {source.report.version}: {', '.join(found)}."
