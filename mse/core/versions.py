"""The versions that results depend on."""

import functools
import hashlib
import platform

import numba
import numpy
import pyarrow
import pydantic
import scipy

from mse.core.sources import package_sources
from mse.version import __version__


@functools.cache
def versions() -> dict[str, str]:
    """`source` is a checksum of the package, since two checkouts can share a version number."""
    source = hashlib.sha256(b"".join(package_sources()))
    libraries = {
        module.__name__: str(module.__version__) for module in (numpy, scipy, numba, pyarrow, pydantic)
    }
    return {
        "fishery-mse": __version__,
        "source": source.hexdigest()[:16],
        "python": platform.python_version(),
        **libraries,
    }


def differences(ours: dict[str, str], theirs: dict[str, str]) -> list[str]:
    """Python's own bug-fix releases do not count."""

    def significant(name: str, version: str) -> str:
        return version.rpartition(".")[0] if name == "python" else version

    return [
        f"{name} {theirs.get(name, 'missing')}, not {version}"
        for name, version in ours.items()
        if significant(name, theirs.get(name, "")) != significant(name, version)
    ]
