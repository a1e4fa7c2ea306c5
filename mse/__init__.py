"""Closed-loop management strategy evaluation for fisheries."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse.api import run
    from mse.core.errors import InputError
    from mse.core.exchange import Advice, Observations
    from mse.engine.results import Results

__version__ = "0.1.0"
__all__ = ["Advice", "InputError", "Observations", "Results", "run"]

# Imported on first use, so that `mse --help` is instant.
_HOMES = {
    "Advice": "mse.core.exchange",
    "InputError": "mse.core.errors",
    "Observations": "mse.core.exchange",
    "Results": "mse.engine.results",
    "run": "mse.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mse' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
