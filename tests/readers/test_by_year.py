import re

import numpy as np
import pytest
from numpy import nan

from mse.core.errors import InputError
from mse.readers.series.by_year import read_series
from tests.readers.samples import LANDINGS, source
from tests.support import shared

YEARS = range(1970, 1973)
FLEETS = ["trawl", "longline"]


def test_gaps(write):
    path = write("year,index\n1970,2\n1971,NA\n1972,-\n1973,\n1975,-1.0\n1976,n.s.\n1977,3\n")
    series = read_series(source(path, missing=[-1, "n.s."]), ["survey"], None, gaps=True, positive=True)
    assert series.years.tolist() == list(range(1970, 1978))
    np.testing.assert_array_equal(series.values["survey"], [2, *[nan] * 6, 3])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LANDINGS + "1971,1,1\n", {}, "line 5, column trawl: the year 1971 stands twice"),
        (LANDINGS.replace("1971,319,12676.5\n", ""), {}, "'trawl' has no value for 1971"),
        (LANDINGS.replace("319", "NA"), {}, "line 3, column trawl: 'trawl' has no value for 1971"),
        (LANDINGS.replace("319", "-1"), {"gaps": True}, "line 3, column trawl: -1 in 1971 is negative"),
        (LANDINGS.replace("319", "-99"), {}, "missing: [-99]"),
        (LANDINGS, {"positive": True}, "line 4, column trawl: 0 in 1972 is not above zero"),
        (LANDINGS.replace("trawl", "trawls"), {}, "Did you mean 'trawls'?"),
        (LANDINGS.replace("year", "yeer"), {}, "no column 'year'. Did you mean 'yeer'?"),
        ("year,fleet,t\n1970,trawl,1\n1971,,2\n", {}, "line 3, column fleet: the cell is empty"),
        ("year,fleet,t,cv\n1970,trawl,1,2\n", {}, "one column of values, and this has: t, cv"),
    ],
)
def test_refusals(text, options, message, write):
    with pytest.raises(InputError, match=re.escape(message)):
        read_series(source(write(text)), FLEETS, YEARS, **options)


def test_signed_values(write):
    series = read_series(source(write(LANDINGS.replace("319", "-1"))), FLEETS, YEARS, signed=True)
    assert series.values["trawl"][1] == -1


def test_a_fleet_may_not_be_lost(write):
    table = source(write(LANDINGS))
    assert list(read_series(table, ["trawl"], YEARS).values) == ["trawl"]
    with pytest.raises(InputError, match="column longline: 'longline' is none of trawl"):
        read_series(table, ["trawl"], YEARS, strict_columns=True)


@pytest.mark.parametrize("text", ["year,survey,value\n1970,spring,1\n", "year,spring,summer\n1970,1,NA\n"])
def test_one_series_is_not_taken_for_another(text, write):
    with pytest.raises(InputError, match="no values for 'autumn'"):
        read_series(source(write(text)), ["autumn"], None)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("year,a,b,Total\n1970,10,20,40\n", "line 2, column Total: the total is not the sum"),
        ("year,a,b\n1968,NA,1\n1969,1,1\n1970,10,20\n", "1968-1969 left out"),
        ("year,a,b\n1970,10,20\nTotal,10,20\n", "line 3, column year: 'Total' was taken for a summary"),
    ],
)
def test_warnings(text, warning, write, warnings):
    series = read_series(source(write(text)), ["a", "b"], range(1970, 1971), strict_columns=True)
    assert (series.values["a"], series.values["b"]) == (10, 20)
    assert len(warnings) == 1 and warning in warnings[0]


def test_a_mistyped_year_does_not_fill_the_memory(write):
    with pytest.raises(InputError, match="'19710000000' is not a year"):
        read_series(source(write("year,x\n1970,1\n19710000000,2\n")), ["x"], None, gaps=True)


def test_a_real_long_table():
    table = source(shared("data", "halibut", "extract_observed_series.csv"))
    assert read_series(table, ["CanadaTotal"], range(1970, 1973)).values["CanadaTotal"].tolist() == [
        1549,
        1465,
        1264,
    ]
