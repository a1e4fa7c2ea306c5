"""The one decorator behind every numba kernel."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _checksum() -> str:
    """Of every file that defines compiled code."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.parent.rglob("*.py")))
    compiled = (source for source in sources if b"\n@kernel" in source or b"\n@_intrinsic" in source)
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:8]


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk and release the GIL. No fastmath: NaN must stay visible."""
    # numba's cache, which goes by this name, would not notice a change to a kernel called from another file.
    function.__qualname__ += f"_{_checksum()}"
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(Function, numba.njit(**options)(function))
