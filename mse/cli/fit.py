"""`mse fit` and `mse compare-fits`"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

import mse
from mse.cli.console import note, show, show_table, show_warnings
from mse.cli.progress import ConsoleProgress
from mse.cli.supervisor import INTERRUPTED
from mse.core.errors import RunError
from mse.core.formatting import figure, status_label
from mse.core.progress import showing
from mse.fitting import NOT_CONVERGED
from mse.scenario.examples import SCENARIO_FILE

_COMPARED = {
    "aic": "AIC", "delta_aic": "delta AIC", "rho_ssb": "rho SSB", "rho_f": "rho F", "rho_recruits": "rho recruits",
    "rho_z": "rho Z",
}  # fmt: skip


def fit(
    path: Annotated[Path, typer.Argument(metavar="FIT.yaml", help="The model and its data.")],
    out: Annotated[Path, Option(metavar="FOLDER", help="A new or empty folder for the fitted model.")],
    quick: Annotated[bool, Option("--quick", help="Skip NUTS, or a state-space model's refits.")] = False,
    retrospective: Annotated[
        int, Option(metavar="YEARS", help="Also refit without the last 1 to YEARS years of data.")
    ] = 0,
    settings: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="Override a value, such as sampler.seed=2."),
    ] = None,
) -> None:
    """Fit an age-structured model to data, and write it with its draws and diagnostics."""
    progress = ConsoleProgress("Fitting", "Done {done:,} of {total:,} after {seconds:.0f} s", note)
    try:
        with showing(progress):
            fitted = mse.fit(path, out, quick=quick, retrospective=retrospective, set=settings)
    except KeyboardInterrupt:
        note("Interrupted. Nothing was written.")
        raise typer.Exit(INTERRUPTED) from None
    show(f"\n{fitted.name} ({fitted.status})\n")
    rows = [[name, *map(figure, interval)] for name, *interval in fitted.table().itertuples(index=False)]
    show_table(["quantity", "2.5%", fitted.table().columns[2], "97.5%"], rows)
    rows = [
        [name, rule, f"{value:.4g}", "passed" if passed else "FAILED"]
        for name, rule, value, passed in fitted.checks.itertuples(index=False)
    ]
    show_table(["check", "should be", "value", "result"], rows, labels=2)
    if fitted.aic is not None:
        show(f"Negative log likelihood: {fitted.negative_log_likelihood:.4f}. AIC: {fitted.aic:.2f}.")
    if fitted.mohns_rho:
        show("Mohn's rho: " + ", ".join(f"{name} {rho:+.3f}" for name, rho in fitted.mohns_rho.items()))
    failures = [text for text in fitted.warnings if text.startswith(NOT_CONVERGED)]
    for text in fitted.warnings:
        if text not in failures and f"Warning: {text}" not in progress.announced:
            note(f"Warning: {text}")
    show(f"Wrote {out}. The diagnostics are in {fitted.page}.")
    if failures:
        raise RunError(*failures)
    if (scenario := out / SCENARIO_FILE).exists():
        show(f"Next: mse run {scenario}")


def compare_fits(
    folders: Annotated[list[Path], typer.Argument(metavar="FOLDER...", help="Those that mse fit wrote.")],
    out: Annotated[Path | None, Option(metavar="PAGE.html", help="Also write a page with a figure.")] = None,
) -> None:
    """Compare state-space fits by their AIC and Mohn's rho."""
    compared = mse.compare_fits(folders, out)
    rows = [
        [
            row["fit"] + status_label([row["status"]]) + " (NOT CONVERGED)" * (not row["converged"]),
            *(str(row[key]) for key in ("data", "parameters")),
            *(figure(row[key], 2) for key in _COMPARED),
        ]
        for row in compared.table().to_dict("records")
    ]
    show_table(["fit", "data", "parameters", *_COMPARED.values()], rows)
    show_warnings(compared.warnings)
    if out:
        show(f"Wrote {out}.")
