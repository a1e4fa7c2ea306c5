"""R text as dput(), dump() and ADMB2R write it. Only data are understood, and nothing is evaluated."""

import re
from pathlib import Path

import numpy as np

from mse.core import input_limits
from mse.core.errors import InputError, Place
from mse.readers.r.stored import (
    TOO_DEEP,
    TOO_LONG,
    TOO_MANY,
    Plain,
    Stored,
    as_text,
    named_list,
    room_to_nest,
)

_SPACE = re.compile(r"(?:\s++|#[^\n]*+)*+")
_DECIMAL = r"[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?+\d++)?+"
# Most of a file is long runs of plain numbers, which are taken many at a time.
_RUN = re.compile(rf"(?:\s*+(?:{_DECIMAL}|NA)\s*+,){{1,10000}}+", re.ASCII)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?+)\s*+(?:"
    r"(?P<infinite>1\.\#INF\d*+(?:e[-+]\d++)?|(?i:inf(?:inity)?))"  # as C++ writes them, on Windows too
    r"|(?P<missing>1\.\#(?:IND|[QS]NAN)\d*+(?:e[-+]\d++)?|NA(?:_real_|_integer_)?|(?i:nan)(?:\(\w*+\))?)"
    r"|(?P<hexadecimal>0x[0-9a-fA-F]++(?:\.[0-9a-fA-F]*+)?(?:p[-+]?\d{1,3})?)"
    rf"|(?P<decimal>{_DECIMAL})L?|(?P<true>T(?:RUE)?)|F(?:ALSE)?"
    r")(?![\w.])",
    re.ASCII,
)
_QUOTED = r""""(?:[^"\\]++|\\.)*+"|'(?:[^'\\]++|\\.)*+'"""
_STRING = re.compile(_QUOTED, re.DOTALL)
_WORD = re.compile(r"[\w.]++")
_NAME = re.compile(rf"([\w.]++|`[^`]*+`|{_QUOTED})\s*+(?:=|<-)", re.DOTALL)
_ESCAPE = re.compile(r"""\\(u[0-9a-fA-F]{4}|[nt"'`\\])""")
_OLD_NAMES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames", ".Label": "levels"}
_Arguments = list[tuple[str, Plain]]


def read_source_text(text: str, path: Path) -> list[tuple[str, Stored]]:
    """Each object, with its name if it is assigned to one."""
    with room_to_nest():
        return _Parser(text, path).objects()


