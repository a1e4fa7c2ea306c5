"""What save() and saveRDS() write. Each part is converted only when it is asked for."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rdata.parser import CharFlags, RObject
from rdata.parser import RObjectType as Type

from mse.core import input_limits
from mse.core.errors import InputError, Place
from mse.readers.formats import blaming_file
from mse.readers.r.repairs import parse
from mse.readers.r.stored import TOO_LONG, Kind, Plain, Stored, as_text, named_list

_FILE = "an R data file"


def read_saved(content: bytes, form: bytes, start: int, path: Path) -> Stored:
    with blaming_file(_FILE, path):
        try:
            return _Saved(parse(content, form, start).object, path)
        except OverflowError as limit:
            raise InputError(
                f"{limit}. In R, save the assessment alone with saveRDS().", Place(path)
            ) from None


class _Saved:
    def __init__(self, parsed: RObject, path: Path) -> None:
        # A function's argument is a promise, which holds its value once R has worked that out.
        self._parsed = parsed.value[0][1] if parsed.info.type is Type.PROM else parsed
        self._path = path

    @property
    def kind(self) -> Kind:
        return self._plain.kind

    @property
    def content(self) -> NDArray[Any] | Sequence[Any]:
        return self._plain.content

    @cached_property
    def attributes(self) -> Mapping[str, Stored]:
        parsed = self._parsed
        with blaming_file(_FILE, self._path):
            pairs = parsed.value[2] if parsed.info.type is Type.ALTREP else parsed.attributes
            # The names of these are kept beside their parts.
            names = self._plain.attributes if parsed.info.type in (Type.LIST, Type.ENV) else {}
            return dict(self._tagged(pairs)) | names

    @cached_property
    def _plain(self) -> Plain:
        with blaming_file(_FILE, self._path):
            return self._convert(self._parsed)

    def _tagged(self, pairs: RObject | None) -> list[tuple[str, Stored]]:
        if pairs is None or pairs.info.type is not Type.LIST:
            return []
        return [(_symbol(tag) if tag else "", _Saved(part, self._path)) for tag, part in pairs.value]

    def _convert(self, parsed: RObject) -> Plain:
        value = parsed.value
        match parsed.info.type:
            case Type.NILVALUE | Type.NIL:
                return Plain("NULL")
            case Type.SYM if _symbol(parsed) == "\1NULL\1":  # in a slot
                return Plain("NULL")
            case Type.REAL:
                return Plain("numbers", value)
            case Type.INT | Type.LGL:
                return Plain("numbers", np.ma.filled(value.astype(float), np.nan))
            case Type.STR:
                return Plain("text", [_string(each) for each in value])
            case Type.VEC:
                return Plain("list", [_Saved(part, self._path) for part in value])
            case Type.LIST:
                return named_list(self._tagged(parsed))
            case Type.ENV:
                chains = [value.frame, *(value.hash_table.value or ())]
                return named_list([part for chain in chains for part in self._tagged(chain)])
            case Type.ALTREP:
                return self._expand(_symbol(value[0].value[0][1]), value[1])
        return Plain("other")

    def _expand(self, form: str, state: RObject) -> Plain:
        """A vector that R keeps in a short form."""
        if form in ("compact_intseq", "compact_realseq"):
            length, first, step = map(float, state.value)
            if length > input_limits.R_SEQUENCE:
                raise ValueError(TOO_LONG)
            return Plain("numbers", first + step * np.arange(int(length)))
        if not form.startswith("wrap_") and form != "deferred_string":
            return Plain("other")
        inner = self._convert(state.value[0] if state.info.type is Type.VEC else state.value[0][1])
        if form == "deferred_string":
            return Plain("text", [as_text(each) for each in inner.content])
        return inner


def _symbol(parsed: RObject) -> str:
    return _string(parsed.value) or ""


def _string(parsed: RObject) -> str | None:
    if parsed.value is None:
        return None
    content: bytes = parsed.value
    if not parsed.info.gp & CharFlags.LATIN1.value:
        try:
            return content.decode()
        except UnicodeDecodeError:
            pass  # unmarked, from R on Windows before 4.2
    return content.decode("windows-1252", "replace")
