"""Users' text files, in whichever encoding and line ending they were saved."""

import codecs
import re
from pathlib import Path

from mse.core import input_limits
from mse.core.errors import InputError, Place
from mse.readers.formats import read_unpacked, require_text

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = "this is not a text file, or it is damaged. Check that it is the right file."


def read_text(
    path: Path,
    place: Place | None = None,
    *,
    encoding: str | None = None,
    limit: int = input_limits.DATA_FILE_BYTES,
) -> str:
    """A file's text, with every line ending as "\\n". `place` is where the file was named."""
    return decode(read_unpacked(path, place, limit), path, encoding)


def decode(content: bytes, path: Path, encoding: str | None = None, *, wanted: str | None = None) -> str:
    """A byte-order mark wins over `encoding`; with neither, UTF-16, UTF-8 and Windows-1252 are told apart."""
    require_text(content, path, wanted)
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _guess(content)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'. Try utf-8 or windows-1252.", Place(path)) from None
    except UnicodeError as error:
        if not marked and b"\0" in content and not encoding.startswith(("utf-16", "utf-32")):
            raise InputError(_NOT_TEXT, Place(path)) from None
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"this is not {encoding} text. Check that the file is whole, and save it as UTF-8.",
            Place(path, line),
        ) from None
    # Joined files hold further marks, and DOS programs end with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (position := text.find("\0")) >= 0:
        raise InputError(_NOT_TEXT, Place(path, text.count("\n", 0, position) + 1))
    return text


def _guess(content: bytes) -> str:
    start = content[:2000]
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    if content.isascii():
        return "utf-8"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "utf-8" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "windows-1252"
    return "utf-8"
