"""ASAP 3, the Age Structured Assessment Program: a model from its .rdat file, or a fit file from its input."""

from pathlib import Path

import numpy as np

from mse.importers.admb2r.model import build_fit
from mse.importers.admb2r.uncertainty import read_uncertainty
from mse.importers.asap.assessment import is_asap, read_assessment
from mse.importers.asap.draws import with_uncertainty
from mse.importers.asap.fit_file import fit_files
from mse.importers.at_age.options import RFileOptions
from mse.importers.fit_file.folder import write_fit_folder
from mse.importers.fit_file.options import refuse_options_of_fits
from mse.importers.folder import Imported
from mse.readers.asap_input import is_asap_input, read_asap_input
from mse.readers.r import read_object


def import_asap(options: RFileOptions, out: Path) -> Imported:
    if is_asap_input(options.source):
        refuse_options_of_fits(options)
        return write_fit_folder(fit_files(read_asap_input(options.source), options, out), out)
    fit = read_object(options.source, "ASAP fit", is_asap, options.object)
    with np.errstate(all="ignore"):  # a value that is not finite is refused when the model is built
        best, drawn = with_uncertainty(
            read_assessment(fit), fit, read_uncertainty(options), options.draw_count
        )
    return build_fit(best, drawn, options, out)
