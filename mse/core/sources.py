"""The package's own source, from which its checksums are made."""

import functools
import os
from pathlib import Path


@functools.cache
def package_sources() -> tuple[bytes, ...]:
    """Each Python file's content, in the order of their paths, and with the same line ends on every system."""
    paths = [
        f"{folder}/{name}".replace(os.sep, "/")
        for folder, _, names in os.walk(Path(__file__).parent.parent)
        for name in names
        if name.endswith(".py")
    ]
    return tuple(Path(path).read_bytes().replace(b"\r\n", b"\n") for path in sorted(paths))
