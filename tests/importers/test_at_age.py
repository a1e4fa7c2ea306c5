"""The builder of assessments at age, on a made-up stock whose values are worked out here."""

from dataclasses import replace

import numpy as np
import pytest

from mse.core.errors import InputError, Place
from mse.importers.at_age.assessment import Assessment, Errors, Fleet, StockRecruit, SurveyAtAge, SurveyTotal
from mse.importers.at_age.model import build_model
from mse.importers.at_age.options import AtAgeOptions
from tests.importers.support import Loaded, worst
from tests.models.support import start

GENERATOR = np.random.default_rng(1)
NUMBERS = np.array([1000, 600, 300, 200]) * GENERATOR.lognormal(0, 0.2, (10, 4))
M, WEIGHT, MATURITY = 0.3, np.array([0.5, 1, 2, 3]), np.array([0, 0.5, 1, 1])
TRAWL, LINE = np.outer(np.linspace(0.1, 0.4, 10), [0.5, 1, 1, 0.8]), np.array([0, 0.02, 0.1, 0.2])
Z, SSB = M + TRAWL + LINE, NUMBERS @ (WEIGHT * MATURITY)
DYING = NUMBERS * -np.expm1(-Z) / Z  # for each unit of F
STOCK = Assessment(
    title="Made up",
    place=Place("stock"),
    years=range(2001, 2011),
    ages=range(1, 5),
    numbers=NUMBERS,
    m=M,
    weight=WEIGHT,
    maturity=MATURITY,
    fleets=[
        Fleet(name="year", f=TRAWL, landings_weight=WEIGHT, landed_fraction=0.75, discard_weight=0.4),
        Fleet(name="long: line", f=LINE, landings_weight=2 * WEIGHT),
    ],
    recruitment=StockRecruit(curve="mean", alpha=1000, sd=0.3),
    ssb=SSB,
)


@pytest.fixture
def built(tmp_path):
    def build(options=None, best_fit=None, **changes):
        build_model(
            replace(STOCK, **changes), AtAgeOptions(**options or {}), tmp_path / "x", best_fit=best_fit
        )
        return Loaded(tmp_path / "x")

    return build


def blank(values, *cell):
    values = np.array(np.broadcast_to(values, (10, 4)), float)
    values[cell] = np.nan
    return values


def test_fleets_repeat_their_catches_and_share_a_tac_as_in_the_recent_years(built):
    model = built(fleets=[*STOCK.fleets, Fleet(name="idle", f=0.0, landings_weight=1.0)])
    landed, discarded, line = (
        DYING * TRAWL @ WEIGHT * 0.75,
        (DYING * TRAWL).sum(1) * 0.1,
        DYING * LINE @ WEIGHT * 2,
    )
    assert worst(model.history("landings")[0], landed + line) < 1e-7
    assert worst(model.history("dead_discards")[0], discarded) < 1e-7
    share = line[-3:].sum() / (landed + discarded + line)[-3:].sum()
    assert model.model.spec.fleets["long_line"].share == pytest.approx(share)
    assert "idle was left out" in model.warnings


def test_without_a_plus_group_the_oldest_fish_are_gone_in_a_year(built):
    model = built({"processes": "none"}, plus_group=False)
    assert worst(model.history("ssb")[0], SSB) < 1e-7
    assert worst(model.next_year("ssb"), (NUMBERS * np.exp(-Z))[-1, :-1] @ (WEIGHT * MATURITY)[1:]) < 1e-7
    assert worst(model.points()["B0"], 1000 * np.exp(-M * np.arange(4)) @ (WEIGHT * MATURITY)) < 1e-7


@pytest.mark.parametrize(
    ("curve", "recruits"),
    [
        (StockRecruit(curve="beverton_holt", alpha=3, beta=0.002), lambda s: 3 * s / (1 + 0.002 * s)),
        (StockRecruit(curve="ricker", alpha=2, beta=0.0005), lambda s: 2 * s * np.exp(-0.0005 * s)),
        (StockRecruit(curve="hockey_stick", alpha=0.5, beta=0.0004), lambda s: 0.5 * min(s, 2500)),
        (
            StockRecruit(curve="shepherd", alpha=2, beta=0.001, power=1.5),
            lambda s: 2 * s / (1 + (s / 1000) ** 1.5),
        ),
        (StockRecruit.of_steepness("beverton_holt", 900, 0.7, 5 * SSB[-1]), lambda _: 0.7 * 900),
        (StockRecruit.of_steepness("ricker", 900, 1.2, 5 * SSB[-1]), lambda _: 1.2 * 900),
    ],
)
def test_the_sources_curve_is_kept_when_numbers_are_scaled(built, curve, recruits):
    model = built({"numbers_scale": 1000}, recruitment=curve)
    assert worst(model.next_year("recruits"), 1000 * recruits(SSB[-1])) < 1e-6


