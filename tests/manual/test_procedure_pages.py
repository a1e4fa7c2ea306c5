"""The examples in docs/procedures.md and docs/tuning.md."""

import re
import shlex
from pathlib import Path

import mse
from tests.support import ROOT


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text("utf-8"), re.S)


def test_every_procedure_runs(scenario, tmp_path):
    (tmp_path / "my_rules.py").write_text(*blocks("procedures.md", "python"))
    (tmp_path / "set.yaml").write_text("".join(blocks("procedures.md", "yaml")))
    metric = "metrics: {low: {python: my_rules.py:lowest_catch, better: higher}}\nobjectives: {}"
    results = mse.run(
        scenario(f"procedures: set.yaml\n{metric}"), tmp_path / "out", replicates=10, report=False
    )
    assert not {"failed", "fallback"} & set(results.diagnostics["event"])
    assert len(results.performance) == 9 and (results.performance["value"] > 0).all()


def test_every_command_runs(command):
    Path("observed.csv").write_text(*blocks("tuning.md", "csv"))
    printed = ""
    for line in "".join(blocks("tuning.md", "sh")).splitlines():
        words = [ROOT / word if word.startswith("scenarios/") else word for word in shlex.split(line)[1:]]
        status, output = command(*words)
        assert status == 0, output
        printed += output
    assert blocks("tuning.md", "text")[0] in printed and "central 95% of halibut (RECONSTRUCTED)" in printed
