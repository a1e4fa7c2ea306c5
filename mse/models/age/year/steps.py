"""The year, in the order of docs/equations.md. History, projection, equilibrium and compositions all use it.

`numbers` is (tile, area, morph, age, lane). `arguments.py` describes the other arguments.
"""

from mse.core.arrays import Floats
from mse.core.jit import inlined, kernel_in_place
from mse.core.lane_access import age_loop, load, row
from mse.core.lanes import at_least, fill
from mse.models.age.year.algebra import multiply
from mse.models.age.year.arguments import (
    BARANOV,
    Biology,
    Fleets,
    Measures,
    Now,
    Outputs,
    Row,
    Scratch,
    Search,
    Targets,
)
from mse.models.age.year.catch import take_catch
from mse.models.age.year.measures import add_up_fishing, measure, record_f


@kernel_in_place
def advance(
    numbers: Floats, biology: Biology, fleets: Fleets, targets: Targets, measures: Measures, out: Outputs,
    scratch: Scratch, search: Search, year: int, ageing: bool,
) -> None:  # fmt: skip
    """Take `numbers` to the start of the next year, before its recruits, and fill in `out` for this `year`."""
    for tile in range(len(numbers)):
        for season in range(biology.seasons):
            now = Now(year, tile, season)
            recruit(numbers, biology, out.recruits, now)
            take_catch(numbers, biology, fleets, targets, out, scratch, search, now)
            measure(numbers, fleets.equation, measures, out, scratch, now)
            add_up_fishing(numbers, biology.seasons, fleets.equation, measures, scratch, now)
            survive(numbers, biology, fleets.equation, scratch, now)
            move(numbers, biology, scratch, now)
        record_f(fleets.equation, measures, out, scratch, year, tile)
        if ageing:
            grow_older(numbers, tile)


@inlined
def recruit(numbers: Floats, biology: Biology, recruits: Floats, now: Now) -> None:
    """N[first age] = R x the share that enters here and now, added to those of earlier seasons."""
    total = load(recruits, (now.year, now.tile))
    for area in range(numbers.shape[1]):
        for morph in range(numbers.shape[2]):
            alive = row(numbers, (now.tile, area, morph))
            entering = total * biology.recruit_shares[now, area, morph][0]
            alive[0] = alive[0] + entering if now.season else entering


@inlined
def survive(numbers: Floats, biology: Biology, equation: int, scratch: Scratch, now: Now) -> None:
    """N = N exp(-M) exp(-F)"""
    _, areas, morphs, ages, _ = numbers.shape
    for area in range(areas):
        for morph in range(morphs):
            alive, half = row(numbers, (now.tile, area, morph)), biology.half_survival[now, area, morph]
            if equation == BARANOV:
                multiply(alive, alive, row(scratch.survival, (area, morph)), ages)
            else:
                _survive_mid_season_catch(alive, half, row(scratch.fishing, (area, morph)), ages)


@age_loop
def _survive_mid_season_catch(alive: Row, half_survival: Row, escapement: Row, ages: int) -> None:
    for age in range(ages):
        alive[age] *= half_survival[age] * half_survival[age] * escapement[age]


@inlined
def move(numbers: Floats, biology: Biology, scratch: Scratch, now: Now) -> None:
    """N[to] += share x N[from], and N[from] loses as many. All routes start from the numbers before any move."""
    if len(biology.routes) == 0:
        return
    _, areas, morphs, ages, _ = numbers.shape
    alive, before = row(numbers, now.tile), row(scratch.spare, ())
    for fish in range(areas * morphs * ages):
        before[fish] = alive[fish]
    for route in range(len(biology.routes)):
        source, destination = biology.routes[route, 0], biology.routes[route, 1]
        for morph in range(morphs):
            share, before = biology.movement[now, route, morph], row(scratch.spare, (source, morph))
            left, joined = (
                row(numbers, (now.tile, source, morph)),
                row(numbers, (now.tile, destination, morph)),
            )
            _take_route(left, joined, before, share, ages)


@age_loop
def _take_route(left: Row, joined: Row, before: Row, share: Row, ages: int) -> None:
    for age in range(ages):
        moving = before[age] * share[age]
        left[age] = at_least(left[age] - moving, 0.0)  # rounding, where all of them leave
        joined[age] += moving


@inlined
def grow_older(numbers: Floats, tile: int) -> None:
    """N[a + 1] = N[a], and the last age is a plus group."""
    _, areas, morphs, ages, _ = numbers.shape
    for area in range(areas):
        for morph in range(morphs):
            alive, younger = row(numbers, (tile, area, morph)), fill(0.0)
            for age in range(ages):
                alive[age], younger = younger, alive[age]
            alive[ages - 1] += younger
