"""`mse import sam` on a made-up fit in SAM's structure, whose derived values are worked out here."""

import contextlib
import copy

import numpy as np
import pytest

import mse
from mse.cli import main
from mse.core.errors import InputError
from mse.models.load import load_model
from tests.importers.support import Loaded, worst
from tests.readers.r_files import S4, R, write_rdata, write_rds
from tests.support import shared

YEARS, NONE = np.arange(2001, 2009), [-1, -1, -1]
GENERATOR = np.random.default_rng(4)
N = np.array([1000, 500, 400]) * GENERATOR.lognormal(0, 0.2, (8, 3))
STATES = np.array([0.1, 0.3, 0.2]) * GENERATOR.lognormal(0, 0.1, (8, 3))
TRAWL, NETS = STATES[:, [0, 1, 1]], STATES[:, [2]] * [0, 1, 1]
WEIGHT, MATURITY, M = np.array([0.5, 1, 2]), np.array([0.1, 0.6, 1]), 0.25
Z = M + TRAWL + NETS
SPAWNERS = N * np.exp(-0.3 * M - 0.2 * TRAWL - 0.5 * NETS) * WEIGHT * MATURITY
SSB, CATCH = SPAWNERS.sum(axis=1), N * -np.expm1(-Z) / Z * (TRAWL * 0.8 + NETS * 1.5) * WEIGHT
COVARIANCE = np.diag([0.09, 0.04, 0.04, 0, 0, 0]) + np.pad(np.full((3, 3), 0.01), (0, 3))
SSB_SD = np.sqrt(SPAWNERS[-1] @ COVARIANCE[:3, :3] @ SPAWNERS[-1]) / SSB[-1]


def made_fit():
    """Two catch fleets whose data end a year early, a survey at age, an index of SSB, and tags."""

    def by_fleet(years, *values):
        return np.stack([np.broadcast_to(each, (years, 3)) for each in values], axis=2)

    seen = 0.01 * N * np.exp(-0.5 * Z)
    rows = [(year, 3, age + 1, seen[step, age]) for step, year in enumerate(YEARS) for age in (0, 1)]
    rows += [(year, 4, -1, 3 * SSB[step]) for step, year in enumerate(YEARS)] + [(2003, 5, 9, 1)]
    data = {
        "years": YEARS,
        "fleetTypes": np.array([0, 0, 2, 3, 5]),
        "sampleTimes": np.array([0, 0, 0.5, 0, 0]),
        "maxAgePerFleet": np.array([3, 3, 2, -1, 9]),
        "aux": np.array(rows)[:, :3],
        "logobs": np.log(np.array(rows)[:, 3]),
        "natMor": np.full((8, 3), M),
        "stockMeanWeight": np.tile(WEIGHT, (8, 1)),
        "propMat": np.tile(MATURITY, (8, 1)),
        "propM": np.full((8, 3), 0.3),
        "propF": by_fleet(8, 0.2, 0.5),
        "landFrac": by_fleet(7, 1, 1),
    }
    for name in ("catchMeanWeight", "landMeanWeight", "disMeanWeight"):
        data[name] = by_fleet(7, 0.8 * WEIGHT, 1.5 * WEIGHT)
    conf = {
        "minAge": 1,
        "maxAge": 3,
        "maxAgePlusGroup": np.array([1, 1, 0, 0, 0]),
        "keyLogFsta": np.array([[0, 1, 1], [-1, 2, 2], NONE, NONE, NONE]),
        "keyVarF": np.array([[0, 0, 0], [-1, 0, 0], NONE, NONE, NONE]),
        "corFlag": np.array([2, 0]),
        "keyVarLogN": np.array([0, 1, 1]),
        "keyLogFpar": np.array([NONE, NONE, [0, 0, -1], [1, -1, -1], NONE]),
        "keyVarObs": np.array([[0, 0, 0], [-1, 0, 0], [1, 1, -1], [2, -1, -1], NONE]),
        "obsCorStruct": R(np.array([1, 1, 2, 1, 1]), levels=["ID", "AR", "US"], class_="factor"),
        "keyCorObs": np.array([[-1, -1], [-1, -1], [0, -1], [-1, -1], [-1, -1]]),
        "keyBiomassTreat": np.array([-1, -1, -1, 0, -1]),
        "stockRecruitmentModelCode": 2,
        "noScaledYears": 1,
        "keyScaledYears": 2002,
        "keyParScaledYA": np.zeros((1, 3)),
        "fbarRange": np.array([2, 3]),
    }
    natural = {
        "logN": N.T,
        "logF": STATES.T,
        "logFpar": [0.01, 3],
        "logSdLogN": [0.5, 0.15],
        "logSdLogFsta": 0.2,
    }
    natural |= {
        "logSdLogObs": [0.1, 0.3, 0.25],
        "transfIRARdist": 2,
        "logScale": 1.25,
        "rec_pars": [4, 0.003],
    }
    names = ["logssb"] * 8 + ["logCatch"] * 7
    report = {
        "value": R(np.log(np.r_[SSB, CATCH.sum(axis=1)[:7]]), names=names),
        "sd": np.full(15, SSB_SD),
        "estY": R(np.log(np.r_[N[-1], STATES[-1]]), names=["lastLogN"] * 3 + ["lastLogF"] * 3),
        "covY": COVARIANCE,
        "par.fixed": R(np.zeros(3), names=["logFpar", "rec_pars", "rec_pars"]),
        "cov.fixed": np.diag([1, 0.04, 1e-12]),
    }
    pl = {name: np.log(values) for name, values in natural.items()} | {"itrans_rho": np.arctanh(0.7)}
    return {"sdrep": report, "pl": pl, "data": data, "conf": conf}


