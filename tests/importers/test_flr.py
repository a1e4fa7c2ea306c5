"""`mse import flr` on made-up FLStocks and indices, whose derived values are worked out here."""

import numpy as np
import pytest
from ruamel.yaml import YAML

import mse
from mse.core.errors import InputError
from tests.importers.r_damage import damaged
from tests.importers.support import Loaded, worst
from tests.readers.r_files import S4, R, labels, write_rdata, write_rds
from tests.support import shared

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

YEARS, AGES = range(2001, 2011), range(4)
WEIGHT, MATURITY, KEPT, M = (
    np.array([0.1, 0.5, 1, 2]),
    np.array([0, 0.3, 0.8, 1]),
    np.array([0, 0.5, 1, 1]),
    0.2,
)
F = np.outer(np.linspace(0.2, 0.5, 10), [0.1, 0.5, 1, 1])


def quant(values, unit="NA", ages=AGES, years=YEARS):
    """From (iteration, unit, year, age), or its last axes."""
    values = np.array(values, float, ndmin=4)
    values = np.broadcast_to(values, (*values.shape[:2], len(years), len(ages))).T[:, :, :, None, None]
    rest = {
        name: labels(range(1, size + 1))
        for name, size in zip(("unit", "season", "area", "iter"), values.shape[2:], strict=True)
    }
    return R(
        values, dimnames={"age": labels(ages), "year": labels(years), **rest}, units=unit, class_="FLQuant"
    )


def span(**entries):
    return R(np.array(list(entries.values())), names=list(entries))


def numbers_at(f, *, plus_group=True):
    n = np.full(f.shape, 300.0)
    n[..., 0] = 1000 * np.random.default_rng(1).lognormal(0, 0.3, f.shape[:-1])
    for year in range(1, len(YEARS)):
        left = n[..., year - 1, :] * np.exp(-M - f[..., year - 1, :])
        n[..., year, 1:] = left[..., :-1]
        n[..., year, -1] += left[..., -1] * plus_group
    return n


def ssb(n, f, maturity=MATURITY):
    return (n * np.exp(-0.2 * f - 0.3 * M) * WEIGHT * maturity).sum(axis=-1)


def caught(n, f):
    return n * f / (f + M) * -np.expm1(-f - M)


N = numbers_at(F)


def stock(n=N, f=F, **changes):
    def alike(values, unit="NA"):
        return quant(values * np.ones((np.array(n, ndmin=4).shape[1], 1, 1)), unit)

    slots = {
        "stock.n": quant(n, "1000"),
        "harvest": quant(f, "f"),
        "catch.n": quant(caught(n, f), "1000"),
        "landings.n": quant(caught(n, f) * KEPT, "1000"),
        "discards.n": quant(caught(n, f) * (1 - KEPT) * 1000, "1"),
        "stock.wt": alike(WEIGHT, "kg"),
        "catch.wt": alike(np.nan),
        "landings.wt": alike(1200 * WEIGHT * (KEPT > 0), "g"),
        "discards.wt": alike(np.where(KEPT < 1, 0.8 * WEIGHT, np.nan), "kg"),
        "m": alike(M),
        "mat": alike(MATURITY),
        "harvest.spwn": alike(0.2),
        "m.spwn": alike(0.3),
        "range": span(min=0, max=3, plusgroup=3, minfbar=1, maxfbar=2),
    }
    return S4("FLStock", **slots | {name.replace("_", "."): each for name, each in changes.items()})


def index(values, ages, kind="FLIndex", years=YEARS, slots=(), **limits):
    own = {"index": quant(values, ages=ages, years=years), "index.q": quant(np.nan, ages=ages, years=years)}
    return S4(kind, **own, range=span(**{"startf": 0.4, "endf": 0.6} | limits), **dict(slots))


class Imported(Loaded):
    def __init__(self, folder, value, **options):
        source = write_rdata(folder / "file", **value if isinstance(value, dict) else {"stk": value})
        mse.import_model("flr", source, out=folder / "m", **options)
        super().__init__(folder / "m")
        self.yaml = YAML(typ="safe").load(folder / "m" / "model.yaml")


def test_history_discards_and_units(tmp_path):
    found = Imported(tmp_path, stock())
    assert worst(found.history("ssb")[0], ssb(N, F)) < 1e-6
    assert worst(found.history("landings")[0], caught(N, F) @ (1.2 * WEIGHT * KEPT)) < 1e-6
    assert worst(found.history("removals")[0], caught(N, F) @ (WEIGHT * (0.8 + 0.4 * KEPT))) < 1e-6
    assert worst(found.history("f")[0], F[:, 1:3].mean(axis=1)) < 1e-6
    assert found.yaml["units"] == {"biomass": "t"} and "processes" not in found.yaml
    assert "as if it were certain" in found.warnings and "missing" not in found.warnings


