"""`mse import asap` writes a fit file from ASAP's input file."""

import contextlib
import math
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.core.errors import InputError
from tests.importers.sam_inputs import FitFile, rows
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
GENERATOR, YEARS = np.random.default_rng(3), np.arange(2001, 2007)
CATCH = GENERATOR.integers(10, 99, (12, 4)).astype(float)  # two fleets, with three ages and a total
INDEX = np.c_[
    np.tile(YEARS, 2), GENERATOR.integers(10, 99, 12), np.full(12, 0.3), CATCH[:, :3], np.full(12, 20)
]
WEIGHTS = np.repeat([[1, 2, 4], [1.5, 2.5, 5], [0.5, 1, 3]], 6, axis=0)


def block(at_age=(0.2, 1, 0.7), phases=(1, -1, 1), curve_phases=(1, 1)):
    guesses = [*at_age, 1.5, 0.5, 1, 0.4, 2.5, 0.6]
    return np.c_[guesses, [*phases, *curve_phases, 1, 1, 1, -1], np.zeros(9), np.ones(9)]


def changed(values, *cells):
    values = np.array(values, float)
    for *where, value in cells:
        values[*where] = value
    return values


# Two fleets with three blocks, and two indices, in the order in which ASAP reads them.
PARTS = {
    "sizes": [6, 2001, 3, 2, 3, 2],
    "m": np.full((6, 3), 0.2),
    "fecundity": 0,
    "spawning": 0.25,
    "maturity": [[0, 0.5, 1]] * 6,
    "tables": 3,
    "weights": WEIGHTS,
    "pointers": [1, 1, 2, 1, 1, 1, 3, 1],
    "blocks": [[1, 1, 1, 2, 2, 2], [3] * 6],
    "options": [2, 2, 1],
    "selectivity": np.r_[block(), block(curve_phases=(1, -1)), block()],
    "fleet_ages": [[1, 1], [3, 3]],
    "mean_f": [2, 3, 1],
    "constants_and_release_mortality": [0, 0, 0],
    "catch": CATCH,
    "discards": np.zeros((12, 4)),
    "released": np.zeros((12, 3)),
    "units": [[1, 2], [2, 2]],
    "index_pointers": [2, 1],
    "months": [4, 10],
    "links": [-1, -1],
    "index_options": [3, 1],
    "index_ages": [[1, 1], [3, 3]],
    "use_proportions": [1, 1],
    "use": [1, 1],
    "index_selectivity": np.r_[block(), block((0.3, 0.8, 1), (1, -1, -1))],
    "indices": INDEX,
    "phases": [1, 1, 1, 1, 1, -1, 1, 1],
    "recruitment_cv": [0.5] * 6,
    "lambdas": [[1, 1], [1, 1], [1, 1]],
    "catch_cv": [[0.1, 0.2]] * 6,
    "discard_cv": np.zeros((6, 2)),
    "sample_size": np.c_[[50, 50, 0, 60, 60, 60], np.full(6, 30)],
    "discard_size": np.zeros((6, 2)),
    "penalties": [1] * 24,
    "guesses": [1] * 12,
    "projection": [0, 1, 1, 2007, 2007, -1, 1, 150, 0],
    "mcmc": [0] * 9,
    "test": -23456,
}


def text(**changes):
    parts = "".join(f"# {name}\n{rows(values)}" for name, values in (PARTS | changes).items())
    return f"# ASAP VERSION 3.0\n{parts}#$Trawl\n#$Long line\n#$Spring\n#$Fall\n"


@pytest.fixture
def imported(tmp_path):
    def run(**changes):
        shutil.rmtree(tmp_path / "out", ignore_errors=True)
        (source := tmp_path / "run.dat").write_text(text(**changes))
        try:
            return FitFile(mse.import_model("asap", source, out=tmp_path / "out"))
        except InputError:
            assert list(tmp_path.iterdir()) == [source]
            raise

    return run


