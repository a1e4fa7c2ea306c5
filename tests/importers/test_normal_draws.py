"""Draws from a covariance or a precision."""

import numpy as np
import pytest

from mse.core.errors import InputError, Place
from mse.importers.normal_draws import normal_draws

MEAN, SD = np.array([1.0, -5.0, 1e6]), np.array([1e-4, 2.0, 1e5])
CORRELATION = np.array([[1, 0.8, -0.3], [0.8, 1, 0], [-0.3, 0, 1]])
COVARIANCE = CORRELATION * np.outer(SD, SD)


def draws(matrix, count=20_000, warnings=None, **how):
    return normal_draws(MEAN, matrix, count, Place("fit"), [] if warnings is None else warnings, **how)


@pytest.mark.parametrize("precision", [False, True])
def test_draws_have_the_given_moments(precision):
    values = draws(np.linalg.inv(COVARIANCE) if precision else COVARIANCE, precision=precision)
    assert (values.mean(axis=0) - MEAN) / SD == pytest.approx(0, abs=0.03)
    assert np.cov(values.T) / np.outer(SD, SD) == pytest.approx(CORRELATION, abs=0.03)


def test_more_draws_keep_the_earlier_ones_and_another_seed_changes_them():
    assert np.array_equal(draws(COVARIANCE, 7), draws(COVARIANCE, 333)[:7])
    assert not np.isin(draws(COVARIANCE, 7), draws(COVARIANCE, 7, seed=2)).any()


def test_derived_and_fixed_values_are_no_obstacle():
    errors = draws(np.array([[1, 2, 0], [2, 4, 0], [0, 0, 0]]), 50) - MEAN
    assert errors[:, 1] == pytest.approx(2 * errors[:, 0], abs=1e-6)
    assert errors[:, 0].all() and not errors[:, 2].any()


def test_a_matrix_that_is_nearly_sound_is_repaired_with_a_warning():
    warnings = []
    values = draws(np.full((3, 3), -0.505) + 1.505 * np.eye(3), warnings=warnings)
    assert "not quite positive definite" in warnings[0]
    assert values.std(axis=0) == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize(
    ("matrix", "precision", "words"),
    [
        (np.full((3, 3), -0.9) + 1.9 * np.eye(3), False, "covariance matrix is not positive definite"),
        (np.diag([1, -1, 1]), False, "not positive definite"),
        (np.ones((3, 3)), True, "precision matrix is not positive definite"),
        (np.diag([1, np.nan, 1]), False, "missing values"),
        (np.eye(2), False, "a row and a column for each"),
    ],
)
def test_unsound_matrices_are_refused(matrix, precision, words):
    with pytest.raises(InputError, match=words):
        draws(matrix, precision=precision)
