"""Runs the examples of the manual's general pages. Pages on one package are run by that package's tests."""

import re
import shlex
from pathlib import Path

import pytest

from tests.studies import command
from tests.support import ROOT

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("operating_models/*/README.md")]


@pytest.mark.parametrize("page", ["tutorial", "scenarios", "model", "metrics", "results", "clusters"])
def test_examples_run(page, tmp_path, monkeypatch):
    """A block whose first line is a comment with a path is that file."""
    monkeypatch.chdir(tmp_path)
    if page != "tutorial":
        command("init", "my-study")
    ran = 0
    for language, text in BLOCK.findall((ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8")):
        if named := re.match(r"# (\S+)\n", text):
            Path(named[1]).parent.mkdir(exist_ok=True)
            Path(named[1]).write_text(text, encoding="utf-8")
            continue
        ran += 1
        if language == "python":
            exec(text, {})
            continue
        for line in text.splitlines():
            finished = command(*shlex.split(line)[1:])
            assert finished.status == 0, finished.err
    assert ran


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
