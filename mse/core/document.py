"""YAML values that remember where they were written, and how one is laid over another."""

import difflib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from mse.core.errors import InputError, Place


class Text(str):
    """A string that knows its file, so that a path stays relative to the file that holds it."""

    place = Place()


class Key(str):
    """One that was not text in Python, such as a year."""

    given: Any


class Section(dict[str, Any]):
    """A mapping with its own place and each key's."""

    def __init__(self, place: Place | None = None) -> None:
        super().__init__()
        self.place = place or Place()
        self.places: dict[str, Place] = {}
        self.whole = False  # written as {replace: ...}: wherever it is laid, it does not merge
        self.resembles: str | None = None  # an override made it, beside a key that it may be a slip for

    def put(self, key: str, value: Any, place: Place) -> None:
        self[key] = value
        self.places[key] = place

    def without(self, *keys: str) -> "Section":
        kept = Section(self.place)
        kept.whole, kept.resembles = self.whole, self.resembles
        for key, value in self.items():
            if key not in keys:
                kept.put(key, value, locate(self, key))
        return kept

    def only(self, *keys: str) -> "Section":
        return self.without(*set(self).difference(keys))


class Items(list[Any]):
    """A list with each item's place."""

    def __init__(self) -> None:
        super().__init__()
        self.places: dict[int, Place] = {}
        self.given: Any = None  # the array, series or tuple that it was in Python


def locate(value: Any, *path: str | int) -> Place:
    """The place of the deepest part of `path` that was written."""
    place: Place = getattr(value, "place", Place())
    for step in path:
        for key in (step, str(step)):
            if key in getattr(value, "places", ()):
                place, value = value.places[key], value[key]
                break
    return place


def as_document(value: Any, place: Place) -> Any:
    """Plain Python data as if it had been read at `place`."""
    if isinstance(value, Section | Items | Text):
        return value
    given = value
    if hasattr(value, "tolist"):  # of NumPy or pandas
        value = value.tolist()
    if isinstance(value, Mapping):
        section = Section(place)
        for key, item in value.items():
            inner = Place(place.file, place.line, f"{place.key}.{key}" if place.key else str(key))
            if str(key) in section:
                raise InputError("this key is given twice, as a number and as text. Keep one.", inner)
            if not isinstance(name := key, str):
                name = Key(key)
                name.given = key
            section.put(name if isinstance(name, Key) else str(name), as_document(item, inner), inner)
        return section
    if isinstance(value, list | tuple | range):
        items = Items()
        items.extend(as_document(item, place) for item in value)
        items.given = None if isinstance(given, list) else given
        return items
    if isinstance(value, str | Path):
        text = Text(value)
        text.place = place
        return text
    return value


def as_given(value: Any) -> Any:
    """The reverse: with the keys, arrays and tuples that Python gave, and any changes made to them since."""
    if isinstance(value, dict):
        numbered = any(isinstance(key, Key) for key in value)  # then an override's 2030 is a number too
        keys = (
            getattr(key, "given", int(key) if numbered and key.isdecimal() else str(key)) for key in value
        )
        return dict(zip(keys, map(as_given, value.values()), strict=True))
    if not isinstance(value, list):
        return str(value) if type(value) is Text else value
    items = [as_given(item) for item in value]
    given: Any = getattr(value, "given", None)
    if not hasattr(given, "tolist"):
        return items if given is None else tuple(items)
    if given.tolist() == items:
        return given
    import numpy as np

    return type(given)(items, index=given.index) if hasattr(given, "iloc") else np.array(items)


def merge(base: Section, changes: Section) -> Section:
    """`base` with `changes` laid over it.

    Mappings merge, `null` removes, `{replace: value}` replaces without merging, and a key may be a dotted path.
    """
    merged = base.without()
    for key, value in changes.items():
        merged = _assign(merged, key, value, locate(changes, key))
    return merged


def _assign(parent: Any, path: str, value: Any, place: Place) -> Any:
    if isinstance(parent, list):
        return _assign_item(parent, path, value, place)
    section = parent.without() if isinstance(parent, Section) else Section(place)
    # Names may hold dots themselves, so the longest key that exists wins.
    known = [key for key in section if path == key or path.startswith(key + ".")]
    key = max(known, key=len) if known else path.partition(".")[0] if "." in path else path
    old = section.get(key)
    if key != path:
        section.put(key, _assign(old, path[len(key) + 1 :], value, place), section.places.get(key, place))
    elif value is None and key in section:
        return section.without(key)
    else:
        value = _unwrapped(value)
        merges = isinstance(old, Section) and isinstance(value, Section) and not value.whole
        section.put(key, merge(section[key], value) if merges else value, place)
    if not known and isinstance(section[key], Section):
        section[key] = section[key].without()
        section[key].resembles = next(iter(difflib.get_close_matches(key, section.keys() - {key}, n=1)), None)
    return section


def _unwrapped(value: Any) -> Any:
    if not isinstance(value, Section) or list(value) != ["replace"]:
        return value
    if isinstance(value := value["replace"], Section):
        value = value.without()
        value.whole = True
    return value


def leaves(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each value that is not a mapping, with its dotted path."""
    if not isinstance(value, dict):
        yield path, value
        return
    for key, item in value.items():
        yield from leaves(item, path if key == "replace" else f"{path}.{key}" if path else str(key))


def _assign_item(old: list[Any], path: str, value: Any, place: Place) -> Items:
    head, _, rest = path.partition(".")
    if not head.isdecimal() or not 1 <= int(head) <= len(old):
        raise InputError(f"'{head}' is not a position in this list. Count from 1 to {len(old)}.", place)
    index = int(head) - 1
    items = Items()
    items.extend(old)
    items.given = getattr(old, "given", None)
    items.places = {**getattr(old, "places", {}), index: place}
    items[index] = _assign(old[index], rest, value, place) if rest else value
    return items
