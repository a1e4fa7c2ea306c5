"""Refits without the last years of data, and Mohn's rho."""

from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place, counted
from mse.core.inputs import warn


@dataclass(frozen=True)
class Retrospective:
    series: dict[str, Floats]  # (peel, year), from the full fit on; NaN after a peel's last year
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

    def warn_of_failures(self) -> None:
        if failed := [str(peel) for peel, good in enumerate(self.converged, 1) if not good]:
            warn(f"retrospective peel {', '.join(failed)} did not converge, so Mohn's rho is unreliable.")


def require_half_left(peels: int, years: int, place: Place) -> None:
    if not 0 <= peels <= years // 2:
        raise InputError(
            f"give from 0 to {counted(years // 2, 'year')}, which is half of the history.", place
        )
