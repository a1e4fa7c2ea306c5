"""Flags, units, footnotes and headers of several rows, one form at a time."""

import datetime
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from mse.core import input_limits
from mse.core.errors import InputError
from mse.readers.formats import read_unpacked
from mse.readers.notation.units import WantedUnit, as_unit
from mse.readers.series.by_age import read_at_age
from mse.readers.series.by_year import read_series
from tests.readers import samples
from tests.readers.published import Raised, workbook_of
from tests.readers.samples import draws, source

HEADER, BODY = "year,trawl,longline\n", "2000,1060,430\n2001,1130,490\n"
IN_KT = "2000,1060,0.43\n2001,1130,0.49\n"
CLEAN = {"trawl": [1060, 1130], "longline": [430, 490]}
CELLS = [["year", "trawl", "longline"], [2000, 1060, 430], [2001, 1130, 490]]
TWO_GROUPS = (
    "Year,Landings,,Discards,\n,trawl,longline,trawl,longline\n2000,1060,430,1,2\n2001,1130,490,3,4\n"
)


def landings(path, **options):
    table = source(path, **options)
    series = read_series(
        table, [*CLEAN], range(2000, 2002), unit=WantedUnit("t", "catch"), strict_columns=True
    )
    return {name: values.tolist() for name, values in series.values.items()}


def index(path, **options):
    series = read_series(
        source(path, **options), ["RV"], None, unit=WantedUnit("t", "index", converts=False), gaps=True
    )
    return dict(zip(series.years.tolist(), series.values["RV"].tolist(), strict=True))


def weights(path, sexes=("all",), **options):
    axes = {"draws": 1, "years": range(2000, 2002), "sexes": sexes, "ages": range(1, 3)}
    return read_at_age(
        source(path, **options), None, unit=WantedUnit("kg", "weight", converts=False), **axes
    )[0].tolist()


def zipped(name):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(name, HEADER + BODY)
    return file.getvalue()


