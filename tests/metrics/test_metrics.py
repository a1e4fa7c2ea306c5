import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.core.spec import Span
from mse.metrics.estimate import Estimate, Pool, estimate
from mse.metrics.metric import Metric
from mse.metrics.objectives import Limit, judge, limit_of, stock_status
from mse.metrics.spec import MetricSpec, ObjectiveSpec
from mse.metrics.statistics import Summary
from mse.metrics.trajectories import Trajectories

NAN = np.nan
SERIES = {"ssb": np.array([[4.0, 2, 6, 8], [0, 0, 0, 0]]), "index_a": np.array([[NAN, 2, NAN, 8], [NAN] * 4])}
REFERENCE = {"Bmsy": np.array([10.0, 1]), "dynamic_B0": np.array([[1.0, 1, 8, 8, 8, 16], [1] * 6])}
DATA = Trajectories(Span(2011, 2014), SERIES.get, lambda _: np.array([[3.0, 5], [1, 0.6]]), REFERENCE)


@pytest.mark.parametrize(
    ("keys", "expected", "better"),
    [
        ({}, [5, 0], "higher"),
        ({"below": 4}, [0.25, 1], "lower"),
        ({"above": "0.4 Bmsy"}, [0.5, 0], "higher"),
        ({"above": 2, "below": 8}, [0.5, 0], None),
        ({"below": "0.5 dynamic_B0"}, [0.25, 1], "lower"),
        ({"years": 2013, "below": {"year": 2010, "times": 1.5}}, [1, 1], "lower"),
        ({"below": {"year": 2009}}, [0.25, 1], "lower"),
        ({"below": {"year": "last_historical"}}, [0.5, 1], "lower"),
        ({"above": {"year": 2011}}, [0.5, 0], "higher"),
        ({"above": 7, "statistic": "ever"}, [1, 0], "higher"),
        ({"above": 5, "statistic": "years_until"}, [2, 4], "lower"),
        ({"above": 5, "statistic": "mean_when"}, [7, NAN], "higher"),
        ({"years": {"first": 2}, "statistic": "sum"}, [6, 0], "higher"),
        ({"years": {"last": 2}, "statistic": "minimum"}, [6, 0], "higher"),
        ({"years": "2011-2013", "statistic": "maximum", "relative_to": "Bmsy"}, [0.6, 0], "higher"),
        ({"statistic": "sd"}, [np.sqrt(20 / 3), 0], "lower"),
        ({"statistic": "mean_change"}, [8 / 3, 0], "lower"),
        ({"statistic": "aav"}, [8 / 20, 0], "lower"),
        ({"variable": "index_a"}, [5, NAN], "higher"),
        ({"variable": "index_a", "below": 3}, [0.5, NAN], "lower"),
        ({"variable": "index_a", "statistic": "aav"}, [NAN, NAN], "lower"),
    ],
)
def test_each_statistic_by_hand(keys, expected, better):
    spec = MetricSpec.parse({"variable": "ssb", **keys})
    assert_allclose(Metric(spec).summarise(DATA).values, expected)
    assert spec.direction == better
    assert MetricSpec.parse(spec.plain()).plain() == spec.plain()


def test_the_error_of_a_mean_is_the_textbook_one():
    values = np.array([1.0, 4, 2, 9, 5])
    result = estimate(Summary(values))
    assert_allclose([result.value, result.se], [4.2, values.std(ddof=1) / np.sqrt(5)])
    assert np.isnan(estimate(Summary(values[:1])).se)
    assert np.isnan(estimate(Summary(np.full(3, NAN))).value)


