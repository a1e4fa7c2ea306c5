"""Each draw's selectivity in the forecast and the benchmark, wherever the output gives it.

The report says neither which pattern a fleet has nor which years those two rows average. So whatever might give a
draw's selectivity is used only if it gives the best fit's own in those rows.
"""

import itertools
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.importers.ss3.selectivity_patterns import READINGS, Pattern, Reading, by_year, own_labels, patterns
from mse.readers.ss3.fleets import Fishery, read_lengths
from mse.readers.ss3.layout import BENCHMARK
from mse.readers.ss3.posterior import Posterior
from mse.readers.ss3.run import Run

# The extra reporting of standard deviations, by fleet, sex and age.
REPORTED_AT_AGE = re.compile(r"(?:age|agelen)?selex_std_(\d{1,4})_(fem|mal)_a_(\d{1,3})")
_ROUNDING = {"Age": 1e-3, "Size": 5e-3}  # the lengths at age are rebuilt too
_CLOSED = 2e-6  # Stock Synthesis gives 0 or 1e-6 to the ages that a fleet cannot take
_FAR = 0.25  # of the draws' median from the best fit


class OwnSelectivity(NamedTuple):
    """Both are (draw, season, area, growth group, sex, age)."""

    projection: Floats
    reference_points: Floats


def by_draw(run: Run, posterior: Posterior, warnings: list[str]) -> dict[int, OwnSelectivity]:
    """By the fleet's number."""
    found, waiting = {}, []
    for fishery in run.fisheries:
        if fleet := _Fleet.of(run, fishery):
            if own := _from_parameters(run, posterior, fleet) or _from_reporting(run, posterior, fleet):
                found[fishery.number] = own
            else:
                waiting.append(fleet)
    if waiting and posterior.reports and run.source.layout.sex_ratio is None:
        try:
            found |= _from_reports(run, posterior, waiting, warnings)
        except InputError as error:  # starter.ss may leave tables out of these reports
            name = Path(str(error.place and error.place.file)).name
            warnings.append(f"The draws' own reports gave no selectivity. In {name}, {error.cause}")
    return found


class _Fleet(NamedTuple):
    number: int
    yearly: Floats  # the best fit's history
    present: Floats  # 1 where there are fish, since the report prints anything elsewhere
    windows: list[slice]  # of the history: the forecast's and the benchmark's

    @classmethod
    def of(cls, run: Run, fishery: Fishery) -> "_Fleet | None":
        """None unless both rows are means of the history, and the forecast keeps to its row."""
        years = len(run.source.layout.years)
        present = np.sign(run.source.unfished_numbers.sum(axis=1, keepdims=True))
        rows = fishery.selectivity * present
        windows = [window for row in (years, BENCHMARK) if (window := _averaged(rows[:years], rows[row]))]
        steady = np.allclose(rows[years:BENCHMARK], rows[years], atol=_ROUNDING["Age"])
        return cls(fishery.number, rows[:years], present, windows) if steady and len(windows) == 2 else None

    def best(self, window: slice) -> Floats:
        return np.asarray(self.yearly[window].mean(axis=0))


def _averaged(yearly: Floats, row: Floats) -> slice | None:
    """The years whose mean is the row; of equally good ones, the fewest and then the latest."""
    sums = np.concatenate([0 * yearly[:1], yearly.cumsum(axis=0)]).reshape(len(yearly) + 1, -1)
    options = []
    for count in range(1, len(sums)):
        gaps = np.abs((sums[count:] - sums[:-count]) / count - row.ravel()).max(axis=1).round(5)
        options += [(gap, count, -start) for start, gap in enumerate(gaps.tolist())]
    gap, count, before = min(options)
    return slice(-before, count - before) if gap < _ROUNDING["Age"] else None


def _from_parameters(run: Run, posterior: Posterior, fleet: _Fleet) -> OwnSelectivity | None:
    """A fleet with no estimated pattern of its own may mirror another's."""
    source, estimated = run.source, {}
    for (number, definition), kind in itertools.product(run.definitions.items(), _ROUNDING):
        labels = own_labels(source.parameters, kind, number, definition.name)
        if any(each.startswith(tuple(labels)) for each in posterior.parameters):
            estimated[number, kind] = labels
    own = [key for key in estimated if key[0] == fleet.number]
    for number, kind in [] if len(own) > 1 else own or estimated:
        try:
            curves = _Curves(run, fleet, kind, estimated[number, kind])
        except InputError:  # the report has no lengths
            continue
        rows = [row for window in fleet.windows if (row := curves.draws(posterior, window)) is not None]
        if len(rows) == 2:
            return OwnSelectivity(*rows)
    return None


