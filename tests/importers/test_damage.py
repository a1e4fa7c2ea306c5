"""A damaged report gives a clear error, a stored warning or the same model: never a silently different one."""

import random
import shutil

import pytest

from mse.core.errors import InputError
from tests.importers.support import Loaded, import_ss3, worst
from tests.importers.synthesis import report
from tests.importers.synthesis_stock import Stock

STOCKS = {"3.30": Stock(), "3.24": Stock(version="3.24", pope=True, releases=False, sexes=1)}
WORDS = (
    "nan",
    "-1.#IND",
    "inf",
    "1e999",
    "1e90",
    "-5",
    "0",
    "x",
    "_",
    "1,5",
    "99999999999",
    "\0",
    "",
    "\n\n",
    "1 1",
)


def cut(lines, generator):
    text = "\n".join(lines)
    return text[: generator.randrange(len(text))]


def cut_at_a_line(lines, generator):
    return "\n".join([*lines[: generator.randrange(len(lines))], ""])


def lose_lines(lines, generator):
    start = generator.randrange(len(lines))
    return "\n".join(lines[:start] + lines[start + generator.choice([1, 1, 2, 20]) :])


def repeat_a_line(lines, generator):
    start = generator.randrange(len(lines))
    return "\n".join(lines[: start + 1] + lines[start:])


def change_a_word(lines, generator):
    # Sections are chosen alike, or the long ones would take nearly every change.
    sections = "\n".join(lines).split("\n\n")
    chosen = generator.randrange(len(sections))
    rows = sections[chosen].split("\n")
    row = generator.randrange(len(rows))
    words = rows[row].split(" ")
    words[generator.randrange(len(words))] = generator.choice(WORDS)
    rows[row] = " ".join(words)
    sections[chosen] = "\n".join(rows)
    return "\n\n".join(sections)


def outcome(folder, text):
    """The stored warnings, and what must not change without one."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "Report.sso").write_text(text, encoding="utf-8")
    imported = import_ss3(folder, folder / "out")
    model = Loaded(folder / "out")
    points = {each.label[:4]: each.ours for each in imported.comparisons["Best fit"]}
    values = [*model.history("ssb")[0], points["SSB0"], points["MSY"], *model.next_year("ssb")]
    return set(imported.warnings), values


@pytest.fixture(scope="module", params=STOCKS)
def sound(request, tmp_path_factory):
    text = report(STOCKS[request.param])
    return text, *outcome(tmp_path_factory.mktemp("sound"), text)


def check(folder, sound, damage, seeds):
    """Returns how many were refused."""
    text, warnings, values = sound
    refused = 0
    for seed in seeds:
        try:
            warned, found = outcome(folder, damage(text.split("\n"), random.Random(seed)))
        except InputError as error:
            assert "Report.sso" in str(error), seed
            assert not (folder / "out").exists(), seed
            refused += 1
        else:
            assert warned - warnings or worst(found, values) < 0.005, seed
    return refused


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("damage", [cut, cut_at_a_line, lose_lines, repeat_a_line, change_a_word])
def test_damage_is_never_silent(tmp_path, sound, damage):
    refused = check(tmp_path, sound, damage, range(20 if damage in (cut, cut_at_a_line) else 6))
    assert refused >= {cut: 18, cut_at_a_line: 18, lose_lines: 1}.get(damage, 0)
