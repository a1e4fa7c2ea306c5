"""The kinds of assessment that can be imported."""

from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from mse.core.spec import Spec
from mse.importers.folder import Imported

_R_FILE = "at_age.options:RFileOptions"
# Each kind's options, and the function that takes them and the folder to write. They are loaded only when used.
IMPORTERS = {
    "ss3": ("draw_options:DrawOptions", "ss3.model:import_ss3"),
    "sam": (_R_FILE, "sam:import_sam"),
    "wham": (_R_FILE, "wham:import_wham"),
    "flr": ("at_age.options:FlrOptions", "flr:import_flr"),
    "asap": (_R_FILE, "asap:import_asap"),
    "bam": (_R_FILE, "bam:import_bam"),
    "iscam": ("iscam:IscamOptions", "iscam:import_iscam"),
    "tables": ("tables.options:TablesOptions", "tables.model:import_tables"),
}


def options_of(kind: str) -> type[Spec]:
    schema: type[Spec] = resolve_name(f"mse.importers.{IMPORTERS[kind][0]}")
    return schema


def importer_of(kind: str) -> Callable[[Any, Path], Imported]:
    importer: Callable[[Any, Path], Imported] = resolve_name(f"mse.importers.{IMPORTERS[kind][1]}")
    return importer
