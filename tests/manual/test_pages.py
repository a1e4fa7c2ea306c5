"""Runs the examples of the manual's general pages. Pages on one package are run by that package's tests."""

import re
import shlex
from pathlib import Path

import pytest

import mse
from tests.compatibility import interface
from tests.studies import assert_same_results, command
from tests.support import ROOT

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("operating_models/*/README.md")]


def blocks(page):
    return BLOCK.findall((ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8"))


def saved(text):
    """A block whose first line is a comment with a path is that file."""
    if named := re.match(r"# (\S+)\n", text):
        Path(named[1]).parent.mkdir(exist_ok=True)
        Path(named[1]).write_text(text, encoding="utf-8")
    return bool(named)


@pytest.mark.parametrize(
    "page", ["tutorial", "concepts", "scenarios", "model", "structure", "metrics", "results", "clusters"]
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if page != "tutorial":
        command("init", "my-study")
    ran = 0
    for language, text in blocks(page):
        if saved(text):
            continue
        ran += 1
        if language == "python":
            exec(text, {})
            continue
        for line in text.splitlines():
            finished = command(*shlex.split(line)[1:])
            assert finished.status == 0, finished.err
    assert ran


def test_the_tutorial_can_be_followed_from_python_alone(tmp_path, monkeypatch, capfd):
    """With the tutorial's model and no command, the Python page gives the tutorial's results."""
    monkeypatch.chdir(tmp_path)
    for _, text in blocks("tutorial"):
        saved(text)
    Path("hake/scenario.yaml").rename("hake/kept aside.yaml")
    printed = []
    notebook = {"__name__": "__main__", "print": lambda *values: printed.append(" ".join(map(str, values)))}
    for text in (text for language, text in blocks("python") if language == "python"):
        exec(text, notebook)
    assert capfd.readouterr() == ("", "")
    assert Path("results/hake/report.html").is_file()
    assert any("illustrative" in text and "is valid" in text and "Warning" in text for text in printed)
    assert command("run", "hake/kept aside.yaml", "--out", "by command", "--no-report").status == 0
    assert_same_results(notebook["hake"], mse.Results("by command"))
    assert notebook["mine"].table().notna().all(axis=None) and notebook["tuning"].procedures


def test_the_python_page_names_everything_public():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    members = re.findall(r"^python .*\(\)\.(\w+)$", "\n".join(interface.pinned()), re.MULTILINE)
    assert members and not [name for name in members if f"`{name}" not in page]
    assert not [name for name in mse.__all__ if f"mse.{name}" not in page]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], (
                anchor
            )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_repositorys_files_that_a_page_names_exist(page):
    packages = "|".join(path.parent.name for path in ROOT.glob("mse/*/__init__.py"))
    text = page.read_text(encoding="utf-8")
    named = re.findall(r"`((?:mse|tests|docs|validation|benchmarks)/[\w./-]*)`", text)
    named += [
        name.replace(".", "/") + ("/__main__.py" if (ROOT / name.replace(".", "/")).is_dir() else ".py")
        for name in re.findall(r"python -m ((?:tests|validation|benchmarks)\.[a-z_.]+)", text)
    ]
    assert not [name for name in named if not (ROOT / name).exists()]
    modules = re.findall(rf"`((?:{packages})/[\w/]+\.py)`", text)
    assert not [name for name in modules if not ((ROOT / "mse" / name).exists() or (ROOT / name).exists())]
