"""An operating model from tables of numbers, F, M, weight and maturity at age."""

import math
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, counted, option, unknown
from mse.core.files import require_empty
from mse.core.spec import Span
from mse.importers.comparison import TOLERANCE, Comparison, ReplayedModel, compare
from mse.importers.folder import Imported, verify, write_folder
from mse.importers.model_files import ModelFiles
from mse.importers.starter_scenario import starter_scenario
from mse.importers.tables.assessment import AssessmentTables, read_assessment_tables, table_source
from mse.importers.tables.options import TablesOptions
from mse.importers.tables.processes import WITHOUT_CURVE, write_processes, write_recruitment_without_curve
from mse.importers.tables.stock_recruit import CURVES, FEWEST_YEARS, fit_curve
from mse.importers.tables.surveys import write_surveys
from mse.readers.notation.units import WantedUnit
from mse.readers.series.by_year import read_series

_HEADING = (
    "Imported from an assessment's tables. Numbers times weight are in the unit of biomass, and the last age is a "
    "plus group. Edit this file and its tables freely."
)


def import_tables(options: TablesOptions, out: Path) -> Imported:
    require_empty(out)
    warnings: list[str] = []
    with np.errstate(all="ignore"):  # a value that is not finite is refused when the model is loaded
        assessment = read_assessment_tables(options, warnings)
        years, ages = assessment.years, assessment.ages
        if not 1 <= options.recent_years <= len(years):
            raise InputError(f"give a number of years from 1 to {len(years)}.", option("recent_years"))
        recent = slice(len(years) - options.recent_years, None)
        files = ModelFiles(out.resolve().name, _HEADING, years, ("all",), ages)
        files.warnings += warnings
        files.put("units", {"biomass": options.units})
        _write_biology(files, assessment)
        recruitment = _write_recruitment(files, assessment, options, recent)
        last_catch = _write_fishery(files, assessment, options)
        indices = write_surveys(files, assessment, options.surveys)
        _write_history(files, assessment, recent)
        estimates = write_processes(files, assessment, options)
        theirs = _source_ssb(options.ssb, assessment, options.units)
        comparisons = verify(
            files,
            lambda model: _compare(model, assessment, theirs),
            Place(options.numbers),
            "Check the stock weights, the maturity and the two spawning times.",
            Place(options.ssb or options.numbers),
        )
    summary = [
        f"Tables: {years[0]}-{years[-1]}, ages {ages[0]}-{ages[-1]}+, {counted(len(indices), 'survey')}.",
        recruitment,
        *estimates,
    ]
    if theirs is None:
        summary.append("Give the assessment's own SSB with --ssb, to have it compared.")
    scenario = starter_scenario(files, indices, last_catch)
    return write_folder(files, scenario, out, summary, {"Assessment": comparisons})


def _by_year_and_age(files: ModelFiles, name: str, values: Floats) -> object:
    return files.quantity(name, values[:, None, :])


def _write_biology(files: ModelFiles, assessment: AssessmentTables) -> None:
    files.put_dimensions()
    schedules = {
        "weight": assessment.weight,
        "maturity": assessment.maturity,
        "natural_mortality": assessment.m,
    }
    if assessment.spawning_time.any() or assessment.spawning_time_fishing.any():
        schedules |= {key: getattr(assessment, key) for key in ("spawning_time", "spawning_time_fishing")}
    for key, values in schedules.items():
        files.put(key, _by_year_and_age(files, key, values))


def _write_recruitment(
    files: ModelFiles, assessment: AssessmentTables, options: TablesOptions, recent: slice
) -> str:
    if options.recruitment in WITHOUT_CURVE:
        return write_recruitment_without_curve(files, assessment, options, recent)
    if options.recruitment not in CURVES:
        raise unknown("curve", options.recruitment, (*CURVES, *WITHOUT_CURVE), option("recruitment"))
    lag, years = assessment.ages[0], assessment.years
    whole = Span(years.start + lag, years[-1])
    span = options.recruitment_years or whole
    if not whole.covers(span) or len(span.values) < FEWEST_YEARS:
        raise InputError(
            f"a curve needs at least {FEWEST_YEARS} years of recruits whose parents' SSB is known: {whole}.",
            option("recruitment_years"),
        )
    rows = np.array(span.values) - years.start
    ssb, recruits = assessment.ssb[rows - lag], assessment.numbers[rows, 0]
    for row in np.flatnonzero(~((ssb > 0) & (recruits > 0) & np.isfinite(ssb))):
        cause = f"the recruits of {span.values[row]}, or their parents' SSB, are zero. Fit other years."
        raise InputError(cause, option("recruitment_years"))
    fit = fit_curve(options.recruitment, ssb, recruits)
    m, time = assessment.m[recent].mean(axis=0), assessment.spawning_time[recent].mean(axis=0)
    alive = np.exp(m - np.cumsum(m) - time * m)
    alive[-1] /= -np.expm1(-m[-1])
    spawning = (assessment.weight * assessment.maturity)[recent].mean(axis=0)
    others = ", ".join(
        f"{name} {fit_curve(name, ssb, recruits).sd:.3f}" for name in CURVES if name != fit.curve
    )
    summary = (
        f"Recruitment: the {fit.curve} curve, fitted to the recruits of {span} with lognormal errors. Their SD is "
        f"{fit.sd:.3f} (other curves: {others}) and their autocorrelation {fit.autocorrelation:.2f}."
    )
    files.put("recruitment", fit.section(float(alive @ spawning)), summary)
    files.warnings.append(
        f"The {fit.curve} recruitment curve was fitted by the import, and is not the assessment's. B0, MSY and "
        "long projections rest on it, so try the other curves too."
    )
    if fit.at_limit:
        files.warnings.append(
            f"The recruits do not show where the {fit.curve} curve bends: its fit is at a limit."
        )
    return summary


