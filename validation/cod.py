"""Imports of two cod assessments from their tables at age. `options` are further ones of `mse.import_model`."""

from pathlib import Path
from typing import Any

import mse
from validation.verdict import require

NORTH_SEA_FILES = {
    "numbers": "extract_N_at_age.csv",
    "f": "extract_F_at_age.csv",
    "m": "nm.dat",
    "weight": "sw.dat",
    "maturity": "mo.dat",
    "landed_fraction": "lf.dat",
    "landings_weight": "lw.dat",
    "discard_weight": "dw.dat",
    "spawning_time": "pm.dat",
    "spawning_time_fishing": "pf.dat",
    "surveys": "survey.dat",
}
FILES_3PS = {
    "numbers": "natage.csv",
    "f": "fatage.csv",
    "weight": "wstock.csv",
    "maturity": "maturity.csv",
    "catch_weight": "wcatch.csv",
}


def import_north_sea(source: Path, out: Path, **options: Any) -> None:
    _import_tables(source, NORTH_SEA_FILES, out, **options)


def import_3ps(source: Path, out: Path, **options: Any) -> None:
    """The source gives no M, so it is the base value of Varkey and others (2022)."""
    _import_tables(source, FILES_3PS, out, m=0.3, units="kt", **options)


def _import_tables(source: Path, files: dict[str, str], out: Path, **options: Any) -> None:
    require(source, *files.values())
    mse.import_model("tables", out=out, **{key: source / name for key, name in files.items()}, **options)
