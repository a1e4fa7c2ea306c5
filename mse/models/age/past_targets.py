"""The fleets' targets in the years whose fishing is known, and the fished equilibrium that may come before them."""

from collections.abc import Mapping

import numpy as np

from mse.core.arrays import Floats, dense
from mse.core.inputs import warn
from mse.models.age.conditions import Conditions
from mse.models.age.parameters import Parameters
from mse.models.age.past_fishing import PastFishing, read_fishing
from mse.models.age.per_recruit import per_recruit, recruits_in
from mse.models.age.stock import Fishing, Stock
from mse.models.age.structure import Regions, boundaries
from mse.models.age.year.arguments import Targets

_MOST_PASSES, _TOLERANCE = 3000, 1e-12


def targets_of(conditions: Conditions, fishing: Mapping[str, PastFishing]) -> list[Targets]:
    """For each year of their `values`, in the finest regions that any fleet's are given for."""
    structure, allocation = conditions.structure, conditions.allocation
    regions = max((each.regions for each in fishing.values()), key=len)
    values, spread = [], allocation.spread.copy()
    for fleet, (name, given) in enumerate(fishing.items()):
        by_season = given.values
        if len(by_season) < len(structure.seasons):
            by_season = by_season * allocation.seasons[:, fleet, None, :, None]
        values.append(_in_regions(by_season, given, regions, conditions, name))
        if len(given.regions) == len(structure.areas) > 1:
            spread[:, fleet] = spread[:, fleet] > 0
    stacked = np.stack(np.broadcast_arrays(*values), axis=2)
    kinds = np.array([each.kind for each in fishing.values()])
    is_rate = (kinds == "f")[:, None]
    # A rate that is given is the F, whatever the cap. A harvest rate must still leave some fish.
    capped = (kinds != "f") | (not conditions.continuous)
    common = (dense(spread[None]), kinds == "removals", capped)
    return [
        Targets(
            boundaries(regions),
            dense(np.where(is_rate, np.inf, year)),
            dense(np.where(is_rate, year, np.inf)),
            *common,
        )
        for year in np.moveaxis(stacked, -1, 0)
    ]


def _in_regions(
    values: Floats, given: PastFishing, regions: Regions, conditions: Conditions, name: str
) -> Floats:
    """From the fleet's own regions to these, which are at least as fine."""
    structure, fleet = conditions.structure, conditions.spec.fleets[name]
    finer = np.zeros((len(values), len(regions), *values.shape[2:]))
    for position, own in enumerate(given.regions.values()):
        fished = [
            region
            for region, areas in enumerate(regions.values())
            if areas[0] in own and structure.worked(fleet.areas, areas)
        ]
        if len(fished) > 1 and given.kind != "f" and np.nan_to_num(values[:, position]).any():
            raise fleet.error(
                "another fleet's catch is given by area, so this fleet's must be given in the same way."
            )
        finer[:, fished] = values[:, position, None]
    return finer


def check_spread(parameters: Parameters) -> None:
    """The projection does not take a fleet's pattern over the areas from the history, so the user must state it."""
    structure = parameters.structure
    for name, fleet in parameters.specs.projection.fleets.items():
        given = parameters.past_fishing[name]
        several = any(len(structure.worked(fleet.areas, areas)) > 1 for areas in structure.tac_areas.values())
        if several and len(given.regions) > len(structure.tac_areas) and not isinstance(fleet.areas, dict):
            raise fleet.error(
                "this fleet's history is by area. Say how hard it will fish each under a TAC, with relative values "
                f"such as areas: {{{', '.join(f'{area}: 1' for area in fleet.areas or structure.areas)}}}."
            )


def real_catches(parameters: Parameters) -> dict[str, PastFishing]:
    """With the years after the history as their `values`. A fleet's year is wholly known, or wholly NaN."""
    past, structure, spec = parameters.past_fishing, parameters.structure, parameters.specs.history
    years = max(each.later.shape[-1] for each in past.values())
    padded = [
        np.pad(each.later, [(0, 0)] * 3 + [(0, years - each.later.shape[-1])], constant_values=np.nan)
        for each in past.values()
    ]
    known = np.array([~np.isnan(each).any(axis=(0, 1, 2)) for each in padded])
    if max(len(each.regions) for each in past.values()) != len(structure.tac_areas):
        known &= known.all(axis=0)  # real and simulated catches would be for different areas
    for name, values, whole in zip(past, padded, known, strict=True):
        if parameters.evaluator.checking and (partly := ~whole & (values > 0).any(axis=(0, 1, 2))).any():
            warn(
                f"the catch of {name} in {spec.years.last + 1 + partly.argmax()} is simulated, since that year's "
                "real catches are not given for every fleet, season and area.",
                spec.place("history"),
            )
    return {
        name: each._replace(values=np.where(whole, values, np.nan))
        for (name, each), values, whole in zip(past.items(), padded, known, strict=True)
    }


def fished_start(parameters: Parameters, replicates: int) -> tuple[Floats, Floats] | None:
    """The numbers and eggs of the equilibrium under the fleets' `initial` fishing, if any has that."""
    conditions, structure = parameters.history, parameters.structure
    spec, curve = conditions.spec, conditions.stock_recruit
    if not (fleets := [fleet for fleet in spec.fleets.values() if fleet.initial]):
        return None
    idle = PastFishing("f", np.zeros((1, 1, 1, 1)), structure.whole, np.zeros(0))
    given = {
        name: read_fishing(fleet.initial, fleet, structure, parameters.evaluator, ("draw",))
        if fleet.initial
        else idle
        for name, fleet in spec.fleets.items()
    }
    [wanted], stock = targets_of(conditions, given), Stock(conditions, 1, replicates)
    is_rate, ones = np.isinf(wanted.catch), np.ones(replicates)
    # From no fishing, the rates rise to the lowest that give the catches. A draw that has settled stays there.
    rates = np.where(is_rate, wanted.rate, 1e-12 * (wanted.catch > 0)) * ones
    for _ in range(_MOST_PASSES):
        fishing = Fishing(wanted._replace(catch=np.full((1, 1, 1, 1), np.inf), rate=dense(rates)))
        steady, recruits = per_recruit(conditions, replicates, fishing), parameters.initial_recruits
        numbers = steady.numbers * (
            curve.equilibrium(steady.eggs).reshape(-1, 1, 1, 1) if recruits is None else recruits
        )
        stock.numbers = numbers
        stock.fish(0, recruits_in(numbers), fishing)
        out = stock.record.out
        by_area = (out.landings + out.dead_discards * wanted.counts_discards[:, None])[0]
        caught = np.add.reduceat(by_area, wanted.regions[:-1], axis=1)
        with np.errstate(all="ignore"):
            ratio = np.where(is_rate | (wanted.catch == 0), 1.0, wanted.catch / caught)
        moving = (np.abs(ratio - 1) > _TOLERANCE).any(axis=(0, 1, 2))
        failed = moving & ((caught == 0) & (ratio != 1) | (out.shortfall[0] > 0)[:, None].any(axis=0)).any(
            axis=(0, 1, 2)
        )
        if failed.any() or not moving.any():
            break
        rates = np.where(moving, rates * ratio, rates)
    if (lacking := moving | (recruits_in(numbers) == 0)).any():
        assert parameters.evaluator.rows is not None
        which = f" in draw {parameters.evaluator.rows[lacking.argmax()] + 1}" * (
            parameters.evaluator.axes.draws > 1
        )
        raise fleets[0].error(
            f"the stock cannot sustain this much fishing{which}, so it has no such equilibrium. Give less.",
            "initial",
        )
    return numbers, stock.record.get("eggs", 0)
