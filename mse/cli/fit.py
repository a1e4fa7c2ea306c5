"""`mse fit`"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import mse
from mse.cli.console import note, show, show_table
from mse.cli.progress import ConsoleProgress
from mse.cli.supervisor import INTERRUPTED
from mse.core.errors import RunError
from mse.core.formatting import figure
from mse.core.progress import showing
from mse.fitting import NOT_CONVERGED


def fit(
    path: Annotated[Path, typer.Argument(metavar="FIT.yaml", help="The model, its priors and the data.")],
    out: Annotated[Path, Option(metavar="FOLDER", help="A new or empty folder for the fitted model.")],
    quick: Annotated[bool, Option("--quick", help="Draw from the normal approximation, not NUTS.")] = False,
    retrospective: Annotated[
        int, Option(metavar="YEARS", help="Also refit without the last 1 to YEARS years of data.")
    ] = 0,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Override a value, such as sampler.seed=2."),
    ] = None,
) -> None:
    """Fit an age-structured model to data, and write it with its posterior draws and diagnostics."""
    progress = ConsoleProgress("Drawing", "Drew {done:,} of {total:,} after {seconds:.0f} s", note)
    try:
        with showing(progress):
            fitted = mse.fit(path, out, quick=quick, retrospective=retrospective, set=settings)
    except KeyboardInterrupt:
        note("Interrupted. Nothing was written.")
        raise typer.Exit(INTERRUPTED) from None
    show(f"\n{fitted.name} ({fitted.status})\n")
    rows = [[name, *map(figure, interval)] for name, *interval in fitted.table().itertuples(index=False)]
    show_table(["quantity", "2.5%", "median", "97.5%"], rows)
    rows = [
        [name, rule, f"{value:.4g}", "passed" if passed else "FAILED"]
        for name, rule, value, passed in fitted.checks.itertuples(index=False)
    ]
    show_table(["check", "should be", "value", "result"], rows, labels=2)
    if fitted.mohns_rho:
        show("Mohn's rho: " + ", ".join(f"{name} {rho:+.3f}" for name, rho in fitted.mohns_rho.items()))
    failures = [text for text in fitted.warnings if text.startswith(NOT_CONVERGED)]
    for text in fitted.warnings:
        if text not in failures and f"Warning: {text}" not in progress.announced:
            note(f"Warning: {text}")
    show(f"Wrote {out}. The diagnostics are in {fitted.page}.")
    if failures:
        raise RunError(*failures)
