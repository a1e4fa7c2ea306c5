"""Selectivity by draw, on a made-up run that is given other parameters and rows."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.importers.ss3.selectivity import by_draw
from mse.readers.ss3.posterior import Posterior
from mse.readers.ss3.run import read_run
from tests.importers.synthesis import row, write_run
from tests.importers.synthesis_stock import AGES, FORECAST_YEARS, YEARS, Stock

LUCK = np.random.default_rng(1).normal(0, 0.1, (3, len(YEARS)))  # the best fit's, and two draws'
STEPS = (2.0, 1.5, 2.6)
LOW, HIGH = -5.0, 9.0


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return read_run(write_run(tmp_path_factory.mktemp("run"), Stock()) / "Report.sso")


def schedule(yearly):
    """The forecast is the mean of the last three years, and the benchmark is the first year."""
    rows = np.vstack([yearly, *[np.mean(yearly[-3:], axis=0)] * len(FORECAST_YEARS), yearly[0]])
    return np.broadcast_to(rows[:, None, None, None, None], (len(rows), 1, 1, 1, 2, len(AGES)))


def found(run, reported, fits=({}, {}, {}), derived=({}, {}, {}), reports=(), warnings=None):
    """Both fleets have the `reported` rows. The first of the `fits` is the best, and the others are draws."""
    source = replace(
        run.source, parameters=run.source.parameters | fits[0], derived=run.source.derived | derived[0]
    )
    source.__dict__["bounds"] = lambda: dict.fromkeys(fits[0], (LOW, HIGH))
    drawn = (
        {key: np.array([one[key], two[key]]) for key in best if one[key] != two[key]}
        for best, one, two in (fits, derived)
    )
    fisheries = [replace(each, selectivity=reported) for each in run.fisheries]
    posterior = Posterior(source.report.path, 2, *drawn, reports=reports)
    with np.errstate(all="ignore"):
        return by_draw(replace(run, source=source, fisheries=fisheries), posterior, warnings)


def check(own, yearly):
    expected = np.array([schedule(each)[-2:] for each in yearly])
    assert_allclose(np.stack(own, axis=1) + 0 * expected, expected, atol=1e-6)


def bounded(step, change):
    odds = (step - LOW) / (HIGH - step) * np.exp(change)
    return LOW + (HIGH - LOW) * odds / (1 + odds)


def reverting(luck):
    return np.array([sum(0.6 ** (i - j) * luck[j] for j in range(i + 1)) for i in range(len(luck))])


OLD, NEW = "AgeSel_1P_{}_Trawl", "AgeSel_P{}_Trawl(1)"
LINKS = {
    "3.24": (OLD, "add", lambda step, luck: step + luck),
    "3.24, within bounds": (OLD, "add", lambda step, luck: bounded(step, 2 * luck)),
    "added": (NEW, "add", lambda step, luck: step + 1.4 * luck),
    "multiplied": (NEW, "mult", lambda step, luck: step * np.exp(1.4 * luck)),
    "walk": (NEW, "rwalk", lambda step, luck: step + 1.4 * luck.cumsum()),
    "reverting": (NEW, "_MR_rwalk", lambda step, luck: step + 1.4 * reverting(luck)),
    "reverting within bounds": (
        NEW,
        "_MR_rwalk_bnd",
        lambda step, luck: bounded(step, 1.4 * reverting(luck)),
    ),
}


@pytest.mark.parametrize("link", LINKS)
def test_a_random_walk_with_yearly_deviations_is_used_if_it_gives_the_best_fit(run, link):
    label, suffix, changed = LINKS[link]
    varying, fits, yearly = label.format(3), [], []
    for step, luck in zip(STEPS, LUCK, strict=True):
        # The fifth repeats the step before it, and older ages keep its selectivity.
        fit = {label.format(i): each for i, each in enumerate([-1000, 0, step, -0.2, -999], 1)}
        fit |= {f"{varying}_dev_se": 1.4, f"{varying}_dev_autocorr": 0.6} if label == NEW else {}
        fits.append(fit | {f"{varying}_DEV{suffix}_{year}": luck[i] for i, year in enumerate(YEARS)})
        yearly.append(np.exp([[-np.inf, -each, 0, -0.2, *[-0.4] * 4] for each in changed(step, luck)]))
    own = found(run, schedule(yearly[0]), fits)
    check(own[1], yearly[1:])
    check(own[2], yearly[1:])  # which has no parameters, and so is a mirror
    assert not found(run, schedule(yearly[0] ** 2), fits)


def test_a_logistic_curve_has_its_blocks(run):
    fits, yearly = [], []
    for middle, width, later in ((2.0, 1.5, 3.0), (2.2, 1.0, 3.5), (1.7, 2.0, 2.8)):
        name = "Age_inflection_Trawl(1)"
        fits.append({name: middle, "Age_95%width_Trawl(1)": width, f"{name}_BLK1repl_2011": later})
        yearly.append([1 / (1 + 19 ** (((later if y > 2010 else middle) - AGES) / width)) for y in YEARS])
    check(found(run, schedule(yearly[0]), fits)[1], yearly[1:])


def double_normal(age, peak, top, up, down, first, final):
    """As in the appendix of Methot and Wetzel (2013)."""
    end = peak + 1 + (0.99 * AGES[-1] - peak - 1) / (1 + math.exp(-top))
    rise, low = (math.exp(-((each - peak) ** 2) / math.exp(up)) for each in (age, 0))
    fall, last = (math.exp(-((each - end) ** 2) / math.exp(down)) for each in (age, AGES[-1]))
    if first > -999:
        rise = (start := 1 / (1 + math.exp(-first))) + (1 - start) * (rise - low) / (1 - low)
    fall = 1 + (1 / (1 + math.exp(-final)) - 1) * (fall - 1) / (last - 1)
    one, two = (1 / (1 + math.exp(-20 * (age - each) / (1 + abs(age - each)))) for each in (peak, end))
    return rise * (1 - one) + one * (1 - two + two * fall)


@pytest.mark.parametrize("first", [-999, -3.0])
def test_a_double_normal_curve(run, first):
    names = ("peak", "top_logit", "ascend_se", "descend_se", "start_logit", "end_logit")
    values = [(2.0 + i / 3, -2.0 + i, 0.5 - i / 4, 1.0, first, -0.5 * i) for i in range(3)]
    fits = [{f"Age_DblN_{name}_Trawl(1)": x for name, x in zip(names, each, strict=True)} for each in values]
    yearly = [[[double_normal(age, *each) for age in AGES]] * len(YEARS) for each in values]
    check(found(run, schedule(yearly[0]), fits)[1], yearly[1:])


def test_reported_selectivity_is_used_if_its_ages_give_the_best_fit(run):
    curves = [
        [0, young, (young + 1) / 2, 1, old, old, old, old]
        for young, old in ((0.2, 0.8), (0.3, 0.5), (0.1, 0.9))
    ]
    yearly = [[each] * len(YEARS) for each in curves]

    def reported(*ages):
        return [
            {f"ageselex_std_1_{sex}_a_{a}": each[a] for sex in ("fem", "mal") for a in ages}
            for each in curves
        ]

    own = found(run, schedule(yearly[0]), derived=reported(1, 3, 4))
    assert list(own) == [1]
    check(own[1], yearly[1:])
    assert not found(run, schedule(yearly[0]), derived=reported(1, 4))


def test_a_draws_own_report_gives_any_pattern(run, tmp_path):
    yearly = [0.5 + 0.3 * np.sin(AGES + luck[:, None]) for luck in LUCK]
    fits, paths = [{"SR_LN(R0)": each} for each in (9.0, 9.1, 9.2)], (tmp_path / "1.sso", tmp_path / "2.sso")
    for path, fit, values in zip(paths, fits[1:], yearly[1:], strict=True):
        lines = ["#V3.30.21.00", "", "PARAMETERS", "Num Label Value", row(1, *fit.items()), "", "AGE_SELEX"]
        lines.append(row("Factor Fleet Yr Seas Sex Morph Label", AGES))
        lines += [
            row("Asel2", fleet, year, 1, sex, sex, "x", each * (fleet == 1))
            for fleet in (1, 2)
            for sex in (1, 2)
            for year, each in zip(YEARS, values, strict=True)
        ]
        path.write_text("\n".join([*lines, ""]))
    own = found(run, schedule(yearly[0]), fits, reports=paths, warnings=(warnings := []))
    check(own[1], yearly[1:])
    assert list(own) == [1]
    assert "Line in the draws' own reports is missing" in warnings[0]
    assert not found(run, schedule(yearly[0]), fits, reports=paths[::-1], warnings=warnings)
    assert "In 2.sso, its SR_LN(R0) is not that of its draw" in warnings[1]
    paths[0].write_text(paths[0].read_text().replace("Asel2", "Asel"))
    assert not found(run, schedule(yearly[0]), fits, reports=paths, warnings=warnings)
    assert "Trawl in the draws' own reports is missing" in warnings[2]
