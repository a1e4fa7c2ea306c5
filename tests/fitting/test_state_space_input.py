"""What a state-space fit file means, and the messages for what is wrong with it or its data."""

import json

import numpy as np
import pandas as pd
import pytest

from mse.assessment.state_space.parameters import Point
from mse.core.errors import InputError
from mse.core.inputs import logging_inputs
from mse.fitting.state_space.fitter import Fitter
from mse.fitting.state_space.load import load_fit
from tests.fitting.sam_stock import YEARS, fit_file, problem_of, write_stock, write_table
from tests.support import ROOT

Q, F, SURVEY = "surveys.spring.q", "fleets.fishery.f", "surveys.spring.at_age"


@pytest.fixture
def folder(tmp_path):
    write_stock(tmp_path)
    return tmp_path


def edit(path, change):
    change(pd.read_csv(path, index_col="year")).to_csv(path, index_label="year", float_format="%.6e")


def fitted(folder, changes):
    problem = problem_of(folder, changes)
    return Fitter(problem.model, problem.data).fit()


@pytest.mark.parametrize(
    ("written", "names", "first", "last"),
    [
        ("estimate", [""], [2] * 5, [2] * 5),
        (0.7, [], [0.7] * 5, [0.7] * 5),
        ("by_age", [f" (age {age})" for age in range(1, 6)], [2, 3, 4, 5, 6], [2, 3, 4, 5, 6]),
        ([1, "2-5"], [" (age 1)", " (ages 2-5)"], [2, 3, 3, 3, 3], [2, 3, 3, 3, 3]),
        ({1: 0.5, "2-3": "by_age", "4-5": 1}, [" (age 2)", " (age 3)"], [0.5, 2, 3, 1, 1], [0.5, 2, 3, 1, 1]),
        ({"blocks": {1984: 1, 2022: "by_year"}}, [" (2022)", " (2023)"], [1] * 5, [3] * 5),
        (
            {"blocks": {1984: {1: "estimate", "2-5": {"as_in": 2000, "times": 0.5}}, 2000: ["1-3", "4-5"]}},
            [" (from 1984, age 1)", " (from 2000, ages 1-3)", " (from 2000, ages 4-5)"],
            [2, 1.5, 1.5, 2, 2],
            [3, 3, 3, 4, 4],
        ),
    ],
)
def test_ways_to_write_a_parameter(folder, written, names, first, last):
    """Its fixed effects are set to 2, 3 and so on."""
    model = problem_of(folder, {Q: written}).model
    own = [index for index, each in enumerate(model.fixed_effects) if each.name.startswith("spring.q")]
    assert [model.fixed_effects[index].name for index in own] == [f"spring.q{name}" for name in names]
    theta = np.zeros(len(model.fixed_effects))
    theta[own] = np.log(2 + np.arange(len(own)))
    values = np.broadcast_to(Point(theta)(model.surveys[0].q), model.weight.shape)
    assert values[0, :5] == pytest.approx(first) and values[-1, :5] == pytest.approx(last)


