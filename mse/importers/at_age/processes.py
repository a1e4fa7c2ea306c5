"""State-space processes: the source's own, or else those that its numbers, F and M at age show."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Floats, one_year_older
from mse.core.errors import InputError, counted, option, unknown
from mse.importers.at_age.assessment import Assessment, Errors
from mse.importers.at_age.moments import logs, moments, sd_of_log_sum, typical
from mse.importers.at_age.stock_recruit import FEWEST_YEARS
from mse.importers.at_age.writer import Writer

PROCESSES = ("survival", "selectivity", "natural_mortality")
_ROUNDING = 0.005  # a typical log error under this is rounding
_LEAST_F = 0.01  # the logs of smaller ones are mostly rounding
_RECENT, _PERSISTENT = 10, 0.1  # a mean survival error over so many years that suggests a wrong M

_DRIFT = (
    "Selectivity follows the source's random walk, and over many years can drift far from any that was seen. To "
    "hold it still, leave selectivity out of --processes, as in --processes survival."
)


class _Process(NamedTuple):
    keys: tuple[str, ...]  # under `processes`
    subject: str
    own: Errors | None
    shown: Floats  # the errors that the tables imply


def survival_errors(assessment: Assessment) -> Floats:
    """Log of the numbers over the survivors from the year before, from the second year and age."""
    alive = assessment.alive(1, 1)[:, : assessment.numbers.shape[1] - 1]
    return logs(assessment.numbers[:, 1:, 1:]) - logs(one_year_older(alive))


def write_processes(writer: Writer) -> list[str]:
    """Write the chosen ones: by default survival, and the source's own. Returns them all in words."""
    named, lines, found = writer.options.processes, [], set()
    for name in named or ():
        if name not in PROCESSES:
            raise unknown("process", name, (*PROCESSES, "none"), option("processes"))
    for keys, subject, own, shown in _processes(writer):
        name = keys[0]
        varies = _varies(shown, typically=name == "survival")
        if name == "survival":  # even if it is at one age alone, as in a VPA's plus group
            writer.files.warnings += _persistence_warnings(shown, writer.central)
        if own is None and not varies:
            continue
        found.add(name)
        errors = own or moments(shown)
        if own is None and name == "natural_mortality":
            errors = replace(errors, autocorrelation=0.0, random_walk=True)
        whose = "an" if own is None else "the source's"
        summary = (
            f"{subject} have {whose} SD of {typical(errors.sd)}, and a "
            f"correlation of {np.median(errors.age_correlation):.2f} between ages"
        )
        if name == "survival" or (name == "natural_mortality" and not errors.random_walk):
            summary += f" and {np.median(errors.autocorrelation):.2f} between years"
        if (name == "survival" or own is not None) if named is None else name in named:
            writer.files.put(("processes", *keys), _keys(writer, keys, errors), f"{summary}.")
            lines.append(f"{summary}.")
            if name == "selectivity" and named is None:
                writer.files.warnings.append(_DRIFT)
        elif name != "selectivity" or _varies(np.diff(shown, axis=2), typically=False):  # more than F's level
            lines.append(f"{summary}. To project them, add {name} to --processes.")
    for name in named or ():
        if name not in found:
            raise InputError(
                f"the tables show no variation in {name} to estimate. Leave it out.", option("processes")
            )
    return lines


def _processes(writer: Writer) -> Iterable[_Process]:
    source, central = writer.source, writer.central
    yield _Process(("survival",), "Log survival errors", source.survival_errors, survival_errors(central))
    for fleet, best in zip(source.fleets, central.fleets, strict=True):
        subject = "Yearly steps of log F at age" + f" of {fleet.name}" * (len(source.fleets) > 1)
        yield _Process(
            ("selectivity", fleet.name), subject, fleet.steps, np.diff(logs(best.f, _LEAST_F), axis=1)
        )
    own = source.mortality_errors
    subject = "Yearly steps of log M" if own is None or own.random_walk else "Errors of log M"
    yield _Process(("natural_mortality", "errors"), subject, own, np.diff(logs(central.m, 1e-6), axis=1))


def _keys(writer: Writer, keys: tuple[str, ...], errors: Errors) -> dict[str, Any]:
    name = "_".join(keys)
    written = writer.errors(name, errors)
    if keys[0] == "survival" or (keys[0] == "natural_mortality" and np.any(errors.autocorrelation)):
        written["autocorrelation"] = writer.number(f"{name}_autocorrelation", errors.autocorrelation)
    if keys[0] == "natural_mortality" and errors.random_walk:
        written["random_walk"] = True
    if keys[0] != "selectivity":
        written["bias_correction"] = writer.corrects(errors.bias_correction)
    return written


def _varies(errors: Floats, *, typically: bool) -> bool:
    """Whether errors exceed rounding: any, or `typically`, since a VPA may have them in its plus group alone."""
    known = np.abs(errors[np.isfinite(errors)])
    if np.isfinite(errors).any(axis=(0, 2)).sum() < FEWEST_YEARS - 1:
        return False
    return bool((np.quantile(known, 0.4) if typically else known.max()) > _ROUNDING)


def _persistence_warnings(errors: Floats, assessment: Assessment) -> Iterable[str]:
    recent = errors[:, -_RECENT:]
    means = np.nansum(recent, axis=(0, 1)) / np.maximum(np.isfinite(recent).sum(axis=(0, 1)), 1)
    if abs(means[worst := np.abs(means).argmax()]) > _PERSISTENT:
        yield (
            f"Survival errors into age {assessment.ages[worst + 1]} average {means[worst]:+.2f} over the last "
            f"{counted(recent.shape[1], 'year')}, and the projection lets them fade to 0. If they will last, they "
            f"are a {'higher' if means[worst] < 0 else 'lower'} M: test a model with that too."
        )


def write_uncertainty(writer: Writer) -> list[str]:
    """Errors of the last year's numbers, for a source that has no draws. Returns what they imply, in words."""
    central, errors = writer.central, writer.source.numbers_errors
    if errors is None:
        return []
    spawners = (central.numbers[:, -1] * central.spawning_output[:, -1]).mean(axis=0)
    implied = sd_of_log_sum(spawners, errors.sd[0, -1], errors.age_correlation[0])
    summary = (
        f"The uncertain numbers of {central.years.start + central.numbers.shape[1] - 1} give log SSB an SD of about "
        f"{implied:.3f}. If the assessment's is higher, raise the correlation between ages."
    )
    keys = writer.errors("numbers", errors) | {"bias_correction": writer.corrects(errors.bias_correction)}
    writer.files.put(("history", "numbers", "uncertainty"), keys, summary)
    return [summary]
