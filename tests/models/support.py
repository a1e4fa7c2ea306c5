"""Small models, and projections under given TACs."""

import numpy as np

from mse.core.document import as_document
from mse.core.errors import Place
from mse.core.exchange import Advice
from mse.core.streams import Streams
from mse.models.load import build_model, parse_model


def build(folder, document, *changes, **tables):
    """A model whose file stands in `folder`, beside a CSV file for each of `tables`."""
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    place = Place(folder / "model.yaml")
    return build_model(parse_model(*(as_document(each, place) for each in (document, *changes))))


def start(model, replicates=1, years=10, *, first=0, deterministic=False):
    draws = np.arange(first, first + replicates) % model.outline.draws
    return model.start(draws, Streams(1, first, replicates, deterministic), years)


def project(block, *tacs, rules=None):
    """A constant TAC for each area; none by default."""
    run = block.begin()
    for _ in block.projected:
        seen = run.observe()
        chosen = tacs or [0.0] * len(seen)
        run.advance([Advice(np.full(block.replicates, float(tac)), rules=rules) for tac in chosen])
    return run


def correlation(first, second):
    return np.corrcoef(np.ravel(first), np.ravel(second))[0, 1]


# Each survey counts one age at the start of the year, which lets a test see the numbers.
COD = {
    "years": [2001, 2010],
    "ages": [1, 6],
    "weight": [0.2, 0.6, 1.2, 2.0, 3.0, 4.5],
    "maturity": [0, 0.2, 0.6, 1, 1, 1],
    "natural_mortality": 0.3,
    "recruitment": {"curve": "mean", "r0": 1000, "sd": 0},
    "fishing": {"equation": "baranov"},
    "fleets": {"trawl": {"selectivity": [0.1, 0.4, 0.8, 1, 1, 1], "history": {"f": 0.2}}},
    "surveys": {
        f"N{age}": {
            "selectivity": np.eye(6)[age - 1].tolist(),
            "measures": "numbers",
            "timing": 0,
            "q": 1,
            "sd": 0,
        }
        for age in range(1, 7)
    },
}


def numbers(series):
    """(replicate, year, age) of a model built on COD."""
    return np.stack([series(f"vulnerable_N{age}") for age in range(1, 7)], axis=-1)


def table(first_year, values):
    """CSV text with a row a year, and a column for each age from 1, or a single one."""
    rows = np.reshape(values, (len(values), -1))
    header = ["value"] if rows.shape[1] == 1 else [f"age{age + 1}" for age in range(rows.shape[1])]
    lines = [["year", *header], *([first_year + step, *row] for step, row in enumerate(rows.tolist()))]
    return "".join(",".join(map(str, line)) + "\n" for line in lines)
