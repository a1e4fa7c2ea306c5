"""Forecast tables against projections worked out here."""

import csv

import numpy as np
import pytest
from scipy import stats

from mse.cli import main
from mse.forecasting import ForecastRequest, forecast
from mse.models.load import load_model
from tests.models.support import COD
from tests.support import ROOT

WEIGHT, SELECTIVITY = np.array(COD["weight"]), np.array(COD["fleets"]["trawl"]["selectivity"])
SPAWNING = WEIGHT * COD["maturity"]
NUMBERS = np.array([1000, 700, 500, 300, 200, 250.0])
STOCK = {
    "history": {"numbers": {"years": 2011, "at_age": NUMBERS.tolist()}},
    "fleets.trawl.history.f": {"blocks": {2001: 0.5, 2009: 0.2, 2010: 0.35}},
    "last_tac": 400,
}


def year(numbers, f):
    """Next year's numbers, and the catch."""
    z = 0.3 + f * SELECTIVITY
    alive = numbers * np.exp(-z)
    return np.array([1000, *alive[:-2], alive[-2:].sum()]), (numbers - alive) * f * SELECTIVITY / z @ WEIGHT


def rows_of(model, **request):
    return {(row.area, row.option, row.year): row for row in forecast(model, ForecastRequest(**request))}


def test_each_option_follows_the_catch_equation(cod):
    rows = rows_of(cod(STOCK), interim_catch=year(NUMBERS, 0.1)[1], years=2, catches=(250, 1e6), replicates=1)
    start = year(NUMBERS, 0.1)[0]
    assert [key[1:] for key in rows][:3] == [("no fishing", 2012), ("no fishing", 2013), ("recent F", 2012)]
    for option, f in {"no fishing": 0, "recent F": 0.35}.items():
        numbers = start
        for when in (2012, 2013):
            numbers, catch = year(numbers, f)
            row = rows["", option, when]
            assert (row.f, row.landings, row.ssb) == pytest.approx((f, catch, numbers @ SPAWNING))
            assert row.ssb_change == pytest.approx(numbers @ SPAWNING / (start @ SPAWNING) - 1)
            assert (row.ssb_year, row.baseline_year, row.risk_of_decline) == (when + 1, 2012, f > 0)
    for option, tac in {"last TAC": 400, "TAC 250": 250}.items():
        row = rows["", option, 2012]
        numbers, catch = year(start, row.f)
        assert (row.tac, catch, row.ssb, row.risk_of_shortfall) == pytest.approx(
            (tac, tac, numbers @ SPAWNING, 0)
        )
        assert row.ssb_over_no_fishing == pytest.approx(row.ssb / rows["", "no fishing", 2012].ssb)
    assert rows["", "TAC 1000000", 2012].risk_of_shortfall == 1


def test_the_risk_of_decline_is_that_of_the_process_error(cod):
    survival = {"sd": 0.2, "age_correlation": 1, "bias_correction": False}
    rows = rows_of(cod(STOCK | {"processes": {"survival": survival}}), interim_years=0, replicates=3000)
    row, growth = rows["", "recent F", 2011], year(NUMBERS, 0.35)[0] @ SPAWNING / (NUMBERS @ SPAWNING)
    risk = stats.norm.cdf(-np.log(growth) / 0.2)
    assert row.risk_se == pytest.approx(np.sqrt(risk * (1 - risk) / 3000), rel=0.05)
    assert row.risk_of_decline == pytest.approx(risk, abs=3 * row.risk_se)
    assert np.log(row.ssb_95 / row.ssb_5) == pytest.approx(2 * 1.645 * 0.2, rel=0.05)


@pytest.mark.parametrize("tac_on", ["landings", "removals"])
def test_the_interim_year_repeats_the_last_catch(cod, tac_on):
    """A stock in equilibrium thus stays there, and has no risk of decline."""
    changes = {"years": [1801, 2010], "fishing.tac_on": tac_on, "fleets.trawl.retention": 0.6}
    rows = rows_of(cod(changes | {"fleets.trawl.release_mortality": {"proportion": 1}}), replicates=1)
    numbers = NUMBERS
    for _ in range(200):
        numbers = year(numbers, 0.2)[0]
    for option in ("recent F", "last TAC"):
        assert (rows["", option, 2012].ssb, rows["", option, 2012].risk_of_decline) == (
            pytest.approx(numbers @ SPAWNING),
            0,
        )


def test_late_spawning_is_compared_with_a_baseline_at_recent_f(cod):
    rows = rows_of(cod(STOCK | {"spawning_time": 0.5}), interim_years=0, replicates=1)
    after = year(NUMBERS, 0.35)[0] * np.exp(-0.5 * (0.3 + 0.35 * SELECTIVITY)) @ SPAWNING
    assert rows["", "recent F", 2011].ssb_change == pytest.approx(
        after / (NUMBERS * np.exp(-0.5 * (0.3 + 0.35 * SELECTIVITY)) @ SPAWNING) - 1
    )


def test_a_spatial_model_is_forecast_by_area():
    model = load_model(ROOT / "operating_models" / "shrimp")
    rows = rows_of(model, catches=(100_170,), interim_years=0, recent_years=1, replicates=20)
    before = (12000 * 2200 + 25000 * 600 + 6000 * 6000) / 1000  # SFA 4 in 2018
    assert rows["SFA4", "recent F", 2019].f == pytest.approx(np.log(1 + 15000 / before))
    assert [rows[f"SFA{area}", "TAC 100170", 2019].tac for area in (4, 5, 7)] == pytest.approx(
        [30000, 50000, 0]
    )
    row = rows["SFA4", "last TAC", 2019]
    assert (row.ssb_year, row.baseline_year) == (2019, 2018)
    assert row.ssb == pytest.approx(rows["SFA4", "no fishing", 2019].ssb - 15000)
    assert row.ssb_change == pytest.approx(row.ssb / before - 1)


def command(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(
            [
                "forecast",
                str(ROOT / "operating_models" / "cod-5z"),
                "--replicates",
                "16",
                *map(str, arguments),
            ]
        )
    return stop.value.code


def test_the_command_marks_an_illustrative_model_and_gives_the_managed_share(tmp_path, capsys):
    share = "implementation.managed_area={share: 0.925, taken_outside: 1}"
    assert command("--catch", 1000, "--set", share, "--out", tmp_path / "table.csv") == 0
    assert "(ILLUSTRATIVE)" in capsys.readouterr().out
    last = list(csv.DictReader((tmp_path / "table.csv").read_text(encoding="utf-8").splitlines()))[-1]
    assert [last[key] for key in ("status", "option", "year", "managed_tac")] == [
        "illustrative",
        "TAC 1000",
        "2025",
        "925.0",
    ]


@pytest.mark.parametrize(
    "arguments",
    [
        ("--catch", -1),
        ("--catch", "nan"),
        ("--recent-years", 99),
        ("--interim-years", 0, "--interim-catch", 5),
        ("--out", ROOT),
    ],
)
def test_bad_options(arguments, capsys):
    assert command(*arguments) == 2
    assert str(arguments[-2]) in capsys.readouterr().err
