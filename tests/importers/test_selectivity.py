"""Selectivity by draw from a random walk over ages, on made-up parameters."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.importers.ss3.selectivity import by_draw

YEARS = range(2001, 2007)
LABELS = [f"AgeSel_1P_{age}_Boats" for age in (1, 2, 3, 4)]
BOUNDS = {LABELS[2]: (-5.0, 9.0)}


def schedule(step, deviations, bounded):
    """The forecast is the mean of the last three years, and the benchmark is the first year."""
    odds = (step + 5) / (9 - step) * np.exp(2 * deviations)
    steps = -5 + 14 * odds / (1 + odds) if bounded else step + deviations
    yearly = np.array([[0, np.exp(-each), 1, np.exp(-0.2)] for each in steps])
    return np.vstack([yearly, yearly[-3:].mean(axis=0), yearly[0]])[:, None]


@pytest.mark.parametrize("bounded", [False, True])
def test_each_draw_gets_its_own_rows_if_the_best_fit_is_reproduced(bounded):
    deviations = np.random.default_rng(1).normal(0, 0.05, (3, len(YEARS)))
    steps = np.array([2.0, 1.5, 2.6])  # the best fit, and two draws
    varying = {LABELS[2]: steps} | {
        f"{LABELS[2]}_DEVadd_{year}": deviations[:, i] for i, year in enumerate(YEARS)
    }
    best = dict(zip(LABELS, [-1000, 0, 0, -0.2], strict=True)) | {
        key: each[0] for key, each in varying.items()
    }
    draws = {key: each[1:] for key, each in varying.items()}
    reported, *expected = (schedule(*each, bounded) for each in zip(steps, deviations, strict=True))
    found = by_draw(1, reported, YEARS, best, BOUNDS, draws)
    assert_allclose(np.stack(found, axis=1), np.array(expected)[:, -2:, 0], atol=1e-12)
    assert by_draw(1, reported**2, YEARS, best, BOUNDS, draws) is None
    assert by_draw(2, reported, YEARS, best, BOUNDS, draws) is None
