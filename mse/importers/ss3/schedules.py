"""Writes Stock Synthesis's schedules: their history, and the rows for its forecast and benchmark."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mse.core.arrays import Floats
from mse.importers.model_files import Keys, ModelFiles
from mse.readers.ss3.layout import BENCHMARK, FORECAST, HISTORY
from mse.readers.ss3.report import Assessment

_ROUNDING = 2e-5  # of two values printed with six digits


class ScheduleWriter:
    def __init__(self, source: Assessment) -> None:
        self.source, layout = source, source.layout
        heading = (
            f"Imported from Stock Synthesis {source.report.version}. Biomass is in tonnes, numbers in thousands "
            "and weight in kg, if the run kept to those units. Edit this file and its tables freely."
        )
        sexes = ("all",) if layout.sexes == 1 else ("female", "male")
        name = source.report.path.resolve().parent.name or "Imported stock"
        self.files = ModelFiles(name, heading, layout.years, sexes, layout.ages)
        self._changes: dict[str, dict[str, Any]] = {"projection": {}, "reference_points": {}}

    def schedule(
        self, keys: Keys, values: Floats, comment: str = "", wrap: Callable[[Any], Any] = lambda value: value
    ) -> None:
        """Writes the history, and the forecast's and the benchmark's rows where each differs from the row before."""
        self.files.put(
            keys, wrap(self.files.quantity(_table_name(keys), values[HISTORY], keys=keys)), comment
        )
        for row in (FORECAST, BENCHMARK):
            if not np.allclose(values[row], values[row - 1], rtol=_ROUNDING, atol=1e-12):
                self.change(keys, row, values[row], wrap)

    def change(
        self, keys: Keys, row: int, values: Floats, wrap: Callable[[Any], Any] = lambda value: value
    ) -> None:
        """Replaces the values in the projection or the reference points, as `row` is FORECAST or BENCHMARK."""
        period, suffix = ("projection", "forecast") if row == FORECAST else ("reference_points", "benchmark")
        value = wrap(self.files.quantity(f"{_table_name(keys)}_{suffix}", values, keys=(period, *keys)))
        self._changes[period][".".join(keys)] = {"replace": value}

    def finish(self, effort: dict[str, float] | None) -> None:
        files = self.files
        if changes := self._changes["projection"]:
            comment = (
                "The projection has the last year's values, but for these, which are the source's forecast's."
            )
            files.put("projection", {"with": changes}, comment)
        points: dict[str, Any] = {"maximise": "removals"}
        points |= {"effort": effort} if effort else {}
        points |= {"with": changes} if (changes := self._changes["reference_points"]) else {}
        comment = "As in the source's benchmark. Remove this section to use the projection's own conditions."
        files.put("reference_points", points, comment)


def _table_name(keys: Keys) -> str:
    name = "_".join(key for key in keys if key not in ("fleets", "proportion"))
    return name.replace("surveys", "survey", 1)
