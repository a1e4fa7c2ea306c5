"""Lowestoft and ICES survey files with extra columns, missing values and damage."""

import contextlib
import random
import re

import numpy as np
import pytest

from mse.core.errors import InputError
from mse.core.inputs import logging_inputs
from mse.readers.ices_surveys import read_ices_surveys
from mse.readers.lowestoft import parse_lowestoft
from tests.readers.samples import LOWESTOFT

SURVEYS = "Title\n102\nEggs\n2001 2002\n1 1 0 0\n-1 -1\n1 5.5\n1 -1\n"
SURVEYS += "Q1\n2001 2002\n1 1 0 0.5\n1 2\n2 4.0 NA 9\n1 3.0 0 9\n"
WORDS = ("NA", "-1", "0", "1e999", "1e-320", "9999", "x", "1,5", "", "\n", "1 2", "#")


def test_extra_columns_are_left_out_with_a_warning(write):
    text = LOWESTOFT.replace("1.25", "NA").replace("2.3\n", "2.3 9\n")
    with logging_inputs() as log:
        values = parse_lowestoft(text, write(text)).values
        eggs, trawl = read_ices_surveys(write(SURVEYS))
    np.testing.assert_array_equal(values, [[0.1, 1.2, 2.3], [0.15, np.nan, 2.35], [0.2, 1.3, 2.4]])
    np.testing.assert_array_equal(eggs.values, [[5.5], [np.nan]])
    np.testing.assert_array_equal(trawl.values, [[2, np.nan], [3, 0]])
    assert "line 6: there are more values in 1 of 3 rows" in log.warnings[0]
    assert "line 13: there are more values in every row" in log.warnings[1]


@pytest.mark.parametrize(
    "text", [LOWESTOFT.replace(".", ","), LOWESTOFT.replace("0.1 ", "1970 0.1 ")], ids=["commas", "years"]
)
def test_what_would_shift_the_values_is_not_taken_for_extra_columns(write, text):
    with pytest.raises(InputError, match=r"line 6: this row has \d values"):
        parse_lowestoft(text, write(text))


@pytest.mark.parametrize("whole", [LOWESTOFT, SURVEYS], ids=["table", "surveys"])
def test_damaged_files_give_values_or_a_clear_error(write, whole):
    generator = random.Random(5)
    for _ in range(150):
        parts = re.split(r"(\s+)", whole)
        for _ in range(generator.randint(1, 3)):
            parts[generator.randrange(len(parts))] = generator.choice(WORDS)
        text = "".join(parts)[: generator.randrange(5 * len(whole))]
        with contextlib.suppress(InputError):
            path = write(text)
            for each in read_ices_surveys(path) if whole is SURVEYS else [parse_lowestoft(text, path)]:
                assert each.values.shape[0] in (1, len(each.years))
                assert each.values.shape[1] in (1, len(each.ages))
