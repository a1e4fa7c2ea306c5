"""A result folder that a spreadsheet or an editor has touched gives the run's own values, or is refused."""

import csv
import io
import json
import re
import shutil

import pandas as pd
import pytest

import mse
from mse.report import page
from mse.scenario.overrides import parse_override
from tests.report.studies import awkward
from tests.studies import command, rescore
from tests.support import ROOT

RELEASED = ROOT / "tests" / "compatibility" / "format-1" / "results"
REUSED = RELEASED.with_name("results-reused-draws")
TABLES = ("performance", "objectives", "diagnostics")


def by_rows(change, **style):
    def edit(content):
        rows, text = list(csv.reader(io.StringIO(content.decode()))), io.StringIO()
        csv.writer(text, lineterminator="\n", **style).writerows(change(rows))
        return text.getvalue().encode()

    return edit


def by_cells(change, **style):
    return by_rows(lambda rows: [rows[0], *([change(cell) for cell in row] for row in rows[1:])], **style)


def spelled(yes, no):
    return by_cells(lambda cell: {"True": yes, "False": no}.get(cell, cell))


def numbers(change, **style):
    return by_cells(lambda cell: change(cell) if re.fullmatch(r"\d+\.\d+", cell) else cell, **style)


EDITS = {
    "TRUE": spelled("TRUE", "FALSE"),
    "VRAI": spelled("VRAI", "FAUX"),
    "1 and 0": spelled("1", "0"),
    "a verdict": lambda content: content.replace(b"False,", b"True,", 1),
    "too close to call": lambda content: content.replace(b"True\n", b"False\n", 1),
    "byte-order mark": lambda content: b"\xef\xbb\xbf" + content,
    "line ends": lambda content: content.replace(b"\n", b"\r\n"),
    "UTF-16": lambda content: content.decode().encode("utf-16"),
    "cp1252": lambda content: content.replace(b"f", "é".encode("cp1252")),
    "semicolons": numbers(lambda cell: cell.replace(".", ","), delimiter=";"),
    "15 digits": numbers(lambda cell: f"{float(cell):.15g}"),
    "rounded": numbers(lambda cell: str(round(float(cell), 2))),
    "reversed": by_rows(lambda rows: [rows[0], *rows[:0:-1]]),
    "R's row names": by_rows(
        lambda rows: [[n or "", *row] for n, row in enumerate(rows)], quoting=csv.QUOTE_ALL
    ),
    "a date": by_rows(lambda rows: [rows[0], [rows[1][0], "01-Mar", *rows[1][2:]], *rows[2:]]),
    "no apostrophe": lambda content: content.replace(b"'", b""),
    "last row lost": by_rows(lambda rows: rows[:-1]),
    "last digit lost": lambda content: content[:-2],
    "empty": lambda content: b"",
    "missing": None,
}


