"""What an iSCAM run estimates, for its best fit or for each of its MCMC draws."""

from dataclasses import dataclass, field, replace

import numpy as np

from mse.core.arrays import Floats, one_year_older, ratio
from mse.readers.iscam.posterior import IscamPosterior
from mse.readers.iscam.report import IscamReport

_STEPS = 25
_HIGHEST_F = 10.0
_LATITUDE = 2.0  # the factor by which a draw's F may differ from the one that takes the best fit's catch


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """Each array has the draws on its first axis."""

    r0: Floats
    steepness: Floats
    sd: Floats
    m: Floats  # (draw, sex, year); iSCAM's is the same at every age
    first_numbers: Floats  # (draw, sex, age)
    recruits: Floats  # (draw, year)
    f: Floats  # (draw, gear, year), of the sex that is fished harder
    logistic: dict[int, Floats] = field(default_factory=dict)  # (draw, 2), for the gears that have their own
    ssb: Floats  # (draw, year), as the source gives it, with one more year
    b0: Floats | None


def best_estimates(report: IscamReport) -> Estimates:
    if np.ptp(report.m, axis=2).any():
        raise report.error("M differs between ages, which iSCAM does not allow.", "M")
    return Estimates(
        r0=np.array([report.number("ro")]),
        steepness=np.array([report.number("steepness")]),
        sd=np.array([report.number("tau")]),
        m=report.m[None, :, :, 0],
        first_numbers=report.numbers[None, :, 0],
        recruits=report.numbers[None, :, :-1, 0].sum(axis=1),
        f=report.f.max(axis=1)[None],
        ssb=report.ssb[None],
        b0=np.array([report.number("sbo")]),
    )


def selectivity_of(report: IscamReport) -> Floats:
    """(gear, sex, year, age). Where a catch is given by sex, this holds the ratio of the sexes' F."""
    return report.selectivity * ratio(report.f, report.f.max(axis=1, keepdims=True), otherwise=1.0)[..., None]


def _logistic(ages: range, parameters: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp((parameters[..., :1] - ages) / parameters[..., 1:])))


