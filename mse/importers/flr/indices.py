"""FLIndex and FLIndexBiomass objects as surveys.

Their catchabilities and errors are left for the builder to estimate, because FLR's packages fill `index.q` and
`index.var` in different ways, or not at all.
"""

import re
from collections.abc import Sequence

import numpy as np

from mse.core.arrays import Floats
from mse.importers.at_age.assessment import Assessment, SurveyAtAge, SurveyTotal
from mse.importers.flr.quant import Quant, range_entry, relabelled
from mse.readers.r import RValue
from mse.readers.series.key_columns import in_runs

_MID_YEAR = 0.5


def read_indices(
    indices: Sequence[tuple[str, RValue]], stock: Assessment, warnings: list[str]
) -> list[SurveyAtAge | SurveyTotal]:
    """Each index comes with its name in its list, if it has one there."""
    found = (_Index(name, value, stock, warnings).survey() for name, value in indices)
    return [survey for survey in found if survey is not None]


class _Index:
    def __init__(self, name: str, value: RValue, stock: Assessment, warnings: list[str]) -> None:
        self.value, self.stock, self._warnings = value, stock, warnings
        self.name = name.strip() or self._word("name") or "index"
        self.index = Quant(value.slot("index"))

    def _word(self, slot: str) -> str:
        given = self.value.attribute(slot)
        return " ".join(given.texts()).strip() if given else ""

    def _warn(self, text: str) -> None:
        self._warnings.append(f"The index {self.name} {text}")

    def survey(self) -> SurveyAtAge | SurveyTotal | None:
        kind, labels = self._word("type").lower(), self.index.value.labels(0)
        by_age = all(re.fullmatch("[0-9]+", label) for label in labels)
        if len(self.index.cells) > 1 or self.index.seasons > 1:
            self._warn("was left out: it has several units, seasons or areas.")
        elif (
            kind == "partial" or self.index.dimension in ("len", "length") or (len(labels) > 1 and not by_age)
        ):
            self._warn("was left out: it is neither a total nor an index at age.")
        elif by_age and kind != "biomass" and "FLIndexBiomass" not in self.value.classes:
            return self._at_age(self._observed())
        else:
            return self._total(self._observed().sum(axis=1), kind, self.index.ages if by_age else None)
        return None

    def _table(self, quant: Quant) -> Floats:
        """(year, age), on the stock's years."""
        return relabelled(np.median(quant.cells[0], axis=0), quant.years, self.stock.years)

    def _observed(self) -> Floats:
        cells, years = self.index.cells[0], self.index.years
        if (np.ptp(cells, axis=0) > 0).any():
            self._warn("differs by iteration. Its medians are taken as the observations.")
        seen = [year for year, row in zip(years, cells[0], strict=True) if (row > 0).any()]
        if outside := [year for year in seen if year not in self.stock.years]:
            self._warn(f"loses {in_runs(outside)}, which the stock does not cover.")
        table = self._table(self.index)
        return np.where(table >= 0, table, np.nan)

    def _timing(self) -> float:
        ends = np.array([range_entry(self.value, name) for name in ("startf", "endf")])
        if np.isnan(ends).all():
            self._warn("has no startf and endf, so it is taken at mid-year.")
            return _MID_YEAR
        return float(np.nanmean(ends))

    def _on_ages(self, table: Floats, own: range) -> Floats:
        return relabelled(table.T, own, self.stock.ages).T

    def _at_age(self, table: Floats) -> SurveyAtAge:
        own, ages, timing = self.index.ages, self.stock.ages, self._timing()
        observed = self._on_ages(table, own)
        joined = self.stock.plus_group and own[0] <= ages[-1] < own[-1]
        if joined:
            observed[:, -1] = table[:, own.index(ages[-1]) :].sum(axis=1)
        if lost := [age for age in own if age < ages[0] or (age > ages[-1] and not joined)]:
            self._warn(f"loses age {in_runs(lost)}, which the stock does not have.")
        plus_group = own[-1] in ages[:-1] and range_entry(self.value, "plusgroup") == own[-1]
        if plus_group and not self._follows_older_ages(observed, ages.index(own[-1]), timing):
            self._warn(
                f"names {own[-1]} as a plus group, but follows that age alone better, and is imported so."
            )
            plus_group = False
        return SurveyAtAge(name=self.name, timing=timing, observed=observed, plus_group=plus_group)

    def _follows_older_ages(self, observed: Floats, oldest: int, timing: float) -> bool:
        """FLR's readers make every index's last age its `plusgroup`, whether it is one or not."""
        alive = np.median(self.stock.alive(timing, timing), axis=0)[:, oldest:]
        misfit = np.log(observed[:, oldest] / np.array([np.nansum(alive, axis=1), alive[:, 0]]))
        misfit = misfit[:, np.isfinite(misfit).all(axis=0)]
        return not misfit.size or bool(misfit[0].std() <= misfit[1].std())

    def _total(self, observed: Floats, kind: str, own: range | None) -> SurveyTotal:
        first, last = (own[0], own[-1]) if own else (range_entry(self.value, end) for end in ("min", "max"))
        if "FLIndexBiomass" not in self.value.classes and not own and not kind.startswith("number"):
            self._warn("has no ages, and is taken to measure SSB, as it does in FLSAM.")
            return SurveyTotal(name=self.name, timing=0.0, observed=observed, measures="ssb")
        ages = np.array(self.stock.ages)
        seen = ~((ages < first) | (ages > last)) | (last < 0)
        pattern = self._by_age("sel.pattern")
        return SurveyTotal(
            name=self.name,
            timing=self._timing(),
            observed=observed,
            measures="numbers" if kind.startswith("number") else "biomass",
            selectivity=1.0 * seen if pattern is None else np.where(seen, pattern / np.nanmax(pattern), 0.0),
            weight=self._by_age("catch.wt"),
        )

    def _by_age(self, slot: str) -> Floats | None:
        """None unless the slot has values by age."""
        if (value := self.value.attribute(slot)) is None or (quant := Quant(value)).cells.shape[3] == 1:
            return None
        table = self._on_ages(self._table(quant), quant.ages)
        return table if (table > 0).any() else None
