"""The decorators behind every numba kernel."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_MARKS = (b"\nfrom mse.core.jit import", b"\nfrom mse.core.lanes import", b"\nfrom numba")
_OPTIONS = {"nogil": True, "error_model": "numpy"}


@functools.cache
def _checksum() -> str:
    """Of every file that defines compiled code, or the layout of its arguments."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.parent.rglob("*.py")))
    compiled = (source for source in sources if any(mark in source for mark in _MARKS))
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:8]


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
