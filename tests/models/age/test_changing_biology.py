"""Biology and gear that follow a table in the projection, or are resampled."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.models.age.divided import APART, fish
from tests.models.support import correlation, numbers, project, start, table
from tests.studies import model

WEIGHTS, MORTALITIES = np.arange(1.0, 11), np.linspace(0.1, 0.55, 10)
BY_YEAR = {"weight": {"replace": {"table": "w.csv"}}, "natural_mortality": {"table": "m.csv"}}


def seen(run):
    """Each year's weight, which is the same at all ages, and the M of the years before the last."""
    alive = numbers(run.series)
    return run.series("biomass") / alive.sum(axis=2), -np.log(alive[:, 1:, 1] / alive[:, :-1, 0])


@pytest.fixture
def changing(cod):
    return lambda **keys: cod(BY_YEAR | keys, w=table(2001, WEIGHTS), m=table(2001, MORTALITIES))


def test_each_replicate_and_year_takes_all_its_biology_from_one_chosen_year(changing):
    weight, mortality = seen(project(start(changing(projection={"resample": [2003, 2006]}), 500, 30)))
    values, counts = np.unique(weight.round(9), return_counts=True)
    assert values.tolist() == [3, 4, 5, 6]
    assert_allclose(counts / weight.size, 0.25, atol=0.012)
    assert_allclose(mortality, np.interp(weight[:, :-1], WEIGHTS, MORTALITIES))
    assert abs(correlation(weight[:, 1:], weight[:, :-1])) < 0.03


def test_groups_that_are_not_resampled_keep_their_mean(changing):
    periods = {"resample": {"biology": [2003, 2006]}, "years": {"natural_mortality": [2001, 2002]}}
    weight, mortality = seen(project(start(changing(projection=periods), 20, 5)))
    assert weight.std() > 0.5
    assert_allclose(mortality, 0.125)


def test_a_deterministic_run_and_the_reference_points_use_the_mean_of_resampled_years(changing):
    resampled, averaged = (changing(projection={key: [2003, 2006]}) for key in ("resample", "years"))
    assert_allclose(seen(project(start(resampled, deterministic=True)))[0], 4.5)
    assert resampled.reference_points(np.arange(1))["MSY"] == averaged.reference_points(np.arange(1))["MSY"]


def test_the_projection_follows_a_table_and_then_keeps_its_last_year(cod):
    future = {"replace": {"future": {"table": "later.csv"}, "years": [2011, 2013]}}
    tables = {"later": table(2011, [7, 2, 5]), "m": table(2001, MORTALITIES)}
    common = {"weight": {"replace": 1}, "natural_mortality": {"table": "m.csv"}}
    stock = cod(common | {"projection.with.weight": future}, **tables)
    weight, mortality = seen(project(start(stock, years=5)))
    assert_allclose(weight, [[7, 2, 5, 5, 5]])
    assert_allclose(mortality, MORTALITIES[-1])
    constant = cod(common | {"projection.with.weight": 5}, **tables)
    assert stock.reference_points(np.arange(1))["MSY"] == constant.reference_points(np.arange(1))["MSY"]


def test_what_is_a_curve_of_a_future_value_follows_it():
    linf = {"future": {"blocks": {2011: 100, 2013: 80}}, "years": [2011, 2013]}
    shrinking, same = (fish(model(each), 4, tac=0) for each in ({"projection.with.length.linf": linf}, {}))
    assert_allclose((shrinking.series("biomass") / same.series("biomass"))[0, :3], [1, 1, 0.8**3])


def test_selectivity_and_movement_can_change_in_the_projection():
    later = {"future": {"blocks": {2011: 0, 2013: 1}}, "years": [2011, 2013]}
    changes = {"fleets.line.selectivity": {"replace": later}, "movement": {"north": {"south": later}}}
    run = fish(model(APART | {"projection.with": changes}), 4, tac=100)
    assert_allclose(run.series("landings"), [[0, 0, 100, 100]])
    recruits = run.series("recruits_north") * 1e-5 * (100 * (1 - np.exp(-0.25))) ** 3
    assert np.isclose(run.series("biomass_north"), recruits).tolist() == [[False, False, False, True]]
