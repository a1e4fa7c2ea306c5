"""The CSV file that `reference_points` and `forecast` write if asked."""

from pathlib import Path

import pandas as pd

from mse.api import arguments
from mse.api.arguments import FileName
from mse.core.csv_text import csv_text
from mse.core.errors import InputError, Place
from mse.core.inputs import InputLog
from mse.core.own_files import replace_own


def check_output(name: FileName | None, log: InputLog) -> Path | None:
    """The file to write, if any. Only an earlier table of this kind is replaced."""
    if name is None:
        return None
    out = arguments.path(name, "out")
    if (
        out.resolve() in log.checksums
        or (out.exists() and not out.is_file())
        or not out.resolve().parent.is_dir()
    ):
        raise InputError("name a file that is not an input, in a folder that exists.", Place("--out"))
    if out.exists():
        with out.open("rb") as file:
            start = file.read(40)
        if start and not start.startswith((b"operating_model,draw,", b"operating_model,status,")):
            raise InputError(
                f"{out} holds something else, so it is left alone. Name another file.", Place("--out")
            )
    if out.suffix.lower() not in (".csv", ".txt", ""):
        raise InputError("this table is written as CSV. End its name in .csv.", Place("--out"))
    return out


def write_output(out: Path | None, table: pd.DataFrame) -> list[str]:
    """Returns the warnings."""
    return replace_own(out, csv_text(list(table.columns), table.itertuples(index=False))) if out else []
