"""`mse import wham` on made-up fits in the layouts of WHAM 1 and 2, whose derived values are worked out here."""

import re

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML
from scipy.stats import multivariate_normal

import mse
from mse.core.errors import InputError
from tests.importers.r_damage import damaged
from tests.importers.support import Loaded, worst
from tests.readers.r_files import R, write_rdata, write_rds
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

YEARS, FULL = 8, 10  # with two projected years
WEIGHT, MATURITY, M = np.array([0.5, 1, 2]), np.array([0.1, 0.6, 1]), 0.25
F = np.linspace(0.8, 1.2, FULL)[None, :, None] * np.array([[[0.1, 0.3, 0.3]], [[0, 0.1, 0.2]]])
SIGMA, OVER_AGES, OVER_YEARS, OF_RECRUITS = np.array([0.4, 0.1, 0.1]), 0.5, 0.3, 0.6
ALPHA, BETA, Q, SEEN = 2.0, 0.001, np.array([0.02, 0.5]), np.array([0.4, 1, 0.8])
SCALE_SD, OWN_SD = 0.2, 0.1  # of the errors of log numbers: that which all share, and each one's own


def ar1(rho, count):
    return rho ** np.abs(np.subtract.outer(range(count), range(count)))


def density(errors, sd, over_years, over_ages):
    covariance = np.kron(ar1(over_years, len(errors)), np.outer(sd, sd) * ar1(over_ages, len(sd)))
    return multivariate_normal(np.tile(-(sd**2) / 2, len(errors)), covariance).logpdf(errors.ravel())