def test_a_shared_name_is_one_parameter(folder):
    both = {f"{key}.sd": {"shared": "noise"} for key in (SURVEY, "fleets.fishery.at_age")}
    model = problem_of(folder, both).model
    assert len(model.fixed_effects) == len(problem_of(folder).model.fixed_effects) - 1
    assert model.sources[0].sd.index == model.sources[1].sd.index


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"years": [2018, 2023]}, "years: 6 years are too few"),
        ({"years": [1980, 2023]}, "years: the data are from 1984 to 2023"),
        ({"years": [1984, 2025]}, "years: the data are from 1984 to 2023"),
        (
            {"years": [1984, 1993]},
            "eggs has no data in the model's years, 1984-1993: its data are from 1994-2023",
        ),
        ({"ages": [1, 5], "weight": 1, "maturity": 1}, "these data have ages 1-6, and the model has 1-5"),
        ({"maturity": 0}, "maturity: no fish is mature"),
        ({"natural_mortality": "estimate"}, "natural_mortality: this is known, not estimated"),
        ({Q: "by-age"}, "spring.q: write a number, .* Did you mean 'by_age'"),
        ({Q: [1, 5]}, "spring.q: age 2 is in no group"),
        ({Q: ["1-3", "3-5"]}, "age 3 is in two groups"),
        ({Q: [0.2, 0.5, 1, 1, 1]}, "'0.2' is not a group of ages"),
        ({Q: ["1-9"]}, "the model's ages are 1-6, not 1-9"),
        ({Q: -1}, "must be above 0, not -1"),
        ({Q: True}, "write a number"),
        ({Q: {"blocks": {1990: 1}}}, "the first block must begin by 1984"),
        ({Q: {"blocks": {1984: {"as_in": 1990}, 2000: 1}}}, "age 1 has no value of its own in 1990"),
        ({Q: {"shared": "x"}, f"{F}.age_correlation": {"shared": "x"}}, "'x' is another kind of parameter"),
        ({"survival.sd": "by_year"}, "survival.sd: this cannot differ by year"),
        ({f"{F}.ages": [1, 6]}, "f.ages: age 2 is in no group"),
        ({f"{F}.ages": [2, "3-6"]}, "age 1 is caught, but is in no group"),
        ({f"{F}.ages": ["1-6"]}, "only one group of ages to correlate"),
        ({"fleets.fishery.at_age.ages": [2, 6]}, "f.ages: age 1 has an F of its own but no catch at age"),
        (
            {"surveys.spring.selectivity": {"at_age": {1: 0, "2-6": 1}}},
            "spring.at_age has fish in 1984-2023 where",
        ),
        ({f"{F}.uncorrelated_ages": 3}, "give the ages of the first one or more groups"),
        ({f"{F}.breaks": [1984]}, "give years from 1985 to 2023"),
        ({f"{F}.mean": 0.3}, "'mean' does not apply to a random walk"),
        ({"recruitment.alpha": 2}, "'alpha' does not apply to the curve random_walk"),
        ({f"{SURVEY}.detection_limit": 0.1}, "censored zeros cannot have correlated errors"),
        ({"surveys.eggs.timing": 0.3}, "'timing' does not apply to an index of SSB"),
        ({"surveys.eggs.total": None}, "surveys.eggs: give its data"),
        ({"surveys.spring.selectivity": {"same_as": "eggs"}}, "unknown earlier fleet or survey 'eggs'"),
        ({"mortality_covariates.heat.history": 3}, "heat.history: this does not vary"),
    ],
)
def test_mistakes_in_the_fit_file_are_named(folder, changes, message):
    with pytest.raises(InputError, match=message):
        problem_of(folder, changes)


def test_too_few_years_of_catch_are_named(folder):
    edit(folder / "catch.csv", lambda table: table.drop(index=YEARS[:-5]))
    with pytest.raises(InputError, match=r"the catch is known in too few years \(2019-2023\)"):
        problem_of(folder)


def test_a_survey_that_overlaps_no_catch_is_named(folder):
    edit(folder / "catch.csv", lambda table: table.drop(index=YEARS[10:]))
    with pytest.raises(InputError, match=r"the survey eggs \(1994-2023\) overlaps no catch \(1984-1993\)"):
        problem_of(folder)


def test_a_parameter_without_data_is_named(folder):
    with pytest.raises(InputError, match=r"spring.q: the data cannot inform spring.q \(age 6\)"):
        fitted(folder, {Q: ["1-5", 6]})


def test_parameters_that_the_data_cannot_tell_apart_are_named(folder):
    """A scale on every year's catch does the same as the surveys' q."""
    fit = fitted(folder, {"fleets.fishery.catch_scale": "estimate"})
    assert not fit.converged and fit.checks[0].passed
    assert "fishery.catch_scale" in fit.checks[1].where and "eggs.q" in fit.checks[1].where


