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
