"""`mse advise`: the simulation's own TACs from its observations, and real files with their faults."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import mse
from tests.support import ROOT

ARTICULATED = "HSfix_artic1.2Fmsy_sl81_keep170"
STUDY = f"""
operating_models:
  halibut:
    model: '{ROOT / "operating_models" / "halibut"}'
    with: {{surveys.HSrand.lag: 2, surveys.RV.interval: 2, implementation.reported.sd: 0.1}}
projection: {{years: 12, replicates: 100}}
metrics: {{catch: {{variable: landings}}}}
objectives: {{}}
procedures:
  survey:
    estimate: {{survey_mean: [HSfix, HSrand], years: 3, q: {{HSfix: 0.0046, HSrand: 0.002}}, bmsy: 29400}}
    rule: {{f_at_biomass: [[0.4 Bmsy, 0.05], [1.2 Bmsy, 0.11]]}}
    max_change: [[0.4 Bmsy, 1.0], [0.8 Bmsy, 0.15]]
  model:
    estimate:
      production_model:
        surveys: [RV, HSfix, HSrand]
        priors: {{umsy: {{median: 0.09, log_sd: 0.2}}}}
        initial_depletion: 0.2
    rule: {{f_at_biomass: [[0.4 Bmsy, 0], [0.8 Bmsy, Fmsy]]}}
    phase_in: 3
    min_change: {{amount: 100}}
  slope:
    rule: {{index_slope: {{survey: RV, years: 7}}}}
    interval: 3
    fixed_tacs: {{2022: 4000}}
    exceptional: {{survey: HSrand, below: 60, then: {{times_last_tac: 0.8}}}}
  plugin:
    python: '{ROOT / "procedures" / "example_plugin.py"}:smoothed_index'
    with: {{survey: HSrand, catch_per_index: 45}}
  perfect: {{estimate: {{perfect: legal_biomass}}, rule: {{constant_harvest_rate: Umsy}}}}
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    (folder / "study.yaml").write_text(STUDY, "utf-8")
    return folder / "study.yaml", mse.run(folder / "study.yaml", folder / "out", report=False)


def replicate(results, procedure, number):
    rows = pd.concat([results.history(), results.trajectories(procedure=procedure)])
    columns = ["year", "index_RV", "index_HSfix", "index_HSrand", "landings", "reported_landings", "tac"]
    return rows[rows["replicate"] == number][columns].set_index("year")


@pytest.mark.parametrize("procedure", ["survey", "model", "slope", "plugin"])
@pytest.mark.parametrize("number", [1, 58])
def test_a_replicates_observations_give_its_tacs_exactly(command, study, procedure, number):
    data = replicate(study[1], procedure, number)
    tacs = data["tac"].loc[2022:].tolist()
    assert len(set(tacs)) > 3
    for table in (data, data.drop(columns="tac")):
        table.loc[:2032].to_csv("observed.csv")
        status, printed = command(
            "advise", study[0], "--procedure", procedure, "--data", "observed.csv", "--json"
        )
        assert status == 0 and [each["tac"] for each in json.loads(printed)["advice"]] == tacs


def test_each_area_gets_its_own_advice(command):
    study = ROOT / "scenarios" / "shrimp.yaml"
    model = {"operating_models": {"replace": {"shrimp": str(ROOT / "operating_models" / "shrimp")}}}
    results = mse.run(study, "out", replicates=3, report=False, set=model)
    rows = pd.concat([results.history(), results.trajectories(procedure="harvest_20%")]).query(
        "replicate == 2"
    )
    rows.query("year < 2030").to_csv("observed.csv", index=False)
    options = ["--procedure", "harvest_20%", "--data", "observed.csv", "--results", "out", "--json"]
    printed = json.loads(command("advise", study, *options)[1])
    found = {each["area"]: each["tac"] for each in printed["advice"] if each["year"] == 2030}
    assert found == {f"SFA{n}": rows.query("year == 2030")[f"tac_SFA{n}"].item() for n in (4, 5, 6, 7)}
    assert found["SFA7"] == 0 < found["SFA4"] and not any(each["outside"] for each in printed["comparisons"])


def test_no_result_depends_on_the_blocks(study, tmp_path):
    small = mse.run(study[0], tmp_path / "out", replicates=5, report=False, set={"projection.block_size": 1})
    whole = study[1].trajectories()
    assert small.trajectories().equals(whole[whole["replicate"] <= 5].reset_index(drop=True))


def advise(command, text, *options, procedure=ARTICULATED):
    with open("observed.csv", "w", encoding="utf-8") as file:  # noqa: PTH123
        file.write(text)
    study = ROOT / "scenarios" / "halibut.yaml"
    return command("advise", study, "--procedure", procedure, "--data", "observed.csv", *options)


WIDE = "year,HSfix,tac\n2019,170,\n2020,,\n2021,190,5250\n2022,180,4500\n"


