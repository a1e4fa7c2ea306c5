"""A table's values in the unit that the model wants."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.core.arrays import Floats, Integers
from mse.core.errors import InputError, Place
from mse.core.inputs import warn
from mse.readers.stated_units import Stated, Subject, by_unit, in_remarks
from mse.readers.tables import Table, TableOptions
from mse.readers.units import Unit


class Wanted(NamedTuple):
    """The unit that values are to have. Unless it `converts`, it is only the usual one, and others get a note."""

    unit: str
    converts: bool = True


def read_amounts(
    table: Table, rows: Integers, columns: Integers, wanted: Wanted | None, subject: Subject
) -> tuple[Floats, Unit | None]:
    """The value at each row and column, and their unit if the table states one and they were not converted."""
    values = np.empty(len(rows))
    parts: list[tuple[Integers, Stated | None]] = []
    for column in np.unique(columns).tolist():
        at = np.flatnonzero(columns == column)
        values[at], own = table.figures(column, rows[at].tolist())
        at = at[~np.isnan(values[at])]
        parts += [(at[some], stated) for some, stated in by_unit(table, rows[at], column, own, subject)]
    remarks = list(in_remarks(table, subject))
    held = values.copy()
    values, unit = convert(values, parts, remarks, wanted, table.options, subject.name)
    if table.cells.scaled and not np.array_equal(held, values, equal_nan=True):
        raise InputError(
            "a number format shows this sheet's figures in thousands, so its unit may not be that of the values "
            "which it holds. Remove the format, and state their unit.",
            Place(table.path),
        )
    return values, unit


def convert(
    values: Floats,
    parts: Sequence[tuple[Integers, Stated | None]],
    remarks: Sequence[Stated],
    wanted: Wanted | None,
    options: TableOptions,
    name: str = "",
) -> tuple[Floats, Unit | None]:
    """`parts` are positions in `values` and their unit. Remarks speak for those that have none."""
    if options.convert_to is not None and not (wanted and wanted.converts):
        wanted = Wanted(options.convert_to)
    whose = f"the values of '{name}'" if name else "the values"
    settled = [(at, _settle(stated, remarks, wanted, whose)) for at, stated in parts]
    if wanted is None or not wanted.converts or not Unit.of(wanted.unit).convertible:
        return values, _as_they_stand([stated for _, stated in settled], wanted, whose)
    target = Unit.of(wanted.unit)
    for at, stated in settled:
        if stated is None:
            continue
        unit, file = stated.unit, Place(stated.place.file)
        if unit.kind != target.kind:
            if not (wanted.converts and options.convert_to == wanted.unit):
                raise InputError(
                    f"{whose} are in '{unit}', which cannot be converted to the model's {target}. Give them in "
                    f"{target}, or correct the unit.",
                    stated.place,
                )
            return values, _as_they_stand([stated for _, stated in settled], None, whose)
        if re.search(r"(?<!metric )(?<!short )(?<!long )\btons?\b", unit.text.lower()):
            warn(
                f"'{unit}' was taken for metric tonnes. If they are not, write 'short tons' or 'long tons'.",
                file,
            )
        if unit != target:
            # Rounding undoes the binary error of the product, so that 0.43 kt is 430 t to the last digit.
            values[at] = [float(f"{value:.15g}") for value in values[at] * unit.size / target.size]
            warn(f"the values in {unit} were converted to {target}.", Place(stated.place.file, key=name))
    return values, None


def _settle(
    stated: Stated | None, remarks: Sequence[Stated], wanted: Wanted | None, whose: str
) -> Stated | None:
    """The unit that is plainly stated, once nothing else casts doubt on it."""
    usual = Unit.of(wanted.unit) if wanted else None
    if any(each.unit.convertible for each in remarks):
        remarks = [
            each for each in remarks if each.unit.convertible and (not usual or each.unit.kind == usual.kind)
        ]
    if stated and stated.certainty == "plain":
        remarks = [each for each in remarks if each.certainty == "footnote"]
    known = [each for each in (stated, *remarks) if each]
    plain = next((each for each in known if each.certainty == "plain"), None)
    if wanted is not None and (unit := plain.unit if plain else usual):
        for other in (each for each in known if each.unit != unit):
            if other.certainty != "mentioned" and wanted.converts:
                raise InputError(
                    f"it is not clear whether {whose} are in {other.unit} or in {unit}. Give them one unit, "
                    "and state it in their own header.",
                    other.place,
                )
            if wanted.converts or other.unit.convertible:
                warn(
                    f"this speaks of {other.unit}, and {whose} were not converted from that. If it is their "
                    "unit, state it in their own header.",
                    other.place,
                )
    return plain


def _as_they_stand(parts: Sequence[Stated | None], wanted: Wanted | None, whose: str) -> Unit | None:
    """Where the model has no unit for the values, they need only agree with one another."""
    if (first := next(filter(None, parts), None)) is None:
        return None
    usual = Unit.of(wanted.unit) if wanted else first.unit
    for other in parts:
        if (unit := other.unit if other else usual) != first.unit:
            raise InputError(
                f"some of {whose} are in {first.unit}, and some {f'in {unit}' if other else 'have no unit'}. "
                "Give them one unit, or name the one to use with 'convert_to:' beside 'file:'.",
                (other or first).place,
            )
    odd = first.unit != usual and (first.unit.convertible or (wanted and wanted.converts))
    if odd or first.unit.text == "%":
        warn(
            f"{whose} are in {first.unit}, and were used as they stand, since the model does not say what "
            "their unit is to be. Say so with 'convert_to:' beside 'file:'.",
            Place(first.place.file),
        )
    return first.unit
