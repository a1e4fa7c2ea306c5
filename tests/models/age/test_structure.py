"""Seasons, areas and growth groups against the plain model and against theory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.core.errors import InputError
from mse.core.inputs import logging_inputs
from mse.forecasting import ForecastRequest, forecast
from tests.independent.eight_ages import last, perfect
from tests.models.age.divided import APART, AT_F, GROUPS, MIXED, SEASONS, WHOLE, fish
from tests.models.support import build
from tests.studies import MODEL, PROCEDURES, assert_same_results, model, run_study, start

VARIABLES = ("ssb", "biomass", "legal_biomass", "recruits", "landings", "dead_discards", "f", "index_trawl")
RICH = {
    "fleets.line.minimum_size": 45,
    "legal_size": 45,
    "compositions": {
        "ages": {"fleet": "line", "measures": "ages", "sample_size": 200},
        "lengths": {
            "survey": "trawl", "measures": "lengths", "sample_size": 200, "bins": {"first": 20, "last": 90, "width": 10}
        },
    },
}  # fmt: skip


def assert_same_stock(divided, plain, **advice):
    runs = [fish(each, replicates=3, deterministic=False, **advice) for each in (divided, plain)]
    blocks = [start(each, 3, 5) for each in (divided, plain)]
    for name in VARIABLES:
        assert_allclose(*(run.series(name) for run in runs), rtol=1e-11, err_msg=name)
        assert_allclose(*(block.history(name) for block in blocks), rtol=1e-11, err_msg=name)
    assert_allclose(*(block.reference_series["dynamic_B0"] for block in blocks), rtol=1e-11)
    for name in RICH["compositions"]:
        seen = (fish(each, **advice).observe()[0].compositions[name].values for each in (divided, plain))
        assert_allclose(*seen, rtol=1e-9, atol=1e-9, err_msg=name)


def assert_same_points(divided, plain):
    found, expected = (each.reference_points(np.arange(1)) for each in (divided, plain))
    for name, values in expected.items():
        assert_allclose(found[name], values, rtol=1e-5, err_msg=name)


@pytest.mark.parametrize("equation", ["baranov", "pope", "pulse"])
@pytest.mark.parametrize("division", [MIXED, GROUPS, MIXED | GROUPS], ids=["areas", "groups", "both"])
def test_identical_mixed_areas_and_identical_groups_are_the_plain_model(division, equation):
    common = RICH | {"fishing.equation": equation, "spawning_time": 0.6, "surveys.trawl.timing": 0.7}
    divided, plain = model(common | division), model(common)
    assert_same_stock(divided, plain, tac=900)
    assert_same_points(divided, plain)


def test_equal_seasons_with_constant_rates_are_the_plain_model():
    common = RICH | AT_F | {"reference_points.effort": {"line": 1}}
    times = {"spawning_season": "b", "spawning_time": 0.6, "surveys.trawl": {"season": "d", "timing": 0.2}}
    divided = model(common | SEASONS | times)
    plain = model(common | {"spawning_time": 0.4, "surveys.trawl.timing": 0.8})
    assert_same_stock(divided, plain, effort=1.5)
    assert_same_points(divided, plain)


def test_a_tac_is_shared_over_fleets_and_seasons():
    """A fleet of one season's catch takes it all in that season, so a survey before it sees no difference."""
    late = SEASONS | {"fleets.line.seasons": ["d"], "surveys.trawl.season": "d"}
    fished, closed = (fish(model(late), 1, tac=tac) for tac in (700, 0))
    assert fished.series("landings") == pytest.approx(700)
    assert fished.series("vulnerable_trawl") == closed.series("vulnerable_trawl")
    run = fish(model(WHOLE), tac=700)
    assert_allclose(
        [run.series("landings_line"), run.series("landings_net")], np.full((2, 1, 5), [[[420]], [[280]]])
    )


CHAIN = np.array([[0.5, 0.4, 0.1], [0.2, 0.8, 0.0], [0.0, 0.7, 0.3]])


