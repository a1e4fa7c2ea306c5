import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.core.inputs import logging_inputs
from tests.studies import model, project, start


def survey(**keys):
    return {"surveys.trawl": keys}


def test_error_has_mean_one_and_the_stated_sd_and_autocorrelation():
    block = start(model(survey(sd=0.4, autocorrelation=0.7)), 20_000, 2)
    run = project(block, [300, 300])
    ratios = (
        np.c_[
            block.history("index_trawl") / block.history("biomass"),
            run.series("index_trawl") / run.series("biomass"),
        ]
        / 0.01
    )
    assert_allclose(ratios.mean(axis=0), 1, atol=0.012)
    assert_allclose(np.log(ratios).std(axis=0), 0.4, atol=0.008)
    assert_allclose(
        np.diag(np.corrcoef(np.log(ratios).T), 1), 0.7, atol=0.015
    )  # also where history meets projection


def test_bias_drift_and_hyperstability():
    block = start(model(survey(bias=1.2, q_drift=0.02, hyperstability=0.5)), years=5, deterministic=True)
    run, last = project(block, [1500] * 5), block.history("biomass")[0, -1]
    assert_allclose(block.history("index_trawl")[0], 0.01 * np.sqrt(last * block.history("biomass")[0]))
    assert_allclose(
        run.series("index_trawl")[0],
        0.01 * 1.2 * 1.02 ** np.arange(1, 6) * np.sqrt(last * run.series("biomass")[0]),
    )


def test_a_procedure_sees_only_what_has_been_delivered():
    block = start(model(survey(lag=2, interval=2, first_year=2004)), years=4)
    for years, expected in enumerate([2008, 2010, 2010, 2012]):
        (seen,) = project(block, [300] * years).observe()
        assert (seen.year, seen.years[-1]) == (2011 + years, 2010 + years)
        assert seen.years[~np.isnan(seen.indices["trawl"][0])].tolist() == list(range(2004, expected + 1, 2))
        with pytest.raises(ValueError, match="read-only"):
            seen.indices["trawl"][0, -1] = 1


def test_a_survey_can_end():
    index = project(start(model(survey(last_year=2012)), years=4), [300] * 4).series("index_trawl")
    assert np.isnan(index[0]).tolist() == [False, False, True, True]


def test_a_survey_that_seems_to_have_ended_is_queried(tmp_path):
    (tmp_path / "index.csv").write_text("year,trawl\n2003,100\n")
    with logging_inputs() as log:
        start(model(survey(observed=str(tmp_path / "index.csv"), last_year=2003)))
        assert not log.warnings
        start(model(survey(observed=str(tmp_path / "index.csv"))))
    assert "add 'last_year: 2003'" in log.warnings[0]


@pytest.fixture
def observed(tmp_path):
    """Three times the biomass, times known errors whose geometric mean is 1."""
    biomass, errors = start(model()).history("biomass")[0], {2003: 0.5, 2004: 1.0, 2009: 2.0}
    rows = [f"{year},{float(3 * biomass[year - 2001] * error)!r}" for year, error in errors.items()]
    (tmp_path / "index.csv").write_text("\n".join(["year,trawl", *rows]))
    return str(tmp_path / "index.csv")


def test_simulated_indices_join_on_to_observed_ones(observed):
    stock = model(survey(observed=observed, q=None, sd=None, autocorrelation=0.5))
    block = start(stock, 20_000, 12)
    assert np.flatnonzero(np.isfinite(block.history("index_trawl")[0])).tolist() == [2, 3, 8]
    run = project(block, [300] * 12)
    logs = np.log(run.series("index_trawl") / run.series("biomass") / 3)
    assert_allclose(
        logs.mean(axis=0), np.log(2) * 0.5 ** np.arange(2, 14), atol=0.02
    )  # from the residual of 2009
    assert_allclose(logs[:, -1].std(), np.log(2), atol=0.015)


def test_a_q_that_does_not_fit_the_observed_index_is_reported(observed):
    with logging_inputs() as log:
        start(model(survey(observed=observed, q=0.003)))
    assert "1e+03 times what this q predicts" in log.warnings[0]


def test_catch_taken_and_catch_reported_differ_from_the_tac():
    errors = {"implementation": {"taken": {"bias": 1.2, "sd": 0.1}, "reported": {"bias": 0.8, "sd": 0.3}}}
    run = project(start(model(errors), 20_000, 2), [200])
    (seen,) = run.observe()
    taken, reported = run.series("landings")[:, 0] / 200, seen.landings[:, -1] / run.series("landings")[:, 0]
    assert_allclose(
        [taken.mean(), np.log(taken).std(), reported.mean(), np.log(reported).std()],
        [1.2, 0.1, 0.8, 0.3],
        rtol=0.015,
    )
    assert (seen.last_tac == 200).all()
    assert (run.series("shortfall")[:, 0] == 0).all()
