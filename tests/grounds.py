"""The small model on three grounds: a nursery without spawners, a bank, and a refuge without fishing."""

import json

import mse
from tests.studies import MODEL, write_study

GROUNDS = MODEL | {
    "areas": {"nursery": 0.5, "bank": 0.3, "refuge": 0.2},
    "movement": {"nursery": {"bank": 0.3}},
    "maturity": {"areas": {"nursery": 0, "bank": MODEL["maturity"], "refuge": MODEL["maturity"]}},
    "fleets": {"line": MODEL["fleets"]["line"] | {"areas": ["nursery", "bank"]}},
}
# Each TAC area has its own fleet, and only the north has a survey.
GROUPS = GROUNDS | {
    "tac_areas": {"north": ["nursery", "bank"], "south": ["refuge"]},
    "fleets": {
        "line": GROUNDS["fleets"]["line"] | {"share": 1},
        "pots": MODEL["fleets"]["line"] | {"areas": ["refuge"], "share": 1, "history": {"landings": 50}},
    },
    "surveys": {"trawl": MODEL["surveys"]["trawl"] | {"areas": ["nursery", "bank"]}},
}
RAMP = {
    "estimate": {"survey_mean": "trawl", "years": 1, "q": 0.01},
    "rule": {"effort_at_biomass": [[0, 0], [20000, 2]]},
}
PROCEDURES = {
    "quota": {"rule": {"constant_catch": 300}},
    "days": {"rule": {"constant_effort": 0.5}},
    "ramp": RAMP,
}


def write_grounds(folder, models=None, **keys):
    models = models or {"stock": GROUNDS}
    files = {name: f"{name}.yaml" for name in models}
    path = write_study(folder, **{"operating_models": files, "procedures": PROCEDURES, **keys})
    for name, model in models.items():
        (folder / files[name]).write_text(json.dumps(model))
    return path


def run_grounds(folder, models=None, **keys):
    return mse.run(write_grounds(folder, models, **keys), folder / "out", workers=1, report=False)
