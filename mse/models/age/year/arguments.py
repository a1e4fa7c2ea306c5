"""What the year works on, grouped by meaning.

A morph is one sex of one growth group. A tile is `WIDTH` replicates, which are the lanes of each value.
"""

from typing import Any, NamedTuple

from mse.core.arrays import Flags, Floats, Integers
from mse.core.jit import inlined
from mse.core.lanes import WIDTH
from mse.core.tiles import aligned

PULSE, POPE, BARANOV = range(3)
TINY = 1e-300

# numba's types, which Python's annotations cannot name. `mse.core.lane_access` says how each is read.
Value = Any  # one number for each replicate of a tile
Row = Any  # such values one after another, by age or by fleet
ByAge = Any  # a `Packed` parameter, which a kernel reads as parameter[now, ..., area, morph][age]


class Now(NamedTuple):
    year: int  # counted from 0
    tile: int
    season: int


class Biology(NamedTuple):
    seasons: int
    recruit_shares: ByAge  # of the year's recruits, at the first age
    natural_mortality: ByAge  # over the season
    half_survival: ByAge  # exp(-M / 2)
    routes: Integers  # (route, 2): the areas that fish move from and to
    movement: ByAge  # [now, route, morph]: the share that takes each route


class Fleets(NamedTuple):
    """The parameters by age are [now, fleet, area, morph]."""

    equation: int
    cap: float  # on a rate at full selection
    selectivity: ByAge  # the share of the fish that is caught at a rate of 1
    landed: ByAge  # weight, for each fish caught
    discarded: ByAge  # weight that dies after release, for each fish caught
    removed: ByAge  # the two together
    deaths: ByAge  # for each fish caught
    full_selection: Floats  # (year, season, area, fleet, replicate)


class Targets(NamedTuple):
    """A fleet fishes until it has its `catch` or reaches its `rate`, either of which may be infinite.

    A region is a run of areas in which each fleet has one target: the stock, a TAC area or one area. Fishing at a
    given rate in each area is a `rate` of 1 with those rates as the `spread`. `management.py` makes these from a TAC.
    """

    regions: Integers  # (region + 1,): the first area of each, and the end of the last
    catch: Floats  # (season, region, fleet, replicate)
    rate: Floats  # likewise
    spread: Floats  # (season, area, fleet, replicate): what multiplies the fleet's rate in each area
    counts_discards: Flags  # (fleet,): whether dead discards are part of its `catch`
    capped: Flags  # (fleet,)


class Measures(NamedTuple):
    """Biomass, SSB and surveys. The parameters are [now, measure, area, morph]."""

    season: Integers  # (measure,)
    new_time: Flags  # (measure,): false where it is taken at the same time as the one before
    after_fishing: Flags  # (measure,)
    same_survival: Flags  # (measure,): whether the same share of every age is alive at its time
    weight: ByAge  # what one fish adds
    natural_survival: ByAge  # until its time
    timing: ByAge  # the share of the season's fishing that comes before it
    f_ages: Integers  # the positions of the ages in the mean F; none for the highest F
    f_areas: Integers  # (place, 2): the first area and the end of each place that has an F of its own


class Outputs(NamedTuple):
    """Each array ends with the replicate."""

    recruits: Floats  # (year,). The caller gives these
    measured: Floats  # (year, measure, area)
    landings: Floats  # (year, season, area, fleet)
    dead_discards: Floats  # likewise
    rates: Floats  # likewise
    shortfall: Floats  # (year, area)
    f: Floats  # (year, place)
    unsolved: Floats  # (year,)
    # These are empty unless compositions are being sampled.
    selected: Floats  # (season, fleet, area, morph, age): the numbers caught at a rate of 1
    seen: Floats  # (measure, area, morph, age): the numbers alive at its time


class Scratch(NamedTuple):
    """One tile's working values in one season. Each array ends with the lane."""

    exposed: Floats  # (area, morph, age): the numbers that a fleet's rate acts on
    fishing: Floats  # likewise: F under Baranov's equation, or else exp(-F)
    survival: Floats  # likewise: exp(-Z), under Baranov's equation
    spare: Floats  # likewise
    yearly_fishing: Floats  # (place, sex, age): `fishing` over the seasons so far
    rates: Floats  # (fleet,)
    limits: Floats  # (fleet,)
    landings: Floats  # (fleet, area), at a rate of 1
    discards: Floats  # likewise


class Search(NamedTuple):
    """The same for solving Baranov's equation."""

    deaths: Floats  # (fleet, area, morph, age): F at a rate of 1
    counted: Floats  # likewise: what counts towards the target, for each fish exposed to a rate of 1
    slope: Floats  # (area, morph, age): how fast the exposed numbers fall with F
    sensitivity: Floats  # (fleet,): how fast the rate that it needs rises as its exposed fish fall
    steps: Floats  # (fleet,)
    last_steps: Floats  # (fleet,): those of the lanes that have settled
    jacobian: Floats  # (fleet, fleet)


@inlined
def fish_in(scratch: Scratch, areas: range) -> int:
    """The length of a row that runs through every morph and age of these areas."""
    return int(len(areas) * scratch.exposed.shape[1] * scratch.exposed.shape[2])


def workspace(
    seasons: int, areas: int, groups: int, sexes: int, ages: int, fleets: int, places: int
) -> tuple[Scratch, Search]:
    def lanes(*shape: int) -> Floats:
        array = aligned(*shape, WIDTH)
        array[...] = 0.0
        return array

    fish = (areas, groups * sexes, ages)
    fishing = lanes(*fish)
    scratch = Scratch(
        exposed=lanes(*fish),
        fishing=fishing,
        survival=lanes(*fish),
        spare=lanes(*fish),
        yearly_fishing=fishing if seasons * areas * groups == 1 else lanes(places, sexes, ages),
        rates=lanes(fleets),
        limits=lanes(fleets),
        landings=lanes(fleets, areas),
        discards=lanes(fleets, areas),
    )
    return scratch, Search(
        deaths=lanes(fleets, *fish),
        counted=lanes(fleets, *fish),
        slope=lanes(*fish),
        sensitivity=lanes(fleets),
        steps=lanes(fleets),
        last_steps=lanes(fleets),
        jacobian=lanes(fleets, fleets),
    )
