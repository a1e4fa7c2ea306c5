"""`mse.fit`"""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from mse.api import arguments, loading
from mse.api.arguments import Changes, FileName, Source
from mse.api.display import Tables
from mse.core.formatting import status_label
from mse.core.inputs import logging_inputs
from mse.core.progress import current_progress
from mse.fitting import NOT_CONVERGED, require_extra


@dataclass(frozen=True, repr=False, eq=False)
class FittedModel(Tables):
    """What `mse.fit` returns."""

    _estimates: pd.DataFrame
    name: str
    status: str
    folder: Path  # the operating model
    page: Path  # the diagnostics
    checks: pd.DataFrame  # of convergence
    mohns_rho: dict[str, float]  # by series; empty without a retrospective
    warnings: list[str]

    @property
    def converged(self) -> bool:
        return bool(self.checks["passed"].all())

    def table(self) -> pd.DataFrame:
        """The median and 95% interval of each single parameter, and of the last SSB."""
        return self._estimates.copy()

    def _title(self) -> str:
        return f"{self.name}{status_label([self.status])}"


@arguments.explaining_flags
def fit(
    source: Source, out: FileName, *, quick: bool = False, retrospective: int = 0, set: Changes = None
) -> FittedModel:
    """Fit an age-structured model to data, and write it with its posterior draws into the new folder `out`.

    `source` is a fit file or a dictionary with its keys. `quick` draws from the normal approximation in place of
    NUTS, and `retrospective` also refits without the last 1 to so many years. A fit that has not converged does not
    raise: see `converged`. Every run that uses it will say so.
    """
    require_extra()
    from mse.fitting import diagnostic_tables, folder
    from mse.fitting.fit import fit as fit_problem
    from mse.fitting.problem import load_problem

    target, progress = arguments.path(out, "out"), current_progress()
    peels = arguments.whole(retrospective, "retrospective", 0)
    with logging_inputs() as log:
        problem = load_problem(loading.document(source, "source"), loading.overrides(set))
        folder.check_target(target)
        for warning in log.warnings:
            progress.announce(f"Warning: {warning}")
        result = fit_problem(problem, progress, quick=quick, peels=peels)
    folder.write_folder(result, target, log)
    warnings = log.warnings + [folder.QUICK] * bool(quick)
    if result.failures:
        warnings.append(NOT_CONVERGED + "".join(f"\n  The {check}" for check in result.failures))
    checks = [(each.name, each.rule, each.value, each.passed) for each in result.checks]
    peeled = result.retrospective
    return FittedModel(
        diagnostic_tables.headline(result),
        name=problem.model.name or "Fitted model",
        status=problem.status,
        folder=target,
        page=target / folder.PAGE,
        checks=pd.DataFrame(checks, columns=["check", "should_be", "value", "passed"]),
        mohns_rho=peeled.mohns_rhos if peeled else {},
        warnings=warnings,
    )
