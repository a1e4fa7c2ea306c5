"""Survival, M, selectivity and hidden catch, recovered from the numbers that they leave."""

import pickle

import numpy as np
import pytest
from scipy import stats

from mse.core.errors import InputError
from mse.core.rules import FishingRules
from tests.models.support import COD, correlation, numbers, project, start, table

SURVIVAL = {"sd": 0.2, "autocorrelation": 0.6, "age_correlation": 0.4, "bias_correction": False}
CONDITION = [0.2, 0.3, 0.25, 0.35, 0.3, 0.2, 0.4, 0.5, 0.45, 0.6]
HIDDEN = {"selectivity": 1, "history": {"landings": 40}, "unreported": {"times_tac": 0.25, "catch": 10}}


def losses(counted):
    """-log survival of ages 1-4 in each year but the last, (replicate, year, age)."""
    return np.log(counted[:, :-1, :4] / counted[:, 1:, 1:5])


def simulate(model, replicates, years, *tac, **options):
    return numbers(project(start(model, replicates, years, **options), *tac).series)


@pytest.mark.parametrize(
    "changes", [{}, {"autocorrelation": 0, "age_correlation": 0, "bias_correction": True}]
)
def test_survival_errors_have_their_mean_sd_and_correlations(cod, changes):
    spec = SURVIVAL | changes
    counted = simulate(cod({"processes": {"survival": spec}}), 1000, 60)
    plus = np.log(counted[:, 1:, 5] / counted[:, :-1, 4:].sum(axis=2))
    errors = np.dstack([-losses(counted), plus]) + 0.3
    np.testing.assert_allclose(errors.mean(axis=(0, 1)), -0.02 * spec["bias_correction"], atol=0.006)
    np.testing.assert_allclose(errors.std(axis=(0, 1)), 0.2, atol=0.004)
    for years, ages in [(1, 0), (2, 0), (0, 1), (0, 2), (1, 1)]:
        found = correlation(errors[:, years:, ages:], errors[:, : 59 - years, : 5 - ages])
        assert found == pytest.approx(
            spec["autocorrelation"] ** years * spec["age_correlation"] ** ages, abs=0.015
        )
    np.testing.assert_allclose(counted[..., 0], 1000)  # recruits have their own process


@pytest.mark.parametrize("last_given", [2010, 2011])
def test_survival_errors_continue_from_those_of_the_assessed_numbers(cod, last_given):
    before = np.array([1000, 700, 500, 300, 200, 250.0])
    alive = before * np.exp(-0.3 - 0.2 * np.array(COD["fleets"]["trawl"]["selectivity"]))
    last = np.array([0.1, -0.2, -0.4, -0.6, 0])
    after = [1000, *np.array([*alive[:4], alive[4:].sum()]) * np.exp(last)]
    given = {"years": [last_given - 1, last_given], "at_age": {"table": "n.csv"}}
    changes = {"processes": {"survival": SURVIVAL | {"sd": 0}}, "history": {"numbers": given}}
    counted = simulate(cod(changes, n=table(last_given - 1, [before, after])), 1, 4)
    since = np.arange(2012, 2015) - last_given
    np.testing.assert_allclose(0.3 - losses(counted)[0], last[:4] * 0.6 ** since[:, None], atol=1e-12)
    if last_given == 2011:
        np.testing.assert_allclose(counted[0, 0], after)


def test_survival_errors_continue_from_stated_ones(cod):
    models = cod({"processes": {"survival": SURVIVAL | {"sd": 0, "last": -0.5}}}), cod()
    first = [simulate(model, 1, 1)[0, 0] for model in models]
    np.testing.assert_allclose(np.log(first[0] / first[1]), [0, *[-0.3] * 5])


def test_the_last_years_numbers_are_uncertain(cod):
    sd = [0.5, 0.3, 0.2, 0.2, 0.2, 0.3]
    uncertainty = {"sd": sd, "age_correlation": 0.5, "bias_correction": False}
    changes = {
        "history": {
            "numbers": {"years": [2009, 2010], "at_age": {"table": "n.csv"}, "uncertainty": uncertainty}
        },
        "recruitment": {"random_walk": True},
        "processes": {"survival": SURVIVAL | {"sd": 0}},
    }
    block = start(cod(changes, n=table(2009, np.full((2, 6), 100))), 8000, 2)
    errors = np.log(numbers(block.history)[:, -2:] / 100)
    np.testing.assert_allclose(errors[:, 0], 0, atol=1e-12)
    np.testing.assert_allclose(errors[:, 1].std(axis=0), sd, rtol=0.03)
    assert correlation(errors[:, 1, 2], errors[:, 1, 3]) == pytest.approx(0.5, abs=0.03)
    future = numbers(project(block).series)
    np.testing.assert_allclose(future[:, 1, 0], 100 * np.exp(errors[:, 1, 0]))  # each walks from its own
    assert losses(future).std(axis=0).max() < 1e-12  # doubt is not mistaken for a survival error


