"""The best fit in an iscam.rep."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from mse.core import input_limits
from mse.core.arrays import Floats, Integers, ratio
from mse.core.errors import InputError, Place, counted
from mse.readers.admb import AdmbReport, read_rep

CHECK_FILE = "Check that the file is whole, and that the fit converged."
_SPAWN_ON_KELP = 3  # a type of catch that takes eggs, and kills no fish
_MOST_GEARS = 100


@dataclass(frozen=True)
class Survey:
    """The values within the model's years. Arrays are by observation."""

    rows: Integers  # positions among the model's years
    gears: Integers  # counted from 0
    observed: Floats
    relative_weight: float  # its mean, by which the SD of all the surveys is divided
    timing: Floats
    abundance: Floats  # the fitted index over its catchability
    wanders: bool  # whether catchability is a random walk


class IscamReport:
    """Arrays by sex, year and age have their axes in that order, after the gear if they have one."""

    def __init__(self, report: AdmbReport) -> None:
        self.path, self._report = report.path, report
        self._refuse_other_models()
        first, youngest = self._whole("syr", 0, 9999), self._whole("sage", 0, input_limits.AGES)
        self.years = range(first, self._whole("nyr", first + youngest + 1, first + input_limits.YEARS) + 1)
        self.ages = range(youngest, self._whole("nage", youngest + 1, input_limits.AGES) + 1)
        self.sexes, self.gears = self._whole("nsex", 1, 2), self._whole("ngear", 1, _MOST_GEARS)
        years, ages = len(self.years), len(self.ages)
        self.numbers = self._array("N", self.sexes, years + 1, ages, lowest=0)
        self.m = self._array("M", self.sexes, years, ages, lowest=1e-9)
        self.weight = self._array("d3_wt_avg", self.sexes, years, 4 + ages, lowest=0)[..., 4:]
        # It has at least one more year, and the unfished stock has the mean of them all.
        self.fecundity = self._array("d3_wt_mat", self.sexes, -1, ages, lowest=0)
        if self.fecundity.shape[1] <= years:
            raise self.error(f"this needs {counted(years + 1, 'row')} for each sex.", "d3_wt_mat")
        logs = self._array("log_sel", self.gears, self.sexes, years, 3 + ages)[..., 3:]
        self.selectivity = np.exp(np.minimum(logs, 100))
        self.ssb = self._array("sbt", years + 1, lowest=1e-100)
        self.catches = self._array("dCatchData", -1, 7)
        self.kills = np.ones((self.gears, 1, years))
        for year, gear in self.catches[self.catches[:, 5] == _SPAWN_ON_KELP, :2]:
            self.kills[np.arange(self.gears) + 1 == gear, :, np.array(self.years) == year] = 0
        self.f = self._array("ft", self.sexes, self.gears, years, lowest=0).swapaxes(0, 1) * self.kills

    def error(self, cause: str, name: str) -> InputError:
        line = next((block.line for block in self._report.blocks if block.name == name), None)
        return InputError(f"{cause} {CHECK_FILE}", Place(self.path, line, name))

    def has(self, name: str) -> bool:
        return any(block.name == name for block in self._report.blocks)

    def number(self, name: str) -> float:
        return float(self._array(name, 1, lowest=0)[0])

    def optional(self, name: str) -> Floats:
        """What the model does not need, and iSCAM may fail to find. It is then empty."""
        try:
            return self._report.array(name, None).ravel()
        except InputError:
            return np.empty(0)

    @cached_property
    def total_mortality(self) -> Floats:
        return np.asarray(self.m + (self.f[..., None] * self.selectivity).sum(axis=0))

    @cached_property
    def landings(self) -> Floats:
        """(gear, year), in weight, as fitted."""
        total = self.total_mortality
        exposed = self.numbers[:, :-1] * self.weight * -np.expm1(-total) / total
        return np.asarray((self.f[..., None] * self.selectivity * exposed).sum(axis=(1, 3)))

    @cached_property
    def spawning_time(self) -> float:
        """The report omits it, so it is the one that gives the last year's SSB. The other years check it."""
        last = len(self.years) - 1
        spawners, total = self.numbers[:, last] * self.fecundity[:, last], self.total_mortality[:, last]
        times = np.linspace(0, 1, 10_001)
        ssb = (spawners * np.exp(-times[:, None, None] * total)).sum(axis=(1, 2))
        return round(float(times[np.abs(ssb - self.ssb[last]).argmin()]), 4)

    def logistic_parameters(self) -> dict[int, Floats]:
        """The age at 50% and the spread, by gear from 0, of the gears that have just these two."""
        rows = self._rows("sel_par") if self.has("sel_par") else []
        gears = [row[0] for row in rows]
        return {int(row[0]) - 1: row[2:] for row in rows if len(row) == 4 and gears.count(row[0]) == 1}

    def surveys(self) -> list[Survey]:
        if not self.has("d3_survey_data"):
            return []
        data, fitted = self._array("d3_survey_data", -1, 8), self._rows("it_hat")
        q, walks = self._array("q", len(fitted), lowest=0), self._rows("qt") if self.has("qt") else []
        sizes = [len(row) for row in fitted]
        if sum(sizes) != len(data):
            raise self.error(f"this needs {counted(len(data), 'value')}, as d3_survey_data has.", "it_hat")
        if not np.isin(data[:, 2], np.arange(self.gears) + 1).all():
            raise self.error(f"the gears must be numbered from 1 to {self.gears}.", "d3_survey_data")
        found = []
        for number, table in enumerate(np.split(data, np.cumsum(sizes)[:-1])):
            wanders = [len(row) for row in walks] == sizes and bool(walks[number].any())
            used = np.isin(table[:, 0], self.years) & (table[:, 1] > 0)
            year, observed, gear, *_, weight, timing = table[used].T
            abundance = ratio(fitted[number], walks[number] if wanders else q[[number]])[used]
            rows, gears = (year - self.years[0]).astype(int), gear.astype(int) - 1
            relative = weight.sum() / max(len(weight), 1) / data[:, 6].mean()
            found.append(Survey(rows, gears, observed, float(relative), timing, abundance, wanders))
        return found

    def _refuse_other_models(self) -> None:
        place = Place(self.path)
        if self.has("M_dd"):
            raise InputError("this run is a delay-difference model. Import an age-structured run.", place)
        if not self.has("nsex") and self.has("log_sel"):
            raise InputError(
                "this is a report of iSCAM 1, which does not give its dimensions. Write a model.yaml that reads "
                "its arrays, or import its numbers and F with 'mse import tables'.",
                place,
            )
        for name, what in (("narea", "area"), ("ngroup", "stock")):
            if (count := self._whole(name, 1, 1000)) > 1:
                cause = f"this run has {count} {what}s, which cannot be imported. Use a run with one."
                raise InputError(cause, place)

    def _rows(self, name: str) -> list[Floats]:
        """Rows that may differ in length."""
        for block in self._report.blocks:
            if block.name == name:
                return block.values(self.path)
        raise InputError(
            f"there is no array '{name}'. Check that this is a whole iscam.rep.", Place(self.path)
        )

    def _array(self, name: str, *shape: int, lowest: float = -np.inf) -> Floats:
        """One size may be -1, for any."""
        self._rows(name)
        values = self._report.array(name, Place(self.path))
        size = abs(int(np.prod(shape)))
        if values.shape[-1] != shape[-1] or (values.size % size if -1 in shape else values.size != size):
            rows = "rows" if -1 in shape else counted(size // shape[-1], "row")
            raise self.error(f"this needs {rows} of {counted(shape[-1], 'value')}.", name)
        if values.min() < lowest:
            raise self.error(f"this cannot hold {values.min():g}.", name)
        return values.reshape(shape)

    def _whole(self, name: str, lowest: int, highest: int) -> int:
        value = self.number(name)
        if not (value.is_integer() and lowest <= value <= highest):
            raise self.error(f"this must be a whole number from {lowest} to {highest}.", name)
        return int(value)


def read_report(path: Path) -> IscamReport:
    return IscamReport(read_rep(path, None))
