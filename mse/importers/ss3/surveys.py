"""The abundance indices of a Stock Synthesis model."""

from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError
from mse.importers.ss3.fleets import Fleets
from mse.importers.ss3.schedules import ScheduleWriter
from mse.importers.starter_scenario import ImportedIndex, write_indices
from mse.readers.ss3.fleets import IndexObservations, read_gear, read_indices
from mse.readers.ss3.layout import HISTORY
from mse.readers.ss3.report import Assessment

_UNITS = {"0": "numbers", "1": "biomass", "30": "ssb", "33": "recruits"}
# By how much our vulnerable abundance may depart from a constant multiple of the source's.
_NOTED, _UNUSABLE = 0.05, 0.3
_ENOUGH = 5  # observations, to estimate an SD from


@dataclass(frozen=True)
class ImportedSurvey:
    index: ImportedIndex
    selectivity: Floats | None
    weight: Floats | None


def read_surveys(source: Assessment, fleets: Fleets, warnings: list[str]) -> list[ImportedSurvey]:
    """An index that cannot be imported is left out with a warning: the stock does not depend on it."""
    try:
        found = read_indices(source)
    except InputError as error:
        warnings.append(f"No index was imported. In {error.place and error.place.key}, {error.cause}")
        return []
    surveys = []
    for number, observations in found.items():
        name = fleets.names.get(number, f"fleet {number}")
        try:
            surveys.append(_survey(source, fleets, number, observations, warnings))
        except InputError as error:
            warnings.append(f"The index {name} was left out: {error.cause}")
    return surveys


def _survey(
    source: Assessment, fleets: Fleets, number: int, seen: IndexObservations, warnings: list[str]
) -> ImportedSurvey:
    units = fleets.definitions[number].survey_units if number in fleets.definitions else "unknown"
    if units not in _UNITS:
        raise InputError(f"it does not measure abundance (its units are {units}).")
    if not ((seen.observed > 0) & (seen.vulnerable > 0) & (seen.expected > 0)).all():
        raise InputError("some of its values are not above zero.")
    name, rows = fleets.names[number], np.array(seen.years) - source.layout.years.start
    gear = fleets.fishing[number].landed if number in fleets.fishing else read_gear(source, number)
    timing = round(float(np.median(seen.timing)), 4)
    recruits = np.zeros_like(source.weight)
    recruits[..., 0] = 1
    females = (np.arange(source.layout.sexes) == 0)[:, None]
    # What a fish adds to each kind of index, and when.
    # Version 3.24 marks its indices of SSB and recruits only in the control file.
    options = {
        "biomass": (gear[0] * gear[1], timing),
        "numbers": (gear[0], timing),
        "ssb": (source.fecundity * females, source.spawning_time),
        "recruits": (recruits, 0.0),
    }
    mortality = source.natural_mortality[HISTORY]
    fishing = sum(
        fleet.fishery.rate[:, None, None] * fleet.dead[0][HISTORY] for fleet in fleets.fishing.values()
    )

    def ratios(kind: str) -> Floats:
        each, time = options[kind]
        escaping = 1 - fishing * (time > 0.5) if source.pope else np.exp(-time * fishing)
        survival = np.exp(-time * mortality) * escaping
        ours: Floats = (source.numbers * survival * each[HISTORY]).sum(axis=(1, 2))[rows]
        return np.log(np.maximum(ours, 1e-100) / seen.vulnerable)

    exact = [kind for kind in (_UNITS[units], "ssb", "recruits") if np.abs(ratios(kind)).max() < 1e-3]
    kind = exact[0] if exact else _UNITS[units]
    departure = float(np.expm1(np.abs(ratios(kind) - ratios(kind).mean()).max()))
    if departure > _UNUSABLE or abs(ratios(kind).mean()) > 5:
        raise InputError("the abundance that it sees could not be rebuilt from the report.")
    if departure > _NOTED:
        warnings.append(
            f"The abundance that {name} sees departs from the source's trend by up to {departure:.0%}."
        )
    if np.ptp(np.log(seen.expected / seen.vulnerable)) > 0.01:
        warnings.append(
            f"The source's catchability for {name} changes with time or abundance. Here it is constant."
        )
    if len(set(seen.years)) < len(seen.years):
        warnings.append(f"{name} has several values in a year. Their geometric mean is used.")
    observed = np.full(len(source.layout.years), np.nan)
    for row in set(rows):
        observed[row] = np.exp(np.log(seen.observed[rows == row]).mean())
    few = len(set(seen.years)) < _ENOUGH
    index = ImportedIndex(
        name=name,
        observed=observed,
        measures="numbers" if kind == "recruits" else kind,
        timing=options[kind][1],
        sd=float(seen.error.mean()) if few else None,
        noise=float(seen.error.mean() if few else np.log(seen.observed / seen.expected).std(ddof=1)),
        independent=number not in fleets.fishing and kind != "recruits",
    )
    selectivity = {"ssb": None, "recruits": recruits}.get(kind, gear[0])
    return ImportedSurvey(index, selectivity, gear[1] if kind == "biomass" else None)


def write_surveys(writer: ScheduleWriter, surveys: list[ImportedSurvey]) -> None:
    write_indices(writer.files, [survey.index for survey in surveys])
    for survey in surveys:
        for key, values in (("selectivity", survey.selectivity), ("weight", survey.weight)):
            if values is not None:
                writer.schedule(("surveys", survey.index.name, key), values)
