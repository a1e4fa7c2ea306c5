"""The examples in docs/procedures.md, docs/plugins.md, docs/tuning.md and docs/advice.md."""

import re
import shlex
from pathlib import Path

import mse
from tests.support import ROOT

NAMED = re.compile(r"# (\S+)\n")


def every_block(page):
    return re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


def blocks(page, language):
    return [text for kind, text in every_block(page) if kind == language and not NAMED.match(text)]


def follow(page, command):
    """Saves each block that starts with its path, runs each command, and returns all that was printed."""
    printed = ""
    for language, text in every_block(page):
        if named := NAMED.match(text):
            Path(named[1]).write_text(text, "utf-8")
        elif language == "sh":
            for line in text.splitlines():
                status, output = command(*shlex.split(line)[1:])
                assert status == 0, output
                printed += output
    return printed


def assert_all_fish(scenario, folder, rows):
    results = mse.run(scenario, folder, replicates=10, report=False)
    assert not {"failed", "fallback"} & set(results.diagnostics["event"])
    assert len(results.performance) == rows and (results.performance["value"] > 0).all()


def test_every_procedure_runs(command, scenario, tmp_path):
    assert "ramp" in follow("procedures.md", command)
    (tmp_path / "set.yaml").write_text("".join(blocks("procedures.md", "yaml")))
    metric = "metrics: {low: {variable: landings, statistic: minimum}}\nobjectives: {}"
    assert_all_fish(scenario(f"procedures: set.yaml\n{metric}"), tmp_path / "out", 10)


def test_every_plugin_runs(command, tmp_path):
    follow("plugins.md", command)
    assert_all_fish(tmp_path / "halibut" / "valued.yaml", tmp_path / "out", 2)


def test_every_tuning_runs(command):
    assert "Trade-off of avgC against pLRP" in follow("tuning.md", command)


def test_advice_is_as_shown(command):
    Path("observed.csv").write_text(*blocks("advice.md", "csv"))
    printed = follow("advice.md", command)
    assert blocks("advice.md", "text")[0] in printed and "central 95% of halibut (RECONSTRUCTED)" in printed
