"""Published estimates: which quantities they can be of, and the model's value for each."""

from functools import cached_property

import numpy as np

from mse.core.errors import unknown
from mse.fitting.bayesian.dynamics import AT_MSY, at_msy
from mse.fitting.bayesian.spec import Estimate
from mse.fitting.bayesian.year import SERIES, State
from mse.fitting.jax_maths import Array, xp
from mse.models.age.parameters import Parameters
from mse.models.spec import require_in_history


def msy_points(parameters: Parameters) -> dict[str, str]:
    """Each reference point at MSY, with the series that it is the equilibrium value of."""
    surveys = parameters.specs.history.surveys
    return {"MSY": "", **AT_MSY, **{f"{name}_at_msy": f"vulnerable_{name}" for name in surveys}}


def check_estimate(name: str, estimate: Estimate, parameters: Parameters) -> None:
    model, of = parameters.specs.history, estimate.of or name
    yearly = [*SERIES, "natural_mortality", *(f"vulnerable_{survey}" for survey in model.surveys)]
    constant = ["B0", "R0", *msy_points(parameters)]
    if of not in yearly + constant:
        raise unknown("quantity", of, yearly + constant, estimate.place("of"))
    if of in yearly and estimate.years is None:
        raise estimate.error(f"say which year's {of} this is with 'years', or give [first, last] for a mean.")
    if of in constant and estimate.years:
        raise estimate.error(f"{of} does not belong to a year. Remove 'years'.", "years")
    require_in_history(estimate.years, model.years, estimate, "years")
    if estimate.sex != "all" and (of != "natural_mortality" or model.sexes is None):
        raise estimate.error("only the natural_mortality of a model with two sexes has a sex.", "sex")
    if of in msy_points(parameters) and model.recruitment.curve == "hockey_stick":
        raise estimate.error("the hockey stick's MSY lies on a corner, so it cannot be fitted. Remove this.")
    if of in msy_points(parameters) and model.recruitment.power is not None:
        raise estimate.error(
            f"the {model.recruitment.curve} curve's MSY can lie on the brink of collapse, so it cannot be fitted. "
            "Remove this."
        )


class ModelEstimates:
    """The model's side of the estimates. The equilibrium is solved only if one asks for it."""

    def __init__(self, parameters: Parameters, history: State) -> None:
        self._parameters, self._history = parameters, history

    @cached_property
    def _equilibrium(self) -> tuple[State, Array]:
        return at_msy(self._parameters)

    def point(self, of: str) -> Array:
        if of in ("B0", "R0"):
            return getattr(self._parameters.equilibrium.stock_recruit, of.lower())[0]
        state, msy = self._equilibrium
        return msy if of == "MSY" else state.series(msy_points(self._parameters)[of])[0]

    def estimated(self, name: str, estimate: Estimate) -> Array:
        of, model = estimate.of or name, self._parameters.specs.history
        if estimate.years is None:
            return self.point(of)
        if of == "natural_mortality":
            rates = xp.broadcast_to(self._history.natural, self._history.numbers.shape).mean(axis=2)
            series = (
                rates.mean(axis=1) if estimate.sex == "all" else rates[:, model.sex_names.index(estimate.sex)]
            )
        else:
            series = self._history.series(of)
        first, last = np.array(estimate.years) - model.years.first
        return series[first : last + 1].mean()
