"""An operating model from the .rdat file of BAM, the Beaufort Assessment Model."""

from pathlib import Path

import numpy as np

from mse.importers.admb2r.model import build_fit
from mse.importers.admb2r.uncertainty import read_uncertainty, without_draws
from mse.importers.at_age.options import RFileOptions
from mse.importers.bam.assessment import read_assessment
from mse.importers.bam.draws import drawn_from
from mse.importers.bam.output import BamOutput, is_bam
from mse.importers.folder import Imported
from mse.readers.r import read_object


def import_bam(options: RFileOptions, out: Path) -> Imported:
    output = BamOutput(read_object(options.source, "BAM fit", is_bam, options.object))
    with np.errstate(all="ignore"):  # a value that is not finite is refused when the model is built
        best, uncertainty, drawn = read_assessment(output), read_uncertainty(options), None
        if uncertainty and uncertainty.has_correlations:
            drawn = drawn_from(best, output, uncertainty, options.draw_count)
        else:
            best = without_draws(best, options.draw_count)
    return build_fit(best, drawn, options, out)
