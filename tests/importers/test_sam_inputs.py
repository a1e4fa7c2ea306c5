"""`mse import sam` writes a fit file, from SAM's input files or from a saved fit."""

import contextlib
import itertools
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from ruamel.yaml import YAML

import mse
from mse.cli import main
from mse.core.errors import InputError
from mse.fitting.state_space.fitter import Fitter
from tests.importers.sam_inputs import (
    CATCH,
    NONE,
    SETTINGS,
    SPRING,
    WEIGHT,
    FitFile,
    cfg,
    lowestoft,
    made_files,
    surveys,
    write_files,
)
from tests.importers.test_sam import made_fit
from tests.readers.r_files import R, write_rds
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
STOCKS = ("north-sea-cod", "north-sea-herring", "north-sea-herring-bh")


@pytest.fixture
def imported(tmp_path):
    numbers = itertools.count()

    def run(files=None, options=None, **settings):
        here = tmp_path / str(next(numbers))
        source = write_files(here / "in", made_files(**settings) | (files or {}))
        try:
            return FitFile(mse.import_model("sam", source, out=here / "out", **options or {}))
        except InputError:
            assert list(here.iterdir()) == [source]
            raise

    return run


def test_the_oldest_settings_give_the_simplest_file(imported):
    fit = imported()
    assert {key: fit[key] for key in ("years", "ages", "f_ages", "natural_mortality", "maturity")} == {
        "years": [2001, 2007],
        "ages": [1, 4],
        "f_ages": [2, 3],
        "natural_mortality": 0.2,
        "maturity": [0, 0.5, 1, 1],
    }
    assert (fit["spawning_time"], fit["spawning_time_fishing"]) == (0.25, 0)
    fleet, (spring, eggs) = fit["fleets"]["fishery"], fit["surveys"].values()
    assert fleet["f"] == {
        "process": "random_walk",
        "ages": [1, 2, "3-4"],
        "sd": "estimate",
        "age_correlation": "estimate",
    }
    assert (spring["timing"], spring["q"], eggs["q"], eggs["total"]["measures"]) == (
        0.25,
        [1, "2-3"],
        "estimate",
        "ssb",
    )
    assert_array_equal(fit.table(fleet["at_age"]), CATCH)
    assert_array_equal(fit.table(spring["at_age"]), SPRING / 2)
    assert_array_equal(fit.known(fleet["weight"]), WEIGHT[[0, 1, 2, 3, 4, 5, 5]])
    assert_array_equal(
        fit.table(eggs["total"]).value, [30, np.nan, 50, np.nan]
    )  # a peel counts from the last row
    assert "0 zeros and 2 negative or missing values" in fit.summary
    assert not fit.warnings


def test_keys_that_stand_in_several_places_are_shared(imported):
    fit = imported(
        keyVarLogN=[0, 0, 1, 2],
        keyVarObs=[[0, 1, 1, 0], [1, 2, 3, -1], [4, -1, -1, -1]],
        keyLogFpar=[NONE, [-1, 0, 1, -1], [1, -1, -1, -1]],
        keyVarF=[[0, 1, 2, 0], NONE, NONE],
        obsCorStruct=['"AR"', '"AR"', '"ID"'],
        keyCorObs=[[0, 1, 1], [2, 2, -1], ["NA"] * 3],
        corFlag=1,
    )
    fleet, spring = fit["fleets"]["fishery"], fit["surveys"]["Spring_trawl"]
    numbers, first, second, q = (
        {"shared": name} for name in ("numbers_sd_0", "observation_sd_0", "observation_sd_1", "q_1")
    )
    assert (fit["recruitment"]["sd"], fit["survival"]["sd"]) == (numbers, {2: numbers, "3-4": "by_age"})
    assert fleet["at_age"]["sd"] == {1: first, "2-3": second, 4: first}
    assert spring["at_age"]["sd"] == {1: second, "2-3": "by_age"}
    assert (spring["q"], fit["surveys"]["Eggs"]["q"]) == ({1: 1, 2: "estimate", 3: q}, q)
    assert (fleet["at_age"]["age_correlation"], spring["at_age"]["age_correlation"]) == (
        [1, "2-3"],
        "estimate",
    )
    assert (fleet["f"]["sd"], fleet["f"]["correlation_form"]) == (
        [1, 2, "3-4"],
        "constant",
    )  # age 4 has age 3's F