def moving(counted):
    """Three areas, with all recruits in the first, and a survey of the numbers at the `counted` ages."""
    names = ["x", "y", "z"]
    routes = {a: {b: float(CHAIN[i, j]) for j, b in enumerate(names) if i != j} for i, a in enumerate(names)}
    return {
        "ages": [1, 60],
        "areas": {"x": 1, "y": 0, "z": 0},
        "movement": routes,
        "fleets.line.history.landings": 0,
        "surveys.trawl": {
            "measures": "numbers",
            "selectivity": [float(age in counted) for age in range(1, 61)],
        },
    }


def test_movement_conserves_fish():
    every_age = moving(range(61)) | SEASONS
    still = {key: value for key, value in every_age.items() if key not in ("areas", "movement")}
    runs = [fish(model(each), 20, tac=0, deterministic=False) for each in (every_age, still)]
    assert_allclose(*(run.series("vulnerable_trawl") for run in runs), rtol=1e-12)
    assert runs[0].series("vulnerable_trawl_z").min() > 0


@pytest.mark.parametrize("age", [2, 3, 59, 60])
def test_a_cohort_spreads_towards_the_stationary_distribution(age):
    run = fish(model(moving([age])), 1, tac=0)
    shares = [
        run.series(f"vulnerable_trawl_{area}")[0, 0] / run.series("vulnerable_trawl")[0, 0] for area in "xyz"
    ]
    stationary = np.array([14, 35, 2]) / 51
    assert_allclose(stationary @ CHAIN, stationary)
    assert_allclose(shares, np.linalg.matrix_power(CHAIN, age - 1)[0] if age < 10 else stationary, atol=1e-12)


@pytest.mark.parametrize("advice", [{"tac": 500}, {"effort": 1}, {"tac": 500, "effort": 1}])
@pytest.mark.parametrize("moves", [True, False])
def test_a_closed_area_without_movement_is_unfished(advice, moves):
    stock = model(APART | {"recruitment": {"curve": "mean", "steepness": None}})
    run = fish(stock, 200, **advice, closed={"areas": ["north"], "effort_moves": moves})
    assert not run.series("landings_north").any() and not run.series("f_north").any()
    assert run.series("ssb_north")[0, -1] == pytest.approx(0.3 * 10000)
    assert run.series("ssb_south")[0, -1] < 0.8 * 0.7 * 10000


def test_a_size_limit_leaves_the_slow_growers():
    """With one F, no growth after recruitment, and every released fish alive, only the fast group is fished."""
    surveys = {
        name: {"timing": 0, "q": 1, "sd": 0, "measures": "numbers", "selectivity": {"growth_groups": seen}}
        for name, seen in {"slow": {"slow": 1, "fast": 0}, "fast": {"slow": 0, "fast": 1}}.items()
    }
    changes = {
        "growth_groups": {"slow": 0.5, "fast": 0.5},
        "length": {"replace": {"growth_groups": {"slow": 30, "fast": 90}}},
        "length_cv": 0.01,
        "recruitment": {"replace": {"curve": "mean", "r0": 1000, "sd": 0}},
        "fleets.line": {"selectivity": {"replace": 1}, "release_mortality.proportion": 0},
        "surveys": {"replace": surveys},
    }
    run = fish(model(changes | AT_F), 200, effort=1, minimum_size=60)
    found = [run.series(f"vulnerable_{name}")[0, -1] for name in surveys]
    assert_allclose(found, 500 / (1 - np.exp([-0.2, -0.4])))


def test_fish_grow_by_each_season_s_share_of_growth():
    seasons = {"cold": {"length": 0.5, "growth": 0.1}, "warm": {"length": 0.5, "growth": 0.9}}
    survey = {"season": "warm", "selectivity": np.eye(10)[2].tolist()}
    changes = {"seasons": seasons, "spawning_season": "cold", "length.von_bertalanffy": "seasonal_age"}
    weighed, counted = (
        start(model(changes | {"surveys.trawl": survey | {"measures": each}})).history("vulnerable_trawl")
        for each in ("biomass", "numbers")
    )
    assert_allclose(weighed / counted, 1e-5 * (100 * (1 - np.exp(-0.25 * 3.1))) ** 3)


TAC_AREAS = {"tac_areas": ["north", "south"]}


def study(folder, changes, **keys):
    return run_study(folder, operating_models={"stock": {"model": "model.yaml", "with": changes}}, **keys)