def test_iterations_are_draws_but_for_those_that_failed(tmp_path):
    f = F * np.array([1, 0.5, 2, 1.5])[:, None, None, None]
    n = numbers_at(f)
    n[2, :, 6:] = np.nan
    found = Imported(tmp_path, stock(n, f))
    assert worst(found.history("ssb"), ssb(n, f)[[0, 1, 3], 0]) < 1e-6
    assert "1 iteration of 4 had missing numbers" in found.warnings
    for name, options, expected in (("two", {"draws": 2}, [0, 1]), ("best", {"best_fit": True}, [0])):
        folder = mse.import_model("flr", tmp_path / "file", out=tmp_path / name, **options).folder
        assert worst(Loaded(folder).history("ssb"), ssb(n, f)[expected, 0]) < 1e-6
    with pytest.raises(InputError, match="3 whole iterations"):
        mse.import_model("flr", tmp_path / "file", out=tmp_path / "more", draws=4)


def test_harvest_rates_give_flrs_ssb(tmp_path):
    rate = -np.expm1(-F)
    found = Imported(tmp_path, stock(harvest=quant(rate, "hr")))
    assert (
        worst(found.history("ssb")[0], N * (1 - 0.2 * rate) @ (np.exp(-0.3 * M) * WEIGHT * MATURITY)) < 1e-6
    )
    assert "processes" not in found.yaml and "F = -log(1 - H)" in found.warnings


def test_two_sexes_are_joined_with_the_same_ssb_and_catch(tmp_path):
    f, maturity = F * np.array([1, 0.4])[:, None, None], MATURITY * np.array([1, 0])[:, None, None]
    n = numbers_at(f)
    found = Imported(tmp_path, stock(n, f, mat=quant(maturity)))
    assert worst(found.history("ssb")[0], ssb(n, f, maturity).sum(axis=0)) < 1e-6
    assert worst(found.history("landings")[0], caught(n, f).sum(axis=0) @ (1.2 * WEIGHT * KEPT)) < 1e-6
    assert "processes" not in found.yaml and "joined into one" in found.warnings


def test_years_of_a_forecast_and_gaps_that_do_not_matter(tmp_path):
    n, maturity, weight = N.copy(), np.tile(MATURITY, (10, 1)), WEIGHT * [np.nan, 1, 1, 1]
    n[8, 0] = n[9] = maturity[0] = np.nan
    catch = quant(np.where(np.arange(10)[:, None] < 8, caught(N, F), np.nan), "1000")
    found = Imported(tmp_path, stock(n, mat=quant(maturity), stock_wt=quant(weight, "kg"), catch_n=catch))
    assert found.yaml["years"] == [2002, 2008]
    assert worst(found.history("ssb")[0], ssb(N, F)[1:8]) < 1e-6


def test_an_age_without_catch_needs_no_f_and_landings_follow_from_the_rest(tmp_path):
    f = F * [0, 1, 1, 1]
    n = numbers_at(f)
    found = Imported(
        tmp_path, stock(n, f, harvest=quant(F * [np.nan, 1, 1, 1], "f"), landings_n=quant(np.nan))
    )
    assert worst(found.history("ssb")[0], ssb(n, f)) < 1e-6
    assert worst(found.history("landings")[0], caught(n, f) @ (1.2 * WEIGHT * KEPT)) < 1e-6


def test_a_first_age_without_maturity_or_weight_is_immature(tmp_path):
    gap = [np.nan, 1, 1, 1]
    found = Imported(tmp_path, stock(mat=quant(MATURITY * gap), stock_wt=quant(WEIGHT * gap, "kg")))
    assert worst(found.history("ssb")[0], ssb(N, F)) < 1e-6
    assert "Age 0 has no maturity" in found.warnings


def test_a_wrong_label_does_not_scale_the_catch(tmp_path):
    found = Imported(tmp_path, stock(landings_wt=quant(1.2 * WEIGHT, "tonnes")))
    assert worst(found.history("landings")[0], caught(N, F) @ (1.2 * WEIGHT * KEPT)) < 1e-6
    assert "The unit of landings.wt is not that of stock.wt" in found.warnings


def test_one_year_after_the_catches_is_kept(tmp_path):
    catch = quant(np.where(np.arange(10)[:, None] < 7, caught(N, F), np.nan), "1000")
    changes = {"catch_n": catch, "landings_n": catch, "discards_n": quant(np.nan), "catch_wt": quant(WEIGHT)}
    found = Imported(tmp_path, stock(**changes))
    assert worst(found.history("landings")[0], caught(N, F)[:8] @ WEIGHT) < 1e-6
    assert "no catches for 2008" in found.warnings


