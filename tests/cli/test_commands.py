import hashlib
import json
import subprocess
import sys

import pandas as pd
import pytest

import mse
from tests.studies import HALIBUT, command, write_study
from tests.support import ROOT


def test_run_prints_the_table_and_writes_the_contracted_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    finished = command("run", HALIBUT, "--replicates", 8, "--seed", 3, "--no-report")
    assert finished.status == 0
    assert "RECONSTRUCTED" in finished.out
    assert "NOT MET" in next(line for line in finished.out.splitlines() if line.startswith("conF"))
    assert "Simulated 144 of 144" in finished.err
    assert "\x1b" not in finished.out + finished.err
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["halibut"]
    folder = tmp_path / "results" / "halibut"
    performance, trajectories = (
        pd.read_csv(folder / "performance.csv"),
        pd.read_parquet(folder / "trajectories"),
    )
    assert list(performance.columns) == ["operating_model", "procedure", "metric", "value", "se"]
    assert (len(performance), len(trajectories)) == (18 * 11, 18 * 8 * 28)
    assert {"operating_model", "procedure", "year", "ssb", "tac", "landings", "dead_discards"} < set(
        trajectories.columns
    )
    assert sorted(set(trajectories["replicate"])) == list(range(1, 9))
    manifest = json.loads((folder / "run.json").read_bytes())
    assert (manifest["format"], manifest["seed"], len(manifest["scenario"]["procedures"])) == (1, 3, 18)
    assert manifest["inputs"][str(HALIBUT)] == hashlib.sha256(HALIBUT.read_bytes()).hexdigest()


def test_check_summarises_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    finished = command("check", HALIBUT)
    assert finished.status == 0
    assert "Procedures (18)" in finished.out
    assert "reconstructed" in finished.out
    assert "Warning" not in finished.out
    assert len(json.loads(command("check", HALIBUT, "--resolved").out)["procedures"]) == 18
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("source", [HALIBUT, ROOT / "operating_models" / "halibut"])
def test_refpoints_gives_posterior_intervals(source, tmp_path):
    finished = command("refpoints", source, "--out", tmp_path / "points.csv")
    rows = {line.split()[0]: line.split()[1:] for line in finished.out.splitlines()[3:] if line}
    b0 = pd.read_csv(ROOT / "operating_models" / "halibut" / "draws.csv")["B0"]
    assert rows["B0"] == [f"{value:,.0f}" for value in b0.quantile([0.5, 0.025, 0.975])]
    assert {"MSY", "Bmsy", "Umsy", "HSfix_at_msy", "HSrand_at_msy"} < set(rows)
    assert "RECONSTRUCTED" in finished.out
    assert (
        pd.read_csv(tmp_path / "points.csv").query("reference_point == 'B0'")["value"].tolist() == b0.tolist()
    )


def test_one_scenario_of_a_batch_failing_does_not_stop_the_others(tmp_path):
    studies = [
        write_study(tmp_path / "a", name="bad", projection={"yeers": 1}),
        write_study(tmp_path / "b", name="../good"),
        write_study(tmp_path / "c", name="good"),
    ]
    finished = command("run", *studies, "--out", tmp_path / "batch", "--no-report")
    assert finished.status == 2
    assert "also writes to" in finished.err
    assert [path.name for path in (tmp_path / "batch").iterdir()] == ["good"]
    assert mse.Results(tmp_path / "batch" / "good").info["name"] == "../good"


def test_a_shortfall_is_shown(tmp_path):
    study = write_study(tmp_path, procedures={"[bold]greedy": {"rule": {"constant_catch": 20000}}})
    finished = command("run", study, "--out", tmp_path / "out", "--no-report")
    assert (
        "[bold]greedy in stock: the stock could not supply the TAC, and the catch was cut in 100% of years"
        in finished.out
    )


def test_help_imports_nothing_heavy():
    script = (
        "import sys, mse.cli\ntry: mse.cli.main(['--help'])\n"
        "finally: print(sorted({'numpy', 'numba', 'pydantic'} & set(sys.modules)))"
    )
    assert subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT
    ).stdout.endswith("[]\n")
