"""The `mse` command. Each command's file imports what it needs inside the function, so that `--help` is instant."""

import io
import sys
from typing import Annotated

import typer

import mse
from mse.cli import advise, check, fit, forecast, garbage, imports, init, refpoints, report, run, schema, tune
from mse.cli.console import complain
from mse.cli.supervisor import supervise

app = typer.Typer(
    help="Test rules for setting catch limits in a closed-loop simulation.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(init.init)
app.command()(run.run)
app.command()(report.report)
app.command()(check.check)
app.command()(refpoints.refpoints)
app.command()(tune.tune)
app.command()(advise.advise)
app.command()(forecast.forecast)
app.command()(fit.fit)
app.command()(fit.compare_fits)
app.command()(schema.schema)
app.add_typer(imports.app, name="import")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"fishery-mse {mse.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Exits with 2 for bad input and 1 for other failures. Without `arguments`, the process is ours."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # the console's encoding may lack a user's letters
    if arguments is not None:
        sys.exit(_command(arguments))
    with garbage.in_own_process():
        status = _command() if "--help" in sys.argv else supervise(_command)
    sys.exit(status)


def _command(arguments: list[str] | None = None) -> int:
    try:
        app(arguments, prog_name="mse")
    except SystemExit as stop:
        return int(stop.code or 0)
    except Exception as error:
        return complain(error)
    return 0
