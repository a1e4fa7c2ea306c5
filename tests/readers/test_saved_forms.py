"""A table gives the same numbers however it was saved, or a message where its meaning is in doubt."""

import io
import re
import zipfile

import numpy as np
import pytest

from mse.core.errors import InputError
from mse.readers.series.by_year import read_series
from mse.readers.tables import layout
from mse.readers.tables.table import read_table
from tests.readers.samples import LANDINGS, parquet, source, workbook

EXPECTED = {"trawl": [1441.9, 319, 0], "longline": [603, 12676.5, 716]}
HEADER, *ROWS = LANDINGS.splitlines()
BODY = "\n".join(ROWS) + "\n"
FRENCH = "Année;trawl;longline\n1970;1 441,9;603\n1971;319;12 676,5\n1972;0;716\n"
CELLS = [["year", "trawl", "longline"], [1970, 1441.9, 603], [1971, 319, 12676.5], [1972, 0, 716]]
TITLES = [
    "Landings",
    "Table 3. Landings by year, in tonnes; 1970-1972",
    "Landings by year",
    "Landings, t",
    "2024",
]
FORMS = {
    "clean": LANDINGS,
    "semicolons": LANDINGS.replace(",", ";"),
    "tabs": LANDINGS.replace(",", "\t"),
    "spaces": LANDINGS.replace(",", " "),
    "spaces and tabs": "year\ttrawl longline\n1970 \t1441.9 603\n1971 319\t\t12676.5\n 1972\t0   716\n",
    "spaces, decimal commas": LANDINGS.replace(",", "  ").replace(".", ","),
    "aligned, spaced thousands": FRENCH.replace(";", "   "),
    "no last line end": LANDINGS.rstrip(),
    "CRLF": LANDINGS.replace("\n", "\r\n"),
    "CR": LANDINGS.replace("\n", "\r"),
    **{
        name: FRENCH.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "no-break spaces": FRENCH.replace(" ", "\xa0").encode("cp1252"),
    "narrow spaces": FRENCH.replace(" ", "\u202f"),
    "decomposed accent": FRENCH.replace("é", "e\u0301"),
    "point thousands": FRENCH.replace(" ", "."),
    "quoted thousands": LANDINGS.replace("1441.9", '"1,441.9"').replace("12676.5", '"12,676.5"'),
    "quoted decimal commas": LANDINGS.replace("1441.9", '"1441,9"').replace("12676.5", '"12 676,5"'),
    **{f"{title}{mark!r}": f"{title}\n{LANDINGS.replace(',', mark)}" for title in TITLES for mark in ",;\t "},
    "padded title": "Landings,,\n,,\n" + LANDINGS,
    "separator hint": "sep=;\n" + FRENCH,
    "header in a comment": "# Landings\n# " + LANDINGS.replace(",", " "),
    "blank rows and columns": "\n"
    + "".join(f",{r.replace(',', ',,')},\n,,,,,,\n\n" for r in [HEADER, *ROWS]),
    "trailing separators": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "repeated header": "\n".join([HEADER, ROWS[0], HEADER.upper(), *ROWS[1:]]),
    "units": f"{HEADER}\n,t,t\n{BODY}",
    "units in headers": "Year,Trawl (t),Longline (t)\n" + BODY,
    "write.csv": '"","year","trawl","longline"\n' + "".join(f'"{i}",{r}\n' for i, r in enumerate(ROWS, 1)),
    "write.table": '"year" "trawl" "longline"\n'
    + "".join(f'"{i}" {r.replace(",", " ")}\n' for i, r in enumerate(ROWS, 7)),
    "years as row names": '"","trawl","longline"\n' + BODY,
    "years as bare row names": "trawl longline\n" + BODY.replace(",", " "),
    "case and spaces": " YEAR , Trawl ,LONGLINE \n" + BODY.replace(",", " , "),
    "any order": "\n".join([HEADER, ROWS[2], ROWS[0], ROWS[1]]),
    "total": "year,trawl,longline,Total\n1970,1441.9,603,2045\n1971,319,12676.5,12995.5\n1972,0,716,716\n",
    "long": "Flottille,Année,t\n"
    + "".join(f"{k.title()},{1970 + i},{x}\n" for k, v in EXPECTED.items() for i, x in enumerate(v)),
    "years across": "fleet,1970,1971,1972\ntrawl,1441.9,319,0\nlongline,603,12676.5,716\n",
    "years across, labelled year": "Year,1970,1971,1972\ntrawl,1441.9,319,0\nlongline,603,12676.5,716\n",
    "dashes for units": f"{HEADER}\n,-,-\n{BODY}",
    "years across, no label": ",1970,1971,1972\ntrawl,1441.9,319,0\nlongline,603,12676.5,716\n",
}


def landings(path, **options):
    series = read_series(source(path, **options), list(EXPECTED), range(1970, 1973), strict_columns=True)
    return {name: values.tolist() for name, values in series.values.items()}


@pytest.mark.parametrize("form", FORMS)
def test_text_forms(form, write, warnings):
    assert landings(write(FORMS[form])) == EXPECTED
    assert not warnings


def test_a_note_under_the_table_is_left_out_with_a_warning(write, warnings):
    assert landings(write(LANDINGS + "Source: logbooks\n")) == EXPECTED
    assert "line 5" in warnings[0]


def test_workbooks(write):
    titled = [["Landings"], [], *[[None, *row] for row in CELLS]]
    typed = [line.split(";") for line in FRENCH.splitlines()]
    path = write(workbook(notes=[["Read me"]], Débarquements=titled, typed=typed), "book.xlsx")
    assert landings(path, sheet="débarquements") == landings(path, sheet="typed") == EXPECTED
    assert read_table(source(path, sheet="Débarquements")).lines == [4, 5, 6]
    assert landings(write(workbook(empty=[], notes=[["Read me"]], only=CELLS), "one.xlsx")) == EXPECTED
    with pytest.raises(InputError, match="several sheets: Débarquements, typed"):
        landings(path)
    with pytest.raises(InputError, match="Did you mean 'typed'"):
        landings(path, sheet="type")


def test_a_formula_without_a_result_is_not_a_missing_value(write):
    path = write(workbook(a=[*CELLS, [1973, "=B2*2", 1]]), "book.xlsx")
    with pytest.raises(InputError, match="line 5, column 2: this formula has no stored result"):
        read_table(source(path))


def test_a_formula_gives_its_stored_result(write):
    plain = zipfile.ZipFile(io.BytesIO(workbook(a=CELLS)))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as book:
        for name in plain.namelist():
            book.writestr(name, plain.read(name).replace(b"<v>319</v>", b"<f>300+19</f><v>319</v>"))
    assert b"300+19" in file.getvalue()
    assert landings(write(file.getvalue(), "book.xlsx")) == EXPECTED


def test_parquet(write):
    assert landings(write(parquet(year=[1970, 1971, 1972], **EXPECTED), "a.parquet")) == EXPECTED
    values = EXPECTED["trawl"] + EXPECTED["longline"]
    long = {"year": [1970, 1971, 1972] * 2, "fleet": ["trawl"] * 3 + ["longline"] * 3}
    assert landings(write(parquet(**long, value=values), "b.parquet")) == EXPECTED
    with pytest.raises(InputError, match="row 6, column value: 'longline' has no value for 1972"):
        landings(write(parquet(**long, value=[*values[:5], None]), "c.parquet"))


@pytest.mark.parametrize(
    "text",
    [
        "year;x\n1970;1,234\n1971;567\n",
        "year;x\n1970;1.234\n1971;567\n",
        "year;x\n1970;1.234\n1971;5,5\n",
        "year\tx\n1970\t1,234\n1971\t567\n",
        'year,x\n1970,"1,234"\n1971,"5,678"\n',
    ],
)
def test_a_mark_that_could_be_either(text, write):
    with pytest.raises(
        InputError, match=r"table.csv, line 2, column x: '1.234' could be 1.234 or 1234.*decimal"
    ):
        read_table(source(write(text))).numbers("x")
    written, other = ".," if "1.234" in text else ",."
    assert read_table(source(write(text), decimal=written)).numbers("x", [0]) == 1.234
    assert read_table(source(write(text), decimal=other)).numbers("x", [0]) == 1234


@pytest.mark.parametrize(
    ("text", "value", "warned"),
    [
        ("x;y\n1,234;0,5\n", 1.234, False),
        ("x;y\n1,234;0.5\n", 1234, False),
        ("x;y\n1,234;1\n1,234,567;1\n", 1234, False),
        ("x;y\n0,234;1\n", 0.234, False),
        ("x,y\n1.234,1\n5,1\n", 1.234, False),
        ("x,y\n1.234,1\n567,1\n", 1.234, True),
        ("x;y\n9.200;0.5\n950;1\n", 9.2, True),
        ("x;y\n1,234*;1\n0,5¹;1\n", 1.234, True),
        ('x,y\n"1,234",1\n567,1\n', 1234, True),
        ("x;y\n1.234;1\n5.678;1\n", 1.234, True),
        ("x,y\n−1.5D-02,1\n", -0.015, False),
    ],
)
def test_other_cells_settle_the_mark(text, value, warned, write, warnings):
    assert read_table(source(write(text))).numbers("x")[0] == value
    assert bool(warnings) == warned


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LANDINGS.replace("319", "3l9"), "line 3, column trawl: '3l9' is not a number"),
        (LANDINGS.replace("1441.9", "x"), "line 2, column trawl: 'x' is not a number"),
        (LANDINGS.replace("319", "3_19"), "'3_19' is not a number"),
        (LANDINGS.replace("319", "31 9"), "'31 9' is not a number"),
        (LANDINGS.replace("319", "1e999"), "line 3, column trawl: the value is infinite"),
        (LANDINGS.replace("1971", "#REF!"), "line 3, column year: '#REF!' is not a year"),
        (LANDINGS.replace("1971", "1971.5"), "line 3, column year: '1971.5' is not a whole number"),
        (LANDINGS.replace("1441.9", "1,441.9"), "line 2: this row has 4 cells, and the header has 3"),
        ("year,trawl,longline\n1970,1,441,3\n1971,1,319,4\n", "line 2: this row has 4 cells"),
        (LANDINGS[:-5], "line 4: this row has 2 cells"),
        ("year,TRAWL,Trawl ,longline\n1970,1,2,3\n", "column Trawl: 'trawl' stands twice"),
        (LANDINGS.replace("trawl", "trawl (north)"), "no values for 'trawl'"),
        ("x\n1,5\n2,5\n", "line 2: this row has 2 cells"),
        (BODY, "there is no header"),
        (HEADER, "no rows under the header"),
        ("", "the file is empty"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "old or locked Excel file"),
    ],
)
def test_refusals(text, message, write):
    with pytest.raises(InputError, match=re.escape(message)):
        landings(write(text))


