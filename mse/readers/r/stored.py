"""What the readers of saved objects and of R text both give, and the limits that both keep to."""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from numpy.typing import NDArray

from mse.core import input_limits

# Logical values count as numbers, and an environment as a list. "other" is a function, a pointer or the like.
Kind = Literal["NULL", "numbers", "text", "list", "other"]
TOO_DEEP = f"its parts are nested more than {input_limits.R_DEPTH} deep, which is the limit"
TOO_MANY = f"it has more than {input_limits.R_PARTS:,} parts, which is the limit"
TOO_LONG = f"its sequences hold more than {input_limits.R_SEQUENCE:,} numbers, which is the limit"
_CALLS_PER_LEVEL = 5


class Stored(Protocol):
    @property
    def kind(self) -> Kind: ...

    @property
    def content(self) -> NDArray[Any] | Sequence[Any]:
        """Numbers with NaN for NA, strings with None for NA, or the parts of a list."""

    @property
    def attributes(self) -> Mapping[str, "Stored"]: ...


@dataclass
class Plain:
    kind: Kind
    content: NDArray[Any] | Sequence[Any] = ()
    attributes: dict[str, Stored] = field(default_factory=dict)


def named_list(parts: Sequence[tuple[str, Stored]]) -> Plain:
    names = [name for name, _ in parts]
    return Plain("list", [part for _, part in parts], {"names": Plain("text", names)} if any(names) else {})


def as_text(value: float | str | None) -> str | None:
    if value is None or isinstance(value, str):
        return value
    return None if math.isnan(value) else f"{value:.15g}"


@contextmanager
def room_to_nest() -> Iterator[None]:
    """So that the stated limit of depth is met before Python's own."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(before + _CALLS_PER_LEVEL * input_limits.R_DEPTH)
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