def test_a_walk_of_recruits_warns_of_its_spread_and_starts_with_a_rule_that_needs_no_msy(built, tmp_path):
    """The variance of a sum of n AR(1) steps is n (1 + rho) / (1 - rho) - 2 rho (1 - rho**n) / (1 - rho)**2."""
    loaded = built(recruitment=StockRecruit(curve="random_walk", sd=0.3, autocorrelation=-0.4))
    variance = 20 * 0.6 / 1.4 + 0.8 * (1 - 0.4**20) / 1.4**2
    assert f"about {np.exp(1.645 * 0.3 * variance**0.5):.3g} times" in loaded.warnings
    scenario = next(tmp_path.rglob("scenario.yaml")).read_text(encoding="utf-8")
    assert "F0.1" in scenario and "Umsy" not in scenario


def test_each_iteration_is_a_draw_with_its_own_curve(built):
    scale = np.array([1.0, 2.0, 5.0])[:, None]
    model = built(
        {"recruitment": "mean"}, recruitment=None, numbers=NUMBERS * scale[..., None], ssb=SSB * scale
    )
    assert worst(model.history("ssb"), SSB * scale) < 1e-7
    logs = np.log(NUMBERS[1:, 0])
    assert worst(model.next_year("recruits"), scale[:, 0] * np.exp(logs.mean() + logs.var() / 2)) < 1e-7


def test_draws_from_a_covariance_are_centred_and_their_spread_is_checked(built):
    best = replace(STOCK, log_ssb_sd=np.full(10, 0.05))
    numbers = NUMBERS * np.random.default_rng(2).lognormal(0, 0.5, (41, 10, 4))
    model = built(best_fit=best, numbers=numbers)
    assert worst(np.median(model.history("ssb"), axis=0), SSB) < 1e-7
    assert "DIFFERS FROM ITS SOURCE: SD of log SSB in 2010" in model.warnings


def test_a_draw_that_cannot_replace_itself_takes_the_central_curve(built):
    curve = StockRecruit(curve="beverton_holt", alpha=np.array([3, 3, 0.01, 3, 3]), beta=0.002, sd=0.3)
    model = built(recruitment=curve)
    assert worst(model.next_year("recruits"), 3 * SSB[-1] / (1 + 0.002 * SSB[-1])) < 1e-6
    assert "In 1 draw of 5" in model.warnings


def test_gaps_that_do_not_matter_are_no_obstacle(built):
    line = replace(STOCK.fleets[1], landings_weight=blank(2 * WEIGHT, slice(None), 0))
    trawl = replace(STOCK.fleets[0], f=blank(TRAWL, -1))
    model = built(
        m=blank(M, 0, 2),
        maturity=MATURITY * (1 + 1e-15),
        weight=blank(WEIGHT, 4, 0),
        fleets=[trawl, replace(line, f=blank(LINE, -1))],
    )
    assert worst(model.history("ssb")[0], SSB[1:-1]) < 1e-7
    assert worst(model.next_year("ssb"), SSB[-1]) < 1e-7
    assert "leaves out 2001, 2010" in model.warnings
    assert "stock weights are missing in 2005, at age 1" in model.warnings
    assert "landings' weights" not in model.warnings


