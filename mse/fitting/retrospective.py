"""Refits without the last years of data, and Mohn's rho."""

from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, counted, option
from mse.core.inputs import warn
from mse.fitting.convergence import check_mode
from mse.fitting.mode import Mode, find_mode
from mse.fitting.posterior import DIAGNOSED_SERIES, Posterior
from mse.fitting.problem import Problem


@dataclass(frozen=True)
class Retrospective:
    series: dict[str, Floats]  # (peel, year) at each mode, from the full fit on; NaN after a peel's last year
    converged: list[bool]  # by peel, from 1

    def mohns_rho(self, name: str) -> float:
        """The mean over peels of (its last year's value / the full fit's value in that year) - 1."""
        values = self.series[name]
        peels = np.arange(1, len(values))
        with np.errstate(all="ignore"):  # a year without catch has no exploitation rate to compare
            return float(np.mean(values[peels, -1 - peels] / values[0, -1 - peels] - 1))

    @property
    def mohns_rhos(self) -> dict[str, float]:
        return {name: self.mohns_rho(name) for name in self.series}


def check_peels(problem: Problem, peels: int) -> None:
    place, last = option("retrospective"), problem.model.years.last
    if not 0 <= peels <= (most := len(problem.model.years.values) // 2):
        raise InputError(f"give from 0 to {counted(most, 'year')}, which is half of the history.", place)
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
    if failed := [str(peel) for peel, good in enumerate(converged, 1) if not good]:
        warn(f"retrospective peel {', '.join(failed)} did not converge, so Mohn's rho is unreliable.")
    return Retrospective(series, converged)