def _write_fishery(files: ModelFiles, assessment: AssessmentTables, options: TablesOptions) -> float:
    """Returns the last year's catch."""
    ages, f = assessment.ages, assessment.f
    fishing: dict[str, object] = {"equation": "baranov", "tac_on": "removals"}
    if options.f_ages:
        if not Span(ages[0], ages[-1]).covers(options.f_ages):
            raise InputError(f"choose ages from {ages[0]} to {ages[-1]}.", option("f_ages"))
        fishing["f_ages"] = list(options.f_ages)
    files.put("fishing", fishing, "A TAC counts landings and discards.")
    highest = f.max(axis=1, keepdims=True)
    fished = np.flatnonzero(highest)
    if not fished.size:
        raise InputError("F is zero throughout, so there is no selectivity to project.", option("f"))
    # A year without fishing keeps the selectivity of the last one with it.
    like = fished[np.maximum(np.searchsorted(fished, np.arange(len(f)), side="right") - 1, 0)]
    fleet = {
        "selectivity": _by_year_and_age(files, "selectivity", f[like] / highest[like]),
        "weight": _by_year_and_age(files, "landings_weight", assessment.landings_weight),
    }
    kept = assessment.landed_fraction
    if (kept < 1).any():
        fleet |= {
            "discard_weight": _by_year_and_age(files, "discard_weight", assessment.discard_weight),
            "retention": _by_year_and_age(files, "retention", kept),
            "release_mortality": {"proportion": 1.0},
        }
    fleet["history"] = {"f": _by_year_and_age(files, "f", highest)}
    files.put(
        "fleets",
        {"fishery": fleet},
        "Selectivity is F at age over the year's highest, which is under 'history'.",
    )
    total = f + assessment.m
    caught = assessment.alive(0, 0) * f / total * -np.expm1(-total)
    weight = kept * assessment.landings_weight + (1 - kept) * assessment.discard_weight
    return float((caught * weight)[-1].sum())


def _write_history(files: ModelFiles, assessment: AssessmentTables, recent: slice) -> None:
    years = range(files.years.start, files.years.start + len(assessment.numbers))
    table = files.quantity("numbers", assessment.numbers[:, None, :], years=years, keep_axes=True)
    numbers = {"years": [years[0], years[-1]], "at_age": table}
    files.put("history", {"numbers": numbers}, "Every year starts from the assessed numbers.")
    window = [files.years[recent][0], files.years[-1]]
    files.put(
        "unfished", {"years": window}, "B0, the projection and reference points use the means of these years."
    )
    files.put("projection", {"years": list(window)})


def _source_ssb(path: Path | None, assessment: AssessmentTables, unit: str) -> Floats | None:
    if path is None:
        return None
    source = table_source(path, "ssb")
    ssb = read_series(source, ["ssb"], assessment.years, unit=WantedUnit(unit, "catch"), gaps=True).values[
        "ssb"
    ]
    if not (known := ssb > 0).any():
        raise InputError("this has no SSB in the years of the other tables.", Place(path))
    ratio = float(np.median(ssb[known] / np.maximum(assessment.ssb[known], 1e-100)))
    if (power := round(math.log10(ratio))) and abs(ratio / 10.0**power - 1) < 0.05:
        raise InputError(
            f"this SSB is {10.0**power:g} times numbers x weight x maturity, so the units differ. "
            f"Multiply the numbers by that with --numbers-scale.",
            Place(path),
        )
    return ssb


def _compare(model: ReplayedModel, assessment: AssessmentTables, theirs: Floats | None) -> list[Comparison]:
    ssb, points, years = model.history("ssb"), model.points, assessment.years
    return [
        *([] if theirs is None else [compare("SSB", ssb, theirs, TOLERANCE, years=years, must_match=True)]),
        compare(f"SSB in {years[-1]}", ssb[:, -1], None if theirs is None else theirs[-1]),
        *(compare(name, points[name]) for name in ("B0", "MSY", "Bmsy", "Fmsy", "F0.1")),
    ]