def test_fleets_indices_and_blocks(imported):
    fit = imported()
    (trawl, line), (spring, fall) = fit["fleets"].values(), fit["surveys"].values()
    assert [*fit["fleets"], *fit["surveys"]] == ["Trawl", "Long_line", "Spring", "Fall"]
    assert (fit["weight"], trawl["weight"], line["weight"]) == ([0.5, 1, 3], [1, 2, 4], [1.5, 2.5, 5])
    assert (fit["f_ages"], fit["spawning_time"], fit["first_numbers"], trawl["f"]) == (
        [2, 3],
        0.25,
        "fixed",
        "by_year",
    )
    curve = trawl["selectivity"]["logistic"]
    assert curve["x50"] == {"blocks": {2001: "estimate", 2004: "estimate"}}
    # ASAP's curve is 1 / (1 + exp(-(age - x50) / slope)), and must be 0.95 a step after x50.
    assert 1 / (1 + math.exp(-curve["step"]["blocks"][2004] / 0.5)) == pytest.approx(0.95)
    assert line["selectivity"] == {"at_age": {1: "estimate", 2: 1, 3: "estimate"}}
    assert fall["selectivity"] == {"at_age": {1: "estimate", 2: 0.8, 3: 1}}
    assert spring["selectivity"]["double_logistic"]["step_down"] == pytest.approx(0.6 * math.log(19))
    assert (spring["timing"], spring["weight"], fall["timing"], fall["total"]["measures"]) == (
        0.25,
        [1.5, 2.5, 5],
        0.75,
        "numbers",
    )
    assert_array_equal(fit.table(line["total"]), np.c_[CATCH[6:, 3], np.full(6, 0.2)])
    assert_array_equal(fit.table(trawl["composition"]), changed(CATCH[:6, :3], (2, np.nan)))
    assert list(fit.table(trawl["composition"]["sample_size"]).value.drop(2003)) == [50, 50, 60, 60, 60]
    assert not fit.warnings


def test_flags_and_missing_years(imported):
    fit = imported(use=[0, 1], indices=changed(INDEX, (11, 1, -999), (7, 2, 0)), units=[[1, 2], [2, 1]])
    assert list(fit["surveys"]) == ["Fall"]
    assert "left out: Spring" in fit.summary
    fall = fit["surveys"]["Fall"]
    assert_array_equal(fit.table(fall["total"]).value, changed(INDEX[6:, 1], (1, np.nan), (5, np.nan)))
    assert_allclose(fit.table(fall["composition"]), changed(INDEX[6:, 3:6] / [1, 2, 4], (5, np.nan)))
    fit = imported(use_proportions=[1, 0])
    assert "composition" not in fit["surveys"]["Fall"]
    assert fit["surveys"]["Fall"]["selectivity"] == {"at_age": {1: 0.3, 2: 0.8, 3: 1}}
    assert "index 2 has no compositions" in fit.warnings


def test_a_block_that_stands_in_several_places_is_shared(imported):
    fit = imported(blocks=[[1, 1, 2, 2, 1, 1], [3] * 6], links=[1, 2], index_ages=[[1, 2], [3, 3]])
    first, second, oldest = ({"shared": f"block_{name}"} for name in ("1_x50", "2_x50", "3_age_3"))
    for keys in (fit["fleets"]["Trawl"], fit["surveys"]["Spring"]):
        assert keys["selectivity"]["logistic"]["x50"] == {"blocks": {2001: first, 2003: second, 2005: first}}
    assert fit["fleets"]["Long_line"]["selectivity"] == {"at_age": {1: "estimate", 2: 1, 3: oldest}}
    assert fit["surveys"]["Fall"]["selectivity"] == {"at_age": {1: 0, 2: 1, 3: oldest}}


