"""Brings SAM's files of weights, M and proportions to the years and ages of the model."""

from pathlib import Path

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place
from mse.importers.sam.inputs import Series, Table
from mse.readers.lowestoft import Lowestoft
from mse.readers.series.key_columns import in_runs

FILES = {
    "natMor": "nm.dat",
    "stockMeanWeight": "sw.dat",
    "propMat": "mo.dat",
    "propM": "pm.dat",
    "propF": "pf.dat",
    "catchMeanWeight": "cw.dat",
    "landFrac": "lf.dat",
    "landMeanWeight": "lw.dat",
    "disMeanWeight": "dw.dat",
}
REQUIRED = ("natMor", "stockMeanWeight", "propMat", "catchMeanWeight")
_OF_THE_CATCH = ("catchMeanWeight", "landFrac", "landMeanWeight", "disMeanWeight")
_MOST_YEARS_SHORT = 2


def on_model_grid(
    files: dict[str, tuple[Path, Lowestoft]], catches: Series, years: range, ages: range, warnings: list[str]
) -> dict[str, Table]:
    """`catches` are as in their file, with any ages beyond the model's."""
    assert catches.ages is not None
    pooled = range(ages[-1], catches.ages.stop)
    caught = _cut(Lowestoft(catches.years, catches.ages, catches.values), years, pooled)
    landed = np.ones_like(caught)
    if "landFrac" in files and files["landFrac"][1].ages.stop >= pooled.stop:
        landed = _cut(files["landFrac"][1], years, pooled)
    fish = {"landMeanWeight": caught * landed, "disMeanWeight": caught * (1 - landed)}
    tables, own_age, averaged = {}, [], []
    for name, (path, table) in files.items():
        _require_cover(path, table, catches.years if name in _OF_THE_CATCH else years, ages, warnings)
        values = _cut(table, years, ages)
        if name in _OF_THE_CATCH and len(pooled) > 1 and table.ages.stop >= pooled.stop:
            values[:, -1] = _mean(_cut(table, years, pooled), fish.get(name, caught))
            averaged.append(path.name)
        elif (_cut(table, years, range(ages[-1], table.ages.stop)) != values[:, -1:]).any():
            own_age += [path.name] * (table.ages.stop > ages.stop)
        tables[name] = Table(Place(path), values)
    if averaged:
        warnings.append(
            f"In {', '.join(averaged)}, the plus group is the mean of its ages, by numbers caught."
        )
    if own_age:
        warnings.append(
            f"There are ages above {ages[-1]} in {', '.join(own_age)}. The plus group takes the values of its own "
            "age alone, as in SAM. If your script averaged them, put its results in the tables."
        )
    if absent := [FILES[name] for name in ("propM", "propF") if name not in files]:
        warnings.append(
            f"There is no {' or '.join(absent)}, so that share of mortality before spawning is 0, as in SAM."
        )
    return tables


def _cut(table: Lowestoft, years: range, ages: range) -> Floats:
    """A year that the table lacks takes its nearest row."""
    rows = np.clip(np.array(years) - table.years.start, 0, len(table.years) - 1)
    columns = np.clip(np.array(ages, int) - table.ages.start, 0, len(table.ages) - 1)
    return np.asarray(table.values[np.ix_(rows, columns)])


def _mean(values: Floats, fish: Floats) -> Floats:
    """Over ages. A year without such fish has the youngest age's value."""
    counted = (fish > 0) & (values >= 0)
    with np.errstate(all="ignore"):
        mean = np.where(counted, values * fish, 0).sum(axis=1) / np.where(counted, fish, 0).sum(axis=1)
    return np.where(counted.any(axis=1), mean, values[:, 0])


def _require_cover(path: Path, table: Lowestoft, years: range, ages: range, warnings: list[str]) -> None:
    if lacking := set(ages) - set(table.ages):
        raise InputError(
            f"has no age {in_runs(lacking)}, and the settings have ages {in_runs(ages)}. Add it.", Place(path)
        )
    if table.ages.start < ages.start:
        warnings.append(
            f"{path.name} starts at age {table.ages[0]}, and is read from age {ages[0]}. SAM itself would take its "
            "first column for that age."
        )
    lacking = set(years) - set(table.years)
    if not lacking or (table.values == table.values[0]).all():
        return
    if table.years.start > years.start or len(lacking) > _MOST_YEARS_SHORT:
        raise InputError(
            f"has no values for {in_runs(lacking)}, and the data cover {in_runs(years)}. Add those years.",
            Place(path),
        )
    warnings.append(
        f"{path.name} ends in {table.years[-1]}, so its last row also stands for {in_runs(lacking)}."
    )
