"""A small stock of SAM's type, simulated from known values, with its tables and its fit file."""

import numpy as np
import pandas as pd

from mse.core.document import as_document
from mse.core.errors import Place
from mse.fitting.state_space.load import load_fit

YEARS, AGES = range(1984, 2024), range(1, 7)
M, WEIGHT, MATURITY = 0.2, np.array([0.2, 0.6, 1.2, 2.0, 2.8, 4.0]), np.array([0, 0.3, 0.8, 1, 1, 1])
Q = np.array([0.2, 0.5, 0.8, 0.8, 0.8])
SD = {"recruitment": 0.3, "survival": 0.15, "f": 0.12, "catch": 0.15, "survey": 0.25}


def write_table(path, values, years=YEARS, ages=AGES):
    pd.DataFrame(values, pd.Index(years, name="year"), ages).to_csv(path, float_format="%.6e")


def write_stock(folder, seed=1, **sds):
    """Returns the true SSB."""
    random, sd, count = np.random.default_rng(seed), SD | sds, len(YEARS)
    apart = abs(np.subtract.outer(range(5), range(5)))
    steps = random.multivariate_normal(np.zeros(5), sd["f"] ** 2 * 0.7**apart, count, method="cholesky")
    f = ([0.05, 0.2, 0.35, 0.4, 0.4] * np.exp(steps.cumsum(axis=0) - steps.cumsum(axis=0).mean(axis=0)))[
        :, [0, 1, 2, 3, 4, 4]
    ]
    numbers = np.tile(10_000 * np.exp(-0.45 * np.arange(6)), (count, 1))
    for year in range(1, count):
        alive = numbers[year - 1] * np.exp(-M - f[year - 1])
        numbers[year] = [numbers[year - 1, 0], *alive[:4], alive[4] + alive[5]]
        numbers[year] *= np.exp(random.normal(0, [sd["recruitment"], *[sd["survival"]] * 5]))
    catch = numbers * f / (f + M) * (1 - np.exp(-f - M)) * np.exp(random.normal(0, sd["catch"], f.shape))
    noise = random.multivariate_normal(np.zeros(5), sd["survey"] ** 2 * 0.4**apart, count, method="cholesky")
    ssb = numbers @ (WEIGHT * MATURITY)
    write_table(folder / "catch.csv", catch)
    write_table(
        folder / "survey.csv", Q * (numbers * np.exp(-0.25 * (f + M)))[:, :5] * np.exp(noise), ages=AGES[:5]
    )
    write_table(folder / "weights.csv", np.tile(WEIGHT, (count, 1)))
    write_table(
        folder / "eggs.csv", 3 * ssb[10:] * np.exp(random.normal(0, 0.2, count - 10)), YEARS[10:], ["eggs"]
    )
    return ssb


def fit_file(folder):
    return {
        "kind": "state_space",
        "years": [YEARS[0], YEARS[-1]],
        "ages": [1, 6],
        "f_ages": [2, 4],
        "natural_mortality": M,
        "weight": WEIGHT.tolist(),
        "maturity": MATURITY.tolist(),
        "fleets": {
            "fishery": {
                "f": {"process": "random_walk", "ages": [1, 2, 3, 4, "5-6"], "age_correlation": "estimate"},
                "at_age": {"file": str(folder / "catch.csv")},
            }
        },
        "surveys": {
            "spring": {
                "timing": 0.25,
                "q": [1, 2, "3-5"],
                "at_age": {"file": str(folder / "survey.csv"), "age_correlation": "estimate"},
            },
            "eggs": {"total": {"file": str(folder / "eggs.csv"), "measures": "ssb"}},
        },
        "operating_model": {"draws": 10},
    }


def changed(written, changes):
    """Dotted keys are replaced whole, and None removes one."""
    for dotted, value in changes.items():
        *path, key = dotted.split(".")
        parent = written
        for step in path:
            parent = parent.setdefault(step, {})
        parent[key] = value
        if value is None:
            del parent[key]
    return written


def problem_of(folder, changes={}):  # noqa: B006
    return load_fit(as_document(changed(fit_file(folder), changes), Place("fit.yaml")))
