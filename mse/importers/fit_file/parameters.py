"""Says what is estimated, held and shared, in the shortest of the forms that a fit file has."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

# A held value, or the name of an estimated one. Cells with the same name have one value, wherever they stand.
Cell = float | str
_Groups = list[tuple[range, Any]]  # of ages
_ESTIMATE = "estimate"


@dataclass(frozen=True)
class Parameter:
    """Stands in the YAML until all are known, since only then is it clear which of them share a value."""

    rows: Sequence[Sequence[Cell | None]]  # by year, or one for all years, and by age; None where not needed
    first_age: int = 0
    first_year: int = 0

    def blocks(self) -> list[tuple[range, _Groups]]:
        """Runs of years, and in each the runs of ages, that have the same cell."""
        return [
            (years, [(ages, cell) for ages, cell in _runs(row, self.first_age) if cell is not None])
            for years, row in _runs([tuple(row) for row in self.rows], self.first_year)
        ]


def written_out(document: dict[str, Any]) -> dict[str, Any]:
    """With each `Parameter` in the fit file's notation."""
    places = Counter(
        cell for each in _parameters(document) for _, groups in each.blocks() for _, cell in groups
    )
    shared = {cell for cell, count in places.items() if isinstance(cell, str) and count > 1}

    def written(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: written(item) for key, item in value.items()}
        return _by_year(value, shared) if isinstance(value, Parameter) else value

    return {key: written(value) for key, value in document.items()}


def age_groups(cells: Sequence[Any], first_age: int) -> list[int | str]:
    """Such as [1, 2, "3-6"], for neighbours with the same cell. None is an age in no group."""
    return [_label(ages) for ages, cell in _runs(cells, first_age) if cell is not None]


def _parameters(value: Any) -> Iterator[Parameter]:
    if isinstance(value, Parameter):
        yield value
    elif isinstance(value, dict):
        for item in value.values():
            yield from _parameters(item)


def _runs(values: Sequence[Any], first: int) -> list[tuple[range, Any]]:
    runs = []
    for value, same in groupby(values):
        runs.append((range(first, first := first + len(list(same))), value))
    return runs


def _label(ages: range) -> int | str:
    return ages[0] if len(ages) == 1 else f"{ages[0]}-{ages[-1]}"


def _by_year(parameter: Parameter, shared: set[str]) -> Any:
    def entry(cell: Cell) -> Any:
        if isinstance(cell, str):
            return {"shared": cell} if cell in shared else _ESTIMATE
        return int(cell) if cell % 1 == 0 else float(cell)

    blocks = [(years, [(ages, entry(cell)) for ages, cell in groups]) for years, groups in parameter.blocks()]
    entries = {}
    for (single, groups), alike in groupby(blocks, lambda block: (len(block[0]) == 1, block[1])):
        starts = [years[0] for years, _ in alike]
        if single and len(starts) > 1:
            entries[starts[0]] = _by_age(
                [(ages, "by_year" if each == _ESTIMATE else each) for ages, each in groups]
            )
        else:
            entries |= {start: _by_age(groups) for start in starts}
    return {"blocks": entries} if len(entries) > 1 else entries[parameter.first_year]


def _by_age(groups: _Groups) -> Any:
    joined: _Groups = []
    for ages, entry in groups:
        own = len(ages) == 1 and entry == _ESTIMATE
        if own and joined and joined[-1][0].stop == ages.start and _is_by_age(*joined[-1]):
            joined[-1] = range(joined[-1][0].start, ages.stop), "by_age"
        else:
            joined.append((ages, entry))
    if len(joined) == 1:
        return joined[0][1]
    if all(entry == _ESTIMATE for _, entry in groups):
        return [_label(ages) for ages, _ in groups]
    return {_label(ages): entry for ages, entry in joined}


def _is_by_age(ages: range, entry: Any) -> bool:
    return bool(entry == "by_age" or (entry == _ESTIMATE and len(ages) == 1))