def test_lorenzens_mortality(cod):
    model = cod({"natural_mortality": {"lorenzen": "weight", "grams_per_unit": 1000}})
    expected = 3.69 * np.array([200, 600, 1200, 2000]) ** -0.305
    np.testing.assert_allclose(losses(simulate(model, 1, 2))[0, 0], expected)


def mortality(process):
    return {"processes": {"natural_mortality": process}}


def test_mortality_as_a_random_walk(cod):
    model = cod(mortality({"errors": {"sd": 0.05, "random_walk": True, "bias_correction": True}}))
    run = project(start(model, 4000, 41))
    m = losses(numbers(run.series))
    np.testing.assert_allclose(
        m, run.series("natural_mortality")[:, :-1, None] * np.ones(4)
    )  # all ages alike
    steps = np.diff(np.log(m[..., 0]), axis=1)
    assert steps.std() == pytest.approx(0.05, rel=0.01)
    assert abs(correlation(steps[:, 1:], steps[:, :-1])) < 0.01
    assert m[:, -1].mean() == pytest.approx(0.3, rel=0.02)


def test_mortality_as_an_autoregression_that_continues_from_the_last_year(cod):
    errors = {"sd": 0.2, "autocorrelation": 0.8, "age_correlation": 0.5, "bias_correction": False}
    changes = {"natural_mortality": {"blocks": {2001: 0.2, 2006: 0.4}}, "projection": {"years": [2001, 2010]}}
    logs = np.log(losses(simulate(cod(changes | mortality({"errors": errors})), 1500, 61)) / 0.3)
    assert logs[:, 0].mean() == pytest.approx(0.8 * np.log(4 / 3), abs=0.01)
    logs = logs[:, 25:]
    assert (logs.mean(), logs.std()) == pytest.approx((0, 0.2), abs=0.006)
    assert correlation(logs[:, 1:], logs[:, :-1]) == pytest.approx(0.8, abs=0.01)
    assert correlation(logs[..., 1:], logs[..., :-1]) == pytest.approx(0.5, abs=0.02)


def test_mortality_in_a_step_or_trend_for_some_ages(cod):
    older = {"age_groups": {1: 1, 3: 3}}
    for shift, expected in [
        ({"steps": {2012: older}}, [0.3, 0.9, 0.9]),
        ({"trend": {2014: older}}, [0.45, 0.6, 0.75]),
    ]:
        m = losses(simulate(cod(mortality({"shift": shift})), 1, 4))[0]
        np.testing.assert_allclose(m, [[0.3, 0.3, each, each] for each in expected])


@pytest.fixture
def conditioned(cod):
    def model(**keys):
        covariate = {
            "history": {"table": "condition.csv"},
            "effect": {"age_groups": {1: 0.1, 3: 0.25}},
            **keys,
        }
        changes = mortality({"covariates": {"condition": covariate}}) | {"fleets.trawl.history.f": 0}
        return cod(changes, condition=table(2001, CONDITION), future=table(2011, [0.1, 0.7]))

    return model


@pytest.mark.parametrize(
    ("future", "values"),
    [
        (None, [0.6, 0.6, 0.6]),
        ({"mean_of": [2001, 2002], "times": 2}, [0.5, 0.5, 0.5]),
        ({"value": {"table": "future.csv"}, "years": [2011, 2012]}, [0.1, 0.7, 0.7]),
    ],
)
@pytest.mark.parametrize("lag", [0, 2])
def test_mortality_follows_the_3ps_papers_equation_19(conditioned, future, values, lag):
    block = start(conditioned(standardise=[2001, 2007], future=future, lag=lag), years=4)
    found = losses(np.hstack([numbers(block.history), numbers(project(block).series)]))[0]
    index = np.array([CONDITION[0]] * lag + CONDITION + values)[:13]
    anomaly = (index - np.mean(CONDITION[:7])) / np.std(CONDITION[:7], ddof=1)
    np.testing.assert_allclose(found, 0.3 * np.exp(np.outer(anomaly, [0.1, 0.1, 0.25, 0.25])))


def test_a_covariate_as_an_autoregression(conditioned):
    model = conditioned(future={"value": 0.3, "sd": 0.1, "autocorrelation": 0.7})
    values = np.log(losses(simulate(model, 2000, 61))[..., 3] / 0.3) / 0.25
    assert values[:, 0].mean() == pytest.approx(0.3 + 0.7 * 0.3, abs=0.006)
    assert (values[:, 20:].mean(), values[:, 20:].std()) == pytest.approx((0.3, 0.1), abs=0.003)
    assert correlation(values[:, 21:], values[:, 20:-1]) == pytest.approx(0.7, abs=0.01)


