"""`mse schema`"""

from typing import Annotated, Any

import typer

from mse.cli.console import show


def _fit() -> dict[str, Any]:
    from mse.cli.fit import require_extra

    require_extra()
    from mse.fit.spec import FitSpec

    return FitSpec.model_json_schema()


def schema(
    kind: Annotated[
        str, typer.Argument(metavar="[KIND]", help="scenario, model, procedures, fit or cluster.")
    ] = "scenario",
) -> None:
    """Print the JSON Schema of a kind of YAML file, for completion in an editor."""
    import json

    from mse.core.errors import unknown
    from mse.engine.job_script import QueueSpec
    from mse.scenario import json_schema

    makers = {
        "scenario": json_schema.scenario,
        "model": json_schema.model,
        "procedures": json_schema.procedures,
        "fit": _fit,
        "cluster": QueueSpec.model_json_schema,
    }
    if kind not in makers:
        raise unknown("kind of file", kind, makers, None)
    show(json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **makers[kind]()}, indent=1))
