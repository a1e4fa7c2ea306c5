"""Factorial grids: every combination of the factors' levels, each with a generated name."""

import itertools
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from mse.core import input_limits
from mse.core.document import Section, leaves, locate
from mse.core.errors import InputError, Place, unknown

WEIGHT = "relative_weight"  # of a level in a grid of models, where `weight` would be the fish's
_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")


class Cell(NamedTuple):
    name: str
    factors: dict[str, str]
    changes: list[Section]  # one for each factor


def expand(name: str, grid: Any, place: Place) -> Iterator[Cell]:
    """`name` is a template such as "{survey}_{rule}", or a prefix for the levels' names."""
    if grid is None:
        yield Cell(name, {}, [])
        return
    if not isinstance(grid, Section) or not grid:
        raise InputError("a grid maps each factor's name to its levels.", place)
    factors = {factor: _levels(factor, levels, locate(grid, factor)) for factor, levels in grid.items()}
    if (size := math.prod(map(len, factors.values()))) > input_limits.GRID_SIZE:
        raise InputError(
            f"this grid has {size:,} combinations; the limit is {input_limits.GRID_SIZE:,}.", place
        )
    _check_apart(factors)
    named = _PLACEHOLDER.findall(name)
    for factor in named:
        if factor not in factors:
            raise unknown("factor in the name", factor, factors, place)
    template = "_".join([name, *(f"{{{factor}}}" for factor in factors if factor not in named)])
    for combination in itertools.product(*factors.values()):
        chosen = dict(zip(factors, combination, strict=True))
        changes = [factors[factor][level] for factor, level in chosen.items()]
        yield Cell(_fill(template, chosen), chosen, changes)


def _check_apart(factors: dict[str, dict[str, Section]]) -> None:
    """If two factors set one key, the later would overrule the earlier, and names would mislead."""
    owners: dict[str, str] = {}
    for factor, levels in factors.items():
        for level in levels.values():
            for key, _ in leaves(level.without(WEIGHT)):
                if owners.setdefault(key, factor) != factor:
                    raise InputError(
                        f"the factors '{owners[key]}' and '{factor}' both set '{key}'. Let one set it.",
                        level.place,
                    )


def _fill(template: str, levels: dict[str, str]) -> str:
    return _PLACEHOLDER.sub(lambda match: levels.get(match[1], match[0]), template)


def _levels(factor: str, levels: Any, place: Place) -> dict[str, Section]:
    """Named sets of changes; or a list of values, where the factor's name is the key that they go to."""
    if isinstance(levels, Section) and levels:
        for level, changes in levels.items():
            if not isinstance(changes, Section | None):
                raise InputError(
                    "a level lists the keys that it sets, such as {minimum_size: 81}, or {} for none.",
                    locate(levels, level),
                )
        return {level: changes or Section(place) for level, changes in levels.items()}
    if not isinstance(levels, list) or not levels or any(isinstance(value, dict | list) for value in levels):
        raise InputError(
            "give this factor named levels, or a list of plain values for the key of its name.", place
        )
    named: dict[str, Section] = {}
    for value in levels:
        if (level := "none" if value is None else str(value)) in named:
            raise InputError(f"the level {level} is repeated. Keep one.", place)
        named[level] = Section(place)
        named[level].put(factor, value, place)
    return named
