"""Procedures that set effort, cap it, or close areas and seasons."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from mse.core.errors import InputError
from tests.independent.eight_ages import catch, perfect, run, warned, write
from tests.support import ROOT

AT_F = {"fleets.boats.history": {"replace": {"f": {"blocks": {2011: 0.5, 2018: 0.1, 2019: 0.2, 2020: 0.3}}}}}
AREAS = AT_F | {"areas": {"north": 0.25, "south": 0.75}}
SEASONS = AT_F | {"seasons": {"a": 0.25, "b": 0.75}, "spawning_season": "a", "surveys.trawl.season": "a"}
SHORT = {"years": 4, "replicates": 3, "store": "all"}


def effort(multiple, **keys):
    return {"rule": {"constant_effort": multiple}, **keys}


def follow(folder, procedure, changes=AT_F, **keys):
    results = run(folder, changes, procedures={"p": procedure}, projection=SHORT, **keys)
    return results.trajectories().query("replicate == 2").reset_index(), results


@pytest.mark.parametrize(
    ("changes", "f"),
    [
        ({}, 0.3),
        ({"fishing.recent_years": 2020}, 0.45),
        ({"implementation.taken.bias": 1.2}, 0.36),
        ({"fishing.equation": "pulse"}, -1.5 * np.log([0.9, 0.8, 0.7]).mean()),
        ({"projection.with.fleets.boats.selectivity": [0, 1, 5, 5, 5, 5, 5, 5]}, 0.3),
    ],
)
def test_effort_is_a_multiple_of_recent_f(tmp_path, changes, f):
    found, results = follow(tmp_path, effort(1.5), AT_F | changes)
    assert_allclose(found.f, f)
    assert_allclose(found.relative_effort, 1.8 if "implementation.taken.bias" in changes else 1.5)
    assert found.tac.isna().all() and results.diagnostics.empty


@pytest.mark.parametrize("procedure", [catch(5000) | {"max_effort": 0.5}, effort(3, max_effort=0.5)])
def test_effort_stops_the_fleet_before_a_large_tac_does(tmp_path, procedure):
    found, results = follow(tmp_path, procedure)
    assert_allclose(found.f, 0.1)
    assert results.diagnostics.empty


def test_a_small_tac_stops_the_fleet_before_its_effort_does(tmp_path):
    procedure = catch(50) | {"max_effort": 2}
    assert_allclose(follow(tmp_path, procedure)[0].landings, 50)


def test_effort_beyond_the_cap_on_fishing_is_a_shortfall(tmp_path):
    found, results = follow(tmp_path, effort(10), AT_F | {"fishing.max_rate": 1})
    assert_allclose(found.f, 1)
    assert set(results.diagnostics["event"]) == {"shortfall"}


def test_change_limits_intervals_and_fixed_tacs_work_with_effort(tmp_path):
    found, _ = follow(tmp_path, effort(0.1, max_change=0.2, interval=2, fixed_tacs={2021: 300}))
    assert found.landings[0] == pytest.approx(300)
    assert_allclose(found.f[1:], [0.16, 0.16, 0.128])
    assert_allclose(found.allowed_effort, [np.nan, 0.8, 0.8, 0.64])


def test_a_fixed_tac_does_not_carry_over_between_decisions_on_effort(tmp_path):
    found, _ = follow(tmp_path, effort(1, interval=3, fixed_tacs={2022: 50}))
    assert_allclose(found.tac, [np.nan, 50, np.nan, np.nan])
    assert_allclose(found.f[[0, 2, 3]], 0.2)


def test_a_fleet_that_the_projection_moves_takes_its_effort_with_it(tmp_path):
    moved = {"projection.with.fleets.boats": {"areas": ["south"], "seasons": ["a"]}}
    for position, procedure in enumerate([effort(1), catch(1e5) | {"max_effort": 1}]):
        found, _ = follow(tmp_path / str(position), procedure, AREAS | SEASONS | moved)
        assert_allclose([found.f_north, found.f_south], [[0] * 4, [0.2 / 0.75] * 4])


def test_a_season_with_a_share_and_no_recent_f_is_warned_of(tmp_path):
    history = {"fleets.boats.history": {"replace": {"f": {"seasons": {"a": 0.2, "b": 0}}}}}
    assert warned(follow(tmp_path, catch(100) | {"max_effort": 2}, SEASONS | history)[1], "0 for boats in b")


def test_effort_can_follow_biomass(tmp_path):
    found, _ = follow(tmp_path, perfect(effort_at_biomass=[[0, 0], ["B0", 2]]))
    assert_allclose(found.f, 0.2 * 2 * found.ssb / 10000)


@pytest.mark.parametrize(
    ("changes", "closed", "moves", "variable", "f"),
    [
        (AREAS, {"areas": ["north"]}, False, "f_south", 0.2),
        (AREAS, {"areas": ["north"]}, True, "f_south", 0.2 / 0.75),
        (AREAS | {"areas": {"north": {"recruits": 0.25, "size": 3}, "south": {"recruits": 0.75, "size": 1}}},
         {"areas": ["north"]}, True, "f_south", 0.8),
        (SEASONS, {"seasons": ["a"]}, False, "f", 0.15),
        (SEASONS, {"seasons": ["a"]}, True, "f", 0.2),
    ],
)  # fmt: skip
def test_displaced_effort_is_lost_or_kept_whole(tmp_path, changes, closed, moves, variable, f):
    found, _ = follow(tmp_path, effort(1, closed=closed | {"effort_moves": moves}), changes)
    assert_allclose(found[variable], f)
    assert_allclose(found.relative_effort, 1 if moves else 0.75)


@pytest.mark.parametrize(
    ("changes", "closed"), [(AREAS, {"areas": ["north"]}), (SEASONS, {"seasons": ["a"]})]
)
@pytest.mark.parametrize("moves", [True, False])
def test_a_closure_s_part_of_the_tac_is_caught_elsewhere_or_left(tmp_path, changes, closed, moves):
    found, results = follow(tmp_path, catch(200) | {"closed": closed | {"effort_moves": moves}}, changes)
    assert found.landings[0] == pytest.approx(200 if moves else 150)
    assert results.diagnostics.empty


def test_a_closure_does_not_hide_a_shortfall(tmp_path):
    _, results = follow(tmp_path, catch(1e5) | {"closed": {"areas": ["north"], "effort_moves": False}}, AREAS)
    assert set(results.diagnostics["event"]) == {"shortfall"}


def test_an_unreported_fleet_ignores_closures_and_follows_the_catch(tmp_path):
    poachers = {"selectivity": 1, "unreported": {"times_tac": 0.1}, "history": {"f": 0}}
    procedure = effort(1, closed={"areas": ["north"], "effort_moves": False})
    found, _ = follow(tmp_path / "a", procedure, AREAS | {"fleets.poachers": poachers})
    alone, _ = follow(tmp_path / "b", procedure, AREAS)
    assert found.landings_poachers[0] == pytest.approx(0.1 * alone.landings[0])
    assert found.landings_poachers_north[0] > 0 == found.landings_boats_north[0]


def test_one_tac_area_can_have_effort_and_another_a_tac(tmp_path):
    procedure = catch(100) | {"areas": {"north": {"rule": {"replace": {"constant_effort": 2}}}}}
    found, _ = follow(tmp_path, procedure, AREAS | {"tac_areas": ["north", "south"]})
    assert_allclose([found.f_north, found.landings_south], [[0.4] * 4, [100] * 4])


PLUGIN = """
import numpy as np
import mse

