"""A whole state-space fit: the estimates, the operating model, and the diagnostics."""

import itertools
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mse.core.arrays import Floats
from mse.core.errors import counted, option
from mse.core.progress import Progress
from mse.fitting.retrospective import Retrospective, require_half_left
from mse.fitting.state_space.estimates import Estimates
from mse.fitting.state_space.fitter import Fitter
from mse.fitting.state_space.load import Problem
from mse.fitting.state_space.refits import Refits, SelfTest
from mse.fitting.state_space.residuals import residual_table

_USUAL_PEELS = 5


@dataclass(frozen=True)
class Diagnostics:
    residuals: pd.DataFrame
    retrospective: Retrospective | None = None
    without_survey: dict[str, Floats] = field(default_factory=dict)  # (series, year)
    self_test: SelfTest | None = None


@dataclass(frozen=True)
class Plan:
    """The refits to make."""

    peels: int
    surveys: int
    self_test: int

    @classmethod
    def of(cls, problem: Problem, *, quick: bool, peels: int) -> "Plan":
        """`peels` is the option, which is 0 if it was not given."""
        spec, years, surveys = problem.spec.diagnostics, len(problem.model.years), len(problem.model.surveys)
        place = option("retrospective") if peels else spec.place("retrospective")
        if not (peels or quick):
            peels = min(_USUAL_PEELS, years // 4) if spec.retrospective is None else spec.retrospective
        require_half_left(peels, years, place)
        leaves_out = spec.leave_out_surveys and surveys > 1  # without its only survey, a fit tells nothing
        return cls(peels, 0, 0) if quick else cls(peels, surveys * leaves_out, spec.self_test)


def estimate(problem: Problem, progress: Progress) -> tuple[Fitter, Estimates]:
    model = problem.model
    size = (
        f"{counted(len(model.fixed_effects), 'parameter')} and {counted(int(np.prod(model.shape)), 'state')}"
    )
    progress.say(f"Compiling the likelihood, and estimating {size}.")
    fitter = Fitter(model, problem.data)
    return fitter, fitter.fit()


def diagnose(fitter: Fitter, fit: Estimates, plan: Plan, seed: int, progress: Progress) -> Diagnostics:
    """A fit that has not converged gets its residuals alone."""
    residuals, total, done = (
        residual_table(fit),
        plan.peels + plan.surveys + plan.self_test,
        itertools.count(1),
    )
    if not (fit.converged and total):
        return Diagnostics(residuals)
    progress.say(f"Making {counted(total, 'refit')} for the diagnostics.")
    refits = Refits(fitter, fit, lambda: progress.update(next(done), total))
    return Diagnostics(
        residuals,
        refits.retrospective(plan.peels) if plan.peels else None,
        refits.without_each_survey() if plan.surveys else {},
        refits.self_test(plan.self_test, np.random.default_rng([seed, 1])) if plan.self_test else None,
    )
