"""State-space estimates, against SAM, WHAM, dense algebra and each other's implementations."""

import numpy as np
import pytest
from scipy import optimize, stats

from mse.assessment.state_space import banded
from mse.assessment.state_space.densities import log_between
from mse.assessment.state_space.laplace import marginal
from mse.assessment.state_space.likelihood import joint, log_summary, terms_of
from mse.assessment.state_space.parameters import HELD, LOG, Parameter, Point
from mse.assessment.state_space.sam_type import SamTypeJoint, is_sam_type
from mse.assessment.state_space.sources import Dirichlet, LogisticNormal, Source, observed
from mse.core.errors import RunError
from mse.fitting.state_space.fitter import Fitter, check_compiled
from mse.fitting.state_space.refits import Refits, peeled
from mse.fitting.state_space.residuals import _recursive_residuals, one_step_ahead, residual_table
from tests.fitting.sam_stock import SD, YEARS, Q, problem_of, write_stock, write_table
from validation.state_space import sam, wham

needs_shared = pytest.mark.skipif(not sam.FOLDER.is_dir(), reason="needs the stored fits of SAM and WHAM")


@pytest.fixture(scope="module")
def fitter(folder):
    problem = problem_of(folder)
    return Fitter(problem.model, problem.data)


@pytest.fixture(scope="module")
def fit(fitter):
    return fitter.fit()


def held(value):
    value = np.array(value, float, ndmin=2)
    return Parameter(LOG, np.full(value.shape, HELD), value)


def dense(band):
    lower = sum(np.diag(band[: len(band) - d, d], -d) for d in range(band.shape[1]))
    return lower + np.tril(lower, -1).T


@needs_shared
@pytest.mark.parametrize("stock", sam.STOCKS)
def test_sams_fits_are_reproduced(stock, tmp_path):
    assert not [each for each in sam.comparisons(stock, tmp_path) if each.missed]


@needs_shared
@pytest.mark.parametrize("stock", sam.STOCKS)
def test_the_likelihood_and_its_gradient_are_sams_at_its_starting_values(stock, tmp_path):
    problem = sam.problem_of(stock, tmp_path)
    theirs, states = sam.stored_parameters(stock, problem.model), sam.stored(stock, "start_states.csv")
    numbers, f = (
        states.pivot(index="year", columns="age", values=key).to_numpy() for key in ("log_n", "log_f")
    )
    start = np.hstack([numbers, f[:, problem.model.fleets[0].states.members.argmax(axis=1)]]).ravel()
    ours = marginal(SamTypeJoint(problem.model, problem.data), theirs["start"].to_numpy().copy(), start)
    assert ours.value == pytest.approx(sam.stored(stock, "fit.yaml")["start"]["marginal_nll"], abs=1e-6)
    assert ours.gradient == pytest.approx(theirs["gradient_at_start"].to_numpy(), rel=1e-6, abs=1e-5)


@needs_shared
def test_whams_fit_with_correlated_errors_is_reproduced(tmp_path):
    assert not [each for each in wham.comparisons("2dar1", tmp_path) if each.missed]


@needs_shared
@pytest.mark.parametrize(
    "form",
    [
        "dirichlet_pool0",
        "dirichlet_miss0",
        "logistic_normal_miss0",
        "logistic_normal_pool0",
        "logistic_normal_ar1_miss0",
    ],
)
def test_composition_likelihoods_are_whams(form):
    stored = wham.stored("composition_nll.csv").merge(wham.stored("compositions.csv"))
    source = (Dirichlet if "dirichlet" in form else LogisticNormal)(
        name="", gear="", ages=slice(0, 6), sd=held(1), pools_zeros="pool" in form,
        age_correlation=held(0.5) if "ar1" in form else None,
    )  # fmt: skip
    at, ours = Point(np.zeros(0)), []
    for proportions, predicted in zip(
        *(stored.filter(regex=key).to_numpy() for key in ("^age", "^pred")), strict=True
    ):
        data = source.observe(proportions[None], 0)
        ours.append(source.term(at, source.expected(at, predicted[None], data), data).value)
    assert ours == pytest.approx(stored[form].to_numpy(), abs=1e-8)