READ = {
    "a starred year": (HEADER + BODY.replace("2001", "2001*") + "* provisional\n", "'2001*' (line 3)"),
    "a superscript": (
        workbook_of([*CELLS[:2], [2001, 1130, Raised("490", "1")]]),
        "'490¹' (line 3): read without",
    ),
    "fishing years": (HEADER + "2000/01,1060,430\n2001/02,1130,490\n", "'2000/01' was read as 2000"),
    "R's fishing years": ("fleet,X2000.01,X2001.02\ntrawl,1060,1130\nlongline,430,490\n", "fishing year"),
    "a year merged over two rows": (
        workbook_of(
            [["Year", "Landings (t)"], ["", "trawl", "longline"], *CELLS[1:]], [(1, 1, 2, 1), (1, 2, 1, 3)]
        ),
        None,
    ),
    "pandas' three rows": (",Landings,Landings\n,trawl,longline\nyear,,\n" + BODY, None),
    "names over their measures": (
        "Year,trawl,,longline,\n,catch,cv,catch,cv\n2000,1060,.1,430,.2\n2001,1130,.1,490,.2\n",
        "nothing uses 'trawl cv', 'longline cv'",
    ),
    "a row of units": (HEADER + ",t,kt\n" + IN_KT, "longline: the values in kt were converted to t"),
    "units under the table": (HEADER + IN_KT + ",t,kt\n", "in kt were converted"),
    "units between spaces": ((HEADER + "(t),(kt)\n" + IN_KT).replace(",", " "), "in kt were converted"),
    "a column of units for each": (
        "year,trawl,unit,longline,unit\n2000,1060,t,0.43,kt\n2001,1130,t,490000,kg\n",
        "in kg were converted",
    ),
    "units in a note": (HEADER + IN_KT + "Trawl in t; longline in kt\n", "in kt were converted"),
    "units in a comment": ("# Landings in kt\n" + HEADER + "2000,1.06,.43\n2001,1.13,.49\n", "converted"),
    "units in a heading row": (
        "fleet,2000,2001\nLandings (kt),,\ntrawl,1.06,1.13\nlongline,.43,.49\n",
        "converted",
    ),
    "units in a number format": (
        workbook_of([CELLS[0], [2000, 1060, 0.43], CELLS[2]], formats={"C2": '0.00" kt"'}),
        "in kt were converted",
    ),
    "the unit of a source": ("# Converted from lb\n" + HEADER + BODY, "line 1: this speaks of lb"),
    "tons": ("year,trawl (tons),longline\n" + BODY, "taken for metric tonnes"),
    "Mt": ("year,trawl (Mt),longline\n" + BODY, "'Mt' was taken for metric tonnes"),
    "a pound net": ("Pound net and trawl landings\n" + HEADER + BODY, None),
    "figures above the header": ("Conversion,1.2,1.3\n" + HEADER + BODY, "stands above the header"),
    "a column of words": (HEADER[:-1] + ",gillnet\n" + BODY.replace("\n", ",<1\n"), "nothing uses 'gillnet'"),
    "a column that is no year": ("fleet,2000,2001,Mean\ntrawl,1060,1130,1\nlongline,430,490,2\n", "'Mean'"),
    "ruled lines": (("=====\n" + HEADER + "----,-----,-----\n" + BODY + "=====\n").replace(",", " "), None),
    "a flag under a year": ("fleet,2000,2001\n,,*\ntrawl,1060,1130\nlongline,430,490\n", "'2001 *' (line 1)"),
    "a word under a year": (
        "fleet,2000,2001\n,,(prel.)\ntrawl,1060,1130\nlongline,430,490\n",
        "'2001 (prel.)'",
    ),
    "gear codes under the names": (HEADER + ",(OTB),(LL)\n" + BODY, "'(OTB)' is not a known unit"),
    "a word among the units": (
        HEADER + ",all (t),kt\n" + IN_KT,
        "'all (t)', under 'trawl', was taken for the values",
    ),
    "a format among the units": (HEADER + "YYYY,t,kt\n" + IN_KT, "in kt were converted"),
    "a footnote without a word": (HEADER + BODY + "* < 0.5\n", "taken for a note"),
    "notes that look like rows": (
        HEADER + BODY + "Notes:,,\n2001,Strike,\n2024-03-01\n",
        "'2001; Strike' was",
    ),
    "many notes": (HEADER + BODY + "* Provisional for 2001, 2002\n" * 70, "line 73"),
    "names merged over their flags": (
        workbook_of(
            [["year", "trawl", "", "longline"], [2000, 1060, "", 430], [2001, 1130, "p", 490]], [(1, 2, 1, 3)]
        ),
        "nothing uses 'column 3'",
    ),
    "pandas' index in Parquet": (
        pd.DataFrame(CLEAN, pd.RangeIndex(2000, 2002, name="year")).to_parquet(),
        None,
    ),
    "gzip": (gzip.compress((HEADER + BODY).encode()), None),
    "xz round a workbook": (lzma.compress(workbook_of(CELLS)), None),
}


@pytest.mark.parametrize("form", READ)
def test_read_and_noted(form, write, warnings):
    content, note = READ[form]
    assert landings(write(content)) == CLEAN
    assert note in " ".join(warnings) if note else not warnings


