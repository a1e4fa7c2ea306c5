"""The kinds of assessment that can be imported."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from mse.core.spec import Spec
from mse.importers.folder import Imported
from mse.importers.ss3.model import Ss3Options, import_ss3
from mse.importers.tables.model import import_tables
from mse.importers.tables.options import TablesOptions

# Each kind's options, and the function that takes them and the folder to write.
IMPORTERS: dict[str, tuple[type[Spec], Callable[[Any, Path], Imported]]] = {
    "ss3": (Ss3Options, import_ss3),
    "tables": (TablesOptions, import_tables),
}
