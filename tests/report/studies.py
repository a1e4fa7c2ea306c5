"""Small studies for the report's tests."""

from tests.studies import write_study

NAMES = ["<script>alert(1)</script>", "=1+1", "$x^$", "a|b", "50%_cut", "../x", "_\\{#&~}\x07*[x]"]
METRIC = "</script><b>$y^$|=1"
PLUGINS = """
import numpy as np

def broken(observations):
    return np.zeros((3, 3))

def flaky(observations):
    return np.full(observations.replicates, np.nan if observations.year == 2013 else 300.0)

def last(data, variable="ssb"):
    return data[variable][:, -1] / data.history(variable)[:, -1]
"""
GRID = {
    "estimate": {"survey_mean": "trawl", "q": 0.01},
    "grid": {
        "f": {
            "low": {"rule": {"constant_f": 0.05}},
            "high": {"rule": {"f_at_biomass": [[0, 0], [9000, 0.2]]}},
        },
        "estimate.years": [1, 3],
    },
}


def awkward(folder):
    (folder / "plugins.py").write_text(PLUGINS)
    described = {"status": "illustrative", "description": "<img src=x onerror=alert(2)>"}
    return write_study(
        folder,
        name="../<script>alert(3)</script>",
        operating_models={
            "a|$m^$": {"model": "model.yaml", "relative_weight": 3, "with": described},
            "=poor": {"model": "model.yaml", "relative_weight": 1, "with": {"natural_mortality": 0.3}},
        },
        procedures={
            **{name: {"rule": {"constant_catch": 200 * (number + 1)}} for number, name in enumerate(NAMES)},
            "greedy": {"rule": {"constant_catch": 9000}},
            "perfect": {"estimate": {"perfect": "biomass"}, "rule": {"constant_f": 0.1}},
            "broken": {"python": "plugins.py:broken"},
            "flaky": {"python": "plugins.py:flaky"},
            "{f}": GRID,
        },
        metrics={
            METRIC: {"variable": "ssb", "below": "0.6 B0", "description": "<script>alert(4)</script>"},
            "catch": {"variable": "landings"},
        },
        objectives={"=safe": {"metric": METRIC, "at_most": 0.3, "description": "<i>$z^$"}},
    )
