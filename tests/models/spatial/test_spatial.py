"""The surplus-production model against its equation and its analytic equilibria."""

import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

from mse.core.document import as_document
from mse.core.errors import InputError, Place
from mse.core.inputs import logging_inputs
from mse.core.rules import FishingRules
from mse.models.load import load_model
from tests.models.support import build, correlation, project, start
from tests.support import ROOT

SIMPLE = {
    "kind": "surplus_production",
    "years": [2001, 2003],
    "growth_rate": 0.8,
    "density_dependence": -2e-4,
    "history": {"landings": "landings.csv", "initial_density": 500},
}
PATCHES = "patch,area,size,r,beta\na,N,100,1.5,-5e-4\nb,S,300,0.4,-5e-5\nc,N,50,0.3,-1e-4\n"
SIZE, R, BETA = np.array([100, 300, 50]), np.array([1.5, 0.4, 0.3]), np.array([-5e-4, -5e-5, -1e-4])
SPATIAL = {
    "patches": "patches.csv",
    "biomass_scale": 0.001,
    "growth_rate": {"table": "patches.csv", "column": "r"},
    "density_dependence": {"table": "patches.csv", "column": "beta"},
    "surveys": {"trawl": {"q": {"areas": {"N": 1, "S": 0.5}}, "sd": 0.2}},
}
STUDENT = {"scale": 0.4, "degrees_of_freedom": 4.3, "truncate": 4, "bias_correction": False}


@pytest.fixture
def simple(tmp_path):
    landings = "year,catch\n2001,0\n2002,0\n2003,0\n"
    return lambda changes=None, **tables: build(tmp_path, SIMPLE, changes or {}, landings=landings, **tables)


@pytest.fixture
def spatial(tmp_path):
    given = {"landings": "year,N,S\n2001,10,20\n2002,30,5\n2003,20,10\n", "patches": PATCHES}
    return lambda changes=None, **tables: build(tmp_path, SIMPLE, SPATIAL, changes or {}, **given | tables)


def densities(series):
    return np.stack([series(f"density_{patch}") for patch in "abc"], axis=-1)


def errors_of(model, replicates, years):
    """Log growth beyond the equation's, without fishing: (replicate, year, patch)."""
    density = densities(project(start(model, replicates, years)).series)
    return np.diff(np.log(density), axis=1) - R - BETA * density[:, :-1]


def test_a_patch_settles_at_its_carrying_capacity(simple):
    model = simple({"covariates": {"cod": {"history": 1000, "effect": -3.7e-4}}})
    run = project(start(model, years=120))
    assert run.series("ssb")[0, -1] == pytest.approx((0.8 - 0.37) / 2e-4, rel=1e-12)
    assert run.series("carrying_capacity")[0, -1] == pytest.approx(2150)
    assert model.outline.areas == ()


def test_a_tonne_of_cod_on_each_square_kilometre_lowers_shrimp_productivity_by_037():
    more = {"replace": {"value": {"sum": [{"table": "patches.csv", "column": "cod"}, 1000]}}}
    folder = ROOT / "operating_models" / "shrimp"
    change = as_document({"covariates.cod.future": more}, Place(folder / "model.yaml"))
    runs = [project(start(load_model(folder, *each), 3, 2)) for each in ([], [change])]
    base, eaten = (np.log(run.series("density_6-north")) for run in runs)
    np.testing.assert_allclose(eaten - base, [[0, -0.37]] * 3, atol=1e-12)  # cod acts a year later