class _Parser:
    def __init__(self, text: str, path: Path) -> None:
        self.text, self.path = text, path
        self.at = self.parts = self.in_sequences = 0

    def objects(self) -> list[tuple[str, Stored]]:
        found: list[tuple[str, Stored]] = []
        while self._next():
            found.append((self._name(), self._value(0)))
            self._take(";")
            if not found[0][0] and self._next():
                raise self._unexpected("the end of the file")
        return found

    def _next(self) -> str:
        """The next character that is neither space nor comment."""
        space = _SPACE.match(self.text, self.at)
        self.at = space.end() if space else self.at
        return self.text[self.at : self.at + 1]

    def _take(self, character: str) -> bool:
        found = self._next() == character
        self.at += found
        return found

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        self._next()
        if found := pattern.match(self.text, self.at):
            self.at = found.end()
        return found

    def _error(self, cause: str) -> InputError:
        return InputError(cause, Place(self.path, self.text.count("\n", 0, self.at) + 1))

    def _unexpected(self, wanted: str) -> InputError:
        if not self._next():
            return self._error("the file ends too soon. Check that the program that wrote it ran to its end.")
        found = self.text[self.at : self.at + 20].partition("\n")[0]
        return self._error(
            f"expected {wanted}, and found {found!r}. Name a file that R's save(), saveRDS() or dput() wrote, "
            "or an .rdat file."
        )

    def _name(self) -> str:
        found = self._match(_NAME)
        return "" if not found else _unquoted(found[1]) if found[1][0] in "`'\"" else found[1]

    def _value(self, depth: int) -> Plain:
        self.parts += 1
        if depth > input_limits.R_DEPTH or self.parts > input_limits.R_PARTS:
            raise self._error(f"{TOO_DEEP if depth > input_limits.R_DEPTH else TOO_MANY}.")
        if (number := self._number()) is not None:
            return Plain("numbers", self._sequence(number) if self._take(":") else np.array([number]))
        if string := self._match(_STRING):
            return Plain("text", [_unquoted(string[0])])
        start, word = self.at, self._match(_WORD)
        if word and word[0] in ("NULL", "NA_character_"):
            return Plain("NULL") if word[0] == "NULL" else Plain("text", [None])
        if not word or not self._take("("):
            self.at = start
            raise self._unexpected("a value")
        match word[0]:
            case "c":
                return self._joined(self._arguments(depth, runs=True))
            case "list" | "pairlist":
                return named_list(self._arguments(depth))
            case "structure":
                return self._structure(self._arguments(depth))
            case "numeric" | "double" | "integer" | "logical" | "character" if self._take("0") and self._take(
                ")"
            ):
                return Plain("text") if word[0] == "character" else Plain("numbers", np.empty(0))
        raise self._error(
            f"{word[0][:40]}(...) is R code, and only data are read. In R, load the object and save it with saveRDS()."
        )

    def _number(self) -> float | None:
        if not (found := self._match(_NUMBER)):
            return None
        if found["missing"]:
            return np.nan
        if found["hexadecimal"]:
            try:
                size = float.fromhex(found["hexadecimal"])
            except OverflowError:
                size = np.inf
        else:
            size = np.inf if found["infinite"] else float(found["decimal"] or bool(found["true"]))
        return -size if found["sign"] == "-" else size

    def _sequence(self, first: float) -> np.ndarray:
        last = self._number()
        if last is None or not np.isfinite(last - first):
            raise self._error("a sequence needs a number on each side of its colon.")
        length = int(abs(last - first) + 1e-10) + 1
        self.in_sequences += length
        if self.in_sequences > input_limits.R_SEQUENCE:
            raise self._error(f"{TOO_LONG}.")
        return first + np.arange(length) * (1.0 if last >= first else -1.0)

    def _arguments(self, depth: int, runs: bool = False) -> _Arguments:
        found: _Arguments = []
        while not self._take(")"):
            if runs and (run := self._match(_RUN)):
                found.append(
                    ("", Plain("numbers", np.array(run[0].replace("NA", "nan").split(",")[:-1], float)))
                )
                continue
            found.append((self._name(), self._value(depth + 1)))
            if self._next() != ")" and not self._take(","):
                raise self._unexpected("a comma or a closing bracket")
        return found

    def _joined(self, arguments: _Arguments) -> Plain:
        arguments = [(name, part) for name, part in arguments if part.kind != "NULL"]
        kinds = {part.kind for _, part in arguments}
        if "list" in kinds or any(part.attributes for _, part in arguments):
            raise self._error(
                "c(...) here joins more than plain values. In R, save the object with saveRDS()."
            )
        if not kinds:
            return Plain("NULL")
        if kinds == {"numbers"}:
            joined = Plain("numbers", np.concatenate([part.content for _, part in arguments]))
        else:
            joined = Plain("text", [as_text(each) for _, part in arguments for each in part.content])
        if any(name for name, _ in arguments):
            joined.attributes["names"] = Plain(
                "text", [name for name, part in arguments for _ in part.content]
            )
        return joined

    def _structure(self, arguments: _Arguments) -> Plain:
        if (
            not arguments
            or arguments[0][0] not in ("", ".Data")
            or not all(name for name, _ in arguments[1:])
        ):
            raise self._error("structure(...) needs a value, and then attributes with their names.")
        value = arguments[0][1]
        value.attributes |= {_OLD_NAMES.get(name, name): part for name, part in arguments[1:]}
        return value


def _unquoted(quoted: str) -> str:
    """Other backslashes stay, since ADMB2R writes Windows paths as they are."""

    def meaning(escape: re.Match[str]) -> str:
        code = escape[1]
        if code[0] == "u":
            return chr(int(code[1:], 16)).encode(errors="replace").decode()
        return {"n": "\n", "t": "\t"}.get(code, code)

    return _ESCAPE.sub(meaning, quoted[1:-1])