@pytest.mark.parametrize("equation", ["baranov", "pope", "pulse"])
@pytest.mark.parametrize("tacs", [{}, TAC_AREAS], ids=["one TAC", "two"])
def test_fishing_at_fmsy_settles_at_msy(tmp_path, equation, tacs):
    results = study(
        tmp_path,
        WHOLE | tacs | {"fishing.equation": equation},
        procedures={
            "f": perfect(constant_f="Fmsy"),
            "u": perfect("legal_biomass", constant_harvest_rate="Umsy"),
        },
        projection={"years": 150, "replicates": 1, "deterministic": True},
        metrics={"f": last("f", "Fmsy"), "b": last("ssb", "Bmsy"), "c": last("landings", "MSY")},
    )
    assert results.table().shape == (2, 9)  # the whole stock and each area
    assert_allclose(results.table(), 1, rtol=1e-6)
    assert results.diagnostics.empty


def test_no_other_f_gives_more_than_msy(tmp_path):
    results = study(
        tmp_path,
        WHOLE,
        procedures={str(times): perfect(constant_f=f"{times} Fmsy") for times in (0.95, 1.05)},
        projection={"years": 150, "replicates": 1, "deterministic": True},
        metrics={"c": last("landings", "MSY")},
    )
    assert ((results.table()["c"] > 0.99) & (results.table()["c"] < 1 - 1e-5)).all()


def test_each_tac_area_sees_and_takes_its_own(tmp_path):
    changes = {
        "areas": {"a": 0.2, "b": 0.3, "c": 0.5},
        "tac_areas": {"west": ["a", "c"], "east": ["b"]},
        "surveys.trawl": {"q": {"areas": {"west": 1, "east": 2}}, "sd": 0},
    }
    rule = {"estimate": {"survey_mean": "trawl", "q": 1}, "rule": {"constant_harvest_rate": 0.03}}
    east = {"replace": {"constant_catch": 70}}
    results = study(tmp_path, changes, procedures={"p": rule | {"areas": {"east": {"rule": east}}}})
    found = results.trajectories().query("replicate == 1")
    assert_allclose(found.landings_b, 70)
    assert_allclose(found.index_trawl_east, 2 * found.biomass_b)
    assert_allclose((found.landings_a + found.landings_c)[1:], 0.03 * found.biomass_west[:-1])
    assert_allclose(found.f_a, found.f_c)
    assert_allclose(found.tac, found.landings)


def test_metrics_are_given_for_the_areas_that_have_their_variable(tmp_path):
    metrics = {"catch": {"variable": "landings"}, "tac": {"variable": "tac"}}
    assert list(study(tmp_path / "a", APART, metrics=metrics).table()) == [
        "catch",
        "catch[north]",
        "catch[south]",
        "tac",
    ]
    assert "tac[north]" in study(tmp_path / "b", APART | TAC_AREAS, metrics=metrics).table()
    models = {"plain": "model.yaml", "divided": {"model": "model.yaml", "with": APART}}
    assert list(run_study(tmp_path / "c", operating_models=models, metrics=metrics).table()) == [
        "catch",
        "tac",
    ]


@pytest.mark.parametrize("equation", ["pulse", "baranov"])
def test_block_sizes_change_no_bit(tmp_path, equation):
    (tmp_path / "draws.csv").write_text(
        "M,move\n" + "".join(f"{0.15 + n / 200},{n / 60}\n" for n in range(19))
    )
    changes = WHOLE | {
        "draws": str(tmp_path / "draws.csv"),
        "natural_mortality": {"blocks": {2001: "M", 2008: 0.25}},
        "movement.south.north": "move",
        "fishing.equation": equation,
        "fleets.net.initial": {"landings": 100},
        "projection.resample": [2005, 2010],
        "recruitment.depensation": 0.03,
    }
    closed = {"areas": ["north"], "seasons": ["spring"]}
    procedures = PROCEDURES | {
        "perfect": perfect(constant_f="Fmsy") | {"closed": closed | {"effort_moves": True}},
        "effort": {"rule": {"constant_effort": 1.3}, "closed": closed | {"effort_moves": True}},
        "both": {
            "rule": {"constant_catch": 900},
            "max_effort": 1.4,
            "closed": closed | {"effort_moves": False},
        },
    }
    first, second = (
        study(
            tmp_path / str(size),
            changes,
            procedures=procedures,
            projection={"years": 5, "replicates": 35, "block_size": size},
        )
        for size in (35, 17)
    )
    assert_same_results(first, second)


