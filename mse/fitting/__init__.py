"""Conditioning: an operating model with draws, from data. There are two kinds of fit, and what they share."""

import importlib.util

from mse.core.errors import RunError, install_extra

NOT_CONVERGED = "THE FIT HAS NOT CONVERGED, and every run that uses it will say so."
OWN_WARNING = "The fit behind these draws"


def require_extra(needer: str = "mse fit") -> None:
    if not all(map(importlib.util.find_spec, ("jax", "numpyro"))):
        raise RunError(f"{needer} needs JAX and NumPyro. {install_extra('fit')}")
