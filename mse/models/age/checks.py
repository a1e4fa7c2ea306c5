"""What is checked of a model's values, and of a procedure's rules against it, before anything is simulated."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import unknown
from mse.core.inputs import warn
from mse.core.rules import FishingRules
from mse.core.spec import Spec
from mse.core.streams import Streams
from mse.models.age import processes
from mse.models.age.compositions.sampler import CompositionSampler
from mse.models.age.conditions import Conditions
from mse.models.age.effort import fishes_elsewhere
from mse.models.age.fished_start import fished_start
from mse.models.age.future import projected_conditions, tabled_years
from mse.models.age.management import open_to_fishing
from mse.models.age.parameters import Parameters
from mse.models.age.past_targets import check_spread, real_catches, targets_of
from mse.models.age.per_recruit import recruits_in
from mse.models.age.spec import AgeSpec
from mse.models.age.structure import Structure
from mse.models.age.structure_spec import named_in
from mse.models.age.tac_areas import TacArea
from mse.models.implementation import catch_multipliers
from mse.models.quantities.evaluator import BY_YEAR, CORRELATION, NON_NEGATIVE

_SAME_SHARE = 0.01


def check_values(parameters: Parameters, tac_areas: Sequence[TacArea]) -> None:
    """Evaluate everything once: that reads each table, and refuses values out of range."""
    specs, evaluator, history = parameters.specs, parameters.evaluator, parameters.history
    assert evaluator.rows is not None
    for conditions in (parameters.projection, parameters.equilibrium):
        _ = conditions.shares, conditions.allocation, conditions.survey_areas
        _check_meaning_of_f(conditions)
    for fishing in (parameters.past_fishing, real_catches(parameters)):
        targets_of(history, fishing)
    for part in ("unfished_numbers", "given_numbers", "given_recruits", "deviations", "effort"):
        getattr(parameters, part)
    check_spread(parameters)
    fished_start(parameters, len(evaluator.rows))
    _warn_of_given_recruits(parameters)
    if specs.projection.recruitment.sd is not None:
        evaluator.number(specs.projection.recruitment, "sd", NON_NEGATIVE)
    evaluator.number(specs.projection.recruitment, "autocorrelation", CORRELATION)
    streams, year = Streams(0, 0, len(evaluator.rows), deterministic=True), specs.history.projected_years(1)
    processes.assessment_errors(parameters, streams)
    processes.survival_multipliers(parameters, streams, year, None)
    processes.recruitment_shift(parameters, streams, year)
    processes.unreported_fleets(parameters, streams, year)
    projected_conditions(
        parameters, streams, specs.history.projected_years(max(tabled_years(specs.projection), 1))
    )
    for area in tac_areas:
        own, every_area = evaluator.at(area.part), [each.part for each in tac_areas]
        if specs.history.last_tac is not None:
            own.amount(specs.history, "last_tac", every_area, ("draw",))
        if specs.history.history.reported_landings is not None:
            own.amount(specs.history.history, "reported_landings", every_area, BY_YEAR)
        catch_multipliers(specs.history.implementation, own, streams, year)
        for name in area.compositions:
            CompositionSampler(name, specs.history.compositions[name], area, own, streams, year)


def warn_of_units(history: Conditions) -> float:
    """Warn of percentages and of sizes in another unit, from one draw. Returns the greatest mean length."""
    spec, schedules = history.spec, dict.fromkeys(history.schedules.values())
    spreads = [
        (spec, "length_cv", 1),
        (spec.recruitment, "sd", 3),
        *((each, "sd", 3) for each in spec.surveys.values()),
    ]
    for owner, key, most in spreads:
        if isinstance(value := getattr(owner, key), int | float) and value > most:
            warn(f"{value:g} is a very large '{key}'. Write 10% as 0.1.", owner.place(key))
    longest = max(math.inf if each.length is None else float(each.length.max()) for each in schedules)
    for schedule in schedules:
        _warn_of_size(spec, "legal_size", schedule.legal_size, longest)
        for name, fleet in spec.fleets.items():
            _warn_of_size(fleet, "minimum_size", schedule.fleets[name].minimum_size, longest)
    return longest


def warn_of_early_recruits(history: Conditions) -> None:
    spec, structure = history.spec, history.structure
    spawning = structure.season_of(spec.spawning_season)
    for (season, *_), each in history.distribution.items() if spec.ages.first == 0 else ():
        if season < spawning and each.recruits.any() and spec.recruitment.curve != "mean":
            warn(
                f"recruits of age 0 enter in {structure.seasons[season]}, before the spawning that they come from. A "
                "year's catch then does not lower the next year's recruits. If they come from the year before, "
                "make the first age 1.",
                spec.place("ages"),
            )
            return


def without_recent_f(parameters: Parameters) -> tuple[str, ...] | None:
    """The fleets, with any season and TAC area, that have a share of a TAC and no recent F. None if all lack it."""
    conditions, structure, spec = parameters.projection, parameters.structure, parameters.specs.projection
    past = targets_of(parameters.history, parameters.past_fishing)
    recent = [past[(year - spec.years.first) % len(past)] for year in spec.recent_years.values]
    sizes = np.diff(past[0].regions)
    fished = np.any(
        [np.repeat(np.minimum(each.catch, each.rate), sizes, axis=1) * each.spread for each in recent], (0, 4)
    )
    idle, any_fished = [], False
    for position, name in enumerate(spec.fleets):
        own = fished[:, :, position]
        if name not in spec.reporting_fleets:
            continue
        any_fished |= own.any()
        if not own.any():
            idle.append(name)
        elif not fishes_elsewhere(parameters.history.spec, spec, name):
            for season, (region, (area, areas)) in product(
                range(len(own)), enumerate(structure.tac_areas.items())
            ):
                share = conditions.allocation.seasons[season, position] * conditions.shares[region, position]
                if share.any() and not own[season, areas].any():
                    idle.append(" in ".join(filter(None, (name, structure.seasons[season], area))))
    return tuple(idle) if any_fished else None


def check_rules(
    rules: FishingRules, spec: AgeSpec, structure: Structure, area: str | None, longest: float
) -> None:
    """`rules` are those of the TAC area `area`."""
    for key in ("fleets", "shares"):
        for name in getattr(rules, key) or {}:
            if name not in spec.fleets:
                raise unknown("fleet", name, spec.fleets, rules.place(key, name))
    areas = structure.places[area]
    fleets = {name: fleet for name, fleet in spec.fleets.items() if structure.worked(fleet.areas, areas)}
    if rules.shares and not any(rules.shares.get(name) for name in fleets):
        raise rules.error(f"no fleet that works in {area} has a share. Give one a share there.", "shares")
    for name, fleet in fleets.items():
        if fleet.unreported is not None and name in (rules.shares or {}):
            raise rules.error(f"{name} fishes outside the TAC. Remove its share.", "shares", name)
        if fleet.unreported is None and rules.shares and name not in rules.shares:
            raise rules.error(f"there is no share for {name}. Give every fleet one, if only 0.", "shares")
        own = rules.for_fleet(name)
        _warn_of_size(own, "minimum_size", own.minimum_size, longest)
        for key in (key for key in own.given() if key != "full_retention"):
            if not spec.has_lengths:
                raise own.error("a size rule needs 'length' and 'length_cv' in the operating model.", key)
            if fleet.release_mortality is None:
                raise own.error(
                    f"fleet {name} would release fish. Give it a 'release_mortality' in the model.", key
                )
    if rules.closures:
        _check_closures(rules, spec, structure, area)


def _check_closures(rules: FishingRules, spec: AgeSpec, structure: Structure, area: str | None) -> None:
    for closure in rules.closures:
        for kind in ("area", "season"):
            for name in getattr(closure, f"{kind}s") or ():
                if kind not in structure.divisions:
                    raise closure.error(f"the operating model has no {kind}s to close.", f"{kind}s")
                if name not in structure.divisions[kind]:
                    raise unknown(kind, name, structure.divisions[kind], closure.place(f"{kind}s"))
        for name in closure.areas or () if rules.closes_own_areas else ():
            if structure.places[name][0] not in structure.places[area]:
                raise closure.error(f"{name} is not in {area}. Close it under its own TAC area.", "areas")
    is_open = open_to_fishing(rules, structure)
    for name in spec.reporting_fleets if rules.closures[0].effort_moves else ():
        fleet = spec.fleets[name]
        seasons = [
            structure.seasons.index(each) for each in named_in(fleet.seasons or list(structure.seasons))
        ]
        worked = structure.worked(fleet.areas, structure.places[area])
        if worked and not is_open[np.ix_(seasons, worked)].any():
            warn(
                f"this closes all that {name} fishes{f' in {area}' * bool(area)}. Its effort has nowhere to move to, "
                "and its share of any TAC is not caught.",
                rules.place("closed"),
            )


def _warn_of_size(owner: Spec, key: str, size: Floats | float | None, longest: float) -> None:
    if size is not None and np.max(size) > longest:
        warn(
            f"{np.max(size):g} is more than the greatest mean length, {longest:.3g}. Check the unit.",
            owner.place(key),
        )


def _warn_of_given_recruits(parameters: Parameters) -> None:
    """The first age of given numbers is shared out again, as all recruits are."""
    spec, groups = parameters.specs.history, len(parameters.structure.groups)
    for year, numbers in parameters.given_numbers.items():
        conditions = parameters.history if year <= spec.years.last else parameters.projection
        gaps = numbers[..., 0].sum(axis=2) * np.ones((len(parameters.history.stock_recruit.r0), 1))
        for (_, area, group), each in conditions.distribution.items():
            share = each.recruits[:, (year - spec.years.first) % each.recruits.shape[1], 0, 0]
            gaps[:, area * groups + group] -= share * recruits_in(numbers)
        if (np.abs(gaps).max(axis=1) > _SAME_SHARE * recruits_in(numbers)).any():
            warn(
                f"the first age of {year} is not divided among areas and growth groups as their 'recruits' say. "
                "Its total is used, and is divided by those shares.",
                spec.history.place("numbers"),
            )
            return


def _check_meaning_of_f(conditions: Conditions) -> None:
    spec, fishing = conditions.spec, conditions.spec.fishing
    gears = [gear.selectivity for each in set(conditions.schedules.values()) for gear in each.fleets.values()]
    if fishing.f_ages:
        ages = np.array(fishing.f_ages.values) - spec.ages.first
        if not any(each[..., ages % each.shape[3]].any() for each in gears):
            warn("no fleet catches these ages, so F is always 0. Choose others.", fishing.place("f_ages"))
    if (
        fishing.f_is_multiplier
        and fishing.equation != "baranov"
        and (len(spec.fleets) > 1 or max(each.max(axis=(2, 3)).min() for each in gears) < 0.5)
    ):
        raise fishing.error(
            "under mid-year catches the multiplier is a share of the fish, so this needs one fleet, with a "
            "selectivity that peaks near 1. Remove this key.",
            "f_is_multiplier",
        )
