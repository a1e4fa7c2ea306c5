"""Compositions against the kernel's own catches, and against their sampling distributions."""

import numpy as np
import pytest
from scipy import stats

from mse.core.errors import InputError
from mse.core.exchange import Advice
from mse.core.rules import FishingRules
from mse.models.age.compositions import kernels, sampler
from mse.procedures import Procedure
from mse.procedures.spec import ProcedureSpec
from tests.models.support import COD, correlation, numbers, project, start

LENGTHS = {
    "length": [20, 35, 48, 58, 66, 75],
    "length_cv": 0.12,
    "fleets.trawl.release_mortality": {"proportion": 0.4},
}
RV = {"surveys.RV": {"selectivity": [0.5, 1, 1, 1, 1, 1], "timing": 0.75, "q": 1, "sd": 0.1}}
AGES = {"survey": "RV", "measures": "ages", "sample_size": 100}
INDEX = {"survey": "RV", "measures": "index_at_age", "q": 2, "sd": 0, "bias_correction": False}
NOISE = {
    "recruitment": {"sd": 0.5, "bias_correction": True},
    "processes": {
        "survival": {"sd": 0.2, "bias_correction": False},
        "natural_mortality": {"errors": {"sd": 0.2, "bias_correction": False}},
        "selectivity": {"trawl": {"sd": 0.1}},
    },
}


def sampled(cod, composition, changes=None, replicates=1, years=4, rules=None, tables=None, **options):
    model = cod({**LENGTHS, **RV, "compositions": {"x": composition}, **(changes or {})}, **tables or {})
    block = start(model, replicates, years, **options)
    run = project(block, 300, rules=rules)
    return run.observe()[0].compositions["x"].values, lambda name: np.hstack(
        [block.history(name), run.series(name)]
    )


@pytest.mark.parametrize("equation", ["baranov", "pulse", "pope"])
def test_the_census_agrees_with_the_kernel(cod, equation):
    line = {"selectivity": [0, 0, 0.5, 1, 1, 1], "history": {"landings": 50}, "share": 0.4}
    line["release_mortality"] = {"proportion": 0.1}
    changes = {**NOISE, "fishing.equation": equation, "fleets.line": line, "fleets.trawl.share": 0.6}
    changes |= {"sexes": ["male", "female"], "natural_mortality": {"male": 0.4, "female": 0.25}}
    values, series = sampled(cod, INDEX, changes, 3, 12, FishingRules.parse({"minimum_size": 45}))
    np.testing.assert_allclose(values @ COD["weight"], 2 * series("vulnerable_RV"), rtol=1e-10)
    exact = INDEX | {"survey": "N6"}
    np.testing.assert_allclose(
        sampled(cod, exact, changes, 3)[0][..., 5], 2 * sampled(cod, exact, changes, 3)[1]("vulnerable_N6")
    )


@pytest.mark.parametrize("equation", ["baranov", "pulse", "pope"])
def test_a_fleets_sample_is_of_its_landings(cod, equation):
    counted = {"selectivity": [0, 0, 0.5, 1, 1, 1], "history": {"landings": 50}, "share": 0.4}
    changes = {"fishing.equation": equation, "fleets.line": counted, "fleets.trawl.share": 0.6}
    composition = {"fleet": "line", "measures": "ages", "sample_size": 1}
    shares = sampled(
        cod, composition, changes | {"fleets.line.history": {"replace": {"f": 0.1}}}, deterministic=True
    )[0]
    for age in (2, 5):  # with one age weighing 1 and the others nothing, the kernel's landings count that age
        landed = [
            sampled(
                cod,
                composition,
                changes | {"fleets.line.history": {"replace": {"f": 0.1}}, "fleets.line.weight": weight},
            )[1]
            for weight in (np.eye(6)[age].tolist(), 1)
        ]
        expected = landed[0]("landings_line") / landed[1]("landings_line")
        np.testing.assert_allclose(shares[:, :10, age], expected[:, :10])


@pytest.mark.parametrize("year", [2001, 2006, 2011])
def test_the_census_follows_given_numbers_and_their_uncertainty(cod, year):
    given = {
        "years": year,
        "at_age": [900, 100, 500, 30, 200, 50],
        "uncertainty": {"sd": 0.3, "bias_correction": False},
    }
    values, series = sampled(cod, INDEX, {**NOISE, "history.numbers": given}, 3)
    np.testing.assert_allclose(values @ COD["weight"], 2 * series("vulnerable_RV"), rtol=1e-10)


