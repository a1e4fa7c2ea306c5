"""`mse import KIND`"""

import inspect
import math
from pathlib import Path
from typing import Annotated, Any

import typer

import mse
from mse.cli.console import show, show_table, show_warnings
from mse.cli.progress import ConsoleProgress
from mse.core.formatting import decimals_for, figure
from mse.core.progress import showing

app = typer.Typer(
    help="Make a model folder and a starter scenario from an assessment's output, or a fit file from its input.",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Out = Annotated[Path, typer.Option(metavar="FOLDER", help="A new or empty folder.", show_default=False)]


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _given(text: str) -> Any:
    return _option("FILE|NUMBER", text)


BestFit = Annotated[bool, typer.Option("--best-fit", help="Leave out any draws.")]
NumbersScale = Annotated[float, _option("NUMBER", "Multiplies the numbers, to suit --units.")]
RecruitmentYears = Annotated[str | None, _option("FIRST-LAST", "Recruits to fit; by default, all.")]
_RECENT = "The projection uses the mean of this many last years"
BiasCorrection = Annotated[
    bool | None,
    typer.Option(
        "--bias-correction/--no-bias-correction",
        help="Whether random walks and process errors keep the mean, or the median.",
        show_default=False,
    ),
]
_CURVES = "hockey_stick, beverton_holt, ricker, mean, random_walk or resample"
_R_KINDS = {
    "sam": "Import a SAM fit, with draws from its covariance, or a folder of SAM's input files.",
    "wham": "Import a WHAM fit, with draws from its covariance.",
    "flr": "Import an FLStock, with its iterations as draws.",
    "asap": "Import the .rdat file of an ASAP run, or its .dat input file.",
    "bam": "Import the .rdat file of a run of the Beaufort Assessment Model.",
}
# The kinds that also take a program's input.
_SOURCES = {
    "sam": ("FILE|DIR", "An .RData or .rds file, or a folder of input files, or one .cfg file in it."),
    "asap": ("FILE", "An .rdat, .RData or .rds file, or an input file."),
}


@app.command()
def ss3(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The run's folder, which holds Report.sso.")],
    out: Out,
    best_fit: BestFit = False,
    draws: Annotated[
        int | None, _option("N", "Take this many draws: of the MCMC, or else from covar.sso.")
    ] = None,
) -> None:
    """Import a run of Stock Synthesis 3.24 or later, with its MCMC draws if it has them."""
    _import("ss3", source=folder, out=out, best_fit=best_fit, draws=draws)


def _r_file(
    source: Annotated[Path, typer.Argument(metavar="FILE", help="An .RData, .rds or .rdat file.")],
    out: Out,
    object: Annotated[str | None, _option("NAME", "The object to read, if the file has several.")] = None,
    indices: Annotated[Path | None, _option("FILE", "An R file with the stock's FLIndices.")] = None,
    draws: Annotated[int | None, _option("N", "The number of draws, if the source has uncertainty.")] = None,
    best_fit: BestFit = False,
    numbers_scale: NumbersScale = 1.0,
    units: Annotated[
        str | None, _option("TEXT", "The unit of numbers times weight; by default, the source's or t.")
    ] = None,
    recruitment: Annotated[str | None, _option("CURVE", f"In place of the source's: {_CURVES}.")] = None,
    recruitment_years: RecruitmentYears = None,
    recent_years: Annotated[int | None, _option("N", f"{_RECENT}: 3, or 1 for ASAP and BAM.")] = None,
    f_ages: Annotated[str | None, _option("FIRST-LAST", "Ages of mean F; by default, the source's.")] = None,
    processes: Annotated[
        list[str] | None,
        _option(
            "A,B", "To project: survival, selectivity, natural_mortality or none; by default, the source's."
        ),
    ] = None,
    bias_correction: BiasCorrection = None,
) -> None:
    """The arguments of the commands that read R files."""


def _add_r_command(kind: str, text: str) -> None:
    def command(**options: Any) -> None:
        _import(kind, **options)

    signature = inspect.signature(_r_file)
    own = [each for name, each in signature.parameters.items() if name != "indices" or kind == "flr"]
    if kind in _SOURCES:
        argument = typer.Argument(metavar=_SOURCES[kind][0], help=_SOURCES[kind][1])
        own[0] = own[0].replace(annotation=Annotated[Path, argument])
    command.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in own}
    app.command(kind, help=text)(command)


for _kind, _text in _R_KINDS.items():
    _add_r_command(_kind, _text)


@app.command()
def iscam(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The run's folder, which holds its .rep file.")
    ],
    out: Out,
    best_fit: BestFit = False,
) -> None:
    """Import an iSCAM run, with its MCMC draws if it has them."""
    _import("iscam", source=folder, out=out, best_fit=best_fit)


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
    numbers_scale: NumbersScale = 1.0,
    units: Annotated[str, _option("TEXT", "The unit of numbers times weight.")] = "t",
    ssb: Annotated[Path | None, _option("FILE", "The assessment's SSB by year, to check against.")] = None,
    surveys: Annotated[Path | None, _option("FILE", "An ICES survey (tuning) file.")] = None,
    recruitment: Annotated[str, _option("CURVE", f"{_CURVES}.")] = "hockey_stick",
    recruitment_years: RecruitmentYears = None,
    recent_years: Annotated[int, _option("N", f"{_RECENT}.")] = 3,
    f_ages: Annotated[str | None, _option("FIRST-LAST", "Ages of mean F; by default, the highest F.")] = None,
    processes: Annotated[
        list[str] | None,
        _option("A,B", "To project: survival (the default), selectivity, natural_mortality, or none."),
    ] = None,
    bias_correction: BiasCorrection = None,
    numbers_sd: Annotated[str | None, _given("SD of the last year's log numbers, by age.")] = None,
    numbers_correlation: Annotated[
        float | None, _option("NUMBER", "Of those, between adjacent ages.")
    ] = None,
) -> None:
    """Import tables by year and age, in CSV, Excel or Lowestoft files, as from a VPA."""
    _import("tables", **locals())


def _import(kind: str, **options: Any) -> None:
    with showing(ConsoleProgress()):
        imported = mse.import_model(kind, **options)
    show("\n".join([*imported.summary, ""]))
    for title, table in imported.table().groupby("against", sort=False):
        drawn, rows = bool(table["worst_draw"].notna().any()), []
        for _, label, ours, theirs, difference, worst in table.itertuples(index=False):
            decimals = decimals_for([ours], 6)
            shares = [_percent(difference, "+"), *[_percent(worst)] * drawn]
            rows.append([label, figure(ours, decimals), figure(theirs, decimals), *shares])
        show_table([str(title), "this model", "source", "difference", *["worst draw"] * drawn], rows)
    show_warnings(imported.warnings)
    fit = f"mse fit {imported.fit_file} --out {imported.folder / 'fitted'}"
    if imported.scenario is None:
        show(f"Wrote a fit file and its tables. Next: {fit}")
        return
    if imported.fit_file:
        show(f"Wrote a fit file too. To refit the assessment: {fit}")
    show(f"Wrote the model and a starter scenario. Next: mse run {imported.scenario}")


def _percent(share: float, sign: str = "") -> str:
    return "-" if math.isnan(share) else f"{share:{sign}.3%}"