def test_a_divided_stock_in_equilibrium_is_forecast_not_to_change():
    steady = WHOLE | {"fleets.line.initial": {"landings": 300}, "fleets.line.history.landings": 300}
    stock = model(steady | {"fleets.net.initial": {"landings": 200}})
    rows = forecast(stock, ForecastRequest(replicates=1, deterministic=True))
    fished = [row for row in rows if row.option != "no fishing"]
    assert {row.area for row in fished} == {"", "north", "south"}
    assert_allclose([row.ssb_change for row in fished], 0, atol=1e-8)


ROWS = [(year, season, area) for year in range(2001, 2012) for season in "ab" for area in ("north", "south")]
HALVES = APART | {"seasons": {"a": 0.5, "b": 0.5}, "spawning_season": "a", "surveys.trawl.season": "a"}
FROM_TABLE = {
    "fleets.line": {"history": None, "areas": {"north": 1, "south": 1}},
    "history.landings": "catch.csv",
}


@pytest.mark.parametrize("header", ["year,season,area,line", "Year,Season,Area,fleet,landings"])
def test_a_table_of_catches_by_season_and_area_is_taken_as_it_stands(tmp_path, header):
    """Its last year comes after the history."""
    catch = {row: 10 + position for position, row in enumerate(ROWS)}
    lines = [",".join(map(str, [*row, *["line"] * ("fleet" in header), each])) for row, each in catch.items()]
    with logging_inputs() as log:
        stock = build(tmp_path, MODEL, HALVES | FROM_TABLE, catch="\n".join([header, *lines]))
    assert [each for each in log.warnings if "real catches of 2011" not in each] == []
    for area in ("north", "south"):
        found = np.hstack(
            [start(stock).history(f"landings_{area}"), fish(stock, 1, tac=0).series(f"landings_{area}")]
        )
        assert_allclose(
            found[0], [catch[year, "a", area] + catch[year, "b", area] for year in range(2001, 2012)]
        )


def test_a_table_by_part_is_the_same_as_a_value_for_each(tmp_path):
    values = {("a", "north"): 0.1, ("a", "south"): 0.2, ("b", "north"): 0.3, ("b", "south"): 0.4}
    text = "season,area,M\n" + "".join(
        f"{season},{area.title()},{each}\n" for (season, area), each in values.items()
    )
    written = {
        season: {"areas": {area: values[season, area] for area in ("north", "south")}} for season in "ab"
    }
    tabled = build(tmp_path, MODEL, HALVES | {"natural_mortality": {"table": "m.csv"}}, m=text)
    direct = model(HALVES | {"natural_mortality": {"seasons": written}})
    assert (start(tabled).history("ssb_south") == start(direct).history("ssb_south")).all()
    assert_allclose(start(direct).history("natural_mortality"), 0.25)


def test_a_table_with_ages_across_can_start_with_two_divisions(tmp_path):
    rows = [f"{season},{area}," + ",".join(["0.3"] * 10) for season in "ab" for area in ("north", "south")]
    text = "\n".join(["season,area," + ",".join(map(str, range(1, 11))), *rows])
    stock = build(tmp_path, MODEL, HALVES | {"natural_mortality": {"table": "m.csv"}}, m=text)
    assert_allclose(start(stock).history("natural_mortality"), 0.3)


@pytest.mark.parametrize(
    "text",
    [
        "year,survey,area,value\n2001,trawl,north,1\n2001,trawl,south,2\n2002,other,north,3\n2001,other,south,4",
        "year,area,trawl,other\n2001,north,1,3\n2001,south,2,4",
        "survey,area,2001,2002\ntrawl,north,1,\ntrawl,south,2,\nother,north,3,3\nother,south,4,4",
    ],
)
def test_each_tac_area_reads_its_own_part_of_a_table_of_several_surveys(tmp_path, text):
    block = start(
        build(tmp_path, MODEL, APART | TAC_AREAS | {"surveys.trawl.observed": "index.csv"}, index=text)
    )
    found = [block.history(f"index_trawl_{area}")[0, :2] for area in ("north", "south")]
    assert_allclose(found, [[1, np.nan], [2, np.nan]])


