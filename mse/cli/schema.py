"""`mse schema`"""

from typing import Annotated

import typer

import mse
from mse.cli.console import show


def schema(
    kind: Annotated[
        str, typer.Argument(metavar="[KIND]", help="scenario, model, procedures, fit or cluster.")
    ] = "scenario",
) -> None:
    """Print the JSON Schema of a kind of YAML file, for completion in an editor."""
    import json

    show(json.dumps(mse.schema(kind), indent=1))
