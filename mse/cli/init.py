"""`mse init`"""

from pathlib import Path
from typing import Annotated

import typer

from mse.cli.console import show

_EXAMPLES = "starter, halibut, halibut-fecundity, sablefish, cod-3ps, cod-5z, shrimp"


def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.")],
    example: Annotated[
        str,
        typer.Option(metavar="NAME", help=f"One of: {_EXAMPLES}."),
    ] = "starter",
) -> None:
    """Write a commented study that runs as it is."""
    from mse.scenario.examples import SCENARIO_FILE, write_example

    for path in write_example(example, folder):
        show(f"Wrote {folder / path}")
    show(f'\nRun it with: mse run "{folder / SCENARIO_FILE}"')