def saved(fit):
    named = (
        {"data": R(fit["data"], fleetNames=["Trawl", "Nets", "Q3", "Eggs", "Tags"])} if "data" in fit else {}
    )
    return R(fit | named, class_="sam")


@pytest.fixture
def imported(tmp_path):
    def run(options=None, **changes):
        fit = made_fit()
        for part, values in changes.items():
            fit[part] |= values
        source = write_rds(tmp_path / "fit.rds", saved(fit))
        return Loaded(
            mse.import_model("sam", source, out=tmp_path / "x", **options or {"best_fit": True}).folder
        )

    return run


def test_the_best_fit_keeps_its_history_processes_and_surveys(imported):
    model = imported()
    spec = model.model.spec
    assert worst(model.history("ssb")[0], SSB) < 1e-7
    assert worst(model.history("landings")[0], CATCH.sum(axis=1)) < 1e-7
    assert worst(model.history("reported_landings")[0, :3], CATCH.sum(axis=1)[:3] / [1, 1.25, 1]) < 1e-7
    assert worst(model.history("f")[0], (TRAWL + NETS)[:, 1:].mean(axis=1)) < 1e-7
    steps, at_age, eggs = (
        spec.processes.selectivity["Trawl"],
        spec.compositions["Q3_at_age"],
        spec.surveys["Eggs"],
    )
    assert (spec.recruitment.sd, spec.processes.survival.sd) == pytest.approx((0.5, 0.15))
    assert (steps.sd, steps.age_correlation) == pytest.approx((0.2, 0.7))
    assert (at_age.q, at_age.year_effects.age_correlation) == pytest.approx((0.01, 0.25))
    assert (eggs.measures, eggs.q, eggs.sd) == ("ssb", pytest.approx(3), pytest.approx(0.25))
    for words in ("no catches for 2008", "Tags was left out: it holds tag returns", "as if it were certain"):
        assert words in model.warnings
    assert worst(model.history("vulnerable_Eggs")[0], SSB) < 1e-7
    assert "DIFFERS" not in model.warnings


