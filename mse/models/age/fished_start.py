"""The equilibrium under the fleets' `initial` fishing, from which a history may start."""

import numpy as np

from mse.core.arrays import Flags, Floats, dense, ratio
from mse.core.errors import InputError
from mse.models.age.parameters import Parameters
from mse.models.age.past_fishing import PastFishing, read_fishing
from mse.models.age.past_targets import targets_of
from mse.models.age.per_recruit import per_recruit, recruits_in
from mse.models.age.stock import Fishing, Stock
from mse.models.age.year.arguments import Targets

_MOST_PASSES, _TOLERANCE, _FIRST_RATE = 3000, 1e-12, 1e-12


def fished_start(parameters: Parameters, replicates: int) -> tuple[Floats, Floats] | None:
    """Its numbers and eggs, if any fleet has such fishing.

    From almost no fishing, the rates rise to the lowest that give the catches. A draw that has settled stays there.
    """
    conditions, given = parameters.history, parameters.initial_recruits
    if not any(fleet.initial for fleet in conditions.spec.fleets.values()):
        return None
    wanted, stock = _initial_targets(parameters), Stock(conditions, 1, replicates)
    has_catch = np.isfinite(wanted.catch) & (wanted.catch > 0)
    rates = np.where(np.isinf(wanted.catch), wanted.rate, _FIRST_RATE * has_catch) * np.ones(replicates)
    for _ in range(_MOST_PASSES):
        fishing = Fishing(wanted._replace(catch=np.full((1, 1, 1, 1), np.inf), rate=dense(rates)))
        steady = per_recruit(conditions, replicates, fishing)
        recruits = conditions.stock_recruit.equilibrium(steady.eggs).reshape(-1, 1, 1, 1)
        stock.numbers = numbers = steady.numbers * (recruits if given is None else given)
        stock.fish(0, recruits_in(numbers), fishing)
        out = stock.record.out
        rise = np.where(has_catch, ratio(wanted.catch, stock.record.towards(wanted, 0)), 1.0)
        moving = (np.abs(rise - 1) > _TOLERANCE).any(axis=(0, 1, 2))
        beyond = (recruits_in(numbers) == 0) | (rise == 0).any(axis=(0, 1, 2)) | out.shortfall[0].any(axis=0)
        if beyond.any():
            raise _unsustainable(parameters, beyond)
        if not moving.any():
            return numbers, stock.record.get("eggs", 0)
        rates = np.where(moving, rates * rise, rates)
    raise _unsustainable(parameters, moving)


def _initial_targets(parameters: Parameters) -> Targets:
    structure, fishing = parameters.structure, {}
    for name, fleet in parameters.specs.history.fleets.items():
        fishing[name] = PastFishing("f", np.zeros((1, 1, 1, 1)), structure.whole, np.zeros(0))
        if fleet.initial:
            fishing[name] = read_fishing(fleet.initial, fleet, structure, parameters.evaluator, ("draw",))
    return targets_of(parameters.history, fishing)[0]


def _unsustainable(parameters: Parameters, replicates: Flags) -> InputError:
    evaluator, fleets = parameters.evaluator, parameters.specs.history.fleets.values()
    assert evaluator.rows is not None
    which = f" in draw {evaluator.rows[replicates.argmax()] + 1}" if evaluator.axes.draws > 1 else ""
    cause = f"the stock cannot sustain this much fishing{which}, so it has no such equilibrium. Give less."
    return next(fleet for fleet in fleets if fleet.initial).error(cause, "initial")
