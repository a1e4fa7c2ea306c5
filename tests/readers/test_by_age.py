import re

import numpy as np
import pytest

from mse.core.errors import InputError
from mse.readers.lowestoft import parse_lowestoft
from mse.readers.series.by_age import read_at_age, read_extent
from tests.readers.samples import LOWESTOFT, source
from tests.support import shared

WEIGHTS = [[0.1, 1.2, 2.3], [0.15, 1.25, 2.35], [0.2, 1.3, 2.4]]
BODY = "1970,0.1,1.2,2.3\n1971,0.15,1.25,2.35\n1972,0.2,1.3,2.4\n"
ACROSS = "1,0.1,0.15,0.2\n2,1.2,1.25,1.3\n3+,2.3,2.35,2.4\n"
WIDE = "year,1,2,3+\n" + BODY
HEADERS = [
    "Year,1,2,3+",
    "year,X1,X2,X3.",
    "Année,Âge 1,Âge 2,Âge 3+",
    "yr,a1,a2,a3",
    "Year/Age,1,2,3",
    ",1,2,3",
    "year,1E+00,2.00,3.000e+00",
    '"","1","2","3"',
]


def read(path, column=None, **changes):
    axes = {"draws": 1, "years": range(1970, 1973), "sexes": ["all"], "ages": range(1, 4)}
    return read_at_age(source(path), column, **(axes | changes))


@pytest.mark.parametrize(
    "text",
    [
        *(f"{title}{header}\n{BODY}" for header in HEADERS for title in ("", "Weights\n")),
        "1 2 3\n" + BODY.replace(",", " "),
        WIDE + "1973,NA,NA,NA\n",
        "age,1970,1971,1972\n" + ACROSS,
        '"","X1970","X1971","X1972"\n' + ACROSS,
        "age,year,kg\n"
        + "".join(f"{a + 1},{1970 + y},{WEIGHTS[y][a]}\n" for a in (2, 0, 1) for y in range(3)),
        LOWESTOFT,
        LOWESTOFT.replace(" ", ",").replace(",1970,1972,", "1970,1972").replace("\n", "\r\n"),
    ],
)
def test_layouts(text, write):
    assert read(write(text)).tolist() == [[[row] for row in WEIGHTS]]


def test_every_axis_and_a_choice_of_rows(write):
    rows = [
        f"{fleet},{sex},{age},{year},{draw},0,{1000 * draw + 100 * (year - 1970) + 10 * s + age + offset}\n"
        for fleet, offset in (("Trawl", 0), ("trap", 0.5))
        for s, sex in enumerate(("F", "Mâle"))
        for age in (3, 2, 1)
        for year in (1970, 1971, 1972)
        for draw in (2, 1)
    ]
    path = write("fleet,sex,age,year,draw,other,x\n" + "".join(rows))
    draw, year, sex, age = np.indices((2, 3, 2, 3))
    expected = 1000 * (draw + 1) + 100 * year + 10 * sex + age + 1
    options = {"draws": 2, "where": {"fleet": "trawl"}}
    assert np.array_equal(read(path, "x", sexes=["female", "male"], **options), expected)
    assert np.array_equal(read(path, "x", sexes=["male", "female"], **options), expected[:, :, ::-1])
    with pytest.raises(InputError, match="sex female is not in the model"):
        read(path, "x", **options)
    with pytest.raises(InputError, match="stands twice"):
        read(path, "x", draws=2, sexes=["male", "female"])


def test_absent_axes_have_size_one(write):
    assert read(write("age,M\n1,0.3\n2,0.2\n3,0.1\n")).tolist() == [[[[0.3, 0.2, 0.1]]]]
    assert read(write("1,2,3\n0.3,0.2,0.1\n")).tolist() == [[[[0.3, 0.2, 0.1]]]]
    assert read(write("year,x\n1970,5\n1971,6\n1972,7\n")).tolist() == [[[[5]], [[6]], [[7]]]]
    by_sex = read(write("age,female,male\n1,1,4\n2,2,5\n3,3,6\n"), sexes=["male", "female"])
    assert by_sex.tolist() == [[[[4, 5, 6], [1, 2, 3]]]]


@pytest.mark.parametrize(
    ("text", "changes", "message"),
    [
        (WIDE, {"ages": range(1, 3)}, "line 2, column 3+: age 3 is not in the model"),
        (WIDE, {"ages": range(4)}, "no values for age 0"),
        (WIDE, {"years": range(1968, 1973)}, "no values for year 1968-1969"),
        (WIDE.replace("1.25", ""), {}, "line 3, column 2: a missing value is not allowed"),
        (WIDE + "1971,1,2,3\n", {}, "line 5, column 1: year 1971, age 1 stands twice"),
        (WIDE.replace("3+", "old"), {}, "column old: the other columns each stand for one age"),
        ("age,M,F\n1,1,4\n2,2,5\n3,3,6\n", {"sexes": ["male", "female"]}, "which column holds the values"),
        ("age,sex,x\n1,1,4\n", {}, "line 2, column sex: '1' is not a sex"),
        (LOWESTOFT.replace("1972", "1973"), {}, "3 rows, and the years 1970-1973"),
        (LOWESTOFT.replace(" 2.35", ""), {}, "line 7: this row has 2 values"),
    ],
)
def test_refusals(text, changes, message, write):
    with pytest.raises(InputError, match=re.escape(message)):
        read(write(text), **changes)


@pytest.mark.parametrize(
    ("rest", "values"), [("2\n1 2 3\n", [[1, 2, 3]]), ("3\n0.2\n", [[0.2]]), ("5\n7\n8\n", [[7], [8]])]
)
def test_lowestoft_layout_codes(rest, values, write):
    file = parse_lowestoft(text := "Title\n1 5\n1970 1971\n1 3\n" + rest, write(text))
    assert (file.years, file.ages, file.values.tolist()) == (range(1970, 1972), range(1, 4), values)


def test_extent(write):
    assert read_extent(source(write(WIDE))) == (range(1970, 1973), range(1, 4))
    assert read_extent(source(write("age,x\n0,1\n1,2\n"))) == (None, range(2))


@pytest.mark.parametrize(
    ("folder", "files", "year", "ssb", "tolerance"),
    [
        ("sam-nscod", ["extract_N_at_age.csv", "sw.dat", "mo.dat"], 1963, 151881.1, 1e-6),
        ("cod-3ps", ["natage.csv", "wstock.csv", "maturity.csv"], 1959, 233.7, 0.004),
    ],
)
def test_real_tables_give_their_spawning_biomass(folder, files, year, ssb, tolerance):
    paths = [shared("data", folder, name) for name in files]
    _, ages = read_extent(source(paths[0]))
    parts = [read(path, years=range(year, year + 1), ages=ages) for path in paths]
    assert np.prod(parts, axis=0).sum() == pytest.approx(ssb, rel=tolerance)