def test_the_command_takes_draws_by_default(tmp_path, capsys):
    source = write_rdata(tmp_path / "run.RData", old=saved(made_fit()), new=saved(made_fit()))
    for more, status in (([], 2), (["--object", "new"], 0)):
        with pytest.raises(SystemExit) as stopped:
            main(["import", "sam", str(source), "--out", str(tmp_path / "x"), *more])
        assert stopped.value.code == status
    assert "more than one SAM fit" in capsys.readouterr().err
    model = Loaded(tmp_path / "x")
    ssb = model.history("ssb")
    assert worst(np.median(ssb, axis=0), SSB) < 1e-7
    assert np.log(ssb[:, -1]).std() == pytest.approx(SSB_SD, rel=0.07)
    slopes = model.next_year("recruits") * (1 + 0.003 * ssb[:, -1]) / ssb[:, -1]
    assert (np.median(slopes), np.log(slopes).std()) == pytest.approx((4, 0.2), rel=0.07)


def test_a_joint_precision_gives_draws_of_every_year(imported):
    sd = np.r_[0.1, 0.01, np.full(24, 1e-6), np.outer(np.linspace(0.1, 0.4, 8), [1, 1e-6, 1e-6]).ravel()]
    names = ["rec_pars"] * 2 + ["logF"] * 24 + ["logN"] * 24
    sparse = S4("dsCMatrix", i=np.arange(50), p=np.arange(51), x=sd**-2, Dimnames=[names, names])
    recruits = imported({"draws": 500}, sdrep={"jointPrecision": sparse}).history("recruits")
    assert np.log(recruits).std(axis=0) == pytest.approx(np.linspace(0.1, 0.4, 8), rel=0.12)


@pytest.mark.parametrize(
    ("code", "parameters", "recruits"),
    [
        (0, [], N[-1, 0]),
        (1, [3, 0.001], 3 * SSB[-1] * np.exp(-0.001 * SSB[-1])),
        (3, [500, 700], 700),
        (61, [2000, 2500], 2000 * SSB[-1] / 2500),
        (62, [800, 3], 800),
        (66, [3, 900, 2], 3 * SSB[-1] / (1 + (SSB[-1] / 900) ** 2)),
    ],
)
def test_recruitment_codes(imported, code, parameters, recruits):
    model = imported(conf={"stockRecruitmentModelCode": code}, pl={"rec_pars": np.log(parameters)})
    assert worst(model.next_year("recruits"), recruits) < 1e-6
    if code == 62:  # SAM's correlation is 2 * 3 / (1 + 3) - 1, and its SD is that of the innovations
        recruitment = model.model.spec.recruitment
        assert (recruitment.autocorrelation, recruitment.sd) == pytest.approx((0.5, 0.5 / 0.75**0.5))


def test_a_seasonal_fleet_compound_steps_and_a_power_in_catchability(imported):
    powers = np.array([NONE, NONE, [0, -1, -1], [0, -1, -1], NONE])
    model = imported(
        conf={"corFlag": np.array([1, 0]), "keyQpow": powers},
        pl={"logF": np.log(STATES * [1, 1, 4]).T, "logQpow": np.log(1.2)},
        data={
            "sampleTimesStart": np.array([0, 0.5, 0.5, 0, 0]),
            "sampleTimesEnd": np.array([1, 0.75, 0.5, 0, 0]),
        },
    )
    spec, steps = model.model.spec, model.model.spec.processes.selectivity["Trawl"]
    assert worst(model.history("f")[0], (TRAWL + NETS)[:, 1:].mean(axis=1)) < 1e-7
    # In SAM, the step of the log ratio of two ages' F has a variance of 2 sd**2 (1 - rho).
    assert (2 * steps.sd**2, steps.age_correlation) == pytest.approx((2 * 0.2**2 * 0.3, 0))
    recent = (N * np.exp(-0.5 * Z))[-5:, 0].prod() ** (1 / 5)
    assert spec.compositions["Q3_at_age"].q == pytest.approx(0.01 * recent**0.2)
    assert spec.surveys["Eggs"].hyperstability == pytest.approx(1.2)
    assert "'Nets' fishes by season" in model.warnings