@pytest.mark.parametrize(
    "text",
    [
        WIDE,
        WIDE + "2023,,\n",
        "Année;hsfix;TAC (t)\n2019;170,0;\n2021;190,0;5250\n2022;180,0;4500\n",
        "year,series,value\n2019,HSfix,170\n2021,HSfix,190\n2022,HSfix,180\n2021,tac,5250\n2022,tac,4500\n",
        "series,2019,2020,2021,2022\nHSfix,170,,190,180\ntac,,,5250,4500\n",
    ],
)
def test_each_step_is_printed(command, text):
    status, printed = advise(command, text)
    biomass = 185 / 0.0046
    assert status == 0 and printed.count("Warning") == printed.count("HSfix has no value for 2020.") == 1
    assert [line.rsplit(maxsplit=1) for line in printed.split("steps for 2023")[1].splitlines()[3:10]] == [
        ["TAC of 2022", "4,500.0"],
        ["mean index", "185.00"],
        ["estimated biomass", f"{biomass:,.0f}"],
        ["F", "0.10440"],
        ["raw TAC", f"{biomass * (1 - math.exp(-0.1044)):,.1f}"],
        ["change limit", "0.15000"],
        ["after max_change", "3,987.0"],
    ]
    assert "TAC for 2023: 3,987.0 t" in printed


def test_the_tables_options_can_be_given(command):
    status, printed = advise(
        command, WIDE.replace("2020,,", "2020,-99,"), "--data", "{file: observed.csv, missing: [-99]}"
    )
    assert status == 0 and "TAC for 2023: 3,987.0 t" in printed


def test_an_earlier_year_uses_no_later_data(command):
    assert "TAC for 2022: 4,462.5 t" in advise(command, WIDE, "--year", 2022)[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,HSfix\n2019,\n2021,190\n", "no TAC for 2021, so the operating model's is used: 5,250"),
        ("year,HSfix\n2019,\n2021,190\n2022,180\n", "no TAC for 2022, so the procedure's own advice"),
        (
            "year,HSfix,tac\n2019,,\n2021,190,5250\n2022,,5000\n",
            "latest value of HSfix is that of 2021, not 2022",
        ),
        ("year,HSfix,tac\n2019,,\n2020,0,\n2021,190,5250\n", "is 0 in 2020"),
        ("year,HSfix,tac\n2019,,\n2021,0.19,5250\n", "'HSfix' is about 0.0009"),
        ("year,HSfix,tac\n2019,,\n2021,190,5.25\n", "'tac' is about 0.001"),
    ],
)
def test_what_is_assumed_or_doubtful_is_said(command, text, message):
    status, printed = advise(command, text)
    assert status == 0 and message in printed


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,HSfx,tac\n2021,190,5250\n", "Did you mean 'HSfx'"),
        ("year,HSrand\n2021,190\n", "reads 'HSfix', which has no values"),
        ("year,cpue\n2021,190\n", "nothing here to use"),
        ("year,HSfix\n2019,190\n", "the data end in 2019"),
        ("year,HSfix\n2021,-99\n", "line 2"),
        ("year,HSfix\n2021,190\n2021,180\n", "stands twice"),
        ("year,HSfix\n2021,190\n20222,180\n", "20222"),
        ("year,HSfix,LL3\n2021,190,1000\n", "LL4 has none"),
    ],
)
def test_bad_data(command, text, message):
    status, printed = advise(command, text)
    assert status == 2 and message in printed


def test_what_cannot_advise_says_why(command, study):
    replicate(study[1], "model", 1).drop(index=1980).to_csv("observed.csv")
    for procedure, message in {"perfect": "reads the true stock", "model": "1980 has none"}.items():
        status, printed = command("advise", study[0], "--procedure", procedure, "--data", "observed.csv")
        assert status == 2 and message in printed


def test_a_fallback_is_announced_and_exits_with_1(command, study):
    pd.DataFrame({"year": [2010, 2021], "RV": [None, 1], "HSrand": [None, 90], "tac": [None, 5000]}).to_csv(
        "observed.csv", index=False
    )
    options = ["--procedure", "slope", "--data", "observed.csv", "--set", "procedures.slope.fixed_tacs=null"]
    status, printed = command("advise", study[0], *options)
    assert status == 1 and "its fallback applied" in printed and "TAC for 2022: 5,000.0 t" in printed


def test_exceptional_circumstances(command, study):
    path, results = study
    simulated = results.trajectories(procedure="survey").query("year == 2023")
    ordered = np.sort(simulated["index_HSfix"])
    data = replicate(results, "survey", 1).loc[:2023]
    data.loc[2022:, ["index_RV", "index_HSrand"]] = np.nan
    data.loc[2022, "index_HSfix"] = np.nan
    data.loc[2022:, ["landings", "reported_landings"]] = np.nan
    options = ["advise", path, "--procedure", "survey", "--data", "observed.csv", "--results", results.folder]

    def check(value, *more):
        data.loc[2023, "index_HSfix"] = value
        data.to_csv("observed.csv")
        return command(*options, *more)[1]

    (row,) = json.loads(check(ordered[40], "--json"))["comparisons"]
    assert (row["low"], row["high"], row["share_below"]) == approx((ordered[2], ordered[97], 0.4))
    assert "No exceptional circumstances" in check(ordered[2])
    assert "EXCEPTIONAL CIRCUMSTANCES: 1 of 1 observation is" in check(ordered[1])
    assert "ABOVE" in check(ordered[98]) and "ABOVE" not in check(ordered[98], "--level", 1)
    assert "has been changed since this run" not in check(ordered[40])
    assert "has been changed since this run" in check(ordered[40], "--set", "procedures.survey.max_tac=9000")
    assert "not checked" in check(np.nan)
