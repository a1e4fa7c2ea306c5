"""The parser of `rdata`, with what it needs to read real fits, and with limits.

By itself it loses its place in compiled functions, lacks some kinds of object, goes one level deeper for each
element of a pairlist, and trusts the lengths that a file claims. The layout is that of serialize.c in R.
"""

import io
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from rdata.parser import RData, RObject, RObjectInfo, RObjectType
from rdata.parser._ascii import ParserASCII
from rdata.parser._binary import ParserBinary
from rdata.parser._parser import Parser
from rdata.parser._xdr import ParserXDR

from mse.core import input_limits
from mse.readers.r.stored import TOO_DEEP, TOO_MANY, room_to_nest

_PAIRS = {2, 3, 5, 6, 17}  # a pairlist, a function, a promise, a call, and ...
_BYTECODE, _WEAK_REFERENCE, _RAW, _NULL, _REFERENCE = 21, 23, 24, 254, 255
_NAMED_ENVIRONMENTS = {247, 248}  # persistent, and a package
_CONSTANTS = {250, 252}  # the base namespace, and the unbound value
_HAS_ATTRIBUTES, _HAS_TAG = 1 << 9, 1 << 10
_REPEATED_CELL, _FIRST_OF_REPEATED = 243, 244
_CELLS, _CELLS_WITH_ATTRIBUTES = {2, 6}, {239, 240}
_CUT_SHORT = "it ends too soon"


def _made(kind: RObjectType, value: Any = None, attributes: RObject | None = None) -> RObject:
    return RObject(RObjectInfo(kind, False, attributes is not None, False, 0, 0), value, attributes)


_SKIPPED, _NOTHING = _made(RObjectType.ANY), _made(RObjectType.NILVALUE)


class _Repaired(Parser):
    """A pairlist's value is here a list of (tag, value)."""

    size = 0
    _depth = _parts = 0
    _flags: int | None = None  # read here, and left for rdata to read again

    def parse_int(self) -> int:
        flags, self._flags = self._flags, None
        return self._next_int() if flags is None else flags

    def _next_int(self) -> int:
        return super().parse_int()

    def _length(self) -> int:
        if not 0 <= (length := self.parse_int()) <= self.size:
            raise ValueError(f"it claims a vector of {length:,} values")
        return length

    def _parse_array(self, dtype: DTypeLike) -> NDArray[Any]:
        length = self._length()
        if len(values := self._parse_array_values(dtype, length)) < length:
            raise ValueError(_CUT_SHORT)
        return values

    def _skip_bytes(self, length: int) -> None:
        self.parse_string(length)

    def parse_R_object(self, reference_list: list[RObject] | None = None, *_: Any, **__: Any) -> RObject:
        references = [] if reference_list is None else reference_list
        self._depth += 1
        self._parts += 1
        if self._depth > input_limits.R_DEPTH or self._parts > input_limits.R_PARTS:
            raise OverflowError(TOO_DEEP if self._depth > input_limits.R_DEPTH else TOO_MANY)
        flags = self.parse_int()
        if flags == _NULL:  # this and the next are most of a function, so they are made fast
            found = _NOTHING
        elif flags & 255 == _REFERENCE:
            found = references[(flags >> 8 or self.parse_int()) - 1]
        elif flags & 255 in _PAIRS:
            found = self._pairs(flags, references)
        elif self._skip(flags, references):
            found = _SKIPPED
        else:
            self._flags = flags
            found = super().parse_R_object(references)
        self._depth -= 1
        return found

    def _pairs(self, flags: int, references: list[RObject]) -> RObject:
        kind, attributes, cells = RObjectType(flags & 255), [], []
        while flags & 255 in _PAIRS:
            attributes.append(self.parse_R_object(references) if flags & _HAS_ATTRIBUTES else None)
            tag = self.parse_R_object(references) if flags & _HAS_TAG else None
            cells.append((tag, self.parse_R_object(references)))
            flags = self.parse_int()
        self._flags = flags
        if (last := self.parse_R_object(references)).info.type is not RObjectType.NILVALUE:
            cells.append((None, last))
        return _made(kind, cells, attributes[0])

    def _skip(self, flags: int, references: list[RObject]) -> bool:
        """Pass over an object that holds no data of ours, if this is one."""
        kind = flags & 255
        if kind == _BYTECODE:
            self._skip_bytecode(references)
        elif kind == _RAW:
            self._skip_bytes(self._length())
        elif kind == _WEAK_REFERENCE:
            references.append(_SKIPPED)
        elif kind in _NAMED_ENVIRONMENTS:
            self.parse_int()
            self._parse_vector_value(references)
            references.append(_SKIPPED)
        elif kind not in _CONSTANTS:
            return False
        if flags & _HAS_ATTRIBUTES:
            self.parse_R_object(references)
        return True

    def _skip_bytecode(self, references: list[RObject]) -> None:
        """Ordinary objects among the constants are still parsed, since later ones may refer to them."""
        self.parse_int()  # the number of repeated cells
        kind, left = _BYTECODE, 0
        while True:
            if kind == _FIRST_OF_REPEATED:
                _position, kind = self.parse_int(), self.parse_int()
            if kind == _REPEATED_CELL:
                self.parse_int()
                self._parts += 1
            else:
                self.parse_R_object(references)  # instructions, a cell's attributes or tag, or a constant
            if kind == _BYTECODE:
                left += self._length()
            elif kind in _CELLS_WITH_ATTRIBUTES:
                self.parse_R_object(references)
                left += 2
            elif kind in _CELLS:
                left += 2
            if self._parts + left > input_limits.R_PARTS:
                raise OverflowError(TOO_MANY)
            if not left:
                return
            kind, left = self.parse_int(), left - 1


class _Portable(_Repaired, ParserXDR):
    """R's usual format, so the one that is made fast."""

    def _next_int(self) -> int:
        if len(word := self.file.read(4)) < 4:
            raise ValueError(_CUT_SHORT)
        return int.from_bytes(word, "big", signed=True)

    def parse_double_array(self) -> NDArray[np.float64]:
        """A view: most of a large fit is never asked for."""
        length, start = self._length(), self.file.tell()
        if self.file.seek(start + 8 * length) > self.size:
            raise ValueError(_CUT_SHORT)
        return np.frombuffer(self.file.getvalue(), ">f8", length, start)


class _Native(_Repaired, ParserBinary):
    pass


class _Ascii(_Repaired, ParserASCII):
    def _skip_bytes(self, length: int) -> None:
        for _ in range(length):
            int(self._readline(), 16)


def parse(content: bytes, form: bytes, start: int) -> RData:
    """`form` is the letter that names the format, and `start` is where its line ends."""
    parser: _Repaired
    if form == b"X":
        parser = _Portable(memoryview(b""), expand_altrep=False, altrep_constructor_dict={})
        parser.file = io.BytesIO(content)  # shares the bytes, where rdata would copy them
        parser.file.seek(start)
    else:
        kind = _Native if form == b"B" else _Ascii
        parser = kind(memoryview(content)[start:], expand_altrep=False, altrep_constructor_dict={})
    parser.size = len(content)
    with room_to_nest():
        parsed = parser.parse_all()
    try:
        parser.check_complete()
    except AssertionError:
        raise ValueError("there is more after its last object") from None
    return parsed
