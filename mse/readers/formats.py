"""What kind of file this is, told by its content whatever it is called. Compressed files are unpacked."""

import bz2
import gzip
import io
import lzma
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mse.core import input_limits
from mse.core.errors import InputError, Place
from mse.core.inputs import read_bytes

ZIP, PARQUET = b"PK\x03\x04", b"PAR1"
_COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz")
_COMPRESSED: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_EXPORT = "Save the table as CSV or .xlsx."
_FROM_R = "In R, save the table with write.csv()."
R_CODE = "R code, as dput() writes"
_UNREADABLE_KINDS = {
    rb"RD[ABX][23]\n": ("an R data file (.RData)", _FROM_R),
    rb"X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\n[23]\n\d{6}\n": ("an R data file (.rds)", _FROM_R),
    rb"(?:[\w.]+ ?<-\s*)?(?:structure|list)\(": (R_CODE, _FROM_R),
    rb"\xd0\xcf\x11\xe0": ("an old or locked Excel file", "Save it as .xlsx or CSV."),
    rb"%PDF-": ("a PDF", _EXPORT),
    rb"(?:\xef\xbb\xbf)?\s*<(?i:\?xml|!doctype|html|table)": ("a web page or XML", _EXPORT),
    rb"\{\\rtf": ("a word processor's document", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", _EXPORT),
    rb"\x89HDF|CDF[\x01\x02\x05]": ("a netCDF or HDF5 file", _EXPORT),
    rb"ARROW1|FEA1": ("a Feather file", "Save the table as Parquet or CSV."),
    rb"SQLite format 3|\0\x01\0\0Standard (?:Jet|ACE)": ("a database", _EXPORT),
    rb"MATLAB \d": ("a MATLAB data file", _EXPORT),
    rb"\x93NUMPY|\x80[\x02-\x05][\x95c}\]]": ("a Python data file", _EXPORT),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|(?s:.{257})ustar[ \0]": (
        "an archive",
        "Unpack it, and name the file in it.",
    ),
    rb"version https://git-lfs": ("Git LFS's stand-in for a file", "Fetch the file with 'git lfs pull'."),
    re.escape(ZIP): ("a workbook or a zip archive", "Name a text file."),
    PARQUET: ("a Parquet file", "Name a text file."),
}


def read_unpacked(path: Path, place: Place | None = None, limit: int = input_limits.DATA_FILE_BYTES) -> bytes:
    """A file's content, out of any gzip, bzip2 or xz. `place` is where the file was named."""
    content = read_bytes(path, place, limit)
    for start, opener in _COMPRESSED.items():
        # An ADMB .psv starts with its number of parameters, which could be anything.
        if re.match(start, content) and path.suffix.lower() != ".psv":
            with blaming_file("a compressed file", path), opener(io.BytesIO(content)) as file:
                unpacked: bytes = file.read(limit + 1)
            if len(unpacked) > limit:
                raise too_large(limit, path)
            return unpacked
    return content


def unpacked_name(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSED_SUFFIXES else path


def find_file(folder: Path, name: str) -> Path | None:
    """Plain or compressed, and in any letter case, since many runs are made on Windows."""
    try:
        paths = sorted(folder.iterdir())
    except OSError:
        return None
    return next((path for path in paths if unpacked_name(path).name.lower() == name.lower()), None)


def too_large(limit: int, path: Path) -> InputError:
    return InputError(
        f"the file unpacks to more than {limit / 1e6:,.0f} MB, which is the limit. Keep only what the model needs.",
        Place(path),
    )


def is_text(content: bytes) -> bool:
    """Whether this is neither a workbook nor a Parquet file."""
    return not content.startswith((ZIP, PARQUET))


def require_text(content: bytes, path: Path, wanted: str | None = None) -> None:
    for start, (kind, mend) in _UNREADABLE_KINDS.items():
        if kind != wanted and re.match(start, content[:300]):
            raise InputError(f"this is {kind}, which cannot be read here. {mend}", Place(path))


@contextmanager
def blaming_file(kind: str, path: Path) -> Iterator[None]:
    """Libraries raise nearly any exception on a damaged file; each becomes one message."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"cannot be read as {kind} ({reason}). Check that it is whole, or save it again.", Place(path)
        ) from None
