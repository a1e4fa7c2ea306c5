"""Builds the model of an ASAP or BAM fit."""

from dataclasses import replace
from pathlib import Path

from mse.importers.at_age.assessment import Assessment
from mse.importers.at_age.model import build_model
from mse.importers.at_age.options import RFileOptions
from mse.importers.folder import Imported


def build_fit(best: Assessment, drawn: Assessment | None, options: RFileOptions, out: Path) -> Imported:
    """Both programs take their reference points from the last year, so that is the default here too."""
    if "recent_years" not in options.model_fields_set:
        options = options.model_copy(update={"recent_years": 1})
    # The medians of the draws' reference points need not be the best fit's.
    same_basis = best.same_basis and options.recent_years == 1 and drawn is None
    best = replace(best, same_basis=same_basis)
    return build_model(drawn or best, options, out, best_fit=best if drawn else None)
