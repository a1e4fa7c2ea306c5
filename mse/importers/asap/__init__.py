"""An operating model from the .rdat file of ASAP 3, the Age Structured Assessment Program."""

from pathlib import Path

import numpy as np

from mse.importers.admb2r.model import build_fit
from mse.importers.admb2r.uncertainty import read_uncertainty
from mse.importers.asap.assessment import is_asap, read_assessment
from mse.importers.asap.draws import with_uncertainty
from mse.importers.at_age.options import RFileOptions
from mse.importers.folder import Imported
from mse.readers.r import read_object


def import_asap(options: RFileOptions, out: Path) -> Imported:
    fit = read_object(options.source, "ASAP fit", is_asap, options.object)
    with np.errstate(all="ignore"):  # a value that is not finite is refused when the model is built
        best, drawn = with_uncertainty(
            read_assessment(fit), fit, read_uncertainty(options), options.draw_count
        )
    return build_fit(best, drawn, options, out)
