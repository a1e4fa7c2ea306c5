"""The decorators behind every numba kernel."""

import functools
import hashlib
import re
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import cpu_target

from mse.core.sources import package_sources

Function = TypeVar("Function", bound=Callable[..., Any])

_MARK = re.compile(rb"\nfrom (?:mse.core.jit |mse.core.lanes |numba)")
_OPTIONS = {"nogil": True, "error_model": "numpy"}


@functools.cache
def _checksum() -> str:
    """Of every file that defines compiled code, or the layout of its arguments."""
    compiled = (source for source in package_sources() if _MARK.search(source))
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:8]


def load_compiler() -> None:
    """Import what numba would otherwise import at the first call of any kernel."""
    cpu_target.target_context.refresh()


def kernel(function: Function, **options: Any) -> Function:
    """Compile on first use, cache on disk and release the GIL. No fastmath: NaN must stay visible."""
    # numba's cache, which goes by this name, would not notice a change to a kernel called from another file.
    function.__qualname__ += f"_{_checksum()}"
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS, **options)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))


def kernel_in_place(function: Function) -> Function:
    """A kernel that makes no array, and so need not count the references to its arguments."""
    return kernel(function, _nrt=False)


def inlined(function: Function, **options: Any) -> Function:
    """A part of such a kernel. It is compiled into its caller, so passing it many arrays costs nothing."""
    only_for_kernels = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(
        Function,
        numba.njit(forceinline=True, _nrt=False, **only_for_kernels, **_OPTIONS, **options)(function),
    )


def inlined_as_source(function: Function) -> Function:
    """The same for a large part, which would be slow to compile both alone and within its caller."""
    return inlined(function, inline="always")