@pytest.mark.parametrize("shares", [None, [0.9, 1, 0.1]])
def test_years_follow_the_papers_equation(spatial, shares):
    nao = {"history": {"table": "nao.csv"}, "effect": 0.12, "lag": 1, "future": {"value": -1}}
    model = spatial(
        {"covariates": {"NAO": nao}, "fishing": {"shares": shares}}, nao="year,x\n2001,1\n2002,2\n2003,0.5\n"
    )
    block = start(model, years=3)
    run = project(block, 25, 15)
    density, expected = np.full(3, 500.0), []
    catches = [(10, 20), (30, 5), (20, 10), *[(25, 15)] * 3]
    for (north, south), index in zip(catches, [1, 1, 2, 0.5, -1, -1], strict=True):
        density = density * np.exp(R + BETA * density + 0.12 * index)
        tonnes = density * SIZE / 1000
        split = shares or [tonnes[0] / tonnes[::2].sum(), 1, tonnes[2] / tonnes[::2].sum()]
        density = density - np.multiply(split, [north, south, north]) * 1000 / SIZE
        expected.append(density)
    np.testing.assert_allclose(
        np.hstack([densities(block.history), densities(run.series)])[0], expected, rtol=1e-12
    )


@pytest.mark.parametrize("shares", [None, [0.2, 1, 0.8]])
def test_totals_add_up_and_no_density_goes_negative(spatial, shares):
    run = project(start(spatial({"process_error": STUDENT, "fishing": {"shares": shares}}), 200, 60), 90, 1e9)
    tonnes = densities(run.series) * SIZE / 1000
    assert tonnes.min() >= 0
    np.testing.assert_allclose(run.series("ssb_N"), tonnes[..., 0] + tonnes[..., 2], rtol=1e-12)
    np.testing.assert_allclose(run.series("ssb_S"), tonnes[..., 1], rtol=1e-12)
    for name in ("ssb", "biomass", "tac", "landings", "shortfall", "index_trawl", "carrying_capacity"):
        np.testing.assert_allclose(run.series(name), run.series(f"{name}_N") + run.series(f"{name}_S"))
    np.testing.assert_allclose(run.series("landings_N") + run.series("shortfall_N"), 90)
    np.testing.assert_allclose(run.series("exploitation_rate_S"), 0.95)
    assert run.series("shortfall_N").any()


def test_one_patch_has_the_ricker_models_msy(simple):
    points = simple({"density_dependence": None, "carrying_capacity": 4000}).reference_points(
        np.zeros(1, int)
    )
    bmsy = (1 - special.lambertw(np.exp(1 - 0.8)).real) / 2e-4
    assert points["B0"] == pytest.approx(4000)
    assert points["Bmsy"] == pytest.approx(bmsy, rel=1e-12)
    assert points["MSY"] == pytest.approx(bmsy * np.expm1(0.8 - 2e-4 * bmsy), rel=1e-12)


@pytest.mark.parametrize("weak", [-1e-4, -2e-6])  # the best rate gives up the weak patch, or spares it
def test_an_areas_msy_is_the_highest_yield_of_one_rate(spatial, weak):
    points = spatial({"density_dependence": {"replace": [-5e-4, -5e-5, weak]}}).reference_points(
        np.zeros(1, int)
    )
    f = np.linspace(0, 1.5, 150_001)
    left = np.maximum(1.5 - f, 0) / 5e-4 * 0.1 + np.maximum(0.3 - f, 0) / -weak * 0.05
    best = (np.expm1(f) * left).argmax()
    assert (f[best] > 0.3) == (weak == -1e-4)
    assert points["Fmsy_N"] == pytest.approx(f[best], abs=1e-5)
    assert points["MSY_N"] == pytest.approx(np.expm1(f[best]) * left[best])
    assert points["MSY"] == pytest.approx(points["MSY_N"] + points["MSY_S"])


def test_reference_points_move_with_the_covariates(spatial):
    cod = {"history": 100, "effect": -3.7e-4, "lag": 1, "future": {"mean_of": 2003, "times": 10}}
    block = start(spatial({"covariates": {"cod": cod}}), years=300)
    capacity = block.reference_series["carrying_capacity_N"][0]
    assert capacity[3] == pytest.approx(1.463 / 5e-4 * 0.1 + 0.263 / 1e-4 * 0.05)
    assert capacity[4] == pytest.approx(1.13 / 5e-4 * 0.1)  # patch c cannot persist
    assert block.reference_series["dynamic_B0_N"][0, -1] == pytest.approx(capacity[4])
    later = spatial({"covariates": {"cod": {**cod, "history": 1000}}}).reference_points(np.zeros(1, int))
    assert block.reference_series["Bmsy_moving_N"][0, 4] == pytest.approx(later["Bmsy_N"][0])


