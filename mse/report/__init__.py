"""The meeting pack: one page, and tables and figures for documents. `mse.report.figures` is public."""

import importlib
from types import ModuleType


def __getattr__(name: str) -> ModuleType:
    """So that `import mse` is enough to reach the figures, and matplotlib waits until then."""
    if name != "figures":
        raise AttributeError(f"module 'mse.report' has no attribute '{name}'")
    return importlib.import_module("mse.report.figures")
