"""`mse import ss3` and `mse import tables`"""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mse.cli.console import decimals_for, figure, show, show_table

if TYPE_CHECKING:
    from mse.core.spec import Span
    from mse.importers.folder import Imported

app = typer.Typer(
    help="Make a model folder and a starter scenario from an assessment's output.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Out = Annotated[Path, typer.Option(metavar="FOLDER", help="A new or empty folder.", show_default=False)]


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _given(text: str) -> Any:
    return _option("FILE|NUMBER", text)


@app.command()
def ss3(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The run's folder, which holds Report.sso.")],
    out: Out,
    best_fit: Annotated[bool, typer.Option("--best-fit", help="Leave out any MCMC draws.")] = False,
) -> None:
    """Import a Stock Synthesis 3.24 or 3.30 run, with its MCMC draws if it has them."""
    from mse.importers.ss3 import import_ss3

    _carry_out(lambda: import_ss3(folder, out, best_fit=best_fit))


@app.command()
def tables(
    numbers: Annotated[Path, _option("FILE", "Numbers at the start of each year.")],
    f: Annotated[Path, _option("FILE", "Fishing mortality, of landings and discards together.")],
    m: Annotated[str, _given("Natural mortality.")],
    weight: Annotated[str, _given("Weight in the stock.")],
    maturity: Annotated[str, _given("Proportion mature.")],
    out: Out,
    catch_weight: Annotated[str | None, _given("Weight in the catch; by default, the stock's.")] = None,
    landed_fraction: Annotated[str | None, _given("Share of the catch in numbers that is landed.")] = None,
    landings_weight: Annotated[str | None, _given("Weight of landed fish.")] = None,
    discard_weight: Annotated[str | None, _given("Weight of discarded fish.")] = None,
    spawning_time: Annotated[str, _given("Share of M before spawning.")] = "0",
    spawning_time_fishing: Annotated[str | None, _given("Share of F before it; by default, as M.")] = None,
    numbers_scale: Annotated[float, _option("NUMBER", "Multiplies the numbers, to suit --units.")] = 1.0,
    units: Annotated[str, _option("TEXT", "The unit of numbers times weight.")] = "t",
    ssb: Annotated[Path | None, _option("FILE", "The assessment's SSB by year, to check against.")] = None,
    surveys: Annotated[Path | None, _option("FILE", "An ICES survey (tuning) file.")] = None,
    recruitment: Annotated[
        str, _option("CURVE", "hockey_stick, beverton_holt, ricker, mean, random_walk or resample.")
    ] = "hockey_stick",
    recruitment_years: Annotated[
        str | None, _option("FIRST-LAST", "Recruits to fit; by default, all.")
    ] = None,
    recent_years: Annotated[int, _option("N", "The projection uses the mean of this many last years.")] = 3,
    f_ages: Annotated[str | None, _option("FIRST-LAST", "Ages of mean F; by default, the highest F.")] = None,
    processes: Annotated[
        list[str] | None,
        _option("A,B", "To project: survival (the default), selectivity, natural_mortality, or none."),
    ] = None,
    bias_correction: Annotated[
        bool | None,
        typer.Option(
            "--bias-correction/--no-bias-correction",
            help="Whether random walks and process errors keep the mean, or the median.",
            show_default=False,
        ),
    ] = None,
    numbers_sd: Annotated[str | None, _given("SD of the last year's log numbers, by age.")] = None,
    numbers_correlation: Annotated[
        float | None, _option("NUMBER", "Of those, between adjacent ages.")
    ] = None,
) -> None:
    """Import tables by year and age, in CSV, Excel or Lowestoft files, as from SAM, WHAM or a VPA."""
    from mse.importers.assessed import Tables
    from mse.importers.tables import Choices, import_tables

    given = Tables(
        numbers=numbers,
        f=f,
        m=m,
        weight=weight,
        maturity=maturity,
        catch_weight=catch_weight,
        landed_fraction=landed_fraction,
        landings_weight=landings_weight,
        discard_weight=discard_weight,
        spawning_time=spawning_time,
        spawning_time_fishing=spawning_time_fishing,
        numbers_scale=numbers_scale,
    )
    choices = Choices(
        recruitment=recruitment,
        recruitment_years=_span(recruitment_years, "--recruitment-years"),
        recent_years=recent_years,
        f_ages=_span(f_ages, "--f-ages"),
        units=units,
        ssb=ssb,
        surveys=surveys,
        processes=None if processes is None else _processes(processes),
        bias_correction=bias_correction,
        numbers_sd=numbers_sd,
        numbers_correlation=numbers_correlation,
    )
    _carry_out(lambda: import_tables(given, out, choices))


def _processes(written: list[str]) -> tuple[str, ...]:
    from mse.core.errors import InputError, Place

    names = dict.fromkeys(re.findall(r"[^\s,]+", ",".join(written)))
    if "none" in names and len(names) > 1:
        raise InputError("'none' cannot stand beside a process. Remove one.", Place("--processes"))
    return tuple(name for name in names if name != "none")


def _span(text: str | None, flag: str) -> "Span | None":
    from mse.core.errors import InputError, Place
    from mse.core.spec import Span

    if text is None:
        return None
    match = re.fullmatch(r"([0-9]{1,4}) *[-–:] *([0-9]{1,4})", text.strip())
    if not match or int(match[1]) > int(match[2]):
        raise InputError("write the first and the last, such as 2-4 or 1990-2020.", Place(flag))
    return Span(int(match[1]), int(match[2]))


def _carry_out(work: "Callable[[], Imported]") -> None:
    from mse.cli.progress import ConsoleProgress
    from mse.core.inputs import logging_inputs
    from mse.engine.progress import announcing_compilation
    from mse.importers.folder import SCENARIO_FILE

    with logging_inputs() as log, announcing_compilation(ConsoleProgress()):
        imported = work()
    show("\n".join([*imported.summary, ""]))
    for title, comparisons in imported.comparisons.items():
        drawn = any(each.worst is not None for each in comparisons)
        rows = []
        for each in comparisons:
            decimals = decimals_for([each.ours], 6)
            theirs = (
                ["-", "-"]
                if each.theirs is None
                else [figure(each.theirs, decimals), f"{each.difference:+.3%}"]
            )
            worst = ["-" if each.worst is None else f"{each.worst:.3%}"] * drawn
            rows.append([each.label, figure(each.ours, decimals), *theirs, *worst])
        show_table([title, "this model", "source", "difference", *["worst draw"] * drawn], rows)
    for warning in log.warnings:
        show(f"Warning: {warning}")
    show(f"Wrote the model and a starter scenario. Next: mse run {imported.folder / SCENARIO_FILE}")
