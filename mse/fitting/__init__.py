"""Conditioning: posterior draws from a model, priors and data. Needs the optional extra `fit`."""

import importlib.util

from mse.core.errors import RunError, install_extra

NOT_CONVERGED = "THE FIT HAS NOT CONVERGED, and every run that uses it will say so."


def require_extra() -> None:
    if not all(map(importlib.util.find_spec, ("jax", "numpyro"))):
        raise RunError(f"mse fit needs JAX and NumPyro. {install_extra('fit')}")
