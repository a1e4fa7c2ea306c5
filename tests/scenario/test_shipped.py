"""The shipped scenarios answer their questions as their papers lead one to expect, and the docs' examples run."""

import re
import shlex

import numpy as np
import pytest
from ruamel.yaml import YAML

import mse
from mse.cli import main
from mse.core.exchange import Advice
from mse.models.load import load_model
from mse.scenario.load import load_scenario
from tests.models.support import COD, build, project, start, table
from tests.support import ROOT


def run(name, tmp_path):
    path = ROOT / "scenarios" / f"{name}.yaml"
    assert {model.spec.status for model in load_scenario(path, []).models.values()} == {"illustrative"}
    results = mse.run(path, tmp_path / "out", replicates=48, workers=1, report=False)
    return results.table()


def test_3ps_does_worse_the_longer_condition_stays_poor(tmp_path):
    unfished = run("cod-3ps", tmp_path).xs("no_fishing", level="procedure")
    assert unfished.loc["constant_M", "M"] == pytest.approx(0.3)
    order = ["condition_stays_poor", "condition_recovers", "constant_M"]
    assert unfished["final_SSB"].sort_values().index.tolist() == order


def test_5z_does_worse_with_a_higher_m_and_with_misattributed_catch(tmp_path):
    ssb = run("cod-5z", tmp_path).xs("last_TAC", level="procedure")["final_SSB"]
    assert ssb["higher_M_misattributed"] < ssb["higher_M_reported"] < ssb["process_error_misattributed"]
    assert ssb["process_error_misattributed"] < ssb["process_error_reported"]


def test_the_5z_history_takes_the_papers_catches():
    block = start(load_model(ROOT / "operating_models" / "cod-5z"), 48)
    np.testing.assert_allclose(block.history("landings")[:, [0, 29, 45]], [[14378, 1968, 361]] * 48)
    np.testing.assert_allclose(block.history("reported_landings")[:, 29], 1222 + 513)
    assert not block.history("shortfall").any()


def test_shrimp_capacity_responds_as_in_the_papers_sensitivity_test(tmp_path):
    capacity = run("shrimp", tmp_path).xs("no_fishing", level="procedure").filter(like="capacity")
    for nao in ("-1", "0", "+1"):
        assert capacity.loc[f"predators+300%_NAO{nao}", "capacity[SFA6]"] == 0
    doubled = capacity.loc["predators+100%_NAO+1"] / capacity.loc["predators+0%_NAO+1"]
    assert (
        doubled["capacity[SFA6]"]
        < doubled["capacity[SFA7]"]
        < doubled["capacity[SFA5]"]
        < doubled["capacity[SFA4]"]
    )
    assert (capacity.loc["predators+0%_NAO-1"] < 0.8 * capacity.loc["predators+0%_NAO+1"]).all()


def test_each_input_control_gives_up_something(tmp_path):
    results = mse.run(ROOT / "scenarios" / "input-controls.yaml", tmp_path / "out", workers=1, report=False)
    table = results.table().loc["two-grounds"]
    assert not results.warnings and results.diagnostics.empty
    assert table["pHealthy"].idxmax() == table["AAV"].idxmax() == table["earlyC"].idxmin() == "survey_TAC"
    assert table["AAV"].idxmin() == "effort_limit"
    assert (
        table["avgC"].idxmax() == table["discards"].idxmin() == table["pHealthy"].idxmin() == "nursery_closed"
    )
    # The closed ground is a quarter of the range, and its effort moves to the rest.
    efforts = table.loc["nursery_closed", ["effort", "effort[inshore]", "effort[offshore]"]]
    assert efforts.tolist() == pytest.approx([1, 0, 4 / 3])


def examples(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    found = re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)
    assert found
    return found


def ssb_of(model, *tacs):
    return project(start(model, 4), *tacs).series("ssb")


@pytest.mark.parametrize("text", examples("state-space.md", "yaml"), ids=lambda text: text[:12])
def test_documented_processes(tmp_path, text):
    model = build(
        tmp_path, COD, YAML(typ="safe").load(text), condition=table(2001, np.linspace(0.2, 0.4, 10))
    )
    assert np.isfinite(ssb := ssb_of(model, 100)).all()
    assert (ssb[0] != ssb[1]).any() == ("compositions" not in text)
    if "compositions" in text:
        exec(examples("state-space.md", "python")[0], names := {})
        run = start(model, 4).begin()
        run.advance([Advice(names["spare_the_young"](run.observe()[0], 100))])
        assert ((run.observe()[0].last_tac > 50) & (run.observe()[0].last_tac < 90)).all()
        assert [each.values.shape[2] for each in run.observe()[0].compositions.values()] == [6, 6, 15]


@pytest.mark.parametrize("text", examples("spatial.md", "yaml"), ids=["one stock", "patches"])
def test_documented_spatial_models(tmp_path, text):
    tables = {
        "draws": "r,K\n0.3,1000\n0.4,800\n",
        "index": table(2001, [9, 8, 8.5]),
        "landings": table(2001, [50, 60, 40]),
        "patches": "patch,area,size,r,beta\na,north,100,1.5,-5e-4\nb,south,300,0.4,-5e-5\nc,north,50,0.6,-1e-4\n",
        "cod": "year,north,south\n2001,100,300\n2002,120,350\n2003,90,400\n",
        "landings_by_area": "year,north,south\n2001,10,20\n2002,30,5\n2003,20,10\n",
    }
    assert (ssb_of(build(tmp_path, YAML(typ="safe").load(text), **tables)) > 0).all()


def test_documented_forecast(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    arguments = shlex.split(examples("state-space.md", "sh")[0])[1:]
    with pytest.raises(SystemExit, match="0"):
        main([*arguments[:-1], str(tmp_path / arguments[-1])])
    assert len((tmp_path / "forecast.csv").read_text(encoding="utf-8").splitlines()) == 6
