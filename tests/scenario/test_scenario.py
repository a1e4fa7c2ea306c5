import pytest

from mse.core.errors import InputError
from mse.scenario.load import load_scenario
from mse.scenario.overrides import parse_override
from tests.studies import HALIBUT, write_study


def test_extends_replaces_whole_keys_and_paths_follow_their_file(tmp_path):
    write_study(tmp_path / "base", name="base")
    (tmp_path / "child.yaml").write_text(
        "extends: base/study.yaml\nprocedures: {NO: {rule: {constant_catch: 0}}}\nprojection: {years: 2}"
    )
    scenario = load_scenario(tmp_path / "child.yaml")
    assert (scenario.name, list(scenario.procedures), list(scenario.metrics)) == (
        "child",
        ["NO"],
        ["low", "catch"],
    )
    assert scenario.projection.replicates == 100
    assert tmp_path / "base" / "model.yaml" in scenario.checksums


def test_a_circle_of_extends_is_refused(tmp_path):
    (tmp_path / "a.yaml").write_text("extends: b.yaml")
    (tmp_path / "b.yaml").write_text("extends: a.yaml")
    with pytest.raises(InputError, match="extends itself"):
        load_scenario(tmp_path / "a.yaml")


def test_grid_names_and_factors(tmp_path):
    grid = {"rule.constant_catch": [100, 250.5], "size": {"any": None, "big": {"minimum_size": 60}}}
    scenario = load_scenario(write_study(tmp_path, procedures={"{size}-catch": {"grid": grid}}))
    assert list(scenario.procedures) == [
        "any-catch_100",
        "big-catch_100",
        "any-catch_250.5",
        "big-catch_250.5",
    ]
    assert scenario.procedure_factors["big-catch_100"] == {"rule.constant_catch": "100", "size": "big"}
    assert (
        scenario.resolved()["procedures"]["big-catch_250.5"].items()
        >= {"rule": {"constant_catch": 250.5}, "minimum_size": 60}.items()
    )


@pytest.mark.parametrize(
    ("procedures", "message"),
    [
        ({"p": {"grid": {f"f{n}": list(range(10)) for n in range(30)}}}, "the limit is 10,000"),
        (
            {"p_1": {"rule": {"constant_catch": 0}}, "p": {"grid": {"rule.constant_catch": [1]}}},
            "given twice",
        ),
        ({"{sise}": {"grid": {"size": {"a": {}}}}}, "Did you mean 'size'"),
        ({"p": {"grid": {"minimum_size": [1, 1]}}}, "repeated"),
        ({"p": {"grid": {"size": {"a": 81}}}}, "a level lists the keys"),
    ],
)
def test_bad_grids(tmp_path, procedures, message):
    with pytest.raises(InputError, match=message):
        load_scenario(write_study(tmp_path, procedures=procedures))


def test_settings_reach_files_grids_and_models():
    settings = [
        "projection.years=30",
        "procedures.conF_0.14_15.rule.constant_f=0.1",
        "procedures.HSfix_artic1.2Fmsy_sl81_rel170.minimum_size=90",
        "operating_models.halibut.with.recruitment.sd=1e-1",
    ]
    resolved = load_scenario(HALIBUT, map(parse_override, settings)).resolved()
    assert resolved["projection"]["years"] == 30
    assert resolved["procedures"]["conF_0.14_15"]["rule"] == {"constant_f": 0.1}
    assert [each["minimum_size"] for each in resolved["procedures"].values()].count(90) == 1
    assert resolved["operating_models"]["halibut"]["recruitment"]["sd"] == 0.1
