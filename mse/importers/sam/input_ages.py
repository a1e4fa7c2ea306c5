"""Brings observations to the ages of the settings. SAM leaves that to its user's script, so each step is warned of."""

from dataclasses import replace

import numpy as np

from mse.core.errors import InputError
from mse.importers.sam.inputs import Series
from mse.readers.series.key_columns import in_runs


def on_model_ages(series: Series, ages: range, plus_group: bool, warnings: list[str]) -> Series:
    if series.ages is None:
        return series
    kept = range(max(series.ages.start, ages.start), min(series.ages.stop, ages.stop))
    if not kept:
        raise InputError(
            f"has none of the ages {in_runs(ages)}. Correct its ages, or minAge and maxAge.", series.place
        )
    start, stop = kept.start - series.ages.start, kept.stop - series.ages.start
    values, left_out = series.values[:, start:stop].copy(), set(series.ages) - set(kept)
    if plus_group and series.ages.stop > kept.stop:
        with np.errstate(over="ignore"):
            values[:, -1] = series.values[:, stop - 1 :].sum(axis=1)  # missing if any of its parts is
        left_out = {age for age in left_out if age < kept.start}
        warnings.append(
            f"Ages {kept[-1]}-{series.ages[-1]} of '{series.name}' were added up, since maxAge is {ages[-1]}."
        )
    if left_out:
        warnings.append(
            f"The data of '{series.name}' at age {in_runs(left_out)} were left out, since the settings have ages "
            f"{in_runs(ages)}."
        )
    return replace(series, ages=kept, values=values)
