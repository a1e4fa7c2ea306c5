"""What real indices say of their errors, and real values after the history."""

import numpy as np
import pytest
from pytest import approx

from tests.independent.eight_ages import catch, run, values, warned, write
from tests.studies import command
from tests.support import ROOT

YEARS = np.arange(1991, 2021)
UNFISHED = {"years": [1991, 2020], "fleets.boats.history.landings": 0}
WAVE = 11400 * np.exp(0.4 * np.sin(2 * np.pi * np.arange(30) / 15))
NOISE = 11400 * np.exp(0.3 * np.random.default_rng(1).normal(size=30))
TABLE = {"history.landings": "landings.csv", "fleets.boats.history": None}


def observed(folder, years, index, changes=UNFISHED, keys=None, **survey):
    survey = {"surveys.trawl": {"replace": {"timing": 0, "observed": "index.csv", **survey}}}
    keys = {"procedures": {"closed": catch(0)}} | (keys or {})
    return run(folder, changes | survey, {"index.csv": {"year": years, "trawl": index}}, **keys)


def log_errors(results):
    table = results.trajectories(["index_trawl", "vulnerable_trawl"])
    return (
        np.log(table["index_trawl"] / table["vulnerable_trawl"])
        .to_numpy()
        .reshape(table["replicate"].max(), -1)
    )


@pytest.mark.parametrize(
    ("years", "index", "survey", "phrase"),
    [
        (YEARS, WAVE, {}, "autocorrelation of 0, and its real residuals have 0.9"),
        (YEARS, NOISE, {"autocorrelation": 0.8}, "autocorrelation of 0.8"),
        (YEARS[-3:], [11900, 12100, 12000], {}, "only 3 values"),
        (YEARS, NOISE, {"sd": 0.1}, "SD of 0.1, and its real residuals have 0.2"),
        (YEARS[1::2], NOISE[1::2], {}, "every 2 years"),
        (YEARS, NOISE, {}, None),
        (YEARS, WAVE, {"autocorrelation": "estimate"}, None),
        (YEARS, WAVE, {"last_year": 2020}, None),
        (YEARS[1::2], NOISE[1::2], {"interval": 1}, None),
    ],
)
def test_errors_that_the_real_index_contradicts_are_named(tmp_path, years, index, survey, phrase):
    results = observed(tmp_path, years, index, **survey)
    assert len(results.warnings) == bool(phrase) and (not phrase or warned(results, phrase))


def test_an_estimated_autocorrelation_gives_a_mean_its_right_variance(tmp_path):
    keys = {"projection": {"years": 40, "replicates": 4000, "store": "all"}}
    errors = log_errors(observed(tmp_path, YEARS, WAVE, keys=keys, autocorrelation="estimate"))
    residuals = np.log(WAVE) - np.log(WAVE).mean()
    rho, lags = residuals[1:] @ residuals[:-1] / (residuals @ residuals), np.arange(1, 5)
    expected = residuals.var(ddof=1) * (5 + 2 * (5 - lags) @ rho**lags) / 25
    assert errors[:, -5:].mean(axis=1).var() == approx(expected, rel=0.07) and expected == approx(
        0.073, abs=0.002
    )


def test_an_autocorrelation_is_not_estimated_from_a_few_values(tmp_path):
    with pytest.raises(Exception, match="6 evenly spaced"):
        observed(tmp_path, YEARS[-4:], NOISE[-4:], autocorrelation="estimate")


def test_real_index_values_after_the_history_reach_the_rule(tmp_path):
    index = [9200, 9300, 8800, 8900, 9000, 8500, 8600, 8700, 8200, 8300, 3000, 2500]
    trend = {"rule": {"index_slope": {"survey": "trawl"}}, "fixed_tacs": {2021: 700, 2022: 700}}
    keys = {"procedures": {"trend": trend}, "metrics": {"tac": {"variable": "tac", "years": 2023}}}
    results = observed(tmp_path, range(2011, 2023), index, {}, keys)
    assert values(results).loc["trend", "tac"] == approx(
        700 * (1 + np.polyfit(range(5), np.log(index[-5:]), 1)[0])
    )
    assert warned(results, "real values of 'trawl' in 2021-2022")