def test_a_declared_encoding(write):
    assert landings(write(FRENCH.encode("mac-roman")), encoding="mac-roman") == EXPECTED
    with pytest.raises(InputError, match="unknown encoding"):
        landings(write(FRENCH), encoding="french")


@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (" ", "."), ("\t", ","), (";", ".")])
def test_a_large_table_keeps_its_values_and_lines(separator, decimal, write):
    values = np.random.default_rng(1).normal(size=(1000, 4))
    rows = [separator.join(map(repr, row)).replace(".", decimal) for row in values.tolist()]
    lines = ["Title", separator.join("abcd"), *rows[:10], "", "# remark", *rows[10:]]
    table = read_table(source(write("\n".join(lines))))
    assert np.array_equal([table.numbers(name) for name in "abcd"], values.T)
    assert table.place(10, "a").line == 15


def test_limits(write, monkeypatch):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/sharedStrings.xml", bytes(101_000_000))
    with pytest.raises(InputError, match="unpacks to more than 100 MB"):
        landings(write(file.getvalue(), "large.xlsx"))
    monkeypatch.setattr(layout, "MOST_CELLS", 8)
    for content in LANDINGS, FORMS["spaces"], workbook(a=CELLS), parquet(year=[1970, 1971, 1972], **EXPECTED):
        with pytest.raises(InputError, match="more than 8 cells"):
            landings(write(content))
