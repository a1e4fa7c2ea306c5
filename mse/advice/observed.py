"""Reads real surveys, landings and TACs into the layout that a procedure saw in the simulation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, Place, suggest
from mse.core.exchange import Observations
from mse.core.inputs import warn
from mse.core.references import name_in
from mse.procedures import Procedure
from mse.readers.notation.units import Unit, WantedUnit
from mse.readers.series.by_year import read_series
from mse.readers.series.key_columns import in_runs
from mse.readers.series.positions import locate_series
from mse.readers.tables.table import TableSource, read_table

_LANDINGS = ("reported_landings", "landings", "catch", "debarquements", "prises")
_SUSPECT_RATIO = 3


@dataclass(frozen=True)
class Observed:
    """One area's series, each (year,), from the first year of the operating model's history."""

    area: str | None
    years: Integers
    indices: dict[str, Floats]
    landings: Floats
    tacs: Floats
    first_row: int  # the year with which the file starts
    place: Place


class DataFile:
    def __init__(
        self,
        written: str,
        example: Sequence[Observations],
        fleets: Mapping[str | None, Sequence[str]],
        unit: str,
    ) -> None:
        """`example` is what the simulation shows a procedure in its first year, for each area, in `unit`."""
        source = TableSource.of_option(written, Place("--data"))
        self.place, self._unit = Place(source.file), Unit.of(unit)
        possible = [
            name_in(name, seen.area)
            for seen in example
            for names in (
                _LANDINGS,
                ["tac"],
                *map(_of_survey, seen.indices),
                *map(_of_fleet, fleets[seen.area]),
            )
            for name in names
        ]
        self._located = locate_series(read_table(source), possible)
        self._wanted: dict[str, WantedUnit] = {}
        self._columns = {seen.area: self._find_columns(seen, fleets[seen.area]) for seen in example}
        if not self._wanted:
            names = ", ".join([*example[0].indices, "landings", "tac"])
            each = " Each name ends in _AREA." if example[0].area else ""
            raise InputError(
                f"there is nothing here to use. Give 'year' and some of: {names}.{each}", self.place
            )
        self._series = read_series(source, [*self._wanted], None, unit=self._wanted, gaps=True)
        filled = np.isfinite(list(self._series.values.values())).any(axis=0)
        if not filled.any():
            raise InputError("every value is missing.", self.place)
        self.last_year = int(self._series.years[filled][-1])
        if early := [year for year in self._series.years[filled].tolist() if year < example[0].years[0]]:
            warn(
                f"{in_runs(early)} left out, as the operating model starts in {example[0].years[0]}.",
                self.place,
            )

    def _find(self, names: Sequence[str], area: str | None, *, is_catch: bool = True) -> list[str]:
        """The first of these names that the file has. An index has a unit of its own, which need not be a catch's."""
        for name in (name_in(each, area) for each in names):
            if self._located.find(name):
                self._wanted[name] = WantedUnit(
                    self._unit.text, "catch" if is_catch else "index", converts=is_catch
                )
                return [name]
        return []

    def _find_columns(self, seen: Observations, fleets: Sequence[str]) -> dict[str, list[str]]:
        """The columns to add up for each series, by its name in the trajectories."""
        columns = {
            f"index_{name}": self._find(_of_survey(name), seen.area, is_catch=False) for name in seen.indices
        }
        columns |= {"landings": self._find(_LANDINGS, seen.area), "tac": self._find(["tac"], seen.area)}
        if not columns["landings"] and not set(fleets) & set(seen.indices):
            by_fleet = {fleet: self._find(_of_fleet(fleet), seen.area) for fleet in fleets}
            columns["landings"] = [label for found in by_fleet.values() for label in found]
            if columns["landings"] and (absent := [fleet for fleet in fleets if not by_fleet[fleet]]):
                raise InputError(
                    f"landings are by fleet, and {absent[0]} has none. Add it, or 'landings'.", self.place
                )
        return columns

    def observed(self, example: Observations, procedure: Procedure, last_year: int) -> Observed:
        years = np.arange(example.years[0], last_year + 1)
        found = {key: self._sum(labels, years) for key, labels in self._columns[example.area].items()}
        indices = {name: found[f"index_{name}"] for name in example.indices}
        plugin = procedure.spec.python is not None
        for name, index in indices.items():
            label = name_in(name, example.area)
            if np.isnan(index).all() and name in procedure.surveys:
                taken = [self._located.find(each) for each in self._wanted]
                spare = [each.label for each in self._located.each if each not in taken]
                hint = suggest(label, spare) if spare else "Add a column of that name."
                raise InputError(
                    f"the procedure reads '{label}', which has no values here. {hint}", self.place
                )
            if np.isnan(index).all() and plugin:
                warn(
                    f"'{label}' has no values here, and the plug-in had them when it was tested.", self.place
                )
            elif name in procedure.surveys or plugin:
                if (index == 0).any():
                    warn(
                        f"'{label}' is 0 in {in_runs(years[index == 0])}. If there was no survey, leave it empty.",
                        self.place,
                    )
                (column,) = self._columns[example.area][f"index_{name}"]
                self._compare(label, index, example.indices[name], self._series.units[column])
        self._compare("landings", found["landings"], example.landings)
        if not procedure.sets_effort:
            self._compare("tac", found["tac"], example.tacs)
        self._check_landings(procedure, years, found["landings"])
        return Observed(
            example.area,
            years,
            indices,
            found["landings"],
            found["tac"],
            int(self._series.years[0]),
            self.place,
        )

    def _sum(self, labels: Sequence[str], years: Integers) -> Floats:
        values, series = np.full(len(years), np.nan), self._series
        if labels:
            total = np.sum([series.values[label] for label in labels], axis=0)
            values[np.isin(years, series.years)] = total[np.isin(series.years, years)]
        return values

    def _compare(self, label: str, values: Floats, simulated: Floats, unit: Unit | None = None) -> None:
        """The procedure's q and amounts were chosen for the operating model's units."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = values[: simulated.shape[1]] / simulated[0]
            if not np.isfinite(ratios).any():  # no year in common: the first value against the model's last
                ratios = values[np.isfinite(values)][:1] / simulated[0, -1]
        ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
        ratio = np.median(ratios) if len(ratios) else 1.0
        factor = unit.size / self._unit.size if unit and unit.kind == self._unit.kind else 1.0
        if abs(np.log(ratio * factor)) < abs(np.log(ratio)):
            raise InputError(
                f"'{label}' is in {unit}, and the operating model's index seems to be in {self._unit}. Name the "
                f'unit that the procedure expects, as in --data "{{file: PATH, convert_to: {self._unit}}}".',
                self.place,
            )
        if not 1 / _SUSPECT_RATIO < ratio < _SUSPECT_RATIO:
            warn(
                f"'{label}' is about {ratio:.2g} times what the operating model has. Check its unit.",
                self.place,
            )

    def _check_landings(self, procedure: Procedure, years: Integers, landings: Floats) -> None:
        estimate = procedure.spec.estimate
        model = estimate.production_model if estimate else None
        absent = years[np.isnan(landings)]
        if model is not None and len(absent := absent[absent >= (model.first_year or 0)]):
            raise InputError(
                f"the production model needs the landings of every year, and {in_runs(absent)} has none. "
                "For a year that is not over, give the catch that you expect.",
                self.place,
            )
        if procedure.spec.python is not None and len(absent):
            warn(
                f"there are no landings for {in_runs(absent)}, and the plug-in had them when it was tested.",
                self.place,
            )


def _of_survey(name: str) -> list[str]:
    return [f"index_{name}", name]


def _of_fleet(name: str) -> list[str]:
    return [f"landings_{name}", name]