def test_a_covariate_resampled(conditioned):
    values = (
        np.log(losses(simulate(conditioned(future={"resample": [2007, 2010]}), 1000, 21))[..., 3] / 0.3)
        / 0.25
    )
    found, counts = np.unique(values.round(8), return_counts=True)
    np.testing.assert_allclose(found, sorted(CONDITION[6:]))
    np.testing.assert_allclose(counts / values.size, 0.25, atol=0.012)


def test_selectivity_drifts_as_a_walk_correlated_across_ages(cod):
    model = cod({"processes": {"selectivity": {"trawl": {"sd": 0.1, "age_correlation": 0.7}}}})
    run = project(start(model, 1000, 41), 100)
    np.testing.assert_allclose(run.series("landings"), 100)
    steps = np.diff(np.log(losses(numbers(run.series)) - 0.3), axis=1)
    for apart in (1, 2, 3):  # the TAC sets the level of F, so only differences between ages show the walk
        gaps = steps[..., apart:] - steps[..., :-apart]
        assert abs(gaps.mean()) < 4 * gaps.std() / np.sqrt(gaps[..., 0].size)
        assert gaps.var() == pytest.approx(0.02 * (1 - 0.7**apart), rel=0.03)
        assert abs(correlation(gaps[:, 1:], gaps[:, :-1])) < 0.02


def test_an_unreported_fleet_fishes_outside_the_tac_and_the_records(cod):
    block = start(cod({"fleets.hidden": HIDDEN, "fleets.trawl.history": {"replace": {"landings": 200}}}))
    np.testing.assert_allclose([block.history("landings")[0, -1], block.history("tac")[0, -1]], [240, 200])
    for rules in (None, FishingRules.parse({"shares": {"trawl": 1}})):
        run = project(block, 100, rules=rules)
        np.testing.assert_allclose(run.series("landings_hidden"), 35)
        np.testing.assert_allclose(run.series("landings"), 135)
        np.testing.assert_allclose(run.observe()[0].landings, [[200] * 10 + [100] * 10])
    np.testing.assert_allclose(block.reference_series["dynamic_B0"], block.history("ssb")[0, 0])


def test_an_unreported_fleets_catch_varies(cod):
    model = cod({"fleets.hidden": HIDDEN | {"unreported": {"catch": 10, "sd": 0.5, "autocorrelation": 0.3}}})
    caught = project(start(model, 1000, 40)).series("landings")
    assert (caught.mean(), np.log(caught).std()) == pytest.approx((10, 0.5), rel=0.015)
    assert correlation(np.log(caught[:, 1:]), np.log(caught[:, :-1])) == pytest.approx(0.3, abs=0.02)


def test_true_catch_lies_between_bounds_around_the_reported(cod):
    model = cod(
        {"implementation": {"unreported": {"between": [0.9, 1.5]}}, "history": {"reported_landings": 7}}
    )
    block = start(model, 500, 20)
    run = project(block, 100)
    np.testing.assert_allclose(run.observe()[0].landings, [[7] * 10 + [100] * 20] * 500)
    assert stats.kstest(run.series("landings").ravel(), stats.uniform(90, 60).cdf).pvalue > 0.01


def test_only_a_share_of_the_advice_applies_to_the_managed_area(cod):
    run = project(
        start(cod({"implementation": {"managed_area": {"share": 0.92, "taken_outside": 0.5}}})), 100
    )
    for name, value in {"tac": 100, "managed_tac": 92, "landings": 96}.items():
        np.testing.assert_allclose(run.series(name), value)


EVERYTHING = {
    "sexes": ["male", "female"],
    "draws": "draws.csv",
    "recruitment": {
        "random_walk": True,
        "sd": "sd",
        "autocorrelation": "rho",
        "bias_correction": True,
        "shift": {"switch_to": 0.5, "probability": 0.2, "probability_back": 0.2},
    },
    "history": {"numbers": {"years": [2009, 2010], "at_age": {"table": "n.csv"}}},
    "history.numbers.uncertainty": {"sd": 0.2, "age_correlation": "rho", "bias_correction": True},
    "processes": {
        "survival": SURVIVAL | {"sd": "sd", "autocorrelation": "rho"},
        "natural_mortality": {
            "errors": {"sd": 0.1, "autocorrelation": "rho", "bias_correction": True},
            "covariates": {
                "a": {"history": {"table": "a.csv"}, "effect": "sd", "future": {"resample": [2001, 2010]}},
                "b": {"history": 0, "effect": 0.1, "future": {"value": 0, "sd": 1, "autocorrelation": "rho"}},
            },
        },
        "selectivity": {"trawl": {"sd": 0.1, "age_correlation": 0.7}},
    },
}