def test_errors_follow_the_truncated_student_distribution(spatial):
    errors = errors_of(spatial({"process_error": STUDENT}), 400, 51).ravel() / 0.4
    t = stats.t(4.3)
    assert 3.95 < np.abs(errors).max() <= 4 + 1e-9
    assert stats.kstest(errors, lambda x: (t.cdf(x) - t.cdf(-4)) / (1 - 2 * t.cdf(-4))).pvalue > 0.01


def test_bias_correction_makes_mean_growth_that_of_the_equation(spatial):
    plain, corrected = (
        errors_of(spatial({"process_error": {**STUDENT, "bias_correction": choice}}), 2, 3)
        for choice in (False, True)
    )
    t = stats.t(4.3)
    mean = integrate.quad(lambda x: np.exp(0.4 * x) * t.pdf(x), -4, 4)[0] / (1 - 2 * t.cdf(-4))
    np.testing.assert_allclose(plain - corrected, np.log(mean), rtol=1e-9)


def test_errors_are_correlated_over_years_and_patches(spatial):
    error = {"scale": 0.2, "autocorrelation": 0.5, "patch_correlation": 0.3, "bias_correction": True}
    errors = errors_of(spatial({"process_error": error}), 400, 101)
    assert (errors.mean(), errors.std()) == pytest.approx((-0.02, 0.2), abs=0.004)
    assert correlation(errors[:, 1:], errors[:, :-1]) == pytest.approx(0.5, abs=0.015)
    assert correlation(errors[..., 0], errors[..., 1]) == pytest.approx(0.3, abs=0.02)


def test_each_area_has_its_own_survey_and_records(spatial):
    run = project(start(spatial({"last_tac": {"areas": {"N": 21, "S": 11}}}), 2000, 5), 20, 10)
    north, south = (run.series(f"index_trawl_{area}") / run.series(f"ssb_{area}") for area in "NS")
    assert (north.mean(), south.mean()) == pytest.approx((1, 0.5), rel=0.01)
    assert abs(correlation(north, south)) < 0.03
    assert [(seen.area, seen.tacs[0, 2], seen.landings[0, 0]) for seen in run.observe()] == [
        ("N", 21, pytest.approx(10)),
        ("S", 11, 20),
    ]


def test_a_survey_at_the_start_of_the_year_sees_what_the_last_left(spatial):
    block = start(spatial({"surveys.trawl": {"sd": 0, "timing": 0}, "process_error": STUDENT}), 3, 4)
    run = project(block, 20, 10)
    index, ssb = (np.hstack([block.history(name), run.series(name)]) for name in ("index_trawl_N", "ssb_N"))
    np.testing.assert_allclose(index, np.column_stack([[500 * 0.15] * 3, ssb[:, :-1]]))


def test_observed_indices_are_read_by_area(spatial):
    survey = {"replace": {"observed": "index.csv", "sd": 0.1}}
    block = start(spatial({"surveys.trawl": survey}, index="year,S,N\n2001,5,\n2002,6,70\n2003,7,80\n"))
    np.testing.assert_array_equal(block.history("index_trawl_N"), [[np.nan, 70, 80]])
    with pytest.raises(InputError, match="N"):
        spatial({"surveys.trawl": survey}, index="year,index\n2001,5\n2002,6\n2003,7\n")


def test_given_densities_replace_the_replay_and_set_dynamic_b0(simple, tmp_path):
    history = {"initial_density": None, "density": {"years": [2001, 2003], "by_patch": {"table": "seen.csv"}}}
    tables = {
        "seen": "year,B\n2001,900\n2002,1500\n2003,700\n",
        "landings": "year,C\n2001,100\n2002,0\n2003,50\n",
    }
    block = start(build(tmp_path, SIMPLE, {"history": history}, **tables))
    np.testing.assert_allclose(block.history("ssb"), [[900, 1500, 700]])
    np.testing.assert_allclose(block.history("landings"), [[100, 0, 50]])
    unfished = 1000 * 1500 / 900 * np.exp(-2e-4 * 100)
    np.testing.assert_allclose(block.reference_series["dynamic_B0"][0, :2], [1000, unfished])