def test_a_real_catch_in_one_tac_area_leaves_the_reporting_error_of_another(tmp_path):
    real = {"landings": {"table": "real.csv"}}
    net = {"selectivity": 1, "areas": ["south"], "history": {"landings": {"areas": {"south": 10}}}}
    changes = {
        "fleets.line": {"areas": ["north"], "history": real},
        "fleets.net": net,
        "implementation.reported.bias": 0.5,
    }
    text = "year,catch\n" + "".join(f"{year},30\n" for year in range(2001, 2012))
    run = fish(build(tmp_path, MODEL, APART | TAC_AREAS | changes, real=text), 1, tac=100)
    assert_allclose([run.series(f"reported_landings_{area}")[0, 0] for area in ("north", "south")], [30, 50])


# The bay is empty at the start of each year.
MIGRATION = {
    "seasons": {"feed": 0.5, "spawn": 0.5},
    "areas": {"sea": 1, "bay": 0},
    "spawning_season": "spawn",
    "surveys.trawl.season": "feed",
    "movement": {
        "sea": {"bay": {"seasons": {"feed": 0.6, "spawn": 0}}},
        "bay": {"sea": {"seasons": {"feed": 0, "spawn": 1}}},
    },
    "fleets.line": {"areas": ["sea"], "share": 0.5, "history": {"replace": {"f": 0.05}}},
    "fleets.net": {
        "selectivity": 1,
        "areas": ["bay"],
        "seasons": ["spawn"],
        "share": 0.5,
        "history": {"f": 0.1},
    },
}
OWN_TACS = {"tac_areas": ["sea", "bay"], "fleets.line.share": 1, "fleets.net.share": 1}


@pytest.mark.parametrize("advice", [{"effort": 2}, {"tac": 1e5, "effort": 2}])
def test_effort_is_used_in_an_area_that_the_fish_reach_later_in_the_year(advice):
    assert_allclose(fish(model(MIGRATION), **advice).series("f_bay"), 0.2)


def test_an_f_is_reached_there_too(tmp_path):
    results = study(
        tmp_path,
        MIGRATION | OWN_TACS,
        procedures={"f": perfect(constant_f="Fmsy")},
        projection={"years": 150, "replicates": 1, "deterministic": True},
        metrics={"c": last("landings", "MSY")},
    )
    assert_allclose(results.table(), 1, rtol=1e-6)
    assert any("in bay, MSY is more than the legal biomass" in each for each in results.warnings)
    rows = forecast(model(MIGRATION | OWN_TACS), ForecastRequest(replicates=1, deterministic=True))
    assert [row.f for row in rows if (row.area, row.option) == ("bay", "recent F")] == pytest.approx([0.1])


def test_biomass_can_be_counted_in_a_later_season():
    first, later = (start(model(MIGRATION | {"biomass_season": each})) for each in ("feed", "spawn"))
    assert np.isnan(first.history("exploitation_rate_bay")).all()
    assert_allclose(later.history("biomass_bay"), 0.6 * later.history("biomass"))
    assert_allclose(later.history("exploitation_rate_bay"), 0.1 / 0.2 * (1 - np.exp(-0.2)))


def test_an_area_s_b0_that_new_movement_leaves_behind_is_warned_of(tmp_path):
    results = study(tmp_path, MIXED | {"projection.with.movement.north.south": 0.9})
    assert any("unfished SSB in north settles" in each for each in results.warnings)


def test_a_rule_on_bmsy_is_refused_in_a_tac_area_without_spawners(tmp_path):
    nursery = {
        "areas": {"north": 1, "south": 0},
        "movement": {"north": {"south": 1}},
        "maturity": {"replace": [0] + [1] * 9},
    }
    with pytest.raises(InputError, match="Bmsy_north is 0"):
        study(
            tmp_path, nursery | TAC_AREAS, procedures={"p": perfect(f_at_biomass=[[0, 0], ["Bmsy", "Fmsy"]])}
        )