@pytest.mark.parametrize(("rows", "warned"), [([], False), ([1, 2008, 1, 0], False), ([3, 2008, 1, 0], True)])
def test_a_surveys_observations_with_their_own_sd_are_warned_of(imported, rows, warned):
    model = imported(conf={"keyXtraSd": np.array(rows, float).reshape(-1, 4)})
    assert ("observations of Q3 an SD of their own" in model.warnings) == warned


def test_another_curve_is_named_and_replaced(imported):
    assert "is a spline (code 90)" in imported(conf={"stockRecruitmentModelCode": 90}).warnings


def test_estimated_biology_takes_the_place_of_the_data(imported):
    def longer(values):
        return np.tile(values, (10, 1))

    states = {"logSW": np.log(WEIGHT), "logNM": np.log([M] * 3), "logitMO": [*np.log([1 / 9, 1.5]), 40]}
    model = imported(
        conf=dict.fromkeys(("stockWeightModel", "mortalityModel", "matureModel"), 1),
        pl={name: longer(values) for name, values in states.items()},
        data=dict.fromkeys(("stockMeanWeight", "natMor", "propMat"), np.full((8, 3), np.nan)),
    )
    assert worst(model.history("ssb")[0], SSB) < 1e-7


@pytest.mark.parametrize(
    ("options", "changes", "words"),
    [
        ({"draws": 10}, {"sdrep": {"covY": None}}, "without a covariance"),
        ({"draws": 10}, {"sdrep": {"covY": -COVARIANCE}}, "covY: .* not positive definite.* --best-fit"),
        ({"draws": 10, "best_fit": True}, {}, "Remove one of the two"),
        (None, {"pl": {"logN": np.log(N)}}, r"pl\$logN: has the shape 8 x 3"),
        ({"draws": 3}, {"pl": {"logSdLogN": np.full(2, np.nan)}}, "missing or infinite value"),
        (None, {"pl": {"logFpar": 0.0}}, "more values of logFpar"),
        (None, {"data": {"propM": np.zeros((8, 3))}}, "does not reproduce its source"),
    ],
)
def test_refusals(imported, tmp_path, options, changes, words):
    with pytest.raises(InputError, match=words):
        imported(options, **changes)
    assert not (tmp_path / "x").exists()


def damaged(fit, generator):
    """One part is removed, or changed in kind, shape or value."""
    fit = copy.deepcopy(fit)
    owner = fit[generator.choice(list(fit))]
    key = generator.choice(list(owner))
    held = owner[key]
    values = np.array(held.value if isinstance(held, R) else held, float, ndmin=1)
    one = values.copy()
    one.flat[generator.integers(one.size)] = odd = generator.choice(
        [np.nan, np.inf, -np.inf, -1, 0, 0.5, 7, 800, 1e300]
    )
    changes = [
        one,
        one,
        one,
        np.full_like(values, odd),
        values[:-1],
        values.T,
        values.ravel(),
        values[..., :0],
        "text",
        {},
    ]
    changed = changes[generator.integers(len(changes))]
    owner[key] = R(changed, **held.attributes) if isinstance(held, R) else changed
    if generator.random() < 0.1:
        del owner[key]
    return fit


def test_damaged_fits_give_a_model_or_a_clear_error(tmp_path, count=15):
    generator, fit = np.random.default_rng(7), made_fit()
    for trial in range(count):
        source, out = write_rds(tmp_path / "fit.rds", saved(damaged(fit, generator))), tmp_path / str(trial)
        with contextlib.suppress(InputError):
            mse.import_model("sam", source, out=out, draws=3)
        assert not out.exists() or load_model(out).outline.draws == 3


def test_a_real_fit(tmp_path):
    source = shared("data", "r-objects", "sam_nsher.RData")
    ssb = Loaded(mse.import_model("sam", source, out=tmp_path / "x").folder).history("ssb")[:, -1]
    assert np.median(ssb) == pytest.approx(2_075_794, rel=0.001)
    assert np.log(ssb).std() == pytest.approx(0.146274, rel=0.1)