class Made:
    """Two fleets, two indices, a Beverton-Holt curve and errors at all ages, with bias correction."""

    def __init__(self, version, *, apart=False, slope=None, ricker=False, covariate=0.0, winter_only=False):
        self.version = version
        f = F * np.array([1, 0.25 if winter_only else 1])[:, None, None]
        before = 0.4 * F[0] + (0.25 if winter_only else 0.4) * F[1]
        z, errors = M + f.sum(axis=0), np.random.default_rng(2).normal(0, SIGMA, (FULL, 3))
        n, expected, output = np.full((FULL, 3), 500.0), np.full((FULL, 3), 500.0), WEIGHT * MATURITY
        for year in range(1, FULL):
            ssb, left = (
                n[year - 1] * np.exp(-0.4 * M - before[year - 1]) @ output,
                n[year - 1] * np.exp(-z[year - 1]),
            )
            recruits = ALPHA * ssb * (np.exp(-BETA * ssb) if ricker else 1 / (1 + BETA * ssb))
            expected[year] = recruits * np.exp(covariate * (-1) ** year), left[0], left[1] + left[2]
            n[year] = expected[year] * np.exp(errors[year])
        spawners = n * np.exp(-0.4 * M - before) * output
        self.ssb, self.shares = spawners.sum(axis=1), spawners / spawners.sum(axis=1, keepdims=True)
        catch = (n * f / z * -np.expm1(-z) * WEIGHT).sum(axis=2).T * [1, 1.5]
        self.catch, self.mean_f = catch.sum(axis=1)[:YEARS], f.sum(axis=0)[:YEARS, 1:].mean(axis=1)
        self.indices = Q * np.column_stack(
            [n * np.exp(-0.2 * z) @ SEEN, n * np.exp(-0.7 * z) @ (SEEN * 2 * WEIGHT)]
        )

        self.sd = SIGMA / np.sqrt((1 - OVER_AGES**2) * (1 - OVER_YEARS**2))
        self.of_recruits, self.of_older = OVER_YEARS, OVER_YEARS
        if apart and version == 2:
            self.of_recruits, self.sd[0] = OF_RECRUITS, SIGMA[0] / np.sqrt(1 - OF_RECRUITS**2)
        elif apart:
            self.of_older = OF_RECRUITS  # version 1 uses its third correlation for the older ages
        likelihood = density(errors[1:], self.sd, OVER_YEARS, OVER_AGES)
        if apart:
            likelihood = density(errors[1:, :1], self.sd[:1], self.of_recruits, 0.0)
            likelihood += density(errors[1:, 1:], self.sd[1:], self.of_older, OVER_AGES)

        stock, column, self.slope = self.of_stock, self.column, slope or 1 / version
        report = {
            "NAA": stock(n, 2),
            "pred_NAA": stock(expected, 2),
            "MAA": stock(np.full((FULL, 3), M), 2),
            "FAA": F if version == 2 else F.swapaxes(0, 1),
            "SSB": column(self.ssb),
            "pred_catch": catch,
            "q": np.tile(Q, (FULL, 1)) if version == 2 else Q,
            "selAA": [np.ones((YEARS, 3)), np.tile(SEEN, (YEARS, 1))],
            "nll_NAA": -likelihood,
        }
        data = {
            "n_years_model": YEARS,
            "n_years_proj": FULL - YEARS,
            "n_ages": 3,
            "n_indices": 2,
            "fracyr_SSB": column(np.full(YEARS, 0.4)),
            "mature": stock(np.tile(MATURITY, (YEARS, 1)), 1),
            "waa": np.array([1.5, 1, 2])[:, None, None] * np.tile(WEIGHT, (YEARS, 1)),
            "waa_pointer_ssb": 2,
            "waa_pointer_fleets": np.array([2, 1]),
            "waa_pointer_indices": np.array([1, 3]),
            "Fbar_ages": np.array([2, 3]),
            "agg_indices": np.vstack([[-999, -999], self.indices[1:YEARS]]),
            "use_indices": np.vstack([[0, 0], np.ones((YEARS - 1, 2))]),
            "agg_index_sigma": np.full((YEARS, 2), 0.2),
            "fracyr_indices": np.tile([0.2, 0.7], (YEARS, 1)),
            "units_indices": np.array([2, 1]),
            "selblock_pointer_indices": np.full((YEARS, 2), 2),
            "recruit_model": 4 if ricker else 3,
            "bias_correct_pe": 1,
            "M_re_model": 1,
        }
        if version == 2:
            data |= {"NAA_re_model": 2, "decouple_recruitment": int(apart)}
        else:
            data |= {"n_NAA_sigma": 2, "NAA_sigma_pointers": np.array([1, 2, 2]), "decouple_rec": int(apart)}
        if winter_only:
            data |= {
                "fracyr_seasons": np.array([0.25, 0.75]),
                "fleet_seasons": np.array([[1, 1], [1, 0]]),
                "spawn_seasons": 2,
                "fracyr_SSB": column(np.full(YEARS, 0.15)),
                "index_seasons": np.array([1, 2]),
                "fracyr_indices": np.tile([0.2, 0.45], (YEARS, 1)),
            }
        parameters = {
            "mean_rec_pars": np.log([ALPHA, BETA]),
            "log_NAA_sigma": stock(np.log(SIGMA), 2) if version == 2 else np.log(SIGMA[:2]),
            "trans_NAA_rho": stock(np.arctanh([OVER_AGES, OVER_YEARS, OF_RECRUITS]) / self.slope, 2),
            "log_index_sig_scale": np.log([1, 1.5]),
        }
        maps = {"log_NAA_sigma": R(np.array([1, 2, 2]), levels=["1", "2"])} if version == 2 else None
        self.data, self.report, self.parameters = data, report, parameters
        self.fit = {
            "years": np.arange(YEARS) + 2001,
            "ages.lab": ["1", "2", "3+"],
            "input" if version == 2 else "env": {
                "data": data,
                "map": maps,
                "fleet_names": ["trawl", "no: [1]"],
            },
            "rep": report,
            "parList": parameters,
            "opt": {"par": 1},
            "final_gradient": 1e-9,
        }

    def of_stock(self, values, axes):
        return values[(None,) * axes * (self.version == 2)]

    def column(self, values):
        return values[:, None] if self.version == 2 else values

    def with_errors(self, *, whole=True):
        """The first fleet's log F moves against the numbers, and the second's is known."""
        first = np.zeros_like(F)
        first[0] = -1
        first = first if self.version == 2 else first.swapaxes(0, 1)
        shared_error = np.concatenate([np.ones(FULL * 3), first.ravel("F"), np.ones(FULL)])
        own = np.vstack(
            [np.eye(FULL * 3), np.zeros((F.size, FULL * 3)), np.hstack([*map(np.diag, self.shares.T)])]
        )
        covariance = SCALE_SD**2 * np.outer(shared_error, shared_error) + OWN_SD**2 * own @ own.T
        unfished = FULL * 3 + np.flatnonzero(self.report["FAA"].ravel("F") == 0)
        covariance[unfished] = covariance[:, unfished] = np.nan
        names, sd = (
            ["log_NAA_rep"] * FULL * 3 + ["log_FAA"] * F.size + ["log_SSB"] * FULL,
            covariance.diagonal() ** 0.5,
        )
        self.ssb_sd = sd[-FULL:][YEARS - 1]
        self.fit["sdrep"] = R(np.column_stack([0 * sd, sd]), dimnames=[names, None])
        if whole:
            fixed = ["mean_rec_pars"] * 2 + ["logit_q"] + ["log_NAA_sigma"] * 2
            self.fit["sdrep"] = {
                "value": R(0 * sd, names=names),
                "sd": sd,
                "cov": covariance,
                "par.fixed": R(np.zeros(5), names=fixed),
                "cov.fixed": np.diag([0.1, 0.3, 5, 0.15, 0.25]) ** 2,
            }
        return self

    def imported(self, folder, **options):
        self.result = mse.import_model(
            "wham", write_rds(folder / "fit", self.fit), out=folder / "m", **options
        )
        self.warnings = " ".join(self.result.warnings)
        return YAML(typ="safe").load(folder / "m" / "model.yaml")