@pytest.fixture(scope="module")
def fresh(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fresh")
    return mse.run(awkward(folder), folder / "out", workers=1, report=False).folder


@pytest.fixture(params=["fresh", "released"])
def folder(request, fresh, tmp_path):
    return shutil.copytree(fresh if request.param == "fresh" else RELEASED, tmp_path / "out")


def changed(results):
    return [text for text in results.warnings if "was not used" in text]


@pytest.mark.parametrize("table", TABLES)
def test_whatever_is_done_to_a_table_the_values_are_the_runs_own(folder, table):
    before, path = mse.Results(folder), folder / f"{table}.csv"
    original = path.read_bytes()
    assert not changed(before)
    some = ("VRAI", "no apostrophe", "last row lost", "missing")  # to a checksum, all changes are alike
    for name in some if "checksums" in before.info else EDITS:
        edit = EDITS[name]
        if edit is None:
            path.unlink()
        elif path.write_bytes(content := edit(original)) and content == original:
            continue
        after = mse.Results(folder)
        pd.testing.assert_frame_equal(
            getattr(after, table), getattr(before, table), check_exact=True, obj=name
        )
        assert len(changed(after)) == 1 and path.name in changed(after)[0], name


def test_the_reports_verdict_stands_and_the_terminal_says_why(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "DRAWINGS", {})  # they take seconds
    path = shutil.copytree(RELEASED, tmp_path / "out") / "objectives.csv"
    path.write_bytes(EDITS["TRUE"](path.read_bytes()))
    finished = command("report", path.parent)
    assert finished.status == 0 and finished.out.count("objectives.csv: this file was changed") == 1
    assert "1 of 2 procedures meets" in path.with_name("report.html").read_text(encoding="utf-8")


def test_rescoring_takes_nothing_from_changed_tables_and_keeps_them(folder, tmp_path):
    setting = [parse_override("metrics.new={variable: ssb}")]
    untouched = rescore(folder, None, setting, tmp_path / "untouched")
    assert (untouched.folder / "diagnostics.csv").read_bytes() == (folder / "diagnostics.csv").read_bytes()
    for name in TABLES:
        (folder / f"{name}.csv").write_text("mine")
    assert len(changed(rescore(folder, None, setting))) == 3
    for name in (f"{name}.csv" for name in TABLES):
        assert (folder / name).read_bytes() == (untouched.folder / name).read_bytes()
        assert (folder / "kept-1" / name).read_text() == "mine"
    assert not changed(mse.Results(folder))


def test_the_first_releases_standard_errors_stay_its_own(tmp_path):
    """With draws reused this often, today's are smaller."""
    folder = shutil.copytree(REUSED, tmp_path / "out")
    stored = pd.read_csv(folder / "performance.csv")["se"]
    assert not changed(mse.Results(folder))
    (folder / "performance.csv").unlink()
    assert mse.Results(folder).performance["se"].tolist() == pytest.approx(stored.tolist(), rel=1e-12)
    today = rescore(folder, None, [parse_override("metrics.avgC.description=new")])
    assert today.performance["se"].tolist() != pytest.approx(stored.tolist(), rel=0.01)
    (folder / "performance.csv").unlink()
    assert mse.Results(folder).performance.equals(today.performance)


def test_another_machines_last_digit_is_no_change(tmp_path):
    path = shutil.copytree(RELEASED, tmp_path / "out") / "performance.csv"
    path.write_bytes(path.read_bytes().replace(b"23.262706820895367", b"23.26270682089537"))
    results = mse.Results(path.parent)
    assert not changed(results) and results.performance["se"][2] == 23.26270682089537


def test_a_changed_table_is_refused_without_the_replicates(folder):
    (folder / "objectives.csv").write_text("mine")
    min((folder / "replicates").iterdir()).unlink()
    with pytest.raises(mse.InputError, match=r"replicates: .*missing or damaged"):
        mse.Results(folder)


def without(*keys):
    def edit(content):
        inner = whole = json.loads(content)
        for key in keys[:-1]:
            inner = inner[key] if key else next(iter(inner.values()))
        del inner[keys[-1] or next(iter(inner))]
        return json.dumps(whole).encode()

    return edit


@pytest.mark.parametrize(
    ("name", "edits"),
    [
        (
            "run.json",
            [
                *map(without, ("format", "product", "sets", "scenario", "bytes", "warnings", "identity")),
                without("operating_models", "", "units"),
                without("procedures", ""),
                without("scenario", "projection", "replicates"),
                without("scenario", "metrics", "", "below"),
                lambda content: content.replace(b'"at_most": 0.', b'"at_most": 0.9'),
            ],
        ),
        (
            "descriptions.json",
            [
                without("procedures"),
                without("operating_models", ""),
                without("operating_models", "", "yield_curve"),
            ],
        ),
    ],
)
def test_a_damaged_json_file_gets_one_message(folder, name, edits):
    original = (folder / name).read_bytes()
    for edit in (*edits, lambda content: content[: len(content) // 2], lambda _: b"", lambda _: b"[1]"):
        (folder / name).write_bytes(edit(original))
        finished = command("report", folder)
        assert finished.status == 2 and name in finished.err and finished.err.count("\n") == 1


def test_an_editors_line_ends_and_indents_are_no_damage(folder):
    before, path = mse.Results(folder).info, folder / "run.json"
    path.write_text(json.dumps(before, indent=4), encoding="utf-8-sig", newline="\r\n")
    assert mse.Results(folder).info == before
