"""Writes small R files without R, and without the package that reads them.

A dict is a named list, a list of strings is a character vector, any other list is a list, None is NULL, and
numbers and arrays are numeric. Bytes are taken to be serialized already.
"""

import gzip
import json
import struct

import numpy as np


class R:
    """A value with attributes. Write `class_` for class; a name with a dot can be given as `**{"row.names": ...}`."""

    def __init__(self, value, **attributes):
        self.value = value
        self.attributes = {name.removesuffix("_"): each for name, each in attributes.items()}


class S4(R):
    def __init__(self, name, /, **slots):
        super().__init__(..., **slots, class_=name)


def labels(values):
    return None if values is None else [str(each) for each in values]


def frame(columns, rows=None):
    count = len(next(iter(columns.values())))
    names = np.array([np.nan, -count]) if rows is None else labels(rows)
    return R(columns, class_="data.frame", **{"row.names": names})


def _split(value):
    """The plain value, and all its attributes."""
    attributes = {}
    if isinstance(value, R):
        (value, inner), outer = _split(value.value), value.attributes
        attributes = inner | outer
        if isinstance(dimnames := attributes.get("dimnames"), list):
            attributes["dimnames"] = [labels(each) for each in dimnames]
    elif isinstance(value, dict):
        value, attributes = tuple(value.values()), {"names": list(value)}
    elif isinstance(value, str):
        value = [value]
    elif isinstance(value, list):
        value = value if value and all(isinstance(each, str) for each in value) else tuple(value)
    elif not (value is None or value is ... or isinstance(value, bytes | tuple)):
        array = np.asarray(value, float)
        value, attributes = array.ravel("F"), {"dim": np.array(array.shape)} if array.ndim > 1 else {}
    return value, attributes


def integers(*values):
    return struct.pack(f">{len(values)}i", *values)


def string(text):
    return integers(9 | 8 << 12, len(text.encode())) + text.encode()


def symbol(name):
    return integers(1) + string(name)


NULL = integers(254)


def pairlist(parts):
    return (
        b"".join(integers(2 | 1 << 10) + symbol(name) + serialized(each) for name, each in parts.items())
        + NULL
    )


def serialized(value):
    value, attributes = _split(value)
    if value is None or isinstance(value, bytes):
        return value or NULL
    if value is ...:
        kind, body = 25, b""
    elif isinstance(value, list):
        kind, body = 16, integers(len(value)) + b"".join(map(string, value))
    elif isinstance(value, tuple):
        kind, body = 19, integers(len(value)) + b"".join(map(serialized, value))
    else:
        kind, body = 14, integers(value.size) + value.astype(">f8").tobytes()
    flags = kind | ("class" in attributes) << 8 | bool(attributes) << 9
    return integers(flags) + body + (pairlist(attributes) if attributes else b"")


HEADER = b"X\n" + integers(3, 0x40202, 0x30500, 5) + b"UTF-8"


def write_rds(path, value):
    path.write_bytes(gzip.compress(HEADER + serialized(value), 1))
    return path


def write_rdata(path, /, **objects):
    path.write_bytes(gzip.compress(b"RDX3\n" + HEADER + pairlist(objects), 1))
    return path


def source_text(value):
    value, attributes = _split(value)
    if value is None:
        return "NULL"
    if isinstance(value, tuple):
        text = "list(\n" + ",\n".join(map(source_text, value)) + ")"
    elif isinstance(value, list):
        text = f"c({', '.join(json.dumps(each, ensure_ascii=False) for each in value)})"
    else:
        numbers = ["NA" if np.isnan(each) else repr(each) for each in value.tolist()]
        text = numbers[0] if len(numbers) == 1 else f"c({', '.join(numbers)})" if numbers else "numeric(0)"
    old = {"names": ".Names", "dim": ".Dim", "dimnames": ".Dimnames"}
    more = "".join(f",\n{old.get(name, name)} = {source_text(each)}" for name, each in attributes.items())
    return f"structure({text}{more})" if more else text


def write_rdat(path, value):
    path.write_text(f"### In the manner of ADMB2R\n\n{source_text(value)}\n", encoding="utf-8")
    return path
