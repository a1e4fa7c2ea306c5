"""Ways to divide the small model of `tests.studies`, and a projection under any advice."""

import numpy as np

from mse.core.exchange import Advice
from mse.core.rules import FishingRules
from tests.studies import start

MIXED = {
    "areas": {"north": 0.5, "south": 0.5},
    "movement": {"north": {"south": 0.3}, "south": {"north": 0.3}},
}
APART = {"areas": {"north": 0.3, "south": 0.7}}
GROUPS = {"growth_groups": {"slow": 0.2, "middle": 0.5, "fast": 0.3}}
SEASONS = {
    "seasons": {"a": 0.25, "b": 0.25, "c": 0.25, "d": 0.25},
    "spawning_season": "a",
    "surveys.trawl.season": "a",
}
AT_F = {"fleets.line.history": {"replace": {"f": 0.2}}}
# All three, each of which matters.
WHOLE = {
    "seasons": {"spring": {"length": 0.3, "recruits": 0.7}, "rest": {"length": 0.7, "recruits": 0.3}},
    "spawning_season": "rest",
    "spawning_time": 0.2,
    "areas": {"north": 0.8, "south": 0.2},
    "movement": {"north": {"south": {"logistic": "age", "x50": 6, "step": 6}}, "south": {"north": 0.1}},
    "growth_groups": {"slow": 0.4, "fast": 0.6},
    "length": {"von_bertalanffy": "seasonal_age", "linf": {"growth_groups": {"slow": 85, "fast": 110}}},
    "fleets.line": {"share": 0.6, "minimum_size": 45, "seasons": {"spring": 0.6, "rest": 0.4}},
    "fleets.net": {
        "selectivity": {"logistic": "length", "x50": 60, "step": 15},
        "release_mortality": {"proportion": 1},
        "share": 0.4,
        "areas": {"north": 0.3, "south": 1},
        "history": {"landings": 200},
    },
    "surveys.trawl.season": "rest",
}


def fish(stock, years=5, tac=None, effort=None, replicates=1, deterministic=True, **rules):
    """The run after the same advice in every year and TAC area."""
    run = start(stock, replicates, years, deterministic=deterministic).begin()
    given = {"tac": tac, "effort": effort}
    amounts = {name: np.full(replicates, float(each)) for name, each in given.items() if each is not None}
    advice = Advice(**amounts, rules=FishingRules.parse(rules) if rules else None)
    for _ in range(years):
        run.advance([advice] * len(stock.outline.tac_areas or [None]))
    return run
