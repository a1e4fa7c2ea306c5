"""The stock that one recruit a year makes under constant fishing."""

from dataclasses import replace

from mse.core.arrays import Floats, add_up
from mse.core.lanes import WIDTH
from mse.core.tiles import aligned
from mse.models.age.conditions import Conditions
from mse.models.age.recruitment import PerRecruit
from mse.models.age.stock import Fishing, Stock, no_fishing
from mse.models.age.year.cohort import follow_cohort


def settle(stock: Stock, fishing: Fishing) -> None:
    """Give `stock` those numbers, with the first age left to the recruits. The targets must be rates.

    The year is then linear, so one fish of each age is sent through it from each area, to see what is left.
    """
    areas = stock.tiled.shape[1]
    survivors = aligned(areas, *stock.tiled.shape)
    for area in range(areas):
        stock.tiled[...] = 0.0
        stock.tiled[:, area] = 1.0
        stock.fish(0, float(area == 0), fishing, ageing=False)
        survivors[area] = stock.tiled
    follow_cohort(survivors, stock.tiled, aligned(areas, areas, WIDTH), aligned(areas, WIDTH))


def per_recruit(conditions: Conditions, replicates: int, fishing: Fishing) -> PerRecruit:
    """In the first year of `conditions`."""
    stock = Stock(conditions, 1, replicates)
    settle(stock, fishing)
    numbers, groups = stock.numbers, len(conditions.structure.groups)
    numbers[..., 0] = 0.0
    for (_, area, group), each in conditions.distribution.items():
        numbers[:, area * groups + group, :, 0] += (each.recruits * conditions.sex_shares)[:, 0, :, 0]
    stock.fish(0, 1.0, fishing)
    measured = dict(zip(stock.record.measures, stock.record.out.measured[0], strict=True))
    biomass = measured["biomass"]
    if conditions.seasonal_biomass:
        lengths = enumerate(conditions.structure.lengths)
        biomass = add_up(length * measured[f"biomass in {season}"] for season, length in lengths)
    return PerRecruit(numbers, measured["ssb"], biomass, stock.record.get("eggs", 0))


def unfished_per_recruit(conditions: Conditions) -> PerRecruit:
    assert conditions.evaluator.rows is not None
    # The gear would only cost time.
    bare = replace(
        conditions,
        spec=conditions.spec.model_copy(update={"fleets": {}, "surveys": {}}),
        seasonal_biomass=True,
    )
    return per_recruit(bare, len(conditions.evaluator.rows), no_fishing(bare))


def recruits_in(numbers: Floats) -> Floats:
    """The sum of the first age of (replicate, area and growth group, sex, age)."""
    return add_up(numbers[..., 0].reshape(len(numbers), -1).T)
