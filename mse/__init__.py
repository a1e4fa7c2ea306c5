"""Closed-loop management strategy evaluation for fisheries."""

import importlib
from typing import TYPE_CHECKING, Any

from mse.version import __version__ as __version__

if TYPE_CHECKING:
    from mse.api.advise import advise
    from mse.api.check import check
    from mse.api.compare_fits import compare_fits
    from mse.api.fit import fit
    from mse.api.forecast import forecast
    from mse.api.import_model import import_model
    from mse.api.init import init
    from mse.api.reference_points import reference_points
    from mse.api.results import Results
    from mse.api.run import run
    from mse.api.schema import schema
    from mse.api.tune import tune
    from mse.core.errors import InputError, RunError
    from mse.core.exchange import Advice, Observations

__all__ = [
    "Advice",
    "InputError",
    "Observations",
    "Results",
    "RunError",
    "advise",
    "check",
    "compare_fits",
    "fit",
    "forecast",
    "import_model",
    "init",
    "reference_points",
    "run",
    "schema",
    "tune",
]

# Each name is imported on first use, so that `import mse` is instant. A function has its own file in `mse.api`.
_HOMES = {
    "Advice": "mse.core.exchange",
    "InputError": "mse.core.errors",
    "Observations": "mse.core.exchange",
    "Results": "mse.api.results",
    "RunError": "mse.core.errors",
}


def __getattr__(name: str) -> Any:
    if name == "report":
        return importlib.import_module("mse.report")
    if name not in __all__:
        raise AttributeError(f"module 'mse' has no attribute '{name}'")
    return getattr(importlib.import_module(_HOMES.get(name, f"mse.api.{name}")), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
