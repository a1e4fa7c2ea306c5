"""What each fleet really took: in the history, and in any later years that its tables reach."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats
from mse.core.errors import InputError, Place
from mse.models.age.spec import AgeSpec, Fleet, FleetHistory
from mse.models.age.structure import Regions, Structure
from mse.models.age.structure_spec import named_in
from mse.models.quantities import Array, Evaluator
from mse.models.quantities.evaluator import BY_YEAR
from mse.models.quantities.parts import AREA, SEASON, NotGiven, Part
from mse.models.real_data import later_values, read_catches
from mse.readers.notation.names import fold
from mse.readers.series.by_age import columns_of_values, read_labels
from mse.readers.tables.table import TableSource


class PastFishing(NamedTuple):
    kind: str  # landings, removals or f
    values: Array  # (season, region, draw, year), with a single season where it is given for the whole year
    regions: Regions  # those that it is given for
    later: Floats  # likewise, after the history, with NaN where it is not known


def read_past_fishing(spec: AgeSpec, structure: Structure, evaluator: Evaluator) -> dict[str, PastFishing]:
    own = {name: fleet.history for name, fleet in spec.fleets.items() if fleet.history}
    others, found = [name for name in spec.fleets if name not in own], {}
    tables = [kind for kind in ("landings", "removals", "f") if getattr(spec.history, kind)]
    if len(tables) > 1 or (tables and not others):
        raise spec.history.error("the fleets' history is given twice. Remove one.", tables[-1])
    if others and not tables:
        raise spec.error(
            "this fleet has no history. Give a table under 'history.landings'.", "fleets", others[0]
        )
    for kind in tables:
        table, years = getattr(spec.history, kind), len(spec.years.values)
        if divided := evaluator.read_once(
            f"divided {kind}", partial(_by_parts, table, kind, others, evaluator)
        ):
            own |= divided
            continue
        read = partial(read_catches, table, kind, others, evaluator)
        for name, values in evaluator.read_once(f"history {kind}", read).items():
            every_year = values[None, None, None]
            found[name] = PastFishing(kind, every_year[..., :years], structure.whole, every_year[..., years:])
    for name, history in own.items():
        try:
            found[name] = read_fishing(history, spec.fleets[name], structure, evaluator)
        except NotGiven as error:
            raise InputError(f"for {name}, {error.cause}", error.place) from None
    return {name: found[name] for name in spec.fleets}


def read_fishing(
    given: FleetHistory,
    fleet: Fleet,
    structure: Structure,
    evaluator: Evaluator,
    by: tuple[str, ...] = BY_YEAR,
) -> PastFishing:
    """As coarsely as it is written: by year or season, and for the stock, its TAC areas or its areas."""
    by_season, finer = False, [structure.each_area, structure.tac_areas, structure.whole]
    while True:
        try:
            return _read(given, fleet, structure, evaluator, by, by_season, finer[-1])
        except NotGiven as error:
            if error.division == SEASON and not by_season:
                by_season = True
            elif error.division == AREA and len(finer) > 1:
                finer.pop()
            else:
                raise


def _read(
    given: FleetHistory,
    fleet: Fleet,
    structure: Structure,
    evaluator: Evaluator,
    by: tuple[str, ...],
    by_season: bool,
    regions: Regions,
) -> PastFishing:
    kind, xp = given.choice(), evaluator.maths.xp
    seasons = [(name,) for name in structure.seasons] if by_season else [None]
    parts: list[Part] = [
        {SEASON: season, AREA: (name,) if name else ()} for season in seasons for name in regions
    ]
    in_area = [bool(structure.worked(fleet.areas, areas)) for _ in seasons for areas in regions.values()]
    in_season = [
        not (fleet.seasons and part[SEASON]) or part[SEASON][0] in named_in(fleet.seasons) for part in parts
    ]
    usual = [part for part, *works in zip(parts, in_area, in_season, strict=True) if all(works)]
    values, later = [], []
    for part, works in zip(parts, in_area, strict=True):
        own = evaluator.at(part)
        try:
            # An F may be the same in each area, but it is the year's unless it is given by season.
            among = [{SEASON: each[SEASON]} if kind == "f" else each for each in (*usual, part)]
            values.append(own.amount(given, kind, among, by)[:, :, 0, 0])
            # A fit has no draws to choose from, and no use for later years.
            later.append(later_values(given, kind, own) if evaluator.rows is not None else None)
        except NotGiven:
            if part in usual:
                raise
            values.append(xp.zeros((1, 1)))
            later.append(None)
        if not works and kind != "f" and evaluator.checking and values[-1].any():
            raise given.error(f"there is a catch in {part[AREA][0]}. Add that to the fleet's 'areas'.", kind)
    shape = (len(seasons), len(regions))
    stacked = xp.stack(xp.broadcast_arrays(*values))
    return PastFishing(kind, stacked.reshape(*shape, *stacked.shape[1:]), regions, _stack_later(later, shape))


def _stack_later(parts: list[Floats | None], shape: tuple[int, int]) -> Floats:
    """None is for a season or area that the fleet does not fish."""
    draws, years = np.max([each.shape for each in parts if each is not None] or [(1, 0)], axis=0)
    stacked = np.zeros((len(parts), draws, years))
    for position, each in enumerate(parts):
        if each is not None:
            stacked[position] = np.pad(each, ((0, 0), (0, years - each.shape[1])), constant_values=np.nan)
    return stacked.reshape(*shape, draws, years)


def _by_parts(
    source: TableSource, kind: str, fleets: list[str], evaluator: Evaluator
) -> dict[str, FleetHistory]:
    """If the table has rows by season or area, each fleet's own history in it."""
    divisions = [each for each in (SEASON, AREA) if each in evaluator.divisions]
    if not divisions or not read_labels(source, divisions, {}):
        return {}
    named = [row["fleet"] for row in read_labels(source, ["fleet"], {})]
    columns = named or columns_of_values(source, divisions)
    alone = len(fleets) == len(columns) == 1
    if not alone and (lost := [name for name in columns if fold(name) not in map(fold, fleets)]):
        raise InputError(
            f"'{lost[0]}' is none of {', '.join(fleets)}, so its values would be lost. Add it to the model, or leave "
            "it out with 'ignore:' beside 'file:'.",
            Place(source.file),
        )
    labels = dict(zip(fleets, columns if alone else fleets, strict=True))
    choices = {
        name: {"where": {"fleet": each}} if named else {"column": each} for name, each in labels.items()
    }
    return {
        name: FleetHistory.parse({kind: {"table": source, **choice}}, source.place())
        for name, choice in choices.items()
    }
