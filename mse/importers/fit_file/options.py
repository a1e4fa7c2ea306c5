"""What the options of an import come to in a fit file."""

from typing import Any

from mse.core.errors import InputError, option, unknown
from mse.core.spec import Span
from mse.importers.at_age.options import ASSUMED_UNIT, RFileOptions
from mse.importers.at_age.processes import PROCESSES
from mse.importers.at_age.recruitment import KINDS_OF_RECRUITMENT
from mse.importers.fit_file.files import FitFiles

_OF_THE_MODEL = ("draws", "recent_years", "recruitment", "recruitment_years", "processes", "bias_correction")


def refuse_options_of_fits(options: RFileOptions) -> None:
    """For a source that has only the inputs of a fit."""
    if options.object is not None:
        raise InputError(
            "this chooses an object in an R file, and the source is none. Remove it.", option("object")
        )
    if options.best_fit:
        raise InputError("the source has the inputs of a fit, and no fit. Remove this.", option("best_fit"))


def put_options(files: FitFiles, options: RFileOptions, f_ages: Span) -> None:
    """`f_ages` are the source's. `numbers_scale` is left to the importer, which knows what it multiplies."""
    _check(files, options)
    files.put("f_ages", list(options.f_ages or f_ages))
    files.put("units", {"biomass": options.units or "t"})
    given: dict[str, Any] = {
        key: list(value) if isinstance(value, tuple) else value
        for key in _OF_THE_MODEL
        if key in options.model_fields_set and (value := getattr(options, key)) is not None
    }
    if given.get("processes") == []:
        given["processes"] = ["none"]
    if given:
        files.put("operating_model", given, "These shape the operating model, and leave the fit as it is.")


def describe_options(files: FitFiles, options: RFileOptions) -> None:
    if options.units is None:
        files.summary.append(ASSUMED_UNIT)
    if options.numbers_scale != 1:
        files.summary.append(f"The catches were multiplied by {options.numbers_scale:g}.")
    if given := files.values.get("operating_model"):
        flags = ", ".join(str(option(key)) for key in given)
        files.summary.append(f"{flags} went under 'operating_model', which leaves the fit as it is.")


def _check(files: FitFiles, options: RFileOptions) -> None:
    """Now, while the message can name the option."""
    for key, within in (("f_ages", files.ages), ("recruitment_years", files.years)):
        whole = Span(within[0], within[-1])
        if (span := getattr(options, key)) and not whole.covers(span):
            raise InputError(f"choose from {whole}.", option(key))
    if not 1 <= options.recent_years <= len(files.years) and "recent_years" in options.model_fields_set:
        raise InputError(f"give a number of years from 1 to {len(files.years)}.", option("recent_years"))
    if options.recruitment not in (None, *KINDS_OF_RECRUITMENT):
        raise unknown("curve", options.recruitment, KINDS_OF_RECRUITMENT, option("recruitment"))
    for name in options.processes or ():
        if name not in PROCESSES:
            raise unknown("process", name, (*PROCESSES, "none"), option("processes"))
