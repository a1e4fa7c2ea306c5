"""The posterior mode without the last years of data."""

import numpy as np

from mse.core.errors import InputError, option
from mse.core.inputs import warn
from mse.fitting.bayesian.convergence import check_mode
from mse.fitting.bayesian.mode import Mode, find_mode
from mse.fitting.bayesian.posterior import DIAGNOSED_SERIES, Posterior
from mse.fitting.bayesian.problem import Problem
from mse.fitting.retrospective import Retrospective, require_half_left


def check_peels(problem: Problem, peels: int) -> None:
    place, last = option("retrospective"), problem.model.years.last
    require_half_left(peels, len(problem.model.years.values), place)
    dated = [int(source.years.max()) for source in problem.sources if source.spec.weight]
    dated += [each.years.last for each in problem.spec.estimates.values() if each.years and each.weight]
    if peels and max(dated, default=last - peels) <= last - peels:
        raise InputError(f"there are no data after {last - peels} to leave out.", place)
    if peels and any(not each.years and each.weight for each in problem.spec.estimates.values()):
        warn("estimates without a year stay in every peel, so Mohn's rho understates the pattern.")


def retrospective(posterior: Posterior, mode: Mode, peels: int) -> Retrospective:
    modes, rows = [mode], []
    for peel in range(peels + 1):
        data = posterior.data._replace(last_year=np.array(posterior.data.last_year - peel))
        if peel:
            modes.append(find_mode(posterior.objective(data), [modes[-1].position]))
        rows.append(posterior.outcomes(modes[-1].position[None], data).series)
    series = {name: np.concatenate([row[name] for row in rows]) for name in DIAGNOSED_SERIES}
    for values in series.values():
        for peel in range(1, peels + 1):
            values[peel, -peel:] = np.nan
    names = posterior.problem.parameters.free
    converged = [all(check.passed for check in check_mode(each, names)) for each in modes[1:]]
    peeled = Retrospective(series, converged)
    peeled.warn_of_failures()
    return peeled
