"""State-space processes, estimated from an assessment's numbers, F and M at age.

The estimates are moments about zero, which is the mean that the processes have. An assessment's values are
smoothed, so they vary less than the truth did, and these SDs err on the low side.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, counted, option, unknown
from mse.core.spec import Span
from mse.importers.model_files import ModelFiles
from mse.importers.tables.assessment import AssessmentTables, read_values
from mse.importers.tables.options import TablesOptions
from mse.importers.tables.stock_recruit import FEWEST_YEARS

WITHOUT_CURVE = ("random_walk", "resample")  # besides the curves
PROCESSES = ("survival", "selectivity", "natural_mortality")
_ROUNDING = 0.005  # a typical log error under this is rounding
_LEAST_F = 0.01  # the logs of smaller ones are mostly rounding
_MOST_CORRELATION = 0.99
_MOST_SD = 3
_RECENT, _PERSISTENT = 10, 0.1  # a mean survival error over so many years that suggests a wrong M


class Moments(NamedTuple):
    sd: float
    autocorrelation: float
    age_correlation: float

    @classmethod
    def of(cls, errors: Floats) -> "Moments":
        """From (year, age), with NaN where there is no value."""
        variance = float(np.nanmean(errors**2))
        by_year = min(_lag_one(errors, variance), _MOST_CORRELATION)
        return cls(round(variance**0.5, 4), round(by_year, 3), round(_lag_one(errors.T, variance), 4))


def _lag_one(errors: Floats, variance: float) -> float:
    """From E[(difference of neighbours)**2] = 2 variance (1 - correlation), which a simulation then matches."""
    gaps = np.diff(errors, axis=0)
    gaps = gaps[np.isfinite(gaps)]
    if not gaps.size or not variance:
        return 0.0
    return max(1 - float(np.mean(gaps**2)) / (2 * variance), -_MOST_CORRELATION)


def _logs(values: Floats, least: float = 0.0) -> Floats:
    return np.log(np.where(values > least, values, np.nan))


def survival_errors(assessment: AssessmentTables) -> Floats:
    """Log of the numbers over the survivors from the year before, (year, age), from the second year and age."""
    alive = assessment.alive(1, 1)[: len(assessment.numbers) - 1]
    predicted = alive[:, :-1].copy()
    predicted[:, -1] += alive[:, -1]
    return _logs(assessment.numbers[1:, 1:]) - _logs(predicted)


def write_recruitment_without_curve(
    files: ModelFiles, assessment: AssessmentTables, options: TablesOptions, recent: slice
) -> str:
    """Resampled recruitment or a random walk, neither of which depends on SSB. Returns a summary in words."""
    first = assessment.years.start
    whole = Span(first, first + len(assessment.numbers) - 1)
    span = options.recruitment_years or whole
    if not whole.covers(span) or len(span.values) < FEWEST_YEARS:
        raise InputError(f"give at least {FEWEST_YEARS} of the years {whole}.", option("recruitment_years"))
    recruits = assessment.numbers[np.array(span.values) - first, 0]
    if not (recruits > 0).all() or not assessment.numbers[-1, 0] > 0:
        raise InputError(
            "some recruits are zero. Choose other years, or a curve.", option("recruitment_years")
        )
    section: dict[str, Any]
    if options.recruitment == "resample":
        section = {"r0": float(recruits.mean()), "resample": list(span)}
        summary = f"Recruitment: resampled from {span}. B0 and MSY use those years' mean."
    else:
        if options.bias_correction is None:
            raise InputError(
                "a random walk needs a choice: --bias-correction keeps mean recruitment while the median falls, "
                "and --no-bias-correction keeps the median while the mean rises.",
                option("recruitment"),
            )
        sd, rho, _ = Moments.of(np.diff(np.log(recruits))[:, None])
        level = float(assessment.numbers[: len(assessment.years)][recent, 0].mean())
        section = {"r0": level, "random_walk": True, "sd": sd, "autocorrelation": rho}
        section["bias_correction"] = options.bias_correction
        summary = (
            f"Recruitment: a random walk from that of {whole.last}. Its steps in {span} have an SD of {sd:.3f} and an "
            f"autocorrelation of {rho:.2f}. B0 and MSY use the recent years' mean."
        )
    files.put("recruitment", {"curve": "mean", **section}, summary)
    files.warnings.append(
        "Recruitment does not fall with SSB in this model, so it understates the risk of collapse."
    )
    return summary


def write_processes(files: ModelFiles, assessment: AssessmentTables, options: TablesOptions) -> list[str]:
    """Estimate every process, and write the chosen ones. Returns the estimates in words."""
    for name in options.processes or ():
        if name not in PROCESSES:
            raise unknown("process", name, (*PROCESSES, "none"), option("processes"))
    correction = {"bias_correction": bool(options.bias_correction)}
    found = {
        "survival": survival_errors(assessment),
        "selectivity": np.diff(_logs(assessment.f, _LEAST_F), axis=0),
        "natural_mortality": np.diff(np.log(assessment.m), axis=0),
    }
    lines = []
    for name, errors in found.items():
        chosen = name == "survival" if options.processes is None else name in options.processes
        if not _varies(errors, typically=name == "survival"):
            if name in (options.processes or ()):
                raise InputError(
                    f"the tables show no variation in {name} to estimate. Leave it out.", option("processes")
                )
            continue
        moments = Moments.of(errors)
        keys: dict[str, Any] = {"sd": moments.sd, "age_correlation": moments.age_correlation}
        summary = (
            f"have an SD of {moments.sd:.3f}, and a correlation of {moments.age_correlation:.2f} between ages"
        )
        if name == "survival":
            summary = f"Log survival errors {summary} and {moments.autocorrelation:.2f} between years."
            keys |= {"autocorrelation": moments.autocorrelation, **correction}
            files.warnings += _persistence_warnings(errors, assessment)
        elif name == "selectivity":
            summary = f"Yearly steps of log F at age {summary}."
            keys = dict.fromkeys(files.values["fleets"], keys)
        else:
            summary = f"Yearly steps of log M {summary}."
            keys = {"errors": {**keys, "random_walk": True, **correction}}
        if chosen:
            files.put(("processes", name), keys, summary)
        lines.append(summary if chosen else f"{summary} To project them, add {name} to --processes.")
    return lines + _write_uncertainty(files, assessment, options, correction)


def _varies(errors: Floats, *, typically: bool) -> bool:
    """Whether errors exceed rounding: any, or `typically`, since a VPA may have them in its plus group alone."""
    known = np.abs(errors[np.isfinite(errors)])
    if np.isfinite(errors).any(axis=1).sum() < FEWEST_YEARS - 1:
        return False
    return bool((np.quantile(known, 0.4) if typically else known.max()) > _ROUNDING)


def _persistence_warnings(errors: Floats, assessment: AssessmentTables) -> Iterable[str]:
    recent = errors[-_RECENT:]
    means = np.nansum(recent, axis=0) / np.maximum(np.isfinite(recent).sum(axis=0), 1)
    if abs(means[worst := np.abs(means).argmax()]) > _PERSISTENT:
        yield (
            f"Survival errors into age {assessment.ages[worst + 1]} average {means[worst]:+.2f} over the last "
            f"{counted(len(recent), 'year')}, and the projection lets them fade to 0. If they will last, they are a "
            f"{'higher' if means[worst] < 0 else 'lower'} M: import the stock with that too."
        )


def _write_uncertainty(
    files: ModelFiles, assessment: AssessmentTables, options: TablesOptions, correction: dict[str, bool]
) -> list[str]:
    year, rho = assessment.years.start + len(assessment.numbers) - 1, options.numbers_correlation or 0.0
    if options.numbers_sd is None:
        if options.numbers_correlation is not None:
            raise InputError("this goes with --numbers-sd. Add it.", option("numbers_correlation"))
        return [
            f"Every replicate starts from the same numbers in {year}. Give their uncertainty with --numbers-sd."
        ]
    if not -1 < rho <= 1:
        raise InputError("give a correlation above -1 and at most 1.", option("numbers_correlation"))
    sd = np.ravel(read_values(options.numbers_sd, "numbers_sd", range(year, year + 1), assessment.ages, []))
    if not ((sd >= 0) & (sd < _MOST_SD)).all():
        raise InputError(
            f"give SDs of log numbers, which are about their CVs: from 0 to {_MOST_SD}.", option("numbers_sd")
        )
    # To first order, log SSB errs by each age's error times its share.
    spawners = assessment.numbers[-1] * (assessment.weight * assessment.maturity)[-1]
    parts, ages = sd * spawners / spawners.sum(), np.arange(len(spawners))
    implied = np.sqrt(parts @ rho ** np.abs(ages - ages[:, None]) @ parts)
    summary = (
        f"The uncertain numbers of {year} give log SSB an SD of about {implied:.3f}. If the assessment's is higher, "
        "raise the correlation between ages."
    )
    written = sd.tolist() if len(sd) > 1 else float(sd[0])
    files.put(
        ("history", "numbers", "uncertainty"), {"sd": written, "age_correlation": rho, **correction}, summary
    )
    return [summary]