def test_landed_lengths_follow_the_size_rules(cod):
    composition = {
        "fleet": "trawl",
        "measures": "lengths",
        "sample_size": 1,
        "bins": {"first": 10, "last": 80, "width": 10},
    }
    rules = FishingRules.parse({"minimum_size": 45, "release_large": {"above": 70, "rate": 0.5}})
    shares, series = sampled(cod, composition, {"fishing.equation": "pulse"}, rules=rules, deterministic=True)
    mean = np.array(LENGTHS["length"])
    caught = numbers(series)[0, -1] * COD["fleets"]["trawl"]["selectivity"]
    below = stats.norm.cdf(np.array([45, 50, 60, 70, 80, np.inf])[:, None], mean, 0.12 * mean) @ caught
    expected = np.r_[0, 0, 0, np.diff(below) * [1, 1, 1, 0.5, 0.5]]
    np.testing.assert_allclose(shares[0, -1], expected / expected.sum(), atol=1e-14)
    assert shares[0, 0, 1] > 0.01  # the history had no limit


def test_samples_are_multinomial(cod):
    shares = sampled(cod, AGES, deterministic=True)[0][0, -1] / 100
    counts = sampled(cod, AGES, replicates=8000)[0]
    assert (counts.sum(axis=2) == 100).all()
    np.testing.assert_allclose(counts[:, -1].mean(axis=0), 100 * shares, atol=0.15)
    np.testing.assert_allclose(
        np.cov(counts[:, -1].T), 100 * (np.diag(shares) - np.outer(shares, shares)), atol=0.7
    )
    assert abs(correlation(counts[:, -1, 1], counts[:, -2, 1])) < 0.04


@pytest.mark.parametrize(
    ("size", "chance"), [(1, 0.3), (50, 1e-4), (200, 0.5), (5000, 0.9999), (1_000_000, 0.2)]
)
def test_the_binomial_inverse_is_scipys(size, chance):
    uniforms = np.random.default_rng(1).random((500, 2))
    counts = np.empty((500, 2))
    kernels.sample(np.tile([chance, 1 - chance], (500, 1)), size, uniforms, counts)
    np.testing.assert_array_equal(counts[:, 0], stats.binom.ppf(uniforms[:, 0], size, chance))


def test_ageing_error(cod):
    true = sampled(cod, AGES, deterministic=True)[0]
    chances = np.diff(stats.norm.cdf(np.r_[-np.inf, 1.5:6, np.inf], np.arange(1, 7)[:, None], 0.5), axis=1)
    text = "age,6,5,4,3,2,1\n" + "".join(
        f"{age + 1},{','.join(map(str, chances[age, ::-1]))}\n" for age in range(6)
    )
    for error in ({"sd": 0.5}, {"matrix": "m.csv"}):
        read = sampled(cod, AGES | {"ageing_error": error}, tables={"m": text}, deterministic=True)[0]
        np.testing.assert_allclose(read, true @ chances)


@pytest.mark.parametrize("corrected", [False, True])
def test_an_index_at_age_has_year_effects_correlated_across_ages(cod, corrected):
    noisy = INDEX | {
        "sd": 0.2,
        "year_effects": {"sd": 0.4, "age_correlation": 0.8},
        "bias_correction": corrected,
    }
    errors = np.log(sampled(cod, noisy, replicates=3000)[0] / sampled(cod, INDEX)[0])
    assert (errors.mean(), errors.var()) == pytest.approx((-0.1 * corrected, 0.2), abs=0.006)
    for apart in (1, 3):
        assert correlation(errors[..., apart:], errors[..., :-apart]) == pytest.approx(
            0.8 * 0.8**apart, abs=0.012
        )
    assert abs(correlation(errors[:, 1:], errors[:, :-1])) < 0.012


def test_samples_come_when_their_survey_does(cod):
    changes = {"surveys.RV.first_year": 2003, "surveys.RV.interval": 2, "surveys.RV.lag": 3}
    values, _ = sampled(cod, AGES | {"first_year": 2004}, changes)
    assert (2001 + np.flatnonzero(np.isfinite(values[0, :, 0]))).tolist() == [2005, 2007, 2009, 2011]


