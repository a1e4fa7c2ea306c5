import csv
import re

import docx
import openpyxl
import pytest

from mse.report import exports
from mse.report.drawing.selection import Selection
from mse.report.study import Study
from tests.report.studies import METRIC, NAMES

SHOWN = [name.replace("\x07", "\ufffd") for name in NAMES]


@pytest.fixture(scope="module")
def folder(odd):
    return odd.folder / "exports" / "en"


def test_no_name_reaches_a_path(odd, folder):
    tables = ("answer", "performance", "standard-errors", "differences", "factor-effects", "definitions")
    expected = {f"{name}.csv" for name in tables} | {
        f"tables.{form}" for form in ("xlsx", "docx", "md", "tex")
    }
    assert {path.name for path in folder.iterdir()} == expected
    assert {path.name for path in odd.folder.parent.iterdir()} == {
        "out",
        "study.yaml",
        "model.yaml",
        "plugins.py",
    }


def test_excel_keeps_numbers_as_numbers_and_names_as_text(odd, folder):
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    for sheet, stored in (("Performance", odd.table()), ("Standard errors", odd.table("se"))):
        headings, *rows = book[sheet].values
        rows = [dict(zip(headings, row, strict=True)) for row in rows if row[0] == "=poor"]
        assert [row["Procedure"] for row in rows][:7] == SHOWN
        numbers = [float("nan") if row["catch (t)"] is None else row["catch (t)"] for row in rows]
        assert numbers == pytest.approx(stored.loc["=poor", "catch"].tolist(), rel=1e-14, nan_ok=True)
        assert [row["Notes"] for row in rows][8:10] == ["sees the truth", "failed to run"]
    assert book["Warnings"]["A2"].value.startswith("Illustrative")


def test_csv_has_every_digit_and_no_formula(odd, folder):
    with (folder / "differences.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["Operating model"] == "'=poor"]
    stored = odd.differences(NAMES[1]).query("operating_model == '=poor' and metric == 'catch'")
    stored = stored[stored["procedure"] != NAMES[1]]
    assert [float(row["catch (t)"]) for row in rows] == stored["difference"].tolist()
    assert [float(row["catch: ± (95%)"]) for row in rows] == pytest.approx((1.959964 * stored["se"]).tolist())
    assert {row["Baseline"] for row in rows} == {"'=1+1"}


def test_french_csv_has_semicolons_and_decimal_commas(halibut):
    files = exports.WRITERS["csv"](exports.gather(Selection(Study(halibut._stored, "fr")), "NoFish"))
    rows = list(csv.DictReader(files["performance.csv"].decode("utf-8-sig").splitlines(), delimiter=";"))
    assert [row["avgC (t)"] for row in rows] == [repr(x).replace(".", ",") for x in halibut.table()["avgC"]]
    assert rows[1]["Procédure de gestion"] == "conF_0.14_15"
    assert rows[1]["Modèle opérationnel"] == "halibut (reconstitué)"


def test_word_has_the_names_and_rounded_figures(odd, folder):
    file = docx.Document(folder / "tables.docx")
    headings, *rows = ([cell.text for cell in row.cells] for row in file.tables[1].rows)
    assert [row[0] for row in rows[:7]] == SHOWN and headings[2] == f"{METRIC} (probability)"
    assert rows[6][3] == f"{odd.table().loc[('reference', NAMES[6]), 'catch']:,.0f}"
    assert file.paragraphs[1].text.startswith("Warning: Illustrative")


def test_markdown_parses_back_to_the_names(folder):
    parser = pytest.importorskip("markdown_it").MarkdownIt("commonmark", {"html": True}).enable("table")
    tokens = parser.parse((folder / "tables.md").read_text(encoding="utf-8"))
    inline = [token.children for token in tokens if token.type == "inline"]
    assert {child.type for children in inline for child in children} == {"text"}
    assert set(SHOWN) <= {"".join(child.content for child in children) for children in inline}
    assert not any(token.type == "html_block" for token in tokens)


def test_latex_escapes_every_special_character(folder):
    text = (folder / "tables.tex").read_text(encoding="utf-8")
    for expected in (r"50\%\_", r"\$x\textasciicircum{}\$", r"a\textbar{}b", r"\textbackslash{}\{\#\&"):
        assert expected in text
    for table in re.findall(r"\\toprule\n(.*?)\\bottomrule", text, re.DOTALL):
        rows = [line for line in table.splitlines() if line.endswith(r"\\")]
        assert len({len(re.findall(r"(?<!\\)&", row)) for row in rows}) == 1
        assert not re.search(r"(?<!\\)[%#_^]", table)
