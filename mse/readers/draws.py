"""Posterior draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mse.core.arrays import Floats
from mse.core.errors import Place
from mse.readers.tables import TableSource, cell_place, read_table


class DrawsSource(TableSource):
    pass


@dataclass(frozen=True)
class Draws:
    count: int
    columns: dict[str, Floats]
    path: Path
    lines: Sequence[int]

    def place(self, row: int, column: str) -> Place:
        return cell_place(self.path, self.lines[row], column)


def read_draws(source: DrawsSource) -> Draws:
    table = read_table(source)
    columns = {name: table.numbers(i) for i, name in enumerate(table.header) if name}
    return Draws(len(table), columns, table.path, table.lines)
