"""What a fit reads, and what it refuses. Nothing here is compiled."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from mse.cli import main
from mse.core.errors import InputError
from mse.core.inputs import logging_inputs
from mse.fitting.bayesian import fit
from mse.fitting.bayesian.ageing_error import AgeingError
from mse.fitting.bayesian.problem import load_problem
from mse.fitting.bayesian.retrospective import Retrospective, check_peels
from mse.fitting.bayesian.sample_tables import read_samples
from mse.readers.tables.table import TableSource
from mse.scenario.overrides import from_python
from tests.fitting import stocks
from tests.support import ROOT

TABLE_F1 = [
    {"ages": [3, 5], "p_left": 1, "p_right": 0.47, "share_right": 0.87},
    {"ages": [6, 7], "p_left": 0.76, "p_right": 0.58, "share_right": 0.64},
    {"ages": [8, 9], "p_left": 0.58, "p_right": 0.52, "share_right": 0.5},
    {"ages": [10, 35], "p_left": 0.38, "p_right": 0.44, "share_right": 0.37},
]


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    random = np.random.default_rng(1)
    truth = stocks.draw_truth(stocks.STOCKS["halibut-like"], random)
    return stocks.write_case(tmp_path_factory.mktemp("case"), "halibut-like", truth, random)[0]


def load(path, changes):
    return load_problem(path, [from_python(changes, "test")])


def samples(tmp_path, text, sex="all"):
    (path := tmp_path / "samples.csv").write_text(text, encoding="utf-8")
    return read_samples(TableSource.parse(str(path)), sex)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"priors.B0": None}, "model.yaml, line .* the model uses 'B0', which has no prior"),
        ({"priors.rec_dev.years": [1995, 2020]}, r"uses 'rec_dev\[1992\]', which has no prior"),
        ({"with.areas": {"north": 0.5, "south": 0.5}}, "a model with 'areas' cannot be fitted"),
        ({"with.growth_groups": {"slow": 0.5, "fast": 0.5}}, "a model with 'growth_groups' cannot be fitted"),
        ({"with.seasons": {"all": 1}}, "a model with 'seasons' cannot be fitted"),
        ({"with.recruitment.depensation": 0.05}, "a model with 'depensation' cannot be fitted"),
        ({"with.fleets.line.initial": {"f": 0.05}}, "a model with 'initial' cannot be fitted"),
        (
            {
                "with.recruitment": {"curve": "shepherd", "power": 1.2},
                "estimates.MSY": {"value": 900, "sd": 0.1},
            },
            "shepherd curve's MSY",
        ),
        ({"priors.rho": None}, "fit.yaml, line .* uses 'rho', which has no prior"),
        ({"priors.L50_lime": 3}, "neither the model nor the data use 'L50_lime'"),
        (
            {"priors.h": {"replace": {"normal": [0.8, 0.2]}}},
            "'steepness' must be .* limit them with 'between'",
        ),
        ({"priors.rho": {"replace": {"normal": [0.5, 0.3]}}}, "'correlation' must be .* 'between'"),
        ({"data.index.index": "surveys"}, "Did you mean 'survey'"),
        ({"data.releases.releases": "survey"}, "unknown fleet 'survey'"),
        ({"data.index.sex": "male"}, "'sex' does not apply to index"),
        ({"data.index.years": [2030, 2040]}, "no data in the years in use"),
        ({"data.index.years": [2018, 2020]}, "too few values to estimate their SD"),
        ({"data.index": None}, "'q' has no prior"),
        (
            {"with.surveys": {"survey.sd": "tau"}, "data.index.sd_column": "cv"},
            "'tau' has no prior, and cannot be estimated from 'index'",
        ),
        ({"data.line_male.sex": "all"}, "no row has the sex 'all'"),
        ({"data.survey_male.sampled": "catch"}, "a survey samples all that it catches"),
        ({"data.survey_male.lengths": None, "data.survey_male.ages": "survey"}, "within the model's 1-20"),
        ({"with.length.linf": {"male": 1.2, "female": 1.9}}, "Check the unit of length"),
        ({"with.fleets": {"line.minimum_size": 0}}, "line releases nothing"),
        ({"estimates.MSI": {"value": 1, "sd": 1}}, "Did you mean 'MSY'"),
        ({"estimates.ssb": {"value": 1, "sd": 1}}, "say which year's ssb"),
        ({"estimates.ssb": {"value": 1, "sd": 1, "years": 2021}}, "outside the history"),
        ({"estimates.B0": {"value": 1, "sd": 1, "years": 2020}}, "does not belong to a year"),
        ({"catchability.qq": {"value": 1, "years": 2020}}, "must be a survey's q"),
        ({"model": str(ROOT / "operating_models" / "shrimp")}, "only age_structured"),
    ],
)
def test_bad_input_is_refused_before_fitting(case, changes, message):
    with pytest.raises(InputError, match=message):
        load(case, changes)


def test_an_unknown_key_is_refused_in_the_file_that_is_extended(case):
    case.with_name("named.yaml").write_text("extends: fit.yaml\nname: mine\n")
    (child := case.with_name("child.yaml")).write_text("extends: named.yaml\n")
    with pytest.raises(InputError, match=r"named\.yaml, line 2, name: unknown key"):
        load_problem(child)


def test_a_file_that_extends_another_drops_and_reweights_sources(case):
    (child := case.with_name("child.yaml")).write_text(
        "extends: fit.yaml\ndata.releases: null\ndata.line_male.weight: 0.5\n"
    )
    weights = {source.name: source.spec.weight for source in load_problem(child).sources}
    assert "releases" not in weights
    assert (weights["line_male"], weights["line_female"]) == (0.5, 1)
    child.write_text("extends: child.yaml\n")
    with pytest.raises(InputError, match="extends itself"):
        load_problem(child)


def test_a_surveys_q_with_a_prior_is_the_q_of_its_index(case):
    problem = load(case, {"priors.q": {"lognormal": [0.002, 0.1]}})
    assert (problem.sources[0].spec.q, list(problem.derived)) == ("q", ["index_sd"])


def test_landed_fish_under_the_minimum_size_are_left_out_with_a_warning(case):
    with logging_inputs() as log:
        problem = load(case, {"data.line_male.file": str(case.with_name("survey.csv"))})
    source = next(source for source in problem.sources if source.name == "line_male")
    assert source.bins[np.isfinite(source.values[0])][0] == 80
    assert any("under the minimum size" in warning for warning in log.warnings)


def test_a_larger_sample_has_a_smaller_sd(case):
    table = pd.read_csv(case.with_name("survey.csv")).query("year < 1993").assign(n=[100, 400] * 2)
    table.to_csv(path := case.with_name("sized.csv"), index=False)
    source = load(case, {"data.survey_male.file": str(path)}).sources[3]
    np.testing.assert_allclose(source.observed.scale[:, 0] ** 2, [250 / 100, 250 / 400])


def test_samples_are_read_by_sex_with_gaps_and_any_order_of_bins(tmp_path):
    text = "Année;Sexe;n;3+;âge 2;Total\n2001;F;50;0,25;0,75;1\n2002;F;;;;\n2003;F;9;NA;4;4\n2001;M;1;1;1;2\n"
    read = samples(tmp_path, text, "female")
    assert (read.years.tolist(), read.bins.tolist(), read.sizes.tolist()) == ([2001, 2003], [2, 3], [50, 9])
    np.testing.assert_array_equal(read.values, [[0.75, 0.25], [4, np.nan]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,1,2\n2000,1,-1\n", "line 2, column 2: -1 is negative"),
        ("year,1,2\n2000,1,1\n2000,2,2\n", "line 3, .* stands twice"),
        ("year,1,2,fleet\n2000,1,1,4\n", "column fleet: .* Rename or remove"),
        ("year,sex,1,2\n2000,U,1,1\n", "'U' is not a sex"),
        ("year,n,1,2\n2000,0,1,1\n", "size must be above 0"),
    ],
)
def test_bad_samples_are_placed(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        samples(tmp_path, text)


def test_geometric_ageing_error_follows_appendix_f():
    chances = AgeingError.parse({"geometric": TABLE_F1}).chances(range(1, 36))
    np.testing.assert_allclose(chances.sum(axis=1), 1)
    np.testing.assert_array_equal(chances[[0, 1, 34]], np.eye(35)[[0, 1, 34]])
    np.testing.assert_allclose(chances[3, 1:5], [0, 0.13, 0.87 * 0.47, 0.87 * 0.47 * 0.53], rtol=1e-3)
    np.testing.assert_allclose(chances[19, 17:20], [0.63 * 0.38 * 0.62, 0.63 * 0.38, 0.37 * 0.44], rtol=5e-3)
    bias = chances @ np.arange(1, 36) - np.arange(1, 36)
    assert (bias[2:5] > 0).all() and (bias[7:34] < 0).all()  # the young are read older, the old younger


def test_an_ageing_matrix_the_wrong_way_round_is_refused(tmp_path):
    (path := tmp_path / "matrix.csv").write_text("age,1,2\n1,0.9,0\n2,0.1,1\n")
    with pytest.raises(InputError, match=r"line 2: .* transpose"):
        AgeingError.parse({"matrix": str(path)}).chances(range(1, 3))


def test_mohns_rho_compares_each_peels_last_year():
    peels = np.array([[1, 10, 20, 5], [1, 9, 22, np.nan], [1, 13, np.nan, np.nan]])
    assert Retrospective({"ssb": peels}, [True, True]).mohns_rho("ssb") == pytest.approx((0.1 + 0.3) / 2)


def test_a_retrospective_needs_data_to_peel(case):
    with pytest.raises(InputError, match="from 0 to 15 years"):
        check_peels(load_problem(case), 16)
    early = {f"data.{name}.years": [1991, 2010] for name in load_problem(case).spec.data}
    with pytest.raises(InputError, match="no data after 2015"):
        check_peels(load(case, early), 5)


@pytest.mark.parametrize("stock", ["halibut", "sablefish"])
def test_a_shipped_fit_makes_the_columns_of_the_shipped_draws(stock):
    folder = ROOT / "operating_models" / stock
    problem = load_problem(folder / "fit.yaml")
    assert {*problem.parameters.owners, *problem.derived} == set(pd.read_csv(folder / "draws.csv", nrows=0))
    assert problem.status == "reconstructed"


def test_the_manuals_examples_are_accepted(tmp_path, monkeypatch):
    """Each command runs up to the fit itself, which the benchmark times."""

    def stop(problem, progress, *, quick, peels):
        check_peels(problem, peels)
        raise KeyboardInterrupt

    monkeypatch.setattr(fit, "fit", stop)
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "operating_models" / "sablefish", "operating_models/sablefish")
    lines = []
    for text in re.findall(
        r"```\w+\n(.*?)```", (ROOT / "docs" / "fitting.md").read_text(encoding="utf-8"), re.S
    ):
        if named := re.match(r"# (\S+)\n", text):
            Path(named[1]).write_text(text[named.end() :], encoding="utf-8")
            lines += [f"mse fit {named[1]} --out fitted"] * named[1].endswith(".yaml")
        else:
            lines += text.splitlines()
    assert len(lines) == 4
    for line in lines:
        with pytest.raises(SystemExit) as stopped:
            main(shlex.split(line)[1:])
        assert stopped.value.code == 130, line
    assert not Path("fitted").exists()
