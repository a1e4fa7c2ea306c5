"""Writing files so that none is ever seen half written, under names that are safe everywhere."""

import os
import re
from pathlib import Path

_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # on Windows


def write_atomically(path: Path, content: bytes | memoryview | str) -> None:
    temporary = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        temporary.write_bytes(content.encode() if isinstance(content, str) else content)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def safe_name(text: str) -> str:
    """A file name from a user's text. It cannot leave its folder."""
    name = re.sub(r"[^\w.-]+", "-", text).strip(".-").encode()[:120].decode(errors="ignore").rstrip(".")
    return f"_{name}" if not name or _RESERVED.fullmatch(name) else name
