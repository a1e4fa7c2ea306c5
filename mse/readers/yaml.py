"""YAML 1.2 as data: values that know their line, keys that stay text, and no tags that run code."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.events import (
    AliasEvent,
    CollectionEndEvent,
    CollectionStartEvent,
    DocumentStartEvent,
    MappingStartEvent,
    ScalarEvent,
)

from mse.core import input_limits
from mse.core.document import Items, Section, Text
from mse.core.errors import InputError, Place
from mse.readers.text import read_text

_WORDS = {
    spelling: value
    for word, value in {"null": None, "~": None, "": None, "true": True, "false": False}.items()
    for spelling in (word, word.title(), word.upper())
}
_INTEGER = re.compile(r"[-+]?[0-9][0-9_]{0,40}")
_REAL = re.compile(r"[-+]?(\.[0-9]+|[0-9][0-9_]*(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_GROUP = re.compile(r"0[0-9]+")
# A path with backslashes: one that starts at a drive or with dots, ends in a file type, or has no space.
_QUOTED_PATH = re.compile(
    r'"(?=[A-Za-z]:|\.|[^" \n]*"|[^"\n]*\.\w+")(?:[\w. -]+|[A-Za-z]:)(?:\\{1,2}[\w.][\w. -]*+)++"'
)
_SEPARATOR = re.compile(r"\\\\|\\(?!u[0-9a-fA-F]{4})")  # but not the escape of a letter


def read_yaml(path: Path, place: Place | None = None) -> Section:
    """The mapping that a YAML file holds. `place` is where the file was named."""
    document = parse_yaml(read_text(path, place, limit=input_limits.YAML_FILE_BYTES), path)
    if not isinstance(document, Section):
        raise InputError("expected 'key: value' lines, and found none.", Place(path, 1))
    return document


def parse_yaml(text: str, file: Path | str) -> Any:
    # In double quotes YAML reads "data\new.csv" as two lines, which nobody means.
    text = _QUOTED_PATH.sub(lambda path: _SEPARATOR.sub(r"\\\\", path[0]), text)
    builder = _Builder(file, text)
    try:
        for event in YAML(typ="safe", pure=True).parse(text):
            builder.take(event)
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        hint = "Indent with spaces, not tabs." if "'\\t'" in str(error.problem) else _HINT
        raise InputError(f"not valid YAML: {error.problem}. {hint}", Place(file, mark.line + 1)) from None
    except (YAMLError, ValueError, OverflowError, AssertionError) as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}.", Place(file)) from None
    return builder.result


_HINT = "Check the indentation, brackets and quotes here and on the line above."


@dataclass
class _Open:
    """A mapping or list whose end has not been read yet."""

    value: Section | Items
    place: Place
    anchor: str | None
    values_before: int
    flow: bool
    key: tuple[str, Place] | None = None
    inherited: list[Section] = field(default_factory=list)


class _Builder:
    """Builds values from parser events, so that limits apply before a large document is held."""

    def __init__(self, file: Path | str, text: str) -> None:
        self.file = file
        self.text = text
        self.result: Any = None
        self.open: list[_Open] = []
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # value, values in it, depth
        self.values = 0
        self.documents = 0

    def take(self, event: Any) -> None:
        place = self._place(event.start_mark.line + 1)
        if getattr(event, "tag", None) is not None:
            raise InputError(f"YAML tags ({event.tag}) are not read. Quote the text, or remove it.", place)
        if isinstance(event, DocumentStartEvent):
            self.documents += 1
            if self.documents > 1:
                raise InputError("a second YAML document starts here. Remove the '---'.", place)
        elif isinstance(event, CollectionStartEvent):
            self._count(1, 1, place)
            value = Section(place) if isinstance(event, MappingStartEvent) else Items()
            self.open.append(_Open(value, place, event.anchor, self.values - 1, bool(event.flow_style)))
        elif isinstance(event, CollectionEndEvent):
            self._close(self.open.pop())
        elif isinstance(event, AliasEvent):
            if event.anchor not in self.anchors:
                raise InputError(f"no anchor &{event.anchor} is complete before this alias.", place)
            value, size, depth = self.anchors[event.anchor]
            self._count(size, depth, place)
            self._add(value, place)
        elif isinstance(event, ScalarEvent):
            self._count(1, 0, place)
            self._scalar(event, place)

    def _place(self, line: int) -> Place:
        if not self.open:
            return Place(self.file, line)
        parent = self.open[-1]
        return Place(self.file, line, parent.key[1].key if parent.key else parent.place.key)

    def _count(self, values: int, depth: int, place: Place) -> None:
        self.values += values
        if self.values > input_limits.YAML_VALUES:
            raise InputError(
                f"more than {input_limits.YAML_VALUES:,} values, with aliases expanded. Put large data in a table.",
                Place(place.file, place.line),
            )
        if len(self.open) + depth > input_limits.YAML_DEPTH:
            raise InputError(
                f"nested more than {input_limits.YAML_DEPTH} deep. Look for an unclosed bracket.",
                Place(place.file, place.line),
            )

    def _scalar(self, event: Any, place: Place) -> None:
        parent = self.open[-1] if self.open else None
        is_key = parent is not None and isinstance(parent.value, Section) and parent.key is None
        # In [0,05] or {below: 5,300} the digits after the comma are the rest of a number.
        if (
            parent
            and parent.flow
            and not event.style
            and event.value.isdecimal()
            and (is_key or _GROUP.fullmatch(event.value))
        ):
            start = event.start_mark.index
            if re.match(r"\d,\d+(?![\d:])", self.text[max(start - 2, 0) : start + 40]):
                raise InputError("a comma here starts a new value. Write numbers as 1000 or 0.05.", place)
        if parent and is_key:
            key = f"{place.key}.{event.value}" if place.key else event.value
            parent.key = (event.value, Place(self.file, place.line, key))
            return
        value = _interpret(event.value, place, plain=not event.style)
        if event.anchor:
            self.anchors[event.anchor] = (value, 1, 0)
        self._add(value, place)

    def _close(self, closed: _Open) -> None:
        if isinstance(closed.value, Section):
            for section in closed.inherited:
                for key in [key for key in section if key not in closed.value]:
                    closed.value.put(key, section[key], section.places[key])
        if closed.anchor:
            size = self.values - closed.values_before
            self.anchors[closed.anchor] = (closed.value, size, _depth(closed.value))
        self._add(closed.value, closed.place)

    def _add(self, value: Any, place: Place) -> None:
        if not self.open:
            self.result = value
            return
        parent = self.open[-1]
        if isinstance(parent.value, Items):
            parent.value.places[len(parent.value)] = place
            parent.value.append(value)
            return
        if parent.key is None:
            raise InputError(
                "a key must be plain text. Put quotes round a name that starts with { or [.", place
            )
        (key, place), parent.key = parent.key, None
        if key in parent.value:
            line = parent.value.places[key].line
            raise InputError(f"'{key}' is repeated; it also stands on line {line}. Keep one.", place)
        merged = value if isinstance(value, list) else [value]
        if key == "<<" and all(isinstance(item, Section) for item in merged):
            parent.inherited.extend(merged)
        else:
            parent.value.put(key, value, place)


def _depth(value: Any) -> int:
    if not isinstance(value, dict | list):
        return 0
    return 1 + max(map(_depth, value.values() if isinstance(value, dict) else value), default=0)


def _interpret(source: str, place: Place, *, plain: bool) -> Any:
    if plain and source in _WORDS:
        return _WORDS[source]
    if plain and _REAL.fullmatch(source):
        digits = source.replace("_", "")
        return int(digits) if _INTEGER.fullmatch(source) else float(digits)
    text = Text(source)
    text.place = place
    return text
