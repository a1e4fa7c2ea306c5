"""Imports of made-up ASAP and BAM fits, whose right answers come from `catch_at_age`."""

import copy
import random
import shutil

import numpy as np
import pytest

import mse
from mse.core.errors import InputError
from tests.importers import catch_at_age as made
from tests.importers.catch_at_age import CAUGHT, Stock, asap_fit, bam_fit
from tests.importers.support import Loaded, worst
from tests.readers.r_files import R, write_rdat, write_rdata, write_rds
from tests.support import shared

ASAP, BAM = Stock(), Stock(bam=True)
FITS = {"asap": (ASAP, asap_fit), "bam": (BAM, bam_fit)}


def imported(kind, folder, fit, write=write_rdat, **options):
    shutil.rmtree(folder / "out", ignore_errors=True)
    result = mse.import_model(kind, write(folder / "run.rdat", fit), out=folder / "out", **options)
    assert "DIFFERS" not in " ".join(result.warnings)
    return Loaded(folder / "out")


def check(model, stock, f_scale=1.0):
    fit, expected, points = stock.fit, stock.equilibrium, model.points()
    catches = (fit.catch * CAUGHT[:, None]).sum(axis=2)
    assert worst(model.history("ssb")[0], fit.ssb) < 1e-5
    assert worst(model.history("landings")[0], catches[:2].sum(axis=0)) < 1e-5
    assert worst(model.history("dead_discards")[0], catches[2]) < 1e-5
    assert worst([points["B0"][0], points["MSY"][0]], [expected.ssb[0], expected.msy]) < 1e-4
    assert abs(points["Fmsy"][0] / f_scale - expected.fmsy) < 0.001  # the step of its grid
    assert worst(points["Fspr"] / f_scale, expected.f40) < 1e-4


@pytest.mark.parametrize("stock", [ASAP, Stock(curve="Mean", nets_stop=True)], ids=["curve", "steepness 1"])
def test_asap(tmp_path, stock):
    model = imported("asap", tmp_path, asap_fit(stock))
    check(model, stock, stock.equilibrium.selectivity[2:5].mean())
    assert worst(model.history("f")[0], stock.fit.mean_f) < 1e-5
    first, second = model.model.spec.surveys.values()
    assert (first.measures, second.measures, first.timing) == ("numbers", "biomass", 0.5)
    assert worst([first.q, second.q], [2e-6, 3e-3]) < 1e-5
    # The second has too few values to contradict its stated CV.
    assert (
        worst([first.sd, second.sd], [np.sqrt(np.mean(np.log(made.NOISE) ** 2)), np.sqrt(np.log(1.09))])
        < 1e-5
    )
    assert "without its uncertainty" in model.warnings


def test_asap_indices_are_found_without_their_settings(tmp_path):
    fit = asap_fit(ASAP)
    del fit["control.parms"]
    surveys = imported(
        "asap", tmp_path, fit, lambda path, fit: write_rdata(path, base=fit)
    ).model.spec.surveys
    assert [(each.measures, each.timing) for each in surveys.values()] == [("numbers", 0.5), ("biomass", 0.5)]


def test_asap_selectivity_may_be_missing_beyond_the_ages_of_an_index(tmp_path):
    fit = asap_fit(ASAP)
    fit["index.sel"][0, 5], fit["control.parms"]["index.sel.end.age"] = np.nan, np.array([5, 6])
    assert "index1" in imported("asap", tmp_path, fit).model.spec.surveys


def test_asap_fmax_at_the_end_of_its_search_is_not_compared(tmp_path):
    fit = asap_fit(Stock(curve="Mean"))
    fit["Fref"]["Fmax"] = 9.5
    imported("asap", tmp_path, fit)
    fit["Fref"]["Fmax"] = 1.5
    with pytest.raises(AssertionError, match="DIFFERS"):
        imported("asap", tmp_path, fit)