REFUSED = {
    "a year with more to it": (
        "fleet,2000,2001 Jan-Jun\ntrawl,1,2\nlongline,3,4\n",
        "'2001 Jan-Jun' is not a year",
    ),
    "fishing years named by their end": (HEADER + "1999/00,1,2\n2000/01,3,4\n", "fishing_year: end"),
    "no century": (HEADER + "00/01,1,2\n01/02,3,4\n", "fishing year without its century"),
    "a date": (workbook_of([CELLS[0], [datetime.date(2000, 1, 1), 1, 2]]), "'2000-01-01' is a date"),
    "a merged catch": (workbook_of(CELLS, [(2, 2, 2, 3)]), "line 2, column trawl: this cell is merged"),
    "a merged year, saved as text": ("year,fleet,t\n2000,trawl,1\n,longline,2\n", "where cells were merged"),
    "two groups": (TWO_GROUPS, "under 'Landings' and under 'Discards'"),
    "a factor that is not a flag": (HEADER + BODY.replace("1130", "1.13k"), "'1.13k' is not a number"),
    "a letter O": (HEADER + BODY.replace("1130", "113O"), "'113O' is not a number"),
    "two units": ("year,trawl (t),longline\n,kt,t\n" + BODY, "the unit is kt here, and t as well"),
    "an empty unit": (
        HEADER + ",kt,\n" + BODY,
        "not clear whether the values are in kt or in t",
    ),
    "a unit for one year": (HEADER + "2000,1,2\n2001*,3,4\n* in kg\n", "line 4: it is not clear"),
    "a unit for some years": ("Landings, in kg until 2000\n" + HEADER + BODY, "line 1: it is not clear"),
    "units halfway": (HEADER + "2000,1,2\n,kg,kg\n2001,3,4\n", "line 3: a row of units stands among"),
    "numbers of fish": ("year,trawl (thousands),longline\n" + BODY, "'thousands', which cannot be converted"),
    "thousands typed with points": (
        workbook_of([CELLS[0], [2000, "1.060", 430], [2001, 980, 490]]),
        "'1.060' could be 1.06 or 1060",
    ),
    "a unit at the top right": (",,(kt)\nfleet,2000,2001\ntrawl,1,2\nlongline,3,4\n", "not clear whether"),
    "a spoilt last row": (HEADER + BODY + "2002 (to date),7 (to date),\n", "'2002 (to date)' is not a year"),
    "a last row with a remark": (
        (HEADER + BODY + "2002,1,2,vessel,change,in,June\n").replace(",", " "),
        "line 4",
    ),
    "a footnote mark alone": (
        workbook_of([*CELLS[:2], [2001, 1130, Raised("", "1")]]),
        "'¹' is not a number",
    ),
    "shown in thousands": (
        workbook_of([["Landings (kt)"], *CELLS], formats={"B3": "#,##0,"}),
        "a number format",
    ),
    "an .RData": (gzip.compress(b"RDX3\nX\n\0\0\0\3\0\4\2\1\x90"), "an R data file (.RData)"),
    "an .rds": (gzip.compress(b"X\n\0\0\0\3\0\4\2\1\0\3\5\0"), "an R data file (.rds)"),
    "dput": ("structure(list(year = c(2000, 2001)))", "R code"),
    "a web page called .xls": ("<html><table><tr><td>year", "a web page"),
    "OpenDocument": (zipped("content.xml"), "an OpenDocument file"),
    "a zip": (zipped("landings.csv"), "a zip archive"),
    "any other binary": (b"\x07\x90\0\x81\xfe" * 50, "not a text file"),
    "a cut gzip": (gzip.compress((HEADER + BODY).encode())[:-9], "cannot be read as a compressed file"),
}


@pytest.mark.parametrize("form", REFUSED)
def test_refused_by_its_cause(form, write):
    content, cause = REFUSED[form]
    with pytest.raises(InputError, match=re.escape(cause)) as refusal:
        landings(write(content))
    assert "UTF-8" not in str(refusal.value)


@pytest.mark.parametrize(
    ("text", "kilograms"),
    [
        *(
            (text, 1000)
            for text in ("t", "Tonnes", "mt", "metric tons", "t, live weight", "t/yr", "x1000 kg")
        ),
        *(
            (text, 1e6)
            for text in ("kt", "000 t", "'000 tonnes", "10³ t", "10^3 t", "t x 1000", "tonnes ('000)")
        ),
        *((text, 453_592.37) for text in ("Mlb", "M lbs", "million pounds", "millions de livres")),
        ("short tons", 907.18474),
    ],
)
def test_spellings_of_units(text, kilograms):
    assert (as_unit(text).kind, as_unit(text).size) == ("weight", kilograms)


def test_what_the_user_settles_gets_no_note(write, warnings):
    assert landings(write(TWO_GROUPS), ignore=["discards"]) == CLEAN
    assert landings(write(HEADER + "1999/00,1060,430\n2000/01,1130,490\n"), fishing_year="end") == CLEAN
    extra = (
        "year,trawl,longline,gillnet\n1998,x,1,1\n1999,1,1,1\n2000,1060,430,1\n2001,1130,490,1\nTotal,1,1,1\n"
    )
    assert landings(write(extra), ignore=["gillnet", "1990-1999", "Total"]) == CLEAN
    assert index(write("year,RV (kt)\n2000,0.5\n"), convert_to="kt") == {2000: 0.5}
    assert not warnings
    with pytest.raises(InputError, match=r"no column or row 'gilnet'\. Did you mean 'gillnet'"):
        landings(write(extra), ignore=["gilnet"])


