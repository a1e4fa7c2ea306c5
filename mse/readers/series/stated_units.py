"""Where a table states its units: beside a value, on its row, over its column, or in a title or note."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mse.core.arrays import Integers
from mse.core.errors import InputError, Place
from mse.core.inputs import warn
from mse.readers.notation.footnotes import unmarked
from mse.readers.notation.names import fold, is_key, meaning
from mse.readers.notation.numerals import is_missing
from mse.readers.notation.units import FACTOR, Unit, WantedUnit, as_unit, split_unit
from mse.readers.series.units_in_notes import StatedUnit, stated_in
from mse.readers.tables.table import Table

# Words beside "unit" in a header, as in "unit of measure", that do not tie it to one column of values.
_FOR_ANY = r"(?:of|de|measure|mesure|weight|poids|catch|landings|values?|[\W_])*"


@dataclass(frozen=True)
class UnitContext:
    """What is known about some values, to tell which of a table's statements of units apply to them."""

    wanted: WantedUnit | None
    name: str = ""  # in the model, if it is a fleet or a survey
    others: Sequence[str] = ()  # the table's other series
    labels: Sequence[int] = ()  # the columns that say what a row holds
    sections: Sequence[str] = ()  # the headings above its row


def by_unit(
    table: Table, rows: Integers, column: int, own: dict[int, Unit], context: UnitContext
) -> Iterator[tuple[Integers, StatedUnit | None]]:
    """Groups of positions among `rows`, each with its unit. The statement nearest to a value holds."""
    of_units = _unit_column(table, column)
    labelled = [each for each in context.labels if table.labels_state_units(each)]
    labels = [table.text(each) for each in (*labelled, of_units) if each is not None]
    alike: dict[tuple[object, ...], list[int]] = {(): list(range(len(rows)))} if len(rows) else {}
    if labels or own:
        alike = {}
        for position, row in enumerate(rows.tolist()):
            alike.setdefault((own.get(row), *(each[row] for each in labels)), []).append(position)
    for positions in alike.values():
        row = int(rows[positions[0]])
        near = [*_in_unit_column(table, row, of_units), *_of_column(table, column, context)]
        for each in labelled:
            near += _of_label(table.text(each)[row], table.place(row, each), context)
        if row in own:
            near = [StatedUnit(own[row], table.place(row, column))]
        firm = [each for each in near if each.certainty != "mentioned"]
        if other := next((each for each in firm if each.unit != firm[0].unit), None):
            where = "as well" if other.place == firm[0].place else f"at {other.place}"
            raise InputError(
                f"the unit is {firm[0].unit} here, and {other.unit} {where}. Correct one.", firm[0].place
            )
        found = firm or [*_in_nearby_headings(table, column, context), *near]
        yield np.array(positions), min(found, key=lambda each: _rank(each, context), default=None)


def _rank(stated: StatedUnit, context: UnitContext) -> int:
    """Lowest wins: a plain statement, then an unclear one that is not of the expected unit, then a mention."""
    usual = context.wanted is not None and stated.unit == Unit.of(context.wanted.unit)
    return {"plain": 0, "unclear": 3 if usual else 1, "mentioned": 2}[stated.certainty]


def in_remarks(table: Table, context: UnitContext) -> Iterator[StatedUnit]:
    for line, text, title in table.cells.remarks:
        yield from stated_in(
            text, Place(table.path, line), context.wanted, context.name, context.others, title=title
        )


def _unit_column(table: Table, column: int) -> int | None:
    """The column of units that names `column`, or else follows it, or precedes all values, or is the only one."""
    if not table.unit_columns:
        return None
    words = {i: re.split(r"[\W_]*unite?s?[\W_]*", meaning(table.header[i])) for i in table.unit_columns}
    own = [i for i, parts in words.items() if "".join(parts) == meaning(table.header[column])]
    general = [i for i, parts in words.items() if len(parts) == 1 or re.fullmatch(_FOR_ANY, "".join(parts))]
    values = [
        i for i, name in enumerate(table.header) if name and not is_key(name) and table.holds_numbers(i)
    ]
    after, ahead = [i for i in general if i > column], [i for i in general if i < min([column, *values])]
    only = general if len(general) == 1 else []
    return next(iter(own + after + ahead + only), None)


def _in_unit_column(table: Table, row: int, column: int | None) -> Iterator[StatedUnit]:
    if column is None:
        return
    texts, place = table.text(column), table.place(row, column)
    if not is_missing(texts[row]):
        yield StatedUnit(Unit.of(unmarked(texts[row])), place)
    elif {each for each in texts if not is_missing(each)} == {texts[0]}:  # given once for all
        yield StatedUnit(Unit.of(unmarked(texts[0])), place)
    else:
        raise InputError("the cell is empty. Give the unit on every row.", place)


def _of_column(table: Table, column: int, context: UnitContext) -> list[StatedUnit]:
    heading, place = table.cells.headings[column], table.place(None, column)
    if unit := as_unit(unmarked(heading.unit)):
        under = [StatedUnit(unit, place)]
    else:
        under = list(stated_in(heading.unit, place, context.wanted, title=True))
        if heading.unit and not under and context.wanted and context.wanted.converts:
            warn(f"'{heading.unit}' is not a known unit, so the values were not converted.", place)
    return under + _of_label(heading.name, place, context)


def _of_label(label: str, place: Place, context: UnitContext) -> list[StatedUnit]:
    name, unit = split_unit(label := unmarked(label))
    if fold(label) == fold(context.name):
        # The LB of a fleet that the model calls LL_LB is more likely a place.
        return [StatedUnit(unit, place, "mentioned")] if unit else []
    if is_key(name):
        unit = unit if unit and unit.measures else None  # as in Age (years)
    elif unit is None and (whole := as_unit(label)) and whole.measures and label != "T":
        unit = whole
    elif unit is None:
        return list(stated_in(label, place, context.wanted, context.name, title=True))
    elif factor := FACTOR.search(name):
        unit = Unit.of(f"{name[factor.start() :].strip('() ')} {unit}")
    return [StatedUnit(unit, place)] if unit else []


def _in_nearby_headings(table: Table, column: int, context: UnitContext) -> Iterator[StatedUnit]:
    """From a heading over several columns or rows, or from the table's corner."""
    headings, place = table.cells.headings, table.place(None, column)
    group = unmarked(headings[column].group)
    yield from stated_in(group, place, context.wanted, context.name, title=True)
    for distance, section in enumerate(reversed(context.sections)):
        if unit := split_unit(unmarked(section))[1]:
            # A heading without a unit may start another section, or be a fleet that caught nothing.
            yield StatedUnit(unit, place, "unclear" if distance else "plain")
    for corner in dict.fromkeys([*context.labels, 0] if is_key(headings[0].name) else context.labels):
        found = _of_column(table, corner, UnitContext(context.wanted))
        yield from (each for each in found if each.unit.kind == "weight" and corner != column)
    # A heading that was centred by eye may stand over only the middle of its columns.
    for other in dict.fromkeys(each.group for each in headings) if not group else ():
        found = list(stated_in(unmarked(other), place, context.wanted, title=True))
        yield from (each._replace(certainty="unclear") for each in found if each.certainty == "plain")
    # An empty cell in a row of units may be what is left of a merged one. An index need not be like a catch.
    beside = headings if context.wanted and context.wanted.converts else headings[:column]
    units = (as_unit(each.unit) for each in beside if not headings[column].unit)
    yield from (StatedUnit(unit, place, "unclear") for unit in units if unit and unit.measures)