@pytest.mark.parametrize("kind", ["median", "quantile", "counts", "ratio", "pooled"])
def test_standard_errors_match_the_spread_over_repeated_studies(kind):
    random = np.random.default_rng(3)

    def study():
        values = random.lognormal(0, 0.5, 200)
        if kind == "ratio":
            counts = random.poisson(2 * values).astype(float)
            return estimate(Summary(np.where(counts > 0, values, NAN), counts))
        if kind == "pooled":
            return pooled(
                0.25, (0.7, Summary(values)), (0.3, Summary(values * random.lognormal(0.3, 0.1, 200)))
            )
        return estimate(
            Summary(np.round(30 * values) if kind == "counts" else values), 0.1 if kind == "quantile" else 0.5
        )

    studies = [study() for _ in range(1000)]
    assert_allclose(
        np.mean([each.se for each in studies]), np.std([each.value for each in studies]), rtol=0.12
    )


def pooled(quantile, *parts):
    pool = Pool(quantile)
    for weight, summary in parts:
        pool.add(weight, summary)
    return pool.estimate()


def test_a_set_pools_its_models_replicates():
    low, high, other = np.random.default_rng(1).normal([[0], [100], [90]], 1, (3, 200))
    assert_allclose(
        pooled(0.05, (0.5, Summary(low)), (0.5, Summary(high))).value, np.quantile([low, high], 0.05)
    )
    assert_allclose(
        pooled(0.5, (0.75, Summary(low)), (0.25, Summary(high))).value, np.quantile(low, 2 / 3), atol=0.02
    )
    mean = pooled(None, (0.2, Summary(low)), (0.3, Summary(high)), (0.5, Summary(other)))
    combined = 0.2 * low + 0.3 * high + 0.5 * other
    assert_allclose([mean.value, mean.se], [combined.mean(), combined.std(ddof=1) / np.sqrt(200)])
    rare, common = (
        Summary(np.array([9.0, NAN]), np.array([1.0, 0])),
        Summary(np.array([1.0, 2]), np.array([3.0, 5])),
    )
    assert_allclose(pooled(None, (0.5, rare), (0.5, common)).value, (9 + 3 + 10) / 9)


def test_a_verdict_is_close_if_the_stock_may_be_on_either_side_of_the_upper_level():
    objective = ObjectiveSpec.parse({"metric": "m", "tolerance": {"lower": [1, 0.05], "upper": [2, 0.5]}})
    declines, spread = estimate(Summary((np.arange(100) < 80).astype(float))), np.linspace(-0.5, 0.5, 100)
    verdicts = [
        judge(objective, limit_of(objective, status + spread), declines, probability=True)
        for status in (0.8, 0.98, 1.02, 1.2)
    ]
    assert [(each.met, each.close) for each in verdicts] == [
        (False, False),
        (False, True),
        (True, True),
        (True, False),
    ]


def test_the_tolerance_for_decline_slides_with_status():
    objective = ObjectiveSpec.parse(
        {"metric": "m", "tolerance": {"lower": ["0.4 Bmsy", 0.05], "upper": ["0.8 Bmsy", 0.5]}}
    )
    assert_allclose(stock_status(objective, Metric(MetricSpec.parse({"variable": "ssb"})), DATA), [0.25, 0.5])
    limits = [limit_of(objective, np.array([-9, status, 9])).value for status in (-1, 0, 0.5, 1, 1.01)]
    assert_allclose(limits, [0.05, 0.05, 0.275, 0.5, 1])


@pytest.mark.parametrize(
    ("events", "replicates", "met", "close"),
    [
        (5, 100, True, True),
        (6, 100, False, True),
        (0, 100, True, False),
        (0, 20, True, True),
        (30, 100, False, False),
    ],
)
def test_verdicts(events, replicates, met, close):
    result = estimate(Summary((np.arange(replicates) < events).astype(float)))
    verdict = judge(
        ObjectiveSpec.parse({"metric": "m", "at_most": 0.05}),
        Limit(0.05, 0.05, 0.05),
        result,
        probability=True,
    )
    assert (verdict.met, verdict.close) == (met, close)


def test_a_metric_without_a_value_meets_nothing():
    assert not judge(
        ObjectiveSpec.parse({"metric": "m", "at_least": 1}),
        Limit(1, 1, 1),
        Estimate(NAN, np.zeros(3)),
        probability=False,
    ).met