@pytest.mark.parametrize(
    ("quantity", "table"),
    [
        (
            {"table": "values.csv"},
            "draw,patch,r\n"
            + "".join(f"{d},{p},{d + i / 10}\n" for d in (2, 1) for i, p in enumerate("aBc")),
        ),
        ({"table": "values.csv"}, "draw;c;a;b\n1;1,2;1;1,1\n2;2,2;2;2,1\n"),
        ({"draws": "r", "by": "patch"}, ""),
        (["r[a]", "r[b]", "r[c]"], ""),
    ],
)
def test_parameters_by_patch_and_draw(spatial, quantity, table):
    draws = "r[a],r[b],r[c]\n1,1.1,1.2\n2,2.1,2.2\n"
    model = spatial({"draws": "draws.csv", "growth_rate": {"replace": quantity}}, draws=draws, values=table)
    expected = np.array([[1, 1.1, 1.2], [2, 2.1, 2.2]]) / -BETA * SIZE / 1000
    np.testing.assert_allclose(model.reference_points(np.arange(2))["B0"], expected.sum(axis=1))


def test_a_replicate_does_not_depend_on_its_block_or_the_horizon(spatial, tmp_path):
    covariates = {
        "NAO": {
            "history": [1, 2, 3],
            "effect": 0.05,
            "future": {"value": 0, "sd": 1, "autocorrelation": 0.5},
        },
        "cod": {"history": {"table": "cod.csv"}, "effect": -0.01, "future": {"resample": [2001, 2003]}},
    }
    error = {**STUDENT, "bias_correction": True, "autocorrelation": 0.3, "patch_correlation": 0.4}
    changes = {
        "covariates": covariates,
        "process_error": error,
        "implementation": {"unreported": {"between": [1, 2]}},
    }
    model = spatial(changes, cod="year,N,S\n2001,1,2\n2002,3,4\n2003,5,9\n")
    for table in tmp_path.iterdir():
        table.unlink()  # a worker has no files
    model = pickle.loads(pickle.dumps(model))
    whole, part = start(model, 37, 12), start(model, 1, 7, first=22)
    runs = project(whole, 20, 10), project(part, 20, 10)
    for name in (*model.outline.variables, *model.outline.more_variables):
        np.testing.assert_array_equal(runs[0].series(name)[22:23, :7], runs[1].series(name), name)
    for name in model.outline.reference_series:
        np.testing.assert_array_equal(
            whole.reference_series[name][22:23, :10], part.reference_series[name], name
        )
    np.testing.assert_array_equal(
        whole.reference_series["dynamic_B0"][:, :1] > whole.history("ssb")[:, :1], True
    )


def test_dynamic_b0_has_the_same_errors(simple):
    block = start(simple({"process_error": STUDENT}), 5)
    np.testing.assert_array_equal(block.reference_series["dynamic_B0"][:, 3:], project(block).series("ssb"))


def test_a_deterministic_run_has_no_errors(simple):
    noisy = start(simple({"process_error": {**STUDENT, "bias_correction": True}}), deterministic=True)
    np.testing.assert_array_equal(project(noisy).series("ssb"), project(start(simple())).series("ssb"))


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"minimum_size": 17}, "no lengths, so it cannot apply a size limit"),
        ({"release_large": {"above": 25, "rate": 1}}, "no lengths"),
        ({"shares": {"trawl": 1}}, "no fleets"),
    ],
)
def test_size_limits_and_fleet_shares_are_refused(simple, rules, message):
    with pytest.raises(InputError, match=message):
        simple().check_rules(FishingRules.parse(rules))


