"""A WHAM fit's uncertainty, as far as its `sdrep` holds it.

TMB's whole report has the covariance of log numbers and log F in all years, and apart from it that of the fixed
effects. Its summary, which is saved in its place with save.sdrep = FALSE, has only standard errors.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.importers.at_age.assessment import Assessment, Errors, SurveyTotal
from mse.importers.at_age.moments import sd_of_log_sum
from mse.importers.normal_draws import normal_draws
from mse.importers.wham.fit import WhamFit
from mse.importers.wham.processes import Parameters, Processes
from mse.readers.r import RValue

_NUMBERS, _F = "log_NAA_rep", "log_FAA"
_PARAMETERS = ("mean_rec_pars", "log_NAA_sigma", "trans_NAA_rho", "M_repars")
# Beyond these standard errors of logs, which an estimate at its bound has, normal draws would be absurd.
_MOST_SE, _MOST_SE_OF_NUMBERS = 1.0, 2.0
_MOST_STATES = 6000


class Uncertainty:
    def __init__(self, fit: WhamFit, warnings: list[str]) -> None:
        self._fit, self._warnings = fit, warnings
        report = fit.value.get("sdrep")
        self._whole = report if report and report.kind == "list" and "value" in report else None
        self._names, self._errors = np.empty(0, str), np.empty(0)
        if self._whole:
            self._names = np.array(self._whole["value"].names, str)
            self._errors = self._whole["sd"].numbers(len(self._names))
        elif report and report.kind == "numbers" and len(report.shape) == 2 and report.shape[1] >= 2:
            self._names, self._errors = np.array(report.labels(0), str), report.numbers()[:, 1]

    def _rows(self, name: str, like: str) -> Integers | None:
        """Where the report has each element of the array `like`, which is (fleet, year, age) or (year, age)."""
        fit, rows = self._fit, np.flatnonzero(self._names == name)
        if len(rows) != (source := fit.report[like]).size:
            return None
        shaped = rows.reshape(source.shape, order="F").astype(float)
        own = (
            fit.fleets_first(shaped) if like == "FAA" else shaped.reshape(-1, fit.age_count)[: len(fit.years)]
        )
        return own.astype(np.int64)

    @cached_property
    def _numbers(self) -> Integers | None:
        rows = self._rows(_NUMBERS, "NAA")
        return rows if rows is not None and np.isfinite(self._errors[rows]).all() else None

    @property
    def log_ssb_sd(self) -> Floats | None:
        errors, length = self._errors[self._names == "log_SSB"], len(self._fit.years)
        return errors[:length] if len(errors) >= length and np.isfinite(errors[:length]).all() else None

    @property
    def has_covariance(self) -> bool:
        covariance = self._whole and self._whole.get("cov")
        return self._numbers is not None and covariance is not None and len(covariance.shape) == 2

    def last_numbers(self, best: Assessment) -> Errors | None:
        """Their standard errors, with the correlation between ages that gives log SSB its own."""
        if self._numbers is None or self.log_ssb_sd is None:
            return None
        sd, spawners, trials = self._errors[self._numbers[-1]], best.ssb_at_age()[-1], np.linspace(0, 1, 101)
        implied = np.array([sd_of_log_sum(spawners, sd, rho) for rho in trials])
        return Errors(sd=sd, age_correlation=trials[np.abs(implied - self.log_ssb_sd[-1]).argmin()])

    def draws(self, best: Assessment, processes: Processes, count: int) -> Assessment:
        numbers, f = self._states(best, count)
        level = numbers[:, :, 0].mean(axis=1)  # of each draw's log recruits, over the best fit's
        drawn = replace(
            processes.added_to(best, self._parameters(processes, level)),
            numbers=best.numbers * np.exp(numbers),
            fleets=[replace(fleet, f=fleet.f * np.exp(f[:, at])) for at, fleet in enumerate(best.fleets)],
        )
        # A larger stock has a curve for a larger stock, and is less catchable.
        curve, surveys = drawn.recruitment, []
        assert curve is not None
        if curve.curve == "mean":
            curve = replace(curve, alpha=curve.alpha * np.exp(level))
        else:
            curve = replace(curve, beta=curve.beta / np.exp(level))
        for survey in best.surveys:
            assert isinstance(survey, SurveyTotal)
            surveys.append(
                replace(survey, catchability=survey.catchability / _relative_size(drawn, best, survey))
            )
        return replace(drawn, recruitment=curve, surveys=surveys)

    def _states(self, best: Assessment, count: int) -> tuple[Floats, Floats]:
        """The errors of log numbers, (draw, year, age), and of log F, (draw, fleet, year, age)."""
        assert self._whole is not None and self._numbers is not None
        source, f = self._whole["cov"], self._rows(_F, "FAA")
        if f is None or f.size + self._numbers.size > _MOST_STATES:
            self._warnings.append(
                "The covariance of F is missing or too large, so every draw has the best fit's F."
            )
            f = None
        rows = np.concatenate([self._numbers.ravel(), np.empty(0, int) if f is None else f.ravel()])
        if len(rows) > _MOST_STATES:
            raise source.error(
                f"has more than {_MOST_STATES:,} numbers at age. Leave out the draws with --best-fit."
            )
        most = np.where(np.arange(len(rows)) < self._numbers.size, _MOST_SE_OF_NUMBERS, _MOST_SE)
        sd, errors = self._errors[rows], np.zeros((count, len(rows)))
        varies = np.isfinite(sd) & (sd > 0)  # an F of zero has no log
        if (wild := varies & (sd > most)).any():
            self._warnings.append(
                f"{wild.sum():,} of the fit's log numbers and log F at age have standard errors of up to "
                f"{sd[wild].max():.3g}, as estimates near zero do. The draws hold them to {_MOST_SE_OF_NUMBERS:g} "
                f"for numbers and {_MOST_SE:g} for F."
            )
        errors[:, varies] = self._normal(source, len(self._names), rows[varies], count, seed=1)
        errors *= np.where(wild, most / sd, 1.0)
        numbers, rest = np.split(errors, [self._numbers.size], axis=1)
        fishing = np.zeros((1, len(best.fleets), 1, 1)) if f is None else rest.reshape(count, *f.shape)
        return numbers.reshape(count, *self._numbers.shape), fishing

    def _normal(self, source: RValue, size: int, rows: Integers, count: int, seed: int) -> Floats:
        matrix = source.block(size, rows)
        return normal_draws(np.zeros(len(rows)), matrix, count, source.place, self._warnings, seed=seed)

    def _parameters(self, processes: Processes, level: Floats) -> Parameters:
        """The processes' parameters by draw. Those of the curve leave room for the variance of `level`."""
        assert self._whole is not None
        source, names = self._whole["cov.fixed"], np.array(self._whole["par.fixed"].names, str)
        variance = source.numbers(len(names), len(names)).diagonal()
        wanted, sound = np.isin(names, _PARAMETERS), (variance > 0) & (variance <= _MOST_SE**2)
        curve = np.flatnonzero(names == "mean_rec_pars")
        sound[curve] = sound[curve].all()
        if poor := sorted(set(names[wanted & ~sound])):
            self._warnings.append(
                f"Some of {', '.join(poor)} are too poorly determined for a normal approximation, so every draw has "
                "their estimates. The draws understate that uncertainty."
            )
        errors, rows = np.zeros((len(level), len(names) + 1)), np.flatnonzero(wanted & sound)
        if rows.size:
            errors[:, rows] = self._normal(source, len(names), rows, len(level), seed=2)
        if curve.size and sound[scale := curve[-1]]:
            errors[:, scale] *= np.sqrt(max(1 - level.var() / variance[scale], 0))

        def parameters(name: str, least: int) -> Floats:
            best = processes.best(name, least)
            own = np.append(np.flatnonzero(names == name), -1)  # the last column is for what is not estimated
            return np.asarray(best + errors[:, own[self._estimated(name, best.size, len(own) - 1)]])

        return parameters

    def _estimated(self, name: str, size: int, count: int) -> Integers:
        """Which of a parameter's `count` estimates each element is, by TMB's map; -1 if none."""
        maps = self._fit.inputs.get("map")
        shared = maps.get(name) if maps else None
        if not count:  # it was fixed, or treated as a random effect
            return np.full(size, -1)
        if shared is None:
            positions = np.arange(size)
        else:
            levels = {level: at for at, level in enumerate(shared.slot("levels").texts())}
            positions = np.array([levels.get(label, -1) for label in shared.texts()], int)
        if len(positions) != size or positions.max() + 1 != count:
            raise self._fit.value.error(
                f"its map, parList and sdrep disagree on {name}. Leave out the draws with --best-fit."
            )
        return positions


def _relative_size(drawn: Assessment, best: Assessment, survey: SurveyTotal) -> Floats:
    """What a survey sees in each draw over what it sees in the best fit, as a geometric mean over its years."""
    own, central = drawn.seen_by(survey), best.seen_by(survey)
    seen = (survey.observed > 0) & (central > 0)
    return np.asarray(np.exp(np.log(own / central)[:, seen].sum(axis=1) / max(seen.sum(), 1)))