def test_catches_are_scaled_by_year_and_age(imported):
    def scale(years, keys):
        fit = imported(noScaledYears=len(years), keyScaledYears=years, keyParScaledYA=keys)
        return fit["fleets"]["fishery"]["catch_scale"]["blocks"]

    assert scale([2002, 2003], [[0] * 4] * 2) == {2001: 1, 2002: "estimate", 2004: 1}
    assert scale([2005, 2006, 2007], [[0] * 4, [1] * 4, [2] * 4]) == {2001: 1, 2005: "by_year", 2007: 1}
    assert scale([2001, 2002], [[-1, 0, 0, 0], [-1, 1, 1, 1]]) == {2001: {1: 1, "2-4": "by_year"}, 2003: 1}
    twice = {"shared": "catch_scale_0"}
    assert scale([2003, 2001], [[0, 0, 1, 2], [0] * 4]) == {
        2001: twice,
        2002: 1,
        2003: {"1-2": twice, "3-4": "by_age"},
        2004: 1,
    }


def test_ages_without_f_or_data_have_no_parameters(imported):
    fit = imported(
        {"survey.dat": surveys(SPRING * [1, 0, 1])},
        keyLogFsta=[[-1, 0, 1, 2], NONE, NONE],
        keyLogFpar=[NONE, [0, 1, 2, 3], [4, -1, -1, -1]],
    )
    fleet = fit["fleets"]["fishery"]
    assert fleet["f"]["ages"] == [2, 3, 4]
    assert list(fit.table(fleet["at_age"])) == ["age2", "age3", "age4"]
    assert "catches at age 1 were left out" in fit.warnings
    assert fit["surveys"]["Spring_trawl"]["q"] == {1: "estimate", 2: 1, 3: "estimate"}
    assert "5 zeros" in fit.summary


@pytest.mark.parametrize(("code", "curve"), [(1, "ricker"), (2, "beverton_holt"), (3, "mean")])
def test_curves(imported, code, curve):
    assert imported(stockRecruitmentModelCode=code, constRecBreaks=[])["recruitment"]["curve"] == curve


@pytest.mark.parametrize("plus_group", [0, 1])
def test_older_ages_join_the_plus_group(imported, plus_group):
    catch, weight, spring = (
        np.c_[CATCH, CATCH[:, 0]],
        np.c_[WEIGHT, np.full(7, 5)],
        np.c_[SPRING, SPRING[:, :2]],
    )
    files = {
        "cn.dat": lowestoft(catch),
        "cw.dat": lowestoft(weight[:6]),
        "sw.dat": lowestoft(weight),
        "survey.dat": surveys(spring),
    }
    fit = imported(files, maxAgePlusGroup=[1, plus_group, 0], keyVarObs=[[0] * 4, [1] * 4, [2] * 4])
    fleet = fit["fleets"]["fishery"]
    pooled = fit.table(fleet["at_age"]).age4.to_numpy()
    assert_array_equal(pooled, catch[:, 3] + catch[:, 4])
    assert_allclose(pooled * fit.known(fleet["weight"])[:6, 3], (catch * weight[:6])[:, 3:].sum(axis=1))
    assert_array_equal(fit.known(fit["weight"]), WEIGHT)
    assert_array_equal(
        fit.table(fit["surveys"]["Spring_trawl"]["at_age"]).age4,
        (spring[:, 3] + plus_group * spring[:, 4]) / 2,
    )
    assert all(
        text in fit.warnings for text in ("Ages 4-5 of 'fishery'", "above 4 in sw.dat", "'Spring trawl'")
    )


def test_a_survey_has_a_younger_plus_group_if_its_last_age_has_data(imported):
    def at_age(spring):
        return imported({"survey.dat": surveys(spring)}, maxAgePlusGroup=[1, 1, 0])["surveys"][
            "Spring_trawl"
        ]["at_age"]

    assert at_age(SPRING)["plus_group"]
    assert "plus_group" not in at_age(SPRING * [1, 1, -1])


