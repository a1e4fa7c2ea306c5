"""How often the fit's intervals hold the values that the data were simulated from.

    python -m validation.fit_coverage [--datasets N] [--stock NAME] [--pool-below X]

Each data set has its own true parameters, drawn from the priors, so exact intervals would cover at their nominal
rate. This uses the parts of `mse.fit`, so that the model is compiled once for each stock and not for each data set.
"""

import argparse
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from mse.fitting.bayesian import convergence
from mse.fitting.bayesian.mode import find_mode, sample_normal
from mse.fitting.bayesian.nuts import Sampler
from mse.fitting.bayesian.posterior import Posterior
from mse.fitting.bayesian.problem import load_problem
from mse.scenario.overrides import from_python
from tests.fitting import stocks
from validation.verdict import Comparison, compare, run

WARMUP, DRAWS = 100, 150  # for each of two chains
LEVELS = {"50%": 0.5, "95%": 0.95}

BINOMIAL = "The tolerance is three binomial standard errors of the nominal rate, for this many data sets."
APPROXIMATE = "The normal approximation is not expected to cover at the nominal rate."


def fit_simulated_data(name: str, datasets: int, pool_below: float | None, scratch: Path) -> pd.DataFrame:
    """A row for each data set, method and quantity: whether each interval holds the truth, and the median's error."""
    posterior = sampler = None
    rows, r_hats, divergences = [], [], 0
    keys = [f"data.{gear}_{sex}.pool_below" for gear in ("survey", "line") for sex in stocks.SEXES]
    for seed in range(datasets):
        random = np.random.default_rng(seed)
        truth = stocks.draw_truth(stocks.STOCKS[name], random)
        (folder := scratch / str(seed)).mkdir()
        path, population = stocks.write_case(folder, name, truth, random)
        problem = load_problem(path, [from_python(dict.fromkeys(keys, pool_below), "--pool-below")])
        posterior = posterior or Posterior(problem)
        sampler = sampler or Sampler(posterior.potential, posterior.year_classes, WARMUP, 0.8)
        data = Posterior(problem).data
        objective, size = posterior.objective(data), len(problem.parameters.free)
        mode = find_mode(objective, [np.zeros(size)])
        chains = sampler.run(objective, mode, data, chains=2, draws=DRAWS, seed=seed)
        r_hats.append(convergence.mixing(chains.positions)[0].max())
        divergences += chains.divergent.sum()
        methods = {
            "NUTS": chains.positions.reshape(-1, size),
            "quick": sample_normal(objective, mode, 2 * DRAWS, seed),
        }
        for method, positions in methods.items():
            draws = posterior.outcomes(positions, data)
            labels = [*problem.parameters.owners.values(), "last SSB"]
            values = np.column_stack([draws.values, draws.series["ssb"][:, -1]])
            true = np.hstack([*truth.values(), population.ssb[-1]])
            ranks, errors = (values < true).mean(axis=0), np.median(values, axis=0) - true
            inside = {
                label: np.where(np.isnan(errors), np.nan, np.abs(ranks - 0.5) < level / 2)
                for label, level in LEVELS.items()
            }
            bias = errors / values.std(axis=0)
            rows.append(pd.DataFrame({"method": method, "quantity": labels, **inside, "bias, SD": bias}))
    print(
        f"{divergences} divergences; the largest R-hat is {np.median(r_hats):.3f} in the median data set "
        f"and {max(r_hats):.3f} in the worst."
    )
    return pd.concat(rows)


def coverage(name: str, datasets: int, pool_below: float | None, scratch: Path) -> Iterator[Comparison]:
    table = fit_simulated_data(name, datasets, pool_below, scratch)
    print(
        table.groupby(["method", "quantity"], sort=False).mean().unstack(0).round(2).to_string(), end="\n\n"
    )
    pooled = "all but rec_dev"
    table = pd.concat([table, table[table["quantity"] != "rec_dev"].assign(quantity=pooled)])
    for (method, quantity), rows in table.groupby(["method", "quantity"], sort=False):
        for label, level in LEVELS.items():
            share = rows[label].mean(skipna=False)
            judged = partial(compare, f"{method}, {label} interval, {quantity}", share, level, relative=False)
            if method == "NUTS":
                # Of several quantities together, this is the error if they all moved as one, and so an upper bound.
                yield judged(3 * np.sqrt(level * (1 - level) / datasets), BINOMIAL)
            elif quantity in (pooled, "rec_dev"):
                yield judged(None, APPROXIMATE)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--datasets", type=int, default=50)
    parser.add_argument("--pool-below", type=float, help="instead of the papers' thresholds")
    parser.add_argument("--stock", choices=stocks.STOCKS, action="append")
    options = parser.parse_args()
    if options.datasets < 2:
        parser.error("--datasets must be at least 2")
    return run(
        {
            f"The {name} stock (illustrative), {options.datasets} simulated data sets": partial(
                coverage, name, options.datasets, options.pool_below
            )
            for name in options.stock or stocks.STOCKS
        }
    )


if __name__ == "__main__":
    sys.exit(main())
