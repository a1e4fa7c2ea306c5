"""Each plug-in has the modules that lie beside it, wherever it runs."""

import shutil
import sys
import types

import pytest
from distributed import Client

import mse
from mse.compute.workers import Workers
from mse.core.progress import Progress
from mse.engine.runner import run_scenario
from mse.scenario.load import load_scenario
from tests.independent.eight_ages import run, values, write

RULE = (
    "import numpy as np\n{top}\ndef tac(seen):\n    {inside}\n    return np.full(seen.replicates, {amount})\n"
)
WAYS = {
    "at the top": ("import settings", "pass", "settings.TAC"),
    "in the function": ("", "from settings import TAC", "TAC"),
    "through another": ("import middle", "pass", "middle.settings.TAC"),
    "in a package": ("import tools.inner", "pass", "tools.inner.TAC"),
    "in a plain folder": ("from plain import amounts", "pass", "amounts.TAC"),
    "by name": ("import importlib\nown = importlib.import_module('settings')", "pass", "own.TAC"),
}
KEYS = {
    "procedures": {name: {"python": f"{name}/rule.py:tac"} for name in ("low", "high")},
    "metrics": {"tac": {"variable": "tac"}},
}


def files(way, high=900):
    top, inside, amount = WAYS[way]
    texts = {"rule.py": RULE.format(top=top, inside=inside, amount=amount), "middle.py": "import settings"}
    texts |= {"tools/__init__.py": "", "tools/inner.py": "from .amounts import TAC"}
    texts |= dict.fromkeys(["settings.py", "tools/amounts.py", "plain/amounts.py"], "TAC = AMOUNT")
    return {
        f"{folder}/{name}": text.replace("AMOUNT", str(tac))
        for folder, tac in (("low", 300), ("high", high))
        for name, text in texts.items()
    }


@pytest.mark.parametrize("way", WAYS)
def test_two_plug_ins_keep_their_own_helpers(tmp_path, way):
    assert values(run(tmp_path, files=files(way), **KEYS))["tac"].tolist() == [300, 900]
    assert "settings" not in sys.modules


def test_an_edited_helper_is_read_again_and_listed_among_the_inputs(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "settings", types.SimpleNamespace(TAC=1))
    run(tmp_path, files=files("at the top"), **KEYS)
    results = run(tmp_path, files=files("at the top", high=800), **KEYS)
    assert values(results)["tac"].tolist() == [300, 800]
    assert str(tmp_path / "high" / "settings.py") in results.info["inputs"]


def test_helpers_reach_a_worker_that_lacks_the_files(tmp_path):
    scenario = load_scenario(write(tmp_path / "study", files=files("in a package"), **KEYS))
    shutil.rmtree(tmp_path / "study")
    local = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with Client(**local) as client, Workers(None, client) as pool:
        results = mse.Results(run_scenario(scenario, tmp_path / "out", pool, Progress()))
    assert values(results)["tac"].tolist() == [300, 900]


def test_a_helper_can_be_asked_for_by_its_plain_name(tmp_path):
    rule = RULE.format(
        top="import importlib, pickle\nimport fitted_parts\nFIT = pickle.loads(b'cfitted_parts\\nFit\\n.')",
        inside="assert importlib.import_module('fitted_parts').Fit is FIT",
        amount="FIT.tac",
    )
    files = {"rule.py": rule, "fitted_parts.py": "class Fit:\n    tac = 400", "numpy.py": "raise SystemExit"}
    results = run(
        tmp_path, files=files, procedures={"own": {"python": "rule.py:tac"}}, metrics=KEYS["metrics"]
    )
    assert values(results)["tac"].tolist() == [400]
