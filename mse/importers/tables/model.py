"""An operating model from tables of numbers, F, M, weight and maturity at age."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place
from mse.importers.at_age.assessment import Assessment
from mse.importers.at_age.model import build_model
from mse.importers.comparison import TOLERANCE
from mse.importers.folder import Imported
from mse.importers.tables.assessment import read_assessment, table_source
from mse.importers.tables.options import TablesOptions
from mse.readers.notation.units import WantedUnit
from mse.readers.series.by_year import read_series


def import_tables(options: TablesOptions, out: Path) -> Imported:
    options = options.model_copy(update={"units": options.units or "t"})
    assessment, hints = read_assessment(options), []
    if options.numbers_sd is None:
        year = assessment.years.start + len(assessment.numbers) - 1
        hints.append(
            f"Every replicate starts from the same numbers in {year}. Give their uncertainty with --numbers-sd."
        )
    if options.ssb is None:
        hints.append("Give the assessment's own SSB with --ssb, to have it compared.")
    else:
        # Published tables are rounded, so they agree less closely than a fit does with itself.
        assessment = replace(
            assessment, ssb=_source_ssb(options.ssb, assessment, options), ssb_tolerance=TOLERANCE
        )
    return build_model(replace(assessment, summary=hints), options, out)


def _source_ssb(path: Path, assessment: Assessment, options: TablesOptions) -> Floats:
    """In the unit of the numbers before they are scaled."""
    source, unit = table_source(path, "ssb"), WantedUnit(str(options.units), "catch")
    ssb = (
        read_series(source, ["ssb"], assessment.years, unit=unit, gaps=True).values["ssb"]
        / options.numbers_scale
    )
    if not (ssb > 0).any():
        raise InputError("this has no SSB in the years of the other tables.", Place(path))
    with np.errstate(all="ignore"):
        ratios = ssb / assessment.spawning_biomass()
    if (known := (ratios > 1e-100) & (ratios < 1e100)).any():
        ratio = float(np.median(ratios[known]))
        if (power := round(math.log10(ratio))) and abs(ratio / 10.0**power - 1) < 0.05:
            raise InputError(
                f"this SSB is {10.0**power:g} times numbers x weight x maturity, so the units differ. "
                f"Multiply the numbers by that with --numbers-scale.",
                Place(path),
            )
    return ssb
