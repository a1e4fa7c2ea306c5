"""A SAM fit's estimates, data and settings, in the same form whichever version of SAM saved them."""

from functools import cached_property

import numpy as np

from mse.core import input_limits
from mse.core.arrays import Floats, Integers
from mse.readers.r import RValue

Estimates = dict[str, Floats]  # by SAM's name, each with a first axis of draws
CATCH, INDEX_AT_AGE, TOTAL_INDEX = 0, 2, 3  # types of fleet
# The table that each setting has SAM estimate, and the states that then take the data's place.
MODELLED = {
    "stockMeanWeight": ("stockWeightModel", "logSW"),
    "catchMeanWeight": ("catchWeightModel", "logCW"),
    "propMat": ("matureModel", "logitMO"),
    "natMor": ("mortalityModel", "logNM"),
}


class SamFit:
    def __init__(self, value: RValue) -> None:
        self.value, self.data, self.conf, self.pl = value, value["data"], value["conf"], value["pl"]
        self.report = value["sdrep"]
        if self.report.kind != "list":
            raise value.error("this model was set up but not fitted. Run sam.fit() with run = TRUE.")
        years = self.data["years"].integers(None)
        if not 2 <= len(years) <= input_limits.YEARS or (np.diff(years) != 1).any():
            raise self.data["years"].error(
                f"must be 2 to {input_limits.YEARS:,} years in a row. Check the fit."
            )
        self.years = range(years[0], years[-1] + 1)
        self.ages = range(self.conf["minAge"].integer(), self.conf["maxAge"].integer() + 1)
        if not 0 <= self.ages.start < self.ages.stop - 1 <= input_limits.AGES:
            raise self.conf.error(
                f"minAge and maxAge must be in order, from 0 to {input_limits.AGES}. Check the fit."
            )
        self.types = self.data["fleetTypes"].integers(None)
        self.catch_fleets = np.flatnonzero(self.types == CATCH).tolist()
        if not self.catch_fleets:
            raise self.data["fleetTypes"].error("has no catch fleet. Check the fit.")

    @cached_property
    def names(self) -> list[str]:
        given = self.data.attribute("fleetNames")
        names = dict(enumerate(given.texts() if given else []))
        if len(self.catch_fleets) == 1:
            names[self.catch_fleets[0]] = "fishery"  # in place of SAM's "Residual catch"
        return [names.get(at, "").strip() or f"fleet {at + 1}" for at in range(len(self.types))]

    @cached_property
    def estimates(self) -> Estimates:
        """States are (1, year, age or state of F), and catch weights may have a last axis of fleets."""
        found = {
            "logN": self.pl["logN"].numbers(len(self.ages), len(self.years)).T,
            "logF": self.pl["logF"].numbers(None, len(self.years)).T,
        }
        for setting, name in MODELLED.values():
            if self.setting(setting):
                found[name] = self.by_year_and_age(self.pl[name])
        curve = np.concatenate([self.parameter(name) for name in ("rec_loga", "rec_logb", "rec_pars")])
        return {name: values[None] for name, values in (found | {"rec_pars": curve}).items()}

    def parameter(self, name: str) -> Floats:
        """Empty if this version of SAM does not have it."""
        return self.pl[name].numbers().ravel() if name in self.pl else np.empty(0)

    def settings(self, name: str) -> Floats:
        return self.conf[name].numbers().ravel() if name in self.conf else np.empty(0)

    def setting(self, name: str, position: int = 0) -> float:
        """0 if this version of SAM does not have it, or has none for this fleet."""
        return float(np.nan_to_num(self.settings(name)[position : position + 1]).sum())

    def keys(self, name: str, fleet: int) -> Floats:
        """A fleet's row of one of the matrices that say which parameter each age uses."""
        return np.asarray(self.conf[name].numbers(len(self.types), len(self.ages))[fleet])

    def keyed(self, name: str, keys: Floats) -> Floats:
        """The elements of a parameter that `keys` point to, with NaN for the ages that have none."""
        values = self.parameter(name)
        return np.asarray(np.append(values, np.nan)[self.positions(keys, len(values), name)])

    def positions(self, keys: Floats, count: int, name: str) -> Integers:
        """-1 where there is no key."""
        if (keys >= count).any():
            raise self.conf.error(
                f"points to more values of {name} than the fit's {count}. Check that it is whole."
            )
        return np.where(keys >= 0, keys, -1).astype(np.int64)

    def by_year_and_age(self, table: RValue) -> Floats:
        """On the fit's years, with any axis of fleets last. A table that ends early repeats its last row."""
        values = table.numbers(None, len(self.ages), *[None] * (len(table.shape) > 2))
        if not values.size:
            raise table.error("is empty. Check that the fit is whole.")
        return np.asarray(values[np.minimum(np.arange(len(self.years)), len(values) - 1)])

    def table(self, name: str, estimates: Estimates, fleet: int = 0) -> Floats:
        """One of the data's tables, or its estimate if SAM models it: (draw, year, age)."""
        if (states := MODELLED.get(name, ("", ""))[1]) in estimates:
            values = np.exp(estimates[states])
            values = 1 / (1 + 1 / values) if name == "propMat" else values
        else:
            values = self.by_year_and_age(self.data[name])[None]
        if values.ndim == 3:
            return values
        if fleet >= values.shape[3]:
            raise self.data.error(
                f"has no {name} for the fleet {self.names[fleet]}. Check that the fit is whole."
            )
        return values[..., fleet]

    def reported(self, name: str, part: str = "value") -> Floats | None:
        """A series that SAM derives, or with part "sd" its standard errors. NaN after it ends."""
        if "value" not in self.report or part not in self.report:
            return None
        labels = self.report["value"].names
        values = self.report[part].numbers(len(labels))[[label == name for label in labels]]
        return np.append(values, np.full(len(self.years), np.nan))[: len(self.years)] if values.size else None

    def observations(self, fleet: int, column: str = "logobs") -> Floats:
        """A fleet's log observations, or their weights, by (year, age). An index without ages is at the first."""
        table, rows = np.full((len(self.years), len(self.ages)), np.nan), self.data["aux"].numbers(None, None)
        if rows.shape[1] < 3:
            raise self.data["aux"].error(
                "needs the columns year, fleet and age. Check that the fit is whole."
            )
        if column == "logobs" or column in self.data:
            year, age = rows[:, 0] - self.years[0], rows[:, 2] - self.ages[0]
            age = np.zeros_like(age) if self.types[fleet] == TOTAL_INDEX else age
            own = (
                (rows[:, 1] == fleet + 1)
                & np.isin(year, range(len(table)))
                & np.isin(age, range(len(self.ages)))
            )
            table[year[own].astype(int), age[own].astype(int)] = self.data[column].numbers(len(rows))[own]
        return table
