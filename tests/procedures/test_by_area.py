"""What holds for a procedure holds for the rule of one of its areas."""

import hashlib
from dataclasses import replace

from mse.core.inputs import logging_inputs
from mse.procedures import Procedure, ProcedureSpec
from tests.procedures.support import CONTEXT


def with_area(changes):
    return Procedure(ProcedureSpec.parse({"rule": {"constant_catch": 1}, "areas": {"south": changes}}))


def test_an_areas_rule_is_checked_against_the_years_between_surveys():
    procedure = with_area({"rule": {"replace": {"index_slope": {"survey": "A"}}}})
    with logging_inputs() as log:
        procedure.check(replace(CONTEXT, areas=("north", "south"), intervals={"A": 3}))
    assert ["the survey comes every 3 years" in text for text in log.warnings] == [True]


def test_advice_can_tell_that_an_areas_plugin_has_changed(tmp_path):
    (file := tmp_path / "rules.py").write_bytes(b"def rule(seen): return seen.last_tac")
    procedure = with_area({"rule": None, "python": f"{file}:rule"})
    assert procedure.source_checksums == [hashlib.sha256(file.read_bytes()).hexdigest()]
