"""The indices of an iSCAM run."""

from dataclasses import dataclass

import numpy as np

from mse.importers.starter_scenario import ImportedIndex
from mse.readers.iscam.report import IscamReport, Survey

_FEWEST, _ENOUGH_FOR_SD = 2, 10  # values


@dataclass(frozen=True)
class GearIndex:
    index: ImportedIndex
    gear: int | None  # whose selectivity it has; an index of SSB has none


def read_indices(report: IscamReport, warnings: list[str]) -> list[GearIndex]:
    found = []
    for number, survey in enumerate(report.surveys(), 1):
        name = f"survey_{number}"
        if len(set(survey.rows)) < max(len(survey.rows), _FEWEST):
            warnings.append(
                f"{name} was left out: it has fewer than {_FEWEST} years, or two values in one year."
            )
        elif (measures := _measures(report, survey)) is None:
            warnings.append(
                f"{name} was left out: its fitted values are not those of numbers, biomass or SSB."
            )
        else:
            found.append(_index(name, measures, report, survey, warnings))
    return found


def _measures(report: IscamReport, survey: Survey) -> str | None:
    """The report omits a survey's type, which its fitted values show."""
    rows = survey.rows
    alive = report.numbers[:, rows] * np.exp(-survey.timing[:, None] * report.total_mortality[:, rows])
    selected = alive * report.selectivity[survey.gears, :, rows].swapaxes(0, 1)
    seen = {
        "ssb": alive * report.fecundity[:, rows],
        "biomass": selected * report.weight[:, rows],
        "numbers": selected,
    }
    fits = (
        key for key, each in seen.items() if np.allclose(each.sum(axis=(0, 2)), survey.abundance, 1e-3, 0)
    )
    return next(fits, None)


def _index(name: str, measures: str, report: IscamReport, survey: Survey, warnings: list[str]) -> GearIndex:
    last = survey.rows.argmax()
    gear, timing = int(survey.gears[last]), float(survey.timing[last])
    if np.ptp(survey.gears) or np.ptp(survey.timing):
        warnings.append(f"The gear or timing of {name} changes. Here every year has that of its last value.")
    if survey.wanders:
        warnings.append(f"The catchability of {name} is a random walk in the source. Here it is constant.")
    observed = np.full(len(report.years), np.nan)
    observed[survey.rows] = survey.observed
    noise = float(np.log(survey.observed / survey.abundance).std(ddof=1))
    sd = report.number("sig") / survey.relative_weight if len(survey.rows) < _ENOUGH_FOR_SD else None
    index = ImportedIndex(name, observed, measures, timing, noise, sd, independent=not report.f[gear].any())
    return GearIndex(index, None if measures == "ssb" else gear)