def test_a_closed_fishery_has_no_sample(cod):
    model = cod({"compositions": {"x": {"fleet": "trawl", "measures": "ages", "sample_size": 10}}})
    values = project(start(model, years=2)).observe()[0].compositions["x"].values
    assert np.isfinite(values[0, :, 0]).tolist() == [True] * 10 + [False] * 2


def test_values_do_not_depend_on_the_block_or_on_when_they_are_read(cod):
    bins = {"first": 10, "last": 90, "width": 2}
    compositions = {
        "ages": AGES | {"ageing_error": {"sd": 0.5}},
        "index": INDEX | {"sd": 0.2, "ageing_error": {"sd": 0.5}},
        "lengths": {"fleet": "trawl", "measures": "lengths", "sample_size": 500, "bins": bins},
    }
    model = cod({**LENGTHS, **RV, **NOISE, "compositions": compositions})
    at_the_end = project(start(model, 37, 9), 300).observe()[0].compositions
    run, kept = start(model, 1, 5, first=22).begin(), []
    for _ in range(5):
        kept.append(run.observe()[0].compositions)
        for name in compositions:
            values = kept[-1][name].values
            np.testing.assert_array_equal(values[0], at_the_end[name].values[22, : 9 + len(kept)])
            assert not values.flags.writeable
        run.advance([Advice(np.array([300.0]))])
    assert kept[0]["ages"].values.shape == (1, 10, 6)  # old observations never learn of later years


def test_nothing_is_simulated_for_a_procedure_that_does_not_ask(cod, monkeypatch):
    plain = project(start(cod({**RV, **NOISE}), 5), 300)
    monkeypatch.setattr(sampler.CompositionSampler, "observe", None)
    run = project(start(cod({**RV, **NOISE, "compositions": {"x": AGES}}), 5), 300)
    assert "x" in run.observe()[0].compositions
    np.testing.assert_array_equal(run.series("index_RV"), plain.series("index_RV"))
    with pytest.raises(TypeError):
        run.observe()[0].compositions["x"]


def test_a_plugin_that_fails_for_some_replicates_still_gets_its_own_rows(cod, tmp_path):
    (tmp_path / "rule.py").write_text(
        "def rule(seen):\n"
        "    young = seen.compositions['x'].values[:, :, 0]\n"
        "    assert young.shape == seen.landings.shape\n"
        "    if seen.year == 2013 and (young[:, -1] % 2).any():\n"
        "        raise ValueError\n"
        "    return young[:, -1]\n"
    )
    procedure = Procedure(ProcedureSpec.parse({"python": f"{tmp_path / 'rule.py'}:rule"}))
    run = start(cod({**RV, "compositions": {"x": AGES}}), 9, 4).begin()
    for _ in range(4):
        run.advance([procedure.advise(run.observe()[0])])
    young, tacs = run.observe()[0].compositions["x"].values[:, 9:13, 0].copy(), run.series("tac")
    failed = young[:, 2] % 2 == 1
    assert 0 < failed.sum() < 9
    young[failed, 2] = young[failed, 1]
    np.testing.assert_array_equal(tacs, young)


@pytest.mark.parametrize(
    ("composition", "message"),
    [
        (AGES | {"survey": "RVV"}, "Did you mean 'RV'"),
        (AGES | {"sample_size": None}, "needs 'sample_size'"),
        (AGES | {"sd": 0.2}, "does not use 'sd'"),
        (
            AGES | {"measures": "lengths", "bins": {"first": 10, "last": 20, "width": 5}},
            "needs the model's 'length'",
        ),
        (
            AGES | {"measures": "lengths", "bins": {"first": 10, "last": 21, "width": 5}},
            "whole number of widths",
        ),
        (AGES | {"ageing_error": {"matrix": "short.csv"}}, "both from 1 to 6"),
        (AGES | {"ageing_error": {"matrix": "ones.csv"}}, "line 2.*sum to 6"),
        (INDEX | {"survey": None, "fleet": "trawl"}, "comes from a survey"),
    ],
)
def test_bad_input(cod, composition, message):
    ones = "age,1,2,3,4,5,6\n" + "".join(f"{age},1,1,1,1,1,1\n" for age in range(1, 7))
    with pytest.raises(InputError, match=message):
        cod({**RV, "compositions": {"x": composition}}, short="age,1,2\n1,1,0\n2,0,1\n", ones=ones)
