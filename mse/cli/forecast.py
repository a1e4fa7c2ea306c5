"""`mse forecast`"""

import math
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mse.cli.console import Settings, decimals_for, figure, show, show_table, status_label
from mse.cli.refpoints import Source, check_output, load_models, write_output
from mse.core import limits
from mse.core.errors import InputError, Place, counted

if TYPE_CHECKING:
    from mse.forecast import Row

_MOST_YEARS = 20
_MOST_REPLICATES = limits.REPLICATES // 100  # all are held in memory


def _count(least: int, most: int, text: str) -> Any:
    return typer.Option(metavar="N", min=least, max=most, help=text)


def forecast(
    source: Source,
    catch: Annotated[
        list[float] | None, typer.Option(metavar="AMOUNT", help="A further TAC to try. May be repeated.")
    ] = None,
    years: Annotated[int, _count(1, _MOST_YEARS, "Years of advice.")] = 1,
    interim_years: Annotated[
        int | None,
        _count(
            0,
            _MOST_YEARS,
            "Years between the history and the advice; by default, 1 or those with real catches.",
        ),
    ] = None,
    interim_catch: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="Their TAC; by default, the last year's catch.")
    ] = None,
    recent_years: Annotated[
        int | None, _count(1, limits.YEARS, "Recent F is the mean of this many last years; by default, 3.")
    ] = None,
    replicates: Annotated[int, _count(1, _MOST_REPLICATES, "Instead of the scenario's.")] = 1000,
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="By default the scenario's, or 1.")
    ] = None,
    deterministic: Annotated[
        bool, typer.Option("--deterministic", help="Set every random multiplier to 1.")
    ] = False,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the table as CSV.")] = None,
    settings: Settings = None,
) -> None:
    """Forecast the next years under no fishing, recent F, the last TAC and other TACs, with the risk of decline."""
    from mse import forecast as forecasting
    from mse.cli.progress import ConsoleProgress
    from mse.core.inputs import logging_inputs
    from mse.engine.progress import announcing_compilation

    for flag, amount in [
        ("--interim-catch", interim_catch or 0),
        *(("--catch", each) for each in catch or ()),
    ]:
        if not 0 <= amount < math.inf:
            raise InputError(f"give an amount of 0 or more, not {amount:g}.", Place(flag))
    if interim_catch is not None and interim_years == 0:
        raise InputError(
            "there are no interim years to take it in. Remove one option.", Place("--interim-catch")
        )
    with logging_inputs() as log, announcing_compilation(ConsoleProgress()):
        models, projection = load_models(source, settings, replicates)
        seed = projection.seed if seed is None else seed
        deterministic |= projection.deterministic
        check_output(out, log)
        tables = {}
        for name, model in models.items():
            recent = recent_years or min(3, len(model.outline.years.values))
            interim = max(1, model.outline.real_catch_years + (interim_catch is not None))
            interim = interim if interim_years is None else interim_years
            chosen = (years, interim, interim_catch, recent, replicates, seed, deterministic)
            tables[name] = forecasting.forecast(
                model, forecasting.Request(tuple(catch or ()), *chosen, projection.draws)
            )
    for name, model in models.items():
        status = status_label([model.spec.status])
        for area, rows in groupby(tables[name], lambda row: row.area):
            show(f"{name}{f', {area}' if area else ''}{status}; biomass in {model.spec.units.biomass}")
            _show_rows(list(rows))
    show(
        f"Medians of {counted(replicates, 'replicate')}{', without random errors' * deterministic}. 'SSB left' "
        "is what the year's catch leaves. Change and decline are from the SSB before the first advised catch; "
        "if fish spawn after fishing has begun, that SSB is taken at recent F."
    )
    for warning in log.warnings:
        show(f"Warning: {warning}")
    if out:
        table = ((name, models[name].spec.status, *row) for name, rows in tables.items() for row in rows)
        write_output(out, ("operating_model", "status", *forecasting.Row._fields), table)


def _show_rows(rows: "list[Row]") -> None:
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
        "TAC": amounts("tac"),
        "managed area": amounts("managed_tac") if not math.isnan(rows[0].managed_tac) else None,
        "landings": amounts("landings"),
        "dead discards": amounts("dead_discards") if any(row.dead_discards for row in rows) else None,
        "F": amounts("f"),
        "SSB left": amounts("ssb"),
        "5%": amounts("ssb_5"),
        "95%": amounts("ssb_95"),
        "change": ["-" if math.isnan(row.ssb_change) else f"{row.ssb_change:+z.1%}" for row in rows],
        "risk of decline": [f"{row.risk_of_decline:.3f}" for row in rows],
        "SE": [f"{row.risk_se:.3f}" for row in rows],
    }
    if any(row.risk_of_shortfall for row in rows):
        columns["risk of shortfall"] = [f"{row.risk_of_shortfall:.3f}" for row in rows]
    shown = {header: cells for header, cells in columns.items() if cells}
    show_table(list(shown), list(zip(*shown.values(), strict=True)), labels=2)