def test_only_what_no_reader_uses_is_named(write, warnings):
    table = source(write("year,RV,autumn,cv\n2000,1,2,0.1\n"))
    read_series(table, ["RV"], None)
    assert "nothing uses 'autumn', 'cv'." in warnings[0]
    read_series(table, ["autumn"], None)
    assert len(warnings) == 1 and "nothing uses 'cv'." in warnings[0]


def test_flagged_rows_belong_to_their_series(write, warnings):
    assert index(write("year,survey,value\n2000,RV,1\n2001,RV*,2\n2002,RV (new),3\n")) == {2000: 1, 2001: 2}
    assert "nothing uses 'RV (new)'" in warnings[1]
    found = index(write("survey,2000,2002*\nRV,1,2\n"))
    np.testing.assert_equal(found, {2000: 1, 2001: np.nan, 2002: 2})


def test_a_survey_under_another_name_is_named(write):
    with pytest.raises(InputError, match=r"no values for 'survey'\. The table has RV\. Use the same name"):
        read_series(source(write("year,survey,value\n2000,RV,412.5\n2001,RV,380\n")), ["survey"], None)


def test_an_index_keeps_its_own_unit_unless_told(write, warnings):
    assert index(write("year,RV (kg/tow)\n2000,5\n")) == {2000: 5}
    assert not warnings
    assert index(write("year,RV (kt)\n2000,5\n")) == {2000: 5}
    assert "in kt, and were used as they stand" in warnings[0]
    mixed = write("year,RV,unit\n2000,500,t\n2001,0.6,kt\n")
    with pytest.raises(InputError, match="some values are in t, and some in kt"):
        index(mixed)
    assert index(mixed, convert_to="t") == {2000: 500, 2001: 600}


def test_tables_by_age(write, warnings):
    clean = [[[1, 2]], [[3, 4]]]
    merged = workbook_of(
        [["Year", "Age"], ["", 1, 2], [2000, 1, 2], [2001, 3, 4]], [(1, 1, 2, 1), (1, 2, 1, 3)]
    )
    assert weights(write(merged)) == clean
    by_sex = "Year,female,,male,\n,1,2,1,2\n2000,1,2,3,4\n2001,5,6,7,8\n"
    assert weights(write(by_sex), ["male", "female"]) == [[[3, 4], [1, 2]], [[7, 8], [5, 6]]]
    assert not warnings
    assert weights(write("year,1¹,2+*\n1999,0,0\n2000,1,2\n2001*,3,4\n", "longer.csv")) == clean
    assert "'1¹' (line 1)" in warnings[0] and "1999 left out" in warnings[1]
    lowestoft = write("Weights (g)\n1 4\n2000 2001\n1 2\n1\n1000 2000\n3000 4000\n")
    assert weights(lowestoft, convert_to="kg") == clean
    assert weights(lowestoft)[0] == [[1000, 2000]] and "in g, and were used as they stand" in warnings[-1]


def test_a_merged_name_is_given_to_each_of_its_rows(write):
    rows = [
        ["fleet", "year", "t"],
        ["trawl", 2000, 1060],
        ["", 2001, 1130],
        ["longline", 2000, 430],
        ["", 2001, 490],
    ]
    assert landings(write(workbook_of(rows, [(2, 1, 3, 1), (4, 1, 5, 1)]))) == CLEAN


def test_compressed_draws(write):
    write(samples.STD, "fit.std")
    assert draws(write(gzip.compress(samples.SYNTHESIS.encode()), "posteriors.sso.gz")).count == 2
    chain = draws(write(gzip.compress(samples.PSV), "fit.psv.gz"))
    assert chain.columns["log_B0"].tolist() == [4.0, 4.1, 3.9]


def test_a_small_file_cannot_unpack_beyond_the_limit(write):
    with pytest.raises(InputError, match="unpacks to more than"):
        read_unpacked(
            write(gzip.compress(bytes(input_limits.YAML_FILE_BYTES + 1))), None, input_limits.YAML_FILE_BYTES
        )


