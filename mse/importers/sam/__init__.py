"""SAM, the state-space model of the R package stockassessment. Its inputs give a fit file, and a fit a model too."""

from pathlib import Path

from mse.core.errors import InputError
from mse.core.inputs import warn
from mse.importers.at_age.options import RFileOptions
from mse.importers.fit_file.folder import write_fit_folder, write_with_model
from mse.importers.fit_file.options import refuse_options_of_fits
from mse.importers.folder import Imported
from mse.importers.sam.fit import SamFit
from mse.importers.sam.fit_file import fit_files
from mse.importers.sam.input_folder import is_inputs, read_folder
from mse.importers.sam.model import write_model
from mse.importers.sam.saved_inputs import read_saved_inputs
from mse.readers.r import read_object


def import_sam(options: RFileOptions, out: Path) -> Imported:
    if is_inputs(options.source):
        refuse_options_of_fits(options)
        return write_fit_folder(fit_files(read_folder(options.source), options, out), out)
    fit = SamFit(read_object(options.source, "SAM fit", lambda value: "sam" in value.classes, options.object))
    try:
        files = fit_files(read_saved_inputs(fit), options, out)
    except InputError as error:
        imported = write_model(fit, options, out)
        warn(f"No fit file was written, which leaves the model as it is. {error}")
        return imported
    return write_with_model(files, lambda folder: write_model(fit, options, folder), out)
