"""`mse forecast`"""

import math
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any

import typer

import mse
from mse.cli.console import Settings, Source, show, show_table, show_warnings
from mse.cli.progress import ConsoleProgress
from mse.core.errors import counted
from mse.core.formatting import decimals_for, figure, status_label
from mse.core.progress import showing


def _count(text: str) -> Any:
    return typer.Option(metavar="N", help=text)


def forecast(
    source: Source,
    catch: Annotated[
        list[float] | None, typer.Option(metavar="AMOUNT", help="A further TAC to try. May be repeated.")
    ] = None,
    years: Annotated[int, _count("Years of advice.")] = 1,
    interim_years: Annotated[
        int | None,
        _count("Years between the history and the advice; by default, 1 or those with real catches."),
    ] = None,
    interim_catch: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="Their TAC; by default, the last year's catch.")
    ] = None,
    recent_years: Annotated[
        int | None,
        _count("Recent F is the mean of this many last years; by default, 3."),
    ] = None,
    replicates: Annotated[int, _count("Instead of the scenario's.")] = 1000,
    seed: Annotated[int | None, _count("By default the scenario's, or 1.")] = None,
    deterministic: Annotated[
        bool, typer.Option("--deterministic", help="Set every random multiplier to 1.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the table as CSV.")] = None,
    settings: Settings = None,
) -> None:
    """Forecast the next years under no fishing, recent F, the last TAC and other TACs, with the risk of decline."""
    with showing(ConsoleProgress()):
        result = mse.forecast(
            source,
            out,
            catch=catch,
            years=years,
            interim_years=interim_years,
            interim_catch=interim_catch,
            recent_years=recent_years,
            replicates=replicates,
            seed=seed,
            deterministic=deterministic,
            set=settings,
        )
    every: Any = result.table().itertuples(index=False)
    for (name, status, area), rows in groupby(every, lambda row: row[:3]):
        show(f"{name}{f', {area}' if area else ''}{status_label([status])}; biomass in {result.units[name]}")
        _show_rows(list(rows))
    show(
        f"Medians of {counted(replicates, 'replicate')}{', without random errors' * result.deterministic}. "
        "'SSB left' is what the year's catch leaves. Change and decline are from the SSB before the first advised "
        "catch; if fish spawn after fishing has begun, that SSB is taken at recent F."
    )
    show_warnings(result.warnings)


def _show_rows(rows: list[Any]) -> None:
    def amounts(name: str) -> list[str]:
        values = [getattr(row, name) for row in rows]
        return [figure(value, decimals_for(values)) for value in values]

    if not math.isnan(interim := rows[0].interim_tac):
        show(
            f"Before {rows[0].year}, a TAC of {figure(interim)} is assumed in each year whose catch is not known."
        )
    columns = {
        "option": [row.option for row in rows],
        "year": [str(row.year) for row in rows],
        "TAC": amounts("tac") if not math.isnan(rows[0].tac) else None,
        "managed area": amounts("managed_tac") if not math.isnan(rows[0].managed_tac) else None,
        "landings": amounts("landings"),
        "dead discards": amounts("dead_discards") if any(row.dead_discards for row in rows) else None,
        "F": amounts("f"),
        "SSB left": amounts("ssb"),
        "5%": amounts("ssb_5"),
        "95%": amounts("ssb_95"),
        "change": ["-" if math.isnan(row.ssb_change) else f"{row.ssb_change:+z.1%}" for row in rows],
        "risk of decline": [figure(row.risk_of_decline, 3) for row in rows],
        "SE": [figure(row.risk_se, 3) for row in rows],
    }
    if any(row.risk_of_shortfall for row in rows):
        columns["risk of shortfall"] = [f"{row.risk_of_shortfall:.3f}" for row in rows]
    shown = {header: cells for header, cells in columns.items() if cells}
    show_table(list(shown), list(zip(*shown.values(), strict=True)), labels=2)
