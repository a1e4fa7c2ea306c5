"""JAX in double precision. Every module that differentiates takes it from here."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special

from mse.models.quantities import Array, Maths

jax.config.update("jax_enable_x64", True)  # type: ignore[no-untyped-call]


@functools.cache
def _compiler_options() -> dict[str, Any]:
    """XLA's older code generator compiles these programs in half the time, where it is still offered."""
    options = {"xla_cpu_use_fusion_emitters": False}
    try:
        jax.jit(lambda: 0.0, compiler_options=options)()
    except Exception:  # an unknown option's error differs between versions
        return {}
    return options


def compiled(function: Callable[..., Any]) -> Any:
    return jax.jit(function, compiler_options=_compiler_options())


def _either(constant: Callable[..., Array], traced: Callable[..., Array]) -> Callable[..., Array]:
    def call(*arguments: Any, **options: Any) -> Array:
        tracing = any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(arguments))
        return (traced if tracing else constant)(*arguments, **options)

    return call


class _Namespace:
    """NumPy for whatever no parameter affects, so that it is computed once and is never compiled."""

    def __getattr__(self, name: str) -> Callable[..., Array]:
        return _either(getattr(np, name), getattr(jnp, name))


xp: Any = _Namespace()
MATHS = Maths(xp, _either(special.ndtr, jax.scipy.special.ndtr))
add_at = _either(lambda values, targets, size: np.bincount(targets, values, size), jax.ops.segment_sum)
TINY = 1e-30  # keeps logs and ratios of an empty stock, and their gradients, finite

__all__ = ["MATHS", "TINY", "Array", "add_at", "compiled", "jax", "jnp", "xp"]