def test_tables_are_read_by_their_own_years(imported):
    assert_array_equal(
        (fit := imported({"sw.dat": lowestoft(np.r_[WEIGHT[:2], WEIGHT], 1999)})).known(fit["weight"]), WEIGHT
    )
    fit = imported(
        {"sw.dat": lowestoft(WEIGHT[:6]), "pf.dat": None, "lf.dat": lowestoft(np.full((6, 4), 0.8))}
    )
    assert_array_equal(fit.known(fit["weight"])[-1], WEIGHT[5])
    assert fit["fleets"]["fishery"]["landed_fraction"] == 0.8
    assert "sw.dat ends in 2006" in fit["warnings"][0]
    assert "no pf.dat" in fit["warnings"][1]


def test_without_a_landed_fraction_all_is_landed_at_the_catch_weights(imported):
    assert "landings_weight" not in imported({"lw.dat": lowestoft(3 * WEIGHT[:6])})["fleets"]["fishery"]


def test_a_last_year_without_observations_is_left_out(imported):
    fit = imported({"survey.dat": surveys(np.r_[SPRING[:4], [[-1] * 3]])})
    assert fit["years"] == [2001, 2006]
    assert_array_equal(fit.known(fit["weight"]), WEIGHT[:6])
    assert "no observations in 2007" in fit.warnings


UNSUPPORTED = {
    "keyQpow": [NONE, [0, -1, -1, -1], NONE],
    "obsCorStruct": ['"ID"', '"US"', '"ID"'],
    "obsLikelihoodFlag": ['"ALN"', '"LN"', '"LN"'],
    "fracMixF": 0.1,
    "fracMixN": [0, 0.1, 0, 0],
    "fracMixObs": [0, 0, 0.2],
    "predVarObsLink": [[0, 0, "NA", -1], NONE, NONE],
    "keyXtraSd": [1, 2003, 2, 0],
    **dict.fromkeys(
        ("stockWeightModel", "catchWeightModel", "matureModel", "mortalityModel", "initState"), 1
    ),
    "logNMeanAssumption": [0, 1],
    "maxAgePlusGroup": [0, 0, 0],
    "corFlag": 3,
    "stockRecruitmentModelCode": 61,
    "keyBiomassTreat": [-1, -1, 2],
    "seasonTimes": [0, 0.5, 1],
    "keyOfTheFuture": [0, -1],
    "futureModel": 2,
}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *UNSUPPORTED.items(),
        ("keyLogFsta", [[0, 1, 2, 2], [3, 3, 3, 3], NONE]),
        ("keyLogFsta", [[0, 1, 2, 1], NONE, NONE]),
        ("keyLogFsta", [[1, 0, 2, 2], NONE, NONE]),
        ("keyLogFsta", [[0, 1, 2, 2], NONE, NONE, NONE]),  # as with tags
        ("keyVarObs", [[0] * 4, [1, 1, -1, -1], [2] * 4]),
        ("keyVarF", [[0] * 3] * 3),
        ("keyVarLogN", [0, 1, 1]),
        ("fbarRange", [2, 5]),
        ("minAge", "one"),
    ],
)
def test_a_setting_is_refused_by_name(imported, name, value):
    with pytest.raises(InputError, match=rf"model\.cfg, line \d+, {name}: "):
        imported(**{name: value})


def test_settings_that_are_off_pass_and_all_others_are_listed(imported):
    off = {
        "keyQpow": [NONE] * 3,
        "seasonTimes": [0, 1],
        "seasonFirstYear": "-Inf",
        "keyOfTheFuture": ["NA", -1],
    }
    assert imported(**off, futureModel=0, keyMatureMean=[0, 1, 2, 3], keyXtraSd=[]) | {
        "name": ""
    } == imported() | {"name": ""}
    with pytest.raises(InputError, match=r"constRecBreaks: .* Nor can it express fracMixF, initState"):
        imported(stockRecruitmentModelCode=3, constRecBreaks=2004, fracMixF=0.1, initState=1)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"nm.dat": None}, "there is no nm.dat"),
        ({"model.cfg": None}, "no .cfg file"),
        ({"conf/other.cfg": ""}, "several .cfg files"),
        ({"model.cfg": "# Min age\n1\n"}, "line 2: .*older SAM"),
        ({"model.cfg": cfg(SETTINGS) * 2}, "minAge is also set on line 2"),
        ({"model.cfg": cfg(SETTINGS).partition("$fbarRange")[0]}, "no setting fbarRange"),
        ({"sw.dat": lowestoft(WEIGHT[1:], 2002)}, "sw.dat: has no values for 2001"),
        ({"sw.dat": lowestoft(WEIGHT[:, :3])}, "sw.dat: has no age 4"),
        ({"mo.dat": lowestoft(np.full((7, 4), 50))}, "mo.dat: the value in 2001 at age 1 is 50"),
        ({"survey.dat": surveys(0 * SPRING)}, "'Spring trawl' needs some values"),
    ],
)
def test_damaged_folders(imported, files, message):
    with pytest.raises(InputError, match=message):
        imported(files)


