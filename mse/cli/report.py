"""`mse report`"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import mse
from mse.cli.console import show, show_warnings
from mse.core.errors import Place

Language = Annotated[str, Option(metavar="en|fr", help="The report's language.")]


def report(
    folder: Annotated[Path, typer.Argument(metavar="RESULTS", help="A result folder.", show_default=False)],
    language: Annotated[
        str | None, Option(metavar="en|fr", help="By default, that of the last report.")
    ] = None,
    baseline: Annotated[
        str | None, Option(metavar="NAME", help="The procedure that the others are compared with.")
    ] = None,
    operating_model: Annotated[
        list[str] | None, Option(metavar="NAME", help="A model or set to feature; may be repeated.")
    ] = None,
    procedure: Annotated[
        list[str] | None, Option(metavar="NAME", help="A procedure to show in the figures; may be repeated.")
    ] = None,
    export: Annotated[
        list[str] | None,
        Option(metavar="FORMATS", help="Also write xlsx, docx, csv, md, tex, png, svg, pdf, or all."),
    ] = None,
    metrics: Annotated[
        Path | None, Option(metavar="FILE", help="Score again with this YAML file's metrics and objectives.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        Option(
            "--set", metavar="KEY=VALUE", help="Score again with a change, such as metrics.pLRP.below=6000."
        ),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="Write here, and leave RESULTS as it is.")] = None,
) -> None:
    """Write the report of a stored run again, without simulating."""
    from mse.cli.performance import show_results

    written = mse.Results(folder).report(
        out,
        language=language,
        baseline=baseline,
        operating_model=operating_model,
        procedure=procedure,
        export=export,
        metrics=metrics,
        set=settings,
    )
    if metrics or settings:
        show_results(written.results._stored)
    else:
        show_warnings(written.results._stored.file_warnings)
    show(f"Report: {Place(written.page)}")
    if written.exports:
        show(f"Exports: {Place(written.exports)}")
