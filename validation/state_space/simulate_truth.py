"""The true value of each parameter that a fit reports."""

import re
from functools import reduce

import numpy as np

from validation.state_space.simulate_case import Case
from validation.state_space.simulate_stock import Stock


def true_parameter(case: Case, stock: Stock, name: str) -> float:
    """`name` is as the fit gives it, such as `RV.q (from 1997, age 8)`."""
    path, _, labels = name.partition(" ")
    year = int(found[0]) - case.years[0] if (found := re.search(r"\d{4}", labels)) else -1
    age = int(found[1]) - case.ages[0] if (found := re.search(r"ages? (\d+)", labels)) else -1
    match path.split("."):
        case ["first_numbers"]:
            return stock.numbers[0, age]
        case [fleet, "f"]:
            return np.exp(stock.log_f[fleet][year, 0])
        case [gear, "selectivity", key] if key != "at_age":
            [curve] = case.gears[gear]["selectivity"].values()
            written = curve[key]
        case keys:
            named = case.keys | case.gears | case.keys.get("mortality_covariates", {})
            written = reduce(dict.__getitem__, keys, named)
    return case.value(written)[year, age]
