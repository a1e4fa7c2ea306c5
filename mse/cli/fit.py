"""`mse fit`"""

import importlib.util
import sys
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from mse.cli.console import figure, note, show, show_table
from mse.core.errors import RunError, install_extra

if TYPE_CHECKING:
    from mse.fit.fitting import Fit


class _Progress:
    """One line that rewrites itself on a terminal, and a line for each tenth in a log."""

    def __init__(self) -> None:
        self._lock, self._shown, self._open = threading.Lock(), -1, False
        self._started = time.monotonic()

    def say(self, message: str) -> None:
        self.close()
        note(message)

    def update(self, done: int, total: int) -> None:
        terminal = sys.stderr.isatty()
        with self._lock:
            if (step := (100 if terminal else 10) * done // total) > self._shown:
                self._shown, self._open = step, terminal
                line = f"Drew {done:,} of {total:,} after {time.monotonic() - self._started:.0f} s"
                print("\r" * terminal + line, end="" if terminal else "\n", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._open:
            self._open = False
            note("")


def require_extra() -> None:
    if not all(map(importlib.util.find_spec, ("jax", "numpyro"))):
        raise RunError(f"mse fit needs JAX and NumPyro. {install_extra('fit')}")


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
    require_extra()
    from mse.core.inputs import logging_inputs
    from mse.fit import fitting, folder
    from mse.fit.problem import load_problem
    from mse.scenario.reading import parse_setting

    progress = _Progress()
    try:
        with logging_inputs() as log:
            problem = load_problem(path, map(parse_setting, settings or ()))
            folder.check_target(out)
            for warning in (early := list(log.warnings)):
                note(f"Warning: {warning}")
            result = fitting.fit(problem, progress, quick=quick, peels=retrospective)
        folder.write_folder(result, out, log)
    except KeyboardInterrupt:
        note("Interrupted. Nothing was written.")
        raise typer.Exit(130) from None
    finally:
        progress.close()
    _summarise(result)
    for warning in log.warnings[len(early) :] + [folder.QUICK] * quick:
        note(f"Warning: {warning}")
    show(f"Wrote {out}. The diagnostics are in {out / folder.PAGE}.")
    if result.failures:
        reasons = "".join(f"\n  The {check}" for check in result.failures)
        raise RunError(f"THE FIT HAS NOT CONVERGED, and every run that uses it will say so.{reasons}")


def _summarise(result: "Fit") -> None:
    import numpy as np

    from mse.fit.tables import INTERVAL

    problem = result.problem
    show(f"\n{problem.model.name or 'Fitted model'} ({problem.status})\n")
    single = {name: result.columns[name] for name in problem.parameters.free if name in problem.spec.priors}
    single[f"SSB in {problem.model.years.last}"] = result.draws.series["ssb"][:, -1]
    rows = [[name, *map(figure, np.quantile(each, list(INTERVAL.values())))] for name, each in single.items()]
    show_table(["quantity", "2.5%", "median", "97.5%"], rows)
    rows = [
        [each.name, each.rule, f"{each.value:.4g}", "passed" if each.passed else "FAILED"]
        for each in result.checks
    ]
    show_table(["check", "should be", "value", "result"], rows, labels=2)
    if peeled := result.retrospective:
        show("Mohn's rho: " + ", ".join(f"{name} {peeled.mohns_rho(name):+.3f}" for name in peeled.series))
