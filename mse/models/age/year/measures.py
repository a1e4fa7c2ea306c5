"""What is recorded of the stock: its biomasses, what surveys see, and its F."""

from mse.core.arrays import Floats
from mse.core.jit import inlined, inlined_as_source
from mse.core.lane_access import age_loop, row, store
from mse.core.lanes import at_least, at_most, decay, fill, fma, if_less, log
from mse.models.age.year.algebra import dot, multiply
from mse.models.age.year.arguments import BARANOV, Measures, Now, Outputs, Row, Scratch

_NO_FISH = 1e-200  # so that where there are none, all count alike in a mean


@inlined_as_source
def measure(
    numbers: Floats, equation: int, measures: Measures, out: Outputs, scratch: Scratch, now: Now
) -> None:
    """V = sum(N(t) weight), for each measure of this season and each area."""
    _, areas, morphs, ages, _ = numbers.shape
    for each in range(len(measures.season)):
        if measures.season[each] != now.season:
            continue
        for area in range(areas):
            total = fill(0.0)
            for morph in range(morphs):
                at = (now, each, area, morph)
                if measures.same_survival[each] and not out.seen.size:  # the usual case, and the fastest
                    alive = row(numbers, (now.tile, area, morph))
                    total += measures.natural_survival[at][0] * dot(alive, measures.weight[at], ages)
                    continue
                if measures.new_time[each]:
                    _alive_at_time(numbers, equation, measures, scratch, now, each, area, morph)
                alive = row(scratch.spare, (area, morph))
                total += dot(alive, measures.weight[at], ages)
                for age in range(ages if out.seen.size else 0):
                    store(out.seen, (each, area, morph, age, now.tile), alive[age])
            store(out.measured, (now.year, each, area, now.tile), total)


@inlined
def _alive_at_time(
    numbers: Floats,
    equation: int,
    measures: Measures,
    scratch: Scratch,
    now: Now,
    each: int,
    area: int,
    morph: int,
) -> None:
    """N(t) = N exp(-t M - t F), into `scratch.spare`. A mid-season catch counts wholly or not at all."""
    at_start, alive = row(numbers, (now.tile, area, morph)), row(scratch.spare, (area, morph))
    ages = numbers.shape[3]
    multiply(alive, at_start, measures.natural_survival[now, each, area, morph], ages)
    if measures.after_fishing[each]:
        time, fishing = measures.timing[now, each, area, morph], row(scratch.fishing, (area, morph))
        _remove_catch_before(time, alive, fishing, equation, ages)


@age_loop
def _remove_catch_before(time: Row, alive: Row, fishing: Row, equation: int, ages: int) -> None:
    if equation == BARANOV:
        for age in range(ages):
            alive[age] *= decay(time[age] * fishing[age])
    else:
        for age in range(ages):
            alive[age] *= if_less(0.5, time[age], fishing[age], 1.0)


@inlined
def add_up_fishing(
    numbers: Floats, seasons: int, equation: int, measures: Measures, scratch: Scratch, now: Now
) -> None:
    """Add the season's F at age to the year's: its mean over a place's areas and growth groups, by numbers."""
    _, areas, morphs, ages, _ = numbers.shape
    places, sexes = scratch.yearly_fishing.shape[:2]
    if seasons * areas * morphs == sexes:  # the two are then one array
        return
    for place in range(places):
        first, end = measures.f_areas[place, 0], measures.f_areas[place, 1]
        alive, fishing = row(numbers, (now.tile, first)), row(scratch.fishing, first)
        parts = (end - first) * morphs // sexes
        yearly = row(scratch.yearly_fishing, place)
        for fish in range(sexes * ages):
            mean = fishing[fish]
            if parts > 1:
                total, weighted = fill(0.0), fill(0.0)
                for part in range(parts):
                    weight = alive[part * sexes * ages + fish] + _NO_FISH
                    total, weighted = (
                        total + weight,
                        fma(weight, fishing[part * sexes * ages + fish], weighted),
                    )
                mean = weighted / total
            if now.season:
                mean = yearly[fish] + mean if equation == BARANOV else yearly[fish] * mean
            yearly[fish] = mean


@inlined
def record_f(equation: int, measures: Measures, out: Outputs, scratch: Scratch, year: int, tile: int) -> None:
    """The mean F of the sexes and `f_ages` or, without those, the highest F of any age and sex."""
    places, sexes, ages, _ = scratch.yearly_fishing.shape
    for place in range(places):
        fishing, f = row(scratch.yearly_fishing, place), fill(0.0)
        if len(measures.f_ages):
            for sex in range(sexes):
                for age in measures.f_ages:
                    f += (
                        fishing[sex * ages + age]
                        if equation == BARANOV
                        else 0.0 - log(fishing[sex * ages + age])
                    )
            f /= sexes * len(measures.f_ages)
        elif equation == BARANOV:
            for fish in range(sexes * ages):
                f = at_least(f, fishing[fish])
        else:
            escapement = fill(1.0)
            for fish in range(sexes * ages):
                escapement = at_most(escapement, fishing[fish])
            f = 0.0 - log(escapement)
        store(out.f, (year, place, tile), f)