@pytest.mark.parametrize(
    ("version", "how"),
    [(1, {}), (1, {"apart": True}), (2, {"apart": True}), (2, {"slope": 1.0, "ricker": True})],
)
def test_history_surveys_and_processes_are_the_fits(tmp_path, version, how):
    made = Made(version, **how)
    model, loaded = made.imported(tmp_path), Loaded(tmp_path / "m")
    assert model["years"] == [2001, 2008]
    for name, expected in {"ssb": made.ssb[:YEARS], "landings": made.catch, "f": made.mean_f}.items():
        assert worst(loaded.history(name)[0], expected) < 1e-6
    recruitment, survival = model["recruitment"], model["processes"]["survival"]
    assert (recruitment["sd"], recruitment["autocorrelation"]) == pytest.approx(
        (made.sd[0], made.of_recruits)
    )
    assert survival == pytest.approx(
        {
            "sd": made.sd[1],
            "autocorrelation": made.of_older,
            "age_correlation": OVER_AGES,
            "bias_correction": True,
        }
    )
    unfished = loaded.points()["B0"][0]
    survivors = np.exp(-BETA * unfished) if how.get("ricker") else 1 / (1 + BETA * unfished)
    assert recruitment["r0"] == pytest.approx(ALPHA * unfished * survivors)
    assert [
        (each["measures"], each["timing"], each["q"], each["sd"]) for each in model["surveys"].values()
    ] == [
        ("numbers", 0.2, 0.02, 0.2),
        ("biomass", 0.7, 0.5, 0.3),
    ]
    # The observed indices have no error, so any residual is a fault of selectivity, weight or timing.
    assert [float(sd) < 1e-6 for sd in re.findall(r"real residuals have (\S+)\. Remove", made.warnings)] == [
        True
    ] * 2
    assert "likelihood" not in made.warnings and "as if it were certain" in made.warnings
    assert ("correlation of 0.50. Here they are independent" in made.warnings) != how.get("apart", False)


def test_processes_that_miss_the_fits_likelihood_are_doubted(tmp_path):
    (made := Made(2, slope=2.0)).imported(tmp_path)
    assert "do not give the fit's own likelihood" in made.warnings


@pytest.mark.parametrize("version", [1, 2])
def test_draws_have_the_fits_covariance(tmp_path, version):
    made = Made(version).with_errors()
    model, loaded = made.imported(tmp_path, draws=400), Loaded(tmp_path / "m")
    ssb, f = (np.log(loaded.history(name)[:, -1]) for name in ("ssb", "f"))
    assert np.exp(np.median(ssb)) == pytest.approx(made.ssb[YEARS - 1], rel=1e-3)
    assert ssb.std() == pytest.approx(made.ssb_sd, rel=0.2)  # F before spawning adds a little to it
    checks = made.result.table().set_index("quantity")
    assert checks["source"]["SD of log SSB in 2008"] == pytest.approx(made.ssb_sd)
    assert np.corrcoef(ssb, f)[0, 1] < -0.9
    logs = np.log(pd.read_csv(tmp_path / "m" / "draws.csv").abs())
    assert logs[model["recruitment"]["sd"]].std() == pytest.approx(0.15, rel=0.15)
    assert logs[model["processes"]["survival"]["sd"]].std() == pytest.approx(0.25, rel=0.15)
    assert np.corrcoef(ssb, logs[model["surveys"]["index_1"]["q"]])[0, 1] < -0.9
    assert np.corrcoef(ssb, logs[model["recruitment"]["r0"]])[0, 1] > 0.4


def test_estimates_at_a_bound_do_not_give_absurd_draws(tmp_path):
    report = (made := Made(2).with_errors()).fit["sdrep"]
    report["cov.fixed"][0, 0] = 1e6
    report["sd"][cell := FULL * 3] *= 1000
    report["cov"][cell] *= 1000
    report["cov"][:, cell] *= 1000
    model = made.imported(tmp_path, draws=20)
    assert "The draws hold them to" in made.warnings and "mean_rec_pars are too poorly" in made.warnings
    assert isinstance(model["recruitment"]["steepness"], float)
    assert model["fishing"].get("max_rate", 3) == 3