def test_what_only_a_script_knows_is_warned_of(imported):
    script = 'attr(cn, "weight") <- w\n# conf$corFlag <- 1\nfit <- sam.fit(dat, conf, par, map = held)\n'
    fit = imported({"src/model.R": script}, fixVarToWeight=1)
    assert "fixVarToWeight" in fit["warnings"][0]
    assert "model.R gives the observations weights or covariances and holds parameters." in fit["warnings"][1]


def test_options_pass_to_the_file_or_are_refused(imported):
    given = {"draws": 50, "recruitment": "ricker", "recruitment_years": [2002, 2006], "recent_years": 2}
    fit = imported(options=given | {"units": "kg", "numbers_scale": 1000, "f_ages": "1-2"})
    assert (fit["operating_model"], fit["units"], fit["f_ages"]) == (given, {"biomass": "kg"}, [1, 2])
    assert_array_equal(fit.table(fit["fleets"]["fishery"]["at_age"]), CATCH * 1000)
    for key, value in {
        "object": "fit",
        "best_fit": True,
        "f_ages": "2-9",
        "recruitment": "x",
        "processes": "x",
    }.items():
        with pytest.raises(InputError, match=f"^--{key.replace('_', '-')}: "):
            imported(options={key: value})


@pytest.mark.parametrize("named", [".", "data", "conf/model.cfg"])
def test_the_command_reads_the_layout_of_stockassessment_org(tmp_path, capsys, named):
    files = {
        f"{'conf' if name == 'model.cfg' else 'data'}/{name}": text for name, text in made_files().items()
    }
    source, out = write_files(tmp_path / "in", files), tmp_path / "out"
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["import", "sam", str(source / named), "--out", str(out)])
    assert f"Next: mse fit {out / 'fit.yaml'} --out" in " ".join(capsys.readouterr().out.split())


def test_any_damage_is_imported_or_refused(tmp_path):
    generator, files = (
        np.random.default_rng(1),
        made_files(noScaledYears=1, keyScaledYears=2003, keyParScaledYA=[0] * 4),
    )
    pieces = ["", "\n", " ", "-", "NA", "$", "#", "0", "7", "-1", "1e999", "1e300", "9" * 30, ".5", "²", '"']
    for _ in range(120):
        name = generator.choice([*files, *["model.cfg"] * 9])
        at, text = generator.integers(len(files[name])), files[name]
        write_files(
            tmp_path / "in",
            files
            | {
                name: text[:at] + generator.choice(pieces) + text[at + generator.choice([0, 1, 1, 9, 9999]) :]
            },
        )
        with contextlib.suppress(InputError):
            mse.import_model("sam", tmp_path / "in", out=tmp_path / "out")
            shutil.rmtree(tmp_path / "out")


def one_fleet_fit():
    """The made-up fit, with its first fleet and its two surveys."""
    fit = made_fit()
    data, conf, kept = fit["data"], fit["conf"], [0, 2, 3]
    catches = [(year, 1, age) for year in range(2001, 2008) for age in (1, 2, 3)]
    data["aux"] = np.r_[catches, data["aux"][:-1] - [0, 1, 0]]
    data["logobs"] = np.r_[np.zeros(21), data["logobs"][:-1]]
    for part, names in ((data, ("fleetTypes", "sampleTimes", "maxAgePerFleet")), (conf, list(conf))):
        part |= {name: part[name][kept] for name in names if np.shape(part[name])[:1] == (5,)}
    conf["obsCorStruct"] = R(np.array([1, 2, 1]), levels=["ID", "AR", "US"], class_="factor")
    fit["pl"]["logF"], fit["sdrep"] = fit["pl"]["logF"][:2], {"pdHess": 1}
    return fit


@pytest.fixture
def from_saved(tmp_path):
    def run(fit, held=()):
        names = [
            name
            for name, values in fit["pl"].items()
            if name not in ("logN", "logF")
            for _ in np.ravel(values)
        ]
        for name in held:
            names.remove(name)
        fit["opt"] = {"par": R(np.zeros(len(names)), names=names)}
        return mse.import_model(
            "sam", write_rds(tmp_path / "fit.rds", R(fit, class_="sam")), out=tmp_path / "x"
        )

    return run


