"""Small tables of a model, for the report."""

from collections.abc import Mapping

import numpy as np

from mse.core.arrays import add_up
from mse.core.rules import FishingRules
from mse.models.age.equilibrium import Equilibria
from mse.models.age.parameters import Parameters
from mse.models.protocol import Columns


def describe(parameters: Parameters, count: int, rules: Mapping[str, FishingRules]) -> dict[str, Columns]:
    """Medians over the first `count` draws."""
    states, conditions = Equilibria(parameters).yield_curve(), parameters.projection
    curve: Columns = {
        name: [float(np.median(getattr(state, name)[:count])) for state in states]
        for name in ("f", "ssb", "catch")
    }
    tables, schedules = {"yield_curve": curve}, set(conditions.schedules.values())
    own = [
        name
        for name, each in rules.items()
        if not all(
            np.allclose(schedule.legal_weight(each.in_area(area)), schedule.legal_weight(), 1e-6, 0)
            for schedule in schedules
            for area in parameters.structure.tac_areas
        )
    ]
    if own:
        tables["own_legal_size"] = {"procedure": own}
    rows = _release(parameters, count, rules)
    if any(row[-1] for row in rows):
        names = ("procedure", "fleet", "sex", "age", "probability")
        tables["release"] = dict(zip(names, map(list, zip(*rows, strict=True)), strict=True))
    return tables


def _release(
    parameters: Parameters, count: int, rules: Mapping[str, FishingRules]
) -> list[tuple[str, str, str, int, float]]:
    """Of the fleet with the largest share, in its main season and area. Growth groups count as they recruit."""
    conditions, structure, rows = parameters.projection, parameters.structure, []
    spec, position = conditions.spec, int(conditions.shares.mean(axis=(0, 2)).argmax())
    season, area = (int(each[:, position].mean(axis=1).argmax()) for each in conditions.allocation)
    fleet, tac_area = list(spec.fleets)[position], list(structure.tac_areas)[structure.tac_area_of(area)]
    groups = [
        (each.recruits, conditions.schedules[season, area, at[2]])
        for at, each in conditions.distribution.items()
    ]
    for name, each in rules.items():
        own = each.in_area(tac_area).for_fleet(fleet)
        released = add_up(share * (1 - schedule.kept(fleet, own)) for share, schedule in groups)
        released = np.median(released[:count, 0], axis=0) * np.ones(
            (len(spec.sex_names), len(spec.ages.values))
        )
        for sex, values in zip(spec.sex_names, released, strict=True):
            rows += [
                (name, fleet, sex, *pair) for pair in zip(spec.ages.values, values.tolist(), strict=True)
            ]
    return rows