def test_what_a_curve_cannot_express_is_taken_by_age(imported):
    fit = imported(options=[1, 2, 1], index_ages=[[1, 1], [1, 3]])
    blocks = {2001: {1: "estimate", 2: 1, 3: "estimate"}, 2004: {"1-2": "by_age", 3: 1}}
    assert fit["fleets"]["Trawl"]["selectivity"] == {"at_age": {"blocks": blocks}}
    assert fit["surveys"]["Spring"]["selectivity"] == {"at_age": {1: 1, "2-3": 0}}
    assert "block 2 is a curve in ASAP" in fit.warnings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"months": [-1, 10]}, "taken at mid-year"),
        ({"mean_f": [2, 3, 2]}, "unweighted mean"),
        ({"phases": [1] * 8}, "random walks"),
        ({"lambdas": [[0, 1], [1, 1], [1, 1]]}, "'Spring' was left out"),
        ({"lambdas": [[1, 1], [1, 5], [1, 1]]}, "Long_line a lambda of 5"),
        ({"fleet_ages": [[2, 1], [3, 3]]}, "'Trawl' fishes only ages 2-3"),
        ({"index_selectivity": np.r_[block(), block(phases=(1, 1, 1))]}, "held at 1 at age 2"),
    ],
)
def test_each_approximation_is_stored_as_a_warning(imported, changes, message):
    assert message in " ".join(imported(**changes)["warnings"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"discards": changed(np.zeros((12, 4)), (7, 3, 5))},
            "discards of fleet 2: in 2002, there are separate",
        ),
        ({"released": np.full((12, 3), 0.1)}, "released by fleet 1: in 2001-2006, fish are released"),
        ({"fecundity": 1}, "fecundity option"),
        ({"catch": changed(CATCH, (2, 3, 0))}, "catch of fleet 1: in 2003, the total"),
        ({"use": [0, 0]}, "no index is used"),
        ({"indices": changed(INDEX, (2, 0, 2004))}, "in 2003, the row starts with another year"),
        ({"links": [1, -1], "index_ages": [[2, 1], [3, 3]]}, "'Spring' is linked"),
        ({"pointers": [1, 1, 4, 1, 1, 1, 3, 1]}, "pointers to weights: this is 4"),
        ({"mcmc": [0] * 10}, "test value: .* missing or extra"),
        ({"test": []}, "the file ends"),
        ({"spawning": "0,25"}, r"line \d+, time of spawning: '0,25' is not a number"),
    ],
)
def test_refusals(imported, changes, message):
    with pytest.raises(InputError, match=message):
        imported(**changes)


def test_any_damage_is_imported_or_refused(tmp_path):
    generator, words = np.random.default_rng(2), text().replace("\n", " \n ").split(" ")
    pieces = ["", "\n", "#", "0", "1", "2", "3", "-1", "0.5", "1e99", "1e-320", "1e999", "9" * 30, "²", "1 1"]
    for _ in range(120):
        damaged = list(words)
        for at in generator.integers(len(words), size=2):
            damaged[at] = generator.choice(pieces)
        (tmp_path / "run.dat").write_text(" ".join(damaged), encoding="utf-8")
        with contextlib.suppress(InputError):
            mse.import_model("asap", tmp_path / "run.dat", out=tmp_path / "out")
            shutil.rmtree(tmp_path / "out")


@pytest.fixture(scope="module")
def yellowtail(tmp_path_factory):
    source = shared("data/wham-ex1-snemayt/ex1_SNEMAYT.dat")
    return FitFile(mse.import_model("asap", source, out=tmp_path_factory.mktemp("asap")))


def test_real_tables_are_those_that_wham_prepares(yellowtail):
    fit, theirs = yellowtail, shared("state-space/wham/yellowtail")
    totals, shares, biology = (
        pd.read_csv(theirs / f"{name}.csv") for name in ("totals", "compositions", "biology")
    )
    fleet = fit["fleets"]["fleet1"]
    for name, keys in zip(("catch", "spring", "fall"), (fleet, *fit["surveys"].values()), strict=True):
        wanted, (values, cv) = totals[totals.fleet == name], fit.table(keys["total"]).to_numpy().T
        ours = np.broadcast_arrays(
            values, np.sqrt(np.log1p(cv**2)), keys.get("timing", np.nan), keys["composition"]["sample_size"]
        )
        assert_allclose(ours, wanted[["value", "sd", "timing", "sample_size"]].T, rtol=1e-10)
        numbers = fit.table(keys["composition"]).to_numpy()
        assert_allclose(
            numbers / numbers.sum(axis=1, keepdims=True), shares[shares.fleet == name].iloc[:, 2:], rtol=1e-10
        )
    columns = {key: fit[key] for key in ("natural_mortality", "maturity", "spawning_time")}
    for column, value in (columns | {"stock_weight": fit["weight"], "catch_weight": fleet["weight"]}).items():
        assert_allclose(fit.known(value).ravel(), biology[column], rtol=1e-10)