@pytest.fixture
def everything(cod, tmp_path):
    def model(changes=None):
        rows = "".join(
            f"{year},{sex},{age},{400 / age}\n"
            for year in (2009, 2010)
            for sex in "MF"
            for age in range(1, 7)
        )
        tables = {"draws": "sd,rho\n0.3,0.5\n0,0\n0.1,-0.3\n", "n": "year,sex,age,n\n" + rows}
        built = cod(EVERYTHING | (changes or {}), a=table(2001, CONDITION), **tables)
        for file in tmp_path.iterdir():
            file.unlink()  # a worker has no files
        return pickle.loads(pickle.dumps(built))

    return model


@pytest.mark.parametrize("replicate", [0, 22, 35])
def test_a_replicate_does_not_depend_on_its_block_or_the_horizon(everything, replicate):
    hidden = HIDDEN | {"unreported": {"catch": 10, "sd": "sd"}}
    model = everything({"fleets.hidden": hidden, "implementation": {"unreported": {"between": [1, 2]}}})
    whole, part = start(model, 37, 12), start(model, 1, 7, first=replicate)
    runs = project(whole, 100), project(part, 100)
    for name in (*model.outline.variables, *model.outline.more_variables):
        np.testing.assert_array_equal(runs[0].series(name)[replicate, :7], runs[1].series(name)[0], name)
        np.testing.assert_array_equal(whole.history(name)[replicate], part.history(name)[0], name)
    unfished = [block.reference_series["dynamic_B0"] for block in (whole, part)]
    np.testing.assert_array_equal(unfished[0][replicate, :17], unfished[1][0])


def test_dynamic_b0_sees_the_same_process_errors(everything):
    block = start(everything({"fleets.trawl.history.f": 0}), 6, 15)
    ssb = np.hstack([block.history("ssb"), project(block).series("ssb")])
    np.testing.assert_allclose(block.reference_series["dynamic_B0"], ssb, rtol=1e-12)
    assert ssb[0, -1] != ssb[3, -1]  # the same draw


def test_a_deterministic_run_has_no_random_multipliers(everything):
    calm = {"processes.survival": None, "processes.selectivity": None, "history.numbers.uncertainty": None}
    calm |= {"processes.natural_mortality.errors": None, "processes.natural_mortality.covariates.b": None}
    calm |= {"processes.natural_mortality.covariates.a.future": {"replace": {"mean_of": [2001, 2010]}}}
    calm |= {"recruitment.sd": 0, "recruitment.autocorrelation": 0, "recruitment.shift": None}
    noisy = simulate(everything(), 3, 10, 100, deterministic=True)
    np.testing.assert_allclose(noisy, simulate(everything(calm), 3, 10, 100), rtol=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"recruitment": {"random_walk": True, "sd": 0.3}}, "keeps its mean while its median falls"),
        ({"recruitment": {"resample": [2001, 2005]}}, "does not use 'sd'"),
        ({"recruitment": {"sd": None}}, "'sd' is missing"),
        ({"recruitment": {"sd": None, "resample": [1990, 2005]}}, "known for 2001-2010"),
        ({"recruitment": {"sd": None, "resample": [2001, 2005]}}, "no estimates"),
        ({"recruitment": {"shift": {"steps": {2005: 0.5}}}}, "in 2011 or later"),
        ({"recruitment": {"shift": {"steps": {2015: -1}}}}, "greater than 0"),
        ({"recruitment": {"shift": {"switch_to": 0.5, "probability": 0.1}}}, "probability_back"),
        ({"processes": {"survival": {"sd": 0.1}}}, "bias_correction"),
        ({"processes": {"survival": SURVIVAL | {"autocorrelation": 1}}}, "less than 1"),
        ({"processes": {"selectivity": {"trowl": {"sd": 0.1}}}}, "Did you mean 'trawl'"),
        (mortality({"covariates": {"x": {"history": 500, "effect": 1}}}), "Check the covariate's units"),
        (
            mortality({"covariates": {"x": {"history": 1, "effect": {"age_groups": {3: 1}}}}}),
            "first group at age 1",
        ),
        ({"fleets.hidden": HIDDEN | {"share": 0.1}}, "outside the TAC"),
        ({"fleets.trawl.unreported": {}}, "every fleet is unreported"),
        ({"implementation": {"unreported": {"between": [2, 1]}}}, "lower bound first"),
        ({"implementation": {"managed_area": {"share": 92, "taken_outside": 1}}}, "at most 1"),
    ],
)
def test_bad_input(cod, changes, message):
    with pytest.raises(InputError, match=message):
        cod(changes)
