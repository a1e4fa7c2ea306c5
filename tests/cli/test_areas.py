"""What the commands print for a stock with areas, and the tuning of effort."""

import pytest

import mse
from mse.readers.yaml import read_yaml
from tests.grounds import GROUPS, PROCEDURES, write_grounds


def test_check_names_the_areas_and_their_tacs(command, tmp_path):
    study = write_grounds(tmp_path, {"groups": GROUPS}, procedures={"days": PROCEDURES["days"]})
    line = "groups: areas nursery, bank, refuge; a TAC for each of north (nursery + bank), south (refuge)."
    assert line in command("check", study)[1].splitlines()


def test_reference_points_have_a_column_for_each_area(command, tmp_path):
    printed = command("refpoints", write_grounds(tmp_path))[1]
    whole, areas = (
        {line.split()[0]: line.replace(",", "").split()[1:] for line in part.splitlines() if line}
        for part in printed.split("Medians by area")
    )
    assert areas["reference"] == ["point", "nursery", "bank", "refuge"] and "_bank" not in printed
    shares = [float(each) / float(whole["R0"][0]) for each in areas["R0"]]
    assert shares == pytest.approx([0.5, 0.3, 0.2], abs=1e-3)


def test_a_forecast_has_no_tac_or_risk_where_an_area_has_none(command, tmp_path):
    study = write_grounds(tmp_path)
    table = mse.forecast(study, replicates=4).table()
    assert set(table["area"][table["risk_of_decline"].isna()]) == {"nursery"}
    headers = [
        line for line in command("forecast", study, "--replicates", 4)[1].splitlines() if "SSB left " in line
    ]
    assert ["TAC" in line for line in headers] == [True, False, False, False]


def test_each_area_has_its_own_table_in_the_terminal(command, tmp_path):
    printed = command("run", write_grounds(tmp_path), "--no-report", "--workers", 1)[1]
    assert [line.split()[1:] for line in printed.splitlines() if line.startswith("procedure ")] == [
        [f"low{area}", f"catch{area}"] for area in ("", "[nursery]", "[bank]", "[refuge]")
    ]


def test_an_effort_can_be_tuned(command, tmp_path):
    study = write_grounds(tmp_path, metrics={"used": {"variable": "relative_effort"}})
    options = ["--parameter", "rule.constant_effort", "--target", "used=0.8", "--workers", 1]
    assert command("tune", study, *options, "--out", "tuned.yaml")[0] == 0
    assert read_yaml(tmp_path / "tuned.yaml")["days"]["rule"]["constant_effort"] == pytest.approx(
        0.8, abs=1e-3
    )