class DrawnHistory:
    """The MCMC files lack the first year's numbers, and often F. Both are found from each draw's SSB."""

    def __init__(self, report: IscamReport, posterior: IscamPosterior) -> None:
        self._report, self._posterior, self._best = report, posterior, best_estimates(report)
        self._selectivity = selectivity_of(report)
        self.warnings: list[str] = []
        self.mean_recruits = posterior.needed_parameter("rbar_ag1", "rbar")
        given = replace(
            self._best,
            r0=posterior.needed_parameter("ro_gr1", "ro"),
            steepness=posterior.needed_parameter("h_gr1", "h"),
            sd=self._recruitment_sd(),
            m=self._natural_mortality(),
            recruits=self._recruits(),
            logistic=self._logistic_gears(),
            ssb=posterior.needed_series("sbt", len(report.years) + 1),
            b0=posterior.parameter("sbo"),
        )
        self.estimates, self.next_ssb = self._replayed(given, self._own_f(given))

    def _recruitment_sd(self) -> Floats:
        report, posterior = self._report, self._posterior
        share, precision = (posterior.parameter(f"{name}_gr1", name) for name in ("rho", "vartheta"))
        best = np.sqrt((1 - report.optional("rho")[:1]) / report.optional("vartheta")[:1].sum())
        if share is not None and precision is not None and np.isclose(best, self._best.sd, rtol=1e-3).any():
            return np.asarray(np.sqrt((1 - share) / precision))
        self.warnings.append("Every draw has the best fit's SD of recruitment, as the draws do not give it.")
        return self._best.sd

    def _natural_mortality(self) -> Floats:
        best, posterior = self._best.m, self._posterior
        varies = np.ptp(best, axis=2).any()
        if varies and (by_year := posterior.series("m", *best.shape[1:])) is not None:
            return by_year
        if varies:
            self.warnings.append(
                "There is no iscam_m_mcmc.csv, so each draw's M changes over the years as the best fit's does."
            )
        sexes = range(1, self._report.sexes + 1)
        first = np.column_stack(
            [posterior.needed_parameter(f"m_gs{sex}", f"m_sex{sex}", "m") for sex in sexes]
        )
        return np.asarray(first[:, :, None] * best / best[:, :, :1])

    def _recruits(self) -> Floats:
        """The file of recruits starts with the first whose parents are in the history."""
        years, lag = len(self._report.years), self._report.ages[0]
        later = self._posterior.needed_series("rt", years - lag)
        deviations = self._posterior.series("rdev", years, signed=True)
        if deviations is None:
            return np.hstack([np.tile(self._best.recruits[:, :lag], (len(later), 1)), later])
        return np.hstack([self.mean_recruits[:, None] * np.exp(deviations[:, :lag]), later])

    def _logistic_gears(self) -> dict[int, Floats]:
        """A gear may mirror another, so each is matched to the parameters that give its best fit."""
        report, found = self._report, {}
        for source, best in report.logistic_parameters().items():
            middle, spread = (
                self._posterior.parameter(f"{name}{source + 1}") for name in ("sel_g", "sel_sd")
            )
            if middle is None or spread is None:
                continue
            same = np.isclose(self._selectivity, _logistic(report.ages, best), atol=1e-4).all(axis=(1, 2, 3))
            for gear in np.flatnonzero(same).tolist():
                if gear == source or gear not in found:
                    found[gear] = np.column_stack([middle, spread])
        return found

    def _own_f(self, given: Estimates) -> Floats | None:
        """A draw's F is of use only with its own selectivity."""
        report = self._report
        others = [gear for gear in range(report.gears) if gear not in given.logistic]
        if others:
            self.warnings.append(
                f"Every draw has the best fit's selectivity for gear {', '.join(str(gear + 1) for gear in others)}. "
                "Draws have their own only where it is one logistic curve of age, for all years and sexes."
            )
        if self._best.f[0, others].any():
            return None
        f = self._posterior.series("ft", report.sexes, report.gears, len(report.years))
        return None if f is None else f.max(axis=1) * report.kills[:, 0]

    def _replayed(self, given: Estimates, own_f: Floats | None) -> tuple[Estimates, Floats]:
        """Also gives the SSB of the year after the history, as iSCAM does: with mean recruits and no fishing."""
        report, count = self._report, self._posterior.count
        older = (given.m[:, :, :1] - self._best.m[:, :, :1]) * np.arange(len(report.ages))
        numbers = self._best.first_numbers * np.exp(-older)
        numbers[..., -1] *= np.expm1(-self._best.m[..., 0]) / np.expm1(-given.m[..., 0])
        sexes = report.numbers[:, -1, 0] / report.numbers[:, -1, 0].sum()
        recruits = np.column_stack([given.recruits, self.mean_recruits])
        f = np.tile(self._best.f, (count, 1, 1)) if own_f is None else own_f
        curves = {gear: _logistic(report.ages, each)[:, None] for gear, each in given.logistic.items()}
        fishing = np.flatnonzero(self._best.f[0].any(axis=1))
        selectivity = np.empty((len(fishing), *numbers.shape))
        for step in range(len(report.years)):
            for row, gear in enumerate(fishing.tolist()):
                selectivity[row] = curves.get(gear, self._selectivity[gear, :, step])
            year = _Year(report, step, numbers, given.m[:, :, step, None], selectivity, f[:, fishing, step].T)
            for _ in range(_STEPS if own_f is None or not step else 0):
                if not step:
                    numbers *= (given.ssb[:, 0] / year.ssb())[:, None, None]
                if own_f is None:
                    year.approach_landings(report.landings[fishing, step])
            if not step:
                first_numbers = numbers
                recruits[:, 0] = numbers[:, :, 0].sum(axis=1)
            elif own_f is None and report.spawning_time > 0.5:  # or the year's SSB says little of its F
                year.match_ssb(given.ssb[:, step])
            f[:, fishing, step] = year.f.T
            numbers = year.survivors(recruits[:, step + 1, None] * sexes)
        spawners = numbers * np.exp(-report.spawning_time * given.m[:, :, -1:])
        next_ssb = (spawners * report.fecundity[:, len(report.years)]).sum(axis=(1, 2))
        self._explain(own_f is not None)
        return replace(given, first_numbers=first_numbers, recruits=recruits[:, :-1], f=f), next_ssb

    def _explain(self, has_f: bool) -> None:
        found = "the F that takes the best fit's catches"
        if self._report.spawning_time > 0.5:
            found += f", changed by a factor of up to {_LATITUDE:g} to give the draw's own SSB"
        self.warnings.append(
            "iSCAM does not write a draw's first numbers at age, so each starts from the best fit's cohorts, scaled "
            "to its own SSB. Its first years can therefore differ from the source's."
            + ("" if has_f else f" Each draw is replayed with {found}.")
        )


@dataclass
class _Year:
    """One year of every draw. Arrays are (draw, sex, age), but `selectivity` and `f` start with (gear, draw)."""

    report: IscamReport
    step: int
    numbers: Floats
    m: Floats
    selectivity: Floats
    f: Floats

    def _fishing(self) -> Floats:
        return np.asarray(np.einsum("gd,gdsa->dsa", self.f, self.selectivity))

    def _spawning(self, fishing: Floats) -> Floats:
        alive = self.numbers * np.exp(-self.report.spawning_time * (self.m + fishing))
        return np.asarray(alive * self.report.fecundity[:, self.step])

    def ssb(self) -> Floats:
        return np.asarray(self._spawning(self._fishing()).sum(axis=(1, 2)))

    def approach_landings(self, landings: Floats) -> None:
        """One step of the fixed-point solution of Baranov's equation."""
        total = self.m + self._fishing()
        exposed = self.numbers * self.report.weight[:, self.step] * -np.expm1(-total) / total
        available = np.einsum("dsa,gdsa->gd", exposed, self.selectivity)
        self.f = np.minimum(ratio(landings[:, None], available), _HIGHEST_F)

    def match_ssb(self, wanted: Floats) -> None:
        """By Newton's method, with one factor on all the gears' F."""
        fishing, factor = self._fishing(), np.ones(len(wanted))
        for _ in range(5):
            spawning = self._spawning(factor[:, None, None] * fishing)
            ssb = spawning.sum(axis=(1, 2))
            slope = self.report.spawning_time * (spawning * fishing).sum(axis=(1, 2)) / ssb
            factor = np.clip(factor + ratio(np.log(ssb / wanted), slope), 1 / _LATITUDE, _LATITUDE)
        self.f = self.f * factor

    def survivors(self, recruits: Floats) -> Floats:
        """Next year's numbers."""
        alive = self.numbers * np.exp(-self.m - self._fishing())
        return np.concatenate([recruits[..., None], one_year_older(alive)], axis=-1)