def test_asap_says_where_its_f_is_defined_otherwise(tmp_path):
    fit = asap_fit(ASAP)
    fit["options"]["Freport.wtopt"], fit["Fref"]["F40"] = 2, 0.9
    fit["control.parms"] |= {"directed.fleet": np.array([1, 0]), "lambda.ind": np.array([0, 1])}
    model = imported("asap", tmp_path, fit)
    assert all(text in model.warnings for text in ("unweighted mean", "bycatch", "index1 no weight"))
    assert model.model.spec.surveys["index1"].q is None


@pytest.mark.parametrize(
    "stock",
    [BAM, Stock("Ricker", 0, eggs=True, bam=True), Stock("Mean", nets_stop=True, bam=True)],
    ids=lambda each: each.curve,
)
def test_bam(tmp_path, stock):
    model = imported("bam", tmp_path, bam_fit(stock), write_rds if stock.eggs else write_rdat)
    check(model, stock)
    spec = model.model.spec
    assert list(spec.fleets) == ["cHL", "rGN", "rGN_discards"]
    assert [(each.measures, each.timing) for each in spec.surveys.values()] == [
        ("numbers", 0.5),
        ("biomass", 0.5),
    ]
    assert worst([each.q for each in spec.surveys.values()], [2e-6, 3e-3]) < 1e-5
    assert (spec.recruitment.sd, spec.recruitment.bias_correction) == (made.SD, True)
    assert ("not a biomass" in model.warnings) == stock.eggs
    assert "no check" not in model.warnings


@pytest.mark.parametrize("by_age", [False, True])
def test_bam_reproduction_that_changes(tmp_path, by_age):
    stock = Stock(maturity_trend=0.2, bam=True)
    fit, own = bam_fit(stock), stock.fit
    if by_age:
        spawning = np.exp(-made.TIME * np.vstack([made.M + made.INITIAL_F, own.z[1:]]))
        fit["SSB.age.pred"] = stock.matrix(own.n[:-1] * spawning * own.output)
    model = imported("bam", tmp_path, fit)
    check(model, stock)
    assert ("no check" in model.warnings) != by_age


def test_bam_without_f_or_discards_at_age(tmp_path):
    fit = bam_fit(BAM)
    del fit["F.age"], fit["CLD.est.mats"]["Dn.rGN"], fit["eq.series"], fit["sel.age"]["sel.v.wgted.tot"]
    model = imported("bam", tmp_path, fit)
    assert worst(model.history("ssb")[0], BAM.fit.ssb) < 1e-5
    assert f"leave out {BAM.fit.catch[2].sum() / BAM.fit.catch.sum():.1%} of the fish" in model.warnings


def test_bam_catches_are_converted_without_a_total_that_matches_them(tmp_path):
    fit = bam_fit(BAM)
    fit["t.series"].value["total.L.klb"] *= 0.9
    landings = (BAM.fit.catch * CAUGHT[:, None])[:2].sum(axis=(0, 2))
    assert worst(imported("bam", tmp_path, fit).history("landings")[0], landings) < 1e-5


def test_bam_refuses_an_ssb_that_it_cannot_explain(tmp_path):
    fit = bam_fit(BAM)
    fit["a.series"].value["reprod"] = 1.2 * BAM.output
    with pytest.raises(InputError, match="does not reproduce its source"):
        imported("bam", tmp_path, fit)


@pytest.mark.parametrize("kind", FITS)
def test_draws_have_the_fits_uncertainty(tmp_path, kind):
    stock, fit_of = FITS[kind]
    stock.write_estimates(tmp_path / "RUN.COR", made.asap_estimates if kind == "asap" else lambda p, _: p)
    model = imported(kind, tmp_path, fit_of(stock), draws=300)
    expected = np.sqrt(stock.covariance_of(lambda p, fit: np.r_[np.log(fit.ssb[-1]), p["log_R0"]]).diagonal())
    ssb = model.history("ssb")
    # Three standard errors of an SD from 300 draws.
    assert worst([np.log(ssb[:, -1]).std(), np.log(model.points()["R0"]).std()], expected) < 0.125
    assert worst(np.median(ssb, axis=0), stock.fit.ssb) < 1e-3


