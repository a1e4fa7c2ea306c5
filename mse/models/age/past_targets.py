"""The fleets' targets in the years whose fishing is known."""

from collections.abc import Mapping

import numpy as np

from mse.core.arrays import Floats, dense
from mse.core.inputs import warn
from mse.models.age.conditions import Conditions
from mse.models.age.parameters import Parameters
from mse.models.age.past_fishing import PastFishing
from mse.models.age.structure import Regions, boundaries
from mse.models.age.year.arguments import Targets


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
    reach = np.flatnonzero(known.any(axis=0)).max(initial=-1) + 1
    return {
        name: each._replace(values=np.where(whole, values, np.nan)[..., :reach])
        for (name, each), values, whole in zip(past.items(), padded, known, strict=True)
    }
