"""The uncertainty in the .cor or .std file that ADMB writes beside an .rdat file."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats, Integers, one_year_older
from mse.core.errors import InputError, Place, option
from mse.importers.at_age.assessment import Assessment, SurveyTotal
from mse.importers.at_age.options import RFileOptions
from mse.importers.draw_options import NO_UNCERTAINTY
from mse.importers.normal_draws import normal_draws
from mse.readers.draws.admb import read_estimates
from mse.readers.formats import find_file, unpacked_name

_MEND = "Use the files of one run, or import with --best-fit."


class Uncertainty:
    """Estimates by name. A vector's elements share its name, and come in order."""

    def __init__(self, path: Path) -> None:
        self.path, self._estimates = path, read_estimates(path)
        self.names, self.values = self._estimates.names, self._estimates.values
        self.deviations = self._estimates.deviations
        self.has_correlations = self._estimates.declared > 0
        if self.has_correlations and self._estimates.declared != len(self.names):
            raise self.error("this file is cut short.")

    def error(self, cause: str) -> InputError:
        return InputError(f"{cause} {_MEND}", Place(self.path))

    def rows(self, *names: str) -> Integers:
        return np.flatnonzero(np.isin(self.names, names))

    def matching(self, name: str, values: Floats | float) -> Integers:
        """The rows of an estimate that the .rdat file has too."""
        rows = self.rows(name)
        if len(rows) != np.size(values) or not np.allclose(self.values[rows], values, rtol=1e-3, atol=0):
            raise self.error(f"its {name} is missing, or is not that of the .rdat file.")
        return rows

    def errors(self, count: int, warnings: list[str]) -> Floats:
        """Each draw's differences from the estimates, (draw, row)."""
        size = len(self.names)
        lower = self._estimates.below_diagonal(range(size))
        covariance = (lower + lower.T + np.eye(size)) * np.outer(self.deviations, self.deviations)
        return normal_draws(np.zeros(size), covariance, count, Place(self.path), warnings)

    def steepness(self, name: str, best: float, errors: Floats) -> Floats | float:
        """Beverton-Holt steepness, normal on a logit scale so that it stays between 0.2 and 1."""
        rows, share = self.rows(name), (best - 0.2) / 0.8
        if len(rows) != 1 or not 0 < share < 1:
            return best
        odds = share / (1 - share) * np.exp(errors[:, rows[0]] / (0.8 * share * (1 - share)))
        return np.asarray(1 - 0.8 / (1 + odds))


def read_uncertainty(options: RFileOptions) -> Uncertainty | None:
    """From the .cor, or else the .std, that has the name of the source."""
    source = unpacked_name(options.source)
    cor, std = (find_file(source.parent, source.stem + suffix) for suffix in (".cor", ".std"))
    found = Uncertainty(path) if (path := cor or std) and not options.best_fit else None
    if options.draws is not None and not (found and found.has_correlations):
        cause = f"draws need the run's {source.stem}.cor beside {options.source.name}. Copy it there."
        raise InputError(cause, option("draws"))
    return found


def without_draws(best: Assessment, count: int) -> Assessment:
    """With a warning, and with advice if `count` draws were wanted."""
    advice = " For draws, put the run's .cor file beside the .rdat, under the same name." * bool(count)
    return replace(best, warnings=[*best.warnings, NO_UNCERTAINTY + advice])


def replayed(
    best: Assessment,
    first_numbers: Floats,
    f_factors: Sequence[Floats],
    recruits: Callable[[int, Floats], Floats],
) -> Assessment:
    """The draws that start from `first_numbers` (draw, age), with each fleet's F times its factors (draw, year).

    `recruits` is given a year's position and the SSB (draw, year) up to it, and returns that year's recruits.
    """
    fleets = [
        replace(fleet, f=fleet.f * each[..., None])
        for fleet, each in zip(best.fleets, f_factors, strict=True)
    ]
    numbers = np.tile(best.numbers, (len(first_numbers), 1, 1))
    drawn = replace(best, numbers=numbers, fleets=fleets)
    total = drawn.f + best.m
    survival, output = np.exp(-total), np.exp(-best.spawning_time * total) * best.spawning_output
    numbers[:, 0], ssb = first_numbers, np.zeros(numbers.shape[:2])
    for step in range(len(best.years)):
        if step:
            numbers[:, step, 1:] = one_year_older(numbers[:, step - 1] * survival[:, step - 1])
            ssb[:, step] = (numbers[:, step] * output[:, step]).sum(axis=1)  # the parents of an age 0
            numbers[:, step, 0] = recruits(step, ssb)
        ssb[:, step] = (numbers[:, step] * output[:, step]).sum(axis=1)
    return drawn


def with_own_catchabilities(drawn: Assessment, best: Assessment) -> Assessment:
    """Each draw's catchability makes up for its abundance in the years of the survey."""
    surveys = []
    for survey in best.surveys:
        assert isinstance(survey, SurveyTotal)
        if survey.catchability is not None:
            level = np.log(drawn.seen_by(survey)[:, survey.observed > 0]).mean(axis=1)
            survey = replace(survey, catchability=survey.catchability * np.exp(np.median(level) - level))
        surveys.append(survey)
    return replace(drawn, surveys=surveys)