@pytest.mark.parametrize(
    "remark",
    [
        "Note: includes 100 t of research catch",
        "# 2001 includes 1000 t of unreported catch",
        "Note: trip limit of 5000 lb",
        "Note: 1 mt = 2205 lb",
        "Note: discards (kg) are not included",
        "Source : livres de bord",
        "Source: Smith KT (2019)",
        "# source: catch_kg.csv / 1000",
        "# index is mean weight per tow in kg",
        "* trip limits are set in lb",
        "Value in pounds sterling is in Table 2",
        "Landings of the pound fishery",
        "# catch_lb * 0.000453592",
        "# Landings in kg, divided by 1000",
        "Sole in 7f, g",
        "Table 2(g) Landings",
        "Landings (t) and mean weight (kg)",
    ],
)
def test_a_unit_of_something_else_changes_nothing(remark, write):
    for text in (f"{remark}\n{HEADER}{BODY}", f"{HEADER}{BODY}{remark}\n"):
        assert landings(write(text)) == CLEAN


@pytest.mark.parametrize(
    ("remark", "tonnes"),
    [
        ("Landings of flounder in Division 3LNO (kt)", 1000),
        ("Table 3. Northern cod, in thousands of round tonnes, 1970-2020", 1000),
        ("# Landings (kt) by trawl and longline; mesh (mm)", 1000),
        ("Landings (tonnes in thousands)", 1000),
        ("Débarquements en milliers de tonnes", 1000),
        (",,Unit: kt", 1000),
        ("Landings (thousands of net pounds)", 0.45359237),
        ("Landings (M net lb)", 453.59237),
        ("All values are in kg", 0.001),
        ("Landings (kt) converted to round weight and including bycatch. Source: logbooks", 1000),
        ("Landings (t) and their value (thousands of dollars)", 1),
    ],
)
def test_a_title_that_gives_the_unit(remark, tonnes, write):
    found = landings(write(f"{remark}\n{HEADER}{BODY}"))
    assert found == {name: pytest.approx(np.multiply(values, tonnes)) for name, values in CLEAN.items()}


@pytest.mark.parametrize(
    "text",
    [
        "Landings in thousands of\ntonnes by gear\n" + HEADER + BODY,
        "Landings (thousands)\nyear,trawl (t),longline (t)\n" + BODY,
        HEADER + BODY + "Note: figures for 2001 are in kg\n",
        HEADER + "#,t,kt\n" + BODY,
        ",,Landings (kt)\n" + HEADER + IN_KT,
        HEADER + ",kt,\n" + BODY.replace("1060", "1.06").replace("1130", "1.13"),
    ],
)
def test_an_unclear_unit_is_refused_until_the_user_gives_it(text, write):
    with pytest.raises(InputError, match="with 'unit:' beside 'file:'"):
        landings(write(text))
    assert landings(write(text), unit="t") == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        "year,fleet,value,UOM\n2000,trawl,1060000,kg\n2001,trawl,1130,t\n2000,longline,430,t\n2001,longline,.49,kt\n",
        HEADER + ",thousand,thousand\n,tonnes,tonnes\n2000,1.06,.43\n2001,1.13,.49\n",
        HEADER + "Unit:,t,kt\n" + IN_KT,
        HEADER + "2000,1060,430\n2001 (kt),1.13,.49\n",
        "year,trawl,longline...000.t.\n" + IN_KT,
        "year,trawl,longlineKT\n" + IN_KT,
        "fleet,2000,2001\nLandings (kt),,\ntrawl,1.06,1.13\nPound-net,-,-\nlongline,.43,.49\n",
        "TAC (kt)," + HEADER + "NA,2000,1060,430\nNA,2001,1130,490\n",
        "year,Management unit,price_unit,trawl,longline\n2000,3Ps,lb,1060,430\n2001,3Ps,lb,1130,490\n",
        "year,port,trawl,longline\n2000,LB,1060,430\n2001,LB,1130,490\n",
        "year,trawl,,longline\n2000,1060,g,430\n2001,1130,h,490\n",
        "year,unit,trawl,longline\n2000,unique,1060,430\n2001,unique,1130,490\n",
        "year,basis,trawl,longline\n2000,calendar year,1060,430\n2001,fishing year,1130,490\n",
        "Financial year (Jul-Jun),trawl,longline,Total (%)\n" + BODY.replace("\n", ",100\n"),
    ],
)
def test_columns_that_are_or_only_look_like_units(text, write):
    assert landings(write(text)) == CLEAN


def test_ignored_years_are_the_model_s(write):
    path = write("year,RV\n1999/00,1\n2000/01,2\n2001/02,3\n")
    assert index(path, fishing_year="end", ignore=[2002]) == {2000: 1, 2001: 2}
