"""However a table is presented, it gives its clean values and says what was done, or names why it cannot."""

import numpy as np
import pytest

from mse.core.errors import InputError
from mse.core.inputs import logging_inputs
from mse.readers.notation.units import WantedUnit
from mse.readers.series.by_age import read_at_age
from mse.readers.series.by_year import read_series
from tests.readers.published import YEARS, Writer
from tests.readers.samples import source

SEEDS = 300
LANDINGS = {
    "trawl": [1060, 1130.5, 1710, 12676.25, 319, 980, 1500, 1410],
    "longline": [430, 490, 780, 700.1, 0, 1200, 2001, 655],
}
WEIGHTS = {age: [round(0.11 * age**2 + 0.013 * i, 3) for i in range(len(YEARS))] for age in (1, 2, 3, 4)}


def landings(table):
    series = read_series(table, [*LANDINGS], YEARS, unit=WantedUnit("t", "catch"), strict_columns=True)
    return [series.values[name] for name in LANDINGS]


def index(table):
    series = read_series(table, ["trawl"], None, unit=WantedUnit("t", "catch"), gaps=True)
    assert series.years.tolist() == list(YEARS)
    return [series.values["trawl"]]


def weights(table):
    axes = {"draws": 1, "years": YEARS, "sexes": ["all"], "ages": range(1, 5)}
    return read_at_age(table, None, unit=WantedUnit("kg", "weight"), **axes)[0, :, 0].T


@pytest.mark.parametrize(
    ("read", "values", "unit"),
    [(landings, LANDINGS, "t"), (index, {"trawl": LANDINGS["trawl"]}, "t"), (weights, WEIGHTS, "kg")],
    ids=["landings", "index", "weights"],
)
def test_random_combinations_of_forms(read, values, unit, write):
    asked = 0
    for seed in range(SEEDS):
        writer = Writer(seed, values, unit, ages=read is weights)
        written = writer.write()
        path, shown = write(written.content), f"seed {seed}: {written.rows}"
        for options in ({}, {"decimal": "," if writer.comma else "."}):
            with logging_inputs() as log:
                try:
                    found = read(source(path, **options))
                except InputError as error:
                    if "decimal mark" in error.cause and not options:
                        asked += 1
                        continue
                    assert written.cause and written.cause in error.cause, f"{error}\n{shown}"
                    break
            assert written.cause is None, shown
            np.testing.assert_allclose(found, [*values.values()], rtol=1e-13, err_msg=shown)
            assert {note for note in written.notes if note not in " ".join(log.warnings)} == set(), shown
            break
    assert asked < SEEDS / 10
