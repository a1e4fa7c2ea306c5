"""Users' tables from the command line to the result: the clean table's numbers, and a word on what was done."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mse
from mse.core.errors import InputError
from mse.core.inputs import logging_inputs
from tests import studies
from tests.readers.published import Raised, workbook_of
from tests.studies import command

ACROSS = "year,2022,2023,2024,2025\nsurvey,210,205,190,90\nlandings,2310,2340,2570,2500\ntac,,,2600,2550\n"


@pytest.fixture
def starter(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command("init", ".")
    return tmp_path / "operating_models" / "starter"


def advise(text, options=""):
    Path("data.csv").write_text(text, encoding="utf-8")
    data = f"{{file: data.csv, {options}}}"
    finished = command("advise", "scenario.yaml", "--procedure", "ramp_bold_any", "--data", data)
    return finished.out + finished.err


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (ACROSS.replace("2025", "2025*"), "'2025*'"),
        (ACROSS.replace("2024", "2024*"), "'2024*'"),
        (
            ACROSS.replace("tac,,,2600,2550", "TAC (kt),,,2.6,2.55"),
            "tac: the values in kt were converted to t",
        ),
        (ACROSS + "quota,1,1,1,1\n", "nothing uses 'quota'"),
    ],
)
def test_advice(text, note, starter):
    biomass = (205 + 190 + 90) / 3 / 0.01
    tac = biomass * 0.18 * (biomass - 8000) / 12000  # within 25% of the last TAC
    said = advise(text)
    assert f"TAC for 2026: {tac:,.1f} t" in said and note in said


def test_a_heading_over_the_landings_is_not_taken_for_the_tac_s(starter):
    said = advise(",,Landings (kt),\nyear,survey,landings,tac\n2024,190,2.57,2600\n2025,90,2.5,2550\n")
    assert "column tac: it is not clear whether the values are in kt or in t" in said


def test_advice_from_an_index_in_another_unit(starter):
    text = ACROSS.replace("survey,210,205,190,90", "survey (kt),0.21,0.205,0.19,0.09")
    assert "'survey' is in kt, and the operating model's index seems to be in t" in advise(text)
    assert "TAC for 2026: 1,980.4 t" in advise(text, "convert_to: t")


def last_ssb(*settings):
    finished = command("check", "scenario.yaml", *(part for each in settings for part in ("--set", each)))
    assert finished.status == 0, finished.err
    return re.search(r"[\d,]+ t\b", finished.out)[0], finished.out


def test_landings_in_other_units_or_with_a_superscript(starter):
    clean, said = last_ssb()
    assert clean == "20,908 t" and "Warning" not in said
    table = pd.read_csv(starter / "landings.csv")
    rows = [[*table], *table.to_numpy().tolist()]
    rows[21][2] = Raised(str(rows[21][2]), "1")
    forms = {
        "in kt were converted to t": table.assign(longline=table["longline"] / 1000)
        .to_csv(index=False)
        .replace("\n", "\n,t,kt\n", 1)
        .encode(),
        "in 000 lb were converted to t": (table.set_index("year").add_suffix(" (000 lb)") / 0.45359237)
        .to_csv()
        .encode(),
        "'710¹' (line 22)": workbook_of(rows),
    }
    for note, content in forms.items():
        (starter / "landings.csv").write_bytes(content)
        found, said = last_ssb()
        assert found == clean and note in said


def history(changes, tmp_path, text, variable="landings"):
    (tmp_path / "table.csv").write_text(text)
    with logging_inputs() as log:
        block = studies.start(studies.model(changes))
    return block.history(variable)[0], " ".join(log.warnings)


def test_a_table_under_any_key_takes_that_key_s_unit(tmp_path):
    table, key = {"table": str(tmp_path / "table.csv")}, "fleets.line.history.landings"
    in_kg = "year,catch (kg)\n" + "".join(f"{year},400000\n" for year in range(2001, 2011))
    for changes, landed in [({key: table}, 400), ({key: {"blocks": {2001: table}}}, 400)]:
        assert history(changes, tmp_path, in_kg)[0] == approx([landed] * 10)
    found, said = history({key: {"product": [table, 0.001]}}, tmp_path, in_kg)
    assert found == approx([400] * 10) and "used as they stand" in said
    found, _ = history({key: table, "units.biomass": "kt", "recruitment.b0": 10}, tmp_path, in_kg)
    assert found == approx([0.4] * 10)
    lengths = "age,length (mm)\n" + "".join(
        f"{age},{1000 * (1 - np.exp(-0.25 * age))}\n" for age in range(1, 11)
    )
    found, _ = history({"length": {"replace": table}}, tmp_path, lengths, "ssb")
    assert found == approx(studies.start(studies.model()).history("ssb")[0])


def test_a_density_in_an_unusual_unit_gets_a_note(tmp_path):
    command("init", tmp_path, "--example", "shrimp")
    path = tmp_path / "operating_models" / "shrimp" / "patches.csv"
    text = path.read_text("utf-8")
    for unit, noted in (("kg/km²", False), ("t/km2", True)):
        path.write_text(text.replace(",density,", f",density ({unit}),"), "utf-8")
        assert ("used as they stand" in command("check", tmp_path / "scenario.yaml").out) == noted


def test_draws_in_another_unit_are_refused_until_they_are_scaled(starter):
    table = pd.read_csv(starter / "draws.csv")
    text = table.assign(B0=table["B0"] / 1000).to_csv(index=False)
    (starter / "draws.csv").write_text(text.replace("\n", "\nkt,-,1/yr\n", 1))
    assert "'B0' is in kt, and 'b0' must be in t" in command("check", "scenario.yaml").err
    draws = "{file: operating_models/starter/draws.csv, columns: {B0: {column: B0, scale: 1000}}}"
    scaled = f"operating_models.groundfish.with.draws={draws}"
    assert last_ssb(scaled)[0] == "20,908 t"


@pytest.mark.parametrize(
    ("element", "first_age", "mortality", "reading"),
    [
        ("M[1]", 1, 0.1, "taken for positions"),
        ("M[0]", 1, 0.1, "names an element [0]"),
        ("M[1]", 0, 0.2, "taken for the model's ages"),
    ],
)
def test_an_arviz_dimension_that_counts_from_zero(element, first_age, mortality, reading, tmp_path):
    h5netcdf = pytest.importorskip("h5netcdf")
    with h5netcdf.File(file := io.BytesIO(), "w") as root:
        group = root.create_group("posterior")
        group.dimensions = {"chain": 1, "draw": 1, "age": 6}
        group.create_variable("age", ("age",), data=np.arange(6))
        group.create_variable("M", ("chain", "draw", "age"), data=np.arange(1, 7).reshape(1, 1, 6) / 10)
    (tmp_path / "draws.nc").write_bytes(file.getvalue())
    model = {
        "years": [2000, 2005],
        "ages": [first_age, first_age + 5],
        "draws": "draws.nc",
        "weight": 1,
        "maturity": [0, 1, 1, 1, 1, 1],
        "natural_mortality": element,
        "recruitment": {"r0": 100, "steepness": 0.7, "sd": 0.3, "bias_correction": True},
        "fishing": {"equation": "baranov"},
        "fleets": {"a": {"selectivity": 1, "history": {"f": 0.1}}},
    }
    (tmp_path / "model.yaml").write_text(json.dumps(model))
    said = command("refpoints", tmp_path, "--out", tmp_path / "points.csv").out
    points = pd.read_csv(tmp_path / "points.csv").set_index("reference_point")["value"]
    assert points["B0"] == approx(100 / np.expm1(mortality))
    assert reading in said and ": 1 draw;" in said


def test_a_scenario_may_be_a_dictionary(tmp_path, monkeypatch):
    path = studies.write_study(tmp_path)
    monkeypatch.chdir(tmp_path)
    scenario = json.loads(path.read_text())
    from_file = mse.run(path, report=False)
    studies.assert_same_results(from_file, mse.run(scenario, report=False))
    assert scenario == json.loads(path.read_text()) and (tmp_path / "results" / "scenario").is_dir()
    one = mse.run({"extends": path, "name": "one", "projection": {"years": 1, "replicates": 1}})
    assert not re.search(
        r"(?<![\d.,])\b1 (replicate|year|draw)s", (one.folder / "report.html").read_text("utf-8")
    )
    assert "1 replicate it needs" in command("check", path, "--set", "projection.replicates=1").out
    with pytest.raises(InputError, match=r"scenario, projection\.years: a scenario holds only numbers"):
        mse.run({**scenario, "projection": {"years": pd.DataFrame()}})
    with pytest.raises(InputError, match=r"procedures\.1: this key is given twice"):
        mse.run({**scenario, "procedures": {1: {}, "1": {}}})
    with pytest.raises(InputError, match=r"scenario, projection\.yeers: unknown key 'yeers'"):
        mse.run({**scenario, "projection": {"yeers": 5}})
