import base64
import html
import re
import shlex
import subprocess
import sys

import pytest

import mse
from mse.report import meeting_pack
from tests.studies import command, run_study, write_study
from tests.support import ROOT


def text_of(folder):
    return html.unescape((folder / "report.html").read_text(encoding="utf-8"))


def test_a_french_run_without_trajectories_still_has_its_report(tmp_path):
    study = write_study(
        tmp_path, projection={"years": 6, "replicates": 1, "store": "none", "deterministic": True}
    )
    finished = command("run", study, "--out", tmp_path / "out", "--language", "fr", "--workers", 1)
    assert finished.status == 0 and "report.html" in finished.out
    page = text_of(tmp_path / "out")
    assert '<html lang="fr">' in page and "aucun objectif" in page and "simulation est déterministe" in page
    assert "n’a conservé aucune trajectoire" in page
    drawings = [base64.b64decode(each).decode() for each in re.findall(r"svg\+xml;base64,([^\"]*)", page)]
    assert len(drawings) == 3 and ">0,2<" in drawings[-1]


def test_a_run_where_every_procedure_failed_has_a_report(tmp_path):
    (tmp_path / "plugins.py").write_text("def broken(observations):\n    raise KeyError('<gone>')\n")
    keys = {
        "procedures": {"only": {"python": "plugins.py:broken"}},
        "objectives": {"a": {"metric": "low", "at_most": 0.1}},
    }
    page = text_of(mse.run(write_study(tmp_path, **keys), tmp_path / "out").folder)
    assert "No procedure meets every objective." in page and "KeyError: '<gone>'" in page


def test_a_fault_in_the_report_does_not_lose_the_results(tmp_path, monkeypatch):
    monkeypatch.setattr(meeting_pack.page, "render", lambda *_: 1 / 0)
    with pytest.warns(UserWarning, match="results are stored.*ZeroDivisionError"):
        finished = command("run", write_study(tmp_path), "--out", tmp_path / "out", "--workers", 1)
    assert finished.status == 1 and "steady" in finished.out
    assert len(mse.Results(tmp_path / "out").performance) == 4


def test_an_unknown_language_is_refused_before_simulating(tmp_path):
    with pytest.raises(mse.InputError, match="unknown language"):
        mse.run(write_study(tmp_path), tmp_path / "out", language="french")
    assert not (tmp_path / "out").exists()


def test_no_report_imports_no_drawing_library(tmp_path):
    script = (
        "import sys, mse; mse.run(sys.argv[1], sys.argv[2], report=False, workers=1);"
        "print([name for name in ('matplotlib', 'mse.report.page', 'babel', 'openpyxl', 'docx') "
        "if name in sys.modules])"
    )
    arguments = [sys.executable, "-c", script, write_study(tmp_path), tmp_path / "out"]
    assert (
        subprocess.run(arguments, cwd=ROOT, capture_output=True, text=True, check=True).stdout.strip() == "[]"
    )


def test_another_runs_folder_is_refused(tmp_path, odd):
    results = run_study(tmp_path)
    assert "another run's results" in command("report", results.folder, "--out", odd.folder).err


def test_results_display_as_a_table_in_a_notebook(odd):
    shown = odd._repr_html_()
    assert "<script" not in shown and "&lt;script&gt;alert(1)" in shown and "<td>200</td>" in shown
    assert "is illustrative" in shown and "perfect sees the truth" in shown


def test_the_documented_examples_run(tmp_path, monkeypatch):
    """On the small model, under the halibut's names."""
    monkeypatch.chdir(tmp_path)
    names = ("conF_0.14_15", "HSfix_rampedFmsy_sl81_rel170", "HSfix_artic1.2Fmsy_sl81_rel170")
    keys = {
        "procedures": {name: {"rule": {"constant_catch": 300 * (n + 1)}} for n, name in enumerate(names)},
        "metrics": {"pLRP": {"variable": "ssb", "below": 5300}},
        "projection": {"years": 6, "replicates": 5},
    }
    mse.run(write_study(tmp_path, **keys), "results/halibut", report=False)
    blocks = re.findall(
        r"```(\w+)\n(.*?)```", (ROOT / "docs" / "report.md").read_text(encoding="utf-8"), re.DOTALL
    )
    code = {kind: "".join(text for each, text in blocks if each == kind) for kind in ("yaml", "python", "sh")}
    (tmp_path / "meeting.yaml").write_text(code["yaml"])
    (tmp_path / "docs" / "images").mkdir(parents=True)
    exec(code["python"], {})
    assert (tmp_path / "docs/images/halibut.png").read_bytes().startswith(b"\x89PNG")
    (line,) = (line for line in code["sh"].splitlines() if "meeting.yaml" in line)
    assert command(*shlex.split(line)[1:], "--export", "png,svg,pdf", "--procedure", names[0]).status == 0
    assert list(mse.Results("results/meeting").table()) == ["pLRP", "lowestTAC"]
    for form, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        assert (tmp_path / f"results/meeting/exports/en/kobe.{form}").read_bytes().startswith(start)
