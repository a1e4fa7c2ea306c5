"""The objects in an R file, and the choice of one."""

import re
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path

from mse.core import input_limits
from mse.core.errors import InputError, Place, first_few, option
from mse.readers.formats import R_CODE, read_unpacked
from mse.readers.r.source_text import read_source_text
from mse.readers.r.stored import Stored
from mse.readers.r.value import RValue
from mse.readers.text import decode

Test = Callable[[RValue], bool]
_SAVED = re.compile(rb"(?P<workspace>RD[ABX][23]\r?\n)?(?P<form>[ABX])\r?\n")
_STEP = re.compile(r"""\[\[(\d{1,9})\]\]|\[\[["'](.*?)["']\]\]|[$@]?`(.*?)`|[$@]?([^$@\[`]+)""")
_UNNAMED = "x"  # the one object of an .rds or .rdat file
_LEVELS_SEARCHED = 3
_MOST_SEARCHED = 20_000
_MOST_LISTED = 12


def read_objects(path: Path, place: Place | None = None) -> list[RValue]:
    """Every object in a file, whose kind is told by its content. `place` is where the file was named."""
    content = read_unpacked(path, place, input_limits.R_FILE_BYTES)
    found: Sequence[tuple[str, Stored]]
    if start := _SAVED.match(content):
        from mse.readers.r.saved import read_saved  # rdata takes a second to load

        whole = RValue(read_saved(content, start["form"], start.end(), path), path, "")
        if start["workspace"]:
            found = [(name, part.stored) for name, part in whole.items()] if whole.kind != "NULL" else []
        else:
            found = [("", whole.stored)]
    else:
        found = read_source_text(decode(content, path, wanted=R_CODE), path)
    return [RValue(stored, path, name or _UNNAMED) for name, stored in found]


def read_object(
    path: Path, what: str, test: Test, name: str | None = None, place: Place | None = None
) -> RValue:
    """The one object that passes `test`, or that `name` (the user's --object) leads to."""
    return choose(read_objects(path, place), path, what, test, name)


def choose(objects: Sequence[RValue], path: Path, what: str, test: Test, name: str | None = None) -> RValue:
    """`what` is the kind of object in words, such as "SAM fit"."""
    among = [follow(objects, name)] if name else objects
    found = matches(among, test)
    if len(found) == 1:
        return found[0]
    if found:
        paths = first_few([each.path for each in found], _MOST_LISTED)
        raise InputError(
            f"holds more than one {what}: {paths}. Choose one, as in --object '{found[0].path}'.", Place(path)
        )
    raise InputError(f"there is no {what} here. {_holdings(among)}", among[0].place if name else Place(path))


def matches(objects: Sequence[RValue], test: Test) -> list[RValue]:
    """The objects that pass `test`; failing those, the parts and slots that do, and so on."""
    for _ in range(_LEVELS_SEARCHED):
        if found := [each for each in objects if test(each)]:
            return found
        parts = (part for each in objects for part in _inside(each))
        objects = list(islice(parts, _MOST_SEARCHED))
    return []


def _inside(value: RValue) -> Sequence[RValue]:
    if value.kind == "list":
        return value.parts() if value.size < _MOST_SEARCHED else ()
    return value.slots() if value.kind == "other" and value.classes else ()


def follow(objects: Sequence[RValue], name: str) -> RValue:
    """The part at a path as R writes it: fits$base, fits[[2]] or run@stock. A sole object's name is optional."""
    for each in sorted(objects, key=lambda each: -len(each.path)):
        if name.startswith(each.path) and name[len(each.path) :][:1] in ("", "$", "@", "["):
            value, rest = each, name[len(each.path) :]
            break
    else:
        if len(objects) != 1 or not (objects[0].kind == "list" or name.startswith("@")):
            raise InputError(f"the file has no object '{name}'. {_holdings(objects)}", option("object"))
        value, rest = objects[0], name
    while rest:
        if not (step := _STEP.match(rest)):
            raise InputError(
                f"cannot read '{name}'. Write it as fit, fits$base or fits[[2]].", option("object")
            )
        key = step[step.lastindex or 0]
        value = value.slot(key) if rest[0] == "@" else value[int(key) - 1 if step[1] else key]
        rest = rest[step.end() :]
    return value


def _holdings(objects: Sequence[RValue]) -> str:
    def described(value: RValue) -> str:
        names = first_few([name for name in value.names if name], 5) if value.kind == "list" else ""
        return f"{value.path} ({', '.join(value.classes) or value.kind + f' of {names}' * bool(names)})"

    shown = [described(each) if at < _MOST_LISTED else "" for at, each in enumerate(objects)]
    return f"It holds {first_few(shown, _MOST_LISTED) or 'nothing'}."
