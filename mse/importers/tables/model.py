"""An operating model from tables of numbers, F, M, weight and maturity at age."""

import math
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, counted, option, unknown
from mse.core.files import require_empty
from mse.core.spec import Span
from mse.importers.comparison import TOLERANCE, Comparison, Replayed, compare, refuse_if_far
from mse.importers.folder import Imported, publish, verify
from mse.importers.model_files import Draft
from mse.importers.starter_scenario import starter_scenario
from mse.importers.tables.assessment import Assessed, read_assessed, table_source
from mse.importers.tables.options import TablesOptions
from mse.importers.tables.processes import RECRUITMENTS, write_processes, write_recruitment
from mse.importers.tables.stock_recruit import CURVES, FEWEST_YEARS, fit_curve
from mse.importers.tables.surveys import write_surveys
from mse.readers.notation.units import Wanted
from mse.readers.series.by_year import read_series

_HEADING = (
    "Imported from an assessment's tables. Numbers times weight are in the unit of biomass, and the last age is a "
    "plus group. Edit this file and its tables freely."
)


def import_tables(options: TablesOptions, out: Path) -> Imported:
    require_empty(out)
    warnings: list[str] = []
    with np.errstate(all="ignore"):  # a value that is not finite is refused when the model is loaded
        assessed = read_assessed(options, warnings)
        years, ages = assessed.years, assessed.ages
        if not 1 <= options.recent_years <= len(years):
            raise InputError(f"give a number of years from 1 to {len(years)}.", option("recent_years"))
        recent = slice(len(years) - options.recent_years, None)
        draft = Draft(out.resolve().name, _HEADING, years, ("all",), ages)
        draft.warnings += warnings
        draft.put("units", {"biomass": options.units})
        _write_biology(draft, assessed)
        stated = _write_recruitment(draft, assessed, options, recent)
        last_catch = _write_fishery(draft, assessed, options)
        indices = write_surveys(draft, assessed, options.surveys)
        _write_history(draft, assessed, recent)
        estimates = write_processes(draft, assessed, options)
        theirs = _source_ssb(options.ssb, assessed, options.units)
        comparisons = verify(draft, lambda model: _compare(model, assessed, theirs), Place(options.numbers))
    mend = "Check the stock weights, the maturity and the two spawning times."
    refuse_if_far(comparisons, mend, Place(options.ssb or options.numbers))
    draft.warnings += [text for each in comparisons if (text := each.warning())]
    publish(draft, starter_scenario(draft, indices, last_catch), out)
    summary = [
        f"Tables: {years[0]}-{years[-1]}, ages {ages[0]}-{ages[-1]}+, {counted(len(indices), 'survey')}.",
        stated,
        *estimates,
    ]
    if theirs is None:
        summary.append("Give the assessment's own SSB with --ssb, to have it compared.")
    return Imported(out, summary, {"Assessment": comparisons}, draft.warnings)


def _quantity(draft: Draft, name: str, values: Floats) -> object:
    return draft.quantity(name, values[:, None, :])


def _write_biology(draft: Draft, assessed: Assessed) -> None:
    draft.put_dimensions()
    schedules = {"weight": assessed.weight, "maturity": assessed.maturity, "natural_mortality": assessed.m}
    if assessed.spawning_time.any() or assessed.spawning_time_fishing.any():
        schedules |= {key: getattr(assessed, key) for key in ("spawning_time", "spawning_time_fishing")}
    for key, values in schedules.items():
        draft.put(key, _quantity(draft, key, values))


def _write_recruitment(draft: Draft, assessed: Assessed, options: TablesOptions, recent: slice) -> str:
    if options.recruitment in RECRUITMENTS:
        return write_recruitment(draft, assessed, options, recent)
    if options.recruitment not in CURVES:
        raise unknown("curve", options.recruitment, (*CURVES, *RECRUITMENTS), option("recruitment"))
    lag, years = assessed.ages[0], assessed.years
    whole = Span(years.start + lag, years[-1])
    span = options.recruitment_years or whole
    if not whole.covers(span) or len(span.values) < FEWEST_YEARS:
        raise InputError(
            f"a curve needs at least {FEWEST_YEARS} years of recruits whose parents' SSB is known: {whole}.",
            option("recruitment_years"),
        )
    rows = np.array(span.values) - years.start
    ssb, recruits = assessed.ssb[rows - lag], assessed.numbers[rows, 0]
    for row in np.flatnonzero(~((ssb > 0) & (recruits > 0) & np.isfinite(ssb))):
        cause = f"the recruits of {span.values[row]}, or their parents' SSB, are zero. Fit other years."
        raise InputError(cause, option("recruitment_years"))
    fit = fit_curve(options.recruitment, ssb, recruits)
    m, time = assessed.m[recent].mean(axis=0), assessed.spawning_time[recent].mean(axis=0)
    alive = np.exp(m - np.cumsum(m) - time * m)
    alive[-1] /= -np.expm1(-m[-1])
    spawning = (assessed.weight * assessed.maturity)[recent].mean(axis=0)
    others = ", ".join(
        f"{name} {fit_curve(name, ssb, recruits).sd:.3f}" for name in CURVES if name != fit.curve
    )
    stated = (
        f"Recruitment: the {fit.curve} curve, fitted to the recruits of {span} with lognormal errors. Their SD is "
        f"{fit.sd:.3f} (other curves: {others}) and their autocorrelation {fit.autocorrelation:.2f}."
    )
    draft.put("recruitment", fit.section(float(alive @ spawning)), stated)
    draft.warnings.append(
        f"The {fit.curve} recruitment curve was fitted by the import, and is not the assessment's. B0, MSY and "
        "long projections rest on it, so try the other curves too."
    )
    if fit.at_limit:
        draft.warnings.append(
            f"The recruits do not show where the {fit.curve} curve bends: its fit is at a limit."
        )
    return stated


