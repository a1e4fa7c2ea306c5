"""A run's years, seasons, areas, growth groups, sexes and ages, and how its tables become arrays over them.

An array has the shape (year, season, area, growth group, sex, age), with size 1 where its table has no such column.
A *schedule* has a row for each year of the history, then one or more for the forecast, and last the benchmark's.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.core import input_limits
from mse.core.arrays import Floats, ratio
from mse.readers.ss3.sections import CHECK_FILE, Report, Rows, as_number

BENCHMARK = -1
BY_MORPH = ("yr", "seas", "morph")
BY_AREA = (*BY_MORPH, "area")
# What tells one morph from another. Stock Synthesis's morph is one sex of one growth group.
_GROUP_COLUMNS = ("bio_pattern", "settlement", "birthseas", "platoon")


@dataclass(frozen=True)
class Layout:
    years: range
    forecast: range  # empty if there is none
    step: float  # the real length of what the run calls a year; less than 1 if it counts seasons as years
    seasons: Floats  # their lengths, as shares of that
    areas: int
    morphs: list[list[dict[str, int]]]  # the labels of each, by growth group and sex; females first
    ages: range
    sex_ratio: Floats | None = None  # a schedule, where fish change sex: the two sexes are then held as one

    @property
    def sexes(self) -> int:
        return len(self.morphs[0]) if self.sex_ratio is None else 1

    @property
    def divided(self) -> bool:
        return len(self.seasons) * self.areas * len(self.morphs) > 1

    @property
    def simulated(self) -> range:
        """The years of the history and the forecast."""
        return range(self.years.start, self.years.stop + len(self.forecast))

    @property
    def future(self) -> range:
        """The years of a schedule's rows for the forecast."""
        return self.forecast or range(self.years.stop, self.years.stop + 1)

    @property
    def benchmark_year(self) -> int:
        """The year under which the report prints the benchmark's rows."""
        return self.years.start - 3

    @property
    def lengths(self) -> Floats:
        """Of the seasons, to multiply an array by."""
        return self.seasons.reshape(-1, 1, 1, 1, 1)

    def grid(
        self, rows: Rows, years: Sequence[int], by: Sequence[str] = BY_MORPH, undefined: float = np.nan
    ) -> Floats:
        """The rows' values at age, with each sex apart, and NaN where none is printed.

        `by` are the columns that place a row. `undefined` stands for a printed NaN.
        """
        wanted = {"yr": years, "seas": range(1, len(self.seasons) + 1), "area": range(1, self.areas + 1)}
        axes = {name: labels for name, labels in wanted.items() if name in by and name in rows.header}
        rows = (rows.where("yr", *years) if "yr" in axes else rows).rectangular()
        values = np.nan_to_num(rows.at_age(self.ages, undefined=True), nan=undefined)
        row, morph = self._morphs_of(rows, by)
        at = [_positions(rows, name, axes[name])[row] if name in axes else 0 * row for name in wanted]
        shape = [len(axes.get(name, "1")) for name in wanted]
        found = np.full((*shape, len(self.morphs) * len(self.morphs[0]), len(self.ages)), np.nan)
        found[*at, morph] = values[row]
        differs = ~np.isclose(found[*at, morph], values[row], rtol=0, atol=0, equal_nan=True).all(axis=1)
        for each in row[differs].tolist():
            raise rows.error(f"this row stands twice, with different values. {CHECK_FILE}", each)
        return found.reshape(*shape, len(self.morphs), len(self.morphs[0]), len(self.ages))

    def counts(self, rows: Rows, years: Sequence[int], by: Sequence[str] = BY_AREA) -> Floats:
        """Amounts of fish, which add up over the sexes. NaN where none is printed."""
        values = self.grid(rows, years, by)
        return values if self.sex_ratio is None else values.sum(axis=4, keepdims=True)

    def per_fish(self, values: Floats) -> Floats:
        """A schedule that has each sex apart, for the sexes that the model has."""
        return values if self.sex_ratio is None else (values * self.sex_ratio).sum(axis=4, keepdims=True)

    def schedule(
        self,
        rows: Rows,
        what: str,
        by: Sequence[str] = BY_MORPH,
        *,
        changes_only: bool = False,
        undefined: float = np.nan,
    ) -> Floats:
        """With each sex apart. With `changes_only`, the history too has rows only where the values change."""
        values = self.grid(rows, [*self.years, *self.future, self.benchmark_year], by, undefined)
        self.require(values[: 1 if changes_only else len(self.years)], rows, what)
        return self.filled(values, 1 if changes_only else len(self.years))

    def filled(self, values: Floats, first: int) -> Floats:
        """A schedule in which each row from the `first` on that is absent, or all zeros, repeats the one before.

        The benchmark's repeats the forecast's first.
        """
        rows = len(self.years) + len(self.future) + 1
        values = np.array(np.broadcast_to(values, (rows, *values.shape[1:])))
        for row in range(first, rows):
            if np.isnan(values[row]).any() or not values[row].any():
                values[row] = values[row - 1 if row < rows - 1 else len(self.years)]
        return values

    def require(self, values: Floats, rows: Rows, what: str) -> Floats:
        """Refuses a gap in values that start with the history."""
        for year, season, *_, sex, _ in np.argwhere(np.isnan(values))[:1].tolist():
            when = f"{self.years.start + year}" + f", season {season + 1}" * (len(self.seasons) > 1)
            raise rows.error(f"there are no values of {what} for {when}, sex {sex + 1}. {CHECK_FILE}")
        return values

    def _morphs_of(self, rows: Rows, by: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a row and a morph. A table by sex, say, has one row for all the morphs of that sex."""
        morphs = [labels for group in self.morphs for labels in group]
        columns = [name for name in by if name in morphs[0] and (name in rows.header or name == "morph")]
        alike: dict[tuple[int, ...], list[int]] = {}
        for position, labels in enumerate(morphs):
            alike.setdefault(tuple(labels[name] for name in columns), []).append(position)
        keys = zip(*map(rows.integers, columns), strict=True) if columns else [()] * len(rows)
        pairs = [(row, morph) for row, key in enumerate(keys) for morph in alike.get(key, ())]
        row, morph = np.array(pairs, np.int64).reshape(-1, 2).T
        return row, morph


def _positions(rows: Rows, column: str, labels: Sequence[int]) -> np.ndarray:
    positions = {label: position for position, label in enumerate(labels)}
    found = [positions.get(label, -1) for label in rows.integers(column)]
    if -1 in found:
        raise rows.error(f"the model has no such '{column}'. {CHECK_FILE}", found.index(-1))
    return np.array(found, np.int64)


def read_layout(report: Report, series: Rows, numbers: Rows, *, forecast: bool) -> Layout:
    """`numbers` are those at the start of each season."""
    years, unfished = _years(series, "TIME"), numbers.where("era", "VIRG")
    if not years:
        raise series.error(f"there are no years of era TIME. {CHECK_FILE}")
    if set(numbers.where("era", "TIME").integers("yr")) != set(years):
        raise numbers.error(f"these years are not those of TIME_SERIES. {CHECK_FILE}")
    oldest = as_number(numbers.header[-1])
    if not 1 <= oldest <= input_limits.AGES:
        raise numbers.error(f"the last column must be the oldest age. {CHECK_FILE}")
    # Fish that settle in a later year than they were spawned leave the youngest ages empty.
    present = np.flatnonzero(unfished.at_age(range(int(oldest) + 1)).sum(axis=0))
    if len(present) < 2:
        raise numbers.error("the unfished stock has no fish. Check that the run finished.")
    durations = _season_lengths(report, len(set(unfished.integers("seas"))))
    layout = Layout(
        years=years,
        forecast=range(0),
        step=1.0 if abs(durations.sum() - 1) < 1e-3 else float(durations.sum()),
        seasons=durations / durations.sum(),
        areas=len(set(unfished.integers("area"))),
        morphs=_morphs(unfished),
        ages=range(int(present[0]), int(oldest) + 1),
    )
    if len(layout.seasons) * layout.areas * len(layout.morphs) > input_limits.PARTS:
        raise numbers.error(
            f"seasons times areas times growth groups must be at most {input_limits.PARTS:,}."
        )
    layout = replace(layout, forecast=_forecast(layout, series, numbers)) if forecast else layout
    if not any(name.startswith("malesp") for name in series.header):
        return layout
    fish = layout.grid(numbers, layout.simulated, BY_AREA).sum(axis=2, keepdims=True)
    shares = ratio(fish, fish.sum(axis=4, keepdims=True), otherwise=1 / len(layout.morphs[0]))
    later = [shares[-1:]] * (not layout.forecast) + [shares[len(years) - 1 : len(years)]]
    return replace(layout, sex_ratio=np.concatenate([shares, *later]))


def _years(series: Rows, era: str) -> range:
    stated = sorted(set(series.where("era", era).integers("yr")))
    years = range(stated[0], stated[-1] + 1) if stated else range(0)
    if len(years) != len(stated) or len(years) > input_limits.YEARS:
        raise series.error(f"the years of era {era} must follow each other, from first to last. {CHECK_FILE}")
    return years


def _forecast(layout: Layout, series: Rows, numbers: Rows) -> range:
    """A run without a forecast may still print a year of zeros, and one whose stock crashed prints NaN."""
    stop = layout.years.stop
    years, rows = range(stop, max(stop, _years(series, "FORE").stop)), series.where("era", "FORE")
    spawning = [
        year
        for year, ssb in zip(rows.integers("yr"), rows.text("spawnbio"), strict=True)
        if as_number(ssb) > 0
    ]
    fish = layout.grid(numbers, years, BY_AREA).sum(axis=(1, 2, 3, 4, 5))
    sound = np.isin(years, spawning) & (fish > 0)
    return years[: int(np.cumprod(sound).sum())]


def _season_lengths(report: Report, count: int) -> Floats:
    words = report.setting("DEFINITIONS", "Season_Durations") or ["1"]
    lengths = np.array([as_number(word) for word in words])
    if len(lengths) != count or not (lengths > 0).all():
        raise report.error(f"DEFINITIONS does not give the length of each season. {CHECK_FILE}")
    return lengths


def _morphs(unfished: Rows) -> list[list[dict[str, int]]]:
    columns = [*(name for name in _GROUP_COLUMNS if name in unfished.header), "sex", "morph"]
    groups: dict[tuple[int, ...], list[dict[str, int]]] = {}
    for values in sorted(set(zip(*map(unfished.integers, columns), strict=True))):
        labels = dict(zip(columns, values, strict=True))
        groups.setdefault(tuple(labels.get(name, 1) for name in _GROUP_COLUMNS), []).append(labels)
    sexes = {tuple(labels["sex"] for labels in group) for group in groups.values()}
    if sexes not in ({(1,)}, {(1, 2)}):
        raise unfished.error(f"era VIRG needs one morph for each sex of each growth group. {CHECK_FILE}")
    return list(groups.values())