def rule(seen):
    if seen.year == 2021:
        return mse.Advice(effort=np.full(seen.replicates, 0.5))
    if seen.year == 2022:
        raise ValueError
    if seen.year == 2023:
        return mse.Advice(np.full(seen.replicates, 5000), effort=np.full(seen.replicates, 1.5))
    return np.full(seen.replicates, 80)
"""


def test_a_plugin_sets_effort_a_tac_or_both_and_falls_back_on_the_last(tmp_path):
    found, results = follow(tmp_path, {"python": "rules.py:rule"}, files={"rules.py": PLUGIN})
    assert_allclose(found.f[:3], [0.1, 0.1, 0.3])
    assert_allclose(found.tac, [np.nan, np.nan, 5000, 80])
    assert found.fallback.tolist() == [0, 1, 0, 0] and found.landings[3] == pytest.approx(80)
    assert set(results.diagnostics["event"]) == {"fallback"}


def test_after_a_year_of_effort_a_change_limit_starts_from_the_landings(tmp_path):
    rule = PLUGIN.replace("raise ValueError", "return np.full(seen.replicates, 1)")
    found, _ = follow(tmp_path, {"python": "rules.py:rule", "max_change": 0.5}, files={"rules.py": rule})
    assert found.tac[1] == pytest.approx(0.5 * found.landings[0]) and not found.fallback.any()


NORTH = {"areas": ["north"], "effort_moves": True}


@pytest.mark.parametrize(
    ("procedure", "changes", "message"),
    [
        (effort(80), AT_F, "Write a fraction"),
        (effort(1, max_tac=5), AT_F, "acts on a TAC"),
        (effort(1, shares={"boats": 1}), AT_F, "acts on a TAC"),
        (
            catch(5) | {"areas": {"south": {"closed": NORTH}}},
            AREAS | {"tac_areas": ["north", "south"]},
            "north is not in south",
        ),
        (effort(1, min_tac=5), AT_F, "acts on a TAC"),
        (effort(1), {"fleets.boats.history.landings": 0}, "this operating model has none"),
        (catch(5) | {"closed": NORTH}, AT_F, "no areas to close"),
        (catch(5) | {"closed": NORTH | {"areas": ["nort"]}}, AREAS, "unknown area 'nort'"),
        (catch(5) | {"closed": {"areas": ["north"]}}, AREAS, "add 'effort_moves: true'"),
        (catch(5) | {"closed": [NORTH, NORTH | {"effort_moves": False}]}, AREAS, "the same 'effort_moves'"),
        (
            {"rule": {"index_ratio": {"survey": "trawl"}}},
            AREAS | {"tac_areas": ["north", "south"], "surveys.trawl.areas": ["north"]},
            "trawl does not cover south",
        ),
    ],
)
def test_refused(tmp_path, procedure, changes, message):
    with pytest.raises(InputError, match=message):
        mse.check(write(tmp_path, changes, procedures={"p": procedure}))


@pytest.mark.parametrize(
    ("procedure", "message"),
    [(effort(1), "must be age-structured"), (catch(5) | {"closed": NORTH}, "cannot apply a closure")],
)
def test_a_production_model_refuses_them(tmp_path, procedure, message):
    models = {"shrimp": str(ROOT / "operating_models" / "shrimp")}
    with pytest.raises(InputError, match=message):
        mse.check(write(tmp_path, operating_models=models, procedures={"p": procedure}))


def test_fleets_that_cannot_fish_are_warned_of(tmp_path):
    idle = {"selectivity": 1, "share": 0.5, "areas": ["north"], "history": {"f": 0}}
    _, results = follow(
        tmp_path, effort(1, closed=NORTH), AREAS | {"fleets.boats.share": 0.5, "fleets.new": idle}
    )
    assert warned(results, "which is 0 for new") and warned(results, "closes all that new fishes")
