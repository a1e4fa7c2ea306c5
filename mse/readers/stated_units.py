"""Where a table states its units: beside a value, on its row, over its column, or in a title or note."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from mse.core.arrays import Integers
from mse.core.errors import InputError, Place
from mse.readers.footnotes import starts_with_mark, unmarked
from mse.readers.names import fold, is_key, meaning
from mse.readers.numerals import is_missing
from mse.readers.tables import Table
from mse.readers.units import Unit, split_unit, units_in

# Words after which a remark's unit may be another table's, or that of only some of this one's values.
_ELSEWHERE = re.compile(
    r"conver|origin|divi[ds]|multipl|round(?:ed|ing)|arrondi|nearest|less than|under|moins"
)
_IN_PART = re.compile(r"\b(?:before|after|since|until|prior|except|onwards?|avant|apres|depuis|sauf|jusqu)")


class Stated(NamedTuple):
    unit: Unit
    place: Place
    # Whether it is plainly these values' unit, or may be, or may be that of a marked few, or is only spoken of.
    certainty: Literal["plain", "unclear", "footnote", "mentioned"] = "plain"


@dataclass(frozen=True)
class Subject:
    """Whose values these are."""

    name: str = ""  # in the model, if it is a fleet or a survey
    others: Sequence[str] = ()  # the table's other series
    labels: Sequence[int] = ()  # the columns that say what a row holds
    section: str = ""  # a heading above its rows


def by_unit(
    table: Table, rows: Integers, column: int, own: dict[int, Unit], subject: Subject
) -> Iterator[tuple[Integers, Stated | None]]:
    """Positions among `rows` that have one unit. The statement nearest to a value holds."""
    of_units = _unit_column(table, column)
    labels = [table.text(each) for each in (*subject.labels, of_units) if each is not None]
    alike: dict[tuple[object, ...], list[int]] = {(): list(range(len(rows)))} if len(rows) else {}
    if labels or own:
        alike = {}
        for position, row in enumerate(rows.tolist()):
            alike.setdefault((own.get(row), *(each[row] for each in labels)), []).append(position)
    for positions in alike.values():
        row = int(rows[positions[0]])
        near = [*_of_row(table, row, of_units, subject), *_of_column(table, column, subject.name)]
        if row in own:
            near = [Stated(own[row], table.place(row, column))]
        if other := next((each for each in near if each.unit != near[0].unit), None):
            raise InputError(
                f"the unit is {near[0].unit} here, and {other.unit} at {other.place}. Correct one.",
                near[0].place,
            )
        yield np.array(positions), next(iter(near), None) or _around(table, column, subject)


def _unit_column(table: Table, column: int) -> int | None:
    """The one that names this column, or else the next after it, or else one that comes before all values."""
    found = table.unit_columns
    name = meaning(table.header[column])
    about = {i: re.sub(r"[\W_]*unite?s?[\W_]*", "", meaning(table.header[i])) for i in found}
    general = [i for i in found if not any(about[i] == meaning(each) for each in table.header if each)]
    first_value = next(
        i
        for i, each in enumerate(table.header)
        if i == column or (table.holds_numbers(i) and each and not is_key(each))
    )
    choices = (
        [i for i in found if about[i] == name]
        + [i for i in general if i > column]
        + [i for i in general if i < first_value]
    )
    return next(iter(choices), None)


def _of_row(table: Table, row: int, of_units: int | None, subject: Subject) -> Iterator[Stated]:
    if of_units is not None:
        texts = table.text(of_units)
        written = [each for each in dict.fromkeys(texts) if not is_missing(each)]
        if not is_missing(texts[row]):
            yield Stated(Unit.of(unmarked(texts[row])), table.place(row, of_units))
        elif len(written) == 1:  # given once for all
            yield Stated(Unit.of(unmarked(written[0])), table.place(row, of_units))
        elif written:
            raise InputError("the cell is empty. Give the unit on every row.", table.place(row, of_units))
    for column in subject.labels:
        yield from _of_label(table.text(column)[row], table.place(row, column), subject.name)


def _of_column(table: Table, column: int, name: str) -> Iterator[Stated]:
    heading, place = table.cells.headings[column], table.place(None, column)
    if heading.unit:
        yield Stated(Unit.of(unmarked(heading.unit)), place)
    yield from _of_label(heading.name, place, name)


def _of_label(label: str, place: Place, name: str) -> Iterator[Stated]:
    label = unmarked(label)
    if (unit := split_unit(label)[1]) is not None:
        # The LB of a fleet that the model calls LL_LB is more likely a place.
        yield Stated(unit, place, "mentioned" if fold(label) == fold(name) else "plain")
    elif meaning(label) != meaning(name):
        units = [Unit.of(label)] if label in ("t", "g") else [unit for _, unit in units_in(label)]
        yield from (Stated(unit, place) for unit in units)


def _around(table: Table, column: int, subject: Subject) -> Stated | None:
    """From a heading over several columns or rows, or from the table's corner."""
    headings, place = table.cells.headings, table.place(None, column)
    found = [*_of_label(headings[column].group, place, subject.name), *_of_label(subject.section, place, "")]
    for corner in dict.fromkeys([*subject.labels, 0]):
        if corner != column and (not table.holds_numbers(corner) or is_key(headings[corner].name)):
            found += [each for each in _of_column(table, corner, "") if each.unit.kind == "weight"]
    # An empty cell in a row of units may be what is left of a merged one.
    before = [Unit.of(each.unit) for each in headings[:column] if each.unit]
    found += [Stated(unit, place, "unclear") for unit in before[-1:] if unit.convertible]
    return next(iter(found), None)


def in_remarks(table: Table, subject: Subject) -> Iterator[Stated]:
    for line, text in table.cells.remarks:
        under = line is not None and line > table.lines[-1]
        yield from stated_in(
            text, Place(table.path, line), subject, footnote=under and starts_with_mark(text)
        )


def stated_in(remark: str, place: Place, subject: Subject, *, footnote: bool = False) -> Iterator[Stated]:
    """The units in a title, a comment or a note."""
    if not (units := units_in(remark)):
        return
    words = fold(remark.replace("_", " "))

    def mention(name: str) -> re.Match[str] | None:
        return re.search(rf"\b{re.escape(meaning(name).replace('_', ' '))}\b", words) if name else None

    if own := mention(subject.name):
        units = [each for each in units if each[0] > own.start()][:1] or units
    several = len({unit for _, unit in units if unit.convertible}) > 1
    in_part = several or _IN_PART.search(words) or (not own and any(map(mention, subject.others)))
    for _, unit in units:
        if not unit.convertible or _ELSEWHERE.search(words):
            yield Stated(unit, place, "mentioned")
        else:
            yield Stated(unit, place, "footnote" if footnote else "unclear" if in_part else "plain")
