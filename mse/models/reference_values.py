"""The values that a user names, such as `Blim: 107000`, checked against the model's own reference points."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from mse.core.arrays import Floats, Integers
from mse.core.errors import unknown
from mse.core.multiples import AMOUNT, Multiple, kind_of
from mse.core.references import name_in, spelled_out
from mse.models.spec import ModelSpec

_VALID_NAME = re.compile(r"[^\W\d][^:]*")
_HIGHEST_RATE = {"F": 5.0, "U": 1.0}
_NAMING = "A name that starts with F is a fishing mortality, with U a harvest rate, and any other an amount of fish."


class ReferenceValues(NamedTuple):
    named: dict[str, Multiple]  # numbers, and multiples of the model's reference points
    by_draw: dict[str, Floats]  # those that are columns of the draws

    def of(self, draws: Integers) -> dict[str, Floats]:
        return {name: values[draws] for name, values in self.by_draw.items()}


def reference_values(
    spec: ModelSpec, points: Collection[str], columns: Mapping[str, Floats], areas: Collection[str] = ()
) -> ReferenceValues:
    """A value may be a multiple of one that is named before it."""
    named, by_draw = found = ReferenceValues({}, {})
    for name, level in spec.reference_values.items():
        if name in (*points, "draw", "replicate", "operating_model") or not _VALID_NAME.fullmatch(name):
            raise spec.error(
                "choose a name that starts with a letter, has no colon, and is not one of the model's own.",
                "reference_values",
                name,
            )
        if level.of is not None and level.of in (*points, *named, *by_draw):
            if kind_of(level.of) != kind_of(name):
                raise spec.error(
                    f"{level.of} is {kind_of(level.of)}. {_NAMING} Rename this.", "reference_values", name
                )
            level = spelled_out(level, named)
        elif level.of is not None:
            if level.of not in columns:
                choices = [*points, *named, *by_draw, *columns]
                raise unknown(
                    "reference point or draws column", level.of, choices, spec.place("reference_values", name)
                )
            by_draw[name] = level.times * columns[level.of]
        _check_size(spec, name, level, by_draw.get(name))
        if name not in by_draw:
            named[name] = level
    for name, level in list(named.items()):
        for area in areas:  # a fixed amount is the whole stock's, but a fixed rate holds everywhere
            of = level.of and name_in(level.of, area)
            if (of in points if of else kind_of(name) != AMOUNT) and name_in(name, area) not in by_draw:
                named.setdefault(name_in(name, area), level._replace(of=of))
    return found


def _check_size(spec: ModelSpec, name: str, level: Multiple, by_draw: Floats | None) -> None:
    least, most = (level.times, level.times) if by_draw is None else (by_draw.min(), by_draw.max())
    if least <= 0:
        raise spec.error(f"this must be greater than 0, not {least:g}.", "reference_values", name)
    if (
        kind_of(name) != AMOUNT
        and (level.of is None or by_draw is not None)
        and most > _HIGHEST_RATE[name[0]]
    ):
        raise spec.error(
            f"{most:,g} is too high for {kind_of(name)}. {_NAMING} Rename this, or write 20% as 0.2.",
            "reference_values",
            name,
        )
