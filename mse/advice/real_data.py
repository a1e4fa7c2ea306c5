"""One procedure on one file of real data, in every area."""

import traceback

from mse.advice.observed import DataFile, Observed
from mse.advice.replay import LackingData, Step, first_observations, replay, working_fleets
from mse.core.errors import InputError, Place, RunError
from mse.models.protocol import OperatingModel
from mse.procedures import Procedure


class RealData:
    """Each area's observations up to the year before the advice."""

    def __init__(self, written: str, model: OperatingModel, procedure: Procedure, year: int | None) -> None:
        self._examples, self._procedure, self._lags = first_observations(model), procedure, model.outline.lags
        file = DataFile(written, self._examples, working_fleets(model), model.spec.units.biomass)
        first = self._examples[0].year
        if file.last_year + 1 < first:
            raise InputError(
                f"the data end in {file.last_year}, and the procedure starts in {first}.", file.place
            )
        if year is not None and not first <= year <= file.last_year + 1:
            raise InputError(f"these data allow advice for {first} to {file.last_year + 1}.", Place("--year"))
        last = file.last_year if year is None else year - 1
        self.areas: list[Observed] = [
            file.observed(each, procedure.in_area(each.area), last) for each in self._examples
        ]

    def advise(self, name: str) -> list[list[Step]]:
        """Each area's steps, from the procedure's first year."""
        try:
            pairs = zip(self.areas, self._examples, strict=True)
            return [replay(self._procedure, *pair, self._lags) for pair in pairs]
        except LackingData:
            raise
        except Exception:
            raise RunError(f"{name} failed.\n{traceback.format_exc()}") from None