@pytest.mark.parametrize("plus_group", [True, False])
def test_the_numbers_decide_on_a_plus_group_that_is_not_stated(tmp_path, plus_group):
    n = numbers_at(F, plus_group=plus_group)
    found = Imported(tmp_path, stock(n, range=span(plusgroup=np.nan, minfbar=1, maxfbar=9)))
    left = n[-1] * np.exp(-M - F[-1])
    following = np.array([0, left[0], left[1], left[2] + left[3] * plus_group])
    assert found.next_year("ssb")[0] == pytest.approx(ssb(following, 0))
    assert found.yaml["fishing"]["f_ages"] == [1, 3]


def test_indices_of_every_kind(tmp_path):
    alive = N * np.exp(-0.5 * (F + M))
    pooled, split = (
        np.column_stack([alive[:, 1], alive[:, 2:].sum(axis=1)]),
        alive[:, [2, 3, 3]] * [1, 0.7, 0.3],
    )
    pattern = {"sel.pattern": quant([0, 1, 2, 2]), "catch.wt": quant(3 * WEIGHT)}
    indices = {
        "pooled": index(0.1 * pooled, [1, 2], plusgroup=2),
        "alone": index(0.2 * alive[3:, 1:3], [1, 2], years=YEARS[3:], plusgroup=2),
        "older": index(0.3 * split, [2, 3, 4]),
        "acoustic": index(
            (alive @ (WEIGHT * [0, 1, 2, 0]))[:, None], ["all"], "FLIndexBiomass", slots=pattern, min=1, max=2
        ),
        "eggs": index(5 * ssb(N, F)[:, None], ["all"], slots={"type": "biomass"}),
        "larvae": index(1, [0, 1], slots={"type": "partial"}),
    }
    found = Imported(tmp_path, {"stk": stock(), "idx": R(indices, class_="FLIndices")})
    assert {name: each["q"] for name, each in found.yaml["compositions"].items()} == pytest.approx(
        {"pooled_at_age": 0.1, "alone_at_age": 0.2, "older_at_age": 0.3}
    )
    assert list(found.yaml["surveys"]) == ["pooled", "alone", "older", "acoustic", "eggs"]
    assert (found.yaml["surveys"]["eggs"]["measures"], found.yaml["surveys"]["acoustic"]["timing"]) == (
        "ssb",
        0.5,
    )
    selectivity = (tmp_path / "m" / "survey_acoustic_selectivity.csv").read_text().split()[1]
    assert selectivity == "0,0.5,1,0"
    assert "alone names 2 as a plus group" in found.warnings and "larvae was left out" in found.warnings
    apart = write_rds(tmp_path / "one", index(alive, AGES, slots={"name": "Q3 survey"}))
    folder = mse.import_model("flr", tmp_path / "file", out=tmp_path / "apart", indices=apart).folder
    assert list(YAML(typ="safe").load(folder / "model.yaml")["surveys"]) == ["Q3_survey"]


def seasonal():
    made = quant(N)
    made.value, made.attributes["dimnames"]["season"] = made.value.repeat(2, axis=3), ["1", "2"]
    return made


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stock_n": seasonal()}, "2 seasons"),
        ({"stock_n": quant(np.nan)}, "not only its data"),
        ({"harvest": quant(F, "z")}, "stk@harvest: has the unit 'z'"),
        ({"harvest": quant(3 * F, "hr")}, "harvest rate of 1.5"),
        ({"m": quant(M, years=YEARS[1:])}, "stk@m: does not have the dimensions"),
        (
            {"mat": quant(np.where(np.arange(40).reshape(10, 4) == 17, np.nan, MATURITY))},
            "stk@mat: the value for 2005, age 1, is missing",
        ),
    ],
)
def test_refusals(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        Imported(tmp_path, stock(**changes))
    assert not (tmp_path / "m").exists()


def test_a_damaged_stock_is_imported_or_refused(tmp_path):
    generator, refused = np.random.default_rng(1), 0
    whole = {"stock": stock(), "indices": [index(N, AGES), index(N[:, :1], ["all"], "FLIndexBiomass")]}
    for trial in range(15):
        try:
            mse.import_model(
                "flr", write_rds(tmp_path / "file", damaged(whole, generator)), out=tmp_path / str(trial)
            )
        except InputError:
            refused += 1
    assert 0 < refused < 15


def test_the_real_stock_with_missing_values(tmp_path):
    result = mse.import_model("flr", shared("data", "r-objects", "stk_cod.rds"), out=tmp_path / "m")
    assert Loaded(result.folder).history("ssb")[0, -1] == pytest.approx(32864.2025, rel=1e-6)  # computed in R
