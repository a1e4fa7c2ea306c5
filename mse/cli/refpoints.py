"""`mse refpoints`"""

from pathlib import Path
from typing import Annotated, Any

import typer

import mse
from mse.cli.console import Settings, Source, show, show_table, show_warnings
from mse.cli.progress import ConsoleProgress
from mse.core.errors import counted
from mse.core.formatting import decimals_for, figure, status_label
from mse.core.progress import showing

_Row = dict[Any, Any]  # of the table of reference points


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
        by_area = _by_area(found)
        moved = {row["reference_point"] for own in by_area.values() for row in own.values()}
        status, draws = status_label([found[0]["status"]]), counted(found[0]["draws"], "draw")
        show(f"{name}{status}: {draws}; biomass in {points.units[str(name)]}")
        rows = [
            [
                row["reference_point"]
                + f" (none in {counted(row['missing'], 'draw')})" * bool(row["missing"]),
                *(figure(row[key], decimals_for([row["median"]], 4)) for key in ("median", "lower", "upper")),
            ]
            for row in found
            if row["reference_point"] not in moved
        ]
        show_table(["reference point", "median", "2.5%", "97.5%"], rows)
        if by_area:
            _show_areas(by_area)
    show_warnings(points.warnings)


def _by_area(found: list[_Row]) -> dict[str, dict[str, _Row]]:
    """By point and area, those that every part of one stock has."""
    from mse.core.references import name_in
    from mse.metrics.area_references import parts_of_one_stock

    rows = {row["reference_point"]: row for row in found}
    areas = parts_of_one_stock(rows)
    return {
        name: {area: rows[name_in(name, area)] for area in areas}
        for name in rows
        if areas and all(name_in(name, area) in rows for area in areas)
    }


def _show_areas(by_area: dict[str, dict[str, _Row]]) -> None:
    show("Medians by area, when the whole stock is at each point. --out gives every draw's values.")
    rows = []
    for name, own in by_area.items():
        medians = [row["median"] for row in own.values()]
        rows.append([name, *(figure(median, decimals_for(medians, 4)) for median in medians)])
    show_table(["reference point", *next(iter(by_area.values()))], rows)
