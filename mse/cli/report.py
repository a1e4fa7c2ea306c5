"""`mse report`"""

import re
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from mse.cli.console import show
from mse.core.errors import Place

Language = Annotated[str, Option(metavar="en|fr", help="The report's language.")]


def _last_language(folder: Path) -> str:
    from mse.engine.layout import REPORT

    page = (folder / REPORT).read_bytes() if (folder / REPORT).is_file() else b""
    return found[1].decode() if (found := re.search(rb'<html lang="(\w+)"', page)) else "en"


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
    from mse.engine.results import Results
    from mse.report.pack import Pack

    chosen = language or _last_language(folder)

    def pack(results: Results) -> Pack:
        return Pack(results, chosen, baseline, operating_model or (), procedure or (), export or ())

    results = Results(folder)
    ready = pack(results)  # a mistake in the options is found before anything changes
    if metrics or settings:
        from mse.cli.performance import show_results
        from mse.engine.rescoring import rescore
        from mse.scenario.reading import parse_setting

        results = rescore(folder, metrics, [parse_setting(text) for text in settings or ()], out)
        show_results(results)
        ready = pack(results)
        results._file_warnings.clear()  # they have been shown
    written = ready.write(out.resolve() if out else results.folder)
    for warning in results._file_warnings:
        show(f"Warning: {warning}")
    for kind, path in zip(("Report", "Exports"), written, strict=False):
        show(f"{kind}: {Place(path)}")