class _Curves:
    """Every way to read one pattern's parameters."""

    def __init__(self, run: Run, fleet: _Fleet, kind: str, labels: list[str]) -> None:
        source, ages = run.source, run.source.layout.ages
        self._fleet, self._labels, self._rounding = fleet, labels, _ROUNDING[kind]
        self._years, self._bounds = source.layout.years, source.bounds()
        self._best = {
            name: each for name, each in source.parameters.items() if name.startswith(tuple(labels))
        }
        at_age = np.arange(ages.stop, dtype=float), np.eye(ages.stop)[None, None, None, None, ages.start :]
        x, self._given_age = at_age if kind == "Age" else read_lengths(source)
        self._patterns = list(patterns(len(labels), x, at_age=kind == "Age"))
        self._options = sorted(self._tried(), key=lambda option: option[0].mean())

    def draws(self, posterior: Posterior, window: slice) -> Floats | None:
        """The mean of those years. Of the readings that give the best fit there, that which does best in all years."""
        for gaps, pattern, reading in self._options:
            if gaps[window].max() < self._rounding:
                values = {name: posterior.parameters.get(name, each) for name, each in self._best.items()}
                best, own = (
                    self._at_age(
                        pattern([p[:, window] for p in self._parameters(each, reading)]).mean(axis=1)
                    )
                    for each in (self._best, values)
                )
                # The correction for rounding must not magnify a draw that selects what the best fit hardly does.
                found = (own + self._fleet.best(window) - best).clip(0) * self._open(window)
                return np.asarray(found) if np.isfinite(found).all() else None
        return None

    def _tried(self) -> Iterator[tuple[Floats, Pattern, Reading]]:
        """With each year's largest difference from the best fit."""
        for reading in READINGS if len(self._best) > len(self._labels) else READINGS[:1]:
            parameters = self._parameters(self._best, reading)
            for pattern in self._patterns:
                gaps = (self._at_age(pattern(parameters)[0]) - self._fleet.yearly) * self._open(slice(None))
                yield np.nan_to_num(np.abs(gaps).max(axis=(1, 2, 3, 4, 5)), nan=1.0), pattern, reading

    def _open(self, window: slice) -> Floats:
        return np.asarray(self._fleet.yearly[window].max(axis=0) > _CLOSED, float)

    def _parameters(self, values: Mapping[str, Any], reading: Reading) -> list[Floats]:
        unbounded = (np.nan, np.nan)
        return [
            by_year(each, values, self._bounds.get(each, unbounded), self._years, reading)
            for each in self._labels
        ]

    def _at_age(self, curves: Floats) -> Floats:
        return np.asarray(np.tensordot(curves, self._given_age, (1, -1)))


def _from_reporting(run: Run, posterior: Posterior, fleet: _Fleet) -> OwnSelectivity | None:
    """These are of one year, and perhaps of only some ages. Straight lines between those must give the best fit."""
    layout, derived = run.source.layout, run.source.derived
    names: dict[str, dict[int, str]] = {}
    for match in filter(None, map(REPORTED_AT_AGE.fullmatch, derived)):
        if int(match[1]) == fleet.number:
            names.setdefault(match[2], {})[int(match[3])] = match[0]
    if len(names) != layout.sexes or not any(name in posterior.derived for name in names["fem"].values()):
        return None

    def at_age(values: Mapping[str, Any], count: int) -> Floats:
        by_sex = []
        for ages in (dict(sorted(each.items())) for each in names.values()):
            given = np.column_stack([np.broadcast_to(values[name], count) for name in ages.values()])
            by_sex.append([np.interp(layout.ages, list(ages), row) for row in given])
        return np.stack(by_sex, axis=1)[:, None, None, None] * (fleet.best(fleet.windows[0]) > _CLOSED)

    if not all(
        np.allclose(at_age(derived, 1), fleet.best(each), atol=_ROUNDING["Age"]) for each in fleet.windows
    ):
        return None
    return OwnSelectivity(*[at_age(derived | posterior.derived, posterior.count)] * 2)


def _from_reports(
    run: Run, posterior: Posterior, fleets: list[_Fleet], warnings: list[str]
) -> dict[int, OwnSelectivity]:
    """A draw's own report has no benchmark to rely on, so its history is averaged as the best fit's was."""
    layout, found = run.source.layout, {}
    means = [
        [
            [layout.grid(own, layout.years[window]).mean(axis=0) * fleet.present for window in fleet.windows]
            for fleet in fleets
            for own in [rows.where("fleet", fleet.number)]
        ]
        for rows in posterior.selectivities()
    ]
    for fleet, rows in zip(fleets, np.moveaxis(np.array(means), 0, 2), strict=True):
        gaps = np.median(rows, axis=1) - [fleet.best(window) for window in fleet.windows]
        if not (np.abs(gaps).max() < _FAR and rows.any(axis=(2, 3, 4, 5, 6)).all()):
            warnings.append(
                f"The selectivity of {run.definitions[fleet.number].name} in the draws' own reports is missing, or "
                "far from the best fit's, so it was not used."
            )
        elif np.ptp(rows, axis=1).any():
            found[fleet.number] = OwnSelectivity(*rows)
    return found
