"""Writes Stock Synthesis's schedules: their history, and the rows for its forecast and benchmark."""

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.importers.model_files import Keys, ModelFiles
from mse.readers.ss3.layout import BENCHMARK, Layout
from mse.readers.ss3.report import Assessment

ROUNDING = 2e-5  # of two values printed with six digits
Period = Literal["unfished", "projection", "reference_points"]
_SUFFIXES = {"unfished": "unfished", "projection": "forecast", "reference_points": "benchmark"}
_COMMENTS = {
    "unfished": "B0 has the first year's values, but for these.",
    "projection": "The projection has the last year's values, but for these, which are the source's forecast's.",
    "reference_points": "As in the source's benchmark. Remove this section to use the projection's own conditions.",
}


def part_names(layout: Layout) -> dict[str, list[str]]:
    """A growth group is named by what tells it from the others."""
    labels = [group[0] for group in layout.morphs]
    timing = "settlement" if "settlement" in labels[0] else "birthseas"
    words = {"bio_pattern": "pattern", timing: "settlement", "platoon": "platoon"}
    differing = [column for column in words if len({each.get(column) for each in labels}) > 1]
    return {
        "season": [f"season_{season + 1}" for season in range(len(layout.seasons))],
        "area": [f"area_{area + 1}" for area in range(layout.areas)],
        "growth_group": [
            "_".join(f"{words[column]}_{each[column]}" for column in differing) for each in labels
        ],
    }


class ScheduleWriter:
    def __init__(self, source: Assessment, waiting: Flags) -> None:
        """`waiting` marks the fish that have not yet settled."""
        self.source, layout = source, source.layout
        heading = (
            f"Imported from Stock Synthesis {source.report.version}. Biomass is in tonnes, numbers in thousands "
            "and weight in kg, if the run kept to those units. Edit this file and its tables freely."
        )
        sexes = ("all",) if layout.sexes == 1 else ("female", "male")
        name = source.report.path.resolve().parent.name or "Imported stock"
        self.files = ModelFiles(name, heading, layout.years, sexes, layout.ages)
        self.parts, self._waiting = part_names(layout), waiting
        self.periods: dict[Period, dict[str, Any]] = {
            period: {} for period in ("unfished", "projection", "reference_points")
        }

    def quantity(self, name: str, values: Floats, **options: Any) -> Any:
        """From (year, season, area, growth group, sex, age). The `options` are those of `ModelFiles.quantity`."""
        by_part = np.moveaxis(values, 0, 3)[:, :, :, None]
        return self.files.quantity(name, by_part, parts=self.parts, **{"rounding": ROUNDING, **options})

    def schedule(
        self,
        keys: Keys,
        values: Floats,
        comment: str = "",
        *,
        wrap: Callable[[Any], Any] = lambda value: value,
        waiting: float | None = 0.0,
        unfished: Floats | None = None,
    ) -> None:
        """Writes the history, and the forecast's and the benchmark's rows where they differ from the row before.

        `waiting` is the value for fish that have not yet settled, or None if it is not a value of fish.
        """
        layout, name, history = self.source.layout, _table_name(keys), len(self.source.layout.years)

        def written(rows: Floats, period: Period | None = None, years: range | None = None) -> Any:
            if waiting is not None and self._waiting.any():
                rows = np.where(self._waiting, waiting, rows)
            table = f"{name}_{_SUFFIXES[period]}" if period else name
            return wrap(self.quantity(table, rows, years=years, keys=(period or "", *keys)))

        self.files.put(keys, written(values[:history]), comment)
        if unfished is not None and not _same(unfished, values[0]):
            self.change("unfished", keys, written(unfished[None], "unfished"))
        future = values[history:BENCHMARK]
        while len(future) > 1 and _same(future[-2], values[BENCHMARK - 1]):
            future = future[:-1]
        if len(future) > 1:
            years = layout.future[: len(future)]
            later = {"future": written(future, "projection", years), "years": [years[0], years[-1]]}
            self.change("projection", keys, later)
        elif not _same(future[0], values[history - 1]):
            self.change("projection", keys, written(future, "projection"))
        if not _same(values[BENCHMARK], future[-1]):
            self.change("reference_points", keys, written(values[BENCHMARK:], "reference_points"))

    def change(self, period: Period, keys: Keys, value: Any) -> None:
        """Replaces a value in that period alone."""
        self.periods[period].setdefault("with", {})[".".join(keys)] = (
            {"replace": value} if isinstance(value, dict) else value
        )

    def change_by_draw(self, period: Period, keys: Keys, values: Floats) -> None:
        """Likewise, with values by (draw, season, area, growth group, sex, age)."""
        table, by_part = (
            f"{_table_name(keys)}_{_SUFFIXES[period]}",
            np.moveaxis(values, 0, 3)[..., None, :, :],
        )
        self.change(period, keys, self.files.quantity(table, by_part, keys=(period, *keys), parts=self.parts))

    def finish(self) -> None:
        for period, section in self.periods.items():
            if section:
                self.files.put(
                    period,
                    dict(sorted(section.items(), key=lambda item: item[0] == "with")),
                    _COMMENTS[period],
                )


def _same(first: Floats, second: Floats) -> bool:
    return np.allclose(first, second, rtol=ROUNDING, atol=1e-12)


def _table_name(keys: Keys) -> str:
    name = "_".join(
        key for key in keys if key not in ("fleets", "proportion", "seasons", "areas", "growth_groups")
    )
    return name.replace("surveys", "survey", 1)
