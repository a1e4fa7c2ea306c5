"""Small models and scenarios of our own making, for tests to vary."""

import contextlib
import io
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

import mse
from mse.cli import main
from mse.core.document import as_document
from mse.core.errors import Place
from mse.core.exchange import Advice
from mse.core.streams import Streams
from mse.models.load import KINDS, parse_model
from mse.results import rescoring
from tests.support import ROOT

HALIBUT = ROOT / "scenarios" / "halibut.yaml"

MODEL = {
    "years": [2001, 2010],
    "ages": [1, 10],
    "length": {"von_bertalanffy": "age", "linf": 100, "k": 0.25},
    "length_cv": 0.1,
    "weight": {"power": "length", "a": 1e-5, "b": 3},
    "maturity": {"logistic": "age", "x50": 4, "step": 2},
    "natural_mortality": 0.2,
    "recruitment": {"b0": 10000, "steepness": 0.7, "sd": 0.5, "bias_correction": True},
    "fishing": {"equation": "baranov"},
    "fleets": {
        "line": {
            "selectivity": {"logistic": "age", "x50": 3, "step": 2},
            "release_mortality": {"proportion": 0.3},
            "history": {"landings": 400},
        }
    },
    "surveys": {"trawl": {"timing": 0, "q": 0.01, "sd": 0.2}},
}
PROCEDURES = {
    "steady": {"rule": {"constant_catch": 500}},
    "follow": {"estimate": {"survey_mean": "trawl", "years": 2, "q": 0.01}, "rule": {"constant_f": 0.08}},
}


def document(values):
    return as_document(values, Place(Path.cwd() / "test.yaml"))


def model(changes=None, draws=None):
    """The small model, with changes by dotted key and draws as columns."""
    spec = parse_model(document(MODEL), document(changes or {}))
    columns = {name: np.array(values, float) for name, values in (draws or {}).items()}
    return KINDS[spec.kind][1](spec, columns, max(map(len, columns.values()), default=1))


def start(operating_model, replicates=1, years=1, *, deterministic=False, seed=1):
    draws = np.arange(replicates) % operating_model.outline.draws
    return operating_model.start(draws, Streams(seed, 0, replicates, deterministic), years)


def project(block, tacs, rules=None):
    """The run after these TACs: one for each year, each a number or one for each replicate."""
    run = block.begin()
    for tac in tacs:
        run.advance([Advice(np.full(run.observe()[0].replicates, tac, float), rules=rules)])
    return run


def write_study(folder, **keys):
    """A scenario on the small model. JSON is YAML too."""
    folder.mkdir(exist_ok=True, parents=True)
    (folder / "model.yaml").write_text(json.dumps(MODEL, indent=1))
    scenario = {
        "operating_models": {"stock": "model.yaml"},
        "procedures": PROCEDURES,
        "projection": {"years": 6, "replicates": 20},
        "metrics": {"low": {"variable": "ssb", "below": "0.7 B0"}, "catch": {"variable": "landings"}},
        **keys,
    }
    (folder / "study.yaml").write_text(json.dumps(scenario, indent=1))
    return folder / "study.yaml"


def run_study(folder, **keys):
    return mse.run(write_study(folder, **keys), folder / "out", report=False)


def rescore(*arguments):
    """Without the report, which takes seconds."""
    return mse.Results._of(rescoring.rescore(*arguments))


def assert_same_results(first, second):
    for name in ("performance.csv", "objectives.csv", "diagnostics.csv"):
        assert (first.folder / name).read_bytes() == (second.folder / name).read_bytes(), name
    assert first.trajectories().equals(second.trajectories())
    assert first.history().equals(second.history())
    assert first.reference_points().equals(second.reference_points())


class Finished(NamedTuple):
    status: int
    out: str
    err: str


def command(*arguments):
    """The `mse` command, run in this process."""
    out, err, status = io.StringIO(), io.StringIO(), 0
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
    return Finished(status, out.getvalue(), err.getvalue())
