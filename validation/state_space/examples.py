"""Rewrite the simulated tables of the two cod examples.

    python -m validation.state_space.examples

A random walk left to itself would not look like either stock's history. So each true stock is drawn on the condition
that its catches and SSB stay `near` the series in its `truth.yaml`: the random numbers are moved as little as that
needs. The data are then drawn from that stock with no further condition.
"""

import numpy as np
from scipy.optimize import least_squares

from validation.state_space.simulate_case import SHIPPED, Case
from validation.state_space.simulate_data import draw_tables, write_tables
from validation.state_space.simulate_stock import Stock, draw_stock

SEED = 1
ENOUGH = 10_000  # random numbers for any one stock


class Given:
    """Stands in for a random generator, and hands out these numbers in turn."""

    def __init__(self, numbers: np.ndarray):
        self.numbers, self.used = numbers, 0

    def standard_normal(self, shape: tuple[int, ...]) -> np.ndarray:
        first, self.used = self.used, self.used + np.prod(shape)
        return self.numbers[first : self.used].reshape(shape)


def distances(case: Case, stock: Stock) -> np.ndarray:
    """From the series that the stock should stay near, in their SDs."""
    weight = case.value(case.keys["weight"])
    series = stock.history | {name: (catch * weight).sum(axis=1) for name, catch in stock.catch.items()}
    near = case.keys["near"].items()
    return np.hstack(
        [np.log(series[name] / case.value(aim["value"])[:, 0]) / aim["sd"] for name, aim in near]
    )


def draw_stock_near(case: Case, random: np.random.Generator) -> Stock:
    counted = Given(random.standard_normal(ENOUGH))
    draw_stock(case, counted)
    drawn = counted.numbers[: counted.used]

    def residuals(numbers: np.ndarray) -> np.ndarray:
        return np.hstack([numbers - drawn, distances(case, draw_stock(case, Given(numbers)))])

    return draw_stock(case, Given(least_squares(residuals, drawn).x))


def main() -> None:
    for folder in SHIPPED.values():
        case, random = Case(folder), np.random.default_rng(SEED)
        stock = draw_stock_near(case, random)
        write_tables(case, draw_tables(case, stock, random), folder)
        ssb = stock.history["ssb"]
        print(f"{folder.name}: the true SSB goes from {ssb[0]:.0f} t to {ssb[-1]:.0f} t.")


if __name__ == "__main__":
    main()