def test_later_errors_and_surveys_continue_from_the_last_real_value(tmp_path):
    keys = {"projection": {"years": 7, "replicates": 4000, "store": "all"}}
    survey = {"q": 1, "sd": 0.3, "autocorrelation": 0.7, "interval": 2}
    errors = log_errors(observed(tmp_path, [*YEARS, 2023], [*NOISE, 3000], keys=keys, **survey))
    assert np.isfinite(errors).all(axis=0).tolist() == [False, False, True, False, True, False, True]
    innovation = errors[:, 4] - 0.7**2 * errors[:, 2]
    assert [innovation.mean(), innovation.std()] == approx([0, 0.3 * np.sqrt(1 - 0.7**4)], abs=0.012)


@pytest.mark.parametrize(
    "changes", [TABLE, {"fleets.boats.history.landings": {"product": [1, {"table": "landings.csv"}]}}]
)
def test_real_catches_after_the_history_are_taken_whatever_the_tac(tmp_path, changes):
    files = {"landings.csv": {"year": range(2011, 2025), "boats": [700] * 10 + [900, "", 300, ""]}}
    errors = {"implementation": {"taken": {"bias": 1.1}, "reported": {"bias": 0.5}}}
    results = run(tmp_path / "real", changes | errors, files, procedures={"steady": catch(500)})
    first = results.trajectories().query("replicate == 1 and year < 2025")
    assert first["landings"].tolist() == approx([900, 550, 300, 550]) and set(first["tac"]) == {500}
    assert first["reported_landings"].tolist() == approx([900, 275, 300, 275])
    assert warned(results, "real catches of 2021, 2023")
    metrics = {"unfished": {"variable": "ssb", "relative_to": "dynamic_B0"}}
    schedule = {"steady": {"rule": {"catch_schedule": {2021: 900, 2022: 500, 2023: 300, 2024: 500}}}}
    real = run(tmp_path / "a", changes, files, procedures={"steady": catch(500)}, metrics=metrics)
    assert real.performance.equals(run(tmp_path / "b", procedures=schedule, metrics=metrics).performance)


def test_a_forecast_starts_after_the_real_catches(tmp_path):
    files = {"landings.csv": {"year": range(2011, 2023), "boats": [700] * 12}}
    scenario = write(tmp_path, TABLE, files)
    assert "no fishing  2023" in command("forecast", scenario, "--replicates", 5).out
    assert "real catches up to 2022" in command("forecast", scenario, "--interim-years", 1).err


def test_an_area_takes_its_real_catch(tmp_path):
    shrimp = ROOT / "operating_models" / "shrimp"
    header, *rows = (shrimp / "landings.csv").read_text().splitlines()
    files = {"more.csv": "\n".join([header, *rows, "2019,1234,,,"])}
    models = {"shrimp": {"model": str(shrimp), "with": {"history.landings": "more.csv"}}}
    first = run(tmp_path, files=files, operating_models=models).trajectories().query("year == 2019")
    assert first["landings_SFA4"].tolist() == approx([1234] * 20) and first[
        "landings_SFA5"
    ].tolist() == approx([700] * 20)


def test_an_area_whose_real_index_ends_sooner_is_still_surveyed(tmp_path):
    files = {"index.csv": "year,SFA4,SFA5,SFA6,SFA7\n2018,50,50,50,50\n2019,50,50,50,50\n2020,50,,50,50\n"}
    survey = {"surveys": {"replace": {"trawl": {"observed": "index.csv", "sd": 0.2, "autocorrelation": 0.5}}}}
    models = {"shrimp": {"model": str(ROOT / "operating_models" / "shrimp"), "with": survey}}
    assert (
        run(tmp_path, files=files, operating_models=models).trajectories()["index_trawl_SFA5"].notna().all()
    )


def test_a_placeholder_after_the_history_is_left_out_with_a_word(tmp_path):
    results = observed(tmp_path, [*YEARS, 2021], [*NOISE, 0])
    assert warned(results, "no value after 2020 is used") and results.trajectories()["index_trawl"].min() > 0


def test_a_real_value_is_not_compared_with_itself_for_exceptional_circumstances(tmp_path):
    keys = {"procedures": {"trend": {"rule": {"index_slope": {"survey": "trawl"}}}}}
    results = observed(tmp_path, [*YEARS, 2021], [*NOISE, 500], keys=keys)
    flags = ["--procedure", "trend", "--data", tmp_path / "index.csv", "--results", results.folder]
    printed = " ".join(command("advise", tmp_path / "study.yaml", *flags).out.split())
    assert "trawl of 2021 is NOT CHECKED" in printed and "No exceptional" not in printed