def test_the_history_starts_after_gaps_in_f_and_spawning_time(built):
    trawl = replace(STOCK.fleets[0], f=blank(TRAWL, 0, 3), landed_fraction=1.002)
    model = built(fleets=[trawl, STOCK.fleets[1]], spawning_time=blank(0.0, 1))
    assert worst(model.history("ssb")[0], SSB[2:]) < 1e-7
    assert worst(model.history("landings")[0], (DYING * (TRAWL + 2 * LINE) @ WEIGHT)[2:]) < 1e-7
    assert "landed fraction reaches 1.002" in model.warnings


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fleets": [Fleet(name="a", f=TRAWL, landings_weight=WEIGHT / 100)]}, "weigh 0.01 times as much"),
        (
            {"fleets": [Fleet(name="a", f=np.nan_to_num(blank(TRAWL, -1)), landings_weight=WEIGHT)]},
            "F is zero in 2010",
        ),
        (
            {"recruitment": StockRecruit(curve="ricker", alpha=1, beta=1e-9)},
            "times the largest year class",
        ),
    ],
)
def test_faults_that_leave_ssb_as_it_is_are_named(built, changes, words):
    assert words in built(**changes).warnings


def test_a_lasting_gain_at_one_age_alone_is_named(built):
    numbers = NUMBERS.copy()
    for year in range(1, 10):
        left = numbers[year - 1] * np.exp(-Z[year - 1])
        numbers[year, 1:] = left[0], left[1], (left[2] + left[3]) * np.exp(0.25)
    assert "into age 4 average +0.25" in built(numbers=numbers, ssb=None).warnings


def test_missing_last_recruits_take_the_geometric_mean_and_the_f_before(built):
    model = built(numbers=blank(NUMBERS, -1, 0), fleets=[replace(STOCK.fleets[0], f=blank(TRAWL, -1, 0))])
    left = np.array([NUMBERS[:-1, 0].prod() ** (1 / 9), *NUMBERS[-1, 1:]]) * np.exp(
        -M - TRAWL[[-2, -1, -1, -1], range(4)]
    )
    assert worst(model.next_year("ssb"), left @ (WEIGHT * MATURITY)[[1, 2, 3, 3]]) < 1e-7
    assert worst(model.history("recruits")[0, -1], NUMBERS[:-1, 0].prod() ** (1 / 9)) < 1e-7
    assert "recruits of 2010 are missing" in model.warnings


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"weight": blank(WEIGHT, 4, 2)}, "weight: the value for 2005, age 3, is missing"),
        ({"numbers": blank(NUMBERS, 4)}, "numbers: the value for 2005, age 1, is missing"),
        (
            {"fleets": [replace(STOCK.fleets[0], f=blank(TRAWL, 2, 1))]},
            "f: the value for 2003, age 2, is missing",
        ),
        ({"numbers": NUMBERS * np.nan}, "an assessment's results"),
        ({"m": np.ones(5)}, "m: these do not have the years, ages or draws"),
        ({"ssb": SSB * 1.1}, "does not reproduce its source"),
    ],
)
def test_gaps_that_matter_are_refused(built, tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        built(**changes)
    assert not (tmp_path / "x").exists()


def test_surveys_keep_their_catchabilities_and_errors(built):
    alive, q = NUMBERS * np.exp(-0.5 * Z), np.array([0.1, 0.3, 0.4, 0.4])
    observed = np.column_stack([(q * alive)[:, :2], 0.4 * alive[:, 2:].sum(axis=1), np.full(10, np.nan)])
    errors = Errors(sd=np.array([0.4, 0.2, 0.2, np.nan]), age_correlation=0.6)
    at_age = SurveyAtAge(name="RV", timing=0.5, observed=blank(observed, 3, 0), catchability=q, errors=errors)
    eggs = SurveyTotal(name="eggs", timing=0.0, observed=2 * SSB, measures="ssb", catchability=2.0, sd=0.1)
    model = built({"numbers_scale": 10}, surveys=[replace(at_age, plus_group=True), eggs])
    assert worst(model.history("index_RV")[0], q * alive @ WEIGHT) < 1e-7
    assert "RV lacks some ages in 1 year" in model.warnings
    assert worst(model.next_year("index_eggs"), model.next_year("ssb") / 5) < 1e-7
    simulated = start(model.model, 400, 1).begin().observe()[0].compositions["RV_at_age"].values
    residuals = np.log(simulated / (q * alive)).reshape(-1, 4)
    assert residuals.mean(axis=0) == pytest.approx(0, abs=0.02)
    assert residuals.std(axis=0) == pytest.approx([0.4, 0.2, 0.2, 0.2], rel=0.04)
    assert np.corrcoef(residuals.T)[0, 1] == pytest.approx(0.6, abs=0.04)
