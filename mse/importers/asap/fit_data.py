"""The totals and compositions of a fit file, from ASAP's input."""

from typing import Any

import numpy as np

from mse.core.arrays import Flags, Floats
from mse.core.errors import InputError
from mse.importers.fit_file.files import FitFiles
from mse.readers.asap_input import AsapFleet, AsapIndex, Part
from mse.readers.series.key_columns import in_runs


def require(files: FitFiles, part: Part, sound: Flags, what: str) -> None:
    """`sound` is by year, and may be by age too."""
    if not sound.all():
        years = np.array(files.years)[~sound.reshape(len(files.years), -1).all(axis=1)]
        raise InputError(f"in {in_runs(years.tolist())}, {what}.", part.place)


def fleet_data(files: FitFiles, fleet: AsapFleet, name: str, scale: float) -> tuple[dict[str, Any], Flags]:
    """Also returns the years that have a composition."""
    catch = fleet.catch.values
    mend = "the total is not above zero, and each year's F needs a catch. Give a very small one"
    require(files, fleet.catch, catch[:, -1] > 0, mend)
    require(
        files, fleet.cv, fleet.cv.values > 0, f"the catch of '{fleet.name}' has no CV. Give one above zero"
    )
    total = files.total(name, files.years, catch[:, -1] * scale, cv=fleet.cv.values)
    composition, sampled = _composition(files, name, fleet.ages, catch[:, :-1], fleet.sample_size)
    return {"total": total, **composition}, sampled


def index_data(files: FitFiles, index: AsapIndex, name: str) -> tuple[dict[str, Any], Flags]:
    """Also returns the years that have a composition."""
    (year, values, cv), at_age, size = (
        index.data.values.T[:3],
        index.data.values[:, 3:-1],
        index.data.values[:, -1],
    )
    seen = values > 0  # ASAP leaves out the other years, with their compositions
    require(files, index.data, ~seen | (year == files.years), "the row starts with another year. Correct it")
    if not (seen & (cv > 0)).any():
        raise InputError(
            "no year has a value and a CV above zero. Set its flag of use to 0.", index.data.place
        )
    if (unweighted := np.array(files.years)[seen & (cv <= 0)]).size:
        files.warnings.append(
            f"The totals of {name} in {in_runs(unweighted.tolist())} were left out: they have no CV, so ASAP gives "
            "them almost no weight."
        )
    if not seen.all():
        files.summary.append(
            f"{name} is zero or negative in {(~seen).sum()} of the years, whose cells are empty."
        )
    values, cv = (np.where(seen & (cv > 0), each, np.nan) for each in (values, cv))
    total = files.total(name, files.years, values, cv=cv)
    total |= {} if index.in_biomass else {"measures": "numbers"}
    size = np.where(seen & index.has_composition, size, 0)
    if index.composition_in_biomass and size.any():
        weight = index.weight.values
        counted = (at_age > 0) & (size[:, None] > 0) & np.isin(files.ages, index.ages)
        require(
            files,
            index.weight,
            ~counted | (weight > 0),
            f"an age of '{index.name}' has no weight. Give it one",
        )
        at_age = at_age / np.where(weight > 0, weight, np.inf)
        files.summary.append(
            f"The compositions of {name} were in biomass, and were divided by its weights at age."
        )
    composition, sampled = _composition(files, name, index.ages, at_age, size)
    return {"total": total, **composition}, sampled


def _composition(
    files: FitFiles, name: str, ages: range, values: Floats, size: Floats
) -> tuple[dict[str, Any], Flags]:
    values = np.maximum(values[:, np.isin(files.ages, ages)], 0)
    sampled = (size > 0) & ((values > 0).sum(axis=1) > 1)
    if not sampled.any():
        return {}, sampled
    size = np.where(sampled, size, size[sampled][0])  # any will do for a year without a composition
    composition = {
        "file": files.at_age(f"{name}_ages", files.years, ages, np.where(sampled[:, None], values, np.nan)),
        "likelihood": "logistic_normal",
        "zeros": "leave_out",
        "sample_size": files.known(f"{name}_sample_size", size[:, None]),
    }
    return {"composition": composition}, sampled
