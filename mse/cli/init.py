"""`mse init`"""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.console import show
from mse.cli.progress import ConsoleProgress
from mse.core.progress import showing

_EXAMPLES = "starter, halibut, halibut-fecundity, sablefish, cod-3ps, cod-5z, shrimp, input-controls"


def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    example: Annotated[
        str,
        typer.Option(metavar="NAME", help=f"One of: {_EXAMPLES}."),
    ] = "starter",
) -> None:
    """Write a commented study that runs as it is."""
    with showing(ConsoleProgress(), compiles=False):
        scenario = mse.init(folder, example=example)
    show(f'\nRun it with: mse run "{scenario}"')
