"""From files to one set of draws: chains one after another, and other files side by side."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, counted
from mse.readers.draws.admb import read_cor, read_psv
from mse.readers.draws.chain import Chain
from mse.readers.draws.columns import Column, Columns, with_brackets
from mse.readers.draws.netcdf import Indexing, read_netcdf
from mse.readers.draws.source import DrawsSource
from mse.readers.draws.tabular import read_table_chains
from mse.readers.formats import read_unpacked, unpacked_name
from mse.readers.tables.layout import check_size

_KEYS_OF = {".psv": ("names",), ".cor": ("count", "seed")}


@dataclass(frozen=True)
class Draws:
    count: int
    columns: Columns

    def place(self, row: int, column: str) -> Place:
        """Where a value was written. `row` counts the draws that were kept, from 0."""
        return self.columns.column(column).place(row)


def read_draws(source: DrawsSource, indexing: Indexing | None = None) -> Draws:
    paths = source.paths()
    for suffix, keys in _KEYS_OF.items():
        for key in keys:
            if getattr(source, key) is not None and suffix not in map(_suffix, paths):
                raise source.error(f"this applies only to an ADMB {suffix} file. Remove it.", key)
    groups: dict[frozenset[str], list[Chain]] = {}
    cells = 0
    for path in paths:
        for chain in _chains(path, source, indexing or Indexing()):
            kept = _thinned(chain, source)
            cells += kept.values.size
            check_size(cells, path)
            groups.setdefault(frozenset(chain.names), []).append(kept)
    columns: dict[str, Column] = {}
    for chains in groups.values():
        _add_beside(columns, _stacked(chains), source)
    count = len(next(iter(columns.values())).values)
    return Draws(count, Columns(with_brackets(columns)).with_derived(source.columns))


def _suffix(path: Path) -> str:
    return unpacked_name(path).suffix.lower()


def _chains(path: Path, source: DrawsSource, indexing: Indexing) -> list[Chain]:
    content, suffix = read_unpacked(path, source.place("file")), _suffix(path)
    if suffix == ".psv":
        return [read_psv(content, path, source)]
    if suffix == ".cor":
        return [read_cor(content, path, source)]
    if suffix == ".nc" or content.startswith(b"\x89HDF"):
        return read_netcdf(content, path, indexing)
    return read_table_chains(content, path, source)


def _thinned(chain: Chain, source: DrawsSource) -> Chain:
    if not chain.names:
        raise InputError(
            "no column has a name. Put the parameters' names in the first row.", Place(chain.path)
        )
    if source.burn_in >= len(chain):
        raise source.error(
            f"this leaves none of the {counted(len(chain), 'draw')} of a chain in {chain.path.name}. Lower it.",
            "burn_in",
        )
    return chain.keep(slice(source.burn_in, None, min(source.thin, len(chain))))


def _stacked(chains: list[Chain]) -> dict[str, Column]:
    rows = [(chain.path, chain.counted_in, at) for chain in chains for at in chain.positions.tolist()]
    parts = [_by_name(chain) for chain in chains]
    faults = {name: fault for _, found in reversed(parts) for name, fault in found.items()}
    if other := next((chain for chain in chains if chain.units != chains[0].units), None):
        raise InputError(
            f"the units differ from those of {chains[0].path.name}. Make them agree.", Place(other.path)
        )
    return {
        name: Column(
            np.concatenate([values[name] for values, _ in parts]),
            name,
            rows,
            faults.get(name),
            chains[0].units.get(name),
        )
        for name in parts[0][0]
    }


def _by_name(chain: Chain) -> tuple[dict[str, Floats], dict[str, InputError]]:
    values: dict[str, Floats] = {}
    faults = dict(chain.faults)
    for name, row in zip(chain.names, chain.values, strict=True):
        if name in values and not np.array_equal(values[name], row):
            cause = f"several columns are called '{name}', and they differ. Rename all but one."
            faults[name], row = InputError(cause, Place(chain.path)), np.full(len(row), np.nan)
        values[name] = row
    return values, faults


def _add_beside(columns: dict[str, Column], more: dict[str, Column], source: DrawsSource) -> None:
    """Files with other columns must hold the same draws, so any column that they share must agree."""
    for name, column in more.items():
        other = columns.get(name) or next(iter(columns.values()), column)
        files = f"{other.rows[0][0].name} and {column.rows[0][0].name} have different columns"
        if len(other.values) != len(column.values):
            raise source.error(
                f"{files}, so they are read side by side, but they have {len(other.values)} and "
                f"{counted(len(column.values), 'draw')}. Use files of one run.",
                "file",
            )
        if name in columns and not np.array_equal(other.values, column.values, equal_nan=True):
            raise source.error(
                f"{files}, so they are read side by side, but they differ in '{name}'. "
                "Use files of one run; chains must have the same columns.",
                "file",
            )
        columns.setdefault(name, column)