def test_banded_algebra_agrees_with_dense():
    random = np.random.default_rng(1)
    band = random.normal(size=(30, 5)) + [9, 0, 0, 0, 0]  # noqa: RUF005
    matrix, values, factor = dense(band), random.normal(size=30), band.copy()
    assert banded.factorise(factor)
    assert banded.solve(factor, values) == pytest.approx(np.linalg.solve(matrix, values))
    assert banded.solve_upper(factor, values) == pytest.approx(
        np.linalg.solve(np.linalg.cholesky(matrix).T, values)
    )
    assert dense(banded.inverse_in_band(factor)) == pytest.approx(np.linalg.inv(matrix) * (matrix != 0))
    assert not banded.factorise(band - [9, 0, 0, 0, 0])


# Between them, these use every part of the kernels.
RICH = {
    "recruitment": {"curve": "beverton_holt"},
    "spawning_time": 0.3,
    "spawning_time_fishing": 0.2,
    "survival.sd": {"2-3": 0.2, "4-6": "estimate"},
    "fleets.fishery.f.breaks": [2000],
    "fleets.fishery.f.uncorrelated_ages": 1,
    "fleets.fishery.f.correlation_form": "constant",
    "fleets.fishery.catch_scale": {"blocks": {1984: 1, 1995: {"1-2": 1.2, "3-6": "estimate"}, 1999: 1}},
    "surveys.spring.at_age.plus_group": True,
    "surveys.spring.at_age.age_correlation": {1: 0.3, 2: "estimate", "3-4": "estimate"},
    "surveys.spring.q": {
        "blocks": {1984: {"1-2": "by_age", "3-5": {"as_in": 2005, "times": 0.9}}, 2005: "by_age"}
    },
}
OTHERS = [
    {
        "recruitment": {"curve": "ricker", "beta": 1e-5},
        "surveys.eggs.total.measures": "biomass",
        "surveys.eggs.timing": 0.4,
    },
    {
        "recruitment": {"curve": "mean"},
        "fleets.fishery.f.age_correlation": 0,
        "surveys.eggs.total.measures": "numbers",
    },
    {
        "fleets.fishery.f.ages": ["2-3", "4-6"],
        "fleets.fishery.at_age.ages": [2, 6],
        "fleets.fishery.f.age_correlation": -0.3,
    },
]


def test_the_kernels_and_jax_agree(folder):
    problem = problem_of(folder, RICH)
    assert is_sam_type(problem.model)
    own, other = (Fitter(problem.model, problem.data, use_jax=choice) for choice in (False, True))
    assert other.uses_jax and not own.uses_jax
    assert own.start.value == pytest.approx(other.start.value, abs=1e-8)
    assert own.start.gradient == pytest.approx(other.start.gradient, rel=1e-6, abs=1e-6)
    point = own.start.states + 0.1 * np.sin(np.arange(len(own.start.states))), own.start.theta
    hessians = [dense(each.joint(problem.data).hessian(*point)) for each in (own, other)]
    np.testing.assert_allclose(*hessians, atol=1e-9)


@pytest.mark.parametrize("changes", OTHERS)
def test_the_kernels_agree_with_the_plain_likelihood(folder, changes):
    problem = problem_of(folder, changes)
    fitter = Fitter(problem.model, problem.data)
    compiled, (theta, _, gradient, states, _) = fitter.joint(problem.data), fitter.start
    assert not fitter.uses_jax
    assert compiled.gradient(states, theta)[0] == pytest.approx(
        joint(problem.model, problem.data, states, theta)
    )
    slopes = optimize.approx_fprime(theta, lambda own: marginal(compiled, own, states).value, 1e-6)
    assert gradient == pytest.approx(slopes, abs=2e-3)


