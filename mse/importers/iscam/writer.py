"""The model.yaml of an iSCAM run.

iSCAM counts both sexes in SSB, where a model's `sexes` count only the females. So two sexes become growth groups.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place
from mse.core.spec import Span
from mse.importers.iscam.estimates import Estimates, selectivity_of
from mse.importers.iscam.surveys import GearIndex
from mse.importers.model_files import ModelFiles
from mse.importers.starter_scenario import write_indices
from mse.readers.iscam.inputs import read_allocation, read_projection_years
from mse.readers.iscam.report import IscamReport

_HEADING = "Imported from an iSCAM run. Edit this file and its tables freely."
_CURVES = {1: "beverton_holt", 2: "ricker"}
_RECENT = 3  # years


class ModelWriter:
    def __init__(
        self, name: str, report: IscamReport, estimates: Estimates, indices: list[GearIndex]
    ) -> None:
        self._report, self._estimates = report, estimates
        self._columns: dict[str, Floats] = {}
        self._selectivity = selectivity_of(report)
        self.files = files = ModelFiles(name, _HEADING, report.years, ("all",), report.ages)
        files.put("units", {"biomass": "kt"}, "The run does not say. This is only a label.")
        if (count := len(estimates.ssb)) > 1:
            files.put("draws", {"file": "draws.csv"}, "Add 'burn_in: N' to leave out the first N draws.")
        self._write_biology()
        self._write_recruitment()
        self._write_fleets()
        write_indices(files, [each.index for each in indices])
        for each in indices:
            if each.gear is not None:
                files.put(("surveys", each.index.name, "selectivity"), self._gear_selectivity(each.gear))
        self._write_history()
        self._write_periods()
        if count > 1:
            files.series("draws", "draw", range(1, count + 1), self._columns)

    def _by_sex(self, name: str, values: Floats, write: Callable[[str, Floats], Any]) -> Any:
        """`values` has the sexes on its first axis."""
        if len(values) == 1 or (values == values[0]).all():
            return write(name, values[0])
        sexes = [f"sex_{number}" for number in (1, 2)]
        return {
            "growth_groups": {
                sex: write(f"{name}_{sex}", each) for sex, each in zip(sexes, values, strict=True)
            }
        }

    def _schedule(self, name: str, values: Floats) -> Any:
        """(sex, year, age), the same in every draw."""
        return self._by_sex(name, values, lambda name, each: self.files.quantity(name, each[:, None]))

    def _parameter(self, name: str, values: Floats) -> Any:
        """(draw,): a number, or the name of a column of the draws."""
        if not np.ptp(values):
            return float(values[0])
        self._columns[name] = values
        return name

    def _vector(self, name: str, values: Floats, by: str = "year") -> Any:
        """(draw, year or age): a table, or columns of the draws, so that `burn_in` and `thin` apply to them."""
        if len(values) == 1:
            return self.files.quantity(name, values[0, :, None, None] if by == "year" else values[0])
        if not np.ptp(values, axis=1).any():
            return self._parameter(name, values[:, 0])
        labels = self.files.years if by == "year" else self.files.ages
        self._columns |= {f"{name}[{label}]": each for label, each in zip(labels, values.T, strict=True)}
        return {"draws": name, "by": by}

    def _gear_selectivity(self, gear: int) -> Any:
        name = f"gear_{gear + 1}"
        if gear not in self._estimates.logistic:
            return self._schedule(f"{name}_selectivity", self._selectivity[gear])
        middle, spread = self._estimates.logistic[gear].T
        return {
            "logistic": "age",
            "x50": self._parameter(f"{name}_x50", middle),
            "step": self._parameter(f"{name}_step", spread * math.log(19)),
        }

    def _write_biology(self) -> None:
        files, report = self.files, self._report
        files.put_dimensions()
        if report.sexes == 2:
            shares = report.numbers[:, -1, 0] / report.numbers[:, -1, 0].sum()
            groups = {f"sex_{number}": float(share) for number, share in enumerate(shares, 1)}
            files.put("growth_groups", groups, "The run's two sexes. Both count in SSB, as they do in iSCAM.")
        files.put("weight", self._schedule("weight", report.weight))
        fecundity = self._schedule("fecundity", report.fecundity[:, : len(report.years)])
        files.put("fecundity", fecundity, "Weight times maturity.")
        mortality = self._by_sex("natural_mortality", self._estimates.m.swapaxes(0, 1), self._vector)
        files.put("natural_mortality", mortality)
        files.put("spawning_time", report.spawning_time)

    def _write_recruitment(self) -> None:
        estimates = self._estimates
        if (curve := _CURVES.get(int(self._report.number("rectype")))) is None:
            raise self._report.error("this must be 1 (Beverton-Holt) or 2 (Ricker).", "rectype")
        section = {
            "curve": curve,
            "r0": self._parameter("R0", estimates.r0),
            "steepness": self._parameter("h", estimates.steepness),
            "sd": self._parameter("sigma_R", estimates.sd),
            "bias_correction": True,
        }
        self.files.put("recruitment", section)

    def _write_fleets(self) -> None:
        files, report = self.files, self._report
        fished = report.landings.any(axis=1)
        if not fished.any():
            raise InputError("no gear has a catch, so there is no fishery to project.", Place(report.path))
        if not report.kills.all():
            files.warnings.append(
                "The catch of spawn on kelp is left out. It kills no fish in the source either."
            )
        if (shares := read_allocation(report)) is not None:
            comment = "The shares are the allocation in the run's data file."
        else:
            last = np.flatnonzero(report.landings.any(axis=0))[-_RECENT:]
            shares = report.landings[:, last].sum(axis=1)
            comment = f"The shares are those of the catch in the last {len(last)} years with one."
            if fished.sum() > 1:
                files.warnings.append(f"No data file beside the report gives the run's allocation. {comment}")
        files.put("fishing", {"equation": "baranov"})
        files.put("fleets", {}, comment)
        for gear in np.flatnonzero(fished | (shares > 0)).tolist():
            name = f"gear_{gear + 1}"
            fleet = {
                "selectivity": self._gear_selectivity(gear),
                "share": float(shares[gear] / shares.sum()),
                "history": {"f": self._vector(f"{name}_f", self._estimates.f[:, gear])},
            }
            files.put(("fleets", name), fleet)

    def _write_history(self) -> None:
        first = self._estimates.first_numbers.swapaxes(0, 1)
        at_age = self._by_sex("first_numbers", first, lambda name, each: self._vector(name, each, "age"))
        history = {
            "recruits": self._vector("recruits", self._estimates.recruits),
            "numbers": {"years": self.files.years[0], "at_age": at_age},
        }
        self.files.put("history", history, "Replayed from the first year's numbers, with each fleet's F.")

    def _write_periods(self) -> None:
        files, report = self.files, self._report
        mean = self._schedule("unfished_fecundity", report.fecundity.mean(axis=1, keepdims=True))
        unfished = {"years": [files.years[0], files.years[-1]], "with": {"fecundity": {"replace": mean}}}
        files.put(
            "unfished", unfished, "B0 is iSCAM's sbo, whose mean fecundity includes the first projected year."
        )
        last = Span(files.years[-1], files.years[-1])
        spans = read_projection_years(report)
        mortality, biology = spans or (last, last)
        if spans is None and (np.ptp(report.m, axis=1).any() or np.ptp(report.weight, axis=1).any()):
            files.warnings.append(
                "No .pfc file beside the report says which years' M and weights the run projects with. Here they "
                f"are those of {last}. Choose others under 'projection'."
            )
        years = {"natural_mortality": list(mortality), "biology": list(biology)}
        files.put(
            "projection", {"years": years}, "The means of these years, with the last year's selectivity."
        )
        comment = "As in iSCAM, these apply R0 and steepness to the projection's biology."
        files.put("reference_points", {"rescale_curve": True}, comment)
