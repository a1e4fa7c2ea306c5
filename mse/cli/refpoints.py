"""`mse refpoints`"""

from pathlib import Path
from typing import Annotated

import typer

import mse
from mse.cli.console import Settings, Source, show, show_table, show_warnings
from mse.cli.progress import ConsoleProgress
from mse.core.errors import counted
from mse.core.formatting import decimals_for, figure, status_label
from mse.core.progress import showing


def refpoints(
    source: Source,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write every draw's values as CSV.")
    ] = None,
    settings: Settings = None,
) -> None:
    """Give each operating model's reference points, with posterior intervals."""
    with showing(ConsoleProgress()):
        points = mse.reference_points(source, out, set=settings)
    for name, table in points.table().groupby("operating_model", sort=False):
        found = table.to_dict("records")
        status, draws = status_label([found[0]["status"]]), counted(found[0]["draws"], "draw")
        show(f"{name}{status}: {draws}; biomass in {points.units[str(name)]}")
        rows = [
            [
                row["reference_point"]
                + f" (none in {counted(row['missing'], 'draw')})" * bool(row["missing"]),
                *(figure(row[key], decimals_for([row["median"]], 4)) for key in ("median", "lower", "upper")),
            ]
            for row in found
        ]
        show_table(["reference point", "median", "2.5%", "97.5%"], rows)
    show_warnings(points.warnings)
