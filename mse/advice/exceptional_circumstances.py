"""Exceptional circumstances: whether what was observed lies within what the evaluation simulated."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mse.advice.observed import Observed
from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, counted
from mse.core.formatting import status_label
from mse.core.inputs import warn
from mse.core.references import name_in
from mse.procedures import Procedure
from mse.readers.series.key_columns import in_runs
from mse.results import layout
from mse.results.folder import ResultFolder

_ROUNDING = 1e-6


class Comparison(NamedTuple):
    series: str
    year: int
    observed: float
    low: float
    high: float
    share_below: float  # of the simulated values

    @property
    def side(self) -> str:
        if self.observed < self.low * (1 - _ROUNDING):
            return "BELOW"
        return "ABOVE" if self.observed > self.high * (1 + _ROUNDING) else "within"


class Simulated:
    """A procedure's stored trajectories in one model, in the reference sets by weight, or in all models."""

    def __init__(
        self, results: ResultFolder, name: str, procedure: Procedure, model: str | None, level: float
    ) -> None:
        info, self._place, self.level = results.manifest, Place(results.path), level
        self.weights: dict[str, float] = {model: 1.0} if model else {}
        for each in () if model else info["sets"].values():
            self.weights |= each["weights"] if each["role"] == "reference" else {}
        self.weights = self.weights or dict.fromkeys(info["operating_models"], 1.0)
        self._frame = results.dataset(layout.TRAJECTORIES, None, list(self.weights), name)
        if any(name in info["failures"].get(each, ()) for each in self.weights):
            raise InputError(f"{name} failed in this run, so it has no simulated range.", self._place)
        projection = info["scenario"]["projection"]
        if projection["deterministic"]:
            raise InputError("a deterministic run has no range to compare with. Run it again.", self._place)
        if projection["replicates"] * (1 - level) / 2 < 2 - _ROUNDING:
            warn(
                f"a {level:.0%} range cannot be placed well with "
                f"{counted(projection['replicates'], 'replicate')}, which is too few.",
                self._place,
            )
        if _portable(info["scenario"]["procedures"][name]) != _portable(procedure.spec.plain()):
            warn(
                f"{name} has been changed since this run, so this advice is not what was tested.", self._place
            )
        if not set(procedure.source_checksums) <= set(info["inputs"].values()):
            warn(
                "the plug-in's file has been changed since this run, so this advice is not what was tested.",
                self._place,
            )
        entries = [info["operating_models"][each] for each in self.weights]
        self._last_real_catch = max(each["history"][1] + each.get("real_catch_years", 0) for each in entries)
        self.label = ", ".join(self.weights) + status_label(each["status"] for each in entries)

    def compare(self, observed: Observed) -> Iterator[Comparison]:
        area, frame = observed.area, self._frame
        reported = name_in("reported_landings", area)
        stored = reported in frame and frame[reported].notna().all()
        series = {name_in(f"index_{name}", area): values for name, values in observed.indices.items()}
        series[reported if stored else name_in("landings", area)] = observed.landings
        years, weights = frame["year"].to_numpy(), frame["operating_model"].map(self.weights).to_numpy(float)
        for column, values in series.items():
            simulated = frame[column].to_numpy(float) if column in frame else np.full(len(frame), np.nan)
            label, unmatched = column.removeprefix("index_").removeprefix("reported_"), []
            for year, value in zip(observed.years.tolist(), values.tolist(), strict=True):
                if year >= years.min() and not math.isnan(value):
                    if (rows := (years == year) & np.isfinite(simulated)).any():
                        found = self._place_among(label, year, value, simulated[rows], weights[rows])
                        varies = found.high > found.low * (1 + _ROUNDING)
                        if not varies and (column.startswith("index_") or year <= self._last_real_catch):
                            warn(
                                f"{label} of {year} is NOT CHECKED, since the run was given its real value. Compare "
                                "with a run that was made without it.",
                                self._place,
                            )
                        elif varies or found.side == "within":
                            yield found
                        else:  # as for landings under a set TAC with no implementation error
                            warn(
                                f"{label} of {year} is NOT CHECKED, since the simulated values do not vary: "
                                f"{value:,.6g} was observed, against {found.low:,.6g}.",
                                self._place,
                            )
                    else:
                        unmatched.append(year)
            if unmatched:
                warn(
                    f"{label} of {in_runs(unmatched)} is NOT CHECKED: the run stored no such values.",
                    self._place,
                )

    def _place_among(
        self, label: str, year: int, value: float, simulated: Floats, weights: Floats
    ) -> Comparison:
        tails = [(1 - self.level) / 2, (1 + self.level) / 2]
        low, high = np.quantile(simulated, tails, weights=weights, method="inverted_cdf")
        return Comparison(
            label, year, value, low, high, float(np.average(simulated < value, weights=weights))
        )


def verdict(comparisons: Sequence[Comparison], level: float) -> str:
    if not comparisons:
        return "Exceptional circumstances: not checked, since no observation falls in the simulated years."
    if outside := [f"{each.series} {each.year}" for each in comparisons if each.side != "within"]:
        return (
            f"EXCEPTIONAL CIRCUMSTANCES: {len(outside)} of {counted(len(comparisons), 'observation')} "
            f"{'is' if len(outside) == 1 else 'are'} outside the simulated range ({', '.join(outside)}). "
            f"Chance alone would give {(1 - level) * len(comparisons):.1f}."
        )
    every = "the 1 observation is" if len(comparisons) == 1 else f"all {len(comparisons)} observations are"
    return f"No exceptional circumstances: {every} within the simulated range."


def _portable(spec: dict[str, object]) -> dict[str, object]:
    """Without what changes no TAC: the words, and the folder that a plug-in lies in."""
    function = str(spec.get("python", "")).rpartition(":")[2]
    return {**spec, "description": None, "python": function}
