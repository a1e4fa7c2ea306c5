"""`mse.fit`"""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from mse.api import arguments, loading
from mse.api.arguments import Changes, FileName, Source
from mse.api.display import Tables
from mse.core.document import Section
from mse.core.formatting import status_label
from mse.core.inputs import InputLog, logging_inputs
from mse.core.progress import Progress, current_progress
from mse.fitting import NOT_CONVERGED, require_extra
from mse.fitting.checks import Check
from mse.fitting.fit_file import is_state_space, read_fit_file
from mse.fitting.folder import PAGE, check_target
from mse.fitting.retrospective import Retrospective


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
    negative_log_likelihood: float | None = None  # the marginal one of a state-space fit
    aic: float | None = None

    @property
    def converged(self) -> bool:
        return bool(self.checks["passed"].all())

    def table(self) -> pd.DataFrame:
        """Each single parameter and the last SSB, with their 95% intervals."""
        return self._estimates.copy()

    def _title(self) -> str:
        return f"{self.name}{status_label([self.status])}"


@arguments.explaining_flags
def fit(
    source: Source, out: FileName, *, quick: bool = False, retrospective: int = 0, set: Changes = None
) -> FittedModel:
    """Fit an age-structured model to data, and write it with its draws into the new folder `out`.

    `source` is a fit file or a dictionary with its keys. `quick` draws from the normal approximation in place of
    NUTS; for a state-space model, it leaves out the diagnostics that refit. `retrospective` also refits without the
    last 1 to so many years. A fit that has not converged does not raise: see `converged`. Every run that uses it will
    say so.
    """
    target, peels = arguments.path(out, "out"), arguments.whole(retrospective, "retrospective", 0)
    with logging_inputs() as log:
        written = read_fit_file(loading.document(source, "source"), loading.overrides(set))
        return (_state_space if is_state_space(written) else _bayesian)(written, target, log, quick, peels)


def _bayesian(written: Section, target: Path, log: InputLog, quick: bool, peels: int) -> FittedModel:
    require_extra()
    from mse.fitting.bayesian import diagnostic_tables, folder
    from mse.fitting.bayesian.fit import fit as fit_problem
    from mse.fitting.bayesian.problem import load_problem

    problem = load_problem(written)
    result = fit_problem(problem, _ready(target, log), quick=quick, peels=peels)
    folder.write_folder(result, target, log)
    return _fitted(
        diagnostic_tables.headline(result), problem.model.name, problem.status, target, result.checks,
        result.retrospective, log.warnings + [folder.QUICK] * bool(quick),
    )  # fmt: skip


def _state_space(written: Section, target: Path, log: InputLog, quick: bool, peels: int) -> FittedModel:
    from mse.fitting.state_space.analysis import Plan
    from mse.fitting.state_space.folder import fit_into, headline
    from mse.fitting.state_space.load import load_fit

    problem = load_fit(written)
    plan = Plan.of(problem, quick=quick, peels=peels)
    result, diagnostics = fit_into(target, problem, plan, log, _ready(target, log))
    spec, peeled = problem.spec, diagnostics.retrospective
    fitted = _fitted(headline(result), spec.name, spec.status, target, result.checks, peeled, log.warnings)
    return replace(fitted, negative_log_likelihood=result.negative_log_likelihood, aic=result.aic)


def _ready(target: Path, log: InputLog) -> Progress:
    """Say now what the user should not wait for."""
    check_target(target)
    progress = current_progress()
    for warning in log.warnings:
        progress.announce(f"Warning: {warning}")
    return progress


def _fitted(
    estimates: pd.DataFrame,
    name: str | None,
    status: str,
    target: Path,
    checks: list[Check],
    peeled: Retrospective | None,
    warnings: list[str],
) -> FittedModel:
    failures = "".join(f"\n  The {check}" for check in checks if not check.passed)
    rows = [(each.name, each.rule, each.value, each.passed) for each in checks]
    return FittedModel(
        estimates,
        name=name or "Fitted model",
        status=status,
        folder=target,
        page=target / PAGE,
        checks=pd.DataFrame(rows, columns=["check", "should_be", "value", "passed"]),
        mohns_rho=peeled.mohns_rhos if peeled else {},
        warnings=warnings + [NOT_CONVERGED + failures] * bool(failures),
    )
