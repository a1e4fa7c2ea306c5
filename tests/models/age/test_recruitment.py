"""Recruitment's processes, recovered from long simulations."""

import numpy as np
import pytest

from tests.models.support import correlation, project, start, table

PAST = [900, 500, 700, 1500, 1100, 400, 600, 800, 250, 500]
HISTORY = {"history": {"recruits": {"table": "recruits.csv"}}}


@pytest.fixture
def recruits(cod):
    def simulate(recruitment, replicates=1, years=10, **options):
        model = cod({"recruitment": recruitment, **HISTORY}, recruits=table(2001, PAST))
        return project(start(model, replicates, years, **options)).series("recruits")

    return simulate


def test_a_random_walk_keeps_its_median_without_bias_correction_and_its_mean_with_it(recruits):
    plain, corrected = (
        recruits({"random_walk": True, "sd": 0.2, "bias_correction": choice}, 20_000, 25)[:, -1] / PAST[-1]
        for choice in (False, True)
    )
    # After 25 steps the log has an SD of 1. Standard errors are 0.9% for both the median and the mean.
    assert (np.median(plain), plain.mean()) == pytest.approx((1, np.exp(0.5)), rel=0.03)
    assert (np.median(corrected), corrected.mean()) == pytest.approx((np.exp(-0.5), 1), rel=0.03)


def test_a_walks_steps_have_their_sd_and_correlation(recruits):
    walk = {"random_walk": True, "sd": 0.3, "autocorrelation": -0.4, "bias_correction": False}
    steps = np.diff(np.log(recruits(walk, 2000, 60)), axis=1, prepend=np.log(PAST[-1]))
    assert steps[:, 0].mean() == pytest.approx(-0.4 * np.log(2), abs=0.02)  # the last step doubled it
    assert (steps[:, 10:].mean(), steps[:, 10:].std()) == pytest.approx((0, 0.3), abs=0.003)
    assert correlation(steps[:, 11:], steps[:, 10:-1]) == pytest.approx(-0.4, abs=0.01)


@pytest.mark.parametrize("rho", [-0.5, 0.6])
def test_the_correction_is_half_the_variance_when_steps_are_correlated(recruits, rho):
    walk = {"random_walk": True, "sd": 0.2, "autocorrelation": rho}
    plain, corrected = (
        np.log(recruits({**walk, "bias_correction": choice}, 1, 12))[0] for choice in (False, True)
    )
    years = np.arange(1, 13)
    given_the_last_step = rho ** np.abs(years - years[:, None]) - np.outer(rho**years, rho**years)
    variances = [0.04 * given_the_last_step[:n, :n].sum() for n in years]
    np.testing.assert_allclose(plain - corrected, np.divide(variances, 2))


@pytest.mark.parametrize("corrected", [False, True])
def test_a_mean_with_autoregressive_errors(recruits, corrected):
    logs = np.log(
        recruits({"sd": 0.5, "autocorrelation": 0.7, "bias_correction": corrected}, 2000, 100) / 1000
    )
    centre = -0.125 * corrected
    assert logs[:, 0].mean() == pytest.approx(centre + 0.7 * (np.log(0.5) - centre), abs=0.025)
    assert (logs[:, 20:].mean(), logs[:, 20:].std()) == pytest.approx((centre, 0.5), abs=0.01)
    assert correlation(logs[:, 21:], logs[:, 20:-1]) == pytest.approx(0.7, abs=0.01)


def test_resampling_draws_each_chosen_year_equally_and_independently(recruits):
    drawn = recruits({"sd": None, "resample": [2001, 2004]}, 1000, 40)
    values, counts = np.unique(drawn.round(6), return_counts=True)
    np.testing.assert_allclose(values, sorted(PAST[:4]))
    np.testing.assert_allclose(counts / drawn.size, 0.25, atol=0.008)
    assert abs(correlation(drawn[:, 1:], drawn[:, :-1])) < 0.02


def test_resampling_with_a_curve_keeps_the_deviations(cod):
    curve = {"curve": "beverton_holt", "steepness": 0.5, "sd": None, "resample": 2004}
    block = start(cod({"recruitment": curve, **HISTORY}, recruits=table(2001, PAST)))
    run = project(block, 300)
    b0 = block.parameters.history.stock_recruit.b0[0]

    def expected(ssb):
        return 2 * 1000 * ssb / (0.5 * b0 + 1.5 * ssb)

    deviation = PAST[3] / expected(block.history("ssb")[0, 2])
    np.testing.assert_allclose(run.series("recruits")[0, 1:], deviation * expected(run.series("ssb")[0, :-1]))


@pytest.mark.parametrize(
    ("process", "level"),
    [
        ({"random_walk": True, "sd": 0.5, "bias_correction": True}, 500),
        ({"sd": None, "resample": [2001, 2004]}, 900),
    ],
)
def test_a_deterministic_run_holds_the_level(recruits, process, level):
    np.testing.assert_allclose(recruits(process, 3, deterministic=True), level)


def test_a_walk_can_start_from_a_one_year_history(cod):
    walk = {"random_walk": True, "sd": 0, "bias_correction": False}
    model = cod({"years": 2010, "recruitment": walk, "history": {"initial_recruits": 300}})
    np.testing.assert_allclose(project(start(model)).series("recruits"), 300)


def test_regimes_shift_in_steps_or_along_a_trend(recruits):
    np.testing.assert_allclose(
        recruits({"shift": {"steps": {2012: 0.5, 2014: 2}}}, years=5), [[1000, 500, 500, 2000, 2000]]
    )
    np.testing.assert_allclose(
        recruits({"shift": {"trend": {2012: 0.5, 2014: 2}}}, years=5), [[750, 500, 1250, 2000, 2000]]
    )


def test_regimes_switch_with_their_probabilities(recruits):
    shift = {"shift": {"switch_to": 0.4, "probability": 0.05, "probability_back": 0.2}}
    low = np.isclose(recruits(shift, 1000, 100), 400)
    assert low[:, 1:][~low[:, :-1]].mean() == pytest.approx(0.05, abs=0.003)
    assert low[:, 1:][low[:, :-1]].mean() == pytest.approx(0.8, abs=0.01)
    np.testing.assert_allclose(recruits(shift, 50, deterministic=True), 1000)


@pytest.mark.parametrize("smoothing", [0.3, "silverman"])
def test_smoothing_adds_normal_noise_to_the_resampled_logs(recruits, smoothing):
    plain, smoothed = (
        recruits({"sd": None, "resample": [2001, 2010], "smoothing": each}, 2000, 40)
        for each in (None, smoothing)
    )
    # The logs' quartiles, 6.2146 and 6.7729, are nearer than 1.34 times their SD of 0.52.
    width = 0.3 if smoothing == 0.3 else 0.9 * (6.7729 - 6.2146) / 1.34 * 10**-0.2
    noise = np.log(smoothed / plain)
    assert (noise.mean(), noise.std()) == pytest.approx((0, width), abs=0.003)
    assert abs(correlation(noise, plain)) < 0.015
