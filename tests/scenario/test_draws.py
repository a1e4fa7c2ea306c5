"""Which draws the replicates take, and the standard errors that follow."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter

from mse.metrics.draw_reuse import DrawReuse
from mse.metrics.estimate import estimate
from mse.metrics.statistics import Summary
from tests.independent.eight_ages import catch, last, run, warned

CHANGES = {"draws": "draws.csv", "recruitment.b0": "B0"}
TEN = {"draws.csv": {"B0": np.linspace(8000, 16000, 10)}}


def chain(rho, count=2000):
    normals = np.random.default_rng(3).normal(size=count + 500)
    return 12000 * np.exp(0.25 * lfilter([np.sqrt(1 - rho**2)], [1, -rho], normals)[500:])


def study(folder, b0, **projection):
    files = {"draws.csv": {"iteration": range(len(b0)), "B0": b0}}
    return run(
        folder, CHANGES, files, procedures={"steady": catch(650)}, projection={"years": 25, **projection}
    )


def used(results):
    return results.reference_points()["draw"].to_numpy()


def test_a_chain_is_spread_over_unless_the_order_is_asked_for(tmp_path):
    few, every = (study(tmp_path / str(count), chain(0.98), replicates=count) for count in (100, 2000))
    assert warned(few, "autocorrelated chain", "spread over all")
    assert sorted(used(every)) == list(range(1, 2001)) and used(few).tolist() == used(every)[:100].tolist()
    for count in (10, 37, 100, 555):
        assert np.diff([0, *sorted(used(every)[:count]), 2001]).max() < 2 * 2000 / count + 2
    assert chain(0.98)[used(few) - 1].mean() == approx(chain(0.98).mean(), rel=0.01)
    ordered = study(tmp_path / "ordered", chain(0.98), draws="in_order")
    assert used(ordered).tolist() == list(range(1, 101)) and warned(ordered, "first 100 are a poor sample")
    asked = study(tmp_path / "asked", chain(0.98), draws="spread")
    assert asked.performance.equals(few.performance) and not warned(asked, "chain")


@pytest.mark.parametrize(
    ("b0", "is_chain"),
    [
        (chain(0), False),
        (chain(0.3), True),
        (chain(0) * np.repeat([1, 1.15], 1000), True),
        (chain(0.9, 60), True),
    ],
    ids=["independent", "mild", "two chains that disagree", "short"],
)
def test_only_the_values_that_the_model_uses_make_a_chain(tmp_path, b0, is_chain):
    results = study(tmp_path, b0, replicates=10)
    assert warned(results, "chain") == is_chain == (used(results).tolist() != list(range(1, 11)))


def test_the_error_with_reused_draws_is_the_spread_over_seeds(tmp_path):
    keys = {"procedures": {"steady": catch(400)}, "metrics": {"ssb": last("ssb")}}
    runs = [
        run(
            tmp_path, CHANGES, TEN, projection={"years": 5, "seed": seed, "store": "none"}, **keys
        ).performance
        for seed in range(60)
    ]
    stated, spread = np.mean([each["se"] for each in runs]), np.std([each["value"] for each in runs], ddof=1)
    assert stated == approx(spread, rel=0.2)


@pytest.mark.parametrize("replicates", [10, 1000])
def test_without_random_errors_every_draw_leaves_no_error(tmp_path, replicates):
    metrics = {"mean": last("ssb"), "median": last("ssb") | {"across": "median"}}
    projection = {"years": 5, "replicates": replicates, "deterministic": True}
    results = run(tmp_path, CHANGES, TEN, projection=projection, metrics=metrics)
    assert results.performance["se"].tolist() == [0, 0] and not warned(results, "new random numbers")


@pytest.mark.parametrize("quantile", [None, 0.5, 0.1])
@pytest.mark.parametrize(("draws", "count"), [(10, 100), (50, 100), (40, 130)])
def test_errors_within_draws_match_simulation(quantile, draws, count):
    """Each trial has the draws in another order, so an unfinished pass adds its own error."""
    random, levels, found = np.random.default_rng(1), np.linspace(-3, 3, draws), []
    for _ in range(500):
        outcomes = random.permutation(levels)[np.arange(count) % draws] + random.normal(size=count)
        found.append(estimate(Summary(outcomes), quantile, reuse=DrawReuse(draws)))
    stated = np.sqrt(np.mean([each.se**2 for each in found]))
    assert stated == approx(np.std([each.value for each in found]), rel=0.1 if quantile is None else 0.25)