def _write_fishery(draft: Draft, assessed: Assessed, options: TablesOptions) -> float:
    """Returns the last year's catch."""
    ages, f = assessed.ages, assessed.f
    fishing: dict[str, object] = {"equation": "baranov", "tac_on": "removals"}
    if options.f_ages:
        if not Span(ages[0], ages[-1]).covers(options.f_ages):
            raise InputError(f"choose ages from {ages[0]} to {ages[-1]}.", option("f_ages"))
        fishing["f_ages"] = list(options.f_ages)
    draft.put("fishing", fishing, "A TAC counts landings and discards.")
    highest = f.max(axis=1, keepdims=True)
    fished = np.flatnonzero(highest)
    if not fished.size:
        raise InputError("F is zero throughout, so there is no selectivity to project.", option("f"))
    # A year without fishing keeps the selectivity of the last one with it.
    like = fished[np.maximum(np.searchsorted(fished, np.arange(len(f)), side="right") - 1, 0)]
    fleet = {
        "selectivity": _quantity(draft, "selectivity", f[like] / highest[like]),
        "weight": _quantity(draft, "landings_weight", assessed.landings_weight),
    }
    kept = assessed.landed_fraction
    if (kept < 1).any():
        fleet |= {
            "discard_weight": _quantity(draft, "discard_weight", assessed.discard_weight),
            "retention": _quantity(draft, "retention", kept),
            "release_mortality": {"proportion": 1.0},
        }
    fleet["history"] = {"f": _quantity(draft, "f", highest)}
    draft.put(
        "fleets",
        {"fishery": fleet},
        "Selectivity is F at age over the year's highest, which is under 'history'.",
    )
    total = f + assessed.m
    caught = assessed.alive(0, 0) * f / total * -np.expm1(-total)
    weight = kept * assessed.landings_weight + (1 - kept) * assessed.discard_weight
    return float((caught * weight)[-1].sum())


def _write_history(draft: Draft, assessed: Assessed, recent: slice) -> None:
    years = range(draft.years.start, draft.years.start + len(assessed.numbers))
    table = draft.quantity("numbers", assessed.numbers[:, None, :], years=years, keep_axes=True)
    numbers = {"years": [years[0], years[-1]], "at_age": table}
    draft.put("history", {"numbers": numbers}, "Every year starts from the assessed numbers.")
    window = [draft.years[recent][0], draft.years[-1]]
    draft.put(
        "unfished", {"years": window}, "B0, the projection and reference points use the means of these years."
    )
    draft.put("projection", {"years": list(window)})


def _source_ssb(path: Path | None, assessed: Assessed, unit: str) -> Floats | None:
    if path is None:
        return None
    source = table_source(path, "ssb")
    ssb = read_series(source, ["ssb"], assessed.years, unit=Wanted(unit, "catch"), gaps=True).values["ssb"]
    if not (known := ssb > 0).any():
        raise InputError("this has no SSB in the years of the other tables.", Place(path))
    ratio = float(np.median(ssb[known] / np.maximum(assessed.ssb[known], 1e-100)))
    if (power := round(math.log10(ratio))) and abs(ratio / 10.0**power - 1) < 0.05:
        raise InputError(
            f"this SSB is {10.0**power:g} times numbers x weight x maturity, so the units differ. "
            f"Multiply the numbers by that with --numbers-scale.",
            Place(path),
        )
    return ssb


def _compare(model: Replayed, assessed: Assessed, theirs: Floats | None) -> list[Comparison]:
    ssb, points, years = model.history("ssb"), model.points, assessed.years
    return [
        *([] if theirs is None else [compare("SSB", ssb, theirs, TOLERANCE, years=years, vital=True)]),
        compare(f"SSB in {years[-1]}", ssb[:, -1], None if theirs is None else theirs[-1]),
        *(compare(name, points[name]) for name in ("B0", "MSY", "Bmsy", "Fmsy", "F0.1")),
    ]