def test_a_saved_fit_brings_its_weights_and_held_parameters(from_saved):
    fit = one_fleet_fit()
    fleet, age = fit["data"]["aux"][:, 1:].T
    fit["data"]["weight"] = np.select([fleet == 3, age == 1], [0.09, 4.0], np.nan)
    fit["conf"]["fixVarToWeight"] = np.array([1, 0, 1])
    fit["plsd"] = {"logSdLogN": np.array([0.1, np.nan])}
    imported = from_saved(fit, held=["logSdLogN"])
    fit = FitFile(imported)
    catch, (trawl, eggs) = fit["fleets"]["fishery"]["at_age"], fit["surveys"].values()
    assert_array_equal(fit.table(catch["variance"]), [[4, np.nan, np.nan]] * 7)
    assert_array_equal(fit.table(trawl["at_age"]["precision"]), [[4, 1]] * 8)
    assert_array_equal(fit.table(eggs["total"])[eggs["total"]["sd_column"]], [0.3] * 8)
    assert (fit["recruitment"]["sd"], fit["survival"]["sd"]) == ("estimate", 0.15)
    assert "name: x\n" in (imported.folder / "model.yaml").read_text()
    assert imported.scenario.is_file()


@pytest.mark.parametrize(
    ("part", "name", "value"),
    [
        ("conf", "fracMixF", 0.1),
        ("data", "corList", {"a": np.eye(2)}),
        ("pl", "logPhiSW", 0.0),
        ("pl", "rec_pars", None),
    ],
)
def test_a_saved_fit_that_no_file_expresses_still_gives_its_model(from_saved, part, name, value):
    fit = one_fleet_fit()
    fit[part] |= {} if value is None else {name: value}
    imported = from_saved(fit, held=[name] * (value is None))
    assert (imported.fit_file, imported.scenario.is_file(), (imported.folder / "data").exists()) == (
        None,
        True,
        False,
    )
    assert any("No fit file was written" in text and name in text for text in imported.warnings)


@pytest.fixture(scope="module", params=[*STOCKS, "saved"])
def real(request, tmp_path_factory):
    """The fit file, and the folder with SAM's own cleaned data and likelihood."""
    saved = request.param == "saved"
    theirs = shared(f"state-space/sam/{'north-sea-herring' if saved else request.param}")
    source = shared("data/r-objects/sam_nsher.RData") if saved else theirs / "as-saved"
    return FitFile(
        mse.import_model("sam", source, out=tmp_path_factory.mktemp("sam"), best_fit=saved)
    ), theirs


def test_real_fits_have_sams_likelihood(real):
    fit, theirs = real
    wanted, model = YAML(typ="safe").load(theirs / "fit.yaml"), fit.problem.model
    assert len(model.fixed_effects) == wanted["fixed_effects"]
    found = Fitter(model, fit.problem.data).fit().best.value
    assert found == pytest.approx(wanted["optimum"]["marginal_nll"], abs=1e-4)


def test_real_tables_are_sams_cleaned_data(real):
    fit, theirs = real
    observed, biology = pd.read_csv(theirs / "observations.csv"), pd.read_csv(theirs / "biology.csv")
    for name, keys in ({"catch": fit["fleets"]["fishery"]} | fit["surveys"]).items():
        ours, wanted = (
            fit.table(keys["at_age"]),
            observed[observed.fleet == name].pivot(index="year", columns="age", values="value"),
        )
        assert (list(ours.index), list(ours)) == (list(wanted.index), [f"age{age}" for age in wanted])
        assert_allclose(ours, wanted, rtol=1e-11)
    columns = {
        "natural_mortality": fit["natural_mortality"],
        "stock_weight": fit["weight"],
        "maturity": fit["maturity"],
        "m_before_spawning": fit.get("spawning_time", 0),
        "f_before_spawning": fit.get("spawning_time_fishing", 0),
        "catch_weight": fit["fleets"]["fishery"]["weight"],
    }
    for column, value in columns.items():
        wanted = biology.pivot(index="year", columns="age", values=column).ffill()
        assert_allclose(fit.known(value), wanted, rtol=1e-11)
