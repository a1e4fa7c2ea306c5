"""A period's conditions in the form that the compiled year reads."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.rules import SizeRules
from mse.core.tiles import Packed, pack
from mse.models.age.conditions import Conditions, Rules
from mse.models.age.schedule import PerFishCaught, Schedule
from mse.models.age.year.arguments import BARANOV, POPE, PULSE, Biology, Fleets, Measures

_EQUATIONS = {"pulse": PULSE, "pope": POPE, "baranov": BARANOV}
_ZERO, _ONE = np.zeros((1, 1, 1, 1)), np.ones((1, 1, 1, 1))


class _Measure(NamedTuple):
    """A sum over the fish that are alive at one time of one season."""

    season: int
    weight: Callable[[Schedule, int], Floats]  # of one fish, given its area
    timing: Callable[[Schedule], tuple[Floats, Floats]]  # the shares of the season's M and F that come before


def measured(conditions: Conditions) -> dict[str, int]:
    """The position of each measure. Without an exponent there are no `eggs`: they are the SSB."""
    if "measured" not in conditions.packed:
        conditions.packed["measured"] = {
            name: position for position, name in enumerate(_measures(conditions, ()))
        }
    positions: dict[str, int] = conditions.packed["measured"]
    return positions


def pack_year(conditions: Conditions, rules: Rules) -> tuple[Biology, Fleets, Measures]:
    """Each set of size rules is packed once, and what does not depend on them only once in all."""
    known, key = conditions.packed, tuple(each and each.signature for each in rules)
    if "common" not in known:
        selectivity = _by_fleet(conditions, lambda schedule, fleet, _: schedule.fleets[fleet].selectivity)
        known["common"] = _biology(conditions), selectivity, _times_of_measures(conditions)
    if key not in known:
        biology, selectivity, measures = known["common"]
        own = list(_measures(conditions, rules).values())
        weights = _by_measure(conditions, own, lambda measure, schedule, area: measure.weight(schedule, area))
        known[key] = biology, _fleets(conditions, selectivity, rules), measures._replace(weight=weights)
    arguments: tuple[Biology, Fleets, Measures] = known[key]
    return arguments


def _biology(conditions: Conditions) -> Biology:
    structure, schedules, sexes = conditions.structure, conditions.schedules, len(conditions.spec.sex_names)
    seasons, _, groups = shape = structure.shape
    mortality = cache(lambda schedule, length: _scaled(schedule.natural_mortality, np.array([length])))
    half_survival = cache(lambda schedule, length: np.exp(-0.5 * mortality(schedule, length)))
    routes = [
        (structure.areas.index(source), destination)
        for source, destinations in (conditions.spec.movement or {}).items()
        for destination in destinations
    ]

    def leaving(season: int, route: int, group: int) -> Floats:
        source, destination = routes[route]
        return np.asarray(conditions.distribution[season, source, group].leaving[destination])

    return Biology(
        seasons=seasons,
        recruit_shares=pack(
            shape, sexes, lambda *at: conditions.distribution[at].recruits * conditions.sex_shares
        ),
        natural_mortality=pack(shape, sexes, lambda *at: mortality(schedules[at], structure.lengths[at[0]])),
        half_survival=pack(shape, sexes, lambda *at: half_survival(schedules[at], structure.lengths[at[0]])),
        routes=np.array([(source, structure.areas.index(to)) for source, to in routes], np.int64).reshape(
            -1, 2
        ),
        movement=pack((seasons, len(routes), groups), sexes, leaving),
    )


def _fleets(conditions: Conditions, selectivity: Packed, rules: Rules) -> Fleets:
    def rules_of(fleet: str, tac_area: int) -> SizeRules | None:
        own = rules[tac_area] if rules else None
        return own and own.for_fleet(fleet)

    @cache
    def caught(schedule: Schedule, fleet: str, tac_area: int) -> PerFishCaught:
        return schedule.per_fish_caught(fleet, rules_of(fleet, tac_area))

    full = conditions.full_selection
    released = [
        gear.release_deaths for each in conditions.schedules.values() for gear in each.fleets.values()
    ]
    if any(len(deaths) > 1 or deaths.max() > 1 for deaths in released):
        full = conditions.highest(
            lambda schedule, fleet, area: schedule.peak_effect(fleet, rules_of(fleet, area))
        )
    return Fleets(
        equation=_EQUATIONS[conditions.spec.fishing.equation],
        cap=float(conditions.spec.fishing.cap),
        selectivity=selectivity,
        landed=_by_fleet(conditions, lambda *where: caught(*where).landed),
        discarded=_by_fleet(conditions, lambda *where: caught(*where).discarded),
        removed=_by_fleet(conditions, cache(lambda *where: caught(*where).landed + caught(*where).discarded)),
        deaths=_by_fleet(conditions, lambda *where: caught(*where).deaths),
        full_selection=full,
    )


def _by_fleet(conditions: Conditions, of: Callable[[Schedule, str, int], Floats]) -> Packed:
    """`of` takes a schedule, a fleet and the position of a TAC area."""
    structure, fleets = conditions.structure, list(conditions.spec.fleets)
    seasons, areas, groups = structure.shape

    def parameter(season: int, fleet: int, area: int, group: int) -> Floats:
        return of(conditions.schedules[season, area, group], fleets[fleet], structure.tac_area_of(area))

    return pack((seasons, len(fleets), areas, groups), len(conditions.spec.sex_names), parameter)


def _measures(conditions: Conditions, rules: Rules) -> dict[str, _Measure]:
    spec, structure = conditions.spec, conditions.structure
    legal = cache(lambda schedule, tac_area: schedule.legal_weight(rules[tac_area] if rules else None))
    eggs = cache(lambda schedule: schedule.eggs(conditions.egg_exponent))

    def at_start(_: Schedule) -> tuple[Floats, Floats]:
        return _ZERO, _ZERO

    def at_spawning(schedule: Schedule) -> tuple[Floats, Floats]:
        return schedule.spawning_time, schedule.spawning_time_fishing

    def survey(name: str) -> _Measure:
        per_fish = cache(lambda schedule: schedule.surveys[name].selectivity * schedule.surveys[name].weight)
        return _Measure(
            structure.season_of(spec.surveys[name].season),
            lambda schedule, area: _scaled(per_fish(schedule), conditions.survey_areas[name][area]),
            lambda schedule: (schedule.surveys[name].timing, schedule.surveys[name].timing),
        )

    spawning, counted = structure.season_of(spec.spawning_season), structure.season_of(spec.biomass_season)
    measures = {
        "biomass": _Measure(counted, lambda schedule, _: schedule.weight, at_start),
        "legal_biomass": _Measure(
            counted, lambda schedule, area: legal(schedule, structure.tac_area_of(area)), at_start
        ),
        "ssb": _Measure(spawning, lambda schedule, _: schedule.spawning, at_spawning),
    }
    if conditions.egg_exponent is not None:
        measures["eggs"] = _Measure(spawning, lambda schedule, _: eggs(schedule), at_spawning)
    for season in range(len(structure.seasons) if conditions.seasonal_biomass else 0):
        measures[f"biomass in {season}"] = _Measure(season, lambda schedule, _: schedule.weight, at_start)
    return measures | {f"vulnerable_{name}": survey(name) for name in spec.surveys}


def _times_of_measures(conditions: Conditions) -> Measures:
    """Without the weights, which size rules change."""
    spec, structure = conditions.spec, conditions.structure
    measures = list(_measures(conditions, ()).values())
    times = {
        each: [each.timing(schedule) for at, schedule in conditions.schedules.items() if at[0] == each.season]
        for each in measures
    }
    first = {measures[0]: measures[0]}  # of each run of measures at the same time, which share their survival
    for before, each in pairwise(measures):
        same_time = each.season == before.season and _alike(times[before], times[each])
        first[each] = first[before] if same_time else each

    @cache
    def survival(measure: _Measure, schedule: Schedule) -> Floats:
        time = measure.timing(schedule)[0]
        if len(time) == 1 and not time.any():
            return _ONE
        return np.asarray(np.exp(-time * structure.lengths[measure.season] * schedule.natural_mortality))

    survivals = _by_measure(conditions, measures, lambda each, schedule, _: survival(first[each], schedule))
    timing = _by_measure(conditions, measures, lambda each, schedule, _: each.timing(schedule)[1])
    after_fishing = np.array(
        [any(conditions.follows_fishing(f) for _, f in times[each]) for each in measures]
    )
    f_ages = spec.fishing.f_ages.values if spec.fishing.f_ages else range(0)
    return Measures(
        season=np.array([each.season for each in measures], np.int64),
        new_time=np.array([first[each] is each for each in measures]),
        after_fishing=after_fishing,
        same_survival=~after_fishing & ~survivals.by_age[0].any(axis=(1, 2)),
        weight=timing,
        natural_survival=survivals,
        timing=timing,
        f_ages=np.array(f_ages, np.int64) - spec.ages.first,
        f_areas=np.array([(each.start, each.stop) for each in structure.places.values()], np.int64),
    )


def _by_measure(
    conditions: Conditions, measures: list[_Measure], of: Callable[[_Measure, Schedule, int], Floats]
) -> Packed:
    def parameter(_: int, position: int, area: int, group: int) -> Floats:
        measure = measures[position]
        return of(measure, conditions.schedules[measure.season, area, group], area)

    return pack(
        (1, len(measures), *conditions.structure.shape[1:]), len(conditions.spec.sex_names), parameter
    )


def _alike(first: list[tuple[Floats, Floats]], second: list[tuple[Floats, Floats]]) -> bool:
    pairs = zip(first, second, strict=True)
    return all(np.array_equal(one, other) for each in pairs for one, other in zip(*each, strict=True))


def _scaled(values: Floats, factor: Floats) -> Floats:
    """`factor` is (draw,). Where it is 1 or 0, no new array is made."""
    if len(factor) == 1 and factor[0] in (0, 1):
        return values if factor[0] else _ZERO
    return values * factor.reshape(-1, 1, 1, 1)
