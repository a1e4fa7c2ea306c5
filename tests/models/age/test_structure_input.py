"""What is refused, or warned of, in a model with seasons, areas or growth groups."""

import pytest

from mse.core.errors import InputError
from mse.core.inputs import logging_inputs
from tests.models.age.divided import APART, GROUPS, SEASONS
from tests.models.support import build
from tests.studies import MODEL, model

TWO_TACS = APART | {"tac_areas": ["north", "south"]}
BY_AREA = {"fleets.line.history.landings": {"areas": {"north": 100, "south": 300}}}
SIZES = {"length.linf": {"growth_groups": {"slow": 40, "middle": 70, "fast": 100}}}
BY_LENGTH = {"logistic": "length", "x50": 60, "step": 10}
NET = {"fleets.line.share": 0.5, "fleets.net": {"selectivity": 1, "share": 0.5, "history": {"landings": 10}}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (SEASONS | {"seasons": {"a": 3, "b": 9}}, "shares of the year, and these sum to 12"),
        (SEASONS | {"spawning_season": None}, "Add 'spawning_season'"),
        (SEASONS | {"surveys.trawl.season": "e"}, "unknown season 'e'"),
        (SEASONS | {"fleets.line.seasons": {"a": 0.5, "b": 0.3}}, "sum to 0.8"),
        (SEASONS | {"fleets.line.seasons": ["a", "a"]}, "stands twice"),
        (SEASONS | {"natural_mortality": {"seasons": {"a": 0.2}}}, "no value for season b"),
        (
            SEASONS | {"recruitment.steepness": {"seasons": dict.fromkeys("abcd", 0.7)}},
            "cannot vary by season",
        ),
        (SEASONS | {"seasons": {"a": {"length": 1, "growth": 1}}}, "no curve is of 'seasonal_age'"),
        (SEASONS | {"fleets.line.history.landings": {"seasons": {"a": 5, "b": 5}}}, "no value for season c"),
        (
            GROUPS | SIZES | {"fleets.line.selectivity": {"replace": {"rescaled": BY_LENGTH}}},
            "every growth group a peak of 1",
        ),
        (
            {"projection.with.natural_mortality": {"cumulative": {"future": 0.1, "years": 2011}}},
            "inside 'future'",
        ),
        (
            {"projection.with.natural_mortality": {"future": {"blocks": {2011: 1, 2015: 2}}, "years": 2011}},
            "reach it",
        ),
        ({"length.von_bertalanffy": "seasonal_age"}, "no seasons here"),
        ({"fleets.line.areas": ["north"]}, "the model has no 'areas'"),
        ({"natural_mortality": {"growth_groups": {"slow": 0.2}}}, "has no 'growth_groups'"),
        ({"areas": {"north": 30, "south": 70}}, "at most 1"),
        ({"areas": {"north": 0.3, "south": 0.3}}, "recruits sum to 0.6"),
        ({"areas": {"north": {"recruits": 0.3, "size": 2}, "south": 0.7}}, "others have 'size'"),
        ({"areas": {"line": 0.3, "south": 0.7}}, "two results would be called"),
        (APART | {"movement": {"north": {"soth": 0.1}}}, "unknown area 'soth'"),
        (APART | {"movement": {"north": {"north": 0.9}}}, "do not move stay"),
        ({"areas": {"x": 1, "y": 0, "z": 0}, "movement": {"x": {"y": 0.6, "z": 0.6}}}, "leave x sum to 1.2"),
        (APART | {"tac_areas": ["north"]}, "put south in exactly one"),
        (APART | {"tac_areas": {"north": ["north", "south"]}}, "an area has this name"),
        (APART | BY_AREA, "Say how hard it will fish each"),
        (APART | {"fleets.line.history.landings": {"areas": {"north": 100}}}, "no value for area south"),
        (APART | BY_AREA | {"fleets.line.areas": ["north"]}, "there is a catch in south"),
        (TWO_TACS | BY_AREA | NET, "another fleet's catch is given by area"),
        (TWO_TACS | {"last_tac": 400}, "give 'last_tac' for each area"),
        (TWO_TACS | {"fleets.line.areas": ["north"]}, "no fleet would take the TAC in south"),
        (TWO_TACS | NET | {"fleets.net.areas": ["north"]}, "shares in south sum to 0.5"),
        (GROUPS | {"history.numbers": {"years": 2001, "at_age": [100] * 10}}, "for each growth group"),
        ({"fleets.line.initial": {"landings": 5000}}, "cannot sustain this much fishing"),
        ({"fleets.line.initial": {"f": 5}}, "cannot sustain this much fishing"),
        ({"natural_mortality": {"future": 0.3, "years": 2011}}, "only under 'projection.with'"),
        (
            {"projection.with.natural_mortality": {"future": 0.3, "years": 2012}},
            "with the projection, in 2011",
        ),
        (
            {"projection.with.recruitment.steepness": {"future": 0.3, "years": 2011}},
            "only biology, gear and movement",
        ),
        ({"projection": {"years": 2010, "resample": [2005, 2010]}}, "both averaged"),
        ({"projection.resample": [1990, 2010]}, "outside the history"),
        ({"recruitment.smoothing": 0.2}, "Add the years to 'resample'"),
        ({"recruitment.curve": "shepherd"}, "needs 'power'"),
        ({"recruitment": {"curve": "shepherd", "power": 0.5}}, "steepness must be less than"),
        (
            {"recruitment": {"curve": "ricker_power", "power": 1, "z_fraction": 0.5}},
            "does not use 'z_fraction'",
        ),
        ({"recruitment": {"steepness": 0.25, "depensation": 0.5}}, "could not stay even at B0"),
    ],
)
def test_refused(changes, message):
    with pytest.raises(InputError, match=message):
        model(changes)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("area,line\nnorth,1\nsouth,2\neast,3", "unknown area 'east'"),
        (
            "year,area,line\n2001,north,1\n2001,south,1",
            "in the rows of area north, there are no values for year",
        ),
        ("area,line\nnorth,1", "no value for area south"),
        ("area,line,net\nnorth,1,1\nsouth,2,2", "'net' is none of line"),
    ],
)
def test_no_catch_in_a_table_is_lost_or_made_up(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        build(tmp_path, MODEL, TWO_TACS | {"fleets.line.history": None, "history.landings": "c.csv"}, c=table)


@pytest.mark.parametrize(("north", "warned"), [(30, False), (50, True)])
def test_given_recruits_that_the_shares_would_move_are_warned_of(north, warned):
    at_age = {"areas": {"north": [north] + [50] * 9, "south": [100 - north] + [50] * 9}}
    with logging_inputs() as log:
        model(APART | {"history.numbers": {"years": 2001, "at_age": at_age}})
    assert any("first age of 2001" in each for each in log.warnings) == warned


def test_a_later_catch_of_only_some_areas_is_simulated_with_a_warning(tmp_path):
    rows = [f"{year},{area},50" for year in range(2001, 2011) for area in ("north", "south")]
    text = "\n".join(["year,area,line", *rows, "2011,north,50"])
    with logging_inputs() as log:
        stock = build(
            tmp_path, MODEL, TWO_TACS | {"fleets.line.history": None, "history.landings": "c.csv"}, c=text
        )
    assert any("2011 is simulated" in each for each in log.warnings) and stock.outline.real_catch_years == 0


@pytest.mark.parametrize(
    ("first_age", "spawning", "warned"), [(0, "c", True), (0, "a", False), (1, "c", False)]
)
def test_recruits_that_enter_before_their_own_spawning_are_warned_of(first_age, spawning, warned):
    with logging_inputs() as log:
        model(SEASONS | {"ages": [first_age, 10], "length.t0": -1, "spawning_season": spawning})
    assert any("before the spawning" in each for each in log.warnings) == warned
