"""`mse.schema`"""

from typing import Any

from mse.compute.job_script import QueueSpec
from mse.core.errors import unknown
from mse.fitting import require_extra
from mse.scenario import json_schema


def _fit() -> dict[str, Any]:
    require_extra()
    from mse.fitting.bayesian.spec import FitSpec
    from mse.fitting.state_space.spec import StateSpaceSpec

    return json_schema.any_of(FitSpec, StateSpaceSpec)


def schema(kind: str = "scenario") -> dict[str, Any]:
    """The JSON Schema of a kind of YAML file: scenario, model, procedures, fit or cluster."""
    makers = {
        "scenario": json_schema.scenario,
        "model": json_schema.model,
        "procedures": json_schema.procedures,
        "fit": _fit,
        "cluster": QueueSpec.model_json_schema,
    }
    if kind not in makers:
        raise unknown("kind of file", kind, makers, None)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **makers[kind]()}