def test_a_std_file_gives_the_last_numbers_an_error(tmp_path):
    ASAP.write_estimates(tmp_path / "run.std", made.asap_estimates)
    errors = imported("asap", tmp_path, asap_fit(ASAP)).model.spec.history.numbers.uncertainty
    assert worst(errors.sd**2, ASAP.covariance_of(lambda _, fit: np.log(fit.ssb[-1:]))) < 1e-3
    with pytest.raises(InputError, match=r"need the run's run\.cor"):
        imported("asap", tmp_path, asap_fit(ASAP), draws=10)


def test_the_cor_file_of_another_run_is_refused(tmp_path):
    Stock(curve="Mean").write_estimates(tmp_path / "run.cor", made.asap_estimates)
    with pytest.raises(InputError, match=r"run\.cor.*not that of the \.rdat"):
        imported("asap", tmp_path, asap_fit(ASAP))
    assert len(imported("asap", tmp_path, asap_fit(ASAP), best_fit=True).draws) == 1


def damaged(fit, generator):
    """With one part missing, of another kind or shape, or with a wrong value."""
    fit = parent = copy.deepcopy(fit)
    while True:
        key = generator.choice(list(parent))
        value = parent[key].value if isinstance(parent[key], R) else parent[key]
        if not isinstance(value, dict) or generator.random() < 0.15:
            break
        parent = value
    if isinstance(value, np.ndarray) and generator.random() < 0.6:
        value = value.astype(float)
        cells = generator.choice([generator.randrange(value.size), slice(None)])
        value.reshape(-1)[cells] = generator.choice([np.nan, 0, -1, 1e300, 7.5, -99999])
        value = generator.choice([value, value, value, value[1:], value.T])
        parent[key] = R(value, **parent[key].attributes) if isinstance(parent[key], R) else value
    elif (
        other := generator.choice([..., ..., None, "text", np.nan, 0, -1, 1e9, 2.5, {}, np.ones(3)])
    ) is ...:
        del parent[key]
    else:
        parent[key] = other
    return fit


def fuzz(kind, folder, seeds):
    """Each is refused, gets a new warning, or has the right history. Returns how many were refused."""
    stock, fit_of = FITS[kind]
    sound, refused = fit_of(stock), 0
    for seed in seeds:
        shutil.rmtree(folder / "out", ignore_errors=True)
        path = write_rdat(folder / "run.rdat", damaged(sound, random.Random(seed)))
        try:
            result = mse.import_model(kind, path, out=folder / "out")
        except InputError as error:
            assert "run.rdat" in str(error) or "--" in str(error), seed
            assert not (folder / "out").exists(), seed
            refused += 1
        else:
            warned = any(
                text in each for each in result.warnings for text in ("DIFFERS", "no check", "leaves out")
            )
            assert warned or worst(Loaded(folder / "out").history("ssb")[0], stock.fit.ssb) < 0.002, seed
    return refused


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", FITS)
def test_damage_is_never_silent(tmp_path, kind):
    assert fuzz(kind, tmp_path, range(10)) >= 2


@pytest.mark.parametrize(("kind", "name", "ssb"), [("asap", "gomcod", 20079.9), ("bam", "cobia", 5952.282)])
def test_real_fits(tmp_path, kind, name, ssb):
    result = mse.import_model(kind, shared("data", "r-objects", f"{kind}_{name}.rdat"), out=tmp_path / "out")
    assert "DIFFERS" not in " ".join(result.warnings)
    assert worst(Loaded(tmp_path / "out").history("ssb")[0, 0], ssb) < 1e-5