@pytest.mark.parametrize("broken", ["likelihood", "gradient", "Hessian", "marginal gradient"])
def test_a_miscompiled_likelihood_stops_the_fit(fitter, broken):
    class Broken(SamTypeJoint):
        def gradient(self, states, theta):
            value, gradient = super().gradient(states, theta)
            return value + 0.01 * (broken == "likelihood"), gradient * (1 + 0.05 * (broken == "gradient"))

        def hessian(self, states, theta):
            return super().hessian(states, theta) * (1 + 0.05 * (broken == "Hessian"))

        def marginal_gradient(self, *point):
            return super().marginal_gradient(*point) * (1 + 0.05 * (broken == "marginal gradient"))

    wrong = Broken(fitter.model, fitter.data)
    with pytest.raises(RunError, match=f"the compiled {broken} differs"):
        check_compiled(
            fitter.model, fitter.data, wrong, marginal(wrong, fitter.start.theta, fitter.start.states)
        )


def test_known_values_are_recovered(fit, tmp_path):
    truth = [SD["recruitment"], SD["survival"], SD["f"], 0.7, SD["catch"], *Q[:3], SD["survey"], 0.4, 3, 0.2]
    scores = [
        each.link.free(true) for each, true in zip(fit.model.fixed_effects, truth, strict=True)
    ] - fit.best.theta
    assert fit.converged and scores @ fit.hessian @ scores < stats.chi2.isf(0.001, len(truth))
    logs, se = fit.summary
    assert np.abs((logs[0] - np.log(write_stock(tmp_path))) / se[0]).max() < 3.5


def test_draws_have_the_joint_covariance(fit):
    theta, states = fit.draws(4000, np.random.default_rng(1))
    cross = fit.response @ fit.covariance
    inner = np.linalg.inv(dense(SamTypeJoint(fit.model, fit.data).hessian(fit.best.states, fit.best.theta)))
    expected = np.block([[fit.covariance, cross.T], [cross, inner + cross @ fit.response.T]])
    sd = np.sqrt(expected.diagonal())
    assert np.abs((np.cov(np.hstack([theta, states]).T) - expected) / np.outer(sd, sd)).max() < 0.1
    last_ssb = [log_summary(fit.model, *each)[0, -1] for each in zip(states[:1000], theta, strict=False)]
    assert np.std(last_ssb) == pytest.approx(fit.summary[1][0, -1], rel=0.08)


def test_a_peel_is_the_fit_of_shorter_tables(fitter, fit, folder):
    shorter = problem_of(folder, {"years": [YEARS[0], YEARS[-1] - 3]})
    alone = Fitter(shorter.model, shorter.data).fit()
    best, converged = fitter.refit(peeled(fit.model, fit.data, 3), fit)
    assert converged and best.value == pytest.approx(alone.negative_log_likelihood, abs=1e-6)
    series = Refits(fitter, fit).retrospective(3).series["ssb"]
    assert series[3, :-3] == pytest.approx(np.exp(alone.summary[0][0]), rel=1e-4)


def test_leaving_out_a_survey_is_the_fit_without_it(fitter, fit, folder):
    without = problem_of(folder, {"surveys.eggs": None})
    alone = Fitter(without.model, without.data).fit()
    found = Refits(fitter, fit).without_each_survey()
    assert found["eggs"] == pytest.approx(np.exp(alone.summary[0][:4]), rel=1e-4)


def test_the_self_test_of_a_true_model_is_unbiased(fitter, fit):
    test = Refits(fitter, fit).self_test(20, np.random.default_rng(1))
    assert len(test.errors) == 20 and abs(test.bias["ssb"]) < 0.06
    assert test.errors[:, 0].std() == pytest.approx(np.sqrt(np.mean(fit.summary[1][0] ** 2)), rel=0.35)


def test_recursive_residuals_are_errors_of_prediction():
    random = np.random.default_rng(1)
    rows, values = random.normal(size=(12, 3)), random.normal(size=12)
    found = _recursive_residuals(rows, np.zeros(12, np.int64), values)
    assert np.isnan(found[:3]).all()
    for i in range(3, 12):
        inverse = np.linalg.inv(rows[:i].T @ rows[:i])
        error = values[i] - rows[i] @ inverse @ rows[:i].T @ values[:i]
        assert found[i] == pytest.approx(error / np.sqrt(1 + rows[i] @ inverse @ rows[i]))


