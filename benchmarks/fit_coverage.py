"""How often the fit's intervals hold the values that the data were simulated from.

    python benchmarks/fit_coverage.py [--datasets N] [--pool-below X]

Each data set has its own true parameters, drawn from the priors, so exact intervals would cover at their nominal
rate. The model is compiled once for each stock.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from mse.fitting import convergence
from mse.fitting.mode import find_mode, sample_normal
from mse.fitting.nuts import Sampler
from mse.fitting.posterior import Posterior
from mse.fitting.problem import load_problem
from mse.scenario.overrides import from_python

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from tests.fitting import stocks

WARMUP, DRAWS = 100, 150  # for each of two chains


def study(name: str, datasets: int, pool_below: float | None) -> None:
    posterior = sampler = None
    rows, r_hats, divergences, started = [], [], 0, time.process_time()
    for seed in range(datasets):
        random = np.random.default_rng(seed)
        truth = stocks.draw_truth(stocks.STOCKS[name], random)
        with tempfile.TemporaryDirectory() as folder:
            path, population = stocks.write_case(Path(folder), name, truth, random)
            keys = [f"data.{gear}_{sex}.pool_below" for gear in ("survey", "line") for sex in stocks.SEXES]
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
            inside = {f"{level:.0%}": np.abs(ranks - 0.5) < level / 2 for level in (0.5, 0.95)}
            bias = errors / values.std(axis=0)
            rows.append(pd.DataFrame({"method": method, "quantity": labels, **inside, "bias, SD": bias}))
    table = pd.concat(rows)
    print(
        f"\n{name}: {datasets} data sets, {time.process_time() - started:.0f} s of CPU, {divergences} divergences, "
        f"largest R-hat {np.median(r_hats):.3f} at the median and {max(r_hats):.3f} at worst"
    )
    print(table.groupby(["method", "quantity"], sort=False).mean().unstack(0).round(2).to_string())
    single = table[table["quantity"] != "rec_dev"].drop(columns="quantity")
    print("All but rec_dev:", single.groupby("method").mean().round(3).to_string(), sep="\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--datasets", type=int, default=50)
    parser.add_argument("--pool-below", type=float, help="instead of the papers' thresholds")
    parser.add_argument("--stock", choices=stocks.STOCKS, action="append")
    options = parser.parse_args()
    for name in options.stock or stocks.STOCKS:
        study(name, options.datasets, options.pool_below)


if __name__ == "__main__":
    main()
