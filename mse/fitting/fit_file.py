"""A fit file of either kind, with what it extends and the user's overrides."""

from collections.abc import Iterable
from functools import reduce
from pathlib import Path

from mse.core.document import Section, merge
from mse.readers.extends import extended


def read_fit_file(file: Path | Section, changes: Iterable[Section] = ()) -> Section:
    return reduce(merge, changes, extended(file, dotted_keys=True))