@pytest.mark.parametrize("changes", [{}, RICH])
def test_one_step_ahead_residuals_hold_the_whole_sum_of_squares(folder, changes):
    """As recursive residuals must. Each state with a flat prior uses up one observation."""
    problem = problem_of(folder, changes)
    fit = Fitter(problem.model, problem.data).fit()
    terms = terms_of(fit.model, fit.data, Point(fit.best.theta), fit.best.states.reshape(fit.model.shape))
    found = np.hstack(one_step_ahead(fit))
    assert np.nansum(found**2) == pytest.approx(sum((term.scores**2).sum() for term in terms), rel=1e-6)
    assert (
        np.isfinite(found).sum() == sum(each.seen.sum() for each in fit.data.values()) - fit.model.flat_states
    )


def test_one_step_ahead_residuals_are_standard_normal_and_show_an_outlier(fit, folder, tmp_path):
    table = residual_table(fit)
    assert stats.kstest(table["one_step_ahead"].dropna(), "norm").pvalue > 0.01
    assert table["standardised"].std() < 0.85
    values = np.exp(fit.data["spring.at_age"].values)
    values[30, 2] *= 8
    write_table(tmp_path / "odd.csv", values, ages=range(1, 6))
    problem = problem_of(folder, {"surveys.spring.at_age.file": str(tmp_path / "odd.csv")})
    table = residual_table(Fitter(problem.model, problem.data).fit())
    assert table.loc[table["one_step_ahead"].idxmax(), ["source", "year", "age"]].tolist() == [
        "spring.at_age",
        2014,
        3,
    ]


def test_simulated_data_have_the_sources_own_distribution():
    at, random, count = Point(np.zeros(0)), np.random.default_rng(1), 20_000
    common = {"name": "", "gear": "", "ages": slice(0, 4)}
    source = Source(**common, sd=held([0.1, 0.2, 0.3, 0.4]), age_correlation=held([0.9, 0.6, 0.5, 0.5]))
    data = observed(np.tile([0, np.nan, 0, 0], (count, 1)), 0)
    values = source.simulated(at, np.ones((count, 4)), data, random).values[:, [0, 2, 3]]
    assert values.std(axis=0) == pytest.approx([0.1, 0.3, 0.4], rel=0.02)
    assert np.corrcoef(values.T)[0] == pytest.approx([1, 0.54, 0.27], abs=0.02)

    shares = np.tile([0.1, 0.2, 0.3, 0.4], (count, 1))
    source = Dirichlet(**common, sd=held(15), pools_zeros=True)
    data = source.simulated(at, np.log(shares), source.observe(shares, 0), random)
    assert np.exp(data.values).var(axis=0) == pytest.approx(stats.dirichlet.var(15 * shares[0]), rel=0.05)
    assert source.standardised(at, np.log(shares), data).std(axis=0) == pytest.approx(np.ones(4), rel=0.02)

    source = LogisticNormal(**common, sd=held(2), pools_zeros=True)
    values = source.simulated(at, np.log(shares), source.observe(shares, 0, 100), random).values
    ratios = values[:, :3] - values[:, 3:]
    assert ratios.mean(axis=0) == pytest.approx(np.log([0.25, 0.5, 0.75]), abs=0.01)
    assert np.cov(ratios.T) == pytest.approx(0.04 * np.eye(3), abs=0.002)


def test_the_probability_between_bounds_does_not_underflow():
    low, at = np.array([-1.0, 60.0, -70.0]), Point(np.zeros(0))
    expected = [np.log(stats.norm.cdf(9) - stats.norm.cdf(-1)), *[stats.norm.logsf(60)] * 2]
    assert log_between(at, low, low + 10) == pytest.approx(expected)
