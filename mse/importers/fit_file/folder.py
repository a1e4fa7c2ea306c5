"""Writes a fit file's folder whole or not at all."""

import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from mse.core.files import new_folder
from mse.core.inputs import warn
from mse.importers.fit_file.files import FitFiles
from mse.importers.folder import Imported


def write_fit_folder(files: FitFiles, out: Path) -> Imported:
    with new_folder(out) as staged:
        files.write(staged)
    for text in files.warnings:
        warn(text)
    return Imported(out, files.summary, {}, files.warnings)


def write_with_model(files: FitFiles, write_model: Callable[[Path], Imported], out: Path) -> Imported:
    with tempfile.TemporaryDirectory() as scratch:
        imported = write_model(Path(scratch, out.resolve().name))  # a model is named after its folder
        with new_folder(out) as staged:
            for path in imported.folder.iterdir():
                shutil.copyfile(path, staged / path.name)
            files.write(staged)
    for text in files.warnings:
        warn(f"In {files.file_name}: {text}")
    return replace(imported, folder=out)
