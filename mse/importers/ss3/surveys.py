"""The abundance indices of a Stock Synthesis model."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, counted
from mse.importers.model_files import safe_names
from mse.importers.ss3.fleets import Fleets
from mse.importers.ss3.schedules import ScheduleWriter, part_names
from mse.importers.starter_scenario import ImportedIndex, write_indices
from mse.readers.ss3.fleets import read_gear
from mse.readers.ss3.indices import IndexObservations, read_indices
from mse.readers.ss3.run import Run

_UNITS = {"0": "numbers", "1": "biomass", "30": "ssb", "33": "recruits"}
_OTHER_UNITS = {"2": "fishing effort", "34": "depletion"} | dict.fromkeys(
    ("31", "32", "36"), "recruitment deviations"
)
# By how much the abundance that we rebuild may depart from a constant multiple of the source's.
_SAME, _NOTED, _UNUSABLE = 0.01, 0.1, 1.0
_ENOUGH = 5  # observations, to estimate an SD from


@dataclass(frozen=True)
class ImportedSurvey:
    index: ImportedIndex
    schedules: dict[str, Floats]  # its selectivity and weight, where it has them
    settings: dict[str, Any] = field(default_factory=dict)  # its other keys


class _View(NamedTuple):
    """What an index might be of."""

    kind: str
    selectivity: Floats
    weight: Floats | float
    season: int
    timing: float
    area: int | None  # None for all of them


def read_surveys(run: Run, fleets: Fleets, warnings: list[str]) -> list[ImportedSurvey]:
    """An index that cannot be imported is left out with a warning: the stock does not depend on it."""
    try:
        found = read_indices(run.source)
    except InputError as error:
        warnings.append(f"No index was imported. In {error.place and error.place.key}, {error.cause}")
        return []
    surveys, in_use = [], list(fleets.names.values())
    for number, observations in found.items():
        for name, seen in _by_season(fleets.names.get(number, f"fleet_{number}"), observations, in_use):
            try:
                surveys.append(_survey(run, fleets, number, name, seen, warnings))
            except InputError as error:
                warnings.append(f"The index {name} was left out: {error.cause}")
    return surveys


def write_surveys(writer: ScheduleWriter, surveys: list[ImportedSurvey]) -> None:
    write_indices(writer.files, [survey.index for survey in surveys])
    for survey in surveys:
        keys = ("surveys", survey.index.name)
        for key, value in survey.settings.items():
            writer.files.put((*keys, key), value)
        for key, values in survey.schedules.items():
            writer.schedule((*keys, key), values)


def _by_season(
    name: str, seen: IndexObservations, in_use: list[str]
) -> Iterator[tuple[str, IndexObservations]]:
    """A fleet that has an index in several seasons of a year gives a survey for each."""
    if len(set(zip(seen.years, seen.seasons, strict=True))) == len(set(seen.years)):
        yield name, seen
        return
    for season in sorted(set(seen.seasons)):
        in_use += safe_names([f"{name[:30]}_season_{season + 1}"], in_use)
        yield in_use[-1], seen.only(seen.seasons == season)


def _survey(
    run: Run, fleets: Fleets, number: int, name: str, seen: IndexObservations, warnings: list[str]
) -> ImportedSurvey:
    units = run.definitions[number].survey_units if number in run.definitions else "unknown"
    if units not in _UNITS:
        raise InputError(
            f"it measures {_OTHER_UNITS.get(units, f'something else (units {units})')}, not abundance."
        )
    usable = (seen.observed > 0) & (seen.vulnerable > 0) & (seen.expected > 0)
    if not usable.any():
        raise InputError("none of its values is above zero.")
    if not usable.all():
        warnings.append(f"{name} has {counted((~usable).sum(), 'value')} of zero or less, left out here.")
    seen = seen.only(usable)
    views = list(_views(run, fleets, number, _UNITS[units], seen))
    ratios = [
        np.log(np.maximum(_abundance(run, view)[seen.years], 1e-100) / seen.vulnerable) for view in views
    ]
    exact = [position for position, each in enumerate(ratios) if np.abs(each).max() < 1e-3]
    view, logs = views[min(exact, default=0)], ratios[min(exact, default=0)]
    departure = float(np.expm1(np.abs(logs - logs.mean()).max()))
    if departure > _UNUSABLE or abs(logs.mean()) > 5:
        raise InputError("the abundance that it sees could not be rebuilt from the report.")

    power, factor = _catchability(run, seen, logs)
    if np.ptp(np.log(seen.expected) - power * np.log(seen.vulnerable)) > _SAME:
        warnings.append(
            f"The source's catchability for {name} changes with time. The projection keeps the last."
        )
    elif departure > _NOTED:
        warnings.append(
            f"What {name} saw in the source departs by up to {departure:.0%} from one gear at one time of year, as "
            "when its month changes. Its past selectivity is scaled to match, and the projection keeps the last."
        )
    if len(set(seen.years)) < len(seen.years):
        warnings.append(f"{name} has several values in a year. Their geometric mean is used.")
    observed = np.full(len(run.source.layout.years), np.nan)
    for year in set(seen.years):
        observed[year] = np.exp(np.log(seen.observed[seen.years == year]).mean())
    few, error = len(set(seen.years)) < _ENOUGH, float(np.nan_to_num(seen.error.mean(), nan=0.2))
    index = ImportedIndex(
        name=name,
        observed=observed,
        measures="numbers" if view.kind == "recruits" else view.kind,
        timing=view.timing,
        sd=error if few else None,
        noise=error if few else float(np.log(seen.observed / seen.expected).std(ddof=1)),
        independent=_is_independent(run, fleets, number, view),
    )
    own = slice(view.season, view.season + 1)
    schedules = {"selectivity": (view.selectivity * factor)[:, own]}
    schedules |= {"weight": np.asarray(view.weight)[:, own]} if view.kind == "biomass" else {}
    return ImportedSurvey(index, schedules, _settings(run, view, power))


def _views(run: Run, fleets: Fleets, number: int, kind: str, seen: IndexObservations) -> Iterator[_View]:
    """The stated kind first. Version 3.24 marks its indices of SSB and recruits only in the control file."""
    source, everything = run.source, np.ones_like(run.biology.weight)
    area, last = run.definitions[number].area, int(seen.years.argmax())
    if kind in ("biomass", "numbers"):
        gear = (
            fleets.fishing[number].landed
            if number in fleets.fishing
            else read_gear(source, run.biology, number)
        )
        timing = round(float(seen.timing[last]), 4)
        yield _View(
            kind, gear[0], gear[1] if kind == "biomass" else 1.0, int(seen.seasons[last]), timing, area
        )
    recruits = everything * (np.arange(everything.shape[-1]) == 0)
    settling = int(run.settlement.unfished.sum(axis=(1, 2, 3)).argmax())
    special = [
        _View("ssb", everything, run.biology.fecundity, source.spawning_season, source.spawning_time, None),
        _View("recruits", recruits, 1.0, settling, 0.0, None),
    ]
    for view in special if kind != "recruits" else special[::-1]:
        yield from (view._replace(area=area), view)


def _abundance(run: Run, view: _View) -> Floats:
    """In each year, as an operating model would give it."""
    source, years = run.source, slice(len(run.source.layout.simulated))
    natural = run.biology.natural_mortality[years] * source.layout.lengths
    fishing = source.total_mortality - natural
    before = float(view.timing > 0.5) if source.pope else view.timing
    alive = source.numbers * np.exp(-view.timing * natural - before * fishing)
    by_area = (alive * (view.selectivity * view.weight)[years])[:, view.season].sum(axis=(2, 3, 4))
    return np.asarray(by_area.sum(axis=1) if view.area is None else by_area[:, view.area])


def _catchability(
    run: Run, seen: IndexObservations, ours_over_theirs: Floats
) -> tuple[float, Floats | float]:
    """The power on abundance, and a schedule of factors on selectivity, that give the source's expected index."""
    abundance, expected, power = np.log(seen.vulnerable), np.log(seen.expected), 1.0
    if len(abundance) > 2 and np.ptp(expected - abundance) > _SAME and np.ptp(abundance) > _SAME:
        slope = float(np.polyfit(abundance, expected, 1)[0])
        power = slope if 0 < slope <= 10 and np.ptp(expected - slope * abundance) < _SAME / 10 else 1.0
    logs, layout = expected / power - abundance - ours_over_theirs, run.source.layout
    if np.ptp(logs) <= _SAME:
        return power, 1.0
    order, rows = np.argsort(seen.years, kind="stable"), np.arange(len(layout.years) + len(layout.future) + 1)
    yearly = np.interp(rows, seen.years[order], logs[order])
    return power, np.exp(yearly - yearly[-1]).reshape(-1, 1, 1, 1, 1, 1)


def _is_independent(run: Run, fleets: Fleets, number: int, view: _View) -> bool:
    """A fishery's catch rate is often entered as a survey with that fishery's selectivity."""
    if number in fleets.fishing or re.search("[cl]pue", run.definitions[number].name, re.IGNORECASE):
        return False
    last, seen = len(run.source.layout.years) - 1, view.selectivity
    mirrors = any(np.allclose(each.selectivity[last], seen[last], atol=1e-5) for each in run.fisheries)
    of_recruits = seen[last, ..., 2:].max(initial=0) < 0.01 * seen[last].max()
    return view.kind == "ssb" or not (mirrors or of_recruits)


def _settings(run: Run, view: _View, power: float) -> dict[str, Any]:
    names = part_names(run.source.layout)
    settings: dict[str, Any] = {"season": names["season"][view.season]} if len(names["season"]) > 1 else {}
    settings |= (
        {"areas": [names["area"][view.area]]} if len(names["area"]) > 1 and view.area is not None else {}
    )
    return settings | ({"hyperstability": round(power, 5)} if power != 1 else {})