def test_standard_errors_alone_make_the_last_numbers_uncertain(tmp_path):
    made = Made(2).with_errors(whole=False)
    with pytest.raises(InputError, match=r"--draws: .* save.sdrep = TRUE"):
        made.imported(tmp_path, draws=10)
    errors = made.imported(tmp_path)["history"]["numbers"]["uncertainty"]
    parts = errors["sd"] * made.shares[YEARS - 1]
    assert errors["sd"] == pytest.approx(np.hypot(SCALE_SD, OWN_SD))
    assert np.sqrt(parts @ ar1(errors["age_correlation"], 3) @ parts) == pytest.approx(made.ssb_sd, rel=0.005)


def test_a_seasonal_fleet_leaves_the_same_ssb(tmp_path):
    model = (made := Made(2, winter_only=True)).imported(tmp_path)
    assert worst(Loaded(tmp_path / "m").history("ssb")[0], made.ssb[:YEARS]) < 1e-6
    assert model["surveys"]["index_2"]["timing"] == 0.7 and "only some seasons" in made.warnings


def test_a_covariates_variance_stays_in_the_recruitment_errors(tmp_path):
    made = Made(1, covariate=1.0)
    numbers = made.report["NAA"][:YEARS, 0]
    about_curve = np.log(numbers[1:] * (1 / made.ssb[: YEARS - 1] + BETA))
    assert made.imported(tmp_path)["recruitment"]["sd"] == pytest.approx(about_curve.std(), rel=1e-3)
    assert "as it does with a covariate" in made.warnings


def test_fixed_recruits_from_age_zero_and_a_random_m(tmp_path):
    made = Made(2)
    made.data |= {"NAA_re_model": 0, "M_re_model": 3}
    made.parameters["M_repars"] = np.array([np.log(0.08), 0, 2 * np.arctanh(0.6)])
    made.fit["ages.lab"] = ["0", "1", "2+"]
    model, logs = made.imported(tmp_path), np.log(made.report["NAA"][0, 0, :YEARS, 0])
    assert (model["ages"], model["fishing"]["f_ages"]) == ([0, 2], [1, 2])
    assert (np.log(model["recruitment"]["r0"]), model["recruitment"]["sd"]) == pytest.approx(
        (logs.mean(), logs.std(ddof=1))
    )
    assert model["processes"]["natural_mortality"]["errors"] == pytest.approx(
        {"sd": 0.1, "autocorrelation": 0.6, "age_correlation": 1, "bias_correction": False}
    )


def test_a_curve_keeps_its_lag_of_one_year_whatever_the_ages_are_called(tmp_path):
    (made := Made(2)).fit["ages.lab"] = ["2", "3", "4+"]
    assert made.imported(tmp_path)["ages"] == [1, 3] and "numbered from 1" in made.warnings


def test_several_stocks_are_refused_and_several_fits_need_a_choice(tmp_path):
    (made := Made(2)).report["NAA"] = np.ones((2, 2, FULL, 3))
    source = write_rdata(tmp_path / "fits", mods=[Made(1).fit, made.fit])
    for name, message in ((None, r"mods\[\[1\]\], mods\[\[2\]\]"), ("mods[[2]]", "2 stocks in 2 regions")):
        with pytest.raises(InputError, match=message):
            mse.import_model("wham", source, out=tmp_path / "m", object=name)
    assert not (tmp_path / "m").exists()


@pytest.mark.parametrize("version", [1, 2])
def test_a_damaged_fit_is_imported_or_refused(tmp_path, version):
    generator, whole, refused = np.random.default_rng(version), Made(version).with_errors().fit, 0
    for trial in range(12):
        try:
            mse.import_model(
                "wham",
                write_rds(tmp_path / "fit", damaged(whole, generator)),
                out=tmp_path / str(trial),
                draws=2,
            )
        except InputError:
            refused += 1
            assert not (tmp_path / str(trial)).exists()
    assert 0 < refused < 12


def test_the_real_fit(tmp_path):
    result = mse.import_model("wham", shared("data", "r-objects", "wham_mod.RData"), out=tmp_path / "m")
    assert Loaded(result.folder).history("ssb")[0, :2] == pytest.approx([31191.5445, 16931.3244])
    assert "likelihood" not in " ".join(result.warnings)
