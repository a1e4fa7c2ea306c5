"""The MCMC draws of an iSCAM run: iscam_mcmc.csv, and a file beside it for each series."""

from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, counted
from mse.readers.draws import Draws, DrawsSource, read_draws
from mse.readers.formats import find_file

MEND = "Use the files of one run of -mceval, or import with --best-fit."


class IscamPosterior:
    def __init__(self, path: Path) -> None:
        self.path, self._draws = path, _read(path)
        self.count = self._draws.count

    def parameter(self, *names: str) -> Floats | None:
        """By the first of these names that the file has, since versions differ."""
        columns = self._draws.columns
        found = next((name for name in names if name in columns), None)
        return None if found is None else _at_least_zero(self._draws, [found])[:, 0]

    def needed_parameter(self, *names: str) -> Floats:
        if (values := self.parameter(*names)) is None:
            raise InputError(f"there is no column {names[0]}. {MEND}", Place(self.path))
        return values

    def series(self, name: str, *shape: int, signed: bool = False) -> Floats | None:
        """(draw, *shape), from iscam_NAME_mcmc.csv if it is there."""
        if (path := find_file(self.path.parent, f"iscam_{name}_mcmc.csv")) is None:
            return None
        draws = _read(path)
        names = [each for each in draws.columns if draws.columns.column(each).written == each]
        if (draws.count, len(names)) != (self.count, size := int(np.prod(shape))):
            raise InputError(
                f"this has {counted(draws.count, 'draw')} of {counted(len(names), 'value')}, where "
                f"{self.path.name} and the report call for {self.count:,} of {size:,}. {MEND}",
                Place(path),
            )
        values = _columns(draws, names) if signed else _at_least_zero(draws, names)
        return values.reshape(self.count, *shape)

    def needed_series(self, name: str, *shape: int) -> Floats:
        if (values := self.series(name, *shape)) is None:
            raise InputError(f"there is no iscam_{name}_mcmc.csv beside it. {MEND}", Place(self.path))
        return values


def _read(path: Path) -> Draws:
    return read_draws(DrawsSource.parse({"file": path.resolve()}))


def _columns(draws: Draws, names: list[str]) -> Floats:
    return np.column_stack([draws.columns[name] for name in names])


def _at_least_zero(draws: Draws, names: list[str]) -> Floats:
    values = _columns(draws, names)
    for row, column in np.argwhere(values < 0):
        raise InputError(f"this cannot be negative. {MEND}", draws.place(row, names[column]))
    return values


def read_posterior(folder: Path) -> IscamPosterior | None:
    """From the report's folder, or else from its folder `mcmc`."""
    for each in filter(None, (folder, find_file(folder, "mcmc"))):
        if path := find_file(each, "iscam_mcmc.csv"):
            return IscamPosterior(path)
    return None
