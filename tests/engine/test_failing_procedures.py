"""In a whole run, a procedure that goes wrong is reported and touches no other, whatever the blocks."""

import pytest

import mse

RULES = """
import numpy as np

def sometimes(seen):
    if (seen.indices["HSfix"][:, 35] > np.array(THRESHOLD)).any():
        raise RuntimeError("these replicates always fail")
    return seen.last_tac * 0.9

def never(seen):
    return seen.no_such_thing

def nothing(seen):
    return seen.last_tac * np.nan

def shapeless(seen):
    return 4000
"""
SOUND = "projection: {years: 28, replicates: 6}\nprocedures:\n  sound: {rule: {constant_catch: 2000}}\n"


@pytest.mark.parametrize("block_size", [1, 6])
def test_failures_in_a_run(command, scenario, tmp_path, block_size):
    alone = mse.run(scenario(SOUND), "alone", report=False)
    index = alone.history("index_HSfix").query("year == 2005")["index_HSfix"]
    (tmp_path / "rules.py").write_text(RULES.replace("THRESHOLD", str(sorted(index)[3])))
    others = "".join(
        f"  {name}: {{python: rules.py:{name}}}\n" for name in ("sometimes", "never", "nothing", "shapeless")
    )
    options = ["--out", "out", "--no-report", "--set", f"projection.block_size={block_size}"]
    status, printed = command("run", scenario(SOUND + others), *options)
    results = mse.Results("out")
    assert status == 1 and set(results.info["failures"]["halibut"]) == {"never", "nothing", "shapeless"}
    assert "return seen.no_such_thing" in printed and "these replicates always fail" in printed
    fallback = results.diagnostics.query("event == 'fallback'")
    assert fallback[["procedure", "share_of_years", "replicates"]].to_numpy().tolist() == [
        ["sometimes", 2 / 6, 2]
    ]
    assert results.performance.query("procedure == 'sound'").equals(alone.performance)
    assert results.performance.query("procedure == 'never'")["value"].isna().all()