@pytest.mark.parametrize(
    ("changes", "tables", "message"),
    [
        ({"process_error": {**STUDENT, "truncate": None}}, {}, "mean biomass is infinite"),
        ({"process_error": {"scale": 0.2}}, {}, "bias_correction"),
        ({"density_dependence": {"replace": [-1e-4, 1e-4, -1e-4]}}, {}, r"less than 0.*patch b"),
        ({"growth_rate": {"replace": [1, 1]}}, {}, "one value for each patch"),
        ({"growth_rate": {"replace": {"areas": {"N": 1}}}}, {}, "no value for S"),
        ({"growth_rate": {"replace": {"logistic": "age", "x50": 1, "step": 1}}}, {}, "curve is of age"),
        (
            {"growth_rate": {"replace": -0.1}, "history.initial_density": None},
            {},
            "patch a has no carrying capacity",
        ),
        ({"fishing": {"shares": [0.5, 1, 0.4]}}, {}, "shares in N sum to 0.9"),
        ({"last_tac": 30}, {}, "each area has its own TAC"),
        ({"history.initial_depletion": 0.5}, {}, "already sets the first year"),
        (
            {"covariates": {"x": {"history": 1, "effect": 1, "future": {"mean_of": 1990}}}},
            {},
            "outside the history",
        ),
        (
            {"covariates": {"x": {"history": 0.1, "effect": 1, "standardise": [2001, 2003]}}},
            {},
            "does not vary",
        ),
        ({"surveys.trawl_N": {"q": 1, "sd": 0}}, {}, "two results would be called 'index_trawl_N'"),
        ({}, {"patches": PATCHES + "A,N,1,1,-1\n"}, "line 5.*stands twice"),
        ({}, {"patches": PATCHES.replace("300", "0")}, "line 3.*greater than 0"),
        ({}, {"patches": PATCHES.replace("0.4", "")}, "line 3.*missing value"),
        ({}, {"landings": "year,N\n2001,1\n2002,1\n2003,1\n"}, "'S'"),
        ({"history.deviations": {"table": "x.csv"}}, {"x": "year,a,b\n2001,0,0\n"}, "no column for patch c"),
        (
            {"history.deviations": {"table": "x.csv"}},
            {"x": "year,N,S\n2001,,0\n2002,,0\n2003,,0\n"},
            "column N: a missing",
        ),
        ({"history.deviations": {"table": "x.csv"}}, {"x": "year,N,S\n2001,0,0\n"}, "no row for year 2002"),
        ({"history.deviations": {"table": "x.csv"}}, {"x": "area,x\nN,0\nS,0\nW,0\n"}, "unknown area 'W'"),
    ],
)
def test_bad_input(spatial, changes, tables, message):
    with pytest.raises(InputError, match=message):
        spatial(changes, **tables)


def test_an_area_without_capacity_draws_a_warning(spatial):
    model = spatial({"covariates": {"cod": {"history": 2000, "effect": -3.7e-4}}})
    with logging_inputs() as log:
        model.reference_points(np.zeros(1, int))
    assert len(log.warnings) == 1
    assert "S has no carrying capacity" in log.warnings[0]


@pytest.mark.parametrize("shape", [{}, {"degrees_of_freedom": 4.3, "truncate": 4}])
@pytest.mark.parametrize("correlation", [0.9, 0.999999])
def test_errors_continue_from_the_last_estimated_one(simple, shape, correlation):
    error = {"scale": 0.2, "autocorrelation": correlation, "bias_correction": False, **shape}
    changes = {"process_error": error, "history.deviations": {"blocks": {2001: 0, 2003: -0.3}}}
    block = start(simple(changes), 4000, 1)
    before = block.history("ssb")[:, -1]
    errors = np.log(project(block).series("ssb")[:, 0] / before) - 0.8 + 2e-4 * before
    if (
        shape and correlation == 0.9
    ):  # the correlation is that of normal scores, so the error shrinks about as much
        assert -0.3 < np.median(errors) < -0.25
    else:
        assert np.median(errors) == pytest.approx(-0.3 * correlation, abs=0.005)
