"""Where the recruits enter and where the fish move, for one season, area and growth group."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from mse.core.errors import Place
from mse.core.rules import check_share_total
from mse.models.age.spec import AgeSpec
from mse.models.quantities import Array, Evaluator
from mse.models.quantities.evaluator import BY_YEAR, DIMENSIONS, PROPORTION
from mse.models.quantities.parts import AREA, DIVISIONS, SEASON


@dataclass(frozen=True, eq=False)
class Distribution:
    """Arrays of (draw, year, sex, age), as in a `Schedule`."""

    recruits: Array  # the share of the year's
    leaving: dict[str, Array]  # the share of the survivors, by destination


def evaluate_distribution(spec: AgeSpec, evaluator: Evaluator) -> Distribution:
    share = evaluator.maths.xp.ones((1, 1, 1, 1))
    for position, division in enumerate(DIVISIONS):
        if owners := getattr(spec, key := f"{division}s"):
            # A share of each season's recruits may vary by season, but not by the area that it is the share of.
            outer = replace(evaluator, where=evaluator.where.without(*DIVISIONS[position:]))
            given = {name: each for name, each in owners.items() if each.recruits is not None}
            shares = {
                name: outer.get(each, "recruits", PROPORTION, by=BY_YEAR) for name, each in given.items()
            }
            if division == SEASON and not given:
                shares = {next(iter(owners)): share}
            whole = as_shares(shares, evaluator, spec.place(key), "the shares of the recruits")
            share = share * whole.get(evaluator.where.get(division)[0], 0.0)
    return Distribution(share, _leaving(spec, evaluator) if spec.movement else {})


def as_shares(values: Mapping[str, Array], evaluator: Evaluator, place: Place, what: str) -> dict[str, Array]:
    """Rescaled to sum to exactly 1."""
    total: Array = sum(values.values())
    if evaluator.checking:
        check_share_total(total.flat[np.abs(total - 1).argmax()], place, what)
    return {name: each / total for name, each in values.items()}


def _leaving(spec: AgeSpec, evaluator: Evaluator) -> dict[str, Array]:
    source = evaluator.where.get(AREA)[0]
    shares = {
        name: evaluator.checked(
            each, "the share", spec.place("movement", source, name), PROPORTION, DIMENSIONS
        )
        for name, each in (spec.movement or {}).get(source, {}).items()
    }
    if evaluator.checking and (most := np.max(sum(shares.values()))) > 1 + 1e-12:
        raise spec.error(
            f"the shares that leave {source} sum to {most:.6g}. Make them sum to at most 1.",
            "movement",
            source,
        )
    return shares
