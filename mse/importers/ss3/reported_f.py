"""An equilibrium's F, on the basis that a Stock Synthesis run reports."""

import numpy as np

from mse.core.arrays import Floats
from mse.models.age.conditions import Conditions
from mse.models.age.equilibrium import Equilibrium
from mse.models.age.per_recruit import settle
from mse.models.age.stock import Fishing, Stock, at_rates, counting
from mse.readers.ss3.benchmark import FBasis


def reported_f(conditions: Conditions, state: Equilibrium, basis: FBasis) -> float:
    """In the first draw."""
    spec, structure, rates = conditions.spec, conditions.structure, state.record.out.rates[0]
    if basis.kind == "sum":
        return float(rates[..., 0].max(axis=1).sum())

    def by_part(values: list[Floats]) -> Floats:
        """(season, area and growth group, sex, age)"""
        shape = (len(spec.sex_names), len(spec.ages.values))
        return np.reshape(
            [np.broadcast_to(each[0, 0], shape) for each in values], (len(structure.seasons), -1, *shape)
        )

    stock = Stock(counting(conditions, tuple(spec.fleets)), 1, rates.shape[-1])
    fishing = Fishing(at_rates(conditions, structure.each_area, rates))
    settle(stock, fishing)
    numbers, ages = stock.numbers[0].copy(), np.array(basis.ages) - spec.ages.first
    numbers[..., 0] = by_part(
        [each.recruits * conditions.sex_shares for each in conditions.distribution.values()]
    )[0, ..., 0]
    stock.fish(0, 1.0, fishing)
    schedules = conditions.schedules.values()
    if basis.kind == "numbers":
        return float(stock.record.get("removals", 0)[0] / numbers[..., ages].sum())
    if basis.kind == "biomass":
        biomass = numbers * by_part([each.weight for each in schedules])[0]
        return float(state.record.get("removals", 0)[0] / biomass[..., ages].sum())
    # F is the log of the survivors that M alone would leave over those that are left. The plus group has two ages.
    mortality = np.tensordot(structure.lengths, by_part([each.natural_mortality for each in schedules]), 1)
    unfished, left = (numbers * np.exp(-mortality)).sum(axis=(0, 1)), stock.numbers[0].sum(axis=(0, 1))[1:]
    unfished = np.append(unfished[:-2], unfished[-2:].sum())
    ages = ages.clip(0, len(left) - 1)
    if basis.kind == "weighted":
        return float(np.log(unfished[ages].sum() / left[ages].sum()))
    return float(np.log(unfished[ages] / left[ages]).mean())
