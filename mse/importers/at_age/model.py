"""An operating model from an assessment by year and age."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats, ratio
from mse.core.errors import InputError, counted, option
from mse.importers.at_age.assessment import Assessment
from mse.importers.at_age.axes import scaled, with_empty_plus_group
from mse.importers.at_age.fleets import with_working_fleets, write_fleets, write_reported_landings
from mse.importers.at_age.gaps import completed
from mse.importers.at_age.options import ASSUMED_UNIT, AtAgeOptions
from mse.importers.at_age.processes import write_processes, write_uncertainty
from mse.importers.at_age.recruitment import write_recruitment
from mse.importers.at_age.surveys import write_surveys
from mse.importers.at_age.writer import Writer
from mse.importers.comparison import Comparison, ReplayedModel, compare
from mse.importers.folder import Imported, verify, write_folder
from mse.importers.model_files import ModelFiles
from mse.importers.starter_scenario import starter_scenario

_POINTS = ("B0", "MSY", "Bmsy", "Fmsy", "F0.1")
_MSY, _CATCH_AND_BIOMASS, _SPREAD = 0.01, 0.02, 0.1  # tolerances
_MOST_SKEW = 0.1  # of the draws' median SSB from the best fit's


def build_model(
    assessment: Assessment,
    options: AtAgeOptions,
    out: Path,
    *,
    best_fit: Assessment | None = None,
    about: Mapping[str, str] = {},
) -> Imported:
    """`best_fit` goes with an `assessment` whose draws were made from that fit's covariance.

    `about` has any keys that describe the model, such as its name and status.
    """
    warnings = list(assessment.warnings)
    with np.errstate(all="ignore"):  # a value that is not finite is refused when the model is loaded
        source = central = _prepared(assessment, options, warnings)
        if best_fit is not None:
            central = _prepared(best_fit, options, [])
            source = _centred(source, central, warnings)
        if not 1 <= options.recent_years <= len(source.years):
            raise InputError(f"give a number of years from 1 to {len(source.years)}.", option("recent_years"))
        heading = (
            f"{'A fitted' if about else 'An imported'} assessment ({source.title}). Numbers times weight are in the "
            "unit of biomass, and the last age is a plus group. Edit this file and its tables freely."
        )
        files = ModelFiles(out.resolve().name, heading, source.years, ("all",), source.ages)
        files.values |= about
        files.warnings += warnings
        writer = Writer(files, source, central, options)
        units = _write_units(writer)
        _write_biology(writer)
        recruitment = write_recruitment(writer)
        last_catch = write_fleets(writer)
        indices = write_surveys(writer)
        _write_history(writer)
        processes = write_processes(writer) + write_uncertainty(writer)
        writer.write_draws()
        files.warnings[len(warnings) :] = map(options.reworded, files.warnings[len(warnings) :])
        comparisons = verify(
            files,
            lambda model: _compare(model, central, from_covariance=best_fit is not None),
            source.places.get("numbers", source.place),
            "Check the stock weights, the maturity and the two spawning times.",
            source.places.get("ssb", source.place),
        )
    summary = [_outline(writer, len(indices)), *units, recruitment, *processes, *source.summary]
    return write_folder(
        files, starter_scenario(files, indices, last_catch), out, summary, {"Assessment": comparisons}
    )


def _prepared(assessment: Assessment, options: AtAgeOptions, warnings: list[str]) -> Assessment:
    if options.recruitment or options.recruitment_years or options.f_ages:
        assessment = replace(assessment, same_basis=False)
    assessment = with_working_fleets(scaled(completed(assessment, warnings), options.numbers_scale), warnings)
    return assessment if assessment.plus_group else with_empty_plus_group(assessment)


def _centred(draws: Assessment, best_fit: Assessment, warnings: list[str]) -> Assessment:
    """A sum of lognormal numbers has a median above the sum of their medians, which would flatter the stock."""
    if (draws.years, draws.ages, len(draws.fleets)) != (best_fit.years, best_fit.ages, len(best_fit.fleets)):
        raise InputError(
            "the draws lack values that the best fit has. Leave them out with --best-fit.", draws.place
        )
    factor = ratio(best_fit.spawning_biomass()[0], np.median(draws.spawning_biomass(), axis=0), otherwise=1.0)
    if abs(1 / factor[worst := np.abs(np.log(factor)).argmax()] - 1) > _MOST_SKEW:
        warnings.append(
            f"The draws' median SSB in {draws.years[worst]} was {1 / factor[worst] - 1:+.0%} from the best fit's "
            "before they were centred on it. A normal approximation suits this fit poorly."
        )
    by_year = np.pad(factor, (0, draws.numbers.shape[1] - len(factor)), mode="edge")
    return replace(draws, numbers=draws.numbers * by_year[:, None])


def _outline(writer: Writer, surveys: int) -> str:
    source = writer.source
    years, ages = source.years, source.ages
    oldest = f"{ages[-1]}+" if source.plus_group else f"{ages[-2]} with no plus group"
    parts = [f"{years[0]}-{years[-1]}", f"ages {ages[0]}-{oldest}"]
    parts += [counted(len(source.fleets), "fleet")] * (len(source.fleets) > 1) + [counted(surveys, "survey")]
    return f"{source.title}: {', '.join(parts + [counted(writer.draws, 'draw')] * (writer.draws > 1))}."


def _write_units(writer: Writer) -> list[str]:
    """Returns what is assumed."""
    options, own = writer.options, writer.source.units
    if own is not None and options.units is None and options.numbers_scale != 1:
        raise InputError(
            f"scaled numbers no longer give biomass in {own}. Add --units.", option("numbers_scale")
        )
    writer.files.put("units", {"biomass": options.units or own or "t"})
    return [] if options.units or own else [ASSUMED_UNIT]


def _write_biology(writer: Writer) -> None:
    source, files = writer.source, writer.files
    files.put_dimensions()
    if not source.plus_group:
        comment = (
            "The source has no plus group. Its oldest fish pass into one more age, which weighs nothing."
        )
        files.put("ages", files.values["ages"], comment)
    schedules = {key: getattr(source, key) for key in ("weight", "maturity", "fecundity")}
    schedules["natural_mortality"] = source.m
    if source.spawning_time.any() or source.spawning_time_fishing.any():
        schedules |= {key: getattr(source, key) for key in ("spawning_time", "spawning_time_fishing")}
    for key, values in schedules.items():
        if values is not None:
            files.put(key, writer.by_age(key, values))


def _write_history(writer: Writer) -> None:
    source, files = writer.source, writer.files
    years = [source.years[0], source.years[0] + source.numbers.shape[1] - 1]
    numbers = {"years": years, "at_age": writer.by_age("numbers", source.numbers)}
    files.put("history", {"numbers": numbers}, "Every year starts from the assessed numbers.")
    write_reported_landings(writer)
    window = [source.years[writer.recent][0], source.years[-1]]
    files.put(
        "unfished", {"years": window}, "B0, the projection and reference points use the means of these years."
    )
    files.put("projection", {"years": list(window)})
    effort = {fleet.name: float(fleet.effort) for fleet in source.fleets if fleet.effort is not None}
    if settings := {**source.reference_settings, **({"effort": effort} if effort else {})}:
        files.put("reference_points", settings, "As the source defines them.")


def _compare(model: ReplayedModel, source: Assessment, *, from_covariance: bool) -> list[Comparison]:
    years, ssb = source.years, model.history("ssb")

    def ours(variable: str) -> Floats:
        """Draws from a covariance have no figures of their own in the source."""
        values = model.history(variable)
        return np.median(values, axis=0, keepdims=True) if from_covariance else values

    found = []
    if source.ssb is not None:
        found.append(
            compare("SSB", ours("ssb"), source.ssb, source.ssb_tolerance, years=years, must_match=True)
        )
    found.append(
        compare(f"SSB in {years[-1]}", ours("ssb")[:, -1], None if source.ssb is None else source.ssb[:, -1])
    )
    if source.log_ssb_sd is not None and len(ssb) > 1:
        allowed = max(_SPREAD, 3 / np.sqrt(2 * len(ssb)))  # few draws give a noisy SD
        spread = np.log(ssb[:, -1:]).std(axis=0, ddof=1)
        found.append(compare(f"SD of log SSB in {years[-1]}", spread, source.log_ssb_sd[0, -1], allowed))
    for key in ("biomass", "landings", "removals"):
        if (theirs := getattr(source, key)) is not None:
            found.append(compare(key.capitalize(), ours(key), theirs, _CATCH_AND_BIOMASS, years=years))
    for name in dict.fromkeys((*_POINTS, *source.reference_points)):
        median = np.median(model.points[name], keepdims=True)
        tolerance = _MSY * (1 if name in ("B0", "MSY") else 2) if source.same_basis else None
        found.append(compare(name, median, source.reference_points.get(name), tolerance))
    return found