def test_an_sd_that_collapses_is_named(folder):
    write_stock(folder, survival=0.0, seed=2)
    fit = fitted(folder, {"fleets.fishery.at_age.sd": 0.25})
    with logging_inputs() as log:
        fit.warn_of_limits()
    assert len(log.warnings) == 1 and "the SD survival.sd has collapsed to zero" in log.warnings[0]
    table = fit.parameters().set_index("parameter")
    assert fit.converged and table["link_se"].isna().tolist() == [
        name == "survival.sd" for name in table.index
    ]


def test_zeros_are_left_out_with_a_warning_or_else_censored(folder):
    edit(folder / "survey.csv", lambda table: pd.DataFrame({"1": 0.0}, [1990, 1991]).combine_first(table))
    with logging_inputs() as log:
        data = problem_of(folder).data["spring.at_age"]
    assert data.used.sum() == 198 and "2 zeros of spring, in 1990-1991" in log.warnings[0]
    with logging_inputs() as log:
        data = problem_of(folder, {f"{SURVEY}.detection_limit": 5, f"{SURVEY}.age_correlation": 0}).data[
            "spring.at_age"
        ]
    assert not log.warnings and np.exp(data.values[data.censored]) == pytest.approx([5, 5])


def test_a_negative_code_must_be_declared(folder):
    edit(folder / "survey.csv", lambda table: pd.DataFrame({"2": -1.0}, [1990]).combine_first(table))
    with pytest.raises(InputError, match=r"has -1 at age 2 in 1990.*missing: \[-1\]"):
        problem_of(folder)
    assert problem_of(folder, {f"{SURVEY}.missing": [-1]}).data["spring.at_age"].seen.sum() == 199


def test_a_plus_group_in_a_header_is_not_read_as_one_age(folder):
    edit(folder / "survey.csv", lambda table: table.rename(columns={"5": "5+"}))
    with pytest.raises(InputError, match=r"ends in a plus group, 5\+"):
        problem_of(folder)
    assert problem_of(folder, {f"{SURVEY}.plus_group": True}).model.sources[1].plus_group


def test_keys_that_an_extending_file_loses_are_named(folder):
    (folder / "base.yaml").write_text(json.dumps(fit_file(folder), indent=1), encoding="utf-8")
    spring = "{spring: {at_age: survey.csv}}"
    for text, warns in (
        (f"surveys: {spring}", True),
        (f"surveys: {{replace: {spring}}}", False),
        ("surveys.eggs: null", False),
    ):
        (folder / "variant.yaml").write_text(f"extends: base.yaml\n{text}\n", encoding="utf-8")
        with logging_inputs() as log:
            assert list(load_fit(folder / "variant.yaml").spec.surveys) == ["spring"]
        assert ["surveys.spring.timing" in each for each in log.warnings] == [True] * warns


def test_data_outside_the_years_are_named(folder):
    with logging_inputs() as log:
        problem_of(folder, {"years": [1990, 2023]})
    assert [text for text in log.warnings if "data of spring from 1984-1989 are outside" in text]


def test_a_table_of_timing_needs_only_the_years_with_data(folder):
    changes = {
        "surveys.eggs.total.measures": "biomass",
        "surveys.eggs.timing": {"table": str(folder / "when.csv")},
    }
    for years in (YEARS[10:], YEARS):
        write_table(folder / "when.csv", (np.array(years) - 1984) / 100, years, ["timing"])
        with logging_inputs() as log:
            timing = problem_of(folder, changes).model.surveys[1].timing
        assert not log.warnings and timing[10:, 0] == pytest.approx(np.arange(10, 40) / 100)


@pytest.mark.parametrize("stock", ["cod-3ps", "cod-5z"])
def test_the_shipped_fit_files_load_and_say_that_their_data_are_simulated(stock):
    with logging_inputs() as log:
        spec = load_fit(ROOT / "operating_models" / stock / "fit.yaml").spec
    assert spec.status == "illustrative" and "simulated" in spec.name and not log.warnings
