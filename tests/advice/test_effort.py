"""Advice on effort. With q = 0.01, the ramp gives an effort of one hundredth of the index."""

import json
import math

import numpy as np
import pytest
from pytest import approx

import mse
from tests.grounds import GROUPS, RAMP, write_grounds

DATA = "year,trawl\n2010,90\n2011,50\n2012,60\n"


@pytest.fixture
def advise(command, tmp_path, write):
    def run(procedure, *options, data=DATA, models=None):
        study = write_grounds(tmp_path, models, procedures={"mp": procedure})
        status, printed = command("advise", study, "--procedure", "mp", "--data", write(data), *options)
        assert status == 0, printed
        return json.loads(printed, parse_constant=pytest.fail) if "--json" in options else printed

    return run


def test_effort_follows_the_rule_and_its_limit_from_year_to_year(advise):
    found = advise(RAMP | {"max_change": 0.2}, "--json")
    assert [each["effort"] for each in found["advice"]] == approx([0.9, 0.9 * 0.8, 0.6])
    assert [each["tac"] for each in found["advice"]] == [None] * 3 and found["warnings"] == []


def test_the_text_gives_the_effort_and_the_closure_and_no_tac(advise):
    printed = advise(RAMP | {"closed": {"areas": ["nursery"], "effort_moves": True}})
    assert "Allowed effort for 2013: 0.6000 times the recent effort" in printed
    assert "closes nursery all year" in printed and "TAC" not in printed


def test_a_tac_on_file_is_not_carried_over_by_a_rule_that_sets_effort(advise):
    printed = advise(RAMP | {"interval": 2}, data="year,trawl,tac\n2010,90,400\n2011,50,400\n")
    assert "The effort is set every 2 years" in printed and "2012: 0.9000 times" in printed
    assert "TAC" not in printed


def test_a_cap_on_effort_stands_beside_the_tac(advise):
    printed = advise({"rule": {"constant_catch": 300}, "max_effort": 1.1})
    assert "TAC for 2013: 300.00 t\nAllowed effort for 2013: 1.1000 times" in printed


def test_a_plain_tac_has_no_effort(advise):
    assert all("effort" not in each for each in advise({"rule": {"constant_catch": 300}}, "--json")["advice"])


def test_a_plugin_that_sets_effort_is_not_asked_for_tacs(tmp_path, write):
    def half(observations):
        return mse.Advice(effort=np.full(observations.replicates, 0.5))

    changes = {"procedures.half": {"python": half}}
    advised = mse.advise(write_grounds(tmp_path), "half", write(DATA), set=changes)
    assert advised.table()["effort"].tolist() == [0.5] * 3 and math.isnan(advised.tac)
    assert repr(advised).startswith("half: the advice for 2013 is 0.5 times the recent effort.")
    assert not any("TAC" in text for text in advised.warnings)


def test_a_tac_area_needs_only_its_own_surveys_and_fleets(advise):
    south = {"estimate": None, "rule": {"replace": {"constant_catch": 40}}}
    data = "year,trawl_north,line_north,pots_south,tac_south\n2010,70,400,50,50\n"
    found = advise(RAMP | {"areas": {"south": south}}, "--json", data=data, models={"groups": GROUPS})
    assert [(each["area"], each["tac"], each["effort"]) for each in found["advice"]] == [
        ("north", None, approx(0.7)),
        ("south", 40, None),
    ]
    assert found["warnings"] == []
