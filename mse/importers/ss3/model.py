"""Builds the model of a Stock Synthesis run, and compares it with the run's own results."""

from functools import partial
from pathlib import Path

import numpy as np
from pydantic import StrictBool

from mse.core.errors import Place, counted
from mse.core.files import require_empty
from mse.core.inputs import logging_inputs
from mse.core.spec import Spec
from mse.importers.comparison import CLOSE, Comparison, ReplayedModel
from mse.importers.folder import Imported, verify, write_folder
from mse.importers.model_files import ModelFiles
from mse.importers.ss3.benchmark import own_rule, write_reference_points
from mse.importers.ss3.checks import compare_best_fit, compare_history
from mse.importers.ss3.draws import DrawWriter, compare_draws
from mse.importers.ss3.fleets import Fleets
from mse.importers.ss3.recruitment import best_recruitment, write_later_recruitment
from mse.importers.ss3.schedules import ScheduleWriter
from mse.importers.ss3.stock import write_best_history, write_biology, write_structure
from mse.importers.ss3.surveys import read_surveys, write_surveys
from mse.importers.starter_scenario import starter_scenario
from mse.readers.ss3.benchmark import read_harvest_rule
from mse.readers.ss3.posterior import Posterior, read_posterior
from mse.readers.ss3.run import Run, read_run
from mse.readers.ss3.sections import find_file

_UNSUPPORTED = "The run may use a feature that is not supported."


class Ss3Options(Spec):
    source: Path  # the folder that holds Report.sso, or that file
    best_fit: StrictBool = False  # whether to leave out any MCMC draws


def import_ss3(options: Ss3Options, out: Path) -> Imported:
    folder = options.source
    require_empty(out)
    path = folder if folder.is_file() else find_file(folder, "Report.sso") or folder / "Report.sso"
    with np.errstate(all="ignore"):  # a value that is not finite is refused when the model is loaded
        run = read_run(path)
        with logging_inputs() as log:
            posterior = None if options.best_fit else read_posterior(run.source)
        builder = _Builder(run, log.warnings)
        files, best = builder.best_fit()
        checks = {"Best fit": best}
        if posterior:
            files, mend = builder.files(posterior), "Import the best fit alone, with --best-fit."
            checks[f"Median of {counted(posterior.draws.count, 'draw')}"] = verify(
                files, lambda model: compare_draws(model, run, posterior), Place(posterior.path), mend
            )
    indices, rule = (
        [survey.index for survey in builder.surveys],
        own_rule(builder.rule) if builder.rule else None,
    )
    scenario = starter_scenario(files, indices, builder.fleets.last_catch, rule)
    return write_folder(files, scenario, out, [builder.summary(posterior)], checks, with_titles=True)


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

    def files(self, posterior: Posterior | None = None, *, every_year: bool = False) -> ModelFiles:
        run = self._run
        writer = ScheduleWriter(run.source, run.settlement.waiting)
        writer.files.warnings += self._warnings
        draws = posterior and DrawWriter(writer, run, posterior)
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
            draws.write_selectivity(self.fleets)
            draws.write_history(removals)
        else:
            write_best_history(writer, run, removals, every_year=every_year)
        write_reference_points(writer, run, self.fleets, self.rule)
        writer.finish()
        return writer.files

    def summary(self, posterior: Posterior | None) -> str:
        source, layout = self._run.source, self._run.source.layout
        parts = {"season": len(layout.seasons), "area": layout.areas, "growth group": len(layout.morphs)}
        found = [
            f"{layout.years[0]}-{layout.years[-1]}",
            f"ages {layout.ages[0]}-{layout.ages[-1]}",
            "1 sex" if layout.sexes == 1 else "2 sexes",
            *(counted(count, name) for name, count in parts.items() if count > 1),
            counted(len(self.fleets.fishing), "fleet"),
            counted(len(self.surveys), "survey"),
            counted(posterior.draws.count, "MCMC draw") if posterior else "the best fit alone",
        ]
        return f"Stock Synthesis {source.report.version}: {', '.join(found)}."
